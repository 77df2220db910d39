import networkx as nx
from hypothesis import given

from simulator.frames.model import Frame, Transfer
from simulator.frames.peaks import planned_peaks, queues_over_guarantee
from simulator.policies import plan
from tests.frames.instances import meshes, relay, replayed_peaks


def test_bytes_left_at_the_end_of_a_frame_count_in_the_next():
    assert planned_peaks(relay([3, -7, 4]))["b"] == 7


def test_a_send_cannot_take_bytes_for_another_destination():
    transfers = (Transfer(*"abc", 5), Transfer(*"bdd", 9), Transfer(*"abd", 2), Transfer(*"bcc", 5))
    frame = Frame(nx.star_graph("bacde"), transfers, (0, 1, 2, 3), 4)
    assert planned_peaks(frame) == {"a": 0, "b": 7, "c": 0, "d": 0, "e": 0}


@given(meshes())
def test_peaks_match_a_replay_until_steady(frame):
    shuffled = plan(frame, "random")
    assert planned_peaks(shuffled) == replayed_peaks(shuffled)


def test_the_guarantee_is_the_threshold_plus_the_largest_receive():
    assert queues_over_guarantee(relay([2, 2, -2, -2, 2, -2])) == []
    assert queues_over_guarantee(relay([2, 2, -2, -2, -1, 1])) == [("b", "c")]
