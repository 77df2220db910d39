import subprocess
import sys

import pytest

from simulator.errors import InputError
from simulator.policies.choice import choose_policies, policy_file
from simulator.scenario import load_scenario


@pytest.fixture
def scenario():
    return load_scenario("scenarios/single-relay.yaml")


def mine(frame, rng):
    return frame.slot_of


@pytest.mark.parametrize("name", ["even", "tasa", "chain"])
def test_your_policy_may_have_the_name_of_a_baseline_that_is_not_in_the_run(scenario, name, tmp_path):
    assert choose_policies(scenario, {name: mine, "iss": "iss"}) == {name: mine, "iss": "iss"}
    (tmp_path / "own.py").write_text(f"def {name}(frame, rng):\n    return 'mine'\n")
    assert choose_policies(scenario, [f"{tmp_path / 'own.py'}:{name}"])[name](None, None) == "mine"
    with pytest.raises(InputError, match="another policy has this name"):
        choose_policies(scenario, [name, f"{tmp_path / 'own.py'}:{name}"])


def test_your_policy_may_not_pass_for_one_that_makes_a_promise(scenario):
    with pytest.raises(InputError, match="another policy has this name"):
        choose_policies(scenario, {"approx": mine})


def test_a_policy_in_the_running_script_is_found_with_its_file(scenario, monkeypatch, tmp_path):
    script = type(sys)("__main__")
    script.mine = mine
    monkeypatch.setitem(sys.modules, "__main__", script)
    assert choose_policies(scenario, ["__main__:mine"]) == {"mine": mine}
    assert policy_file("__main__:mine") is None
    (tmp_path / "study.py").touch()
    script.__file__ = str(tmp_path / "study.py")
    assert policy_file("__main__:mine") == tmp_path / "study.py"


def test_a_relative_module_is_refused(scenario):
    with pytest.raises(InputError, match="neither a module nor"):
        choose_policies(scenario, ["./own:mine"])


def test_the_registry_loads_no_numerical_library():
    script = "import sys, simulator.policies.registry; print({'numpy', 'networkx', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
