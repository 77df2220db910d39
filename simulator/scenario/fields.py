"""Field types of the scenario schema. Every scalar arrives as the text that the user typed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from functools import partial
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, model_validator

from simulator import units
from simulator.errors import InputError, located, suggest
from simulator.limits import MAX_SCENARIO_MESSAGE_BYTES, quoted
from simulator.readers.text.roles import IGNORE, ROLES, stated_columns
from simulator.readers.topology.model import tuple_name

T = TypeVar("T")

_NUMBER = r"[+]?[.,]?[0-9][0-9.,'_ ]*([eE][+-]?[0-9]+)?"


class KeyProblem(InputError):
    """An error that a whole section finds, but that belongs to one of its keys."""

    def __init__(self, key: str | tuple[str, ...], message: str) -> None:
        super().__init__(message)
        self.keys = (key,) if isinstance(key, str) else key


@dataclass(frozen=True)
class Packets:
    """A capacity that is counted in packets, whatever their size."""

    packets: int

    def __str__(self) -> str:
        return f"{self.packets} packet{'' if self.packets == 1 else 's'}"


class Section(BaseModel):
    """A mapping of the scenario, which refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def expand(cls, data: object) -> object:
        """Rewrite a short form as a mapping."""
        return data

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> dict[str, object]:
        data = cls.expand({} if data is None else data)
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(data, dict):
            raise InputError(f"found {describe(data)}; write `key: value` lines with the keys {', '.join(known)}")
        for key in data:
            if key not in known:
                raise KeyProblem(key, f'unknown key "{key}"; {suggest(key, known)}')
        return {key: value for key, value in data.items() if value is not None}

    def given(self, *names: str) -> list[str]:
        """Those of the named keys that have a value."""
        return [name for name in names if getattr(self, name) is not None]


def describe(value: object) -> str:
    if isinstance(value, str):
        return quoted(value)
    return "nothing" if value is None else "a list" if isinstance(value, list) else "a mapping"


def _text(value: object) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"found {describe(value)}; write one value here")
    return value


@dataclass(frozen=True, eq=False)
class Parser:
    """Reads a key's value. ``json`` is the JSON Schema of what it takes, as an editor sees the value in YAML."""

    parse: Callable[[object], Any]
    json: Mapping[str, Any]

    def __call__(self, value: object) -> Any:
        return self.parse(value)


def _parser(parse: Callable[[object], Any], **json: Any) -> PlainValidator:
    return PlainValidator(Parser(parse, json))


def _within(parse: Callable[[str], T], allowed: Callable[[T], bool], wanted: str, **json: Any) -> PlainValidator:
    def validate(value: object) -> T:
        parsed = parse(_text(value))
        if not allowed(parsed):
            raise InputError(f'"{value}" is out of range; give {wanted}')
        return parsed

    return _parser(validate, **json)


def _quantity(unit: str, *examples: str) -> dict[str, Any]:
    """The JSON Schema of a number with a unit that matches a pattern. Only loading the scenario checks it fully."""
    return {"type": "string", "pattern": rf"^{_NUMBER}\s*{unit}$", "examples": list(examples)}


def parse_whole(text: str) -> int:
    number = units.parse_number(text)
    if number.denominator != 1:
        raise InputError(f'"{text}" is not a whole number; try {round(number)}')
    return int(number)


def parse_bytes(text: str) -> int:
    """A size with its unit, or a bare count of bytes."""
    return units.parse_size(text) if text.rstrip()[-1:].isalpha() else parse_whole(text)


def _parse_capacity(text: str) -> int | Packets:
    number, unit = units.split_quantity(text)
    counted = number and unit.lower().removesuffix("s") in ("packet", "pkt")
    return Packets(parse_whole(number)) if counted else parse_bytes(text)


def _possible(capacity: int | Packets) -> bool:
    return 0 <= capacity.packets <= 10**6 if isinstance(capacity, Packets) else 0 <= capacity <= 10**15


