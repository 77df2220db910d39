"""What the topology and demand readers return."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from simulator.errors import InputError
from simulator.limits import without_controls

if TYPE_CHECKING:
    import networkx as nx

    from simulator.readers.traces.connectivity import Connectivity

Position = tuple[float, float]
Point = tuple[float, float, float]
"""A position and a height."""


class Demand(NamedTuple):
    """Traffic between two nodes. ``value`` compares demands; ``rate_bps`` is known only if the file has a unit."""

    source: str
    destination: str
    value: float
    rate_bps: float | None = None


class Radios(NamedTuple):
    """What a file says of its motes: the ``channels`` that its links hold for, and the ``emulated`` hardware."""

    channels: tuple[int, ...] = ()
    emulated: str = ""
    are_motes: bool = False


@dataclass
class Topology:
    """A simple undirected graph in file order, and what else its file said.

    Attributes
    ----------
    name, format : str
        The file's name without its extension, and the format that its content has.
    graph : networkx.Graph
        Nodes may have ``pos`` and a height ``z``. Links may have ``rate_bps``, ``length`` and ``delivery``, which is
        that of the worse direction, from 0 to 1. Where the directions differ, ``delivery_from`` has each by sender.
    geographic : bool
        Whether positions are (longitude, latitude), with lengths and heights in km.
    gateways : list of str
        The nodes that the file marks as gateways.
    demands : list of Demand
        The traffic matrix that came with the file, if any.
    notes : list of str
        What was merged, renamed, assumed or ignored.
    connectivity : Connectivity or None
        Of a K7 trace, each link's delivery over time on each channel.
    interfering : list of (str, str)
        Pairs of nodes that have no link, yet disturb each other's reception, as in Cooja's interference range.
    radio : Radios
        Of a K7 trace or a Cooja simulation, its radio channels and the hardware that it emulates.
    warnings : list of str
        What to distrust in the file.
    unread : list of str
        The links' columns or attributes that hold numbers and were ignored.
    assumed : set of (str, str)
        Senders and receivers that were given the other direction's delivery, in a file that lists both of others.
    by_channel : dict
        Of a table with a row for each radio channel: by sender and receiver, the delivery on each channel.
    question : str or None
        If no delivery is read and a column could give one, what the user must answer before the links count as perfect.
    """

    name: str
    format: str
    graph: nx.Graph[str]
    geographic: bool = False
    gateways: list[str] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    connectivity: Connectivity | None = field(default=None, repr=False)
    interfering: list[tuple[str, str]] = field(default_factory=list, repr=False)
    radio: Radios = field(default=Radios(), repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    unread: list[str] = field(default_factory=list, repr=False)
    assumed: set[tuple[str, str]] = field(default_factory=set, repr=False)
    by_channel: dict[tuple[str, str], dict[int, float]] = field(default_factory=dict, repr=False)
    question: str | None = field(default=None, repr=False)


def find_node(graph: nx.Graph[str], name: str) -> str | None:
    """The node that another file means by ``name``, which may have blanks around it or be a router's other address."""
    if name in graph:
        return name
    found: str = graph.graph.get("aliases", {}).get(name, without_controls(name).strip())
    return next((spelling for spelling in (found, *spellings(found)) if spelling in graph), None)


def tuple_name(parts: Iterable[object]) -> str:
    """The name by which a scenario means a node that is a tuple. It has no quotes, which a scenario does not keep.

    >>> tuple_name((0, 0)), tuple_name(("roof", (1, 2)))
    ('(0, 0)', '(roof, (1, 2))')
    """
    return f"({', '.join(tuple_name(part) if isinstance(part, tuple) else str(part) for part in parts)})"


def spellings(name: str) -> tuple[str, str]:
    """The two ways in which Unicode stores the same accented letters."""
    return unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)


class RangeNeeded(InputError):
    """A table of positions has no links until it is given a radio range."""

    def __init__(self, message: str, suggested_range: float = 0.0, *, place: str | None = None) -> None:
        super().__init__(message, place=place)
        self.suggested_range = suggested_range  # a round one that connects the nodes
