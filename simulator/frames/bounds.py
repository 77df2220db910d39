"""Lower bounds on each node's planned peak."""

from simulator.frames.model import Frame
from simulator.frames.queues import queue_costs, threshold


def lower_bounds(frame: Frame) -> dict[str, int]:
    """For every node, bytes below which no placement of the frame's transfers can bring its planned peak."""
    bounds = dict.fromkeys(frame.graph, 0)
    for (node, _), costs in queue_costs(frame).items():
        bounds[node] = max(bounds[node], threshold(costs))
    return bounds
