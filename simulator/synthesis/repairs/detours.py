"""New routes for the motes behind a dead relay."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Mapping

import networkx as nx

from simulator.frames.repairs import route_from
from simulator.network.links import Link


def behind(relay: str, next_hops: Mapping[str, str]) -> list[str]:
    """The motes whose routes pass the ``relay``."""
    children = defaultdict(list)
    for mote, next_hop in next_hops.items():
        children[next_hop].append(mote)
    motes = list(children[relay])
    for mote in motes:  # which grows meanwhile
        motes += children[mote]
    return motes


def detours(
    graph: nx.Graph[str], next_hops: Mapping[str, str], relay: str, cost: Callable[[Link], float]
) -> dict[str, str]:
    """The new next hop of each mote that has to move so that the relay's orphans reach the sink at the least cost.

    Only motes behind the relay move: any other has a route that works, and traffic of its own that a move would
    disturb. A way round may lead through an orphan's own children. An orphan that has none is left out.
    """
    stranded = set(behind(relay, next_hops))
    in_network = {*next_hops, *next_hops.values()}

    def links_of(mote: str) -> list[str]:
        return [other for other, link in graph[mote].items() if link["delivery"] and other not in (mote, relay)]

    def cost_to_sink(mote: str) -> float:
        return sum(cost((sender, next_hops[sender])) for sender in route_from(mote, next_hops)[:-1])

    exits = {other for mote in stranded for other in links_of(mote) if other in in_network} - stranded
    waiting = sorted((cost_to_sink(mote), mote, "") for mote in exits)
    best_hop: dict[str, str] = {}
    while waiting:
        distance, mote, next_hop = heapq.heappop(waiting)
        if mote not in best_hop:
            best_hop[mote] = next_hop
            for other in links_of(mote):
                if other in stranded and other not in best_hop:
                    heapq.heappush(waiting, (distance + cost((other, mote)), other, mote))

    # Only the orphans' packets spread the plan. So a mote off their routes keeps its next hop, which leads onto them.
    new_hops = {mote: next_hop for mote, next_hop in best_hop.items() if mote in stranded}
    orphans = (mote for mote in new_hops if next_hops[mote] == relay)
    on_routes = (mote for orphan in orphans for mote in route_from(orphan, new_hops)[:-1])
    return {mote: new_hops[mote] for mote in on_routes if new_hops[mote] != next_hops[mote]}
