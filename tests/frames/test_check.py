from dataclasses import replace

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator import lower_bounds, plan, planned_peaks
from simulator.errors import InputError
from simulator.frames.check import check_frame
from simulator.frames.model import Frame, Transfer
from tests.frames.instances import fits, frames_with_new_keys, meshes, packet_frame, relay


def on_line(*rows, interference="node"):
    transfers = tuple(Transfer(*hop, size) for _, hop, size in rows)
    return Frame(nx.path_graph("abcde"), transfers, tuple(row[0] for row in rows), 4, interference)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(4, "abb", 1)], r"line 0: slot 4 is outside the frame; use 0 to 3"),
        ([(-1, "abb", 1)], r"line 0: slot -1 is outside"),
        ([(0, "abB", 1)], r'line 0: unknown destination "B"; did you mean "b"'),
        ([(0, "xbb", 1)], r'line 0: unknown sender "x"'),
        ([(0, "acc", 1)], r'line 0: no link from "a" to "c"; send to one of its neighbours \(b\)'),
        ([(0, "aab", 1)], r'line 0: no link from "a" to "a"'),
        ([(0, "abb", 0)], r"line 0: a transfer of 0 bytes"),
        ([(0, "aba", 1)], r'line 0: "a" sends on bytes of which it is the destination'),
        ([(2, "abb", 1), (2, "bcc", 1)], r'line 1: "b" already takes part in line 0 in slot 2'),
        ([(0, "abe", 1), (1, "bae", 1)], r'line 1: bytes for "e" go round a loop through [ab], [ab];'),
        ([(0, "abc", 5), (1, "bcc", 3)], r'line 0: "b" receives 5 bytes a frame for "c" but sends 3.*send 2 more'),
        ([(0, "abd", 5), (1, "bcc", 5)], r'line 0: "b" receives 5 bytes a frame for "d" but sends 0'),
    ],
)
def test_names_the_place_and_the_broken_rule(rows, message):
    with pytest.raises(InputError, match=message):
        check_frame(on_line(*rows), "line {}".format)


def test_two_hop_forbids_a_second_sender_beside_a_receiver_and_nothing_more():
    rows = [(0, "abb", 1), (0, "cdd", 1)]
    check_frame(on_line(*rows))
    with pytest.raises(InputError, match=r'transfers\[0\]: "b" cannot receive in slot 0 while its neighbour "c" sends'):
        check_frame(on_line(*rows, interference="two_hop"))
    check_frame(on_line((0, "baa", 1), (0, "cdd", 1), interference="two_hop"))


def test_opposite_directions_for_different_destinations_are_no_loop():
    check_frame(on_line((0, "abb", 1), (1, "baa", 1)))


def test_refuses_a_frame_without_slots():
    with pytest.raises(InputError, match="0 slots"):
        check_frame(replace(on_line(), slots=0))


@given(meshes(), st.integers(0, 999), st.integers(0, 999))
def test_agrees_with_comparing_every_pair_after_one_transfer_moves(frame, index, slot):
    slot_of = list(frame.slot_of)
    slot_of[index % len(slot_of)] = slot % frame.slots
    moved = frame.with_slots(slot_of)
    if fits(moved):
        check_frame(moved)
    else:
        with pytest.raises(InputError, match="move one of them"):
            check_frame(moved)


@given(frames_with_new_keys(), st.integers(0, 999), st.integers(0, 999), st.integers(0, 999))
def test_agrees_with_comparing_every_pair_after_one_transfer_changes_its_cell(frame, index, slot, channel):
    check_frame(frame)
    slot_of, channel_of, index = list(frame.slot_of), list(frame.channel_of), index % len(frame.slot_of)
    slot_of[index], channel_of[index] = slot % frame.slots, channel % min(3, frame.channels + 1)
    moved = replace(frame, slot_of=tuple(slot_of), channel_of=tuple(channel_of))
    if fits(moved):
        check_frame(moved)
    else:
        with pytest.raises(InputError, match=r"move one of them|is reserved|no channel offset"):
            check_frame(moved)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interference": "two-hop"}, 'interference: unknown model "two-hop"; did you mean "two_hop"'),
        ({"channels": 0}, "channels: 0 is not allowed"),
        ({"packet_bytes": 1.5}, "packet_bytes: 1.5 is not allowed"),
    ],
)
def test_a_frame_refuses_bad_settings(change, message):
    with pytest.raises(InputError, match=message):
        replace(on_line(), **change)


@pytest.mark.parametrize("entry", [planned_peaks, lower_bounds, lambda frame: plan(frame, "identity")])
def test_every_public_entry_refuses_an_unbalanced_frame(entry):
    with pytest.raises(InputError, match="grows without end"):
        entry(relay([3, -2]))


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ({"abc": 1}, 'no route uses the link from "b" to "c"'),
        ({"abc": 1, "bcc": 0.5}, '"b" receives packets for "c" but sends on only 0.5'),
        ({"abc": 1, "bcc": -1}, "a load of -1 packets"),
        ({"abc": 1, "bcc": 0}, "sends on only 0 a frame"),
        ({"abc": 1, "bcc": 1, "cbb": 1}, "the link has no cell"),
        ({"abc": 1, "bcc": 1, "abb": 1}, 'a link that serves c, b; make its destination ""'),
        ({"abc": 1, "bcx": 1}, "unknown destination"),
    ],
)
def test_cells_and_routes_must_agree(loads, message):
    frame = packet_frame(nx.path_graph("abc"), [("abc", 1)])
    with pytest.raises(InputError, match=message):
        check_frame(replace(frame, loads={tuple(hop): load for hop, load in loads.items()}))


@pytest.mark.parametrize("transfer", [None, ("a", "b", 5), Transfer("a", "b", "b", "5")])
def test_what_is_no_transfer_is_named(transfer):
    with pytest.raises(InputError, match=r"^transfers\[0\]: .* is no transfer"):
        check_frame(replace(on_line(), transfers=(transfer,), slot_of=(0,)))


def test_a_node_has_one_next_hop_for_a_destination():
    with pytest.raises(InputError, match='"a" sends packets for "c" to both "b" and "d"'):
        check_frame(packet_frame(nx.cycle_graph("abcd"), [("abc", 1), ("adc", 1)]))
