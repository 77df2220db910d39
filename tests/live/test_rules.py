"""The rules of live ordering, on cases that are small enough to work out."""

import pytest

import simulator
from tests.engine.cases import by_node
from tests.live.cases import POLICIES, latencies, live
from tests.support import line


def test_a_message_takes_one_slot_for_each_hop(run, tmp_path):
    result = run(live(tmp_path, "ab bc cd", [(0, 600, "a", "d")]), policies=POLICIES)
    assert set(result.flows["latency_mean_s"]) == {3}
    assert by_node(result, "memory_peak_bytes") == {"a": 600, "b": 600, "c": 600, "d": 0}


def test_a_send_is_as_large_as_its_queue_up_to_the_links_rate(run, tmp_path):
    """The first slot carries 700 bytes and 300 of the second message, whose rest follows in two more."""
    result = run(live(tmp_path, "ab", [(0, 700, "a", "b"), (0, 1400, "a", "b")]))
    assert latencies(result) == {"a": (1 + 3) / 2}


@pytest.mark.parametrize(
    ("policy", "expected"), [("identity", {"a": 1, "b": 2, "c": 2.5}), ("lqf", {"a": 1, "b": 3, "c": 1.5})]
)
def test_the_policy_decides_who_gets_a_shared_receiver(run, tmp_path, policy, expected):
    """In slot 1 the older and smaller message of "b" competes with the larger one of "c"."""
    messages = [(0, 900, "a", "s"), (0, 100, "b", "s"), (0.5, 800, "c", "s")]
    assert latencies(run(live(tmp_path, "as bs cs", messages), policies=[policy])) == expected


def test_backpressure_sends_only_downhill(run, tmp_path):
    """The relay is cut off with 500 bytes, so it gets 600 from "b" but never the 500 of "a"."""
    messages = [(0, 500, "r", "s"), (0, 500, "a", "s"), (3, 600, "b", "s")]
    scenario = live(tmp_path, "ar br rs", messages, faults__outages=[{"link": ["r", "s"]}])
    assert by_node(run(scenario, policies=["backpressure"]), "memory_peak_bytes")["r"] == 1100
    assert by_node(run(scenario, policies=["lqf"]), "memory_peak_bytes")["r"] == 1600


def test_approx_stops_receiving_at_the_threshold(run, tmp_path):
    """L is 1,000, so the relay takes 900 and 1,000 from the far fuller sources, and then waits for its link."""
    messages = [(0, 900, "a", "s"), (1, 9000, "b", "s")]
    scenario = live(tmp_path, "ar br rs", messages, faults__outages=[{"link": ["r", "s"]}])
    assert by_node(run(scenario, policies=["approx"]), "peak_bytes")["r"] == 1900


def test_iss_lets_a_relay_send_before_it_would_become_the_fullest_node(run, tmp_path):
    scenario = live(tmp_path, "ar rs", [(0, 1000, "a", "s"), (0, 200, "r", "s")])
    peaks = run(scenario, policies=["lqf", "iss"]).summary["memory_peak_bytes"]
    assert list(peaks) == [1200, 1000]


@pytest.mark.parametrize(
    ("overrides", "slowest"),
    [({}, 1), ({"frame__interference": "two_hop"}, 2), ({"frame__interference": "two_hop", "frame__channels": 2}, 1)],
)
def test_sends_conflict_as_in_a_frame(run, tmp_path, overrides, slowest):
    """Under two_hop, "b" hears "c" while it receives from "a"."""
    scenario = live(tmp_path, "ab bc cd", [(0, 500, "a", "b"), (0, 500, "c", "d")], **overrides)
    assert sorted(latencies(run(scenario)).values()) == [1, slowest]


def test_reserved_slots_stay_empty_in_every_frame(run, tmp_path):
    scenario = live(tmp_path, "ab", [(0, 4000, "a", "b")], slots=3, frame__reserved=[0], run__frames=3)
    assert latencies(run(scenario)) == {"a": 6}  # it is sent in slots 1, 2, 4 and 5


@pytest.mark.parametrize(("lag", "latency"), [("0 s", 1), ("0.1 s", 2), ("3 s", 4)])
def test_a_message_takes_up_memory_at_once_and_is_sent_after_the_lag(run, tmp_path, lag, latency):
    result = run(live(tmp_path, "ab", [(0, 300, "a", "b"), (2, 400, "a", "b")], frame__lag=lag))
    assert latencies(result) == {"a": latency}
    assert by_node(result, "memory_peak_bytes")["a"] == (700 if latency > 2 else 400)


def test_the_lag_does_not_delay_relayed_bytes(run, tmp_path):
    assert latencies(run(live(tmp_path, "ab bc cd", [(0, 300, "a", "d")], frame__lag="2 s"))) == {"a": 2 + 3}


