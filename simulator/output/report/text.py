"""Tables of text, and the phrases that every kind of report shares."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simulator.policies.registry import baselines
from simulator.results.gauges import has_batteries
from simulator.results.model import Outcome
from simulator.units import format_current, format_lifetime, format_percent, format_time

NOTHING = "–"
LEFT_OUT = "That leaves out sensors, joining and self-discharge."
CURRENT_PARTS = {
    "send": "sending",
    "receive": "receiving",
    "listen": "listening in vain",
    "control": "on keep-alives and beacons",
    "sleep": "asleep",
}
Row = Mapping[Any, Any]


class TextTable(NamedTuple):
    """The first ``labels`` columns are names, and the rest figures. ``meanings`` explains columns by header."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    caption: str = ""
    meanings: Mapping[str, str] = {}


@dataclass(frozen=True)
class ShownColumn:
    """How a row shows in a column, and what the report says that the column means."""

    show: Callable[[Row], str]
    meaning: str = ""

    def __call__(self, row: Row) -> str:
        return self.show(row)


def change(value: float, baseline: float) -> str:
    """How much more (+) or less (−) ``value`` is.

    >>> change(25, 100), change(3, 2), change(1, 1000)
    ('−75%', '+50%', '−99.9%')
    """
    if pd.isna(value) or pd.isna(baseline) or not baseline:
        return NOTHING
    share = value / baseline - 1
    digits = 0 if 0.01 <= abs(share) <= 0.99 or share > 0.99 else 1
    return f"{share:+,.{digits}%}".replace("-", "−") if share else "0%"


def with_margin(mean: float, margin: float, show: Callable[[float], str]) -> str:
    """A mean and the half-width of its interval, both in the unit that ``show`` gives the mean.

    >>> with_margin(0.06917, 0.0006201, format_time), with_margin(0.0122, 0.0003, format_percent)
    ('69.17 ± 0.62 ms', '1.22 ± 0.03%')
    """
    number, unit = _number_and_unit(show(mean))
    return f"{number} ± {_in_unit_of(margin, mean, number, digits=2)}{unit}"


def span_text(low: float, high: float, show: Callable[[float], str]) -> str:
    """A range in the unit that ``show`` gives its upper end.

    >>> span_text(0.9, 1.25, format_time)
    '0.9 to 1.25 s'
    """
    if not 0 < high < math.inf:
        return f"{show(low)} to {show(high)}"
    number, unit = _number_and_unit(show(high))
    return f"{_in_unit_of(low, high, number, digits=3)} to {number}{unit}"


def _number_and_unit(text: str) -> tuple[str, str]:
    number = re.split(r"[ %]", text)[0]
    return number, text[len(number) :]


def _in_unit_of(value: float, other: float, other_as_shown: str, digits: int) -> str:
    """``value`` to so many digits, in the unit in which ``other`` reads as ``other_as_shown``."""
    scaled = value / other * float(other_as_shown.replace(",", "")) if other else 0.0
    return np.format_float_positional(scaled, precision=digits, fractional=False, trim="-")


def gap_text(gap: float) -> str:
    return "optimal" if gap == 0 else change(1 + gap, 1)


def text_table(
    title: str, data: pd.DataFrame, columns: Mapping[str, Callable[[Row], str]], labels: int = 1, caption: str = ""
) -> TextTable:
    rows = [[show(row) for show in columns.values()] for row in data.to_dict("records")]
    meanings = {
        name: column.meaning for name, column in columns.items() if isinstance(column, ShownColumn) and column.meaning
    }
    return TextTable(title, list(columns), rows, labels, caption, meanings)


def cell(column: str, show: Callable[[Any], str] = str, meaning: str = "") -> ShownColumn:
    return ShownColumn(lambda row: NOTHING if pd.isna(row[column]) else show(row[column]), meaning)


def gain_columns(
    data: pd.DataFrame, column: str, point: list[str], most: int = 1, of: str = "The figure to its left"
) -> dict[str, ShownColumn]:
    """A column for each of the ``most`` strongest baselines that ran, comparing rows that agree in ``point``."""
    values = {(row["policy"], *map(row.get, point)): row[column] for row in data.to_dict("records")}

    def against(baseline: str) -> ShownColumn:
        meaning = f"{of}: how much less (−) or more (+) than under {baseline}."
        return ShownColumn(
            lambda row: change(row[column], values.get((baseline, *map(row.get, point)), math.nan)), meaning
        )

    means = data.groupby("policy")[column].mean()
    return {f"vs {baseline}": against(baseline) for baseline in baselines(means)[:most] if len(means) > 1}


