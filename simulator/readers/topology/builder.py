"""The rules that every topology format shares: names, parallel links, directions and lengths."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TYPE_CHECKING

import networkx as nx

from simulator.errors import InputError
from simulator.limits import (
    MAX_FLOWS,
    MAX_LINKS,
    MAX_NAME_CHARACTERS,
    MAX_NODES,
    check_limit,
    quoted,
    without_controls,
)
from simulator.readers.text.columns import is_number
from simulator.readers.text.notes import Notes
from simulator.readers.topology.links import (
    Link,
    Repeats,
    deliveries_by_channel,
    folded,
    merge_links,
    without_idle_counts,
)
from simulator.readers.topology.model import Demand, Position, Radios, Topology, spellings
from simulator.units import split_quantity

if TYPE_CHECKING:
    from simulator.readers.traces.connectivity import Connectivity

EARTH_RADIUS_KM = 6371.0
_SAMPLES_A_FOLD = 128  # well above the entries that are left of a link with 16 channels in each direction
_NO_LOSSES = re.compile(
    r"speed|rate|capacity|bandw|time|date|delay|latency|width|colou?r|label|pos|index|id$|^$|^unnamed"
)


def on_globe(position: Position) -> bool:
    """Whether a position can be a longitude and a latitude."""
    return abs(position[0]) <= 180 and abs(position[1]) <= 90


def great_circle_km(a: Position, b: Position) -> float:
    """The distance between two (longitude, latitude) positions."""
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    half = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, half)))


class DemandList:
    """Demands in file order, with repeats of a pair added up and those that carry nothing left out."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._demands: dict[tuple[str, str], Demand] = {}
        self._have_unit: bool | None = None

    def add(self, source: str, destination: str, value: float, rate_bps: float | None = None) -> None:
        """Add one demand. Errors have no place."""
        pair = f"{source} to {destination}"
        if value < 0:
            raise InputError(f"the demand {quoted(pair)} is {value:g}; give 0 or more")
        if value == 0:
            self._notes.count("demands of 0 ignored", pair)
        elif source == destination:
            self._notes.count("demands from a node to itself ignored", source)
        else:
            if self._have_unit is (rate_bps is None):
                raise InputError(f"only some demands up to {quoted(pair)} have a unit; give all or none of them one")
            self._have_unit = rate_bps is not None
            if earlier := self._demands.get((source, destination)):
                self._notes.count("repeated demands added up", pair)
                value += earlier.value
                rate_bps = rate_bps and earlier.rate_bps and rate_bps + earlier.rate_bps
            self._demands[source, destination] = Demand(source, destination, value, rate_bps)
            check_limit(len(self._demands), MAX_FLOWS, "demands")

    def finish(self) -> list[Demand]:
        """The demands so far."""
        return list(self._demands.values())


