"""Simulations of Cooja, Contiki's simulator: the motes, and the links that their radio medium gives."""

import math
from collections import defaultdict

import numpy as np

from simulator.errors import InputError, located
from simulator.limits import quoted
from simulator.readers.text.xml_tree import Element
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.model import Point, Radios
from simulator.units import parse_float

_ALL_CHANNELS = "-1"
_EMULATED = ("Sky", "Z1", "Wismote")


def read_cooja(root: Element, place: str, builder: TopologyBuilder, radio_range: float | None) -> None:
    """A ``<simconf>`` document. ``radio_range`` replaces a unit disk's range, and is needed for unknown media."""
    # scipy takes a while to import, and only positions need it.
    from simulator.readers.topology.positions import link_in_range

    builder.format = "Cooja"
    points = _add_motes(root, place, builder)
    kinds = (_class_name(kind).removesuffix("MoteType") for kind in root.all("simulation", "motetype"))
    builder.radio = Radios(emulated=next((kind for kind in kinds if kind in _EMULATED), ""), are_motes=True)
    medium = next(iter(root.all("simulation", "radiomedium")), root)
    kind = _class_name(medium)
    with located(f"{place}:{medium.line}"):
        if kind in ("UDGM", "UDGMConstantLoss"):
            _link_unit_disks(medium, points, radio_range, builder)
        elif kind == "LogisticLoss":
            _link_by_path_loss(medium, points, radio_range, builder)
        elif kind != "DirectedGraphMedium":
            builder.notes.say(f"the losses of the radio medium {quoted(kind)} are not modelled; set topology.delivery")
            link_in_range(builder, points, radio_range, f", since the radio medium {quoted(kind)} is not modelled")
    if kind == "DirectedGraphMedium":
        builder.add_measured_links(listed := _listed_deliveries(medium, place, builder))
        dead = ((min(ends), max(ends)) for ends, share in listed.items() if not (share or listed.get(ends[::-1])))
        builder.interfering = [(a, b) for a, b in dict.fromkeys(dead) if a != b]
        for a, b in builder.interfering:
            builder.notes.count("edges that deliver nothing, but still interfere", f"{a} - {b}")
    if any(_class_name(plugin).endswith("Mobility") for plugin in root.all("plugin")):
        builder.notes.say("the Mobility plugin is ignored, so motes stay where they start")


def _class_name(element: Element) -> str:
    """Cooja names an element's Java class in its text. The package has changed over the years."""
    return element.text.rpartition(".")[2]


def _number(element: Element, tag: str, default: float, most: float = math.inf) -> float:
    value = parse_float(text) if (text := element.first_text(tag)) else default
    if not 0 <= value <= most:
        raise InputError(f"<{tag}> is {value:g}; give {'0 or more' if most > 1 else '0 to 1'}")
    return value


def _add_motes(root: Element, place: str, builder: TopologyBuilder) -> dict[str, Point]:
    """Motes stand beside their types in older files, and inside them in newer ones."""
    points: dict[str, Point] = {}
    for mote in root.all("simulation", "mote") + root.all("simulation", "motetype", "mote"):
        with located(f"{place}:{mote.line}"):
            settings = {_class_name(config): config for config in mote.all("interface_config")}
            name = next((config.first_text("id") for kind, config in settings.items() if kind.endswith("ID")), "")
            if not name or "Position" not in settings:
                raise InputError("this <mote> has no id or no position; open the file in Cooja and save it again")
            if name in builder:
                raise InputError(f"a second mote has the id {quoted(name)}; give each its own")
            x, y, z = (_coordinate(settings["Position"], axis) for axis in "xyz")
            points[builder.add_node(name, (x, y), height=z)] = x, y, z
    if not points:
        raise InputError("this Cooja simulation has no motes; add some and save it again", place=place)
    return points


def _coordinate(position: Element, axis: str) -> float:
    compact = position.all("pos")
    text = compact[0].attributes.get(axis) if compact else position.first_text(axis)
    if not text and axis != "z":
        raise InputError(f'this mote\'s position has no "{axis}"; add it')
    return parse_float(text or "0")


