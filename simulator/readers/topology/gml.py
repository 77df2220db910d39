"""GML, as the Internet Topology Zoo, networkx, igraph and yEd write it."""

from __future__ import annotations

import html
import re
from typing import NamedTuple

from simulator.errors import InputError, located
from simulator.limits import check_nesting, quoted
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.census import Census, check_values, may_be_too_many
from simulator.readers.topology.records import Attributes, LinkRecord, NodeRecord, add_records, is_true

_GAP = r"(?:\s++|#[^\n]*+)*+"
_ENTRY = re.compile(rf'{_GAP}(?:(\])|([^\W\d][\w.-]*+){_GAP}(?:(\[)|"([^"]*+)"|([^\s\[\]"]++))|(\S[^\n]*+)|\Z)')
_CASES = (str.lower, str.upper, str.title)
_CHARACTER = re.compile(r"&#?\w{1,10};")
_START = re.compile(rf'(?:{_GAP}(?!graph\b)[A-Za-z]\w*+[ \t]++(?:"[^"]*+"|[\d.]++)){{0,9}}+{_GAP}graph{_GAP}\[', re.I)


class _Block(NamedTuple):
    """What stands between a pair of brackets."""

    key: str
    line: int
    values: Attributes
    blocks: list[_Block]


def is_gml(text: str) -> bool:
    """Whether the text opens a graph, perhaps after a few entries such as ``Creator``."""
    return _START.match(text) is not None


def read_gml(text: str, place: str, builder: TopologyBuilder) -> None:
    """The first graph of a text for which `is_gml` holds."""
    entries = [sum(text.count(form(key)) for form in _CASES) for key in ("node", "edge")]
    if may_be_too_many(*entries):
        _parse(text, place, Census())
    with located(place):
        check_values(text.count("["), "blocks", sum(entries))
    graph, *others = (block for block in _parse(text, place).blocks if block.key == "graph")
    builder.format, builder.directed = "GML", is_true(graph.values.get("directed"))
    if others:
        builder.notes.say(f"only the first of {len(others) + 1} graphs is read")
    nodes, links = [], []
    for block in graph.blocks:
        at = f"{place}:{block.line}"
        if block.key == "node":
            nodes.append(NodeRecord(at, _required(block, "id", at), _with_drawing(block)))
        elif block.key == "edge":
            links.append(LinkRecord(at, _required(block, "source", at), _required(block, "target", at), block.values))
    add_records(builder, nodes, links)


def _required(block: _Block, key: str, place: str) -> str:
    if key not in block.values:
        raise InputError(f'this {block.key} has no "{key}"; add one', place=place)
    return block.values[key]


def _with_drawing(node: _Block) -> Attributes:
    """A node's values, with the coordinates of its ``graphics`` block if it has no others."""
    for block in node.blocks:
        if block.key == "graphics":
            return {key: block.values[key] for key in "xyz" if key in block.values} | node.values
    return node.values


def _count(block: _Block, census: Census, place: str) -> None:
    with located(f"{place}:{block.line}"):
        if block.key == "node":
            census.node()
        elif block.key == "edge":
            census.link(block.values.get("source"), block.values.get("target"))


def _parse(text: str, place: str, census: Census | None = None) -> _Block:
    """The blocks of a text. With a ``census``, nodes and edges are counted and nothing is kept."""
    stack = [_Block("", 1, {}, [])]
    line, counted = 1, 0

    def line_at(offset: int) -> int:
        nonlocal line, counted
        line += text.count("\n", counted, offset)
        counted = offset
        return line

    for entry in _ENTRY.finditer(text):
        closing, key, opening, string, bare, stray = entry.groups()
        if opening:
            block = _Block(key.lower(), line_at(entry.start(2)), {}, [])
            with located(f"{place}:{block.line}"):
                check_nesting(len(stack))
                if block.key in ("node", "edge") and stack[-1].key != "graph":
                    raise InputError(f'this {block.key} is not directly in the graph; check the "]" above it')
            if census is None:
                stack[-1].blocks.append(block)
            stack.append(block)
        elif key:
            key, values = key.lower(), stack[-1].values
            value = bare or (_CHARACTER.sub(lambda match: html.unescape(match[0]), string) if "&" in string else string)
            if key not in values:
                values[key] = value
            elif key == "pos" and "y" not in values:
                # networkx writes a list by repeating its key.
                values["x"], values["y"] = values.pop("pos"), value
            elif key in ("source", "target") and stack[-1].key == "edge":
                raise InputError(
                    f'this edge has a second "{key}"; keep one', place=f"{place}:{line_at(entry.start(2))}"
                )
        elif closing and len(stack) > 1:
            block = stack.pop()
            if census:
                _count(block, census, place)
        elif closing or stray:
            at = f"{place}:{line_at(entry.end())}"
            raise InputError(
                f"{quoted(closing or stray)} is not a key and a value; check quotes and brackets", place=at
            )
    if len(stack) > 1:
        raise InputError('this "[" is never closed; check that the file is complete', place=f"{place}:{stack[-1].line}")
    return stack[0]
