"""Currents, lifetimes and late messages on both engines, against cases worked out by hand."""

import numpy as np
import pytest

from tests.engine.cases import by_node
from tests.engine.test_acknowledgements import links
from tests.engine.test_packet_model import RELAY, packets, pair

RADIO = {"send": "100 uC", "receive": "60 uC", "listen": "20 uC", "sleep": "2 uA"}
POWER = {"radio": RADIO, "battery": "1 mAh"}


def line_of_three(every, **more):
    """Each link has one cell in a slotframe of 1 s, whose first slot is reserved."""
    return {
        "topology": {"links": [["a", "r"], ["r", "b"]]},
        "frame": {"slots": 10, "slot": "100 ms", "packet": "100 B", "reserved": [0]},
        "traffic": [{"from": "a", "to": "b", "every": every, "arrivals": "periodic"}],
        "policies": ["identity"],
        "run": {"frames": 440, "warmup": 40},
    } | more


def test_a_motes_current_is_the_charge_of_its_slots_and_its_sleep(run):
    result = run(line_of_three("4 s", power=POWER))
    nodes = result.nodes.set_index("node")
    parts = nodes[[f"{part}_current_a" for part in ("send", "receive", "listen", "sleep")]] * 1e6
    assert parts.to_numpy() == pytest.approx(np.array([[25, 0, 20, 2], [25, 15, 35, 2], [0, 15, 35, 2]]))
    # "r" and "b" send a beacon every 3.5 s, for 42.41 uC more than listening. Hearing one costs 21.56 uC more, and
    # each of the two misses those that come in the 1 of 3.5 shared cells in which it sends itself.
    control = np.array([21.56, 42.41 + 21.56 * 2.5 / 3.5, 42.41 + 21.56 * 2.5 / 3.5]) / 3.5
    a, r, b = (np.array([47, 77, 52]) + control) * 1e-6
    assert nodes["current_a"].tolist() == pytest.approx([a, r, b], rel=1e-4)
    assert nodes["lifetime_s"].tolist() == pytest.approx([3.6 / a, 3.6 / r, np.nan], rel=1e-4, nan_ok=True)
    assert result.summary[["current_a", "lifetime_s"]].iloc[0].tolist() == pytest.approx([r, 3.6 / r], rel=1e-4)


def test_the_worst_mote_is_one_on_a_battery(run):
    result = run(line_of_three("4 s", power=POWER | {"mains": "r"}))
    assert result.summary["current_a"][0] == by_node(result, "current_a")["b"] < by_node(result, "current_a")["r"]
    assert run(line_of_three("4 s", power=POWER | {"mains": ["a", "r", "b"]})).summary["lifetime_s"].isna().all()


def test_the_cc2650_has_its_published_charges(run):
    nodes = run(line_of_three("1 s", power={"radio": "cc2650", "battery": "1 Ah"})).nodes.set_index("node")
    charges = nodes.loc["r", ["send_current_a", "receive_current_a", "listen_current_a"]] * 1e6
    assert charges.tolist() == pytest.approx([79.0, 68.4, 21.8], abs=0.05)


def test_every_try_and_every_duplicate_costs_charge(run, tmp_path):
    p, q, flow = 0.8, 0.5, {"from": "a", "to": "b", "every": "1 s", "arrivals": "periodic"}
    faults = {"acks": "lossy", "retries": 99}
    result = run(pair(links(tmp_path, ab=p, ba=q), [flow], faults=faults, power=POWER, run__frames=40_000))
    assert by_node(result, "send_current_a")["a"] == pytest.approx(100e-6 / (p * q), rel=0.05)
    assert by_node(result, "receive_current_a")["b"] == pytest.approx(60e-6 / q, rel=0.05)


def test_without_power_or_targets_the_summary_has_no_such_columns(run):
    result = run(line_of_three("4 s"))
    assert not {"current_a", "lifetime_s", "late_messages"} & {*result.summary, *result.nodes}


@pytest.mark.parametrize(("deadline", "late"), [("2 s", 2), ("3.9 s", 2), ("4 s", 1), ("6 s", 0)])
def test_a_message_is_late_once_it_takes_longer_than_its_deadline(run, tmp_path, deadline, late):
    """Three messages come at once, and take 2, 4 and 6 s."""
    scenario = packets(tmp_path, RELAY, [(0, 100, "a", "b")] * 3, slots=2)
    result = run(scenario.with_overrides({"traffic.deadline": deadline}))
    row = result.summary.iloc[0]
    assert (row.latency_mean_s, row.delivered_bytes) == (4, 300)
    assert (row.late_messages, result.flows["late_messages"][0], row.flows_over_target) == (late, late, bool(late))
    assert any("miss their" in warning for warning in result.warnings) == bool(late)
    allowed = run(scenario.with_overrides({"traffic.deadline": deadline, "traffic.max_loss": "50%"}))
    assert allowed.summary["flows_over_target"][0] == (late > 1)
