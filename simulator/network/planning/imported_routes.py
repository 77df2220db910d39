"""The routes of an imported packet schedule: those that its rows state, and else the shortest over its links."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from simulator.errors import InputError, located
from simulator.frames.links import directed_delivery
from simulator.frames.model import Frame, Hop
from simulator.network.inputs.topology import check_link, check_node
from simulator.network.links import LEAST_DELIVERY, Link
from simulator.network.model import Flow
from simulator.network.planning.cells import hop_loads, link_totals
from simulator.network.planning.routes import Tree, roots_of, sources_by_destination, tree_over
from simulator.readers.schedule import ScheduleRow
from simulator.scenario.schema import Routing

LEAST_PACKETS = 1e-9
"""The rate, a frame, of a saturated flow for which the cells have no room to spare."""


class ScheduledRoutes:
    """``place(i)`` names row ``i`` in messages."""

    def __init__(
        self, frame: Frame, rows: Sequence[ScheduleRow], place: Callable[[int], str], routing: Routing
    ) -> None:
        self._frame, self._place, self._routing = frame, place, routing
        self._cells = Counter((row.transfer.sender, row.transfer.receiver) for row in rows)
        self._first_row: dict[Link, int] = {}
        self._stated: dict[str, Tree] = defaultdict(dict)
        self._senders_to: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
        for index, row in enumerate(rows):
            link = sender, receiver = row.transfer.sender, row.transfer.receiver
            with located(place(index)):
                if self._first_row.setdefault(link, index) == index:
                    check_link(frame.graph, sender, receiver)
                    # The schedule's choice of a link stands, however poor it is.
                    delivery = max(frame.graph[sender][receiver]["delivery"], LEAST_DELIVERY)
                    self._senders_to[receiver][sender] = {"delivery": delivery}
                for destination in row.destinations:
                    self._state(sender, receiver, check_node(frame.graph, destination))

    def served(self, flows: Sequence[Flow], sinks: Mapping[int, list[str]], frame_s: Fraction) -> list[Flow | None]:
        """Each flow with a sink that its source reaches, or None. One without a rate gets the room to spare."""
        nearest = {
            entry: roots_of(tree_over(self._senders_to, names, self._frame.graph, self._routing))
            for entry, names in sinks.items()
        }
        flows = [self._to_its_sink(f, sinks[f.entry], nearest[f.entry]) if f.entry in sinks else f for f in flows]
        trees = self._trees(sources_by_destination(flows))
        spare = {} if all(flow.rate_bps for flow in flows) else self._spare_packets(trees)

        def served(flow: Flow) -> Flow | None:
            if flow.source not in trees[flow.destination]:
                return None
            return flow if flow.rate_bps else _at(flow, spare.get((flow.source, flow.destination), 0), frame_s)

        return list(map(served, flows))

    def saturated_flows(self, frame_s: Fraction) -> list[Flow]:
        """A flow of single packets from each node whose cells can send more than it relays."""
        if not self._stated:
            raise InputError(
                "the cells name no destination, and no traffic says where packets go; add either", place=self._place(0)
            )
        one_packet = 1 / (self._frame.packet_bytes or 1)
        return [
            _at(Flow(*ends, Fraction(0), packets_per_byte=one_packet), packets, frame_s)
            for ends, packets in sorted(self._spare_packets(self._trees({})).items())
        ]

    def loads(self, flows: Sequence[Flow], frame_s: Fraction) -> dict[Hop, float]:
        """The packets a frame on every hop of the schedule, also on those that none of ``flows`` takes."""
        trees = self._trees(sources_by_destination(flows))
        loads = hop_loads(flows, trees, frame_s)
        for destination, tree in trees.items():
            for node in reversed(tree):
                loads.setdefault(Hop(node, tree[node], destination), 0.0)
        used = link_totals(loads)
        for sender, receiver in (link for link in self._cells if link not in used):
            if sender in trees.get(receiver, ()):
                raise InputError(
                    f'no route takes the cells from "{sender}" to "{receiver}"; name their destination or remove them',
                    place=self._place(self._first_row[sender, receiver]),
                )
            loads[Hop(sender, receiver, receiver)] = 0.0
        return loads

    def _state(self, sender: str, receiver: str, destination: str) -> None:
        if sender == destination:
            raise InputError(f'"{sender}" sends on packets of which it is the destination; correct the destination')
        if (other := self._stated[destination].setdefault(sender, receiver)) != receiver:
            raise InputError(
                f'"{sender}" sends packets for "{destination}" both to "{other}" and to "{receiver}"; '
                "keep one next hop for each destination"
            )

    def _to_its_sink(self, flow: Flow, sinks: list[str], nearest: Mapping[str, str]) -> Flow:
        stated = (sink for sink in (flow.destination, *sinks) if flow.source in self._stated.get(sink, ()))
        return replace(flow, destination=next(stated, nearest.get(flow.source, flow.destination)))

    def _trees(self, sources: Mapping[str, Iterable[str]]) -> dict[str, Tree]:
        """Every stated route, and one for each of the ``sources`` that reaches its destination over the links."""
        return {name: self._tree(name, sources.get(name, ())) for name in dict.fromkeys([*sources, *self._stated])}

    def _tree(self, destination: str, sources: Iterable[str]) -> Tree:
        stated = self._stated.get(destination, {})
        wanted = {*sources, *stated}
        links: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
        for sender, receiver in stated.items():
            links[receiver][sender] = self._senders_to[receiver][sender]
        if not wanted.union(stated.values()) <= {*stated, destination}:
            for receiver, senders in self._senders_to.items():
                links[receiver] |= {sender: link for sender, link in senders.items() if sender not in stated}
        tree = tree_over(links, [destination], wanted, self._routing)
        for sender, receiver in stated.items():
            if sender not in tree:
                raise InputError(
                    f'packets that "{sender}" sends to "{receiver}" never reach "{destination}": the cells end short '
                    "of it or go round a loop; add the missing cells, or correct the destination",
                    place=self._place(self._first_row[sender, receiver]),
                )
        return tree

    def _spare_packets(self, trees: Mapping[str, Tree]) -> dict[tuple[str, str], float]:
        """By node and destination, the packets a frame that its cells deliver beyond those that it relays.

        Destinations that share a link share its cells equally.
        """
        sharers = Counter(link for tree in trees.values() for link in tree.items())
        spare = {}
        for destination, tree in trees.items():
            relayed: dict[str, float] = defaultdict(float)
            for link in reversed(tree.items()):
                node, next_hop = link
                delivery = directed_delivery(self._frame.graph, node, next_hop)
                room = max(self._cells[link] * delivery / sharers[link], 2 * LEAST_PACKETS)
                if room > relayed[node] + LEAST_PACKETS:
                    spare[node, destination] = room - relayed[node]
                relayed[next_hop] += max(room, relayed[node])
        return spare


def _at(flow: Flow, packets: float, frame_s: Fraction) -> Flow:
    """The flow at the rate of that many packets a frame."""
    size = Fraction(f"{max(packets, LEAST_PACKETS) / flow.packets_per_byte:.12g}")
    return replace(flow, rate_bps=size * 8 / frame_s)