class TopologyBuilder:
    """Collects nodes and links, and merges them into a `Topology`. Errors have no place.

    Links repeated in one direction are parallel, and their rates add up, unless ``repeats`` calls them samples. If
    ``directed``, ``a, b`` and ``b, a`` are the two directions of one link. If not, they are parallel too, unless every
    link of the topology is listed both ways. What ``ignore`` names, ``rate`` or ``delivery``, is left out.

    >>> builder = TopologyBuilder("example", "links")
    >>> for a, b in ("ab", "ba", "bc", "bc"):
    ...     builder.add_link(a, b, rate_bps=5)
    >>> list(builder.build().graph.edges(data="rate_bps"))
    [('a', 'b', 5.0), ('b', 'c', 10.0)]
    """

    def __init__(
        self,
        name: str,
        format: str = "",
        *,
        directed: bool = True,
        geographic: bool = False,
        ignore: Collection[str] = (),
    ) -> None:
        self.name = name
        self.format = format
        self.directed = directed
        self.geographic = geographic
        self.ignore = ignore
        self.repeats: Repeats = "parallel"
        self.notes = Notes()
        self.demands = DemandList(self.notes)
        self.aliases: dict[str, str] = {}
        self.connectivity: Connectivity | None = None
        self.interfering: list[tuple[str, str]] = []
        self.radio = Radios()
        self.warnings: list[str] = []
        self.unread: dict[str, None] = {}
        self.question: str | None = None
        self.range_used = False
        self._has_channels = False
        self._positions: dict[str, Position | None] = {}
        self._heights: dict[str, float] = {}
        self._gateways: dict[str, None] = {}
        self._links: dict[tuple[str, str], list[Link]] = {}

    def __contains__(self, name: str) -> bool:
        return without_controls(name) in self._positions

    @property
    def node_count(self) -> int:
        """The nodes so far."""
        return len(self._positions)

    def reading_rate(self) -> AbstractContextManager[None]:
        """Pass over a faulty rate if rates are ignored. Sound ones still weigh the deliveries of parallel links."""
        return suppress(InputError) if "rate" in self.ignore else nullcontext()

    def add_node(
        self, name: str, pos: Position | None = None, *, height: float | None = None, gateway: bool = False
    ) -> str:
        """Add a node, or add to what is known of it. Returns its name in the graph.

        ``height`` is in the unit of lengths: that of the position, or km if the position is in degrees.
        """
        if name not in self._positions:
            check_limit(len(name), MAX_NAME_CHARACTERS, "characters in a node's name", "look for a missing quote")
            typed, name = name, without_controls(name)
            if not name.strip():
                raise InputError("a node's name is empty; give it one")
            if name != typed and name not in self._positions:
                self.notes.count("names whose control characters became spaces", typed)
            self._positions.setdefault(name, None)
            check_limit(len(self._positions), MAX_NODES, "nodes")
        if pos is not None:
            self._positions[name] = pos
        if height is not None:
            self._heights[name] = height
        if gateway:
            self._gateways[name] = None
        return name

    def add_link(
        self,
        a: str,
        b: str,
        rate_bps: float | None = None,
        delivery: float | None = None,
        length: float | None = None,
        *,
        delivery_back: float | None = None,
        directed: bool | None = None,
        packets: float | None = None,
        channel: int | None = None,
    ) -> None:
        """Add a link, and its ends if they are new. A rate of 0 means that none is stated.

        ``delivery_back`` is from ``b`` to ``a``, for an entry that measures both directions. ``directed`` overrides
        the builder's for this entry. The delivery may have been measured on so many ``packets``, and on one radio
        ``channel``.
        """
        if rate_bps is not None or delivery is not None or length is not None:
            _check_link(a, b, rate_bps, length, delivery, delivery_back)
        if a not in self._positions or b not in self._positions:
            a, b = self._end(a), self._end(b)
        if a == b:
            self.notes.count("self-loops ignored", a)
            return
        if rate_bps == 0:
            self.notes.count("rates of 0 read as not stated", f"{a} - {b}")
        rate_bps = float(rate_bps) if rate_bps else None
        if delivery is None or "delivery" in self.ignore:
            delivery = delivery_back = None
        else:
            delivery = float(delivery)
        if directed is self.directed:
            directed = None
        if delivery_back is not None:
            directed = False
        link = Link(a, rate_bps, delivery, length, delivery_back, directed, packets, channel)
        self._has_channels |= channel is not None
        if listed := self._links.get((b, a)) or self._links.get((a, b)):
            listed.append(link)
            if self.repeats == "samples" and len(listed) % _SAMPLES_A_FOLD == 0:
                listed[:] = folded(listed, a, b)
        else:
            self._links[a, b] = [link]
            check_limit(len(self._links), MAX_LINKS, "links")

    def _end(self, name: str) -> str:
        """A link's end. An accent may be stored with its letter or, as macOS does, after it."""
        if name not in self._positions and not name.isascii():
            name = next((spelling for spelling in spellings(name) if spelling in self._positions), name)
        return self.add_node(name)

    def add_measured_links(self, deliveries: Mapping[tuple[str, str], float]) -> None:
        """Add links from their deliveries by sender and receiver. A direction that is missing delivers nothing."""
        added = set()
        for (a, b), forth in deliveries.items():
            back = deliveries.get((b, a), 0.0)
            if (b, a) in added or not (forth or back):
                continue
            if not (forth and back):
                self.notes.count("links heard in one direction only, which interfere but carry nothing", f"{a} - {b}")
            self.add_link(a, b, delivery=forth, delivery_back=back)
            added.add((a, b))

    def forget_lengths(self) -> None:
        """Let the positions give the lengths of the links added so far."""
        for links in self._links.values():
            links[:] = [link._replace(length=None) for link in links]
        self.notes.say("link lengths are computed from the positions")

    def build(self) -> Topology:
        """The topology. It has at least one node, and may be disconnected."""
        if not self._positions:
            raise InputError("there are no nodes; list at least one link")
        positions = self._checked_positions()
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from((name, {"pos": positions[name]} if name in positions else {}) for name in self._positions)
        nx.set_node_attributes(graph, self._heights if any(self._heights.values()) else {}, "z")
        if aliases := {alias: name for alias, name in self.aliases.items() if alias not in graph}:
            graph.graph["aliases"] = aliases
        directed = self.directed or self._mirrored()
        unrated = []
        for (a, b), links in self._links.items():
            values = merge_links(a, b, links, directed, self.repeats, self.notes)
            if "rate" in self.ignore:
                values.pop("rate_bps", None)
            if "length" not in values and a in positions and b in positions:
                values["length"] = self._distance(a, b, positions)
            if "rate_bps" not in values:
                unrated.append((a, b))
            graph.add_edge(a, b, **values)
        for a, b in unrated if len(unrated) < len(self._links) else ():
            self.notes.count("links that state no rate", f"{a} - {b}")
        self._note_lookalikes()
        return Topology(
            without_controls(self.name),
            self.format,
            graph,
            self.geographic and bool(positions),
            list(self._gateways),
            self.demands.finish(),
            self.notes.lines(),
            self.connectivity,
            self.interfering,
            self.radio,
            self.warnings,
            list(self.unread),
            self._assumed(),
            self._by_channel(),
            self.question,
        )

    def note_unread(self, title: str, value: str) -> None:
        """Of a column or an attribute of the links that is ignored. Numbers in it might tell of losses."""
        if title not in self.unread and is_number(split_quantity(value)[0]) and not _NO_LOSSES.search(title.lower()):
            self.unread[title] = None

    def _by_channel(self) -> dict[tuple[str, str], dict[int, float]]:
        """Each direction's delivery on each channel, if some direction was measured on several.

        A table that gives each link one channel says where the link works, and is no survey of the channels.
        """
        ways: dict[tuple[str, str], dict[int, float]] = {}
        for (a, b), links in self._links.items() if self._has_channels else ():
            ways |= deliveries_by_channel(a, b, links)
        return ways if any(len(channels) > 1 for channels in ways.values()) else {}

    def _assumed(self) -> set[tuple[str, str]]:
        one_way, is_any_both_ways = set(), False
        for (a, b), listed in self._links.items():
            links = without_idle_counts(listed) if len(listed) > 1 else listed
            if len(starts := {link.start for link in links if link.delivery is not None}) == 2:
                is_any_both_ways = True
            elif starts and all(link.delivery_back is None and link.directed is not False for link in links):
                one_way.add((b, a) if a in starts else (a, b))
        return one_way if is_any_both_ways else set()

    def _mirrored(self) -> bool:
        """Whether every link is listed as often one way as the other, in a file that has no word on directions."""
        return len(self._links) > 1 and all(
            2 * sum(link.start == a for link in links) == len(links) and all(link.directed is None for link in links)
            for (a, _), links in self._links.items()
        )

    def _distance(self, a: str, b: str, positions: dict[str, Position]) -> float:
        level = (great_circle_km if self.geographic else math.dist)(positions[a], positions[b])
        if a in self._heights and b in self._heights:
            return math.hypot(level, self._heights[a] - self._heights[b])
        return level

    def _note_lookalikes(self) -> None:
        seen = set()
        for name in self._positions:
            plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
            if plain in seen:
                self.notes.count("nodes kept apart that differ from another only in case, spacing or encoding", name)
            seen.add(plain)

    def _checked_positions(self) -> dict[str, Position]:
        positions = {name: pos for name, pos in self._positions.items() if pos is not None}
        strays = [name for name, pos in positions.items() if self.geographic and not on_globe(pos)]
        # A few strays are slips of the pen; many mean that drawing coordinates were saved as degrees.
        if 4 * len(strays) > len(positions):
            self.geographic = False
            self.notes.say("the positions cannot be longitudes and latitudes, so they are read as x and y")
        else:
            for name in strays:
                del positions[name]
                self.notes.count("positions off the globe ignored", name)
        for name in self._positions if positions else ():
            if name not in positions:
                self.notes.count("nodes without a position", name)
        return positions


def _check_link(a: str, b: str, rate_bps: float | None, length: float | None, *deliveries: float | None) -> None:
    for what, value in (("rate", rate_bps), ("length", length)):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"the link {quoted(f'{a} - {b}')} has a {what} of {value}; give 0 or more")
    for delivery in deliveries:
        if delivery is not None and not 0 <= delivery <= 1:
            raise InputError(f"the link {quoted(f'{a} - {b}')} has a delivery of {float(delivery):g}; give 0 to 100%")
