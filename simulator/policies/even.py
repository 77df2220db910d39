"""The policy ``even``."""

import numpy as np

from simulator.arrays import Floats, Ints, full, grouped
from simulator.frames.model import Frame
from simulator.policies.kernels.nearest import place_nearest
from simulator.policies.kernels.problem import (
    Placement,
    Problem,
    given_placement,
    placed_frame,
    planning_slots,
    problem_of,
)
from simulator.policies.kernels.spacing import SLOTS_PER_TRANSFER, links_of, ranks, respace

GOLDEN_RATIO = (1 + 5**0.5) / 2
TOLERATED_DRIFT = 2  # transfers; scattering whole slots seldom does better


def place(frame: Frame, rng: np.random.Generator) -> Frame:
    """Each link's transfers spaced evenly over the frame, from a random start. It fits whenever the given frame does.

    It looks at no queue: this is what an engineer would do without a planner. A heuristic.
    """
    if not frame.transfers:
        return frame
    slots = planning_slots(frame, SLOTS_PER_TRANSFER)
    problem = problem_of(frame, len(slots), queues=False)
    return placed_frame(frame, slots, _place_evenly(problem, given_placement(frame), slots, frame.slots, rng))


def _place_evenly(problem: Problem, given: Placement, time: Ints, period: int, rng: np.random.Generator) -> Placement:
    """Each transfer near its evenly spaced slot. If that fails or bunches a link, the given slots, scattered."""
    link = links_of(problem)
    nearest = _near_ideal(problem, link, time, period, rng)
    found = [respace(problem, nearest, time, period)] if nearest else []
    if not found or _drift(link, time[found[0].slot_of] / period) > TOLERATED_DRIFT:
        found.append(respace(problem, _scattered(problem, given), time, period))
    return min(found, key=lambda placement: _drift(link, time[placement.slot_of] / period))


def _drift(link: Ints, phase: Floats) -> float:
    """By how many transfers a link can run ahead of a steady pace, at worst. ``phase`` is a share of the frame."""
    lead = ranks(link, phase) - phase * np.bincount(link)[link]
    start, members = grouped(link, link.max() + 1)
    return float(
        (np.maximum.reduceat(lead[members], start[:-1]) - np.minimum.reduceat(lead[members], start[:-1])).max()
    )


def _near_ideal(problem: Problem, link: Ints, time: Ints, period: int, rng: np.random.Generator) -> Placement | None:
    """Place the busiest nodes' transfers first. A link's destinations take turns, each evenly too."""
    count = np.bincount(link)[link]
    turn = ranks(link, (ranks(problem.stream) + 0.5) / np.bincount(problem.stream)[problem.stream])
    ideal = np.searchsorted(time, (turn + rng.random(link.max() + 1)[link]) * period / count, side="right") - 1

    load, ends = np.bincount(problem.node), problem.node.reshape(-1, 2)
    hub = np.where(load[ends[:, 0]] > load[ends[:, 1]], ends[:, 0], ends[:, 1])
    order = np.lexsort((-count, ideal, hub, -load[hub]))
    wanted = full(len(link))
    wanted[order] = _one_at_a_time(ideal[order], hub[order], problem.slots)
    return place_nearest(problem, order, wanted, 1 + problem.slots // (2 * count), rng)


def _one_at_a_time(ideal: Ints, hub: Ints, slots: int) -> Ints:
    """Delay transfers, sorted by hub and ideal slot, until no two of a hub want one slot.

    A hub that is busy in every slot then serves its links in turn, instead of leaving the last one whatever remains.
    """
    run = np.cumsum(np.diff(hub, prepend=hub[0]) != 0)
    start, _ = grouped(run, run[-1] + 1)
    place = np.arange(len(hub)) - start[run]
    apart = 4 * slots * run  # keeps each hub's running maximum from reaching the next hub
    lead = np.maximum.accumulate(ideal - place + apart) - apart
    wrapped = lead[start[1:] - 1] + np.diff(start) - slots  # what the end of the frame pushes into its start
    result: Ints = (place + np.maximum(lead, wrapped[run])) % slots
    return result


def _scattered(problem: Problem, given: Placement) -> Placement:
    """Whole slots in steps of the golden ratio, which spreads any run of them, such as first-fit's, nearly evenly."""
    used = int(given.slot_of.max()) + 1
    rank = np.argsort(np.argsort(np.arange(used) * GOLDEN_RATIO % 1))
    return given._replace(slot_of=rank[given.slot_of] * problem.slots // used)
