"""The capacity for one frame: search, proof or confirmation, and then a capacity for each node."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from simulator.estimation.bounds import RISK, Estimate
from simulator.estimation.caveats import phase_warnings, phases_over_target
from simulator.estimation.confirmation import Confirmation, confirm, unsettled_queue
from simulator.estimation.proof import limited_nodes, proved_capacities
from simulator.estimation.sampling import Sampler
from simulator.progress import Progress
from simulator.results.sizing import (
    CONFIRMED,
    EXACT,
    OVERLOADED,
    PROVED,
    SAMPLED,
    UNCONFIRMED,
    capacity_text,
)
from simulator.results.warning import PolicyWarning
from simulator.sizing.node_capacities import above_peaks, trimmed
from simulator.sizing.search import CapacitySearch, counted_peaks, share_of_limit
from simulator.sizing.settings import SizingSettings

CURVE_POINTS = (0.25, 0.5, 0.75, 1.25)  # the shares of the answer at which its plot shows the loss
CURVE_GAP = 1 / 8  # a capacity that was tried within this share of such a point stands for it


@dataclass
class PolicySizing:
    """One policy's rows of the tables: its ``row`` of ``sizes.csv``, and those of its nodes, flows and losses."""

    row: dict[str, Any]
    nodes: list[dict[str, Any]] = field(default_factory=list)
    flows: list[dict[str, Any]] = field(default_factory=list)
    curve: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[PolicyWarning] = field(default_factory=list)


def overloaded_sizing(proved: Mapping[str, int] | None, description: str) -> PolicySizing:
    """Return the sizing of a frame that cannot keep up, for which nothing is simulated.

    The ``proved`` capacities may still bound what the relays hold while the sources' backlogs grow.
    """
    capacity = max(proved.values()) if proved else None
    return PolicySizing({"capacity_bytes": capacity, "status": OVERLOADED, "seeds": 0, "message": description})


