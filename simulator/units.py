"""Numbers and quantities as people type them. Values are exact, and errors leave the place to the caller."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from simulator.errors import InputError
from simulator.limits import quoted

DAY_S, YEAR_DAYS = 86_400, 365.25
_MAX_DIGITS = 100
_SPELLINGS = str.maketrans("−–\u00a0\u202f\u2009’µμ", "--   'uu")
# Keyboards for East Asian scripts give digits, marks and letters at full width.
_SPELLINGS |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_PLAIN = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([,. '_])\d{3}(?:\2\d{3})*+)(?!\2)((?:[.,]\d++)?)", re.ASCII)
_QUANTITY = re.compile(r"([+-]?[.,]?\d[\d.,'_ ]*+(?:[eE][+-]?\d++)?)\s*+(.*)", re.ASCII | re.DOTALL)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_DATA = re.compile(r"(?:(kilo|mega|giga|tera|[kmgt])(i)?)?(bits?|bytes?|octets?|b)", re.IGNORECASE | re.ASCII)
_PER_SECOND = re.compile(r"(.+?)(?:/|_?per_?|p|_)(?:s|secs?|second)", re.IGNORECASE)
_SECONDS = {
    name: Fraction(seconds)
    for seconds, names in {
        "1e-9": "ns nsec nanosecond",
        "1e-6": "us usec microsecond",
        "1e-3": "ms msec millisecond",
        "1": "s sec second",
        "60": "min minute",
        "3600": "h hr hour",
    }.items()
    for singular in names.split()
    for name in (singular, singular + "s")
}


def has_two_readings(text: str) -> bool:
    """Whether the mark in ``text`` could set off decimals or thousands, as in ``1,500`` and ``1.500``."""
    return _TWO_READINGS.fullmatch(text.translate(_SPELLINGS)) is not None


def plain_number(text: str, decimal_mark: str | None = None) -> str:
    """Respell a number the way Python reads it. ``decimal_mark``, where it is known, settles ``1,500``.

    >>> plain_number("−1.234,5"), plain_number("1,500", decimal_mark=",")
    ('-1234.5', '1.500')
    """
    if decimal_mark != "," and _PLAIN.fullmatch(text):
        return text
    plain = text.translate(_SPELLINGS).strip()
    if _TWO_READINGS.fullmatch(plain):
        if decimal_mark is None and "," in plain:
            thousands, decimals = plain.replace(",", ""), plain.replace(",", ".")
            raise InputError(f"the comma in {quoted(text)} is ambiguous; write {thousands} or {decimals}")
        plain = plain.replace("." if decimal_mark == "," else ",", "")
    elif grouped := _GROUPED.fullmatch(plain):
        plain = grouped[1].replace(grouped[2], "") + grouped[3]
    plain = plain.replace(",", ".")
    if not _PLAIN.fullmatch(plain):
        raise InputError(f"{quoted(text)} is not a number; write one such as 12, 0.5 or 1e6")
    return plain


def parse_number(text: str, decimal_mark: str | None = None) -> Fraction:
    """The exact value of a number with a decimal point or comma, an exponent or grouped thousands.

    >>> parse_number("1e6"), parse_number("0,25")
    (Fraction(1000000, 1), Fraction(1, 4))
    """
    plain = plain_number(text, decimal_mark)
    if len(plain) > _MAX_DIGITS or abs(int(plain.lower().partition("e")[2] or 0)) > _MAX_DIGITS:
        raise InputError(f"{quoted(text)} is out of range; keep to {_MAX_DIGITS} digits and an exponent of that size")
    return Fraction(Decimal(plain))


def parse_float(text: str, decimal_mark: str | None = None) -> float:
    """Like `parse_number`, but faster and rounded. The result is finite, and so is its square."""
    value = float(plain_number(text, decimal_mark))
    if abs(value) > 1e100:
        raise InputError(f"{quoted(text)} is out of range; keep numbers within 1e100")
    return value


def split_quantity(text: str) -> tuple[str, str]:
    """The number that ``text`` starts with and the rest. The number is empty if there is none."""
    match = _QUANTITY.fullmatch(text.translate(_SPELLINGS).strip())
    return (match[1].strip(), match[2]) if match else ("", text)


def is_unit(text: str) -> bool:
    """Whether ``text`` is meant as a unit of rate, size, time or share, even an ambiguous one."""
    if len(text) > 30:
        return False
    text = text.translate(_SPELLINGS)
    rate = _PER_SECOND.fullmatch(text)
    return text == "%" or text.lower() in _SECONDS or _DATA.fullmatch(rate[1] if rate else text) is not None


def is_rate_unit(text: str) -> bool:
    """Whether ``text`` is meant as a unit of rate."""
    return is_unit(text) and _PER_SECOND.fullmatch(text) is not None


def _bits(unit: str) -> int | None:
    match = _DATA.fullmatch(unit)
    if not match:
        return None
    prefix, binary, word = match.groups()
    power = "kmgt".index(prefix[0].lower()) + 1 if prefix else 0
    multiple: int = (1024 if binary else 1000) ** power
    return multiple if word == "b" or word.lower().startswith("bit") else 8 * multiple


def _split(text: str, kind: str, example: str, decimal_mark: str | None) -> tuple[Fraction, str]:
    number, unit = split_quantity(text)
    if not number or len(unit) > 30:
        raise InputError(f'{quoted(text)} is not a {kind}; write one such as "10 {example}"')
    value = parse_number(number, decimal_mark)
    if value < 0:
        raise InputError(f"{quoted(text)} is negative; give a {kind} of 0 or more")
    if value and not unit:
        raise InputError(f'{quoted(text)} has no unit; try "{number} {example}"')
    return value, unit.replace(" ", "") or example


@lru_cache(maxsize=256)
def parse_rate(text: str, decimal_mark: str | None = None) -> Fraction:
    """Bits per second. ``b`` is a bit and ``B`` a byte; spellings whose case says nothing are refused.

    >>> parse_rate("12Mbps") == parse_rate("1.5 MB/s") == 12_000_000
    True
    """
    value, unit = _split(text, "rate", "Mbit/s", decimal_mark)
    if re.fullmatch(r"[KMGT]?B(PS|/S)|[mgt]b/s", unit):
        raise InputError(f'{quoted(text)} could be bits or bytes; spell it out, as in "Mbit/s" or "Mbyte/s"')
    per_second = _PER_SECOND.fullmatch(unit)
    bits = _bits(per_second[1]) if per_second else None
    if bits is None:
        raise InputError(f"{quoted(text)} has no unit of rate; use bit/s, kbit/s, Mbit/s, Gbit/s or MB/s")
    return value * bits


def parse_size(text: str, decimal_mark: str | None = None) -> int:
    """Whole bytes.

    >>> parse_size("4 kB"), parse_size("4 KiB"), parse_size("4 kbit")
    (4000, 4096, 500)
    """
    value, unit = _split(text, "size", "B", decimal_mark)
    bits = _bits(unit)
    if bits is None:
        raise InputError(f"{quoted(text)} has no unit of size; use B, kB, KiB, MB, MiB or bit")
    if unit.endswith("b"):
        raise InputError(f'{quoted(text)} could be bits or bytes; write "{unit[:-1]}B" or "{unit}it"')
    size = value * bits / 8
    if size.denominator != 1:
        raise InputError(f'{quoted(text)} is not a whole number of bytes; try "{max(1, round(size))} B"')
    return int(size)


def parse_time(text: str, decimal_mark: str | None = None) -> Fraction:
    """Seconds.

    >>> parse_time("1000 µs")
    Fraction(1, 1000)
    """
    value, unit = _split(text, "time", "ms", decimal_mark)
    if unit.lower() not in _SECONDS:
        raise InputError(f"{quoted(text)} has no unit of time; use ns, us, ms, s, min or h")
    return value * _SECONDS[unit.lower()]


def parse_charge(text: str) -> Fraction:
    """Coulombs.

    >>> parse_charge("2500 mAh"), parse_charge("79 µC") * 10**6
    (Fraction(9000, 1), Fraction(79, 1))
    """
    return _in_units(text, "charge", {"mAh": "3.6", "Ah": "3600", "uC": "1e-6", "mC": "1e-3", "C": "1"})


def parse_current(text: str) -> Fraction:
    """Amperes."""
    return _in_units(text, "current", {"uA": "1e-6", "nA": "1e-9", "mA": "1e-3", "A": "1"})


def _in_units(text: str, kind: str, units: dict[str, str]) -> Fraction:
    value, unit = _split(text, kind, next(iter(units)), None)
    if (factor := {name.lower(): factor for name, factor in units.items()}.get(unit.lower())) is None:
        raise InputError(f"{quoted(text)} has no unit of {kind}; use {', '.join(units)}")
    return value * Fraction(factor)


def parse_share(text: str, decimal_mark: str | None = None) -> Fraction:
    """A share of 0 or more. One above 1 needs the percent sign, since a bare ``20`` is likely to mean 20%.

    >>> parse_share("20%") == parse_share("0.2")
    True
    """
    number, unit = split_quantity(text)
    if not number or unit not in ("", "%") or (value := parse_number(number, decimal_mark)) < 0:
        raise InputError(f'{quoted(text)} is not a share; write one such as "20%" or 0.2')
    if value > 1 and not unit:
        raise InputError(f'{quoted(text)} is above 1 and has no percent sign; write "{number}%" or a fraction')
    return value / 100 if unit else value


def _format(value: float | Fraction, units: dict[str, int]) -> str:
    """Four digits, in the largest unit that leaves one before the point. ``units`` holds rising powers of ten."""
    rounded = Decimal(f"{float(value):.4g}")
    fitting = [unit for unit, power in units.items() if rounded.adjusted() >= power]
    unit = fitting[-1] if fitting else next(iter(units))
    return f"{rounded.scaleb(-units[unit]).normalize():f} {unit}"


def format_size(size_bytes: float | Fraction) -> str:
    """A size to four digits.

    >>> format_size(1500), format_size(999_999)
    ('1.5 kB', '1 MB')
    """
    return _format(round(size_bytes), {"B": 0, "kB": 3, "MB": 6, "GB": 9, "TB": 12})


def format_rate(rate_bps: float | Fraction) -> str:
    """A rate to four digits."""
    return _format(rate_bps, {"bit/s": 0, "kbit/s": 3, "Mbit/s": 6, "Gbit/s": 9, "Tbit/s": 12})


def format_time(time_s: float | Fraction) -> str:
    """A time to four digits."""
    return _format(time_s, {"ns": -9, "µs": -6, "ms": -3, "s": 0})


def format_percent(share: float) -> str:
    """A share to three digits."""
    return f"{share:.0%}" if share >= 0.9995 else f"{share * 100:.3g}%"


def format_span(seconds: float) -> str:
    """A long time, in hours and minutes.

    >>> format_span(172_148), format_span(3600), format_span(150), format_span(20)
    ('47 h 49 min', '1 h 0 min', '2.5 min', '20 s')
    """
    hours, rest = divmod(round(seconds), 3600)
    return f"{hours} h {rest // 60} min" if hours else f"{rest / 60:.3g} min" if rest >= 120 else format_time(seconds)


def format_current(current_a: float | Fraction) -> str:
    """A current to four digits."""
    return _format(current_a, {"µA": -6, "mA": -3})


def format_charge(charge_c: Fraction) -> str:
    """A battery's charge in mAh, and a slot's in µC."""
    return f"{float(charge_c) / 3.6:.6g} mAh" if charge_c >= 1 else f"{float(charge_c) * 1e6:.6g} uC"


def format_lifetime(seconds: float) -> str:
    """In days, and from two years up in years.

    >>> format_lifetime(86_400 * 45.26), format_lifetime(86_400 * 1000)
    ('45.3 days', '2.74 years')
    """
    days = seconds / DAY_S
    return f"{days:.3g} days" if days < 2 * YEAR_DAYS else f"{days / YEAR_DAYS:.3g} years"
