"""Policies, which give each transfer of a frame its slot. Those in `live` order the waiting sends of a running network.

A policy for a frame is a function of a valid frame and a random generator that returns one slot per transfer. Each
built-in one has a module, loaded on first use, and an entry in `registry`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

from simulator.errors import InputError, located, suggest
from simulator.frames.channels import assign_channels
from simulator.frames.check import check_frame, check_slots
from simulator.frames.live import LiveFrame, Ordering
from simulator.frames.model import Frame
from simulator.frames.unbalanced import UnbalancedFrame, balanced
from simulator.policies.live import LIVE_POLICIES
from simulator.policies.own import OwnLivePolicy, check_signature, name_of
from simulator.policies.registry import BUILT_IN, BuiltIn, Subject

if TYPE_CHECKING:
    import numpy as np

__all__ = ["POLICIES", "AnyPolicy", "Policy", "plan", "plan_valid", "under_policy"]

Policy = Callable[[Frame, "np.random.Generator"], Sequence[int] | Frame]

AnyPolicy = Callable[[Any, "np.random.Generator"], Any]
"""A user's function that orders a frame, live sends or a list of costs."""

POLICIES: Mapping[str, Policy] = {name: each for name, each in BUILT_IN.items() if Subject.FRAME in each.subjects}
"""The built-in policies that order a frame."""


def plan(frame: Frame, policy: str | Policy, *, seed: int = 0, effort: float = 1.0) -> Frame:
    """Give a frame's transfers the slots that a policy chooses, and channel offsets on which none interfere.

    Parameters
    ----------
    frame : Frame
        A valid frame. One that has several channels may leave ``channel_of`` empty.
    policy : str or callable
        ``"identity"``, ``"random"``, ``"even"``, ``"tasa"``, ``"chain"``, ``"approx"``, ``"iss"`` or ``"best"``, or
        your own function ``(frame, rng)``. It returns a slot for each transfer, and offsets are then found for it. To
        choose those too, it returns the frame with a new ``slot_of`` and ``channel_of``, which is kept where it works.
    seed : int, default 0
        The same frame, seed and effort give the same result.
    effort : float, default 1
        Scales the search of ``best``, and means nothing to the others. At 0 there is no search.

    Returns
    -------
    Frame
        The same transfers in a frame of the same length, checked. With several channels or in the packet model,
        ``channel_of`` is filled.

    Raises
    ------
    InputError
        If the frame or an argument is invalid, or if your own policy returns slots that do not work.

    Examples
    --------
    >>> import networkx as nx
    >>> from simulator.frames.model import Transfer
    >>> hops = (Transfer("a", "b", "c", 5), Transfer("b", "c", "c", 5))
    >>> def backwards(frame, rng):
    ...     return [frame.slots - 1 - slot for slot in frame.slot_of]
    >>> plan(Frame(nx.path_graph("abc"), hops, slot_of=(0, 1), slots=3), backwards).slot_of
    (2, 1)
    """
    return plan_valid(checked(frame), policy, seed=seed, effort=effort)


def checked(frame: Frame) -> Frame:
    """A caller's frame, checked, and with channel offsets if it has several channels and came without."""
    needs_offsets = isinstance(frame, Frame) and frame.channels > 1 and len(frame.channel_of) == 0
    check_frame(frame, offsets=not needs_offsets)
    return assign_channels(frame) if needs_offsets else frame


def plan_valid(frame: Frame, policy: str | Policy, *, seed: int = 0, effort: float = 1.0) -> Frame:
    """`plan` for a frame that is known to be valid. What the policy returns is still checked."""
    import numpy as np

    if not 0 <= effort < math.inf:
        raise InputError(f"{effort} is not a finite number of at least 0; try 1", place="effort")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"{seed} is negative or no whole number; use 0 or more", place="seed")
    if not callable(policy):
        if policy not in POLICIES:
            raise InputError(f'unknown name "{policy}"; {suggest(str(policy), POLICIES)}', place="policy")
        policy = POLICIES[policy]
    rng = np.random.default_rng(seed)
    name = policy.name if isinstance(policy, BuiltIn) else name_of(policy)
    with located(f'policy "{name}"'):
        if isinstance(policy, BuiltIn):
            planned = policy.place(frame, rng, effort=effort)
        else:
            check_signature(policy, "frame")
            planned = _from_result(frame, policy(frame, rng))
        check_slots(planned)
    if len(planned.channel_of) == 0 and (frame.channels > 1 or frame.packet_bytes is not None):
        return replace(planned, channel_of=(0,) * len(frame.transfers))
    return planned


def under_policy(frame: Frame, policy: str | AnyPolicy, *, seed: int, effort: float) -> Frame:
    """The frame as an engine runs it: planned by ``policy`` or, if it is ordered live, with ``policy`` in charge."""
    if isinstance(frame, UnbalancedFrame):
        planned = plan_valid(balanced(frame), policy, seed=seed, effort=effort)
        return replace(frame, slot_of=planned.slot_of, channel_of=planned.channel_of)
    if not isinstance(frame, LiveFrame):
        return plan_valid(frame, policy, seed=seed, effort=effort)
    if callable(policy):
        return replace(frame, ordering=Ordering(OwnLivePolicy(policy), built_in=None))
    return replace(frame, ordering=Ordering(LIVE_POLICIES[policy], built_in=policy))


def _from_result(frame: Frame, result: Sequence[int] | Frame) -> Frame:
    """The frame that a user's policy asks for."""
    if isinstance(result, Frame):
        if tuple(result.transfers) != tuple(frame.transfers):
            raise InputError("returned a frame with other transfers; change only slot_of and channel_of")
        frame, result = replace(frame, channel_of=_integers(result.channel_of, "channel offset")), result.slot_of
    planned = frame.with_slots(_integers(result, "slot"))
    if frame.channels == 1:
        return planned
    check_slots(planned, offsets=False)
    return assign_channels(planned)


def _integers(result: Sequence[int], what: str) -> tuple[int, ...]:
    """What a policy returned, as plain integers."""
    if isinstance(result, dict | set | str) or not isinstance(result, Iterable) or getattr(result, "ndim", 1) == 0:
        raise InputError(f"returned {type(result).__name__}; return a list with the {what} of each transfer")
    integers = []
    for i, value in enumerate(result):
        try:
            integers.append(operator.index(value))
        except TypeError:
            problem = f"{what} {value!r} is not an integer; return whole numbers"
            raise InputError(problem, place=f"transfers[{i}]") from None
    return tuple(integers)