class FrameSizer:
    """Finds the capacities of the sampler's frame. Making one already runs the frame with unlimited buffers."""

    def __init__(self, sampler: Sampler, settings: SizingSettings, tell: Progress) -> None:
        self._sampler = sampler
        self._settings = settings
        self._tell = tell
        self._network = sampler.network
        self._nodes = limited_nodes(self._network)
        # The plan proves only that nothing is lost, so it cannot vouch for a deadline.
        proof_would_do = all(each.is_met_without_loss for each in sampler.constraints)
        self._proved = proved_capacities(self._network) if proof_would_do else None
        self._proved_for_all = max(self._proved.values()) if self._proved else None
        self._fresh_seeds = 0
        self._warnings: list[PolicyWarning] = []
        self._doing = "running without limits"
        self._share_done = 0.0
        sampler.progress = lambda _: tell(self._doing, self._share_done)
        self.search = CapacitySearch(sampler, self._proved_for_all, settings, self._trying)

    def size(self) -> PolicySizing:
        """Search for the smallest capacity, prove or confirm it, and return all rows of the frame's sizing."""
        search = self.search
        # No sample confirms a loss of 0 where anything is random.
        only_proof_will_do = not self._sampler.target and not self._sampler.pacing.repeatable
        capacity = self._proved_for_all if only_proof_will_do and self._proved else search.smallest()
        sizing = self._beyond_any_capacity() if capacity is None else self._settle(capacity)
        if growth := search.unlimited.growth:
            self._warnings += growth
            if sizing.row["status"] == CONFIRMED:
                message = "Queues grow without bound, so the capacity holds only for runs of this length."
                sizing.row |= {"status": UNCONFIRMED, "basis": None, "message": message}

        capacity = sizing.row.get("capacity_bytes")
        if capacity is not None:
            sizing.row["loss_ratio"] = search.sample(capacity).loss.ratio
        self._fill_curve(capacity or search.unlimited_peak() / 2)
        sizing.warnings = self._warnings
        sizing.curve = [
            {"capacity_bytes": size, "loss_ratio": sample.loss.ratio, "seeds": sample.runs}
            for size, sample in sorted(search.samples.items())
        ]
        search_seeds = max(sample.runs for sample in (search.unlimited, *search.samples.values()))
        sizing.row |= {
            "link_loss_ratio": search.unlimited.loss.ratio,
            "unlimited_peak_bytes": max(search.unlimited.by_node("relay_peak_bytes").values()),
            "seeds": search_seeds + self._fresh_seeds,
        }
        return sizing

    def _settle(self, capacity: int) -> PolicySizing:
        """Confirm the search's ``capacity`` or a larger one, unless the plan proves one that is hardly larger."""
        settings = self._settings
        proved = self._proved_for_all
        proof_is_close = proved is not None and self.search.is_close(proved, settings.proof_is_worth)
        if proof_is_close and not self._sampler.pacing.repeatable:
            return self._by_proof()

        for attempt in range(1, settings.attempts + 1):
            if proved is not None and capacity >= proved:
                return self._by_proof()
            self._begin(f"confirming {self._text(capacity)}", 0.75)
            most_events = self._patience() if attempt == 1 else math.inf
            found = self._confirm(dict.fromkeys(self._nodes, capacity), attempt, "all alike", most_events)
            if found.confirmed:
                return self._confirmed(capacity, found)
            if not found.more_room_may_help or attempt == settings.attempts:
                break
            capacity += max(self.search.step, self.search.rounded(settings.increase * capacity))

        if proved is None:
            return self._unconfirmed(capacity, found)
        if not unsettled_queue(self._sampler, found.sample.length):
            self._warn(f"less than the proved capacity may do, but {found.obstacle}")
        return self._by_proof(warn_if_loose=False)

    def _confirmed(self, capacity: int, found: Confirmation) -> PolicySizing:
        """Return the sizing for a ``capacity`` that fresh seeds confirmed, with a capacity for each node."""
        self._warn_if_loose(capacity)
        unlucky_share = phases_over_target(self._sampler, dict.fromkeys(self._nodes, capacity), found.sample)
        for text in phase_warnings(unlucky_share):
            self._warn(text[0].lower() + text[1:])
        verdict = {
            "status": CONFIRMED,
            "basis": EXACT if self._sampler.pacing.repeatable else SAMPLED,
            "phases_over_target_ratio": unlucky_share,
        }
        by_node, upper = self._for_each_node(capacity, found)
        return self._sizing(capacity, found, verdict, by_node, upper)

    def _unconfirmed(self, capacity: int, found: Confirmation) -> PolicySizing:
        self._warnings += found.sample.growth
        verdict = {"status": UNCONFIRMED, "message": found.obstacle[0].upper() + found.obstacle[1:]}
        return self._sizing(capacity, found, verdict, dict.fromkeys(self._nodes, capacity), found.loss.upper)

    def _by_proof(self, warn_if_loose: bool = True) -> PolicySizing:
        """Return the sizing for the proved capacities. A few fresh runs give the figures that the proof does not."""
        assert self._proved is not None
        capacity = max(self._proved.values())
        sample = self._sampler.sample(dict.fromkeys(self._nodes, capacity), "proved")
        sample.extend(min(2 * self._settings.first_runs, sample.length.fewest_runs))
        self._fresh_seeds += sample.runs
        if slow := unsettled_queue(self._sampler, sample.length):
            self._warn(f"node memory can rise far above what these runs saw: {slow}")
        elif warn_if_loose and self._sampler.target:
            self._warn_if_loose(capacity)
        nothing_lost = Confirmation(sample, dict.fromkeys(self._sampler.constraints, Estimate(0.0, 0.0, 0.0)))
        by_node = {node: self._proved[node] for node in self._nodes}
        return self._sizing(capacity, nothing_lost, {"status": CONFIRMED, "basis": PROVED}, by_node, 0.0)

    def _beyond_any_capacity(self) -> PolicySizing:
        """Return the sizing of a frame that misses a constraint with unlimited buffers, and say why it does."""
        unlimited = self.search.unlimited
        shares = {
            each: share_of_limit(each.estimate(unlimited, RISK).value, each.limit) for each in self._sampler.constraints
        }
        missed = [each for each, share in shares.items() if share > 1]
        # A flow tells more than all traffic does, since its route leads to the link at fault.
        worst = max(missed or shares, key=lambda each: (bool(each.flows), shares[each]))
        shortfall = worst.shortfall(unlimited)
        return PolicySizing({"status": shortfall.status, "message": shortfall.message})

    def _patience(self) -> float:
        """Return the events beyond which the loss is so near the target that more capacity is the better buy."""
        searched = max((sample.events for sample in self.search.samples.values()), default=0)
        return max(self._sampler.budget / self._settings.patience, self._settings.patience * searched)

    def _for_each_node(self, capacity: int, found: Confirmation) -> tuple[dict[str, int], float]:
        """Return the boldest guess at a capacity for each node that is confirmed, and the bound on its loss.

        If no guess holds, all nodes keep the common ``capacity``.
        """
        search = self.search
        alike = dict.fromkeys(self._nodes, capacity)
        peaks = counted_peaks(found.sample)
        limits = {node: min(capacity, (self._proved or alike)[node]) for node in alike}
        bold = above_peaks(limits, peaks, 0, search.step)
        careful = above_peaks(limits, peaks, self._settings.node_margin, search.step)
        if not self._sampler.pacing.repeatable:
            self._fill_curve(capacity)
            spare_loss = self._settings.spare_loss * (self._sampler.target - found.loss.upper)
            bold = trimmed(bold, search.samples, spare_loss)

        most_events = self._settings.node_effort * found.sample.events
        for attempt, guess in enumerate((bold, careful), 1):
            if guess == alike:
                break
            self._begin("confirming a capacity for each node", 0.9)
            verdict = self._confirm(guess, attempt, "for each node", most_events)
            if verdict.confirmed:
                return guess, verdict.loss.upper
        return alike, found.loss.upper

    def _confirm(self, capacities: Mapping[str, int], attempt: int, claim: str, most_events: float) -> Confirmation:
        # Relay peaks slow the runs, and only the guesses for each node need them.
        relay_peaks = claim == "all alike" and not self._network.faults.counts_all
        found = confirm(
            self._sampler, capacities, attempt=attempt, claim=claim, relay_peaks=relay_peaks, most_events=most_events
        )
        self._fresh_seeds += found.sample.runs
        return found

    def _sizing(
        self,
        capacity: int,
        found: Confirmation,
        verdict: Mapping[str, object],
        by_node: Mapping[str, int],
        by_node_upper: float,
    ) -> PolicySizing:
        """Return the rows for what was ``found`` at the common ``capacity``, and for the capacities ``by_node``."""
        sample = found.sample
        worst_flow, worst_loss = sample.worst_flow()
        memory = sample.by_node("memory_peak_bytes")
        dropped = sample.by_node("dropped_full_bytes")
        ended_bytes = max(1, sample.loss.total)
        row = {
            **verdict,
            "capacity_bytes": capacity,
            "fresh_loss_ratio": sample.loss.ratio,
            "loss_upper_ratio": found.loss.upper,
            "worst_flow_loss_ratio": worst_loss,
            "worst_flow": self._network.flows[worst_flow].name if worst_loss else None,
            "memory_peak_bytes": max(memory.values()),
            "fresh_seeds": sample.runs,
            "fresh_seeds_over_target": sample.runs_over(self._sampler.target),
            "frames": sample.length.frames,
            "warmup": sample.length.warmup,
            "per_node_total_bytes": sum(by_node.values()),
            "per_node_loss_upper_ratio": by_node_upper,
        }
        nodes = [
            {
                "node": node,
                "capacity_bytes": by_node.get(node, 0),
                "memory_peak_bytes": memory[node],
                "overflow_ratio": dropped[node] / ended_bytes,
            }
            for node in self._network.frame.graph
            if node in by_node or memory.get(node)
        ]
        flows = [
            flow_row
            for constraint, estimate in found.estimates.items()
            for flow_row in constraint.flow_rows(self._network, estimate)
        ]
        return PolicySizing(row, nodes, flows)

    def _fill_curve(self, middle: float) -> None:
        """Try some capacities around ``middle`` where the search left gaps."""
        for share in CURVE_POINTS:
            size = self.search.rounded(share * middle)
            is_covered = any(abs(size - tried) <= CURVE_GAP * size for tried in self.search.samples)
            if not is_covered:
                self.search.sample(size, times=2)

    def _warn_if_loose(self, capacity: int) -> None:
        """Warn if the search could not rule out a capacity well below this one."""
        least = self.search.least_possible
        two_packets = 2 * (self._network.frame.packet_bytes or 0)
        if capacity > least + two_packets and not self.search.is_close(capacity, self._settings.loose):
            self._warn(f"as little as {self._text(least)} may do, but the budget ran out. Raise --budget to see.")

    def _warn(self, text: str) -> None:
        # A warning's text is a template, and this one may hold the names of nodes, and so braces.
        self._warnings.append(PolicyWarning(text.replace("{", "{{").replace("}", "}}")))

    def _trying(self, capacity: int) -> None:
        # The number of tries is not known, so each takes a part of what is left of the search's 70%.
        self._begin(f"trying {self._text(capacity)}", self._share_done + (0.7 - self._share_done) / 12)

    def _begin(self, doing: str, share_done: float) -> None:
        self._doing = doing
        self._share_done = share_done
        self._tell(doing, share_done)

    def _text(self, capacity: int) -> str:
        return capacity_text(capacity, self._network.frame.packet_bytes)
