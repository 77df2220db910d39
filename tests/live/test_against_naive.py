"""Live runs against a replay that shares no code with them, and `iss` against brute force over the places."""

import math
from collections import defaultdict, deque
from itertools import accumulate, pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulator
from simulator import WaitingSend, sequences
from simulator.policies.live import iss
from simulator.policies.live.urgency import crowds_its_receiver, fullest_first
from tests.engine.cases import ENGINES, by_node
from tests.live.cases import live

SLOTS = 60


def random_case(rng):
    """A tree, whose routes are unique, with links of three rates and messages at times that never tie."""
    graph = nx.relabel_nodes(
        nx.random_labeled_tree(int(rng.integers(3, 9)), seed=int(rng.integers(999))), "abcdefgh".__getitem__
    )
    slot_bytes = {frozenset(link): int(rng.choice([400, 1000, 2500])) for link in graph.edges}
    messages = []
    for time in rng.permutation(2500)[: rng.integers(1, 40)] / 100:
        source, destination = rng.choice(list(graph), 2, replace=False).tolist()
        messages.append((float(time), int(rng.integers(1, 3000)), source, destination))
    return graph, slot_bytes, sorted(messages)


def scenario_of(folder, graph, slot_bytes, messages, **overrides):
    rates = [[*sorted(link), f"{8 * size} bit/s"] for link, size in slot_bytes.items()]
    links = " ".join(a + b for a, b in graph.edges)
    return live(folder, links, messages, SLOTS, topology__overrides=rates, **overrides)


def naive_replay(graph, slot_bytes, messages, choose, two_hop, lag):
    """Each queue is a count of relayed bytes and one of own bytes. ``choose`` orders the queues that can send."""
    relayed, own, unheard = defaultdict(int), defaultdict(int), defaultdict(int)
    peaks, delivered = dict.fromkeys(graph, 0), 0

    def note_peaks():
        for node in graph:
            held = sum(table[node, end] for table in (relayed, own, unheard) for end in graph)
            peaks[node] = max(peaks[node], held)

    def conflict(one, other):
        hears = graph.has_edge(one[0], other[1]) or graph.has_edge(other[0], one[1])
        return bool(set(one) & set(other)) or (two_hop and hears)

    for slot in range(SLOTS):
        for time, size, source, destination in messages:
            unheard[source, destination] += size * (math.ceil(time) == slot)
            heard = size * (math.ceil(time + lag) == slot)
            unheard[source, destination] -= heard
            own[source, destination] += heard
        note_peaks()
        lengths = {(node, end): relayed[node, end] + own[node, end] for node in graph for end in graph}
        taken = []
        for node, end in choose(slot, {queue: length for queue, length in lengths.items() if length}):
            link = node, nx.shortest_path(graph, node, end)[1]
            if not any(conflict(link, other) for other in taken):
                taken.append(link)
                size = min(lengths[node, end], slot_bytes[frozenset(link)])
                from_relayed = min(size, relayed[node, end])
                relayed[node, end] -= from_relayed
                own[node, end] -= size - from_relayed
                relayed[link[1], end] += size * (link[1] != end)
                delivered += size * (link[1] == end)
        note_peaks()
    return peaks, delivered


def longest_first(sends, rng):
    """Like ``lqf``, but with ties that a replay can settle by the names."""
    return sorted(sends, key=lambda send: (-send.queue_bytes, send.sender, send.destination))


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), two_hop=st.booleans(), lag=st.sampled_from([0, 0.5, 4]))
def test_a_run_agrees_with_a_naive_replay(tmp_path_factory, seed, two_hop, lag):
    case = random_case(np.random.default_rng(seed))
    frame = {"frame__interference": "two_hop" if two_hop else "node", "frame__lag": f"{lag} s"}
    result = simulator.run(scenario_of(tmp_path_factory.mktemp("case"), *case, **frame), policies=[longest_first])

    def choose(slot, lengths):
        return sorted(lengths, key=lambda queue: (-lengths[queue], queue))

    peaks, delivered = naive_replay(*case, choose, two_hop, lag)
    assert by_node(result, "memory_peak_bytes") == peaks
    assert result.summary["delivered_bytes"].item() == delivered


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_a_policy_is_told_the_truth(tmp_path_factory, seed):
    """Every field but the age follows from the lengths of the queues, which the replay keeps for itself."""
    graph, slot_bytes, messages = random_case(np.random.default_rng(seed))
    offers = deque()

    def spy(sends, rng):
        offers.append(sends)
        return longest_first(sends, rng)

    simulator.run(scenario_of(tmp_path_factory.mktemp("case"), graph, slot_bytes, messages), policies=[spy])
    routes = [(nx.shortest_path(graph, source, end), end) for _, _, source, end in messages]
    hops = {(link, end) for path, end in routes for link in pairwise(path)}

    def choose(slot, lengths):
        sends = offers.popleft() if lengths else []
        assert {(send.sender, send.destination): send.queue_bytes for send in sends} == lengths
        for send in sends:
            memory = {node: sum(lengths.get((node, end), 0) for end in graph) for node in graph}
            beside = [
                slot_bytes[frozenset(link)] for link, end in hops if end == send.destination and send.receiver in link
            ]
            assert send.size_bytes == min(send.queue_bytes, slot_bytes[frozenset(send[:2])])
            assert send.sender_memory_bytes == memory[send.sender]
            assert send.receiver_queue_bytes == lengths.get((send.receiver, send.destination), 0)
            assert send.receiver_memory_bytes == memory[send.receiver] * send.is_relayed
            assert send.threshold_bytes == max(beside) * send.is_relayed
        return [(send.sender, send.destination) for send in longest_first(sends, None)]

    naive_replay(graph, slot_bytes, messages, choose, two_hop=False, lag=0)
    assert not offers


