"""What all plots share: a look for each policy, units on axes, and users' text shown as text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from simulator.errors import InputError, suggest
from simulator.limits import blanked
from simulator.policies.registry import colours_and_markers
from simulator.results.gauges import Gauge, packet_bytes, run_span
from simulator.results.model import Outcome, RunTables
from simulator.units import format_percent

GREY = "#6b6b6b"
PERCENTS = FuncFormatter(lambda share, _: format_percent(share))


def looks(policies: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Keyword arguments that draw each policy in its own colour and with its own marker."""
    return {
        name: {"color": colour, "marker": marker} for name, (colour, marker) in colours_and_markers(policies).items()
    }


def plain(text: object, most: int = 28) -> str:
    r"""Text that matplotlib will neither typeset as mathematics nor let crowd the plot.

    >>> print(plain("$x_1$"))
    \$x_1\$
    """
    shown = blanked(str(text))
    if len(shown) > most:
        shown = f"{shown[: most // 2]}…{shown[1 - most // 2 :]}"
    return shown.replace("$", r"\$")


def node_label(name: str, most: int = 28) -> str:
    """A name for running text, where a bare number could be taken for a quantity."""
    return ("node " if name.isdecimal() else "") + plain(name, most)


def prepared(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(8, 4.5), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def with_unit(axis: Axis, unit: str) -> None:
    axis.set_major_formatter(EngFormatter(unit))


def in_unit(size_bytes: Any, outcome: Outcome) -> Any:
    """Levels as they are drawn: in packets in the packet model, and otherwise in bytes."""
    return size_bytes / packet if (packet := packet_bytes(outcome)) else size_bytes


def level_axis(axis: Axis, outcome: Outcome, labelled: bool = False) -> None:
    """Ticks for levels that are `in_unit`, once the axis has its scale and limits. ``labelled`` extends its label."""
    in_packets = packet_bytes(outcome) is not None
    if axis.get_scale() == "log":
        log_ticks(axis, *axis.get_view_interval())
    else:
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if not in_packets:
        with_unit(axis, "B")
        return
    axis.set_major_formatter("{x:,.10g}")
    if labelled:
        name, bracket, scale = axis.get_label_text().partition(" (")
        axis.set_label_text(f"{name} in packets{bracket}{scale}")


def measured(result: RunTables, gauge: Gauge) -> Gauge:
    """The gauge, if the result has it."""
    if gauge.peak not in result.nodes:
        raise InputError(f"this result was saved without {gauge.name}; run its scenario again")
    return gauge


def log_ticks(axis: Axis, low: float, high: float) -> None:
    """Label a logarithmic axis densely enough to read values off a short range."""
    steps = (1, 1.5, 2, 3, 5, 7) if high < 40 * low else (1, 2, 5) if high < 1000 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_minor_locator(NullLocator())


def say_empty(ax: Axes, reason: str) -> Axes:
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax


def selected(table: pd.DataFrame, policies: str | Sequence[str] | None) -> list[str]:
    """The policies to draw: all in the table, or those asked for."""
    present = list(table["policy"].unique())
    wanted = present if policies is None else [policies] if isinstance(policies, str) else list(policies)
    for policy in wanted:
        if policy not in present:
            raise InputError(f'policy "{policy}" is not in this result; {suggest(policy, present)}')
    return wanted


def scheduled(result: RunTables, policy: str) -> str:
    """The policy, if the result has a schedule of it."""
    policy = selected(result.summary, policy)[0]
    if policy not in result.schedules:
        raise InputError("this result has no frame to draw, since none was planned; draw its memory with plot_memory")
    return policy


def shade_warmup(ax: Axes, result: RunTables) -> None:
    """Grey out the warm-up on axes that show the whole run."""
    warmup_s = run_span(result)[0]
    if warmup_s:
        ax.axvspan(0, warmup_s, color="#f0f0f0", linewidth=0, zorder=0)
        ax.text(0.005, 0.985, "warm-up", transform=ax.transAxes, va="top", color=GREY, fontsize="x-small")
