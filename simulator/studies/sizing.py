"""The smallest capacity that meets a loss target."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simulator.engine.choice import EngineName, checked_engine
from simulator.errors import InputError
from simulator.estimation.caveats import lost_acknowledgements
from simulator.estimation.constraints import constraints_on, parse_loss
from simulator.estimation.proof import limited_nodes, proved_capacities
from simulator.estimation.replications import open_workers, version_warnings
from simulator.estimation.sampling import BUDGET, Sampler, checked_budget
from simulator.frames.supply import guaranteed_peaks, order_identity
from simulator.network.analysis.advice import headroom_warnings
from simulator.network.analysis.capacity import describe_overloads, overloaded_links
from simulator.network.build import build_network
from simulator.network.model import Network
from simulator.output.saving import check_folder
from simulator.output.store import Sizing
from simulator.parallel.job import Job, fingerprint
from simulator.policies import under_policy
from simulator.policies.choice import Policies, choose_policies, left_out_notes
from simulator.progress import Progress, no_progress, part
from simulator.results.model import PlotFormat
from simulator.results.sizing import CAPACITIES_COLUMNS, CONFIRMED, FLOW_COLUMNS, LOSSES_COLUMNS, SIZES_COLUMNS
from simulator.results.tables import schedule_tables
from simulator.results.warning import PolicyWarning, merged_warnings
from simulator.scenario import Scenario, ScenarioLike, load_scenario
from simulator.scenario.needs import require_network
from simulator.sizing.settings import SizingSettings
from simulator.sizing.sizer import FrameSizer, PolicySizing, overloaded_sizing
from simulator.studies.journal import open_journal

if TYPE_CHECKING:
    import networkx as nx

SETTINGS = SizingSettings()


def size_buffers(
    scenario: ScenarioLike,
    loss: str | float,
    *,
    graph: nx.Graph[Any] | None = None,
    policies: Policies | None = None,
    jobs: int = 1,
    progress: Progress = no_progress,
    engine: EngineName | None = None,
    scheduler: str | None = None,
    budget: float = BUDGET,
    seed: int | None = None,
    each_flow: bool = False,
    out: str | os.PathLike[str] | None = None,
    plots: PlotFormat | None = "png",
) -> Sizing:
    """For each policy, find the smallest capacity that loses at most a given share of the bytes.

    Each policy plans one frame, or orders live, with ``on_full: drop`` and the capacity under test at every node. The
    scenario's ``buffer.counts`` says what counts against it. A capacity is ``confirmed`` only if the plan proves that
    it loses nothing, or if an upper 95% confidence bound on its loss, from seeds that the search never saw, is within
    the target. Runs are as long as the queues need, unless outages or traces tie them to ``run.frames``.

    Parameters
    ----------
    scenario : Scenario, mapping or path
        As for `run`. Its seed fixes the result, whatever ``jobs``, ``engine`` and ``scheduler`` are.
    loss : str or float
        The share of the bytes that may be lost to full buffers and failed retries together: ``"0.1%"`` or ``0.001``.
    graph : networkx.Graph, optional
        Takes the place of the scenario's topology.
    policies : sequence or mapping, optional
        In place of the scenario's, as for `run`.
    jobs : int, default 1
        Local processes, which share the runs. A script that asks for more than one needs a ``__main__`` guard.
    progress : callable, optional
        Is told now and then what is being done, and roughly the share of the whole that is finished.
    engine : {"simpy", "compiled"}, optional
        By default the compiled one, if the work repays compiling.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the runs.
    budget : float, default 1e9
        The most events (transfers, new messages and hops) that one confirmation may simulate.
    seed : int, optional
        In place of the scenario's.
    each_flow : bool, default False
        Hold every flow to ``loss``, and not only all together. A flow's own ``max_loss`` and ``deadline`` always hold.
    out : str or path, optional
        A folder for the results. Each policy's is saved there as it ends, and a repeated call resumes from those.
    plots : {"png", "svg", "pdf", None}, default "png"
        The format of the plots in ``out``, or None for no plots.

    Returns
    -------
    Sizing
        The capacities with their status, and the schedules that they hold for.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong, or the cluster cannot do the runs. A target that cannot be met is no
        error, but a ``status``.

    Examples
    --------
    Four messages reach the relay in a row, so room for three loses a quarter of them.

    >>> sizing = size_buffers({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "4 Mbit/s", "size": 1000, "arrivals": "saturated"}],
    ... }, "25%", policies=["identity", "iss"])
    >>> sizing.sizes[["policy", "capacity_bytes", "status", "basis"]].to_numpy().tolist()
    [['identity', 3000, 'confirmed', 'exact'], ['iss', 1000, 'confirmed', 'proved']]
    """
    given = load_scenario(scenario, None if seed is None else {"seed": seed})
    require_network(given, "size")
    holds = given.spec.buffer.on_full == "hold"
    scenario = given.with_overrides({"buffer.on_full": "drop"}) if holds else given
    spec, target = scenario.spec, parse_loss(loss)
    engine = checked_engine(engine)
    budget = checked_budget(budget)
    chosen = choose_policies(scenario, policies)
    if folder := None if out is None else Path(out):
        check_folder(Sizing, folder, chosen, scenario.files().values(), plots)
    progress("routing", 0)
    network = build_network(
        scenario.with_overrides({"buffer.capacity": None}) if spec.buffer.capacity else scenario, graph
    )
    constraints, planned = constraints_on(network.flows, target.share, each_flow), {}
    for name, policy in chosen.items():
        progress(f"planning {name}", 0)
        planned[name] = replace(network, frame=under_policy(network.frame, policy, seed=spec.seed, effort=spec.effort))

    found: dict[str, PolicySizing] = {}
    unacknowledged: list[str] = []
    notes = [*left_out_notes(scenario, policies), *network.notes]
    warnings = [*target.warnings, *network.warnings]
    notes += ["the capacities are for buffer.on_full: drop, in place of hold"] * holds
    if overloaded := overloaded_links(network):
        description = describe_overloads(network, overloaded)
        found = {name: overloaded_sizing(proved_capacities(each), description) for name, each in planned.items()}
        warnings = [warning for warning in warnings if warning != description]  # it is the answer
    else:
        # A scenario without headroom is warned of growth in general, but every link is now known to keep up.
        warnings = [warning for warning in warnings if warning not in headroom_warnings(scenario)]
        job = Job(scenario=scenario, graph=graph)
        asked = job.identity(), constraints, budget, SETTINGS
        with open_journal(folder) as journal, open_workers(job, network, jobs, scheduler) as pool:
            for name, each in planned.items():
                sampler = Sampler(pool, each, spec.run, constraints, seed=spec.seed, engine=engine, budget=budget)
                if (key := fingerprint([asked, name, order_identity(each.frame)])) not in journal:
                    told = part(progress, len(found) / len(planned), (len(found) + 1) / len(planned), f"{name}: ")
                    journal[key] = _sized(scenario, FrameSizer(sampler, SETTINGS, told), sampler, name, unacknowledged)
                record, unacknowledged = journal[key]
                found[name] = PolicySizing(**record | {"warnings": [PolicyWarning(*w) for w in record["warnings"]]})
            warnings += version_warnings(pool)
        notes += _pacing_notes(scenario, sampler)
        warnings += merged_warnings({name: sizing.warnings for name, sizing in found.items()})
        warnings += _smaller_than_a_message(network, found) + unacknowledged

    packet = network.frame.packet_bytes
    for name, each in planned.items():
        planned_peak = max(guaranteed_peaks(each.frame).values(), default=None)
        found[name].row = {"message": "", "planned_peak_bytes": planned_peak} | found[name].row
    sizes = _table({name: [sizing.row] for name, sizing in found.items()}, SIZES_COLUMNS, packet)
    flows = {name: sizing.flows for name, sizing in found.items()}
    result = Sizing(
        scenario=scenario.resolved() | {"policies": list(planned)},
        notes=notes,
        warnings=warnings,
        _inputs=tuple(scenario.files().values()),
        sizes=sizes,
        losses=_table({name: sizing.curve for name, sizing in found.items()}, LOSSES_COLUMNS, packet),
        capacities=_table({name: sizing.nodes for name, sizing in found.items()}, CAPACITIES_COLUMNS, packet),
        flows=_table(flows, {"policy": "object"} | FLOW_COLUMNS, packet) if any(flows.values()) else pd.DataFrame(),
        schedules=schedule_tables({name: each.frame for name, each in planned.items()}),
        target=target.share,
    )
    if folder:
        result.save(folder, plots=plots)
    return result


def _sized(
    scenario: Scenario, sizer: FrameSizer, sampler: Sampler, name: str, unacknowledged: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """One policy's `PolicySizing` for the journal, and the warning of lost acknowledgements, once any policy has it."""
    if not sizer.search.unlimited.loss.total:
        problem = "no message is delivered after the warm-up; raise frames or the rates, or end the outages"
        raise InputError(problem, place=scenario.place("run"))
    found = sizer.size()
    if scenario.spec.faults.acks is None and not unacknowledged and found.row["status"] == CONFIRMED:
        capacities = dict.fromkeys(limited_nodes(sampler.network), found.row["capacity_bytes"])
        unacknowledged = lost_acknowledgements(sampler, capacities, sampler.target, f"the schedule of {name}")
    return vars(found), unacknowledged


