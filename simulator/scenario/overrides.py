"""Dotted keys, such as ``traffic.0.rate``, and setting values at them."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from simulator.errors import InputError
from simulator.readers.text.yaml_file import parse_yaml

Keys = tuple[str | int, ...]

LISTS_OF_SECTIONS = {"traffic", "links", "overrides", "outages"}


@dataclass(frozen=True)
class FlagValue:
    """An override's value and the flag that gave it, which errors then name in place of a line of the file.

    ``names_key`` tells ``--set frame.slots=9``, which is followed by its key, from ``--seed 9``.
    """

    flag: str
    value: object
    names_key: bool = True


def split_key(key: str) -> Keys:
    """Split a dotted key; list positions may be in brackets.

    >>> split_key("traffic[0].rate") == split_key("traffic.0.rate") == ("traffic", 0, "rate")
    True
    """
    key = key.strip()
    # The rest is a node's name or a column's header, which may hold dots or be a number.
    if key.startswith(("buffer.capacity.", "columns.")):
        return tuple(key.split(".", 2))
    parts = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
    if not all(parts):
        raise InputError(f'"{key}" is not a dotted key; write one like frame.slots or traffic.0.rate')
    return tuple(int(part) if re.fullmatch(r"[0-9]{1,9}", part) else part for part in parts)


def dotted(keys: Keys) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


def as_text(value: object) -> Any:
    """Python data in the shape that the YAML reader gives: mappings, lists and text."""
    if isinstance(value, Mapping):
        return {str(key): as_text(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [as_text(item) for item in value]
    return None if value is None else str(value)


def parse_value(text: str, place: str) -> Any:
    """A value typed on a command line: YAML if it is a list, a mapping or quoted, and otherwise plain text."""
    text = text.strip()
    return parse_yaml(text, place).data if text.startswith(("[", "{", '"', "'")) else text or None


def split_values(text: str) -> list[str]:
    """Split at the commas outside brackets and quotes.

    >>> split_values("64, {uniform: [64, 1500]}, 'a,b'")
    ['64', '{uniform: [64, 1500]}', "'a,b'"]
    """
    values, depth = [""], 0
    for token in re.findall(r"""(?<![^\s,\[{])(?:"[^"]*"|'[^']*')|.""", text, re.DOTALL):
        depth += (token in "[{") - (token in "]}")
        if token == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += token
    return [value.strip() for value in values if value.strip()]


def as_flow_yaml(value: object) -> str:
    """A Python value as the text that `parse_value` reads back."""
    text = as_text(value)
    return "" if text is None else text if isinstance(text, str) else json.dumps(text, ensure_ascii=False)


def override(data: Any, keys: Keys, value: Any, depth: int = 0) -> Any:
    """A copy of ``data`` with ``value`` at ``keys``. A name in place of a list position means every entry."""
    if depth == len(keys):
        return value
    key, parent = keys[depth], keys[:depth]
    if isinstance(key, int):
        entries = list(data) if isinstance(data, list) else [] if data is None else [data]
        if key > len(entries):
            raise InputError(
                f"{dotted(parent) or 'the scenario'} has no entry {key}; it has {len(entries)}, counted from 0"
            )
        entries[key : key + 1] = [override(entries[key] if key < len(entries) else None, keys, value, depth + 1)]
        return entries
    if isinstance(data, list) and parent and parent[-1] in LISTS_OF_SECTIONS:
        if not all(isinstance(entry, dict) for entry in data):
            raise InputError(f"{dotted(parent)} has entries without keys; set the whole list")
        return [override(entry, keys, value, depth) for entry in data]
    if parent == ("buffer", "capacity") and isinstance(data, str):
        data = {"default": data}
    section = data if isinstance(data, dict) else {}
    return section | {key: override(section.get(key), keys, value, depth + 1)}
