"""Distributions of message sizes, given as points of their cumulative distribution function."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.errors import InputError, located
from simulator.limits import MAX_MESSAGE_BYTES, quoted
from simulator.readers.text.columns import Column, is_number
from simulator.readers.text.decoding import FilePath, read_text, table_lines
from simulator.readers.text.doubts import ask, rivals, unit_columns
from simulator.readers.text.roles import stated_columns
from simulator.readers.text.tables import Table
from simulator.units import is_unit, parse_float, parse_size, split_quantity

_LAYOUT = (
    ("size", "bytes", "flowsize", "messagesize", "packetsize", "length", "packets"),
    ("cdf", "cumulative", "cumulativeprobability", "share", "probability", "prob", "fraction", "percent", "percentile"),
)
# Published files have small flaws: Homa's DCTCP workload falls by 0.011, and some stop just short of 1.
_LARGEST_DIP = 0.02
_LARGEST_SHORTFALL = 0.005


@dataclass(frozen=True)
class SizeCdf:
    """``shares[i]`` of all messages have at most ``sizes_bytes[i]``. Neither falls, and the last share is 1.

    Sizes are spread evenly between two points. The first point's whole share has the first size.

    >>> cdf = SizeCdf((100, 300), (0.5, 1.0))
    >>> cdf.mean_bytes, cdf.quantile([0.2, 0.75]).tolist()
    (150.0, [100, 200])
    """

    sizes_bytes: tuple[int, ...]
    shares: tuple[float, ...]

    @property
    def mean_bytes(self) -> float:
        """The mean of the sizes that `quantile` gives for uniform shares."""
        high = np.array(self.sizes_bytes, dtype=float)
        low = np.concatenate([high[:1], high[:-1]])
        # What would round to 0 is raised to 1: half a byte's worth of a step that starts at 0.
        raised = np.where(low == 0, 0.5 / np.maximum(high, 0.5), 0)
        return float(np.diff(self.shares, prepend=0) @ ((low + high) / 2 + raised))

    def quantile(self, shares: ArrayLike) -> NDArray[np.int64]:
        """The size, in whole bytes and at least 1, below which each share of the messages lies."""
        sizes = np.interp(np.asarray(shares, dtype=float), self.shares, self.sizes_bytes)
        return np.asarray(np.maximum(1, np.rint(sizes)), dtype=np.int64)


def read_size_cdf(path: FilePath, scale: float = 1, columns: Mapping[str, str] | None = None) -> SizeCdf:
    """Read rows of a size and a cumulative fraction or percentage. ``scale`` is the bytes in one unit of size.

    ``columns`` gives roles to the table's headers.
    """
    if not 0 < scale < math.inf:
        raise InputError(f"the scale {scale} is not a number of bytes; give one above 0", place=str(path))
    stated = stated_columns("cdf", columns)
    table = Table(table_lines(read_text(path), str(path)), str(path), _LAYOUT, trailing_comments=True, stated=stated)
    size_title = "size"
    while not table.header and table.sample and not split_quantity(table.sample[0].cells[0])[0]:
        # A header in unknown words may still give the unit.
        size_title = table.sample[0].cells[0]
        table.skip_title()
    # Homa's files give the mean alone on the first line, and its simulator draws only the sizes that they list.
    if not table.header and len(table.sample) > 1 and len(table.sample[0].cells) == 1:
        table.skip_title()
    in_steps = any(map(is_number, table.lone_titles))
    if not table.sample:
        raise InputError('there are no points; write rows of a size and a share, such as "1500 0.5"', place=str(path))
    size, share = _columns(table, size_title)
    sizes: list[int] = []
    shares = array("d")
    lines = array("q")
    row = table.sample[0]
    for row in table:
        lines.append(row.line)
        with located(table.at(row)):
            if not table.header and len(row.cells) != share.index + 1:
                raise InputError(f"{quoted(' '.join(row.cells))} is not a size and a share; keep two columns")
            sizes.append(_size(size, row.cells, float(scale)))
            shares.append(parse_float(share.required(row.cells).removesuffix("%"), share.decimal_mark))
            if len(sizes) > 1 and sizes[-1] < sizes[-2]:
                raise InputError(f"the size {quoted(size.text(row.cells))} is below the last; sort the rows by size")
    if not any(sizes[-1:]):
        raise InputError("the largest size is 0 bytes; check the sizes and their scale", place=table.at(row))
    in_percent = shares[-1] > 2 or share.unit == "%" or share.text(row.cells).endswith("%")
    cumulative = _cumulative(shares, lines, table.place, 100 if in_percent else 1)
    return _stepped(sizes, cumulative) if in_steps else SizeCdf(tuple(sizes), cumulative)


def _stepped(sizes: list[int], shares: tuple[float, ...]) -> SizeCdf:
    """Only the listed sizes occur: each point comes twice, with the share before it and with its own."""
    before = (0.0, *shares[:-1])
    return SizeCdf(
        tuple(size for size in sizes for _ in range(2))[1:],
        tuple(share for pair in zip(before, shares, strict=True) for share in pair)[1:],
    )


def _columns(table: Table, size_title: str) -> list[Column]:
    if table.header:
        size, share = table.columns(_LAYOUT)
        ask(table, rivals(table, size, _LAYOUT[0]) | unit_columns(table))
        return [size, share]
    # pFabric's files are in the format of ns-2, with a middle column that is not used.
    has_middle = all(len(row.cells) == 3 and row.cells[1] == "1" for row in table.sample)
    return [table.column_at(0, size_title), table.column_at(2 if has_middle else 1, "cdf")]


def _size(column: Column, cells: list[str], scale: float) -> int:
    text = column.required(cells)
    if is_number(text):
        size = column.number(cells) * (parse_size(f"8 {column.unit}") / 8 if is_unit(column.unit) else 1)
    else:
        size = parse_size(text, column.decimal_mark)
    if not 0 <= size * scale <= MAX_MESSAGE_BYTES:
        raise InputError(f"the size {quoted(text)} is out of range; keep sizes within 0 and {MAX_MESSAGE_BYTES:.0e} B")
    return round(size * scale)


def _cumulative(values: Sequence[float], lines: Sequence[int], place: str, whole: int) -> tuple[float, ...]:
    """Fractions that never fall and end at 1, from the ``values`` on these ``lines``, which end at ``whole``."""
    highest = array("d", accumulate(values, max))
    for line, value, so_far in zip(lines, values, highest, strict=True):
        if not 0 <= value <= whole * (1 + _LARGEST_SHORTFALL) or so_far - value > whole * _LARGEST_DIP:
            raise InputError(
                f'the share "{value:g}" is not cumulative; give the size first, then a share that rises to 1 or 100',
                place=f"{place}:{line}",
            )
    if values[-1] < whole * (1 - _LARGEST_SHORTFALL):
        raise InputError(
            f"the last share is {values[-1]:g}; give cumulative shares that end at 1 or 100",
            place=f"{place}:{lines[-1]}",
        )
    return tuple(value / highest[-1] for value in highest)