def _link_unit_disks(
    medium: Element, points: dict[str, Point], radio_range: float | None, builder: TopologyBuilder
) -> None:
    """UDGM's reception falls with the square of the distance, from 1 to ``success_ratio_rx`` at the range."""
    reach = _number(medium, "transmitting_range", 50) if radio_range is None else radio_range
    interference = _number(medium, "interference_range", 100)
    sent = _number(medium, "success_ratio_tx", _number(medium, "success_ratio", 1, most=1), most=1)
    received = _number(medium, "success_ratio_rx", 1, most=1)
    constant = _class_name(medium) == "UDGMConstantLoss"
    near = _closer_than(points, max(reach, interference) if reach else 0)
    pairs = [pair for pair, distance in near.items() if distance <= reach]
    for a, b in pairs:
        share_of_loss = 1.0 if constant else min(1.0, math.dist(points[a], points[b]) / reach) ** 2
        builder.add_link(a, b, delivery=sent * (1 - share_of_loss * (1 - received)))
    builder.range_used = True
    builder.notes.say(f"motes at most {reach:g} m apart are linked, as at full power, with the medium's success ratios")
    builder.interfering = [pair for pair, distance in near.items() if distance > reach]
    for a, b in builder.interfering:
        builder.notes.count(
            f"pairs with no link, but within the interference range of {interference:g} m", f"{a} - {b}"
        )


def _closer_than(points: dict[str, Point], reach: float) -> dict[tuple[str, str], float]:
    """The distances of such pairs. Cooja does not look at one that is exactly that far apart."""
    from simulator.readers.topology.positions import named_pairs

    distances = {(a, b): math.dist(points[a], points[b]) for a, b in named_pairs(points, reach, geographic=False)}
    return {pair: distance for pair, distance in distances.items() if distance < reach}


def _link_by_path_loss(
    medium: Element, points: dict[str, Point], radio_range: float | None, builder: TopologyBuilder
) -> None:
    """LogisticLoss: the signal falls to the sensitivity at the range, and is received along a logistic curve."""
    reach = _number(medium, "transmitting_range", 20) if radio_range is None else radio_range
    sent, exponent = _number(medium, "success_ratio_tx", 1, most=1), _number(medium, "path_loss_exponent", 3)
    at_range, half_way = (
        parse_float(medium.first_text(tag) or dbm)
        for tag, dbm in (("rx_sensitivity", "-100"), ("rssi_inflection_point", "-92"))
    )
    noise, weights = np.polynomial.hermite_e.hermegauss(40)
    noise, weights = noise * _number(medium, "awgn_sigma", 3), weights / weights.sum()
    for (a, b), distance in _closer_than(points, reach).items():
        margin = at_range - half_way - 10 * exponent * math.log10((distance or 0.01) / reach)
        builder.add_link(a, b, delivery=sent * min(1.0, weights @ (1 + np.tanh((margin + noise) / 2)) / 2))
    builder.range_used = True
    builder.notes.say("delivery is the mean of the medium's logistic curve over its noise, with no change over time")


def _listed_deliveries(medium: Element, place: str, builder: TopologyBuilder) -> dict[tuple[str, str], float]:
    """The directed graph medium's edges. Where they name channels, each link has its mean over all that are named."""
    ratios: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for edge in medium.all("edge"):
        with located(f"{place}:{edge.line}"):
            ends = edge.first_text("source"), edge.first_text("dest", "radio")
            if unknown := [end for end in ends if end not in builder]:
                raise InputError(f"no mote has the id {quoted(unknown[0])}; correct this <edge> or remove it")
            destination = edge.all("dest")[0]
            ratios[ends][destination.first_text("channel") or _ALL_CHANNELS] = _number(destination, "ratio", 1, most=1)
    named = set().union(*ratios.values()) - {_ALL_CHANNELS}
    if any(_ALL_CHANNELS not in by_channel for by_channel in ratios.values()):
        builder.radio = builder.radio._replace(channels=tuple(sorted(int(each) for each in named if each.isdecimal())))
    channels = len(named) or 1
    if channels > 1:
        builder.notes.say(f"delivery is the mean over the {channels} channels that the edges name")
    deliveries = {}
    for ends, by_channel in ratios.items():
        elsewhere = by_channel.pop(_ALL_CHANNELS, 0.0)
        deliveries[ends] = min(1.0, (sum(by_channel.values()) + elsewhere * (channels - len(by_channel))) / channels)
    return deliveries
