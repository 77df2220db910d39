"""Topologies from a file of any known format, from TopoHub or from networkx."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import networkx as nx

from simulator.errors import InputError, located, suggest
from simulator.limits import MAX_MEASUREMENTS, MAX_NODES, check_limit, quoted
from simulator.readers.text.decoding import FilePath, check_length, file_stem, opened, read_rest, read_text
from simulator.readers.text.roles import stated_columns
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.graph_files import read_graph_file
from simulator.readers.topology.graph_tables import read_graph_table
from simulator.readers.topology.json_graphs import read_json_graph
from simulator.readers.topology.k7 import is_k7, read_k7
from simulator.readers.topology.model import RangeNeeded, Topology, find_node, tuple_name
from simulator.readers.topology.records import LinkRecord, NodeRecord, add_records, flatten, flatten_link
from simulator.readers.traces.captures import is_capture

__all__ = [
    "RangeNeeded",
    "Topology",
    "TopologyBuilder",
    "find_node",
    "from_networkx",
    "load_topohub",
    "read_topology",
    "topohub_keys",
]


def read_topology(
    path: FilePath,
    radio_range: float | None = None,
    *,
    ignore: Collection[str] = (),
    gaps: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Topology:
    """Read a topology from a file, plain or gzipped. The content decides the format, not the file's extension.

    The formats are edge lists, position tables, adjacency and delivery matrices, K7 connectivity traces, Cooja
    simulations, GML, GraphML, GEXF, Graphviz DOT, Pajek, SNDlib, node-link JSON, NetJSON and meshviewer JSON.

    Parameters
    ----------
    path : str or path
        The file.
    radio_range : float, optional
        For a file of positions: nodes at most this far apart are linked. It is in the unit of the coordinates, or in
        km if they are degrees.
    ignore : collection of {"rate", "delivery"}, optional
        What to leave out of the links. Such values are not checked either, so a rate may then lack its unit.
    gaps : {"zero", "hold"}, optional
        What a link of a K7 trace delivers in a burst that other nodes logged and it did not. By default zero, if the
        trace lists bursts and never logs a delivery of 0.
    columns : mapping, optional
        The roles of a table's columns, by their headers. An example is ``{"pdr_back": "delivery_back"}``.
        A scenario gives these as ``columns.topology``.

    Returns
    -------
    Topology
        Named after the file. Its ``graph`` is an undirected networkx graph, whose links may have ``rate_bps``,
        ``delivery`` and ``length``. It also has ``gateways``, ``demands``, and ``notes`` on what was merged, renamed,
        assumed or ignored.

    Raises
    ------
    InputError
        If the file cannot be read, could be read in two ways, is over a size limit, or holds positions and there is
        no ``radio_range``. The message gives the line, the value and a remedy.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "site.csv")
    ...     _ = path.write_text("source,target,delivery\\nroof,mast,90%\\nmast,roof,80%\\n")
    ...     topology = read_topology(path)
    >>> topology.name, topology.graph.edges["roof", "mast"]
    ('site', {'delivery': 0.8, 'delivery_from': {'roof': 0.9, 'mast': 0.8}})
    """
    if gaps not in (None, "zero", "hold"):
        raise InputError(f"{quoted(gaps)} is not known; choose zero or hold", place="gaps")
    with located("columns"):
        stated = stated_columns("topology", columns)
    place = str(path)
    builder = TopologyBuilder(file_stem(path), ignore=ignore)
    with opened(path) as file:
        if is_capture(start := file.peek(1)):
            raise InputError("this is a packet capture; give it as a flow's trace, not as the topology", place=place)
        if is_k7(start):
            check_length(path, MAX_MEASUREMENTS, "keep a shorter stretch of the trace")
            read_k7(file, place, builder, gaps, stated)
        elif not read_graph_file(text := read_rest(file, place), place, builder, radio_range):
            read_graph_table(text, place, builder, radio_range, stated)
    if radio_range is not None and not builder.range_used:
        builder.notes.say("the range is ignored, since the file lists its links")
    with located(place):
        return builder.build()


def topohub_keys() -> list[str]:
    """Every key that `load_topohub` takes."""
    root = _topohub_data()
    return sorted(path.relative_to(root).as_posix().removesuffix(".json") for path in root.rglob("*.json"))


def load_topohub(key: str) -> Topology:
    """A topology of the TopoHub package, with its nodes under their names.

    >>> load_topohub("sndlib/polska").graph.has_edge("Gdansk", "Warsaw")
    True
    """
    keys = topohub_keys()
    if key not in keys:
        same_name = [known for known in keys if known.casefold().endswith(f"/{key.casefold()}")]
        remedy = "did you mean " + " or ".join(map(quoted, same_name[:3])) + "?" if same_name else suggest(key, keys)
        raise InputError(f"TopoHub has no topology {quoted(key)}; {remedy}")
    # `topohub.get` would decode the file in the locale's encoding, which garbles names on Windows.
    builder = TopologyBuilder(key)
    read_json_graph(read_text(_topohub_data() / f"{key}.json"), key, builder)
    builder.format = "TopoHub"
    return builder.build()


def _topohub_data() -> Path:
    return Path(str(files("topohub"))) / "data"


def from_networkx(graph: nx.Graph[Any], *, ignore: Collection[str] = ()) -> Topology:
    """A topology from a graph of any class, which is left as it is. Each node is named ``str(node)``.

    >>> list(from_networkx(nx.path_graph(3)).graph.edges)
    [('0', '1'), ('1', '2')]
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"a {type(graph).__name__} is not a networkx graph; pass one such as nx.Graph(links)")
    builder = TopologyBuilder(str(graph.name or "graph"), "networkx", directed=graph.is_directed(), ignore=ignore)
    check_limit(len(graph), MAX_NODES, "nodes")
    ids = {node: str(index) for index, node in enumerate(graph)}
    nodes = [NodeRecord("", ids[node], flatten(values), str(node)) for node, values in graph.nodes(data=True)]
    links = [
        LinkRecord("", ids[a], ids[b], flatten_link(values, a, b) if values else {})
        for a, b, values in graph.edges(data=True)
    ]
    add_records(builder, nodes, links)
    builder.aliases |= {tuple_name(node): str(node) for node in graph if isinstance(node, tuple)}
    builder.aliases |= graph.graph["aliases"] if isinstance(graph.graph.get("aliases"), dict) else {}
    return builder.build()
