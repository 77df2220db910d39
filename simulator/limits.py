"""Guards against what input can hold: sizes that would fill the memory, and characters that a terminal acts on."""

import re

from simulator.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_YAML_CHARACTERS = 5_000_000
MAX_TABLE_LINES = 4_500_000  # both directions of every link, and a line for every node
MAX_LINE_CHARACTERS = 1_000_000
MAX_NAME_CHARACTERS = 1_000
MAX_NODES = 500_000
MAX_LINKS = 2_000_000
MAX_REPEATS = 500_000  # entries of a graph file that add no direction of a link
MAX_VALUES = 4_000_000  # rows, elements or values, beside so many for each node and link
VALUES_AN_ENTRY = 20
MAX_MEASUREMENTS = 20_000_000
MAX_CHANNELS = 1_000
MAX_SLOTS = 1_000_000
MAX_TRANSFERS = 2_000_000
MAX_FLOWS = 1_000_000
MAX_EVENTS = 2_000_000  # rows of events.csv, under all policies together
MAX_SCENARIO_MESSAGE_BYTES = 10**12
MAX_MESSAGE_BYTES = 10**15
MAX_NESTING = 100
MAX_ALIAS_VALUES = 200_000

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]")


def check_limit(count: int, limit: int, what: str, remedy: str = "use a smaller input") -> None:
    """Refuse a ``count`` of ``what`` (a plural noun) above ``limit``."""
    if count > limit:
        raise InputError(f"{count:,} {what} are over the limit of {limit:,}; {remedy}")


def check_nesting(depth: int) -> None:
    """Refuse lists, mappings or elements nested ``depth`` deep, if that is too deep."""
    check_limit(depth, MAX_NESTING, "levels of nesting", "look for brackets or tags that are never closed")


def quoted(value: object, most: int = 60) -> str:
    r"""A value for a message: in quotes, cut short, and with nothing that a terminal would act on.

    >>> print(quoted("a\tlong name", most=6))
    "a\tlong..."
    """
    text = str(value)
    return f'"{escaped(text[:most])}..."' if len(text) > most else f'"{escaped(text)}"'


def escaped(text: str, keep: str = "") -> str:
    r"""Text for a terminal, with each unprintable character that is not in ``keep`` spelled out.

    >>> print(escaped("a\x1b[2J"))
    a\x1b[2J
    """
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() or char in keep else ascii(char)[1:-1] for char in text)


def blanked(text: str) -> str:
    """Text for a label or a comment, with a space for each unprintable character."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)


def without_controls(name: str) -> str:
    """A name with spaces for its control characters. It keeps the no-break spaces and joiners that spelling needs."""
    return name if name.isprintable() else _CONTROLS.sub(" ", name)
