"""The frames that a user could get without a design: each policy's, at the stated and at the largest headroom."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from simulator.errors import FitError, InputError, located
from simulator.estimation.replications import Worker
from simulator.frame_design.scoring import without_graph
from simulator.frames.model import Frame
from simulator.network.build import RoutedTraffic, network_of
from simulator.network.model import Flow
from simulator.network.planning.fitting import placed
from simulator.network.planning.reservations import ByteReservations
from simulator.network.planning.routes import Tree
from simulator.policies import POLICIES, under_policy

PERCENT = Fraction(1, 100)


class Planning(NamedTuple):
    """A task: one policy orders one frame."""

    frame: Frame
    policy: str
    seed: int
    effort: float


def plannings(frame: Frame, seed: int, effort: float) -> Iterator[Planning]:
    """A task for each built-in policy."""
    return (Planning(without_graph(frame), policy, seed, effort) for policy in POLICIES)


def plan_baseline(worker: Worker, task: Planning) -> Frame:
    """The frame that a policy makes, without its graph."""
    frame = replace(task.frame, graph=worker.network.frame.graph)
    return without_graph(under_policy(frame, task.policy, seed=task.seed, effort=task.effort))


def stated_frame(routed: RoutedTraffic) -> tuple[RoutedTraffic, Frame | None]:
    """The traffic on the routes that the design keeps, and the scenario's own frame, or None if that does not fit.

    The routes are those of an imported schedule, if there is one.
    """
    if routed.scenario.spec.frame.schedule is None:
        with suppress(FitError):
            return routed, network_of(routed).frame
        return routed, None
    network = network_of(routed)
    with located(routed.scenario.place("frame", "schedule")):
        return replace(routed, flows=network.flows, trees=_trees(network.frame)), network.frame


def _trees(frame: Frame) -> dict[str, Tree]:
    next_hop: dict[tuple[str, str], str] = {}
    for sender, receiver, destination in frame.routes:
        if next_hop.setdefault((sender, destination), receiver) != receiver:
            raise InputError(
                f'"{sender}" has two next hops towards "{destination}", and a design keeps one route; '
                "remove the transfers to one of them, or remove frame.schedule"
            )
    trees: dict[str, Tree] = {}
    for sender, destination in sorted(next_hop, key=lambda queue: len(frame.path(*queue))):
        trees.setdefault(destination, {})[sender] = next_hop[sender, destination]
    return trees


def largest_headroom(routed: RoutedTraffic, most_transfers: int) -> tuple[Fraction, Frame]:
    """The largest common headroom that fits, in whole percent, and its frame as given.

    The rates stay as they are, also where they came from a ``load``. A saturated source keeps its own headroom, since
    more room would change its throughput. If not even a headroom of 0 fits, this raises a `FitError`.
    """

    def flows_with(percent: int) -> list[Flow]:
        return [
            flow if flow.arrivals == "saturated" else replace(flow, headroom=percent * PERCENT) for flow in routed.flows
        ]

    def frame_with(percent: int) -> Frame | None:
        slot_s = routed.scenario.spec.frame.slot
        reservations = ByteReservations(routed.blank.graph, flows_with(percent), routed.trees, slot_s)
        if sum(reservations.counts(routed.frame_s)) > most_transfers:
            return None
        return placed(reservations.unplaced(routed.blank, routed.frame_s))

    with located(routed.scenario.place("traffic")):
        frame = routed.fitter(flows_with(0)).frame()
    fitting = 0
    too_much = None
    has_rates = any(flow.arrivals != "saturated" and flow.rate_bps for flow in routed.flows)
    while has_rates and (too_much is None or too_much > fitting + 1):
        percent = 2 * fitting + 50 if too_much is None else (fitting + too_much) // 2
        if (roomier := frame_with(percent)) is None:
            too_much = percent
        else:
            fitting = percent
            frame = roomier
    return fitting * PERCENT, frame
