"""The figure of a verification."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simulator.plots.figures import Drawn, new_figure
from simulator.plots.style import PERCENTS, plain, prepared
from simulator.results.verification import AGREES, BETTER, SILENT, WORSE, VerificationTables

MOST_SHOWN = 80
COLOURS = {AGREES: "#0072B2", WORSE: "#D55E00", SILENT: "black", BETTER: "#009E73"}


def figures(result: VerificationTables) -> Iterator[Drawn]:
    figure = new_figure(result, f"motes beside the prediction ({result.verdict})", 7.5)
    links, flows = figure.subplots(2)
    _draw(links, result.links, ("sender", "receiver"), "success_ratio").set(xlabel="link", ylabel="tries acknowledged")
    _draw(flows, result.flows, ("source", "destination"), "loss_ratio").set(xlabel="flow", ylabel="messages lost")
    yield "verification", figure, f"A dot outside its bar differs. Of over {MOST_SHOWN}, those that differ come first."


def _draw(ax: Axes, table: pd.DataFrame, ends: tuple[str, str], figure: str) -> Axes:
    is_odd = table["status"].isin([WORSE, SILENT, BETTER])
    rows = pd.concat([table[is_odd], table[~is_odd]])[:MOST_SHOWN].sort_values(f"predicted_{figure}", kind="stable")
    x, (low, high, measured) = np.arange(len(rows)), (rows[f"{name}_{figure}"] for name in ("low", "high", "measured"))
    prepared(ax).bar(x, high - low, bottom=low, color="#d0d0d0", label="predicted range")
    for status, colour in COLOURS.items():
        if (has_it := (rows["status"] == status).to_numpy()).any():
            ax.plot(x[has_it], measured.fillna(0)[has_it], "o", color=colour, ms=4, label=status, clip_on=False)
    names = [f"{plain(a, 9)} → {plain(b, 9)}" for a, b in rows[list(ends)].to_numpy()]
    ax.set_xticks(x, names, rotation=90, fontsize="x-small")
    ax.set(xlim=(-1, len(rows)), ylim=(0, None))
    ax.yaxis.set_major_formatter(PERCENTS)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0, fontsize="small")
    return ax
