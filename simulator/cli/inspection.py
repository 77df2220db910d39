"""What a topology or a packet capture holds."""

from __future__ import annotations

import heapq
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx

from simulator.errors import InputError
from simulator.readers.text.decoding import file_stem, opened
from simulator.readers.topology.loading import Topology, load_topohub, read_topology, topohub_keys
from simulator.readers.traces.captures import is_capture
from simulator.readers.traces.connectivity import Connectivity
from simulator.readers.traces.packets import read_trace
from simulator.units import format_percent, format_rate, format_span

_WEAKEST_SHOWN = 5


def inspect_file(path: Path, radio_range: float | None, columns: Mapping[str, str] | None = None) -> dict[str, Any]:
    """A path that does not exist may be a TopoHub key."""
    if not os.path.lexists(path) and path.as_posix() in topohub_keys():
        return _of_topology(load_topohub(path.as_posix()))
    if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on some bad names; and a pipe can be read only once
        with opened(path) as file:
            if is_capture(file.read(16)):
                return _of_capture(path)
    return _of_topology(read_topology(path, radio_range, columns=columns))


def _of_topology(topology: Topology) -> dict[str, Any]:
    if topology.question:
        raise InputError(topology.question)
    graph = topology.graph
    rates = list(nx.get_edge_attributes(graph, "rate_bps").values())
    return {
        "name": topology.name,
        "format": topology.format,
        "nodes": len(graph),
        "links": graph.number_of_edges(),
        "components": nx.number_connected_components(graph),
        "demands": len(topology.demands),
        "gateways": len(topology.gateways),
        "nodes_with_position": len(nx.get_node_attributes(graph, "pos")),
        "links_with_delivery": len(nx.get_edge_attributes(graph, "delivery")),
        "links_with_rate": len(rates),
        **({"rates": " to ".join(map(format_rate, sorted({min(rates), max(rates)})))} if rates else {}),
        **(_of_trace(topology.connectivity) if topology.connectivity else {}),
        **({"weakest_links": weakest} if (weakest := _weakest_links(graph)) else {}),
        "node_names": list(graph),
        "notes": topology.notes,
        "warnings": topology.warnings + (topology.connectivity.warnings() if topology.connectivity else []),
    }


def _of_trace(trace: Connectivity) -> dict[str, Any]:
    return {
        "channels": len(trace.channels),
        "channel_numbers": " ".join(map(str, trace.channels)),
        "span": format_span(trace.span_s),
        "span_s": trace.span_s,
    }


def _weakest_links(graph: nx.Graph[str]) -> list[str]:
    """The lossy links that deliver least. Those that are dead in a direction come last: no route takes them."""
    lossy = [(a, b, delivery) for (a, b), delivery in nx.get_edge_attributes(graph, "delivery").items() if delivery < 1]
    weakest = heapq.nsmallest(_WEAKEST_SHOWN, lossy, key=lambda link: (link[2] == 0, link[2]))
    return [f"{a} - {b} ({format_percent(delivery)})" for a, b, delivery in weakest]


def _of_capture(path: Path) -> dict[str, Any]:
    packets, size, last_s, notes = 0, 0, 0.0, list[str]()
    for packet in read_trace(path, notes):
        packets, size, last_s = packets + 1, size + packet.size_bytes, packet.time_s
    facts = {"name": file_stem(path), "format": "capture", "packets": packets, "bytes": size, "duration_s": last_s}
    return facts | ({"notes": notes} if notes else {})
