"""What a topology alone decides of a starting scenario: where it is read from, who sends to whom, and the slot."""

from __future__ import annotations

import math
import os
import statistics
from collections.abc import Mapping
from pathlib import Path

import networkx as nx

from simulator.cli.starter.text import Starter, yaml_text
from simulator.errors import InputError
from simulator.network.links import LEAST_DELIVERY
from simulator.network.planning.routes import nearest_roots
from simulator.readers.text.decoding import file_stem
from simulator.readers.topology.loading import RangeNeeded, Topology, load_topohub, read_topology, topohub_keys

DEFAULT_RATE_BPS = 12e6
TYPICAL_MESSAGE_BITS = 12_000
TSCH_SLOT_S = 0.01
SLOWER_SLOTS_S = {"Sky": 0.015, "Z1": 0.015}  # as Contiki-NG sets them
TSCH_CHANNELS = 16
MOST_SOURCES = 2000
MOST_NODES_FOR_BARYCENTRE = 500


def is_topohub_key(file: Path) -> bool:
    """A path that does not exist may be a key, or a misspelt one from a collection that TopoHub has."""
    if os.path.lexists(file) or len(file.parts) < 2 or (file.suffix and os.path.lexists(file.parts[0])):
        return False
    return file.parts[0] in {key.partition("/")[0] for key in topohub_keys()}


def scenario_name(file: Path) -> str:
    """``grenoble`` for ``grenoble.k7.gz``, ``germany50`` for ``sndlib/germany50``, and ``gabriel-100-0``."""
    if is_topohub_key(file):
        return "-".join(file.parts) if file.name.isdigit() else file.name
    return file_stem(file)


def first_draft(
    file: Path, folder: Path, radio_range: float | None, packets: bool, columns: Mapping[str, str]
) -> tuple[Topology, Starter]:
    """The topology, and a scenario for it, to be saved in ``folder``, whose frame and run are not yet fitted."""
    topology, source = _read(file, folder, radio_range, columns)
    if topology.question:
        raise InputError(topology.question)
    graph, trace = topology.graph, topology.connectivity
    packets = packets or topology.radio.are_motes
    stated = list(nx.get_edge_attributes(graph, "rate_bps").values())
    typical_bps = statistics.median_low(stated or [DEFAULT_RATE_BPS])
    # Long enough for a message on a typical link, and for some bytes on the slowest.
    needed_s = max(TYPICAL_MESSAGE_BITS / typical_bps, 64 / min(stated, default=typical_bps))
    for _, _, link in graph.edges(data=True):
        link.setdefault("delivery", 1.0)
    instead = "unit: 1 kbit/s" if topology.demands else "each source a rate: 150 kbit/s"
    return topology, Starter(
        name=scenario_name(file),
        title=f"{topology.name if is_topohub_key(file) else file.name}: "
        f"{len(graph):,} nodes and {graph.number_of_edges():,} links",
        notes=tuple(topology.notes),
        topology=source,
        columns=tuple(columns.items()),
        ends=_ends(topology, file, packets),
        rate=f"load: {50 if packets else 80}%  # of the frame at the bottleneck; or give {instead}",
        slot_s=SLOWER_SLOTS_S.get(topology.radio.emulated, TSCH_SLOT_S)
        if packets
        else round_up(round(needed_s * 1e9, 3)) / 10**9,
        link_rate_bps=None if packets else typical_bps,
        channels=(len(topology.radio.channels) or TSCH_CHANNELS) if packets else None,
        lossy=any(link["delivery"] < 1 for _, _, link in graph.edges(data=True)),
        measured=trace is not None,
        silent=tuple(dict.fromkeys(silence.node for silence in trace.silences)) if trace else (),
    )


def round_up(value: float) -> int:
    """To 1, 2 or 5 times a power of ten."""
    power: int = 10 ** max(0, math.floor(math.log10(value)))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value)


def _read(
    file: Path, folder: Path, radio_range: float | None, columns: Mapping[str, str]
) -> tuple[Topology, tuple[str, ...]]:
    """The topology, and the lines by which a scenario reads it."""
    if is_topohub_key(file):
        return load_topohub(file.as_posix()), (f"topohub: {yaml_text(file.as_posix())}",)
    try:
        topology = read_topology(file, radio_range, columns=columns)
    except RangeNeeded as needed:
        topology = read_topology(file, radio_range := needed.suggested_range, columns=columns)
    source = f"file: {yaml_text(_path_from(folder, file))}"
    return topology, (source, f"range: {radio_range:.15g}  # nodes this close are linked") if radio_range else (source,)


def _ends(topology: Topology, file: Path, packets: bool) -> str:
    """The file's demands, or else every node to the nearest gateway or to one sink."""
    graph = topology.graph
    usable = nx.Graph(edge for edge in graph.edges(data=True) if edge[2]["delivery"])
    if not usable:
        raise InputError("there is no link to send over; check the file with bufsim inspect", place=str(file))
    if demands := topology.demands:
        part_of = {node: i for i, part in enumerate(nx.connected_components(usable)) for node in part}
        if all(part_of.get(d.source, -1) != part_of.get(d.destination) for d in demands):
            raise InputError("none of its demands has a route; check the links with bufsim inspect", place=str(file))
        return "  - matrix: topology  # the file's demands"
    if "gateways" not in graph and nearest_roots(graph, topology.gateways, graph):
        roots, to = topology.gateways, "gateways  # the nearest of those that the file marks"
    else:
        roots = [_sink(usable.subgraph(max(nx.connected_components(usable), key=len)).copy(), packets)]
        to = f"[{yaml_text(roots[0])}]  # with several, each source takes the nearest"
    origin = "all"
    if len(nearest := nearest_roots(graph, roots, graph)) > MOST_SOURCES:
        sources = ", ".join(map(yaml_text, list(nearest)[: MOST_SOURCES // 10]))
        origin = f"[{sources}]  # the nearest nodes, for a quick first run; or all"
    return f"  - from: {origin}\n    to: {to}"


def _sink(part: nx.Graph[str], packets: bool) -> str:
    """Node 0, which is the root in TSCH simulators and their traces, or else the middle of the network."""
    if packets and "0" in part:
        return "0"
    if len(part) > MOST_NODES_FOR_BARYCENTRE:
        return max(sorted(part), key=lambda node: len(part[node]))
    for _, _, link in part.edges(data=True):
        link["etx2"] = max(link["delivery"], LEAST_DELIVERY) ** -2
    return str(min(nx.barycenter(part, weight="etx2")))


def _path_from(folder: Path, file: Path) -> str:
    """Relative while the two are near each other, so that they can move together."""
    file = file.parent.resolve() / file.name
    try:
        relative = Path(os.path.relpath(file, folder.resolve()))
    except ValueError:  # another drive
        return file.as_posix()
    return (file if relative.parts.count("..") > 1 else relative).as_posix()
