"""Deliveries that the topology's file does not state, and warnings where a schedule rests on them."""

from __future__ import annotations

from typing import NamedTuple

from simulator.errors import InputError, listing
from simulator.frames.model import Frame
from simulator.limits import quoted
from simulator.network.links import Link
from simulator.readers.topology.model import Topology
from simulator.scenario import Scenario


class Guesses(NamedTuple):
    """``links`` have no measurement where others have. ``unread`` are ignored numbers, where no link has one."""

    links: frozenset[Link]
    unread: list[str]

    def warnings(self, frame: Frame, lossy_acks: bool) -> list[str]:
        if self.unread:
            return [
                f"Every link is taken as perfect, and the numbers under {listing(map(quoted, self.unread))} in the "
                'topology were ignored. If they tell of losses, add a "delivery" for each link, or in a table give '
                "the columns their roles under columns.topology; if not, say so with topology.delivery: 100%."
            ]
        used = dict.fromkeys(transfer[:2] for transfer in frame.transfers) if self.links else {}
        ways = (way for link in used for way in (link, link[::-1])[: 1 + lossy_acks])
        if not (guessed := [f'"{a}" to "{b}"' for a, b in dict.fromkeys(ways) if (a, b) in self.links]):
            return []
        return [
            f"The routes rest on {listing(guessed, most=4)}, which the topology does not measure. Such a direction "
            "gets the delivery of the way back, or else 100%. If nothing was heard there, list it with a delivery of 0."
        ]


def guesses(scenario: Scenario, topology: Topology) -> Guesses:
    """Before the links' deliveries are filled in. What the scenario itself states is no guess.

    Raise `InputError` if the links would count as perfect although a column of the file could give their deliveries.
    """
    spec, graph = scenario.spec.topology, topology.graph
    if spec.file is None or "delivery" in spec.ignore:
        return Guesses(frozenset(), [])
    unstated = [(a, b) for a, b, link in graph.edges(data=True) if "delivery" not in link]
    has_default, has_none = scenario.states("topology", "delivery"), len(unstated) == graph.number_of_edges()
    if topology.question and not has_default:
        raise InputError(topology.question, place=scenario.place("topology", "file"))
    links = topology.assumed | {way for link in unstated for way in (link, link[::-1]) if not (has_default or has_none)}
    stated = {frozenset((each.source, each.target)) for each in spec.overrides if each.delivery is not None}
    unread = topology.unread if has_none and not has_default else []
    return Guesses(frozenset(link for link in links if frozenset(link) not in stated), unread)
