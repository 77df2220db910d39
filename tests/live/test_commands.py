"""Live ordering through the commands and the Python interface."""

import json
import pickle
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import simulator
from simulator import plots
from simulator.output.report import answer
from simulator.policies.own import OwnLivePolicy
from tests.support import bufsim

SCENARIO = {
    "topology": {"generator": {"kind": "tree", "branching": 2, "depth": 2}, "rate": "8 Mbit/s"},
    "frame": {"slots": 20, "slot": "1 ms", "order": "live"},
    "traffic": [{"from": "all", "to": 0, "rate": "700 kbit/s", "size": {"uniform": [50, 900]}, "headroom": "20%"}],
    "run": {"frames": 30, "warmup": 3},
}
SMALLEST_FIRST = "def smallest(sends, rng):\n    return sorted(sends, key=lambda send: send.size_bytes)\n"


@pytest.fixture(autouse=True)
def scenario_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("live.yaml").write_text(json.dumps(SCENARIO))


def succeeds(capsys, command):
    status, output, errors = bufsim(capsys, *command.split())
    assert status == 0, errors
    return output


def test_a_run_has_no_planned_peak_and_no_schedule(capsys):
    output = succeeds(capsys, "run live.yaml --out out --format svg")
    result = simulator.load_result("out")
    assert list(result.summary["policy"]) == ["identity", "lqf", "backpressure", "approx", "iss"]
    assert result.schedules == {}
    assert result.summary["planned_peak_bytes"].isna().all()
    assert {path.stem for path in Path("out").glob("*.svg")} == {"policies", "memory", "buffer", "peaks", "topology"}
    assert not list(Path("out").glob("schedule*"))
    page = Path("out/report.html").read_text("utf-8").partition("Resolved scenario")[0]
    for text in (output, page):
        assert "planned" not in text
        assert "lower bound" not in text
    with pytest.raises(simulator.InputError, match="no frame to draw"):
        plots.plot_frame(result, "iss", ax=Figure().subplots())
    assert simulator.run(result.scenario).summary["hops"].equals(result.summary["hops"])


def test_the_verdict_gives_the_gain_over_identity_and_then_the_strongest_baseline():
    result = simulator.run(SCENARIO, policies=["identity", "lqf", "backpressure", "iss"])
    result.summary["memory_peak_bytes"] = [8000, 3200, 3600, 4000]
    assert answer(result).startswith(
        "iss needs 4 kB of memory at the fullest node: 50% less than identity, "
        "but 25% more than lqf, the strongest baseline."
    )


def test_a_policy_that_needs_the_other_order_is_left_out_with_a_note(capsys):
    output = succeeds(capsys, "run live.yaml --policy even,lqf,best --no-plots --out out")
    assert "note: left out even, best, which cannot order live sends" in output
    assert list(simulator.load_result("out").summary["policy"]) == ["lqf"]
    output = succeeds(capsys, "run live.yaml --set frame.order=fixed --policy even,lqf --no-plots --out out")
    assert "note: left out lqf, which cannot order a fixed frame" in output


def test_a_comparison_sets_a_fixed_frame_beside_live_ordering(capsys):
    flags = "--vary frame.order=fixed,live --policy even,lqf,iss --seeds 2 --jobs 1 --engine simpy --out out"
    output = succeeds(capsys, f"compare live.yaml --set frame.lag=2ms {flags}")
    study = simulator.load_result("out")
    points = study.comparison[["frame.order", "policy"]].to_numpy().tolist()
    assert points == [["fixed", "even"], ["fixed", "iss"], ["live", "lqf"], ["live", "iss"]]
    assert (study.runs.groupby("seed")["offered_bytes"].nunique() == 1).all()
    assert "With frame.order fixed: " in output
    assert "With frame.order live: " in output
    alone = simulator.run(simulator.load_scenario("live.yaml", {"frame.lag": "2 ms"}), policies=["iss"])
    assert study.runs["memory_peak_bytes"].iloc[-3] == alone.summary["memory_peak_bytes"].item()


