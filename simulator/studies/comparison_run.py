"""One run of a comparison, as a worker performs it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from simulator.engine.choice import EngineName
from simulator.errors import FitError, RouteError
from simulator.network.build import build_network
from simulator.parallel.job import Job
from simulator.policies.choice import choose_policies
from simulator.results.model import DOES_NOT_FIT, NO_ROUTE, OK, ORDER_KEY
from simulator.scenario import Scenario
from simulator.scenario.overrides import FlagValue, parse_value
from simulator.studies.cost_lists import order_cost_lists
from simulator.studies.runner import measure_policies, refuse_graph

MOST_NAMED = 6


class Run(NamedTuple):
    """One seed at one point of a study, under every policy. Its worker can expect ``batch`` runs like it."""

    key: str
    point: dict[str, str]
    seed: int
    batch: int = 1


@dataclass(frozen=True, kw_only=True)
class ComparisonJob(Job):
    policies: dict[str, str] | None  # by the names that the results give them
    engine: EngineName | None


def at_point(scenario: Scenario, point: Mapping[str, str]) -> Scenario:
    """The scenario with the values of one point of a study."""
    overrides: dict[str, object] = {
        key: FlagValue("--vary", parse_value(text, f"--vary {key}")) for key, text in point.items()
    }
    if point.get(ORDER_KEY, "").strip().lower() == "fixed":
        overrides["frame.lag"] = None  # it belongs to the live points that this one is compared with
    return scenario.with_overrides(overrides)


def perform(job: ComparisonJob, run: Run) -> dict[str, Any]:
    """The record of a run: its status, a summary row for each policy, and what there is to say about it."""
    scenario = at_point(job.scenario, run.point).with_overrides({"seed": run.seed})
    chosen = choose_policies(scenario, job.policies)
    if scenario.spec.queues is not None:
        refuse_graph(scenario, job.graph)
        rows = [lists.summary() for lists in order_cost_lists(scenario, chosen)]
        return {"status": OK, "message": "", "rows": rows, "notes": [], "warnings": job.version_warnings()}
    try:
        network = build_network(scenario, job.graph)
    except (FitError, RouteError) as error:
        status = DOES_NOT_FIT if isinstance(error, FitError) else NO_ROUTE
        rows = [{"policy": name} for name in chosen]
        # Without the scenario's path and line, the row is the same wherever the study ran.
        return {"status": status, "message": error.problem, "rows": rows, "notes": [], "warnings": []}
    rows, notes, missing = [], dict.fromkeys(network.notes), dict[str, None]()
    for measures in measure_policies(scenario, network, chosen, engine=job.engine, repeats=run.batch):
        rows.append(measures.summary())
        missing |= dict.fromkeys(measures.flows_over_target())
        notes |= dict.fromkeys(measures.notes())
    warnings = [*network.warnings, *job.version_warnings()]
    warnings += (f"The flow from {flow} missed its target in at least one run." for flow in list(missing)[:MOST_NAMED])
    return {"status": OK, "message": "", "rows": rows, "notes": list(notes), "warnings": warnings}
