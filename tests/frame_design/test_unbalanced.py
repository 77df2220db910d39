"""An imported schedule that gives a relay more room to receive than to send."""

import pytest

import simulator
from simulator import FitError, InputError
from tests.support import bufsim, write_scenario

# The relay may receive 2,000 bytes a frame and send 1,000. The source offers 500 in one message.
ROWS = "slot,sender,receiver,destination,bytes\n0,a,relay,sink,1000\n1,a,relay,sink,1000\n3,relay,sink,sink,1000\n"
FLOW = {"from": "a", "to": "sink", "rate": "1 Mbit/s", "size": 500, "arrivals": "periodic"}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "schedule.csv").write_text(ROWS)
    return {
        "topology": {"links": [["a", "relay"], ["relay", "sink"]], "rate": "8 Mbit/s"},
        "frame": {"slots": 4, "slot": "1 ms", "schedule": str(tmp_path / "schedule.csv")},
        "traffic": [FLOW],
        "policies": ["identity"],
        "run": {"frames": 20, "warmup": 4},
    }


def test_it_runs_without_a_planned_peak_and_says_so(scenario, tmp_path, capsys):
    result = simulator.run(scenario)
    summary = result.summary.iloc[0]
    assert (summary["memory_peak_bytes"], summary["dropped_bytes"]) == (500, 0)
    assert 500 <= summary["planned_memory_bytes"] <= 1000
    assert result.summary[["planned_peak_bytes", "lower_bound_bytes"]].isna().all(axis=None)
    status, printed, said = bufsim(
        capsys, "run", write_scenario(tmp_path, simulator.load_scenario(scenario)), "--out", tmp_path / "out"
    )
    assert (status, "the planned peak does not apply" in printed + said) == (0, True)


def test_every_policy_reorders_it_and_keeps_its_transfers(scenario):
    result = simulator.run(scenario, policies=list(simulator.policies.POLICIES))
    for schedule in result.schedules.values():
        assert sorted(zip(schedule["sender"], schedule["bytes"], strict=True)) == [*[("a", 1000)] * 2, ("relay", 1000)]
    assert (result.summary["memory_peak_bytes"] <= 1000).all()


def test_a_capacity_is_not_proved_by_a_planned_peak_that_does_not_apply(scenario):
    random = scenario | {"traffic": [FLOW | {"arrivals": "poisson", "rate": "1.5 Mbit/s"}]}
    sizes = simulator.size_buffers(random, "0.1%").sizes.iloc[0]
    # Two laps of full transfers would hold 3,000 bytes, but this queue has no bound.
    assert (sizes["basis"], sizes["capacity_bytes"] > 3000) == ("sampled", True)


@pytest.mark.parametrize(
    ("flow", "error", "message"),
    [
        (FLOW | {"rate": "2.4 Mbit/s"}, FitError, '"relay" to "sink" has room for 1,000 bytes .* its load is 1,200'),
        (FLOW | {"rate": "2 Mbit/s", "arrivals": "poisson"}, FitError, "its load is 1,000"),
        (FLOW | {"arrivals": "saturated"}, FitError, "its load is 2,000"),
        (None, InputError, r'schedule\.csv:3: "relay" receives 2,000 bytes .* let it send 1,000 more'),
    ],
)
def test_it_is_refused_if_a_link_has_no_more_room_than_its_load(scenario, flow, error, message):
    with pytest.raises(error, match=message):
        simulator.run(scenario | {"traffic": [flow] if flow else []})


def test_admit_refuses_it_with_a_remedy(scenario):
    with pytest.raises(InputError, match="run bufsim design again"):
        simulator.admit(scenario, "relay", "sink", "1 kbit/s")
