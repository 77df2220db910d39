"""The figures of a design of the byte model."""

from __future__ import annotations

from collections.abc import Iterator

from simulator.plots.figures import Drawn, new_figure
from simulator.plots.figures.design import slotframe_figure
from simulator.plots.frame_design import draw_node_memory, draw_spare_room
from simulator.plots.style import prepared
from simulator.results.design import DesignTables


def figures(design: DesignTables, node: str | None = None) -> Iterator[Drawn]:
    figure = new_figure(design, "each node's memory, before and after", 5)
    draw_node_memory(prepared(figure.add_subplot()), design)
    caption = "The means of each node's own peak. The stated peak is higher, since another node is fullest in each run."
    yield "nodes", figure, caption

    figure = new_figure(design, "where the spare room went", 5)
    draw_spare_room(prepared(figure.add_subplot()), design)
    yield "room", figure, "Each pair of marks is one link and destination. At the dashed line a link has no spare room."
    yield slotframe_figure(design, "", node)
