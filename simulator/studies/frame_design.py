"""`design` for a scenario of the byte model. `simulator.frame_design` finds the frame."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import pandas as pd

from simulator.engine.choice import EngineName
from simulator.errors import InputError
from simulator.estimation.constraints import parse_loss
from simulator.estimation.replications import open_workers, version_warnings
from simulator.frame_design.baselines import stated_frame
from simulator.frame_design.bound import burst_bound, slot_bound
from simulator.frame_design.designer import Contest, FrameDesigner
from simulator.frame_design.scoring import Scorer
from simulator.frame_design.settings import FrameDesignSettings
from simulator.frame_design.tables import ContestTables
from simulator.network.analysis.advice import network_warnings
from simulator.network.build import route_traffic
from simulator.network.model import Network
from simulator.output.csv_files import write_csv
from simulator.output.folder import check_writable
from simulator.output.kinds.design import Design
from simulator.output.saving import check_folder
from simulator.parallel.job import Job, fingerprint
from simulator.progress import Progress, part
from simulator.results.design import SCHEDULE_FILE
from simulator.results.frame_design import CAPACITY_COLUMNS, FRAME_COLUMNS, FRAME_LINK_COLUMNS, FRAME_NODE_COLUMNS
from simulator.results.model import PlotFormat
from simulator.results.sizing import CONFIRMED
from simulator.results.tables import schedule_table
from simulator.scenario import Scenario
from simulator.studies.journal import as_table, open_journal
from simulator.studies.sizing import size_buffers
from simulator.synthesis.scenario_file import scenario_of_schedule, scenario_yaml, topology_json, with_copies
from simulator.synthesis.tables import table

SETTINGS = FrameDesignSettings()
SHARE_FOR_SIZING = 0.3  # of the progress bar, where there is a loss target


class LossTarget(NamedTuple):
    """The arguments of `size_buffers` by which a design confirms a capacity."""

    loss: str | float
    each_flow: bool
    budget: float


class Machines(NamedTuple):
    """Where and how the simulations run, which never changes their results."""

    jobs: int
    scheduler: str | None
    engine: EngineName | None


class _Capacity(NamedTuple):
    """What `size_buffers` said of the saved frame. ``row`` has the `CAPACITY_COLUMNS`."""

    row: dict[str, Any]
    flows: pd.DataFrame
    warnings: list[str]


def design_frame(
    given: Scenario,
    graph: nx.Graph[Any] | None,
    target: LossTarget | None,
    machines: Machines,
    progress: Progress,
    folder: Path | None,
    plots: PlotFormat | None,
) -> Design:
    """Design the frame, confirm a capacity if there is a ``target``, and save the result if there is a ``folder``."""
    share = None if target is None else parse_loss(target.loss).share
    scenario, notes = _to_design(given)
    if folder:
        check_folder(Design, folder, (), given.files().values(), None)
        check_writable(
            folder, [f"{stem}.{plots}" for stem in ("nodes", "room", "slotframe") if plots], given.files().values()
        )
    progress("routing", 0)
    routed, stated = stated_frame(route_traffic(scenario, graph))
    designer = FrameDesigner(routed, stated, SETTINGS)
    job = Job(scenario=scenario, graph=graph)
    asked = job.identity(), SETTINGS
    search_end = 1 if target is None else 1 - SHARE_FOR_SIZING

    with open_journal(folder) as journal:

        def remembered(name: str, step: Callable[[], Any]) -> Any:
            key = fingerprint([asked, name])
            if key not in journal:
                journal[key] = step()
            return journal[key]

        with open_workers(job, designer.network, machines.jobs, machines.scheduler) as pool:
            scorer = Scorer(pool, designer.network, scenario.spec, machines.engine)
            contest = designer.contest(pool, scorer, remembered, part(progress, 0, search_end))
            worker_warnings = version_warnings(pool)
        tables = ContestTables(designer.network, contest)
        schedule = schedule_table(tables.saved_network.frame)
        capacity = None
        if target is not None:
            told = part(progress, search_end, 1)
            counted = _with_counted_memory(scenario)
            row, flows, said = remembered(
                f"{target} {counted.spec.buffer.counts}",
                lambda: _sized(counted, graph, schedule, target, machines, told),
            )
            capacity = _Capacity(row, as_table(flows), said)

    network = tables.saved_network
    bound_bytes, bound_warnings = _lower_bound(network, scenario, contest, tables.saved)
    rows = tables.frames(bound_bytes)
    columns = FRAME_COLUMNS
    has_graph = graph is not None
    data = scenario_of_schedule(given.with_overrides({"warning": scenario.spec.warning}), has_graph)
    warnings = [*network.warnings, *network_warnings(scenario, network), *bound_warnings, *_caveats(network, target)]
    if capacity is not None:
        columns = FRAME_COLUMNS | CAPACITY_COLUMNS
        rows = [row | {"status": "", "message": ""} for row in rows]
        rows[tables.saved] |= capacity.row
        data |= _buffer_keys(_with_counted_memory(scenario), capacity)
        warnings += capacity.warnings
    if stated is None:
        notes.append("the scenario's own headroom does not fit the frame, so no policy is shown with it")
    portable, inputs = with_copies(data, given, has_graph)
    result = Design(
        scenario=data,
        notes=[*network.notes, *notes],
        warnings=list(dict.fromkeys([*warnings, *worker_warnings])),
        _inputs=tuple(given.files().values()),
        design=table(rows, columns),
        schedule=schedule,
        nodes=table(tables.nodes(), FRAME_NODE_COLUMNS),
        links=table(tables.links(), FRAME_LINK_COLUMNS),
        flows=pd.DataFrame() if capacity is None else capacity.flows,
        target=share,
        latency_s=None,
        chosen=tables.saved,
        minimised="memory",
        scenario_yaml=scenario_yaml(portable),
        topology_json=topology_json(network.frame.graph) if has_graph else None,
        inputs=inputs,
    )
    if folder:
        result.save(folder, plots=plots)
    return result


def _to_design(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The scenario without what would hide the memory that a node needs, and a note of it."""
    spec = scenario.spec
    if not spec.traffic:
        raise InputError("there is no traffic to design for; list some", place=scenario.place("traffic"))
    # A warning beside a schedule is about that schedule, which the design replaces.
    overrides: dict[str, object] = {"warning": None} if spec.warning and spec.frame.schedule else {}
    if not spec.buffer.capacity:
        return scenario.with_overrides(overrides), []
    note = "the peaks are those without buffer.capacity, since a full buffer would hide the memory that a node needs"
    return scenario.with_overrides(overrides | {"buffer.capacity": None}), [note]


