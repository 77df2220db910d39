"""The formula for keep-alives and beacons, against a replay of the firmware's timers and against a case by hand."""

import numpy as np
import pytest

import simulator
from simulator.network.analysis.keep_alives import keep_alives_a_second

SPAN_S = 1.5e6


def replayed(period_s, wait_s, packets_a_second, beacon_gap_s, heard, rng):
    """The keep-alives a second of a timer that each packet and each beacon that is heard restarts."""
    packets = rng.uniform(0, SPAN_S, rng.poisson(packets_a_second * SPAN_S))
    beacons = np.arange(0, SPAN_S, beacon_gap_s)
    restarts = np.sort(np.concatenate((packets, beacons[rng.random(len(beacons)) < heard], [0, SPAN_S])))
    count = 0
    for silence_s in np.diff(restarts)[np.diff(restarts) > 0.9 * period_s]:
        while (silence_s := silence_s - period_s * rng.uniform(0.9, 1)) > 0:
            count += 1
            silence_s -= wait_s
    return count / SPAN_S


@pytest.mark.parametrize("period_s", [60, 240])
@pytest.mark.parametrize("packets_a_second", [0, 1 / 900, 1 / 60])
@pytest.mark.parametrize(("beacon_gap_s", "heard"), [(14, 0.1), (45, 0.4), (98, 0.9), (300, 0.5), (98, 0)])
def test_the_rate_of_keep_alives_is_that_of_a_replay(period_s, packets_a_second, beacon_gap_s, heard):
    case = period_s, 5, packets_a_second, beacon_gap_s, heard
    expected = replayed(*case, np.random.default_rng(1))
    assert keep_alives_a_second(*case) == pytest.approx(expected, rel=0.04, abs=4 * (expected / SPAN_S) ** 0.5 + 2e-6)


def one_mote(every="100 h", arrivals="poisson", **frame):
    scenario = {
        "topology": {"links": [["mote", "sink"]]},
        "frame": {"slots": 5000, "slot": "10 ms", "packet": "100 B", "reserved": [0]} | frame,
        "traffic": [{"from": "mote", "to": "sink", "every": every, "arrivals": arrivals}],
        "power": {"battery": "600 mAh"},
    }
    return simulator.run(scenario, policies=["even"]).nodes.set_index("node")


def test_a_quiet_mote_pays_for_a_keep_alive_between_each_two_beacons():
    """A slotframe lasts 50 s, so the sink sends a beacon every 87.5 s, and the timer of 57 s runs out once between.

    A keep-alive costs 36.546 + 23 x 0.3454 uC, and a beacon 38.344 + 37 x 0.2444 in place of listening for 21.817.
    """
    mote = one_mote().loc["mote"]
    assert mote["control_current_a"] == pytest.approx((44.49 + 25.57) * 1e-6 / 87.5, rel=0.01)
    assert mote["current_a"] == pytest.approx(mote.filter(like="_current_a").sum())
    assert mote["lifetime_s"] == pytest.approx(600 * 3.6 / mote["current_a"])


@pytest.mark.parametrize("without", [{"keep_alive": "120 s"}, {"every": "2 s", "arrivals": "periodic"}])
def test_a_longer_period_or_steady_packets_leave_only_the_beacons(without):
    assert one_mote(**without).loc["mote", "control_current_a"] == pytest.approx(25.57e-6 / 87.5, rel=0.01)


@pytest.mark.parametrize("frame", [{"keep_alive": "5 s"}, {"keep_alive": "1 h"}])
def test_a_period_that_no_mote_could_keep_is_refused(frame):
    with pytest.raises(simulator.InputError, match=r"keep_alive: .* is out of range; give 12 s to 480 s"):
        one_mote(**frame)
