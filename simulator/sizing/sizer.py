"""The capacity for one frame: search, proof or confirmation, and then a capacity for each node."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from simulator.estimation.bounds import RISK
from simulator.estimation.caveats import phase_warnings, phases_over_target
from simulator.estimation.confirmation import Confirmation, confirm, unsettled_queue
from simulator.estimation.constraints import Estimate
from simulator.estimation.flow_table import flow_rows
from simulator.estimation.proof import limited_nodes, proved_capacities
from simulator.estimation.sampling import Sample, Sampler
from simulator.network.analysis.capacity import link_loads
from simulator.progress import Progress
from simulator.results.sizing import (
    CONFIRMED,
    EXACT,
    LINK_LOSSES,
    OVERLOADED,
    PROVED,
    SAMPLED,
    UNCONFIRMED,
    capacity_text,
)
from simulator.results.warning import PolicyWarning
from simulator.sizing.node_capacities import above_peaks, trimmed
from simulator.sizing.search import CapacitySearch
from simulator.sizing.settings import SizingSettings
from simulator.units import format_percent

LOOSE = 0.25  # an answer that may be more than this, and two packets, above the smallest gets a warning
CURVE_POINTS = (0.25, 0.5, 0.75, 1.25)  # the shares of the answer at which its plot shows the loss


@dataclass
class PolicySizing:
    """One policy's rows of the tables."""

    row: dict[str, Any]
    nodes: list[dict[str, Any]] = field(default_factory=list)
    flows: list[dict[str, Any]] = field(default_factory=list)
    curve: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[PolicyWarning] = field(default_factory=list)


def overloaded_sizing(proved: Mapping[str, int] | None, description: str) -> PolicySizing:
    """Nothing is simulated. The plan may still bound what the relays hold while the sources' backlogs grow."""
    capacity = max(proved.values()) if proved else None
    return PolicySizing({"capacity_bytes": capacity, "status": OVERLOADED, "seeds": 0, "message": description})


