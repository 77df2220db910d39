"""Pajek's ``.net`` files: numbered vertices, then edges or arcs as pairs, as lists of neighbours or as a matrix."""

import re
from collections.abc import Iterator

from simulator.errors import InputError, located
from simulator.limits import MAX_NODES, check_limit, quoted
from simulator.readers.text.columns import is_number
from simulator.readers.text.decoding import split_lines
from simulator.readers.text.matrix import is_zero
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.census import Census
from simulator.readers.topology.records import Attributes, LinkRecord, NodeRecord, add_records, read_as_deliveries

_START = re.compile(
    r"(?:\s++|[%#][^\n]*+)*+\*(?:vertices|network|partition|vector|permutation|cluster)\b", re.IGNORECASE
)
_WORD = re.compile(r'"([^"]*+)"|(\S+)')
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster")
_DIRECTED = {"*edges": False, "*edgeslist": False, "*arcs": True, "*arcslist": True, "*matrix": True}


def is_pajek(text: str) -> bool:
    """Whether the text opens a network or its vertices."""
    return _START.match(text) is not None


def read_pajek(text: str, place: str, builder: TopologyBuilder) -> None:
    """The first network of a file. A vertex without a label is named by its number."""
    builder.format, builder.directed = "Pajek", False
    nodes: dict[str, NodeRecord] = {}
    links: list[LinkRecord] = []
    census = Census()
    section, matrix_rows, first_mode = "", 0, 0
    is_other_data = False
    for number, line in enumerate(split_lines(text), 1):
        words = [inside or bare for inside, bare in _WORD.findall(line)]
        if not words or words[0].startswith(("%", "#")):
            continue
        if not nodes and words[0].startswith("*") and words[0].lower() != "*vertices":
            is_other_data = words[0].lower() in _OTHER_DATA
        if is_other_data:
            builder.notes.say("the partitions and vectors before the network are ignored")
            continue
        at = f"{place}:{number}"
        with located(at):
            if words[0].startswith("*"):
                section, matrix_rows = words[0].lower(), 0
                if nodes and section not in _DIRECTED:
                    builder.notes.say(f"only the first network is read, up to {quoted(words[0])} on line {number}")
                    break
                if section == "*vertices":
                    nodes = _numbered(words, at)
                    first_mode = int(words[2]) if re.fullmatch("[0-9]{1,9}", "".join(words[2:3])) else 0
            elif section == "*vertices":
                vertex = _vertex(words[0], nodes)
                nodes[vertex] = NodeRecord(at, vertex, _vertex_values(words))
            elif section in _DIRECTED:
                matrix_rows += 1
                for source, target, values in _links(
                    section, words, matrix_rows, range(first_mode + 1, len(nodes) + 1)
                ):
                    ends = _vertex(source, nodes), _vertex(target, nodes)
                    census.link(*ends)
                    links.append(LinkRecord(at, *ends, values, _DIRECTED[section] or None))
            else:
                raise InputError(f'{quoted(line)} is in no known section; put "*Vertices N" or "*Edges" above it')
    if section == "*matrix" and matrix_rows < (rows := first_mode or len(nodes)):
        raise InputError(f"the matrix has {matrix_rows:,} of {rows:,} rows; complete it", place=place)
    if len({tuple(map(node.attributes.get, "xyz")) for node in nodes.values()}) == 1:
        # networkx puts every vertex at the origin if the graph has no positions.
        for node in nodes.values():
            for axis in "xyz":
                node.attributes.pop(axis, None)
    read_as_deliveries(links, "value", builder)
    for link in links:
        if link.attributes.get("value") in ("1", "1.0"):
            del link.attributes["value"]
    add_records(builder, list(nodes.values()), links)


def _numbered(words: list[str], place: str) -> dict[str, NodeRecord]:
    if len(words) < 2 or not re.fullmatch("[0-9]{1,18}", words[1]):
        raise InputError(f'{quoted(" ".join(words))} does not count the vertices; write one such as "*Vertices 12"')
    check_limit(int(words[1]), MAX_NODES, "nodes")
    return {str(number): NodeRecord(place, str(number), {}) for number in range(1, int(words[1]) + 1)}


def _vertex(word: str, nodes: dict[str, NodeRecord]) -> str:
    if (node := nodes.get(word.lstrip("0"))) is None:
        raise InputError(f'there is no vertex {quoted(word)}; number them from 1 to the count after "*Vertices"')
    return node.id


def _vertex_values(words: list[str]) -> Attributes:
    """A label, up to three coordinates, perhaps a shape, and then keys and values in turn."""
    values = {"label": words[1]} if len(words) > 1 else {}
    rest = words[2:]
    for axis in "xyz":
        if rest and is_number(rest[0]):
            values[axis] = rest.pop(0)
    return _pairs(rest[len(rest) % 2 :]) | values


def _pairs(words: list[str]) -> Attributes:
    return {key.lower(): value for key, value in zip(words[::2], words[1::2], strict=False)}


def _links(section: str, words: list[str], row: int, columns: range) -> Iterator[tuple[str, str, Attributes]]:
    """In a network of two modes, a matrix has rows for the first and ``columns`` for the second."""
    count = len(columns)
    if section.endswith("list"):
        yield from ((words[0], target, {}) for target in words[1:])
    elif section == "*matrix":
        if len(words) != count or not all(word == "0" or is_number(word) for word in words):
            raise InputError(f"the row {quoted(' '.join(words))} is not {count:,} numbers; give one for each vertex")
        for column, word in zip(columns, words, strict=True):
            if word != "0" and not is_zero(word):
                yield str(row), str(column), {"value": word}
    elif len(words) < 2:
        raise InputError(f"{quoted(words[0])} is not a link; write the numbers of two vertices")
    elif len(words) > 2 and is_number(words[2]):
        yield words[0], words[1], {"value": words[2]} | _pairs(words[3:])
    else:
        yield words[0], words[1], _pairs(words[2:])
