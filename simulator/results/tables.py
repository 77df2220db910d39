"""Joining the policies' measures into one result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from simulator.frames.model import Frame
from simulator.frames.supply import has_schedule, is_ordered_by_chance
from simulator.network.model import Chance, Network
from simulator.network.planning.imported import schedule_rows
from simulator.results.events import all_events, peak_events
from simulator.results.measures import Measures
from simulator.results.model import RunTables
from simulator.results.over_time import over_time
from simulator.results.peak_cause import network_cause
from simulator.results.warning import merged_warnings
from simulator.scenario import Scenario


def gather(
    scenario: Scenario, network: Network, measures: Iterable[Measures], timings_s: dict[str, float]
) -> RunTables:
    """The tables of all policies, one after the other."""
    summary = []
    frames: dict[str, Frame] = {}
    warnings = {}
    causes = {}
    notes = dict.fromkeys(network.notes)
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for measured in measures:
        summary.append(measured.summary())
        frames[measured.policy] = measured.frame
        warnings[measured.policy] = measured.warnings()
        notes |= dict.fromkeys(measured.notes())
        tables = {"nodes": measured.nodes(), "flows": measured.flows(), **over_time(measured.record, measured.slot_s)}
        destinations = [flow.destination for flow in network.flows]
        peak = peak_events(measured.record, destinations, measured.slot_s)
        tables["peak_events"] = dict(peak)
        causes[measured.policy] = network_cause(peak, network.frame.packet_bytes)
        if measured.record.events is not None:
            tables["events"] = dict(all_events(measured.record, destinations, measured.slot_s))
        for table, columns in tables.items():
            parts[table].append(pd.DataFrame({"policy": measured.policy, **columns}))
    return RunTables(
        scenario=scenario.resolved() | {"policies": list(frames)},
        notes=list(notes),
        warnings=[*network.warnings, *merged_warnings(warnings)],
        _inputs=tuple(scenario.files().values()),
        summary=pd.DataFrame(summary),
        schedules=schedule_tables(frames),
        topology=_node_link_data(network),
        timings_s=timings_s,
        peak_causes=causes,
        is_random=network.chance > Chance.NONE or any(map(is_ordered_by_chance, frames.values())),
        **{table: pd.concat(of_policies, ignore_index=True) for table, of_policies in parts.items()},
    )


def schedule_tables(frames: Mapping[str, Frame]) -> dict[str, pd.DataFrame]:
    """The schedule of each policy that has one."""
    return {policy: schedule_table(frame) for policy, frame in frames.items() if has_schedule(frame)}


def schedule_table(frame: Frame) -> pd.DataFrame:
    columns, rows = schedule_rows(frame)
    return pd.DataFrame(rows, columns=columns)


def _node_link_data(network: Network) -> dict[str, Any]:
    graph = network.frame.graph
    facts: dict[str, Any] = {"geographic": network.geographic}
    if not has_schedule(network.frame):  # which would otherwise tell a map where the traffic goes
        facts["links_in_use"] = [list(link) for link in network.links.in_use()]
    return {
        "directed": False,
        "multigraph": False,
        "graph": facts,
        "nodes": [{"id": node} | data for node, data in graph.nodes(data=True)],
        "edges": [{"source": a, "target": b} | link for a, b, link in graph.edges(data=True)],
    }