def random_sends(rng):
    memory = dict(zip("abcde", rng.integers(1, 12, 5).tolist(), strict=True))
    sends = {}
    for _ in range(rng.integers(1, 16)):
        sender, receiver = rng.choice(list(memory), 2, replace=False).tolist()
        end = str(rng.choice([receiver, *"uvwxyz"]))
        size = int(rng.integers(1, memory[sender] + 1))
        ahead = (0, 0, memory[receiver], 99) if end != receiver else (0, 0, 0, 0)
        sends[sender, end] = WaitingSend(sender, receiver, end, size, 99, 0, size, memory[sender], *ahead)
    return list(sends.values()), memory


def peak_at(node, order, memory):
    costs = [s.size_bytes * ((s.receiver == node and s.is_relayed) - (s.sender == node)) for s in order]
    return max(accumulate(costs, initial=memory[node]))


@settings(max_examples=300)
@given(seed=st.integers(0, 2**32))
def test_iss_takes_the_place_that_brute_force_finds(seed):
    sends, memory = random_sends(np.random.default_rng(seed))
    ceiling = max(memory[send.sender] for send in sends)
    order = []
    for send in fullest_first(sends, lambda send: crowds_its_receiver(send, ceiling)):
        ends = [send.sender, send.receiver] if send.is_relayed else [send.sender]
        trials = [[*order[:place], send, *order[place:]] for place in range(len(order) + 1)]
        rises = [max(0, *(peak_at(end, trial, memory) - ceiling for end in ends)) for trial in trials]
        order = [trial for trial, rise in zip(trials, rises, strict=True) if rise == min(rises)][-1]
    assert iss(sends, None) == order


def test_an_insertion_at_one_node_is_the_papers():
    """The relay's level never falls below 0 here, so its sequence is one of `simulator.sequences`."""
    inward = [
        WaitingSend(name, "r", "s", size, 9, 0, size, 9, 0, 0, 3, 99)
        for name, size in zip("abc", (4, 3, 2), strict=True)
    ]
    onward = WaitingSend("r", "s", "s", 3, 9, 0, 3, 3, 0, 0, 0, 0)
    peaks = sequences.insertion_peaks([3, 4, 3, 2], -3)[1:]
    last_within_the_fullest_node = int(np.flatnonzero(peaks <= 9)[-1])
    assert iss([onward, *inward], None).index(onward) == last_within_the_fullest_node == 1


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=40)
@given(seed=st.integers(0, 2**32))
def test_approx_keeps_relayed_bytes_below_l_plus_m(tmp_path_factory, engine, seed):
    """With one destination a node's relay buffer is one queue. The bound holds through faults too."""
    rng = np.random.default_rng(seed)
    graph, slot_bytes, messages = random_case(rng)
    messages = [(time, 4 * size, source, "a") for time, size, source, _ in messages if source != "a"]
    messages = messages or [(0, 9000, "b", "a")]
    faults = {"topology__delivery": rng.choice([1, 0.7]), "faults__outages": [{"node": "a", "end": "9 s"}]}
    scenario = scenario_of(tmp_path_factory.mktemp("case"), graph, slot_bytes, messages, **faults)
    peaks = by_node(simulator.run(scenario, policies=["approx"], engine=engine), "peak_bytes")

    used = {link for _, _, source, _ in messages for link in pairwise(nx.shortest_path(graph, source, "a"))}
    for relay, next_hop in used:
        largest_in = max((slot_bytes[frozenset(link)] for link in used if link[1] == relay), default=0)
        threshold = max(largest_in, slot_bytes[frozenset((relay, next_hop))])
        assert peaks[relay] < threshold + largest_in


@pytest.mark.parametrize("policy", ["approx", "iss"])
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_sends_that_are_left_out_never_stall_the_network(tmp_path_factory, policy, seed):
    scenario = scenario_of(tmp_path_factory.mktemp("case"), *random_case(np.random.default_rng(seed)), run__frames=30)
    assert simulator.run(scenario, policies=[policy]).summary["pending_bytes"].item() == 0
