"""Run a scenario of ``queues``: order each node's list of costs with each policy, and let the node work through it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from simulator import sequences
from simulator.engine.processes.cost_node import work_through
from simulator.errors import InputError, located
from simulator.limits import MAX_EVENTS, check_limit
from simulator.policies import AnyPolicy
from simulator.policies.own import ordered_costs
from simulator.progress import Progress, no_progress
from simulator.readers.text.decoding import read_text
from simulator.readers.text.numbers import parse_numbers
from simulator.results.cost_lists import OrderedCosts, OrderedLists
from simulator.scenario import Scenario


def order_cost_lists(
    scenario: Scenario, chosen: Mapping[str, str | AnyPolicy], progress: Progress = no_progress, events: bool = False
) -> Iterator[OrderedLists]:
    """The lists of all nodes under one policy at a time. With ``events``, there must not be too many costs to list."""
    given = _read_costs(scenario)
    if events:
        rows = len(chosen) * sum(map(len, given.values()))
        check_limit(rows, MAX_EVENTS, "events", "run fewer policies or shorter lists, or leave out --events")
    for done, (name, policy) in enumerate(chosen.items()):
        progress(f"ordering by {name}", done / len(chosen))
        orders = {}
        bounds = {}
        for node, costs in given.items():
            orders[node], bounds[node] = _order_and_bound(costs, policy, scenario.spec.seed)
        ordered = {node: [given[node][position] for position in order] for node, order in orders.items()}
        levels = work_through(ordered)
        yield OrderedLists(
            name, {node: OrderedCosts(orders[node], ordered[node], levels[node], bounds[node]) for node in given}
        )


def _order_and_bound(costs: list[float], policy: str | AnyPolicy, seed: int) -> tuple[list[int], float]:
    """The positions of the costs in their new order, and a peak that no order can beat."""
    if callable(policy):
        return ordered_costs(policy, costs, np.random.default_rng(seed)), sequences.solve(costs, "identity").lower_bound
    solution = sequences.solve(costs, policy, seed=seed)
    return solution.order.tolist(), solution.lower_bound


def _read_costs(scenario: Scenario) -> dict[str, list[float]]:
    given = {}
    for node, queue in (scenario.spec.queues or {}).items():
        with located(scenario.place("queues", node)):
            if queue.file is None:
                costs = list(queue.costs or ())
            else:
                path = scenario.path(queue.file)
                costs = list(parse_numbers(read_text(path), str(path)))
            if not costs:
                raise InputError(f"{queue.file} holds no costs; write some numbers in it, like 900 500 -1400")
            try:
                sequences.peak(costs)
            except sequences.SequenceError as error:
                raise InputError(str(error)) from None
        given[node] = costs
    return given
