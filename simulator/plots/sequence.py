"""The buffer that a sequence of costs needs, before and after a change."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from simulator.plots.figures import save_figure
from simulator.plots.style import looks, prepared

MOST_STEPS = 4000


def save_sequence_plot(path: Path, sequences: Mapping[str, ArrayLike], bound: float, cyclic: bool) -> None:
    figure = Figure((8, 4), layout="constrained")
    ax = prepared(figure.add_subplot())
    for name, style in looks(sequences).items():
        costs = np.asarray(sequences[name], dtype=float)
        total = np.append(0, np.tile(costs, 1 + cyclic).cumsum())
        levels = (total - np.minimum.accumulate(total))[-len(costs) - 1 :]
        starts = np.arange(0, len(levels), -(-len(levels) // MOST_STEPS))
        label = f"{'as given' if name == 'identity' else name}: peak {levels.max():g}"
        highest, edges = np.maximum.reduceat(levels, starts), np.append(starts, len(levels))
        ax.stairs(highest, edges, baseline=None, color=style["color"], linewidth=1.5, label=label)
    ax.axhline(bound, color="black", linestyle="--", linewidth=1, label=f"lower bound: {bound:g}")
    ax.set(xlabel="messages handled", ylabel="buffer, in the unit of the costs", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    save_figure(figure, path)
