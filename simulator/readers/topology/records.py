"""Nodes and links with free-form attributes, as GML, GraphML, GEXF, DOT, Pajek, JSON and networkx have them."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from simulator.errors import InputError, listing, located
from simulator.limits import quoted, without_controls
from simulator.readers.text.columns import header_key, is_fraction, is_number
from simulator.readers.topology.builder import TopologyBuilder, great_circle_km, on_globe
from simulator.readers.topology.deliveries import (
    ACKNOWLEDGED,
    DELIVERIES,
    LOST,
    RECEIVED,
    SENT,
    check_etx_scale,
    from_counts,
    from_etx,
)
from simulator.readers.topology.model import Position
from simulator.readers.topology.naming import node_names
from simulator.units import is_unit, parse_float, parse_rate, parse_share, split_quantity

Attributes = dict[str, str]
"""Values as text, under keys in lower case."""

ALTITUDES = ("altitude", "alt", "elevation")

_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
_PLANE = (("x", "y"),)
_LABELS = ("label", "name")
_GATEWAYS = ("gateway", "is_gateway")
_RATES_IN_BPS = ("rate_bps", "linkspeedraw")
_RATES_WITH_UNIT = ("rate", "bandwidth", "capacity", "speed")
_LENGTHS = ("length", "dist", "distance")
_BACK = "delivery_back"
_DEGREE_KEYS = {key for pair in _DEGREES for key in pair}
_NODE_KEYS = {"id", *_LABELS, *_GATEWAYS, *_DEGREE_KEYS, *ALTITUDES, *"xyz"}
_LINK_KEYS = {"id", "key", "source", "target", "etx", _BACK, *DELIVERIES, *_RATES_IN_BPS, *_RATES_WITH_UNIT, *_LENGTHS}
_LINK_KEYS |= {"ecmp_fwd", "ecmp_bwd"}  # TopoHub's own statistics, which say nothing about the link itself
_UNSTATED = {"", "nan", "none", "null", "na"}
_MAX_DEFAULTS = 100


class NodeRecord(NamedTuple):
    """A node as its file has it. Links refer to it by ``id``. A ``name`` is taken as it is, before any label."""

    place: str
    id: str
    attributes: Attributes
    name: str | None = None


class LinkRecord(NamedTuple):
    """A link as its file has it. ``directed`` is None unless the link itself says."""

    place: str
    source: str
    target: str
    attributes: Attributes
    directed: bool | None = None


def check_defaults(defaults: Attributes) -> None:
    """Refuse many attributes that hold for many nodes or links: each gets a copy, so reading would be quadratic."""
    if len(defaults) > _MAX_DEFAULTS:
        raise InputError(f"more than {_MAX_DEFAULTS} attributes are given at once or as defaults; remove some")


def named_by_ids(nodes: list[NodeRecord]) -> list[NodeRecord]:
    """Ids in words are names already, and the ones that the user's other files will use. Numbers yield to labels."""
    if all(node.id.lstrip("-").isdigit() for node in nodes):
        return nodes
    return [node._replace(name=node.id) for node in nodes]


def is_true(text: str | None) -> bool:
    """Whether a flag is set, in any format's spelling."""
    return text is not None and text.strip().lower() in ("1", "true", "yes")


def flatten(values: Mapping[Any, object]) -> Attributes:
    """Python or JSON values as attributes. A ``pos`` of two or three coordinates becomes ``x`` and ``y``."""
    attributes: Attributes = {}
    for key, value in values.items():
        if key == "pos" and isinstance(value, Iterable) and not isinstance(value, str | Mapping):
            attributes.update(zip("xyz", map(str, value), strict=False))
        elif isinstance(value, Fraction):
            attributes[str(key).lower()] = str(float(value))
        elif value is not None:
            attributes[str(key).lower()] = "..." if isinstance(value, dict | list) else str(value)
    return attributes


