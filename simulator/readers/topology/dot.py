"""Graphviz's DOT language, by its grammar at https://graphviz.org/doc/info/lang.html.

pydot's parser takes time that doubles with each level of subgraphs, and gives no line for a value, so it is not used.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise, product

from simulator.errors import InputError, located
from simulator.limits import MAX_LINKS, check_limit, check_nesting, quoted
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.census import Census
from simulator.readers.topology.dot_maps import is_mesh_map, routers_and_links
from simulator.readers.topology.records import (
    Attributes,
    LinkRecord,
    NodeRecord,
    add_records,
    check_defaults,
    named_by_ids,
    read_as_deliveries,
)
from simulator.units import is_rate_unit, split_quantity

_GAP = r"(?:\s++|(?://|#)[^\n]*+|/\*.*?\*/)*+"
_STRING = r'"(?:[^"\\]++|\\.)*+"'
_START = re.compile(
    rf"{_GAP}(?:strict\s++)?(?:di)?graph\b{_GAP}(?:{_STRING}|[\w.-]++)?{_GAP}\{{(?!'|\}}\s*+[^\s])", re.I | re.DOTALL
)
# A name here may hold points, as addresses do. Graphviz would cut 10.0.0.1 into three nodes, with a warning.
_TOKEN = re.compile(rf"{_GAP}(?:({_STRING})|(-?(?:[\w.]++|[^\s\x00-\x7f])++)|(--|->|.)|\Z)", re.DOTALL)
_ANGLE = re.compile("[<>]")
_NAME, _END = "a name", "the end of the file"
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}

_Defaults = dict[str, Attributes]


@dataclass
class _Subgraph:
    """Opened again by its name, it goes on with its ``members``, its ``own`` defaults and its ``named`` subgraphs."""

    members: dict[str, None] = field(default_factory=dict)
    own: _Defaults = field(default_factory=lambda: {"node": {}, "edge": {}})
    named: dict[str, "_Subgraph"] = field(default_factory=dict)


def is_dot(text: str) -> bool:
    """Whether the text opens a graph or a digraph."""
    return _START.match(text) is not None


def read_dot(text: str, place: str, builder: TopologyBuilder) -> None:
    """The first graph of a text for which `is_dot` holds. Subgraphs become part of it, and ports are left out."""
    parser = _Parser(text, place)
    try:
        parser.graph()
    except InputError:
        with located(parser.place()):
            raise
    builder.format, builder.directed = "DOT", parser.directed
    if parser.kind != _END:
        builder.notes.say("only the first graph is read")
    for node in parser.nodes.values():
        _mend_node(node.attributes)
    nodes, links = list(parser.nodes.values()), [_directed(link) for link in parser.links.values()]
    if is_mesh_map(links):
        nodes, links = routers_and_links(parser.nodes, links, parser.clusters, builder)
    for link in links:
        _mend_link(link.attributes)
    read_as_deliveries(links, "label", builder)
    add_records(builder, named_by_ids(nodes), links)


def _mend_node(values: Attributes) -> None:
    if values.get("label") == "\\N":
        del values["label"]
    if "," in values.get("pos", ""):
        values.update(zip("xyz", values.pop("pos").strip("()[]! ").split(","), strict=False))


def _mend_link(values: Attributes) -> None:
    """Drawings often give a link's rate or delivery as its label."""
    number, unit = split_quantity(values.get("label", ""))
    if number and (unit == "%" or is_rate_unit(unit)):
        values.setdefault("delivery" if unit == "%" else "rate", values.pop("label"))


def _directed(link: LinkRecord) -> LinkRecord:
    return link._replace(directed=False) if link.attributes.get("dir") in ("both", "none") else link


