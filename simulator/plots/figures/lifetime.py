"""The figure of the batteries, which a run and a design share."""

from __future__ import annotations

import pandas as pd

from simulator.plots.figures import Drawn, new_figure
from simulator.plots.lifetime import draw_currents, draw_lifetime_map
from simulator.plots.node_positions import Positions
from simulator.results.model import Outcome


def lifetime_figure(
    outcome: Outcome, which: str, nodes: pd.DataFrame, schedule: pd.DataFrame, places: tuple[Positions, bool]
) -> Drawn:
    figure = new_figure(outcome, f"battery lifetimes{which}", 6)
    left, right = figure.subplots(1, 2, width_ratios=(5, 3))
    draw_lifetime_map(left, nodes, sorted({*zip(schedule["sender"], schedule["receiver"], strict=True)}), *places)
    draw_currents(right, nodes)
    return (
        "lifetime",
        figure,
        "Left: how long each battery lasts. Right: where the charge goes at those that die first.",
    )
