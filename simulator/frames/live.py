"""Live ordering, in which a policy reorders the waiting sends in every slot and no frame repeats."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from simulator.frames.model import Frame

if TYPE_CHECKING:
    import numpy as np


class WaitingSend(NamedTuple):
    """What one queue offers to its next hop in this slot, under live ordering.

    A send is a negative cost at its sender, and a positive cost at its receiver unless the receiver is the destination.
    The levels are those that the scheduler knows, so they leave out the messages that are younger than ``frame.lag``.

    Parameters
    ----------
    sender, receiver : str
        The ends of the link.
    destination : str
        The node at which the bytes leave the network. The sender has one queue for each destination.
    size_bytes : int
        The bytes that the send would carry: the whole queue, up to ``link_bytes``.
    link_bytes : int
        The most that the link carries in a slot.
    age_slots : float
        The time since the message at the front of the queue was created. Where both a relayed message and one of the
        sender's own are waiting, it is the age of the older one.
    queue_bytes : int
        The bytes in the sender's queue for this destination, relayed and its own.
    sender_memory_bytes : int
        All that the sender holds, for every destination.
    receiver_queue_bytes : int
        The bytes in the receiver's queue for this destination. This field and those below it are 0 if the receiver is
        the destination, where bytes leave at once.
    receiver_relayed_bytes : int
        The part of the receiver's queue that came from other nodes.
    receiver_memory_bytes : int
        All that the receiver holds, for every destination.
    threshold_bytes : int
        The threshold L of the receiver's queue: the largest transfer that a link can carry into it or out of it.

    Examples
    --------
    >>> send = WaitingSend("a", "relay", "sink", 900, 1500, 2.5, 900, 900, 400, 400, 400, 1500)
    >>> send.is_relayed, send.receiver_memory_bytes + send.size_bytes
    (True, 1300)
    """

    sender: str
    receiver: str
    destination: str
    size_bytes: int
    link_bytes: int
    age_slots: float
    queue_bytes: int
    sender_memory_bytes: int
    receiver_queue_bytes: int
    receiver_relayed_bytes: int
    receiver_memory_bytes: int
    threshold_bytes: int

    @property
    def is_relayed(self) -> bool:
        """Whether the receiver has to hold the bytes, because it is not their destination."""
        return self.receiver != self.destination


LivePolicy = Callable[[list[WaitingSend], "np.random.Generator"], Iterable[WaitingSend]]
"""A function from the waiting sends and a random generator to the sends that it wants served, in their order."""


class Ordering(NamedTuple):
    """A live policy as the engines take it."""

    policy: LivePolicy
    built_in: str | None  # the name under which the compiled engine has it; None for a user's own policy

    @property
    def is_random(self) -> bool:
        """Whether the order may depend on the seed. Nothing is known of a user's own policy, so it may."""
        return self.built_in in (None, "random")


class Demand(NamedTuple):
    """What one queue asks of its link in a frame, on average."""

    needed_bytes: float  # retries included
    room_bytes: float  # what the queue could send if it had its share of the slots that its rivals leave free


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveFrame(Frame):
    """The slots and rules of a frame, with transfers that are chosen anew in every slot.

    ``transfers`` has one entry for each queue, which is the largest send that the queue can offer. ``slot_of`` only
    numbers those entries. ``demands`` follows the same order. ``ordering`` is None until a policy has been chosen.
    """

    lag_slots: float
    demands: tuple[Demand, ...]
    busy_transfers: float  # about so many sends are granted in a frame
    ordering: Ordering | None = None
