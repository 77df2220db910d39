"""From an answer to its row of ``design.csv``, and to the other tables of a design."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from simulator.estimation.bounds import RISK
from simulator.estimation.caveats import FEW_RUNS, lost_acknowledgements, phase_warnings, phases_over_target
from simulator.estimation.constraints import Constraint
from simulator.estimation.flow_table import flow_rows
from simulator.estimation.sampling import Sample
from simulator.network.analysis.capacity import link_loads
from simulator.network.model import Network
from simulator.network.planning.cells import link_totals
from simulator.network.power import first_to_die
from simulator.results.design import LINK_COLUMNS, NODE_COLUMNS
from simulator.results.sizing import FLOW_COLUMNS
from simulator.results.tables import schedule_table
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.search import Answer
from simulator.units import format_percent

UNEVEN = 5
"""A flow that loses this many times the target gets a warning."""


def design_row(evaluator: Evaluator, answer: Answer) -> dict[str, Any]:
    row: dict[str, Any] = {
        "status": answer.status,
        "message": answer.message,
        "slots": evaluator.site.routed.blank.slots,
    }
    if answer.candidate is None or (verdict := answer.confirmation) is None:
        return row
    network, asked, reached = answer.candidate.network, answer.asked, answer.reached
    sampler, capacities = evaluator.sampler(network, reached), network.faults.capacity_bytes
    timed = sampler.sample(capacities, "latency", latencies=True)
    timed.extend(min(FEW_RUNS, timed.length.fewest_runs))
    row |= {
        "cells": len(network.frame.transfers),
        "loss_ratio": verdict.loss.value,
        "loss_upper_ratio": verdict.loss.upper,
        "worst_flow_loss_ratio": verdict.sample.worst_flow()[1],
        "latency_p99_upper_s": verdict.estimates[-1].upper if asked.latency_s else None,
        "fresh_seeds": verdict.sample.runs,
        "phases_over_target_ratio": phases_over_target(sampler, capacities, verdict.sample),
        "latency_p99_s": timed.estimate(Constraint("latency", math.inf), RISK).value if timed.loss.total else None,
    }
    if reached != asked and verdict.confirmed:
        raised = [
            new.limit
            for new, old in zip(reached.constraints, asked.constraints, strict=True)
            if new != old and new.flows
        ]
        row |= {"nearest_loss_ratio": reached.loss, "nearest_latency_s": reached.latency_s}
        row["nearest_flow_loss_ratio"] = max(raised, default=None)
    if (baseline := answer.baseline) is not None:
        row |= {"uniform_cells": baseline.candidate.cells.sum(), "uniform_headroom_ratio": baseline.headroom}
    return row | (first_to_die(_power_columns(network, verdict.sample)) if network.power else {})


def schedule_tables(answer: Answer) -> dict[str, pd.DataFrame]:
    """The schedule, its nodes, links and flows. They have no rows if the answer has no schedule."""
    if answer.candidate is None or answer.confirmation is None:
        schedule = pd.DataFrame(columns=["slot", "sender", "receiver", "destination", "bytes", "channel"])
        return {"schedule": schedule, "nodes": table([], NODE_COLUMNS), "links": table([], LINK_COLUMNS)}
    network, sample = answer.candidate.network, answer.confirmation.sample
    frame, total = network.frame, sample.loss.total or math.nan
    sends, receives = (Counter(cell[end] for cell in frame.transfers) for end in (0, 1))
    peak, full, retries = map(sample.by_node, ("memory_peak_bytes", "dropped_full_bytes", "dropped_retries_bytes"))
    relayed = Counter(node for flow in network.flows for node, _ in frame.path(flow.source, flow.destination)[1:])
    nodes = [
        {
            "node": node,
            "cells": sends[node] + receives[node],
            "send_cells": sends[node],
            "capacity_packets": answer.asked.capacities.get(node),
            "memory_peak_packets": peak[node] // (frame.packet_bytes or 1),
            "overflow_ratio": full[node] / total,
            "retry_loss_ratio": retries[node] / total,
            "relayed_flows": relayed[node],
        }
        for node in frame.graph
        if node in peak
    ]
    power = {
        name: values[[node in peak for node in frame.graph]] for name, values in _power_columns(network, sample).items()
    }
    packets, place = link_totals(frame.loads), {node: number for number, node in enumerate(frame.graph)}
    links = [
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
    flows = flow_rows(network.flows, answer.asked.constraints, answer.confirmation)
    return {
        "schedule": schedule_table(frame),
        "nodes": table(nodes, NODE_COLUMNS).assign(**power),
        "links": table(links, LINK_COLUMNS),
        "flows": table(flows, FLOW_COLUMNS) if flows else pd.DataFrame(),
    }


def caveats(evaluator: Evaluator, answer: Answer, row: Mapping[str, Any]) -> list[str]:
    """Warnings of unlucky phases, of lost acknowledgements, and of one flow that pays for the target of all."""
    if answer.candidate is None or answer.confirmation is None:
        return []
    network, (index, share) = answer.candidate.network, answer.confirmation.sample.worst_flow()
    warnings = phase_warnings(row["phases_over_target_ratio"])
    warnings += evaluator.site.routed.guesses.warnings(network.frame, network.faults.lossy_acks)
    if evaluator.site.routed.scenario.spec.faults.acks is None:
        sampler = evaluator.sampler(network, answer.reached)
        warnings += lost_acknowledgements(sampler, network.faults.capacity_bytes, answer.reached.loss)
    if share > UNEVEN * answer.reached.loss and all(each.flows != (index,) for each in answer.reached.constraints):
        warnings.append(
            f"The target is for all traffic together: the flow from {network.flows[index].name} loses "
            f"{format_percent(share)}. If each flow matters, pass --each-flow."
        )
    return warnings


def table(rows: list[dict[str, Any]], columns: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns)).astype(dict(columns))


def _power_columns(network: Network, sample: Sample) -> dict[str, Any]:
    """By node of the graph."""
    if (power := network.power) is None:
        return {}
    frames = sample.runs * (sample.length.frames - sample.length.warmup)
    counts = (
        {node: n / frames for node, n in sample.by_node(name).items()} for name in ("transmissions", "receptions")
    )
    return power.columns(network.frame.graph, power.currents(network.frame, float(network.frame_s), *counts))
