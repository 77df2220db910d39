"""Which mote each node is: its link-layer address, or its id in the Cooja simulator."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from simulator.errors import InputError, listing, located
from simulator.limits import quoted
from simulator.network.inputs.topology import node_named
from simulator.readers.text.columns import Column
from simulator.readers.text.decoding import read_text, table_lines
from simulator.readers.text.doubts import Doubts, ask, could_both_be, first_values
from simulator.readers.text.roles import stated_columns
from simulator.readers.text.tables import Table

MAX_COOJA_ID = 0xFFFE

_NODE = ("node", "name", "nodename", "mote")
_ADDRESS = ("address", "linkaddress", "linklayeraddress", "linkaddr", "lladdr", "addr", "mac", "macaddress", "eui64")
_ID = ("coojaid", "id", "moteid")
_WITH_ADDRESSES, _WITH_IDS = ((*_NODE, "nodeid", "id"), _ADDRESS), (_NODE, _ID)
_HEADERS = (
    'start it with "node,address" for link-layer addresses, or "node,cooja_id" for the ids of Cooja motes, '
    "or say which column is which under columns.addresses"
)
_HEX_GROUPS = re.compile(r"(0x)?[0-9a-f]{2}([:.\- ]?[0-9a-f]{2})*")


class Addresses(NamedTuple):
    """Either each node has ``bytes``, all of one length, or each has the ``int`` id of a Cooja mote."""

    by_node: dict[str, bytes | int]
    notes: list[str]


def cooja_ids(graph: nx.Graph[str]) -> Addresses:
    """Cooja counts from 1. Nodes that are named by numbers keep them, or all go up by one if there is a node 0."""
    if all(re.fullmatch(r"0|[1-9][0-9]{0,4}", node) and int(node) < MAX_COOJA_ID for node in graph):
        shift = int("0" in graph)
        ids: dict[str, bytes | int] = {node: int(node) + shift for node in sorted(graph, key=int)}
        rule = "each node's number plus 1, as Cooja counts from 1" if shift else "each node's own number"
    else:
        ids = {node: number for number, node in enumerate(graph, 1)}
        rule = "1, 2, 3 and so on in the topology's order"
    return Addresses(
        ids, [f"the addresses are those of Cooja motes, whose ids are {rule}; for real motes pass --addresses"]
    )


def read_addresses(
    path: Path, graph: nx.Graph[str], needed: Collection[str], columns: Mapping[str, str] | None = None
) -> Addresses:
    """A table with a row for each of the ``needed`` nodes. It may list more motes than the topology has.

    ``columns`` gives roles to the table's headers.
    """
    stated = stated_columns("addresses", columns)
    table = Table(table_lines(read_text(path), str(path)), str(path), _WITH_ADDRESSES, _WITH_IDS, stated=stated)
    if not table.header:
        raise InputError(f"the address table has no header for both columns; {_HEADERS}", place=str(path))
    in_hex = table.has(_WITH_ADDRESSES) and not table.states("cooja_id")
    names, values = table.columns(_WITH_ADDRESSES if in_hex else _WITH_IDS)
    ask(table, _other_addresses(table, values))
    by_node: dict[str, bytes | int] = {}
    owners: dict[bytes | int, str] = {}
    for row in table:
        with located(table.at(row)):
            node = node_named(graph, names.name(row.cells))
            address = _link_address(values.required(row.cells)) if in_hex else _cooja_id(values.whole(row.cells))
            first, text = next(iter(owners), address), quoted(values.text(row.cells))
            if isinstance(address, bytes) and isinstance(first, bytes) and len(address) != len(first):
                raise InputError(
                    f"{text} has {len(address)} bytes and those above {len(first)}; use one length for all"
                )
            if by_node.setdefault(node, address) != address:
                raise InputError(f"{quoted(node)} has another address above; keep one row for it")
            if owners.setdefault(address, node) != node:
                raise InputError(f"{text} is the address of {quoted(owners[address])} too; give each node its own")
    unknown = [quoted(node) for node in by_node if node not in graph]
    if missing := [quoted(node) for node in graph if node in needed and node not in by_node]:
        hint = f", or correct {listing(unknown, most=3)}, which the topology does not have" if unknown else ""
        raise InputError(f"there is no address for {listing(missing)}; add a row for each{hint}", place=str(path))
    notes = table.notes() + [f"left out {listing(unknown)}, which the topology does not have"] * bool(unknown)
    return Addresses({node: by_node[node] for node in by_node if node in graph}, [f"{path}: {note}" for note in notes])


def _other_addresses(table: Table, chosen: Column) -> Doubts:
    """The unread columns that hold link-layer addresses, unless the header of the ``chosen`` one leaves no doubt."""
    if chosen.key in ("address", "coojaid") or table.is_stated(chosen):
        return {}
    doubts = {}
    for column in table.open_columns():
        values = first_values(table, column)
        # Four bare digits are as likely to be a room or a year as a short address.
        are_addresses = all(_is_address(value) and not (len(value) == 4 and value.isdecimal()) for value in values)
        if are_addresses and len(set(values)) == len(values) > 0:
            doubts[column.index] = could_both_be(chosen, column, "address")
    return doubts


def _is_address(text: str) -> bool:
    return _HEX_GROUPS.fullmatch(text.lower()) is not None and len(_digits(text)) in (4, 16)


def _digits(text: str) -> str:
    return re.sub(r"^0x|[:.\- ]", "", text.lower())


def _link_address(text: str) -> bytes:
    """The bytes of an address in hexadecimal, however they are grouped.

    >>> _link_address("0012.4B00.0616.0FCC") == _link_address("00:12:4b:00:06:16:0f:cc")
    True
    """
    digits = _digits(text)
    if not _is_address(text):
        raise InputError(
            f"{quoted(text)} is no link-layer address; give 8 or 2 bytes in hexadecimal, like 00:12:4b:00:06:16:0f:cc, "
            'or head the column "cooja_id" if it holds the ids of Cooja motes'
        )
    if set(digits) in ({"0"}, {"f"}):
        raise InputError(f"{quoted(text)} is reserved for beacons and broadcasts; give the mote's own address")
    return bytes.fromhex(digits)


def _cooja_id(number: int) -> int:
    if not 1 <= number <= MAX_COOJA_ID:
        raise InputError(f"no Cooja mote has the id {number}; they run from 1 to {MAX_COOJA_ID}")
    return number
