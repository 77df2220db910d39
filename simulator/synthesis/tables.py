"""From the answers to the tables of a design."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from simulator.estimation.caveats import lost_acknowledgements, phase_warnings, phases_over_target
from simulator.frames.links import directed_delivery
from simulator.network.analysis.capacity import link_loads
from simulator.network.model import Network
from simulator.network.planning.cells import link_totals
from simulator.results.design import DESIGN_COLUMNS, LINK_COLUMNS, NODE_COLUMNS
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.results.tables import schedule_table
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.search import Answer
from simulator.units import format_percent

UNEVEN = 5
"""A flow that loses this many times the target gets a warning."""


def chosen_answer(answers: Sequence[Answer]) -> int:
    """The one whose schedule is saved: the least memory that is confirmed, or else the one that came closest."""

    def shortfall(index: int) -> tuple[Any, ...]:
        answer = answers[index]
        if answer.status == CONFIRMED:
            return (0,)
        return 1, answer.candidate is None, answer.status != UNCONFIRMED, answer.reached.loss, answer.reached.latency_s

    return min(range(len(answers)), key=shortfall)


def design_table(defaults: Sequence[int | None], answers: Sequence[Answer], phases: Sequence[float]) -> pd.DataFrame:
    rows = [
        {"capacity_packets": default, "phases_over_target_ratio": share} | _row(answer)
        for default, answer, share in zip(defaults, answers, phases, strict=True)
    ]
    return _table(rows, DESIGN_COLUMNS)


def _row(answer: Answer) -> dict[str, Any]:
    row: dict[str, Any] = {"status": answer.status, "message": answer.message}
    if answer.candidate is None or (verdict := answer.confirmation) is None:
        return row
    row |= {
        "cells": len(answer.candidate.network.frame.transfers),
        "loss_ratio": verdict.loss.value,
        "loss_upper_ratio": verdict.loss.upper,
        "worst_flow_loss_ratio": verdict.sample.worst_flow()[1],
        "latency_p99_upper_s": verdict.estimates[-1].upper if answer.asked.latency_s else None,
        "fresh_seeds": verdict.sample.runs,
    }
    if answer.reached != answer.asked and verdict.confirmed:
        row |= {"nearest_loss_ratio": answer.reached.loss, "nearest_latency_s": answer.reached.latency_s}
    if (baseline := answer.baseline) is not None:
        row |= {"uniform_cells": baseline.candidate.cells.sum(), "uniform_headroom_ratio": baseline.headroom}
    return row


def schedule_tables(answer: Answer) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The schedule, its nodes and its links, which have no rows if the answer has no schedule."""
    if answer.candidate is None or answer.confirmation is None:
        columns = ["slot", "sender", "receiver", "destination", "bytes", "channel"]
        return pd.DataFrame(columns=columns), _table([], NODE_COLUMNS), _table([], LINK_COLUMNS)
    network, sample = answer.candidate.network, answer.confirmation.sample
    frame, total = network.frame, sample.loss.total or math.nan
    sends, receives = (Counter(cell[end] for cell in frame.transfers) for end in (0, 1))
    peak, full, retries = map(sample.by_node, ("memory_peak_bytes", "dropped_full_bytes", "dropped_retries_bytes"))
    relayed = _relayed_flows(network)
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
    packets, place = link_totals(frame.loads), {node: number for number, node in enumerate(frame.graph)}
    links = [
        {
            "sender": link.sender,
            "receiver": link.receiver,
            "cells": link.reserved,
            "load_packets": packets[link.sender, link.receiver],
            "delivery_ratio": directed_delivery(frame.graph, link.sender, link.receiver),
            "utilisation_ratio": link.utilisation,
        }
        for link in sorted(link_loads(network), key=lambda link: (place[link.sender], place[link.receiver]))
    ]
    return schedule_table(frame), _table(nodes, NODE_COLUMNS), _table(links, LINK_COLUMNS)


def caveats(evaluator: Evaluator, answer: Answer, phases: float) -> list[str]:
    """Warnings of lost acknowledgements, of unlucky ``phases``, and of one flow that pays for the target of all."""
    if answer.candidate is None or answer.confirmation is None:
        return []
    network, (index, share) = answer.candidate.network, answer.confirmation.sample.worst_flow()
    warnings, flow = phase_warnings(phases), network.flows[index]
    if evaluator.site.routed.scenario.spec.faults.acks is None:
        sampler = evaluator.sampler(network, answer.reached)
        warnings += lost_acknowledgements(sampler, network.faults.capacity_bytes, answer.reached.loss)
    if share > UNEVEN * answer.reached.loss:
        warnings.append(
            f'The target is for all traffic together: the flow from "{flow.source}" to "{flow.destination}" loses '
            f"{format_percent(share)}. If each flow matters, lower the target."
        )
    return warnings


def missed_phases(evaluator: Evaluator, answer: Answer) -> float:
    """`phases_over_target`, or NaN if there is no schedule."""
    if answer.candidate is None or answer.confirmation is None:
        return math.nan
    sampler = evaluator.sampler(answer.candidate.network, answer.reached)
    return phases_over_target(sampler, sampler.network.faults.capacity_bytes, answer.confirmation.sample)


def _relayed_flows(network: Network) -> Counter[str]:
    next_hop = {(hop.sender, hop.destination): hop.receiver for hop in network.frame.routes}
    relayed: Counter[str] = Counter()
    for flow in network.flows:
        node = flow.source
        while (node := next_hop[node, flow.destination]) != flow.destination:
            relayed[node] += 1
    return relayed


def _table(rows: list[dict[str, Any]], columns: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns)).astype(dict(columns))