def whole(low: int, high: int) -> PlainValidator:
    wanted = f"a whole number from {low:,} to {high:,}"
    json = {"type": ["integer", "string"], "pattern": f"^{_NUMBER}$", "minimum": low, "maximum": high}
    return _within(parse_whole, lambda n: low <= n <= high, wanted, **json)


def number(low: float, high: float, *, from_low: bool = False) -> PlainValidator:
    """Above ``low``, or ``from_low`` itself, and at most ``high``."""
    return _within(
        lambda text: float(units.parse_number(text)),
        lambda x: low < x <= high or (from_low and x == low),
        f"a number {'of at least' if from_low else 'above'} {low:g} and at most {high:g}",
        type=["number", "string"],
        pattern=f"^{_NUMBER}$",
        **{"minimum" if from_low else "exclusiveMinimum": low, "maximum": high},
    )


def one_of(*words: str) -> PlainValidator:
    def validate(value: object) -> str:
        word = _text(value).strip().lower().replace("-", "_")
        if word not in words:
            raise InputError(f'"{value}" is not known here; {suggest(word, words)}')
        return word

    return _parser(validate, enum=list(words))


def checked_roles(kind: str, value: object) -> dict[str, str]:
    """The mapping from the headers of one kind of table to the roles of their columns, if ``value`` is one."""
    if not isinstance(value, dict):
        raise InputError(f"found {describe(value)}; give each header its role, like {{remark: ignore}}")
    by_header = {header: _text(role) for header, role in value.items() if role is not None}
    stated_columns(kind, by_header)
    return by_header


def roles(kind: str) -> PlainValidator:
    role = {"type": "string", "examples": [*ROLES[kind], IGNORE]}
    return _parser(partial(checked_roles, kind), type="object", additionalProperties=role)


def _flag(value: object) -> bool:
    word = _text(value).lower()
    if word not in ("true", "false", "yes", "no", "on", "off"):
        raise InputError(f'"{value}" is neither true nor false; write one of the two')
    return word in ("true", "yes", "on")


def _node(value: object) -> str:
    """A node's name. A list in its place is a node of networkx that is a tuple, such as ``(0, 0)`` in a grid."""
    if isinstance(value, list) and len(value) > 1:
        return tuple_name(map(_node, value))
    return _text(value)


def _names(value: object) -> str | tuple[str, ...]:
    if value == []:
        raise InputError("the list is empty; name at least one node")
    return tuple(map(_node, value)) if isinstance(value, list) else _text(value)


def by_node(value: object) -> object:
    """Refuse anything but a mapping from node names to their costs."""
    if not isinstance(value, dict) or not value:
        found = "no node" if value == {} else describe(value)
        raise InputError(f"found {found}; give each node its costs, like {{relay: [900, 500, -1400]}}")
    return value


def _cost(value: object) -> float:
    """Bytes with a sign, as a bare number or with a unit. Whole numbers stay integers, so that their sums are exact."""
    text = _text(value).strip().replace("−", "-")
    magnitude = text.removeprefix("-")
    size = units.parse_size(magnitude) if text[-1:].isalpha() else units.parse_number(magnitude)
    if not 0 <= size <= MAX_SCENARIO_MESSAGE_BYTES:
        raise InputError(f'"{value}" is out of range; give a cost from -1 TB to 1 TB')
    cost = -size if text.startswith("-") else size
    return int(cost) if cost.denominator == 1 else float(cost)


def _decimal(value: Fraction) -> str:
    return f"{Context(prec=60).divide(value.numerator, value.denominator):f}"


def _written(short: Callable[[Any], str], parse: Callable[[str], Fraction], base_unit: str) -> PlainSerializer:
    """Write a quantity in a handy unit where that loses no digit, so that a resolved scenario runs alike."""
    return PlainSerializer(lambda x: short(x) if parse(short(x)) == x else f"{_decimal(x)} {base_unit}")


_percent = PlainSerializer(lambda share: f"{_decimal(share * 100)}%")
_seconds = _written(units.format_time, units.parse_time, "s")

