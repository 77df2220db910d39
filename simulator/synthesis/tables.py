"""The tables that describe the schedule of a design: its cells, nodes, links and flows."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from simulator.arrays import Floats
from simulator.estimation.sampling import Sample
from simulator.network.analysis.capacity import link_loads
from simulator.network.analysis.keep_alives import mote_currents
from simulator.network.model import Network
from simulator.network.planning.cells import link_totals
from simulator.results.design import LINK_COLUMNS, NODE_COLUMNS
from simulator.results.sizing import FLOW_COLUMNS
from simulator.results.tables import schedule_table
from simulator.synthesis.goal import Goal
from simulator.synthesis.meeting import Found

SCHEDULE_COLUMNS = ["slot", "sender", "receiver", "destination", "bytes", "channel"]


class ScheduleTables(NamedTuple):
    """docs/design.md describes every column. ``flows`` has no columns unless some flow has a target of its own."""

    schedule: pd.DataFrame
    nodes: pd.DataFrame
    links: pd.DataFrame
    flows: pd.DataFrame


def schedule_tables(asked: Goal, found: Found | None) -> ScheduleTables:
    """Return the tables of what was ``found``. They have no rows if nothing was."""
    if found is None:
        schedule = pd.DataFrame(columns=SCHEDULE_COLUMNS)
        return ScheduleTables(schedule, table([], NODE_COLUMNS), table([], LINK_COLUMNS), pd.DataFrame())
    sample = found.verdict.sample
    flows = [
        row
        for constraint, estimate in zip(asked.constraints, found.verdict.estimates.values(), strict=True)
        for row in constraint.flow_rows(sample.network, estimate)
    ]
    return ScheduleTables(
        schedule=schedule_table(sample.network.frame),
        nodes=_node_table(sample, asked.capacities),
        links=_link_table(sample.network),
        flows=table(flows, FLOW_COLUMNS) if flows else pd.DataFrame(),
    )


def table(rows: list[dict[str, Any]], columns: Mapping[str, str]) -> pd.DataFrame:
    """Return the ``rows`` as a table with these ``columns``, each of which is given with its type."""
    return pd.DataFrame(rows, columns=list(columns)).astype(dict(columns))


def power_columns(sample: Sample) -> dict[str, Floats]:
    """Return the currents and the lifetime of each node of the graph, or nothing if the network has no ``power``."""
    network = sample.network
    if network.power is None:
        return {}
    sends = {node: count / sample.measured_frames for node, count in sample.by_node("transmissions").items()}
    receptions = {node: count / sample.measured_frames for node, count in sample.by_node("receptions").items()}
    return network.power.columns(network.frame.graph, mote_currents(network, sends, receptions))


def _node_table(sample: Sample, capacities: Mapping[str, int]) -> pd.DataFrame:
    """Return a row for each node that has a cell."""
    network = sample.network
    frame = network.frame
    sends = Counter(cell.sender for cell in frame.transfers)
    receives = Counter(cell.receiver for cell in frame.transfers)
    paths = (frame.path(flow.source, flow.destination) for flow in network.flows)
    relayed = Counter(sender for path in paths for sender, _ in path[1:])
    peak_bytes = sample.by_node("memory_peak_bytes")
    overflow_bytes = sample.by_node("dropped_full_bytes")
    given_up_bytes = sample.by_node("dropped_retries_bytes")
    all_bytes = sample.loss.total or math.nan
    rows = [
        {
            "node": node,
            "cells": sends[node] + receives[node],
            "send_cells": sends[node],
            "capacity_packets": capacities.get(node),
            "memory_peak_packets": peak_bytes[node] // (frame.packet_bytes or 1),
            "overflow_ratio": overflow_bytes[node] / all_bytes,
            "retry_loss_ratio": given_up_bytes[node] / all_bytes,
            "relayed_flows": relayed[node],
        }
        for node in frame.graph
        if node in peak_bytes
    ]
    has_row = [node in peak_bytes for node in frame.graph]
    power = {name: values[has_row] for name, values in power_columns(sample).items()}
    return table(rows, NODE_COLUMNS).assign(**power)


def _link_table(network: Network) -> pd.DataFrame:
    """Return a row for each link that has a cell, in the order of the graph's nodes."""
    packets = link_totals(network.frame.loads)
    place = {node: number for number, node in enumerate(network.frame.graph)}
    rows = [
        {
            "sender": link.sender,
            "receiver": link.receiver,
            "cells": link.reserved,
            "load_packets": packets[link.sender, link.receiver],
            "delivery_ratio": network.links[link.sender, link.receiver].delivery,
            "utilisation_ratio": link.utilisation,
        }
        for link in sorted(link_loads(network), key=lambda link: (place[link.sender], place[link.receiver]))
    ]
    return table(rows, LINK_COLUMNS)