def flatten_link(values: Mapping[Any, object], source: object, target: object) -> Attributes:
    """As `flatten`, and with the two directions of a ``delivery_from`` that agrees with the link's ``delivery``."""
    attributes = flatten(values)
    if isinstance(by_sender := values.get("delivery_from"), Mapping):
        both = [str(by_sender.get(end, by_sender.get(str(end)))) for end in (source, target)]
        if all(map(is_number, both)) and attributes.get("delivery") in (None, min(both, key=parse_float)):
            del attributes["delivery_from"]
            attributes["delivery"], attributes[_BACK] = both
    return attributes


def read_as_deliveries(links: Sequence[LinkRecord], key: str, builder: TopologyBuilder) -> None:
    """Take the links' bare numbers under ``key`` for deliveries, if all lie from 0 to 1 and some below 1."""
    values = {link.attributes[key] for link in links if key in link.attributes}
    if all(map(is_fraction, values)) and any(_decimal(value) < 1 for value in values):
        builder.notes.say(f"each link's {key} is read as its delivery; if it is not, set topology.ignore to delivery")
        for link in links:
            if key in link.attributes and not _stated(link.attributes, DELIVERIES):
                link.attributes["delivery"] = link.attributes.pop(key).replace(",", ".")


def add_records(builder: TopologyBuilder, nodes: Sequence[NodeRecord], links: Sequence[LinkRecord]) -> dict[str, str]:
    """Add nodes, under their labels, and the links between them. Returns the name given to each id.

    A record whose place is empty is placed by its names, which saves wording the place of each in a large graph.
    """
    names = _names(builder, nodes)
    in_degrees = any(
        not _DEGREE_KEYS.isdisjoint(node.attributes) and _stated(node.attributes, _DEGREE_KEYS) for node in nodes
    )
    positions = {}
    try:
        for node in nodes:
            positions[node.id] = _add_node(builder, names[node.id], node.attributes, in_degrees)
    except InputError:
        with located(node.place or f"node {quoted(node.name)}"):
            raise
    builder.geographic = in_degrees or _lengths_are_great_circles(positions, links)
    if links and "delivery" not in builder.ignore:
        with located(links[0].place or "the links"):
            check_etx_scale([link.attributes["etx"] for link in links if "etx" in link.attributes])
    try:
        for link in links:
            add_link(builder, name_of(link.source, names), name_of(link.target, names), link.attributes, link.directed)
    except InputError:
        with located(link.place or f"link {quoted(f'{names[link.source]} - {names[link.target]}')}"):
            raise
    for kind, records, known in (("node", nodes, _NODE_KEYS), ("link", links, _LINK_KEYS)):
        if ignored := dict.fromkeys(key for record in records for key in record.attributes if key not in known):
            builder.notes.say(f"{kind} attributes ignored: {listing(map(quoted, ignored))}")
    for link in links:
        for key in (key for key in link.attributes if key not in _LINK_KEYS):
            builder.note_unread(key, link.attributes[key])
    return names


def _add_node(builder: TopologyBuilder, name: str, attributes: Attributes, in_degrees: bool) -> Position | None:
    if not attributes:
        builder.add_node(name)
        return None
    position = read_position(attributes, _DEGREES if in_degrees else _PLANE)
    height = None
    if position and (heights := _stated(attributes, ALTITUDES if in_degrees else "z")):
        if is_number(heights[0]):
            height = _decimal(heights[0]) / (1000 if in_degrees else 1)
        else:
            builder.notes.count("heights ignored that are not plain numbers", heights[0])
    builder.add_node(name, position, height=height, gateway=any(map(is_true, _stated(attributes, _GATEWAYS))))
    return position


def name_of(node_id: str, names: Mapping[str, str]) -> str:
    """The name of the node that a link or a demand refers to."""
    if node_id not in names:
        raise InputError(f"no node has the id {quoted(node_id)}; add the node or correct the id")
    return names[node_id]


def read_position(attributes: Attributes, pairs: Iterable[tuple[str, str]] = _DEGREES) -> Position | None:
    """The first pair of coordinates that is stated in full."""
    for pair in pairs:
        if len(values := _stated(attributes, pair)) == 2:
            return _decimal(values[0]), _decimal(values[1])
    return None


