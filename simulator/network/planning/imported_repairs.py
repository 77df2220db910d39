"""The repair plans that a scenario names, checked against its schedule."""

from __future__ import annotations

from collections import defaultdict

from simulator.errors import located
from simulator.frames.model import Frame
from simulator.frames.repairs import RepairPlan, check_plan, uplink
from simulator.network.inputs.topology import node_named
from simulator.readers.repairs import RepairRow, read_repairs
from simulator.scenario import Scenario


def stated_repairs(scenario: Scenario, frame: Frame) -> list[RepairPlan]:
    """The plans of ``frame.repairs`` in the order of the file, for the scenario's ``frame``. There may be none."""
    name = scenario.spec.frame.repairs
    if name is None:
        return []
    path = scenario.path(name)
    graph = frame.graph
    with located(scenario.place("frame", "repairs")):
        uplink(frame)
        by_relay: dict[str, list[RepairRow]] = defaultdict(list)
        for row in read_repairs(path):
            by_relay[node_named(graph, row.failed)].append(row)
        plans = []
        for failed, rows in by_relay.items():
            cells = (
                cell._replace(sender=node_named(graph, cell.sender), receiver=node_named(graph, cell.receiver))
                for _, _, cell in rows
            )
            plans.append(RepairPlan(failed, tuple(cells)))
            check_plan(frame, plans[-1], [f"{path}:{row.line}" for row in rows].__getitem__)
    return plans
