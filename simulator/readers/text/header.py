"""A table's header: which of its columns has a role, by the user's word or else by its title."""

from collections.abc import Sequence
from functools import lru_cache

from simulator.readers.text.columns import Names, header_key, split_header
from simulator.readers.text.roles import StatedColumns

RequiredColumns = Sequence[Names]
"""The columns that a header must have."""

_MOST_COLUMNS = 1000


def label(header: Sequence[str], index: int) -> str:
    """What messages and the key ``columns`` call a column: its title, or its place if it has none."""
    return header[index] or f"column {index + 1}"


def matches(header: Sequence[str], names: Names, stated: StatedColumns) -> list[int]:
    """The places of the columns that the user gave the role of ``names``, or else of those under the best name."""
    open_places = list(range(len(header)))
    if stated.roles:
        roles = [stated.of(label(header, index)) for index in open_places]
        wanted = stated.role_among(names)
        if chosen := [index for index, each in enumerate(roles) if each and each.role == wanted]:
            return chosen
        open_places = [index for index, each in enumerate(roles) if each is None]
    present = {key for index in open_places for key in title_keys(header[index])}
    best = next((name for name in names if name in present), None)
    return [index for index in open_places if best in title_keys(header[index])]


def fits(header: Sequence[str], layout: RequiredColumns, stated: StatedColumns) -> bool:
    """Whether the header has a column for each entry of the layout."""
    return len(layout) <= len(header) <= _MOST_COLUMNS and all(matches(header, names, stated) for names in layout)


@lru_cache(maxsize=1024)
def title_keys(title: str) -> tuple[str, str]:
    """A title's key with its unit and without. The search for the header asks for the same cells many times."""
    return header_key(title), split_header(title)[0]
