"""The guaranteed memory against a naive replay of every phase, and against the engine."""

import math
import random
from collections import Counter, defaultdict, deque
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest

import simulator
from simulator.frames.model import Frame, Hop, Transfer
from simulator.network.analysis import backlog, memory
from simulator.network.analysis.memory import planned_memory
from simulator.network.inputs.sizes import Sizes
from simulator.network.model import Faults, Flow, Network, Outage


def periodic(route, period, size=1, mean=None):
    """A flow along ``route``, a string of one-letter nodes. A slot is a second."""
    sizes = Sizes(mean or size, lambda shares: np.full(len(shares), size), max_bytes=size)
    return route, Flow(route[0], route[-1], 8 * Fraction(mean or size) / period, arrivals="periodic", sizes=sizes)


def poisson(route):
    return route, replace(periodic(route, 1000)[1], arrivals="poisson")


def network_of(slots, *flows, packet=None, lossy=(), **faults):
    """``slots`` reads like ``"ab - bc"`` for packets, and like ``"abc3 - bcc5"`` with destinations and bytes."""
    words = {slot: word for slot, word in enumerate(slots.split()) if word != "-"}
    graph = nx.Graph((word[0], word[1], {"delivery": 0.9 if word[:2] in lossy else 1}) for word in words.values())
    transfers = tuple(
        Transfer(*word, "", packet) if packet else Transfer(*word[:3], int(word[3:])) for word in words.values()
    )
    loads = {Hop(*link, route[-1]): 0.1 for route, _ in flows for link in pairwise(route)} if packet else {}
    frame = Frame(graph, transfers, tuple(words), len(slots.split()), packet_bytes=packet, loads=loads)
    return Network(frame, Fraction(1), tuple(flow for _, flow in flows), Faults(**faults), False, (), ())


def period_of(flow):
    return 8 * Fraction(flow.sizes.mean_bytes) / flow.rate_bps


