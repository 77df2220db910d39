"""All that is kept of one finished design."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from simulator.estimation.bounds import RISK
from simulator.estimation.caveats import FEW_RUNS, lost_acknowledgements, phase_warnings, phases_over_target
from simulator.estimation.constraints.latency import LATE
from simulator.estimation.proof import loses_nothing
from simulator.estimation.sampling import Sampler
from simulator.network.power import first_to_die
from simulator.results.design import IMPOSSIBLE, NONE_FOUND, DesignRow
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.synthesis.capacities import DEFAULT, Stated
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.meeting import Found
from simulator.synthesis.search import Answer
from simulator.synthesis.site import Site
from simulator.synthesis.tables import ScheduleTables, power_columns, schedule_tables
from simulator.synthesis.targets import Targets
from simulator.units import format_percent

PROVED = "it is even proved that the schedule loses nothing, whatever the phases of the periodic sources"

UNEVEN = 5
"""A flow that loses this many times the target gets a warning."""

MESSAGES_FOR_LATENCY = 200_000
"""So many messages tell the 99th percentile of latency to about a percent."""

STANDING = {CONFIRMED: 0, UNCONFIRMED: 1, NONE_FOUND: 2, IMPOSSIBLE: 2}
WITHOUT_SCHEDULE = 3


class Rank(NamedTuple):
    """Orders designs, and the lowest is saved: the best with the least memory that is confirmed, or the closest."""

    standing: int
    relaxed_by: float = 1.0
    capacity_packets: int = 0
    objective: float = 0.0


@dataclass(frozen=True)
class DesignRecord:
    """One design's ``row``, and what the result takes from it if it has the lowest ``rank``."""

    row: DesignRow
    rank: Rank
    capacities: Stated
    tables: ScheduleTables
    scenario_warning: str | None = None  # for the saved scenario, if the schedule is not confirmed for the target
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def has_schedule(self) -> bool:
        return not self.tables.schedule.empty


def design_record(evaluator: Evaluator, answer: Answer, capacities: Stated) -> DesignRecord:
    """Return the record of an ``answer`` for these stated ``capacities``. A few more runs give its last figures."""
    site = evaluator.site
    asked = answer.asked
    found = answer.found
    row = DesignRow(answer.status, answer.message, site.routed.blank.slots, capacities.get(DEFAULT))
    tables = schedule_tables(asked, found)
    if found is None:
        return DesignRecord(row, Rank(WITHOUT_SCHEDULE), capacities, tables)

    sampler = evaluator.sampler(found.schedule.network, found.goal)
    network = sampler.network
    loss = found.verdict.loss.value
    # A schedule that is not confirmed may lose more than its goal allows, and the bound must hold for it too.
    bound = asked.objective.current_bound(site, max(found.goal.loss, loss))
    row = replace(_with_figures(row, site, sampler, asked, found), current_bound_a=bound.current_a)
    rank = Rank(
        STANDING[answer.status], _relaxed_by(asked, found.goal), row.capacity_packets or 0, asked.objective.figure(row)
    )
    is_proved = asked.loss > 0 and loses_nothing(network, network.faults.capacity_bytes)
    missed = (
        f'The design of this schedule ended as "{answer.status}": it lost {format_percent(loss)} where the target was '
        f"{format_percent(asked.loss)}. {answer.message}"
    )
    return DesignRecord(
        row,
        rank,
        capacities,
        tables,
        scenario_warning=None if answer.status == CONFIRMED else missed,
        notes=[*([PROVED] if is_proved else []), *bound.notes],
        warnings=[*_caveats(site, sampler, found, row), *bound.warnings],
    )


def _with_figures(row: DesignRow, site: Site, sampler: Sampler, asked: Goal, found: Found) -> DesignRow:
    """Return the ``row`` with the figures of the schedule that was ``found``, which the ``sampler`` runs."""
    sample = found.verdict.sample
    network = sampler.network
    _, worst_flow_loss = sample.worst_flow()
    row = replace(
        row,
        cells=len(network.frame.transfers),
        worst_flow_loss_ratio=worst_flow_loss,
        fresh_seeds=sample.runs,
        phases_over_target_ratio=phases_over_target(sampler, network.faults.capacity_bytes, sample),
        latency_p99_s=_latency_p99_s(sampler),
    )
    met_a_nearer_goal = found.goal != asked and found.verdict.confirmed
    for target in Targets(site, found.goal):
        row = target.with_figures(row, found.verdict)
        if met_a_nearer_goal:
            row = target.with_nearest(row, asked)
    if (baseline := found.baseline) is not None:
        row = replace(row, uniform_cells=int(baseline.plan.cells.sum()), uniform_headroom_ratio=baseline.headroom)
    if network.power is not None:
        worst_mote = first_to_die(power_columns(sample))
        row = replace(row, current_a=worst_mote["current_a"], lifetime_s=worst_mote["lifetime_s"])
    return row


def _latency_p99_s(sampler: Sampler) -> float | None:
    """Return the 99th percentile of latency in a few runs, or None if they carry nothing."""
    sample = sampler.sample(sampler.network.faults.capacity_bytes, "latency", latencies=True)
    most_runs = min(FEW_RUNS, sample.length.fewest_runs)
    # However many messages a run has, it shows only one set of phases, or one part of a trace.
    runs_differ = sampler.pacing.has_phases or sampler.network.faults.replay is not None
    sample.extend(most_runs if runs_differ else 1)
    while sample.runs < most_runs and sample.messages < MESSAGES_FOR_LATENCY:
        sample.extend(sample.runs + 1)
    return sample.latency_s(LATE, RISK).value if sample.loss.total else None


def _relaxed_by(asked: Goal, reached: Goal) -> float:
    """Return the largest factor by which a limit or a deadline had to rise."""
    factors = [1.0]
    for old, new in zip(asked.constraints, reached.constraints, strict=True):
        if new != old:
            factors.append(new.limit / max(old.limit, 1e-300))
            factors += [float(new.deadlines_s[flow] / time) for flow, time in old.deadlines_s.items()]
    return max(factors)


def _caveats(site: Site, sampler: Sampler, found: Found, row: DesignRow) -> list[str]:
    """Return warnings of unlucky phases, of guessed links, of lost acknowledgements, and of a flow that loses much."""
    network = sampler.network
    goal = found.goal
    warnings = phase_warnings(row.phases_over_target_ratio or 0)
    warnings += site.routed.guesses.warnings(network.frame, network.faults.lossy_acks)
    if site.routed.scenario.spec.faults.acks is None:
        warnings += lost_acknowledgements(sampler, network.faults.capacity_bytes, goal.loss)
    worst_flow, share = found.verdict.sample.worst_flow()
    has_own_target = any(worst_flow in constraint.flows for constraint in goal.constraints)
    if share > UNEVEN * goal.loss and not has_own_target:
        warnings.append(
            f"The target is for all traffic together: the flow from {network.flows[worst_flow].name} loses "
            f"{format_percent(share)}. If each flow matters, pass --each-flow."
        )
    return warnings
