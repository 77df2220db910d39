"""Nodes that each work through a list of costs, with no network between them."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence

import simpy


class CostNode:
    """A buffer that takes one cost a second. ``levels`` starts at 0, and gains the level after each cost."""

    def __init__(self, costs: Sequence[float]) -> None:
        self._costs = costs
        self.levels: list[float] = [0]

    def run(self, env: simpy.Environment) -> Generator[simpy.Event, None, None]:
        """The node's SimPy process. A receive adds its size, and a send takes away as much as there is."""
        for cost in self._costs:
            yield env.timeout(1)
            self.levels.append(max(0, self.levels[-1] + cost))


def work_through(costs_by_node: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
    """Each node's `CostNode.levels` once it has taken all its costs.

    >>> work_through({"relay": [900, 500, -1000, -1000]})
    {'relay': [0, 900, 1400, 400, 0]}
    """
    env = simpy.Environment()
    nodes = {name: CostNode(costs) for name, costs in costs_by_node.items()}
    for node in nodes.values():
        env.process(node.run(env))
    env.run()
    return {name: node.levels for name, node in nodes.items()}