class FrameSizer:
    """Sizes the sampler's frame."""

    def __init__(self, sampler: Sampler, settings: SizingSettings, tell: Progress) -> None:
        self._sampler, self._settings, self._tell, self._network = sampler, settings, tell, sampler.network
        self._nodes, self._proved = limited_nodes(self._network), proved_capacities(self._network)
        if any(flow.deadline_s for flow in self._network.flows):  # the plan proves nothing of latency
            self._proved = None
        self._proved_for_all = max(self._proved.values()) if self._proved else None
        self._fresh_seeds, self._warnings = 0, list[PolicyWarning]()
        self._doing, self._share = "running without limits", 0.0
        sampler.progress = lambda _: tell(self._doing, self._share)
        self.search = CapacitySearch(sampler, self._proved_for_all, settings, self._trying)

    def size(self) -> PolicySizing:
        search = self.search
        capacity = search.smallest() if self._sampler.target or not self._only_proof_will_do() else self._proved_for_all
        sizing = self._beyond_any_capacity() if capacity is None else self._settle(capacity)
        if growth := search.unlimited.growth:
            self._warnings += growth
            if sizing.row["status"] == CONFIRMED:
                message = "Queues grow without bound, so the capacity holds only for runs of this length."
                sizing.row |= {"status": UNCONFIRMED, "basis": None, "message": message}

        if (capacity := sizing.row.get("capacity_bytes")) is not None:
            sizing.row["loss_ratio"] = search.sample(capacity).loss.ratio
        self._fill_curve(capacity or search.unlimited_peak() / 2)
        sizing.warnings = self._warnings
        sizing.curve = [
            {"capacity_bytes": size, "loss_ratio": sample.loss.ratio, "seeds": sample.runs}
            for size, sample in sorted(search.samples.items())
        ]
        sizing.row |= {
            "link_loss_ratio": search.unlimited.loss.ratio,
            "unlimited_peak_bytes": max(search.unlimited.by_node("relay_peak_bytes").values()),
            "seeds": max(sample.runs for sample in (search.unlimited, *search.samples.values())) + self._fresh_seeds,
        }
        return sizing

    def _only_proof_will_do(self) -> bool:
        """For a target of 0."""
        return self._proved is not None and not self._sampler.pacing.repeatable

    def _settle(self, capacity: int) -> PolicySizing:
        """Confirm the search's capacity or a larger one, unless the plan proves one that is hardly larger."""
        proved, search, repeatable = self._proved_for_all, self.search, self._sampler.pacing.repeatable
        if proved is not None and not repeatable and search.is_close(proved, self._settings.proof_is_worth):
            return self._by_proof()
        for attempt in range(1, self._settings.attempts + 1):
            if proved is not None and capacity >= proved:
                return self._by_proof()
            self._begin(f"confirming {self._text(capacity)}", 0.75)
            most_events = self._patience() if attempt == 1 else math.inf
            found = self._confirm(dict.fromkeys(self._nodes, capacity), attempt, "all alike", most_events)
            if found.confirmed or not found.more_room_may_help or attempt == self._settings.attempts:
                break
            capacity += max(search.step, search.rounded(self._settings.increase * capacity))
        if not found.confirmed and proved is not None:
            if not unsettled_queue(self._sampler, found.sample.length):
                self._warnings.append(_plain(f"less than the proved capacity may do, but {found.obstacle}"))
            return self._by_proof(warn_if_loose=False)

        row = self._figures(capacity, found.sample) | {"loss_upper_ratio": found.loss.upper}
        capacities, upper = dict.fromkeys(self._nodes, capacity), found.loss.upper
        if found.confirmed:
            row |= {"status": CONFIRMED, "basis": EXACT if repeatable else SAMPLED}
            self._warn_if_loose(capacity)
            row["phases_over_target_ratio"] = share = phases_over_target(self._sampler, capacities, found.sample)
            self._warnings += (_plain(text[0].lower() + text[1:]) for text in phase_warnings(share))
            capacities, upper = self._for_each_node(capacity, found)
        else:
            row |= {"status": UNCONFIRMED, "message": found.obstacle[0].upper() + found.obstacle[1:]}
            self._warnings += found.sample.growth
        sizing = self._with_nodes(row, capacities, upper, found.sample)
        sizing.flows = flow_rows(self._network.flows, self._sampler.constraints, found)
        return sizing

    def _beyond_any_capacity(self) -> PolicySizing:
        """Unlimited buffers miss a target. If it is a flow's, the message names the flow and its worst link."""
        sample, links = self.search.unlimited, self._network.links
        shares = {
            each: sample.estimate(each, RISK).value / each.limit for each in self._sampler.constraints if each.flows
        }
        if not shares or shares[worst := max(shares, key=shares.__getitem__)] <= 1:
            return PolicySizing({"status": LINK_LOSSES})
        flow = self._network.flows[(worst.flows or (0,))[0]]
        path, loads = self._network.frame.path(flow.source, flow.destination), link_loads(self._network)
        sender, receiver = link = max(path, key=lambda link: links[link].loss)
        cause = f"it delivers {format_percent(links[link].delivery)}. Raise faults.retries, or improve that link"
        if flow.deadline_s and sum(links[link].loss for link in path) < worst.limit:
            slowest = min((load for load in loads if load[:2] in path), key=lambda load: load.reserved - load.needed)
            (sender, receiver), cause = slowest[:2], "it has least room to spare. Raise headroom, or the deadline"
        message = (
            f"Even with unlimited buffers, the flow from {flow.name} misses "
            f"{format_percent(shares[worst] * worst.limit)} and may miss {format_percent(worst.limit)}. "
            f'The link from "{sender}" to "{receiver}" is in its way: {cause}.'
        )
        return PolicySizing({"status": LINK_LOSSES, "message": message})

    def _patience(self) -> float:
        """The events beyond which the loss must be so near the target that a little more capacity is the better buy."""
        searched, times = (
            max((sample.events for sample in self.search.samples.values()), default=0),
            self._settings.patience,
        )
        return max(self._sampler.budget / times, times * searched)

    def _by_proof(self, warn_if_loose: bool = True) -> PolicySizing:
        """A few fresh runs give the figures that the proof does not."""
        assert self._proved is not None
        capacity = max(self._proved.values())
        sample = self._sampler.sample(dict.fromkeys(self._nodes, capacity), "proved")
        sample.extend(min(2 * self._settings.first_runs, sample.length.fewest_runs))
        self._fresh_seeds += sample.runs
        if slow := unsettled_queue(self._sampler, sample.length):
            self._warnings.append(_plain(f"node memory can rise far above what these runs saw: {slow}"))
        elif warn_if_loose and self._sampler.target:
            self._warn_if_loose(capacity)
        row = self._figures(capacity, sample) | {"status": CONFIRMED, "basis": PROVED, "loss_upper_ratio": 0.0}
        sizing = self._with_nodes(row, {node: self._proved[node] for node in self._nodes}, 0.0, sample)
        nothing = [Estimate(0, 0, 0)] * len(self._sampler.constraints)
        sizing.flows = flow_rows(self._network.flows, self._sampler.constraints, Confirmation(sample, nothing, ""))
        return sizing

    def _for_each_node(self, capacity: int, found: Confirmation) -> tuple[dict[str, int], float]:
        """Confirm the boldest guess that holds, and return it with its bound. If none does, all keep ``capacity``."""
        search, sampler, alike = self.search, self._sampler, dict.fromkeys(self._nodes, capacity)
        peaks = found.sample.by_node("memory_peak_bytes" if self._network.faults.counts_all else "relay_peak_bytes")
        limits = {node: min(capacity, (self._proved or alike)[node]) for node in alike}
        guesses = [above_peaks(limits, peaks, margin, search.step) for margin in (0, self._settings.node_margin)]
        if not sampler.pacing.repeatable:
            self._fill_curve(capacity)
            guesses[0] = trimmed(
                guesses[0], search.samples, (sampler.target - found.loss.upper) * self._settings.spare_loss
            )
        most_events = self._settings.node_effort * found.sample.events
        for attempt, capacities in enumerate(guesses, 1):
            if capacities == alike:
                break
            self._begin("confirming a capacity for each node", 0.9)
            if (each := self._confirm(capacities, attempt, "for each node", most_events)).confirmed:
                return capacities, each.loss.upper
        return alike, found.loss.upper

    def _confirm(self, capacities: Mapping[str, int], attempt: int, claim: str, most_events: float) -> Confirmation:
        relay_peaks = claim == "all alike" and not self._network.faults.counts_all
        found = confirm(
            self._sampler, capacities, attempt=attempt, claim=claim, relay_peaks=relay_peaks, most_events=most_events
        )
        self._fresh_seeds += found.sample.runs
        return found

    def _figures(self, capacity: int, sample: Sample) -> dict[str, Any]:
        index, worst = sample.worst_flow()
        flow = self._network.flows[index]
        return {
            "capacity_bytes": capacity,
            "fresh_loss_ratio": sample.loss.ratio,
            "worst_flow_loss_ratio": worst,
            "worst_flow": flow.name if worst else None,
            "memory_peak_bytes": max(sample.by_node("memory_peak_bytes").values()),
            "fresh_seeds": sample.runs,
            "fresh_seeds_over_target": sample.runs_over(self._sampler.target),
            "frames": sample.length.frames,
            "warmup": sample.length.warmup,
        }

    def _with_nodes(
        self, row: dict[str, Any], capacities: Mapping[str, int], upper: float, sample: Sample
    ) -> PolicySizing:
        memory, dropped = sample.by_node("memory_peak_bytes"), sample.by_node("dropped_full_bytes")
        nodes = [
            {
                "node": node,
                "capacity_bytes": capacities.get(node, 0),
                "memory_peak_bytes": memory[node],
                "overflow_ratio": dropped[node] / max(1, sample.loss.total),
            }
            for node in self._network.frame.graph
            if node in capacities or memory.get(node)
        ]
        each = {"per_node_total_bytes": sum(capacities.values()), "per_node_loss_upper_ratio": upper}
        return PolicySizing(row | each, nodes)

    def _fill_curve(self, middle: float) -> None:
        """Try some capacities around ``middle`` where the search left gaps."""
        search = self.search
        for share in CURVE_POINTS:
            size = search.rounded(share * middle)
            if not any(abs(size - tried) <= size / 8 for tried in search.samples):
                search.sample(size, times=2)

    def _warn_if_loose(self, capacity: int) -> None:
        search, packet = self.search, self._network.frame.packet_bytes or 0
        if not search.is_close(capacity, LOOSE) and capacity > search.too_small + search.step + 2 * packet:
            least = self._text(search.too_small + search.step)
            self._warnings.append(
                _plain(f"as little as {least} may do, but the budget ran out. Raise --budget to see.")
            )

    def _trying(self, capacity: int) -> None:
        self._begin(f"trying {self._text(capacity)}", self._share + (0.7 - self._share) / 12)

    def _begin(self, doing: str, share: float) -> None:
        self._doing, self._share = doing, share
        self._tell(doing, share)

    def _text(self, capacity: int) -> str:
        return capacity_text(capacity, self._network.frame.packet_bytes)


def _plain(text: str) -> PolicyWarning:
    """A warning whose text may hold the names of nodes, and so braces."""
    return PolicyWarning(text.replace("{", "{{").replace("}", "}}"))