class _Parser:
    """Reads one token ahead: its ``kind`` is a mark, a keyword, `_NAME` or `_END`. Errors have no place."""

    def __init__(self, text: str, place: str) -> None:
        self.nodes: dict[str, NodeRecord] = {}
        self.links: dict[object, LinkRecord] = {}
        self.clusters: list[list[str]] = []  # those named after their first node
        self.directed = self._strict = False
        self.kind = self._value = ""
        self._text, self._file = text, place
        self._start = self._end = 0
        self._line, self._counted = 1, 0
        self._census = Census()
        self._listed = 0
        self._open = [_Subgraph()]

    def place(self) -> str:
        """The file and line of the token ahead."""
        self._line += self._text.count("\n", self._counted, self._start)
        self._counted = self._start
        return f"{self._file}:{self._line}"

    def graph(self) -> None:
        """Read the whole of the first graph."""
        self._advance()
        self._strict = self._accept("strict")
        self.directed = self.kind == "digraph"
        self._advance()
        self._accept(_NAME)
        self._block({"node": {}, "edge": {}}, depth=1)
        self._accept(";")

    def _advance(self) -> None:
        token = _TOKEN.match(self._text, self._end)
        assert token, "the pattern matches any character and the end"
        string, word, mark = token.groups()
        self._start, self._end = token.start(token.lastindex or 0), token.end()
        if string:
            self.kind, self._value = _NAME, string[1:-1].replace("\\\n", "").replace('\\"', '"')
        elif word:
            self.kind, self._value = word.lower() if word.lower() in _KEYWORDS else _NAME, word
        elif mark == "<":
            self.kind, self._value = _NAME, self._html()
        else:
            self.kind = self._value = mark or _END

    def _html(self) -> str:
        depth = 0
        for angle in _ANGLE.finditer(self._text, self._start):
            depth += 1 if angle[0] == "<" else -1
            if depth == 0:
                self._end = angle.end()
                return self._text[self._start + 1 : angle.start()]
        raise InputError('this "<" is never closed; check that the file is complete')

    def _accept(self, kind: str) -> bool:
        if found := self.kind == kind:
            self._advance()
        return found

    def _take(self, kind: str) -> str:
        value = self._value
        if not self._accept(kind):
            found, wanted = (text if text in (_NAME, _END) else quoted(text) for text in (value, kind))
            raise InputError(
                f"{found} stands where DOT needs {wanted}; check that the file is complete, "
                "and put double quotes around names and values that are not single words"
            )
        return value

    def _name(self) -> str:
        parts = [self._take(_NAME)]
        while self._accept("+"):
            parts.append(self._take(_NAME))
        return "".join(parts)

    def _attributes(self) -> Attributes:
        values = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._name().lower()
                values[key] = self._name() if self._accept("=") else "true"
                if self.kind in (",", ";"):
                    self._advance()
        return values

    def _block(self, outer: _Defaults, depth: int) -> dict[str, None]:
        """The statements between braces. Returns the nodes that they mention."""
        check_nesting(depth)
        members, own = self._open[-1].members, self._open[-1].own
        defaults = {kind: values | own[kind] for kind, values in outer.items()}
        self._take("{")
        while not self._accept("}"):
            if (kind := self.kind) in ("graph", "node", "edge"):
                self._advance()
                values = self._attributes()
                if kind != "graph":
                    defaults[kind].update(values)
                    own[kind].update(values)
                    check_defaults(defaults[kind])
            elif not self._accept(";"):
                members |= self._statement(defaults, depth)
        return members

    def _statement(self, defaults: _Defaults, depth: int) -> dict[str, None]:
        at, is_subgraph = self.place(), self.kind != _NAME
        groups = [self._group(defaults, depth)]
        while self._accept("--") or self._accept("->"):
            groups.append(self._group(defaults, depth))
        values = self._attributes()
        check_defaults(values)
        if len(groups) == 1 and not is_subgraph:
            for name in groups[0]:
                self.nodes[name].attributes.update(values)
        for tails, heads in pairwise(groups):
            self._listed += len(tails) * len(heads)
            check_limit(self._listed, 2 * MAX_LINKS, "directions of links")
            for a, b in product(tails, heads):
                self._link(LinkRecord(at, a, b, {**defaults["edge"]}), values)
        return {name: None for group in groups for name in group}

    def _link(self, link: LinkRecord, values: Attributes) -> None:
        """An edge that comes again, in a strict graph or with the same ``key``, only adds attributes."""
        ends = link.source, link.target
        self._census.link(*ends)
        key = ends if self.directed else frozenset(ends), None if self._strict else values.get("key") or len(self.links)
        self.links.setdefault(key, link).attributes.update(values)

    def _group(self, defaults: _Defaults, depth: int) -> dict[str, None]:
        """One side of an edge: a subgraph, or nodes between commas. A graph's own ``key = value`` has no nodes."""
        if self.kind in ("subgraph", "{"):
            title = self._name() if self._accept("subgraph") and self.kind == _NAME else ""
            self._open.append(self._open[-1].named.setdefault(title, _Subgraph()) if title else _Subgraph())
            members = self._block(defaults, depth + 1)
            self._open.pop()
            if members and title == f"cluster_{next(iter(members))}":
                self.clusters.append(list(members))
            return members
        names: dict[str, None] = {}
        while not names or self._accept(","):
            at, name = self.place(), self._name()
            if self._accept("="):
                self._name()
                break
            while self._accept(":"):
                self._name()
            if name not in self.nodes:
                self._census.node()
                self.nodes[name] = NodeRecord(at, name, {**defaults["node"]})
            names[name] = None
        return names
