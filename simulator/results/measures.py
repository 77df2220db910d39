"""The figures of one finished simulation."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simulator.engine.record import Record
from simulator.frames.model import Frame
from simulator.frames.peaks import queues_over_guarantee
from simulator.frames.supply import guaranteed_peaks
from simulator.network.analysis.keep_alives import mote_currents
from simulator.network.analysis.memory import planned_memory
from simulator.network.model import Network
from simulator.network.power import first_to_die
from simulator.results.growth import growth_warnings
from simulator.results.warning import PolicyWarning
from simulator.units import format_time

Columns = dict[str, Any]

PERCENTS = (50, 95, 99)


def ratio(part: Any, whole: Any) -> Any:
    """NaN where there is no whole."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.true_divide(part, whole)


def total(values: Any) -> int:
    """The sum in Python's integers, which cannot overflow."""
    return int(sum(values.tolist()))


class Measures:
    """Each table is a mapping from column to values, which `tables.gather` joins over the policies.

    ``bounds`` is None for packets and for live ordering, where no order guarantees a peak of the relay buffer.
    """

    def __init__(
        self, policy: str, network: Network, frame: Frame, record: Record, bounds: Mapping[str, int] | None
    ) -> None:
        self.policy, self.network, self.frame, self.record, self.bounds = policy, network, frame, record, bounds
        self.planned = guaranteed_peaks(frame)
        self.over_guarantee = [] if bounds is None else queues_over_guarantee(frame)
        self.planned_memory = planned_memory(network, frame)
        self.growth = growth_warnings(network, frame, record, self.planned)
        self.slot_s = float(network.slot_s)
        self.measured_slots = record.run_slots - record.warmup_slots

    def summary(self) -> Columns:
        record, flows, at_nodes = self.record, self.record.flows, self.record.at_nodes
        planned = max(self.planned.values(), default=math.nan)
        bound = max(self.bounds.values()) if self.bounds else math.nan
        guaranteed = [size for size in self.planned_memory.by_node.values() if size is not None]
        latency = record.latencies.histogram.pooled().percentiles(1, [99])
        mean_latency = ratio(record.latencies.total_slots.sum(), record.measured_flows.delivered_messages.sum())
        return {
            "policy": self.policy,
            "peak_bytes": int(record.buffers.peak.max(initial=0)),
            "total_peak_bytes": total(record.buffers.peak),
            "planned_peak_bytes": planned,
            "lower_bound_bytes": bound,
            "source_backlog_peak_bytes": int(record.backlog_peak.max()),
            "offered_bytes": total(flows.offered_bytes),
            "delivered_bytes": total(flows.delivered_bytes),
            "dropped_bytes": total(flows.dropped_bytes),
            "pending_bytes": total(record.pending_bytes),
            "hops": total(at_nodes.hops),
            "latency_mean_s": float(mean_latency * self.slot_s),
            "latency_p99_s": float(latency[0, 0] * self.slot_s),
            "throughput_bps": self._bps(total(record.measured_flows.delivered_bytes)),
            "loss_ratio": record.loss_ratio,
            "dropped_full_bytes": total(at_nodes.dropped_full_bytes),
            "dropped_retries_bytes": total(at_nodes.dropped_retries_bytes),
            "gap": planned / bound - 1 if bound else 0.0,
            "optimal": planned == bound,
            "queues_over_guarantee": len(self.over_guarantee) if self.bounds else math.nan,
            "planned_peak_holds": bool(self.bounds) and not self._voiding_faults(),
            "deadlocked_nodes": len(record.deadlocked),
            "unbounded_growth": bool(self.growth),
            "memory_peak_bytes": int(record.memory_peak.max()),
            "planned_memory_bytes": max(guaranteed) if len(guaranteed) == len(self.frame.graph) else math.nan,
            "delivered_messages": total(record.measured_flows.delivered_messages),
            "lost_messages": total(record.measured_flows.lost_messages),
            **{name: values.max().item() for name, values in self._packet_columns().items()},
            **(
                {"cells": len(self.frame.transfers), "duplicate_packets": total(at_nodes.duplicates)}
                if self.frame.packet_bytes
                else {}
            ),
            **(first_to_die(self._power_columns()) if self.network.power else {}),
            **(self._target_totals() if any(flow.has_target for flow in self.network.flows) else {}),
        }

    def nodes(self) -> Columns:
        record, buffers = self.record, self.record.buffers
        names = list(self.frame.graph)
        row_of = {name: row for row, name in enumerate(names)}
        active = np.array([row_of[name] for name in record.nodes])

        def spread(values: Any, rows: Any = active) -> Any:
            column = np.zeros(len(names), values.dtype)
            column[rows] = values
            return column

        guaranteed = map(self.planned_memory.by_node.get, names)
        relays = active[buffers.relays]
        percentiles = buffers.histogram.percentiles(len(relays), PERCENTS).astype(np.int64)
        return {
            "node": names,
            "peak_bytes": spread(buffers.peak, relays),
            "planned_peak_bytes": [self.planned.get(name, math.nan) for name in names],
            "lower_bound_bytes": [self.bounds[name] if self.bounds else math.nan for name in names],
            "mean_bytes": spread(buffers.byte_slots / self.measured_slots, relays),
            **{f"p{percent}_bytes": spread(row, relays) for percent, row in zip(PERCENTS, percentiles, strict=True)},
            "source_backlog_peak_bytes": spread(record.backlog_peak),
            "dropped_full_bytes": spread(record.at_nodes.dropped_full_bytes),
            "dropped_retries_bytes": spread(record.at_nodes.dropped_retries_bytes),
            "memory_peak_bytes": spread(record.memory_peak),
            "planned_memory_bytes": [math.nan if size is None else size for size in guaranteed],
            "dropped_source_bytes": spread(record.at_nodes.dropped_source_bytes),
            **{name: spread(values) for name, values in self._packet_columns().items()},
            **self._power_columns(),
        }

    def flows(self) -> Columns:
        flows, record, measured = self.network.flows, self.record, self.record.measured_flows
        percentiles = record.latencies.histogram.percentiles(len(flows), PERCENTS)
        return {
            "source": [flow.source for flow in flows],
            "destination": [flow.destination for flow in flows],
            "rate_bps": [float(flow.rate_bps) for flow in flows],
            "offered_bytes": record.flows.offered_bytes,
            "delivered_bytes": record.flows.delivered_bytes,
            "dropped_bytes": record.flows.dropped_bytes,
            "pending_bytes": record.pending_bytes,
            "throughput_bps": self._bps(measured.delivered_bytes),
            "delivered_messages": measured.delivered_messages,
            "lost_messages": measured.lost_messages,
            "delivery_ratio": ratio(measured.delivered_messages, measured.delivered_messages + measured.lost_messages),
            "latency_mean_s": ratio(record.latencies.total_slots, measured.delivered_messages) * self.slot_s,
            **{f"latency_p{p}_s": row * self.slot_s for p, row in zip(PERCENTS, percentiles, strict=True)},
            "late_messages": measured.late_messages,
        }

    def warnings(self) -> list[PolicyWarning]:
        record, warnings = self.record, list(self.growth)
        if self.bounds and (faults := " and ".join(self._voiding_faults())):
            warnings.append(PolicyWarning(f"{faults} void the planned peak: bytes can wait longer than planned."))
        if len(record.deadlocked):
            since = record.buffers.last_change[np.isin(record.buffers.relays, record.deadlocked)].max()
            text = (
                f"there is a deadlock at {{}}: since {format_time(int(since) * self.slot_s)} these full buffers wait "
                "only for each other. Raise buffer.capacity or use on_full: drop."
            )
            warnings.append(PolicyWarning(text, [record.nodes[node] for node in record.deadlocked]))
        if self.policy == "approx" and self.over_guarantee:
            queues = [f"{node} to {destination}" for node, destination in self.over_guarantee]
            warnings.append(PolicyWarning("to fit the frame, these queues lost their guarantee: {}.", queues))
        if missing := self.flows_over_target():
            text = "these flows miss their max_loss or their deadline: {}."
            warnings.append(PolicyWarning(text, missing))
        if math.isnan(record.loss_ratio):
            text = "nothing was delivered after the warm-up. Raise run.frames or the traffic's rate."
            warnings.append(PolicyWarning(text))
        return warnings

    def notes(self) -> list[str]:
        """Why a planned column is empty."""
        notes = []
        if self.frame.packet_bytes:
            notes.append(
                "the planned peak and its bound are empty: own and relayed packets share the queues, so no order "
                "guarantees a peak of the relayed ones alone"
            )
        if self.planned_memory.reason:
            notes.append(f"the planned memory is empty where nothing can be guaranteed: {self.planned_memory.reason}")
        return notes

    def _packet_columns(self) -> Columns:
        """By node of the record. A radio is on in its receive cells, in reserved slots, and whenever it sends."""
        frame, record = self.frame, self.record
        if frame.packet_bytes is None:
            return {}
        sends, receives = (Counter(transfer[end] for transfer in frame.transfers) for end in (0, 1))
        listening = np.array([receives[node] + len(set(frame.reserved)) for node in record.nodes])
        return {
            "memory_peak_packets": record.memory_peak // frame.packet_bytes,
            "cells": np.array([sends[node] + receives[node] for node in record.nodes]),
            "duty_cycle_ratio": listening / frame.slots + record.measured_at_nodes.transmissions / self.measured_slots,
            "duplicate_packets": record.at_nodes.duplicates,
        }

    def _power_columns(self) -> Columns:
        """By node of the graph."""
        if (power := self.network.power) is None:
            return {}
        counted, frames = self.record.measured_at_nodes, self.measured_slots / self.frame.slots
        sends, receptions = (
            dict(zip(self.record.nodes, each / frames, strict=True))
            for each in (counted.transmissions, counted.receptions)
        )
        return power.columns(
            self.frame.graph, mote_currents(replace(self.network, frame=self.frame), sends, receptions)
        )

    def _target_totals(self) -> Columns:
        late = total(self.record.measured_flows.late_messages)
        return {"late_messages": late, "flows_over_target": len(self.flows_over_target())}

    def flows_over_target(self) -> list[str]:
        """Their names."""
        counted = self.record.measured_flows
        dropped, late = counted.dropped_bytes, counted.late_bytes
        shares = ratio(dropped + late, dropped + counted.delivered_bytes)
        return [
            flow.name
            for index, flow in enumerate(self.network.flows)
            if (late[index] if flow.max_loss is None else shares[index] > flow.max_loss)
        ]

    def _voiding_faults(self) -> list[str]:
        faults = self.network.faults
        # Where own messages share the capacity they can take any of it, and so hold a transfer back.
        too_small = any(
            faults.counts_all or size < self.planned.get(node, 0) for node, size in faults.capacity_bytes.items()
        )
        causes = {
            "lossy links": self.network.is_lossy,
            "outages": any(outage.start < self.record.run_slots for outage in faults.outages),
            "held transfers": faults.hold and too_small,
        }
        return [cause for cause, present in causes.items() if present]

    def _bps(self, size: Any) -> Any:
        return size * 8.0 / (self.measured_slots * self.slot_s)