def test_a_link_that_is_down_takes_no_turn_from_others(run, tmp_path):
    outages = [{"link": ["a", "s"], "end": "5 s"}]
    scenario = live(tmp_path, "as bs", [(0, 900, "a", "s"), (1, 100, "b", "s")], faults__outages=outages)
    assert latencies(run(scenario)) == {"a": 6, "b": 1}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_send_to_a_full_buffer_that_holds_does_not_starve_that_buffer(run, tmp_path, policy):
    """The source's queue is both the oldest and the longest, and yet the relay gets its turns."""
    scenario = live(tmp_path, "ar rs", [(0, 3000, "a", "s")], buffer={"capacity": 500, "on_full": "hold"})
    summary = run(scenario, policies=[policy]).summary.iloc[0]
    assert (summary["peak_bytes"], summary["delivered_bytes"], summary["latency_mean_s"]) == (500, 3000, 12)


def test_a_full_buffer_drops_the_message(run, tmp_path):
    scenario = live(tmp_path, "ar rs", [(0, 600, "a", "s"), (5, 400, "a", "s")], buffer__capacity=500)
    summary = run(scenario).summary.iloc[0]
    assert (summary["dropped_full_bytes"], summary["delivered_bytes"]) == (600, 400)


def test_a_saturated_source_takes_all_the_room_that_there_is(run):
    """A relay receives in every other slot, whatever rate the flow states."""
    scenario = line(flow={"rate": "1 Mbit/s"}, frame__order="live")
    assert run(scenario).summary["throughput_bps"].item() == pytest.approx(4e6)


def test_a_lossy_link_loses_what_the_formula_says(run):
    flow = {"rate": "1 Mbit/s", "arrivals": "poisson"}
    scenario = line(2, 100, flow, frame__order="live", topology__delivery="50%", faults__retries=1, run__frames=300)
    assert run(scenario).summary["loss_ratio"].item() == pytest.approx(0.5**2, abs=0.025)  # 3.5 standard errors


def test_one_link_is_the_slotted_queue_of_the_textbooks(run):
    """With Poisson arrivals and one message a slot, a message waits for (1 + load / (1 - load)) / 2 slots."""
    scenario = line(2, 100, {"rate": "4 Mbit/s", "arrivals": "poisson"}, frame__order="live", run__frames=200)
    assert run(scenario).summary["latency_mean_s"].item() == pytest.approx((1 + 1) / 1000, rel=0.04)


def test_traffic_that_needs_no_frame_of_this_length_is_carried():
    """Twenty flows have no slot each in a frame of 4, and headroom reserves nothing."""
    star = {"topology__generator": {"kind": "star", "nodes": 21}}
    flow = {"from": "all", "to": 0, "rate": "300 kbit/s", "arrivals": "periodic", "headroom": "500%"}
    with pytest.raises(simulator.FitError):
        simulator.run(line(slots=4, flow=flow, **star))
    result = simulator.run(line(slots=4, flow=flow, frame__order="live", run__frames=200, **star))
    assert result.warnings == []
    assert result.summary["throughput_bps"].item() == pytest.approx(20 * 300e3, rel=0.03)

    by_load = line(slots=4, flow=flow | {"rate": None, "load": "50%", "headroom": "0%"}, frame__order="live", **star)
    assert simulator.run(by_load).flows["rate_bps"].sum() == pytest.approx(4e6)


def test_a_load_gives_the_rates_of_the_fixed_frame():
    fixed = line(5, 50, {"rate": None, "load": "70%", "headroom": "20%", "arrivals": "poisson"})
    rates = [
        simulator.run(each).flows["rate_bps"].item() for each in (fixed, fixed.with_overrides({"frame.order": "live"}))
    ]
    assert rates[0] == rates[1]


@pytest.mark.parametrize(
    ("interference", "most", "too_much", "cause"),
    [
        ("node", "4 Mbit/s", "5 Mbit/s", '"[12]" would have to send or receive in 125% of'),
        ("two_hop", "2.66 Mbit/s", "3 Mbit/s", "interfere with each other, and would need 11[23]"),
    ],
)
def test_traffic_is_refused_only_if_no_order_could_carry_it(interference, most, too_much, cause):
    """On a line, one link in two can send at a time, or one in three under two_hop."""
    scenario = line(
        4, 100, {"rate": most, "arrivals": "periodic"}, frame__order="live", frame__interference=interference
    )
    summary = simulator.run(scenario).summary.iloc[0]
    assert summary["delivered_bytes"] >= 0.99 * summary["offered_bytes"]
    with pytest.raises(simulator.FitError, match=f"no order can carry this traffic: .*{cause}.*lower the traffic"):
        simulator.run(scenario.with_overrides({"traffic.rate": too_much}))


def test_retries_that_overload_a_link_are_warned_of():
    scenario = line(flow={"rate": "3 Mbit/s", "arrivals": "poisson"}, frame__order="live", topology__delivery="60%")
    result = simulator.run(scenario.with_overrides({"run.frames": 400}))
    assert any("retries included. Queues grow or overflow there under any order" in text for text in result.warnings)
    assert result.summary["unbounded_growth"].item()