_NAME = ["string", "number", "boolean"]
_TIME = _quantity(r"[A-Za-zµμ]+", "10 ms", "1 s")
_SIZE = _quantity("[A-Za-z]*", "100 B", "4 kB") | {"type": ["integer", "string"], "minimum": 0}
_SHARE = _quantity("%?", "20%") | {"type": ["number", "string"], "minimum": 0, "maximum": 1}

Text = Annotated[str, _parser(_text, type=_NAME)]
Node = Annotated[str, _parser(_node, type=_NAME)]
Names = Annotated[
    str | tuple[str, ...],
    _parser(_names, type=[*_NAME, "array"], items={"type": _NAME}, minItems=1),
    PlainSerializer(lambda names: names),
]
Flag = Annotated[bool, _parser(_flag, enum=[True, False, "true", "false", "yes", "no", "on", "off"])]
Seed = Annotated[int, whole(0, 2**63 - 1)]
Positive = Annotated[float, number(0, 1e15)]
MessageBytes = Annotated[
    int,
    _within(
        parse_bytes, lambda n: 1 <= n <= MAX_SCENARIO_MESSAGE_BYTES, "a size from 1 B to 1 TB", **_SIZE | {"minimum": 1}
    ),
]
Cost = Annotated[float, _parser(_cost, type=["number", "string"]), PlainSerializer(lambda cost: cost)]
Capacity = Annotated[
    int | Packets,
    _within(
        _parse_capacity,
        _possible,
        'a size from 0 B to 1000 TB, or a count like "7 packets"',
        **_SIZE | {"examples": ["7 packets", "4 kB"]},
    ),
    PlainSerializer(lambda size: size if isinstance(size, int) else str(size)),
]
Rate = Annotated[
    Fraction,
    _within(
        units.parse_rate,
        lambda x: 1e-6 <= x <= 1e15,
        'a rate above 0 and at most 1000 Tbit/s, like "12 Mbit/s"',
        **_quantity("[A-Za-z][A-Za-z/_ ]*", "250 kbit/s", "12 Mbit/s"),
    ),
    _written(units.format_rate, units.parse_rate, "bit/s"),
]
Duration = Annotated[
    Fraction, _within(units.parse_time, lambda x: 1e-12 <= x <= 1e6, 'a time like "1 ms"', **_TIME), _seconds
]
Period = Annotated[
    Fraction, _within(units.parse_time, lambda x: 1e-12 <= x <= 1e9, 'a time like "10 s"', **_TIME), _seconds
]
Moment = Annotated[
    Fraction,
    _within(units.parse_time, lambda x: 0 <= x <= 1e12, 'a time like "2 s"', anyOf=[_TIME, {"const": 0}]),
    _seconds,
]
_CHARGE = _quantity("[A-Za-zµμ]+", "2500 mAh", "79 uC")
_coulombs = _written(units.format_charge, units.parse_charge, "C")
Battery = Annotated[
    Fraction, _within(units.parse_charge, lambda x: 1e-3 <= x <= 1e12, 'a charge like "2500 mAh"', **_CHARGE), _coulombs
]
SlotCharge = Annotated[
    Fraction, _within(units.parse_charge, lambda x: 1e-12 <= x < 1, 'a charge like "79 uC"', **_CHARGE), _coulombs
]
Current = Annotated[
    Fraction,
    _within(
        units.parse_current,
        lambda x: x <= 1e3,
        'a current like "1 uA"',
        anyOf=[_quantity("[A-Za-zµμ]+", "1 uA"), {"const": 0}],
    ),
    _written(units.format_current, units.parse_current, "A"),
]
Probability = Annotated[Fraction, _within(units.parse_share, lambda x: 0 <= x <= 1, "0% to 100%", **_SHARE), _percent]
Load = Annotated[
    Fraction, _within(units.parse_share, lambda x: 0 < x <= 1, "more than 0% and at most 100%", **_SHARE), _percent
]
Headroom = Annotated[
    Fraction, _within(units.parse_share, lambda x: 0 <= x <= 1000, 'a share like "20%"', **_SHARE), _percent
]


def parse_as(kind: Any, value: object, place: str) -> Any:
    """Read an argument or a flag just as a scenario's key of that kind."""
    with located(place):
        return get_args(kind)[1].func(str(value))