def power_columns(table: pd.DataFrame, whose: str) -> dict[str, ShownColumn]:
    """The current and the lifetime, if the table has any."""
    if "current_a" not in table or table["current_a"].isna().all():
        return {}
    return {
        "current": cell("current_a", format_current, f"The mean current of {whose}."),
        "lifetime": cell("lifetime_s", format_lifetime, f"Its battery over that current. {LEFT_OUT}"),
    }


def first_death(nodes: pd.DataFrame) -> str:
    """As sentences, the mote of ``nodes`` whose battery is empty first and where its charge goes; or nothing."""
    if not has_batteries(nodes):
        return ""
    mote = nodes.nsmallest(1, "lifetime_s").to_dict("records")[0]
    # A result of an earlier release lacks the part for keep-alives.
    parts = {doing: mote[column] for part, doing in CURRENT_PARTS.items() if (column := f"{part}_current_a") in mote}
    shares = (f"{amperes / mote['current_a']:.0%} {doing}" for doing, amperes in parts.items())
    left_out = LEFT_OUT if "control_current_a" in mote else "That leaves out keep-alives and beacons; run it again."
    return (
        f'The first mote to die is "{mote["node"]}", after {format_lifetime(mote["lifetime_s"])} at '
        f"{format_current(mote['current_a'])}: {joined(shares)}. {left_out}"
    )


def flows_met(flows: pd.DataFrame) -> str:
    """For the rows of flows whose targets are all confirmed."""
    row = max(flows.to_dict("records"), key=lambda row: row["loss_upper_ratio"] / row["max_loss_ratio"])
    which = (
        "The flow with a target of its own meets it"
        if len(flows) == 1
        else f"All {len(flows):,} flows with a target meet it"
    )
    return (
        f'{which}; the tightest is "{row["source"]}" to "{row["destination"]}", bounded at '
        f"{format_percent(row['loss_upper_ratio'])} where it may miss {format_percent(row['max_loss_ratio'])}."
    )


def flow_targets(flows: pd.DataFrame, most: int = 20) -> list[TextTable]:
    """A table of the flows that come closest to their own targets, if any has one."""
    if flows.empty:
        return []
    columns = {name: cell(name) for name in ("policy", "source", "destination") if name in flows} | {
        "deadline": cell("deadline_s", format_time, "A message that takes longer is missed, like one that is lost."),
        "may miss": cell("max_loss_ratio", format_percent, "The flow's target."),
        "missed": cell("loss_ratio", format_percent, "On the fresh seeds."),
        "bound": cell("loss_upper_ratio", format_percent, "An upper 95% confidence bound on that share."),
    }
    tightest = flows.loc[(flows["loss_upper_ratio"] / flows["max_loss_ratio"]).nlargest(most).index]
    caption = f"The tightest first; flows.csv has all {len(flows):,}."
    return [text_table("Flows with a target", tightest, columns, labels=len(columns) - 4, caption=caption)]


def shows_loss(outcome: Outcome, losses: pd.Series[float]) -> bool:
    """With finite buffers, that nothing was lost is worth saying too."""
    return bool(losses.any() or outcome.scenario.get("buffer", {}).get("capacity"))


def joined(names: Iterable[object]) -> str:
    """Names in running text.

    >>> joined("a"), joined("abc")
    ('a', 'a, b and c')
    """
    *others, last = map(str, names)
    return f"{', '.join(others)} and {last}" if others else last


def needs(names: Sequence[object]) -> str:
    return f"{joined(names)} {'needs' if len(names) == 1 else 'need'}"


def gains(values: pd.Series[float]) -> str:
    """How the least value compares with the two best baselines, after a comma."""
    least, against = values.min(), baselines(values)
    if not against or values[against[0]] == least:
        return ""
    less = [f"{change(least, values[name]).lstrip('−')} less than {name}" for name in against[:2]]
    return f", {' and '.join(less)}"


def least_and_gains(values: pd.Series[float], what: str = "buffer") -> tuple[str, str]:
    """The policies with the least value as the subject of "need", and how that compares with the baselines."""
    names = list(values.index[values == values.min()])
    return needs(names) + f" the least {what}:" * (len(names) < len(values)), gains(values)
