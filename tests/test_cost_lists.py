"""Scenarios of ``queues``, and ``bufsim order`` with several policies."""

import json
from itertools import permutations
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulator
from simulator import sequences
from tests.support import ROOT, bufsim

COSTS = [900, 800, 700, 600, 500, 400, 300, -1400, -1400, -1400]


def highest_run(costs):
    """The maximum scoring subsequence, by trying every stretch."""
    return max(sum(costs[start:stop]) for stop in range(len(costs) + 1) for start in range(stop + 1))


@settings(max_examples=25)
@given(st.lists(st.lists(st.integers(-9, 9), min_size=1, max_size=6), min_size=1, max_size=3))
def test_each_node_peaks_where_its_order_says(lists):
    queues = dict(zip("abc", lists, strict=False))
    result = simulator.run({"queues": queues, "seed": 3}, policies=sequences.POLICIES)
    for (policy, node), order in result.orders.groupby(["policy", "node"]):
        costs = queues[node]
        peak = result.nodes.set_index(["policy", "node"]).loc[(policy, node), "memory_peak_bytes"]
        assert sorted(order["given_position"]) == list(range(len(costs)))
        assert list(order["cost_bytes"]) == [costs[position] for position in order["given_position"]]
        assert peak == highest_run(list(order["cost_bytes"])) == sequences.solve(costs, policy, seed=3).peak
        if policy == "exact":
            assert peak == min(map(highest_run, permutations(costs)))
    assert list(result.summary["memory_peak_bytes"]) == list(
        result.nodes.groupby("policy", sort=False)["peak_bytes"].max()
    )


def test_a_run_gives_the_peaks_of_the_order_command_and_the_usual_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("costs.txt").write_text("2.5 4 -3.75 1.25\n")
    Path("lists.yaml").write_text(
        f"queues:\n  relay: {COSTS}\n  =gateway: {{file: costs.txt}}\npolicies: [identity, iss]\n"
    )
    status, output, errors = bufsim(capsys, "run", "lists.yaml", "--out", "out")
    assert status == 0, errors
    assert "iss needs 1.1 kB of memory at the fullest node: 74% less than identity." in output
    assert {"summary.csv", "nodes.csv", "report.html", "policies.png", "memory.png"} <= {
        p.name for p in Path("out").iterdir()
    }
    assert bufsim(capsys, "plot", "out", "--format", "svg")[0] == 0

    nodes = simulator.load_result("out").nodes.query("node == '=gateway'")
    reports = json.loads(bufsim(capsys, "order", "costs.txt", "--policy", "identity", "--policy", "iss", "--json")[1])
    assert [(report["policy"], report["peak_after"]) for report in reports] == [("identity", 6.5), ("iss", 4)]
    assert list(nodes["memory_peak_bytes"]) == [6.5, 4]


def test_order_prints_each_policy_of_a_list(tmp_path, capsys):
    (tmp_path / "costs.txt").write_text(" ".join(map(str, COSTS)))
    _, output, _ = bufsim(capsys, "order", tmp_path / "costs.txt", "--policy", "approx,exact")
    figures = [line.split()[-1] for line in output.splitlines() if line.startswith(("policy", "peak after"))]
    assert figures == ["approx", "1700", "exact", "1100"]


def test_an_own_policy_returns_the_costs_in_its_order():
    def smallest_first(costs, rng):
        return sorted(costs, key=abs)

    result = simulator.run({"queues": {"a": [5, 2, -3, 2, "-1 kB"]}}, policies=[smallest_first, "even"])
    assert list(result.orders["given_position"]) == [1, 3, 2, 0, 4]
    assert result.summary["memory_peak_bytes"].item() == 6
    assert result.notes == ["left out even, which cannot order lists of costs"]
    with pytest.raises(simulator.InputError, match="return each of the costs once"):
        simulator.run({"queues": {"a": [5, -2]}}, policies=[lambda costs, rng: [1, 0]])


def test_a_comparison_shuffles_anew_for_each_seed(tmp_path):
    study = simulator.compare({"queues": {"a": COSTS}}, 8, policies=["identity", "random", "iss"], out=tmp_path)
    expected = [sequences.solve(COSTS, "random", seed=seed).peak for seed in range(8)]
    assert list(study.runs.query("policy == 'random'")["memory_peak_bytes"]) == expected
    assert (tmp_path / "comparison.png").exists()


@pytest.mark.parametrize(
    ("text", "command", "message"),
    [
        ("queues: {a: [1, x]}", "run", 'queues.a[1]: "x"'),
        ("queues: {a: []}", "run", "there are no costs"),
        ("queues: {}", "run", "give each node its costs"),
        ("queues: [1, -1]", "run", "give each node its costs"),
        ("queues: {a: costs.txt}", "run", "{file: costs.txt}"),
        ("queues: {a: {file: missing.txt}}", "run", "missing.txt"),
        ("queues: {a: [1]}\nframe: {slots: 2, slot: 1 s}", "run", '"frame" does not apply to lists of costs'),
        ("queues: {a: [1]}", "size --loss 1%", "size needs a network"),
        ("queues: {a: [1]}", "design --loss 1%", "design needs a network"),
    ],
)
def test_bad_input_gets_its_remedy(tmp_path, capsys, text, command, message):
    (tmp_path / "bad.yaml").write_text(text)
    status, _, errors = bufsim(capsys, *command.split(), tmp_path / "bad.yaml", "--out", tmp_path / "out")
    assert (status, message in errors) == (2, True), errors


def test_the_single_relay_example_reaches_its_bound_in_node_memory():
    summary = simulator.run(ROOT / "scenarios/single-relay.yaml", policies=["identity", "iss"]).summary
    assert list(summary["memory_peak_bytes"]) == [4200, 1400]
