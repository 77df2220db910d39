"""Counting what a file lists before it is kept, so that a file with too many is refused in little memory."""

import json
import re
from itertools import count

from simulator.errors import located
from simulator.limits import MAX_LINKS, MAX_NODES, MAX_REPEATS, MAX_VALUES, VALUES_AN_ENTRY, check_limit
from simulator.readers.text.xml_tree import scan_xml

_JSON_LIST = re.compile(r'"(nodes|links|edges)"\s*+:\s*+\[\s*+')
_JSON_COMMA = re.compile(r"\s*+,\s*+")


class Census:
    """Refuses the first node or link that is one too many. Errors have no place."""

    def __init__(self) -> None:
        self._nodes = self._listed = 0
        self._links: set[int] = set()

    def node(self) -> None:
        """Count a node."""
        self._nodes += 1
        check_limit(self._nodes, MAX_NODES, "nodes")

    def link(self, a: object, b: object) -> None:
        """Count an entry, and its link once however often and in whichever direction it is listed."""
        self._listed += 1
        if a != b:
            self._links.add(hash(frozenset((a, b))))
            check_limit(len(self._links), MAX_LINKS, "links")
        check_limit(self._listed - 2 * len(self._links), MAX_REPEATS, "repeats of links", "list each link once")


def check_values(values: int, what: str, entries: int = 0) -> None:
    """Refuse a file that holds far more than its nodes and links, the ``entries``, account for."""
    check_limit(values, MAX_VALUES + VALUES_AN_ENTRY * entries, what, "remove what describes no node or link")


def may_be_too_many(nodes: int, links: int) -> bool:
    """Whether a census is worth a pass over the file, given quick counts that are not below the true ones."""
    return nodes > MAX_NODES or links > min(MAX_LINKS, MAX_REPEATS)


def count_xml(text: str, place: str) -> None:
    """Refuse an XML document with too many nodes or links, before its tree is built."""
    nodes, links = (
        sum(text.count(mark + tag) for mark in "<:" for tag in tags) for tags in (("node", "mote"), ("edge", "link"))
    )
    census = Census()
    listed = count()

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag in ("node", "mote"):
            census.node()
        elif tag in ("edge", "link"):
            # Where the ends are elements of their own, each entry counts.
            census.link(attributes.get("source", next(listed)), attributes.get("target"))

    if may_be_too_many(nodes, links):
        scan_xml(text, place, start)
    with located(place):
        check_values(text.count("<") - text.count("</"), "elements", nodes + links)


def count_json(text: str, place: str) -> None:
    """Refuse a JSON document with too many nodes or links, decoding one at a time. Other faults are left for later."""
    if not may_be_too_many(entries := text.count(",") + 1, entries):
        return
    decode, offset = json.JSONDecoder().raw_decode, 0
    listed = 0
    with located(place):
        while found := _JSON_LIST.search(text, offset):
            census, offset = Census(), found.end()
            while text[offset : offset + 1] != "]":
                try:
                    entry, offset = decode(text, offset)
                except (ValueError, RecursionError):
                    break
                listed += 1
                if found[1] == "nodes":
                    census.node()
                else:
                    census.link(*_ends(entry))
                if comma := _JSON_COMMA.match(text, offset):
                    offset = comma.end()
                else:
                    break
        check_values(entries, "values", listed)


def _ends(link: object) -> tuple[str, str]:
    if isinstance(link, dict):
        return str(link.get("source", link.get("from"))), str(link.get("target", link.get("to")))
    return (str(link[0]), str(link[1])) if isinstance(link, list) and len(link) == 2 else ("", "")
