"""Formats that hold networks but are not read. Naming one helps more than a complaint about its first line."""

import re

from simulator.errors import InputError, listing
from simulator.limits import quoted
from simulator.readers.text.json_file import Object

CONVERT = "convert it to an edge list, GraphML, GML or node-link JSON"

_BY_LINE = {
    r"%%MatrixMarket": "a Matrix Market file",
    r"p (?:edge|col|sp|max|min|tw) \d+ \d+": "a DIMACS graph",
    r"LEDA\.GRAPH$": "a LEDA graph",
    r"\(tlp ": "a Tulip graph",
    r"nodedef> ?\w": "a GUESS (GDF) graph",
    r"dl[ ,]+n ?= ?\d": "a UCINET DL file",
    r">>(?:graph|sparse|digraph)6<<": "a graph6 or sparse6 file",
    r"Topology: \( ?\d+ Nodes": "a BRITE topology",
    r"(?:set \w+ \[new Simulator|\$ns_? (?:duplex-link|simplex-link|at) |\$node_\(\d+\) set )": "an ns-2 script",
    r"(?:network|module) \w+(?: extends [\w.]+)?\s*\{": "an OMNeT++ NED file",
    r"Table: (?:Links|Topology|Neighbors)$": "olsrd's txtinfo output (its netjson plugin's is read)",
    r"(?:graph|flowchart) (?:TD|TB|LR|RL|BT);?\n.*(?:-->|---)": "a Mermaid diagram",
    r"\d+ @[^\n]*-> <\d+>": "a Rocketfuel map",
    r"\*(?:Edges|Arcs)$": 'a Pajek file without its "*Vertices"',
}
_LINES = re.compile("|".join(f"^[ \t]*+({pattern})" for pattern in _BY_LINE), re.MULTILINE | re.IGNORECASE)
_SCENARIO = re.compile(r"^(?:topology|frame|traffic):(?:\s|$)", re.MULTILINE)
_BY_ROOT = {
    "kml": "a KML map",
    "gpx": "a GPX track",
    "osm": "an OpenStreetMap extract",
    "gxl": "a GXL graph",
    "graph": "an XGMML graph",
    "mxfile": "a draw.io diagram",
    "anim": "an ns-3 NetAnim trace",
    "workbook": "a spreadsheet",
    "svg": "an SVG drawing",
    "html": "a web page, perhaps saved in place of the file that it shows",
}
# Anyone may use one of these keys, so each format is also known by a key of the objects under it, if it has one.
_BY_KEYS = {
    ("features", "geometry"): "GeoJSON",
    ("elements", None): "Cytoscape JSON",
    ("adjacency", None): "networkx's adjacency JSON",
    ("batadv", None): "the old meshviewer's graph.json (the newer meshviewer.json is read)",
    ("vis", "primary"): "batadv-vis JSON",
    ("topology", "lastHopIP"): "olsrd's jsoninfo output (its netjson plugin's is read)",
    ("routes", "next"): "a NetJSON routing table (a NetworkGraph is read)",
    ("NODE_TYPES", None): "a TSCH-Sim configuration",
}


def refuse_known_text(text: str, place: str) -> None:
    """Refuse a text whose first lines show a format that is not read."""
    start = text[:10_000]
    if match := _LINES.search(start):
        raise _not_read(list(_BY_LINE.values())[(match.lastindex or 1) - 1], place)
    if len(set(_SCENARIO.findall(start))) > 1:
        raise InputError('this is a scenario; name its topology file, or use "bufsim run"', place=place)


def refuse_known_xml(tag: str, place: str) -> None:
    """Refuse an XML document whose root shows a format that is not read."""
    if tag.lower() in _BY_ROOT:
        raise _not_read(_BY_ROOT[tag.lower()], place)


def refuse_known_json(data: Object, place: str) -> None:
    """Refuse a JSON document whose keys show a format that is not read, or a graph inside another object."""
    for (key, inner_key), name in _BY_KEYS.items():
        if key in data and (inner_key is None or _lists_objects_with(data[key], inner_key)):
            raise _not_read(name, place)
    for key, value in data.items():
        if isinstance(value, dict) and ("links" in value or "edges" in value):
            lists = listing(quoted(name) for name, part in value.items() if isinstance(part, list))
            nodes = "" if "nodes" in value else ', and join all its nodes in one list called "nodes"'
            raise InputError(
                f"the graph is wrapped in {quoted(key)}, which has the lists {lists}; "
                f"move them to the top level{nodes}",
                place=place,
            )


def _lists_objects_with(value: object, key: str) -> bool:
    """Whether ``value`` is a list of objects that have this key. An empty list does not speak against that."""
    return isinstance(value, list) and all(isinstance(item, dict) and key in item for item in value[:1])


def _not_read(name: str, place: str) -> InputError:
    return InputError(f"this is {name}, which bufsim does not read; {CONVERT}", place=place)