def _pacing_notes(scenario: Scenario, sampler: Sampler) -> list[str]:
    notes = []
    if sampler.pacing.timed:
        cause = "outages" if sampler.network.faults.outages else "the trace's packets"
        notes.append(
            f"{cause} come at stated times, so each run keeps the scenario's {scenario.spec.run.frames:,} frames, and "
            "the loss is that of a run of this length"
        )
    if sampler.pacing.repeatable:
        notes.append("nothing in the traffic or the links is random, so seeds change nothing and one run is exact")
    return notes


def _smaller_than_a_message(network: Network, found: Mapping[str, PolicySizing]) -> list[str]:
    message_bytes = max((flow.sizes.mean_bytes for flow in network.flows if flow.sizes), default=0)
    least = min(filter(None, (sizing.row.get("capacity_bytes") for sizing in found.values())), default=math.inf)
    if network.frame.packet_bytes or least >= message_bytes:
        return []
    return [
        f"{least:,} B is less than a message of {message_bytes:,.0f} B. That works only because this model cuts "
        "messages into pieces of any size. If your nodes store whole packets, as motes do, set frame.packet."
    ]


def _table(rows: Mapping[str, list[dict[str, Any]]], columns: Mapping[str, str], packet: int | None) -> pd.DataFrame:
    """The rows of every policy."""
    records: list[dict[str, Any]] = [{"policy": name} | row for name, of_policy in rows.items() for row in of_policy]
    for row in records:
        if packet and row.get("capacity_bytes") is not None:
            row["capacity_packets"] = row["capacity_bytes"] // packet
    table = pd.DataFrame(records, columns=list(columns))
    return table.astype({name: kind for name, kind in columns.items() if kind != "object"})
