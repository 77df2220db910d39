"""A frame: the transfers that repeat, and the slot of each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from simulator.errors import InputError, suggest
from simulator.limits import quoted

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    from numpy.typing import NDArray

Interference = Literal["node", "two_hop"]


class Transfer(NamedTuple):
    """Room for ``size_bytes`` bound for ``destination`` to cross one link in one slot.

    In the packet model a transfer is a cell, which carries one packet.

    Parameters
    ----------
    sender, receiver : str
        The ends of the link.
    destination : str
        The node at which the bytes leave the network. A cell on a link that serves several has ``""``.
    size_bytes : int
        The most that it carries. For a cell, the frame's ``packet_bytes``.

    Examples
    --------
    >>> sender, receiver, destination, size_bytes = Transfer("mote", "relay", "sink", 100)
    >>> receiver, size_bytes
    ('relay', 100)
    """

    sender: str
    receiver: str
    destination: str
    size_bytes: int


class Hop(NamedTuple):
    """One step of a route: ``sender`` hands what it has for ``destination`` to ``receiver``."""

    sender: str
    receiver: str
    destination: str


@dataclass(frozen=True, eq=False)
class Frame:
    """A schedule that repeats, which TSCH calls a slotframe: the transfers, and the slot and channel offset of each.

    Making a frame checks its settings. `plan`, `planned_peaks` and `lower_bounds` check its transfers and slots too.

    Parameters
    ----------
    graph : networkx.Graph
        The nodes, named by strings, and their links.
    transfers : tuple of Transfer
        What is sent in each frame. A relay must send at least what it receives, and routes must have no loops.
    slot_of : tuple of int
        The slot of each transfer, counted from 0. A node takes part in at most one transfer a slot.
    slots : int
        The length of the frame.
    interference : {"node", "two_hop"}, default "node"
        Under ``two_hop`` a receiver may also have no other sender among its neighbours on its channel offset.
    channels : int, default 1
        The number of channel offsets.
    channel_of : tuple of int, optional
        The channel offset of each transfer, counted from 0. If it is empty, all are 0.
    reserved : tuple of int, optional
        Slots that stay empty, for beacons and shared cells.
    packet_bytes : int, optional
        The size of a packet. Giving it selects the packet model, in which each transfer is a cell.
    loads : mapping, optional
        The packet model's routes: for each ``(sender, receiver, destination)``, the mean packets a frame, without
        retries. A node has one next hop for each destination. A route that no flow takes has a load of 0.

    Raises
    ------
    InputError
        If ``interference`` is unknown, or ``channels`` or ``packet_bytes`` is not a positive integer.

    Examples
    --------
    >>> import networkx as nx
    >>> hops = (Transfer("a", "b", "c", 100), Transfer("b", "c", "c", 100))
    >>> frame = Frame(nx.path_graph("abc"), hops, slot_of=(2, 1), slots=4, reserved=(0,))
    >>> [(slot, transfer.sender) for slot, transfer in frame.in_order()]
    [(1, 'b'), (2, 'a')]
    >>> frame.usable_slots()
    [1, 2, 3]
    """

    graph: nx.Graph[str]
    transfers: tuple[Transfer, ...]
    slot_of: tuple[int, ...]
    slots: int
    interference: Interference = "node"
    channels: int = 1
    channel_of: tuple[int, ...] = ()
    reserved: tuple[int, ...] = ()
    packet_bytes: int | None = None
    loads: Mapping[Hop, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.interference not in get_args(Interference):
            remedy = suggest(str(self.interference), get_args(Interference))
            raise InputError(f"unknown model {quoted(self.interference)}; {remedy}", place="interference")
        for name in ("channels",) if self.packet_bytes is None else ("channels", "packet_bytes"):
            value = getattr(self, name)
            if not isinstance(value, Integral) or value < 1:
                raise InputError(f"{value!r} is not allowed; give a whole number of at least 1", place=name)

    @cached_property
    def routes(self) -> tuple[Hop, ...]:
        """The routing table of either model: each ``(sender, receiver, destination)`` once, with or without traffic."""
        return tuple(map(Hop._make, dict.fromkeys(step[:3] for step in self.loads or self.transfers)))

    @cached_property
    def _next_hop(self) -> dict[tuple[str, str], str]:
        return {(hop.sender, hop.destination): hop.receiver for hop in self.routes}

    def path(self, source: str, destination: str) -> list[tuple[str, str]]:
        """The links of a route that the frame has. Where the byte model splits a route, one of its ways.

        Parameters
        ----------
        source, destination : str
            Its ends.

        Returns
        -------
        list of (str, str)
            Each sender and receiver, from the source on.
        """
        links = []
        while source != destination:
            links.append((source, source := self._next_hop[source, destination]))
        return links

    def with_slots(self, slot_of: Iterable[int]) -> Frame:
        """The same transfers in other slots, on the same channel offsets. The result is not checked.

        Parameters
        ----------
        slot_of : iterable of int
            The new slot of each transfer.

        Returns
        -------
        Frame
        """
        return replace(self, slot_of=tuple(slot_of))

    def in_order(self) -> list[tuple[int, Transfer]]:
        """The transfers as they take place.

        Returns
        -------
        list of (int, Transfer)
            Every slot and transfer, earliest first.
        """
        return [(self.slot_of[i], self.transfers[i]) for i in transfer_order(self).tolist()]

    def usable_slots(self) -> Sequence[int]:
        """The slots in which a policy may put transfers.

        Returns
        -------
        sequence of int
            Those that are not reserved, in order.
        """
        reserved = set(self.reserved)
        return [slot for slot in range(self.slots) if slot not in reserved] if reserved else range(self.slots)


def transfer_order(frame: Frame) -> NDArray[np.intp]:
    """The indices of the transfers by slot, and within a slot by their nodes' names."""
    import numpy as np

    by_name = np.array(sorted(range(len(frame.transfers)), key=frame.transfers.__getitem__), np.intp)
    return by_name[np.array(frame.slot_of)[by_name].argsort(kind="stable")]