def replay(network, phases, slots):
    """Each node's peak, from empty, with each byte or packet an item of its own."""
    frame, unit = network.frame, network.frame.packet_bytes
    next_hop = {(hop.sender, hop.destination): hop.receiver for hop in frame.loads}
    queues, held, peaks = defaultdict(deque), Counter(), Counter()

    def put(node, destination, count):
        if node != destination:
            queues[node, next_hop[node, destination] if unit else destination].extend([destination] * count)
            held[node] += count * (unit or 1)
            peaks[node] = max(peaks[node], held[node])

    made = defaultdict(list)
    for flow, phase in zip(network.flows, phases, strict=True):
        period = period_of(flow)
        for index in range(math.ceil(slots / period)):
            made[math.ceil(phase + index * period)].append(flow)
    transfer_in = dict(zip(frame.slot_of, frame.transfers, strict=True))
    for now in range(slots):
        for flow in made[now]:
            put(flow.source, flow.destination, -(-flow.sizes.max_bytes // (unit or 1)))
        if transfer := transfer_in.get(now % frame.slots):
            sender, receiver, destination, size = transfer
            queue = queues[sender, receiver if unit else destination]
            for _ in range(min(len(queue), 1 if unit else size)):
                held[sender] -= unit or 1
                put(receiver, queue.popleft(), 1)
    return peaks


def worst_peaks(network, most_phases=5000):
    """Over every phase that the slots can tell apart, or a sample that includes all sources starting together."""
    periods = [period_of(flow) for flow in network.flows]
    grids = [[Fraction(step, period.denominator) for step in range(period.numerator)] for period in periods]
    if math.prod(map(len, grids)) <= most_phases:
        choices = list(product(*grids))
    else:
        rng = random.Random(0)
        choices = [[rng.choice(grid) for grid in grids] for _ in range(most_phases)]
        choices += [[start] * len(grids) for start in range(network.frame.slots)]
    slots = 8 * math.ceil(max(*periods, network.frame.slots))
    runs = [replay(network, phases, slots) for phases in choices]
    return {node: max(peaks[node] for peaks in runs) for node in network.frame.graph}


def guarantee(network):
    return planned_memory(network, network.frame).by_node


REACHED = {
    "one message a frame, with no slack": network_of("abb5 - - -", periodic("ab", 4, 5)),
    "several messages a frame": network_of("abb4 - - - - abb2", periodic("ab", 2, 2)),
    "a message that takes frames to leave": network_of("abb2 - -", periodic("ab", 9, 6)),
    "no slack, and a period that drifts through the frame": network_of("abb3 - -", periodic("ab", 5, 5)),
    "a period that is no whole number of slots": network_of("abb2 - abb2 - -", periodic("ab", Fraction(7, 2), 2)),
    "two periods at one source": network_of("abb3 - abb2 -", periodic("ab", 3, 2), periodic("ab", 7, 3)),
    "a relay with messages of its own": network_of(
        "abc2 abc2 bcc3 - bcc4", periodic("abc", 5, 4), periodic("bc", 5, 3)
    ),
    "headroom that is never used": network_of("abc9 abc9 bcc9 bcc9", periodic("abc", 8, 3)),
    "two destinations": network_of("abc2 bcc2 cba3 baa3", periodic("abc", 4, 2), periodic("cba", 4, 3)),
    "packets: more receive cells than send cells": network_of(
        "ar br cr rs", periodic("ars", 16), periodic("brs", 16), periodic("crs", 16), packet=1
    ),
    "packets: a burst that takes frames to drain": network_of(
        "ar ar ar rs", periodic("ars", 28, 45), periodic("rs", 28, 10), packet=10
    ),
    "packets: no slack at all": network_of("ar br rs", periodic("ars", 6), periodic("brs", 6), packet=1),
    "packets: two hops of merging": network_of(
        "ar br rq cq qs", periodic("arqs", 15), periodic("brqs", 15), periodic("cqs", 15), packet=1
    ),
    "packets: one receive cell feeds several queues": network_of(
        "sr ra rb rc", periodic("sra", 16), periodic("srb", 16), periodic("src", 16), packet=1
    ),
    "packets: uplink and downlink": network_of("ar sr rs ra", periodic("ars", 8), periodic("sra", 12), packet=1),
}


@pytest.mark.parametrize("name", REACHED)
def test_some_phase_reaches_the_guarantee_and_none_exceeds_it(name):
    assert guarantee(REACHED[name]) == worst_peaks(REACHED[name])


def test_a_relays_own_message_adds_to_its_cyclic_peak():
    assert guarantee(REACHED["a relay with messages of its own"]) == {"a": 4, "b": 7, "c": 0}


def random_network(seed, packet):
    """Flows on a small tree or ring, with just enough room or a little more, in a shuffled order."""
    rng = random.Random(seed)
    names = "abcde"[: rng.randint(3, 5)]
    ring = rng.random() < 0.2
    tree = nx.Graph((name, rng.choice(names[:index])) for index, name in enumerate(names) if index)
    graph = nx.DiGraph(pairwise(names + "a")) if ring else tree
    slots, flows, load = 24, [], Counter()
    for _ in range(rng.randint(1, 4)):
        source, destination = rng.sample(names, 2) if seed % 2 else (rng.choice(names[1:]), "a")
        route = "".join(nx.shortest_path(graph, source, destination))
        period = rng.choice([Fraction(35, 2), 12, 24, 31, 48, 72, 96])
        size = rng.choice([1, 1, 2] if packet else [1, 3, 7])
        flows.append(periodic(route, period, size))
        for link in pairwise(route):
            load["".join(link) + ("" if packet else destination)] += Fraction(size * slots) / period
    words, spare = [], rng.choice([0, 0, 1])
    for link, needed in load.items():
        room = math.ceil(needed) + spare
        first = rng.randint(1, room)
        words += [link] * room if packet else [f"{link}{size}" for size in (first, room - first) if size]
    if len(words) > slots:
        return random_network(seed + 1000, packet)
    words += ["-"] * (slots - len(words))
    rng.shuffle(words)
    return network_of(" ".join(words), *flows, packet=packet)


@pytest.mark.parametrize("packet", [None, 1], ids=["bytes", "packets"])
def test_no_phase_exceeds_the_guarantee_and_it_is_close(packet, monkeypatch):
    """The coarser bounds that large queues fall back on must hold too."""
    planned_sum = reached_sum = 0
    for seed in range(60):
        network = random_network(seed, packet)
        peaks, planned = worst_peaks(network, most_phases=30), guarantee(network)
        bounded = [node for node in peaks if planned[node] is not None]
        assert len(bounded) == len(peaks) or (packet and seed % 2), seed  # only routes that part can lose it
        assert all(peaks[node] <= planned[node] for node in bounded), seed
        planned_sum += sum(planned[node] for node in bounded)
        reached_sum += sum(peaks[node] for node in bounded)
        for budget in (0, 3):
            with monkeypatch.context() as patch:
                patch.setattr(backlog, "WINDOWS_A_SLOT", budget)
                patch.setattr(memory, "MOST_SHARED_ENDS", budget)
                coarse = guarantee(network)
            assert all(coarse[node] is None or planned[node] <= coarse[node] for node in bounded), seed
    assert planned_sum <= 1.2 * reached_sum


def test_a_burst_that_outlasts_the_horizon_is_bounded():
    burst = 3 * backlog.HORIZON
    network = network_of("ar ar rs", periodic("ars", 3 * burst, burst), packet=1)
    reached = replay(network, [0], 12 * burst)["r"]
    assert burst // 2 <= reached <= guarantee(network)["r"] <= burst + 2


def test_variable_sizes_count_as_the_largest():
    assert guarantee(network_of("abb6 -", periodic("ab", 2, size=6, mean=4)))["a"] == 6
    network = network_of("abb5 -", periodic("ab", 2, size=6, mean=4))
    planned = planned_memory(network, network.frame)
    assert planned.by_node == {"a": None, "b": 0}
    assert planned.reason == 'at "a", messages of the largest size can arrive faster than they are sent'


def test_a_relay_of_random_traffic_has_a_guarantee_if_its_sends_cover_its_receives():
    network = network_of("abc2 abc2 bcc3 - bcc4", poisson("abc"), periodic("bc", 5, 3))
    assert planned_memory(network, network.frame) == (
        {"a": None, "b": 7, "c": 0},
        'the sources at "a" are not periodic',
    )
    assert guarantee(network_of("ab ab bc bc", poisson("abc"), packet=10))["b"] == 20
    network = network_of("ab ab bc", poisson("abc"), packet=10)
    planned = planned_memory(network, network.frame)
    assert planned.by_node["b"] is None
    assert 'at "b", what can come from nodes without a guarantee is more than' in planned.reason


def test_queues_that_feed_each_other_in_a_circle_may_have_no_guarantee():
    network = network_of("ab ab bc bc ca", periodic("bca", 10), periodic("abc", 5), periodic("cab", 15), packet=1)
    planned = planned_memory(network, network.frame)
    assert "circle" in planned.reason
    peaks = worst_peaks(network)
    assert all(size is None or size >= peaks[node] for node, size in planned.by_node.items())


@pytest.mark.parametrize(
    ("faults", "reason"),
    [
        ({"lossy": ["ab"]}, 'a link from "a" is lossy'),
        ({"outages": (Outage(frozenset("ab"), 5, 50),)}, 'an outage stops a link from "a"'),
        ({"outages": (Outage(frozenset("a"), 5, math.inf),)}, 'an outage stops a link from "a"'),
        ({"hold": True, "capacity_bytes": {"b": 2}}, 'a full buffer can hold back "a"'),
    ],
)
def test_a_sender_that_can_be_delayed_has_no_guarantee_and_may_then_fill_its_transfers(faults, reason):
    network = network_of("abc9 abc9 bcc9 bcc9", periodic("abc", 8, 3), **faults)
    assert planned_memory(network, network.frame) == ({"a": None, "b": 18, "c": 0}, reason)


@pytest.mark.parametrize("faults", [{"hold": True, "capacity_bytes": {"b": 3}}, {"capacity_bytes": {"b": 1}}])
def test_buffers_that_drop_or_never_fill_change_nothing(faults):
    network = network_of("abc9 abc9 bcc9 bcc9", periodic("abc", 8, 3), **faults)
    assert planned_memory(network, network.frame) == ({"a": 3, "b": 3, "c": 0}, "")


def test_own_messages_can_cause_backpressure_only_if_they_count():
    arguments = "abc2 bcc5", periodic("abc", 2, 2), periodic("bc", 2, 3)
    assert guarantee(network_of(*arguments, hold=True, capacity_bytes={"b": 2}))["a"] == 2
    assert guarantee(network_of(*arguments, hold=True, capacity_bytes={"b": 4}, counts_all=True))["a"] is None


def test_a_destination_may_have_several_next_hops():
    network = network_of("abd2 acd2 bdd2 cdd2", periodic("ad", 8, 3))
    peaks = worst_peaks(network)
    assert guarantee(network) == peaks == {"a": 3, "b": 2, "c": 2, "d": 0}


def grid_scenario(seed, packet):
    """Periodic traffic up, down and across a grid, with sizes that vary and messages that take several transfers."""
    rng = random.Random(seed)
    sizes = [rng.choice([40, 100, 250, {"uniform": [80, 100]}]) for _ in range(3)]
    ends = [{"from": "all", "to": 0}, {"from": 0, "to": [5]}, {"from": 6, "to": 2}]
    return {
        "seed": seed,
        "topology": {"generator": {"kind": "grid", "rows": 3, "columns": 3}, "rate": "80 kbit/s"},
        "frame": {"slots": 101, "slot": "10 ms"} | ({"packet": 100, "channels": 4} if packet else {}),
        "traffic": [
            end | {"every": f"{rng.choice([0.7, 1.01, 3, 10])} s", "size": size, "arrivals": "periodic"}
            | {"headroom": "15%" if isinstance(size, dict) else rng.choice(["0%", "30%"])}
            for end, size in zip(ends, sizes, strict=True)
        ],
        "policies": ["identity", "random"],
        "run": {"frames": 40},
    }  # fmt: skip


@pytest.mark.parametrize("packet", [False, True], ids=["bytes", "packets"])
@pytest.mark.parametrize("seed", range(6))
def test_the_engine_stays_within_the_guarantee_and_loses_nothing_with_that_much_memory(seed, packet):
    scenario = grid_scenario(seed, packet)
    nodes = simulator.run(scenario).nodes
    assert (nodes["memory_peak_bytes"] <= nodes["planned_memory_bytes"]).all()
    assert nodes["memory_peak_bytes"].sum() > nodes["planned_memory_bytes"].sum() / 2  # one phase of many
    capacity = {node: int(size) for node, size in nodes.groupby("node")["planned_memory_bytes"].max().items() if size}
    limited = simulator.run(scenario | {"buffer": {"capacity": capacity, "counts": "all"}})
    assert not limited.summary["dropped_bytes"].any()