def test_a_confirmed_capacity_holds_on_other_seeds(capsys):
    flags = "--loss 2% --policy identity,iss --set buffer.counts=all --engine compiled --jobs 1 --out out"
    succeeds(capsys, f"size live.yaml {flags}")
    sizes = simulator.load_result("out").sizes.set_index("policy")
    assert list(sizes["status"]) == ["confirmed", "confirmed"]
    for policy, capacity in sizes["capacity_bytes"].items():
        losses = []
        for tried in (capacity, int(0.8 * capacity)):
            longer = {"buffer": {"capacity": tried, "counts": "all"}, "run.frames": 5000, "seed": 77}
            result = simulator.run(simulator.load_scenario(SCENARIO, longer), policies=[policy], engine="compiled")
            losses.append(result.summary["loss_ratio"].item())
        assert losses[0] <= 0.02 < losses[1]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_an_own_policy_that_copies_lqf_gives_its_tables(engine):
    def mine(sends, rng):
        yield from sorted(sends, key=lambda send: -send.queue_bytes)

    summary = simulator.run(SCENARIO, policies=["lqf", mine], engine=engine).summary.set_index("policy")
    assert summary.loc["mine"].equals(summary.loc["lqf"])


def test_an_own_policy_comes_from_a_file_in_run_and_in_compare(capsys):
    Path("mine.py").write_text(SMALLEST_FIRST)
    succeeds(capsys, "run live.yaml --policy mine.py:smallest --no-plots --out run")
    succeeds(capsys, "compare live.yaml --policy mine.py:smallest --seeds 1 --jobs 1 --no-plots --out study")
    assert simulator.load_result("run").summary["hops"].item() == simulator.load_result("study").runs["hops"].item()


def test_an_own_policy_travels_to_a_worker_with_its_code():
    def policy_of(sign):
        return OwnLivePolicy(lambda sends, rng: sorted(sends, key=lambda send: sign * send.size_bytes))

    sends = [simulator.WaitingSend(name, "s", "s", size, *[0] * 8) for name, size in (("a", 1), ("b", 2))]
    assert pickle.loads(pickle.dumps(policy_of(-1)))(sends, None) == sends[::-1]
    assert repr(policy_of(1)) == repr(policy_of(1)) != repr(policy_of(-1))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (
            "def mine(sends): return sends",
            "takes the arguments (sends), but is called with two; define it as mine(sends",
        ),
        ("def mine(sends, rng): sends.sort()", "it returned None; return a list of the waiting sends"),
        ("def mine(sends, rng): return sends[0]", "return a list of the waiting sends"),
        ("def mine(sends, rng): return range(len(sends))", "holds 0, which is no waiting send"),
        ("def mine(sends, rng): return sends * 2", "twice; return each send once at most"),
        ("def mine(sends, rng): return [sends[0]._replace(size_bytes=9999)]", "return the given sends unchanged"),
        ("def mine(frame, rng): return frame.slot_of", "AttributeError in mine.py, line 1"),
    ],
)
def test_a_wrong_policy_is_refused(capsys, code, message):
    Path("mine.py").write_text(code)
    status, _, errors = bufsim(capsys, "run", "live.yaml", "--policy", "mine.py:mine", "--out", "out")
    assert (status, errors.startswith('error: policy "mine": '), message in errors) == (2, True, True), errors
    assert not Path("out/run.json").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run live.yaml --set frame.packet=100", "remove frame.packet, or set frame.order to fixed"),
        ("run live.yaml --set frame.schedule=live.yaml", "remove frame.schedule, or set frame.order to fixed"),
        ("run live.yaml --set frame.order=fixed --set frame.lag=5ms", "a lag of 5 ms applies to live ordering only"),
        ("run live.yaml --set frame.lag=-5ms", "frame.lag"),
        ("run live.yaml --set frame.order=lve", 'did you mean "live"?'),
        ("run live.yaml --policy even", "even cannot order live sends; choose from identity, random, lqf"),
        ("design live.yaml --loss 1% --capacity 7", "set frame.order to fixed"),
        ("admit live.yaml --from 1 --to 0 --rate 1kbit/s", "set frame.order to fixed"),
        ("export live.yaml --out firmware", "set frame.order to fixed"),
    ],
)
def test_bad_input_gets_its_remedy(capsys, command, message):
    status, _, errors = bufsim(capsys, *command.split())
    assert (status, message in errors) == (2, True), errors
