"""The roles that a table's columns can have, and the user's word on which column has which."""

from collections.abc import Mapping
from typing import NamedTuple

from simulator.errors import InputError, located, suggest
from simulator.limits import quoted
from simulator.readers.text.columns import Names, header_key, split_header

IGNORE = "ignore"

_LINK_ROLES = ("source", "target", "rate", "length", "time", "channel")
_DELIVERY_ROLES = ("delivery", "delivery_back", "loss", "etx", "sent", "received", "lost")
_POSITION_ROLES = ("id", "x", "y", "z", "longitude", "latitude")

ROLES = {
    "topology": (*_LINK_ROLES, *_DELIVERY_ROLES, *_POSITION_ROLES),
    "schedule": ("slot", "sender", "receiver", "destination", "destinations", "bytes", "channel", "slotframe"),
    "matrix": ("source", "destination", "demand"),
    "trace": ("time", "size", "source", "destination"),
    "cdf": ("size", "cdf"),
    "addresses": ("node", "address", "cooja_id"),
}
"""The roles in each kind of table. A kind is named after the scenario's key or the flag that gives the file."""


class StatedRole(NamedTuple):
    """The user's word that the column under ``header`` has this ``role``, and perhaps this ``unit``."""

    header: str
    role: str
    unit: str = ""


class StatedColumns(NamedTuple):
    """What the scenario's key ``columns`` says about one ``kind`` of table."""

    kind: str
    roles: tuple[StatedRole, ...] = ()

    def of(self, title: str) -> StatedRole | None:
        """What is stated for the column under ``title``. Case, spacing and punctuation need not match."""
        for stated in self.roles:
            if stated.header == title:
                return stated
        key = header_key(title)
        return next((stated for stated in self.roles if key and header_key(stated.header) == key), None)

    def role_among(self, names: Names) -> str:
        """The role of a column that has one of these headers: the first of them that this kind of table knows."""
        roles = {header_key(role): role for role in ROLES.get(self.kind, ())}
        return next((roles[name] for name in names if name in roles), names[0])


def stated_columns(kind: str, by_header: Mapping[str, str] | None = None) -> StatedColumns:
    """Check the roles that a user gave to the headers of one kind of table.

    >>> stated_columns("topology", {"Quality": "delivery (%)"}).roles
    (StatedRole(header='Quality', role='delivery', unit='%'),)
    """
    roles = []
    for header, text in (by_header or {}).items():
        with located(quoted(header)):
            roles.append(StatedRole(str(header), *parse_role(kind, str(text))))
    return StatedColumns(kind, tuple(roles))


def parse_role(kind: str, text: str) -> tuple[str, str]:
    """The role and the unit in a text such as ``rate (Mbit/s)``. The unit may be empty."""
    known = {header_key(role): role for role in (*ROLES[kind], IGNORE)}
    key, unit = split_header(text)
    if key not in known:
        raise InputError(f"{quoted(text)} is not a role that a column can have here; {suggest(text, known.values())}")
    return known[key], unit
