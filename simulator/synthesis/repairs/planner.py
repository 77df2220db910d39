"""The plan for one relay: routes round it and their cells, tried again where they crowd a link."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from simulator.engine.streams import stream
from simulator.frames.repairs import RepairPlan, route_from, uplink
from simulator.network.analysis.control import sync_cells
from simulator.network.links import Link, LinkModel
from simulator.network.model import Network
from simulator.synthesis import sources
from simulator.synthesis.kernels.queues import overflow_share, solve_queue
from simulator.synthesis.repairs.cells import FreeCells, add_cells
from simulator.synthesis.repairs.detours import detours

NEGLIGIBLE = 0.01
"""Of the loss target: a link gets cells until it drops no more. A plan's cells cost no current while it sleeps."""

COST_OF_A_TRY = 0.02
COST_OF_A_MOVE = 0.05
"""In loss targets, beside the share that a link gives up. Each mote that moves has to call, which takes time."""

MOST_ATTEMPTS = 40
GOOD_ENOUGH = 0.3  # of the loss target: other routes are tried while the new ones drop more than this
SCATTER = 0.7  # the deviation of the logarithm of a link's cost in a later attempt, which parts orphans that are alike
LARGEST_CAPACITY = 100  # packets; a node without a limit is planned for as if it had this


class Prediction(NamedTuple):
    """A ``plan``, with the packets a frame that each link on its routes should drop, and should give up."""

    plan: RepairPlan
    dropped: dict[Link, float]
    given_up: dict[Link, float]
    stranded: float  # the packets a frame of the orphans that have a way round, but no slot for it

    @property
    def lost(self) -> float:
        return sum(self.dropped.values()) + sum(self.given_up.values()) + self.stranded


class RepairPlanner:
    """Plans for the ``network`` of a design with the loss ``target``. Links lose acknowledgements, as on a mote."""

    def __init__(self, network: Network, target: float, seed: int) -> None:
        frame = network.frame
        self._network = network
        self._target = target
        self._seed = seed
        self._sink, self.next_hops = uplink(frame)
        self._quality = cache(LinkModel(frame, network.faults.retries, True).__getitem__)
        self._own_packets: Counter[str] = Counter()
        for flow in network.flows:
            self._own_packets[flow.source] += flow.packets(network.frame_s)  # type: ignore[assignment]
        self._packets = self._own_packets.total()
        self._dispersion = max(1.0, float(sources.dispersions(network.flows, frame.packet_bytes or 1).max()))

    def relays(self) -> list[str]:
        """The motes that others send through, in the order of the graph."""
        next_hops = set(self.next_hops.values())
        return [mote for mote in self._network.frame.graph if mote in next_hops and mote != self._sink]

    def plan(self, relay: str) -> Prediction:
        """The best plan found for the death of ``relay``. It has no cells if no orphan has a way round."""
        rng = stream(self._seed, "repair", relay)
        penalties: dict[Link, float] = defaultdict(float)
        scatter: dict[Link, float] = defaultdict(lambda: 1.0)

        def cost(link: Link) -> float:
            quality = self._quality(link)
            is_move = self.next_hops[link[0]] != link[1]
            effort = self._target * (COST_OF_A_TRY * quality.tries + COST_OF_A_MOVE * is_move)
            return quality.loss + (effort + penalties[link]) * scatter[link]

        predictions: dict[tuple[tuple[str, str], ...], Prediction] = {}
        for _ in range(MOST_ATTEMPTS):
            moved = detours(self._network.frame.graph, self.next_hops, relay, cost)
            key = tuple(sorted(moved.items()))
            if key not in predictions:
                predictions[key] = self._with_cells(relay, moved)
            prediction = predictions[key]
            if sum(prediction.dropped.values()) + prediction.stranded <= GOOD_ENOUGH * self._target * self._packets:
                break
            for link, packets in prediction.dropped.items():
                penalties[link] += packets / self._packets
            for link in moved.items() - {cell[1:3] for cell in prediction.plan.cells}:
                penalties[link] += prediction.stranded / self._packets
            scatter = defaultdict(lambda: float(np.exp(SCATTER * rng.standard_normal())))
        return min(predictions.values(), key=lambda prediction: prediction.lost)

    def _with_cells(self, relay: str, moved: Mapping[str, str]) -> Prediction:
        """Give cells to the links on the orphans' new routes. An orphan whose route gets none stays where it is."""
        network = self._network
        next_hops = {**self.next_hops, **moved}
        orphans = [mote for mote in moved if self.next_hops[mote] == relay]
        routes = {orphan: route_from(orphan, next_hops)[:-1] for orphan in orphans}
        loads = self._loads(relay, next_hops)
        frame_s = float(network.frame_s)
        links = [(mote, next_hops[mote]) for route in routes.values() for mote in route]
        fewest = {
            link: sync_cells(self._quality(link).success, frame_s, network.keep_alive_s) if link[0] in moved else 1
            for link in links
        }

        def overflow(link: Link, cells: int) -> float:
            capacity_bytes = network.faults.capacity_bytes.get(link[0])
            packets = (
                LARGEST_CAPACITY if capacity_bytes is None else capacity_bytes // (network.frame.packet_bytes or 1)
            )
            return _dropped(loads[link[0]], self._dispersion, cells, 1 / self._quality(link).tries, packets)

        free = FreeCells(network.frame, moved)
        dropped = add_cells(free, fewest, overflow, NEGLIGIBLE * self._target * self._packets)
        if without_cells := {sender for sender, receiver in links if not free.slots_of[sender, receiver]}:
            served = {mote for route in routes.values() if without_cells.isdisjoint(route) for mote in route}
            rest = self._with_cells(relay, {mote: hop for mote, hop in moved.items() if mote in served})
            still_sent = self._loads(relay, {**self.next_hops, **rest.plan.moved(self.next_hops)})
            return rest._replace(stranded=loads[self._sink] - still_sent[self._sink])
        given_up = {link: loads[link[0]] * self._quality(link).loss for link in fewest}
        return Prediction(RepairPlan(relay, tuple(sorted(free.added))), dropped, given_up, 0.0)

    def _loads(self, relay: str, next_hops: Mapping[str, str]) -> dict[str, float]:
        """The packets a frame that each mote has to send, and that reach the sink, once the ``relay`` is dead."""
        loads: dict[str, float] = defaultdict(float)
        for source, packets in self._own_packets.items():
            route = route_from(source, next_hops)
            if relay not in route:
                for mote in route:
                    loads[mote] += packets
        return loads


@cache
def _dropped(load: float, dispersion: float, cells: int, delivery: float, capacity: int) -> float:
    """The packets a frame that a queue drops, by the design's queue model, if all its ``load`` comes at random."""
    if not (cells and load):
        return load
    queue = SimpleNamespace(load=load, cells=cells, delivery=delivery, own_dispersion=dispersion)
    queue.relayed = 0.0
    queue.relayed_dispersion = 1.0  # this and the fill only keep the arithmetic finite
    queue.fill = 0.5
    solve_queue(queue)
    beyond_cells = max(0.0, load - cells * delivery)
    return beyond_cells + (load - beyond_cells) * overflow_share(queue, capacity)
