"""The sizes past which input is refused, so that a mistake fails at once instead of filling the memory."""

from simulator.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_YAML_CHARACTERS = 5_000_000
MAX_LINE_CHARACTERS = 1_000_000
MAX_NAME_CHARACTERS = 1_000
MAX_NODES = 500_000
MAX_LINKS = 2_000_000
MAX_SLOTS = 1_000_000
MAX_TRANSFERS = 2_000_000
MAX_FLOWS = 1_000_000
MAX_MESSAGE_BYTES = 10**15
MAX_NESTING = 100
MAX_ALIAS_VALUES = 200_000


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
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[:most])
    return f'"{shown}..."' if len(text) > most else f'"{shown}"'