def add_link(builder: TopologyBuilder, a: str, b: str, attributes: Attributes, directed: bool | None = None) -> None:
    """Add a link with the rate, delivery and length that its attributes state."""
    rate_bps = delivery = back = length = packets = None
    if attributes:
        with builder.reading_rate():
            rate_bps = _rate_bps(attributes)
        if rate_bps is None and _stated(attributes, (*_RATES_WITH_UNIT, "linkspeed")):
            builder.notes.count("speeds and capacities ignored for want of a unit", f"{a} - {b}")
    if attributes and "delivery" not in builder.ignore:
        if shares := _stated(attributes, DELIVERIES):
            delivery = float(parse_share(shares[0]))
            back = float(parse_share(attributes[_BACK])) if _BACK in attributes else None
        elif (sent := _named(attributes, SENT)) and (other := _named(attributes, (*RECEIVED, *ACKNOWLEDGED, *LOST))):
            builder.notes.say("each link's delivery is read from its counts of packets")
            packets, counted = (parse_float(attributes.pop(key)) for key in (sent, other))
            delivery = from_counts(packets, counted, header_key(other) in LOST)
        elif etx := _stated(attributes, ("etx",)):
            builder.notes.say("delivery is 1 / ETX")
            delivery = from_etx(etx[0])
    if attributes and (lengths := _stated(attributes, _LENGTHS)):
        if is_number(lengths[0]):
            length = parse_float(lengths[0])
        else:
            builder.notes.count("lengths ignored that are not plain numbers", lengths[0])
    builder.add_link(a, b, rate_bps, delivery, length, delivery_back=back, directed=directed, packets=packets)


def _named(attributes: Attributes, names: Sequence[str]) -> str | None:
    """The key of the attribute that holds a number and has the best of ``names``."""
    keys = [key for key in attributes if header_key(key) in names and is_number(attributes[key])]
    return min(keys, key=lambda key: names.index(header_key(key)), default=None)


def _rate_bps(attributes: Attributes) -> float | None:
    if plain := _stated(attributes, _RATES_IN_BPS):
        return parse_float(plain[0])
    with_unit = [text for text in _stated(attributes, _RATES_WITH_UNIT) if is_unit(split_quantity(text)[1])]
    rates = with_unit or _stated(attributes, ("rate",))
    return float(parse_rate(rates[0])) if rates else None


def _decimal(text: str) -> float:
    """A number in which a lone comma is the decimal mark."""
    return parse_float(text, "," if "," in text and "." not in text else ".")


def _stated(attributes: Attributes, keys: Iterable[str]) -> list[str]:
    return [attributes[key] for key in keys if key in attributes and attributes[key].strip().lower() not in _UNSTATED]


def _names(builder: TopologyBuilder, nodes: Sequence[NodeRecord]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for node in nodes:
        if node.id in labels:
            raise InputError(f"a second node has the id {quoted(node.id)}; give each its own", place=node.place)
        label = node.name or next((text for key in _LABELS if (text := node.attributes.get(key, "")).strip()), "")
        labels[node.id] = without_controls(label) if label.strip() else ""
        if labels[node.id] not in (label, ""):
            builder.notes.count("names whose control characters became spaces", label)
    return node_names(labels, {node.id for node in nodes if node.name}, builder)


def _lengths_are_great_circles(positions: Mapping[str, Position | None], links: Sequence[LinkRecord]) -> bool:
    """TopoHub does not say which positions are degrees, but the lengths of its links give them away."""
    if not all(on_globe(position) for position in positions.values() if position):
        return False
    agreed = []
    for link in islice(links, 200):
        a, b, stated = positions.get(link.source), positions.get(link.target), link.attributes.get("dist", "")
        if a and b and a != b and is_number(stated):
            with located(link.place or "a link's dist"):
                length = parse_float(stated)
            # Positions rounded to a hundredth of a degree are up to a kilometre off.
            agreed.append(abs(great_circle_km(a, b) - length) <= 0.02 * length + 2)
    return 2 * sum(agreed) > len(agreed)
