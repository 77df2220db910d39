from itertools import count

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from simulator.frames.first_fit import first_fit
from simulator.frames.model import Transfer
from tests.frames.instances import clash, meshes


@given(meshes(), st.randoms(use_true_random=False), st.booleans())
def test_each_transfer_gets_the_first_slot_free_of_earlier_ones(frame, random, shuffle):
    transfers = list(frame.transfers)
    if shuffle:
        random.shuffle(transfers)
    slot_of = first_fit(frame.graph, transfers, frame.interference)
    for i, new in enumerate(transfers):
        closed = {slot_of[j] for j in range(i) if clash(frame.graph, frame.interference, transfers[j], new)}
        assert slot_of[i] == next(slot for slot in count() if slot not in closed)


def test_no_transfers_need_no_slots():
    assert first_fit(nx.path_graph("ab"), [], "two_hop") == []


def test_the_leaves_of_a_large_star_take_turns():
    leaves = [str(i) for i in range(10_000)]
    transfers = [Transfer(leaf, "hub", "hub", 1) for leaf in leaves]
    assert first_fit(nx.star_graph(["hub", *leaves]), transfers, "two_hop") == list(range(10_000))