def _with_counted_memory(scenario: Scenario) -> Scenario:
    """The scenario in which a capacity limits all that the design has lowered, unless it says otherwise itself."""
    buffer = scenario.spec.buffer
    counts = buffer.counts if "counts" in buffer.model_fields_set else "all"
    return scenario.with_overrides({"buffer.counts": counts, "buffer.on_full": "drop"})


def _sized(
    scenario: Scenario,
    graph: nx.Graph[Any] | None,
    schedule: pd.DataFrame,
    target: LossTarget,
    machines: Machines,
    progress: Progress,
) -> _Capacity:
    """Size the ``schedule`` as `size` would once it is saved."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, SCHEDULE_FILE)
        write_csv(schedule, path)
        sizing = size_buffers(
            scenario.with_overrides({"frame.schedule": path}),
            graph=graph,
            policies={"design": "identity"},
            progress=progress,
            **target._asdict(),
            **machines._asdict(),
        )
    row = sizing.sizes.to_dict("records")[0]
    flows = sizing.flows.drop(columns="policy", errors="ignore")
    return _Capacity({name: row[name] for name in CAPACITY_COLUMNS}, flows, sizing.warnings)


def _buffer_keys(counted: Scenario, capacity: _Capacity) -> dict[str, Any]:
    """What a capacity changes in the saved scenario."""
    if capacity.row["status"] != CONFIRMED:
        return {"warning": f"No capacity was confirmed for this schedule. {capacity.row['message']}".strip()}
    limited = counted.with_overrides({"buffer.capacity": capacity.row["capacity_bytes"]})
    return {"buffer": limited.resolved()["buffer"]}


def _lower_bound(network: Network, scenario: Scenario, contest: Contest, saved: int) -> tuple[float, list[str]]:
    """The higher of the two bounds, and a warning if the run was too short for the one that holds in the long run."""
    for_bursts = burst_bound(network, scenario.spec.run, contest.seeds)
    for_slots = slot_bound(network)
    if for_slots <= contest.scores[saved].mean_peak_bytes:
        return max(for_bursts, for_slots), []
    return for_bursts, [
        f"In the long run no frame can do with less than {for_slots:,} B, so runs of {scenario.spec.run.frames:,} "
        "frames are too short to show the memory that this network needs. Raise run.frames."
    ]


def _caveats(network: Network, target: LossTarget | None) -> list[str]:
    """Warnings of what the search does not allow for."""
    caveats = []
    if any(flow.replay for flow in network.flows):
        caveats.append(
            "The frame is fitted to the packets of the trace, which no seed changes. Try it on another trace."
        )
    if network.faults.outages:
        caveats.append("The search leaves the outages out. The peaks that are stated include them.")
    if target is None and any(flow.has_target for flow in network.flows):
        caveats.append("The search does not aim at the flows' deadlines or losses. Give a loss target to check them.")
    return caveats
