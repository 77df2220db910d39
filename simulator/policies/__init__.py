"""Policies, which give each transfer of a frame its slot.

A policy is a function of a valid frame and a random generator that returns one slot per transfer. The planning
policies import their compiled kernels on first use, so that the two baselines start without numba.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from simulator.errors import InputError, located, suggest
from simulator.frames.check import check_frame, check_slots
from simulator.frames.model import Frame

__all__ = ["POLICIES", "Policy", "plan"]

Policy = Callable[[Frame, np.random.Generator], Sequence[int]]


def identity(frame: Frame, rng: np.random.Generator) -> Sequence[int]:
    """The order as given."""
    return frame.slot_of


def random(frame: Frame, rng: np.random.Generator) -> Sequence[int]:
    """The given slots, empty ones included, in a uniformly random order."""
    used = sorted(set(frame.slot_of))
    moved = dict(zip(used, rng.choice(frame.slots, len(used), replace=False).tolist(), strict=True))
    return [moved[slot] for slot in frame.slot_of]


def approx(frame: Frame, rng: np.random.Generator) -> Sequence[int]:
    """For now, one shuffle."""
    return random(frame, rng)


def iss(frame: Frame, rng: np.random.Generator) -> Sequence[int]:
    """For now, one shuffle."""
    return random(frame, rng)


def best(frame: Frame, rng: np.random.Generator, effort: float = 1.0) -> Sequence[int]:
    """For now, one shuffle."""
    return random(frame, rng)


POLICIES: dict[str, Policy] = {"identity": identity, "random": random, "approx": approx, "iss": iss, "best": best}


def plan(frame: Frame, policy: str | Policy, *, seed: int = 0, effort: float = 1.0) -> Frame:
    """The frame's transfers in the slots that ``policy`` gives them, checked.

    ``policy`` is a name in `POLICIES` or a function of your own. ``effort`` scales the search of ``best`` and means
    nothing to the others. The same frame, seed and effort give the same result.

    >>> import networkx as nx
    >>> from simulator.frames.model import Transfer
    >>> hops = (Transfer("a", "b", "c", 5), Transfer("b", "c", "c", 5))
    >>> def backwards(frame, rng):
    ...     return [frame.slots - 1 - slot for slot in frame.slot_of]
    >>> plan(Frame(nx.path_graph("abc"), hops, slot_of=(0, 1), slots=3), backwards).slot_of
    (2, 1)
    """
    if not 0 <= effort < math.inf:
        raise InputError(f"effort: {effort} is not a finite number of at least 0; try 1")
    if seed < 0:
        raise InputError(f"seed: {seed} is negative; use 0 or more")
    if isinstance(policy, str):
        if policy not in POLICIES:
            raise InputError(f'policy: unknown name "{policy}"; {suggest(policy, POLICIES)}')
        name, policy = policy, POLICIES[policy]
    else:
        name = getattr(policy, "__name__", type(policy).__name__)
    if policy is best:
        policy = partial(best, effort=effort)
    check_frame(frame)
    with located(f'policy "{name}"'):
        planned = frame.with_slots(_as_slots(policy(frame, np.random.default_rng(seed))))
        check_slots(planned)
    return planned


def _as_slots(result: Sequence[int]) -> list[int]:
    """What a policy returned, as plain integers."""
    if isinstance(result, dict | set | str) or not np.iterable(result):
        raise InputError(f"returned {type(result).__name__}; return a list with the slot of each transfer")
    slots = []
    for i, slot in enumerate(result):
        try:
            slots.append(operator.index(slot))
        except TypeError:
            raise InputError(f"transfers[{i}]: slot {slot!r} is not an integer; return whole numbers") from None
    return slots
