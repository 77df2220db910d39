"""The part of `design` that adds repair plans to a saved schedule. `simulator.synthesis.repairs` finds them."""

from __future__ import annotations

from typing import Any

import networkx as nx

from simulator.errors import located
from simulator.estimation.replications import open_workers
from simulator.frames.repairs import only_sink
from simulator.network.build import RoutedTraffic
from simulator.parallel.job import Job
from simulator.progress import Progress
from simulator.studies.frame_design import Machines
from simulator.synthesis.record import DesignRecord
from simulator.synthesis.repairs.tables import Designed, RepairTables, repair_tables


def require_uplink(routed: RoutedTraffic) -> None:
    """Refuse traffic that repair plans are not made for, before the search has taken its time."""
    with located("repairs"):
        only_sink(sink for flow in routed.flows for sink in routed.sinks.get(flow.entry, [flow.destination]))


def plan_repairs(
    routed: RoutedTraffic,
    graph: nx.Graph[Any] | None,
    saved: DesignRecord,
    target: float,
    machines: Machines,
    progress: Progress,
) -> RepairTables:
    """Return the repair plans for the ``saved`` design."""
    packet_bytes = routed.blank.packet_bytes or 1
    limited = saved.tables.nodes.set_index("node")["capacity_packets"].dropna()
    capacity_bytes = {str(node): int(packets) * packet_bytes for node, packets in limited.items()}
    designed = Designed(saved.tables.schedule, capacity_bytes, target, saved.row.loss_ratio or 0)
    network = routed.network(routed.blank)
    with open_workers(Job(scenario=routed.scenario, graph=graph), network, machines.jobs, machines.scheduler) as pool:
        return repair_tables(pool, network, routed.scenario.spec, designed, machines.engine, progress)
