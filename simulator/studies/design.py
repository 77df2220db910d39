"""The routes, cells and order that meet a loss target at the least cost. `simulator.synthesis` finds them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import networkx as nx
import pandas as pd

from simulator.engine.choice import EngineName, checked_engine
from simulator.errors import FitError, InputError
from simulator.estimation.constraints import constraints_on, parse_loss
from simulator.estimation.replications import open_workers, version_warnings
from simulator.estimation.sampling import BUDGET, checked_budget
from simulator.limits import quoted
from simulator.network.analysis.control import LONGEST_SYNC_GAP_S
from simulator.network.build import RoutedTraffic, route_traffic
from simulator.network.inputs.topology import read_stated
from simulator.output.folder import check_writable
from simulator.output.kinds.design import Design
from simulator.output.saving import check_folder
from simulator.parallel.job import Job, fingerprint
from simulator.progress import Progress, no_progress, part
from simulator.readers.topology.model import Topology
from simulator.results.design import NONE_FOUND, REPAIRS_FILE, DesignRow, design_columns, optional_figures
from simulator.results.model import PlotFormat
from simulator.scenario import Scenario, ScenarioLike, fields, load_scenario
from simulator.scenario.needs import require_fixed_frame
from simulator.scenario.overrides import FlagValue
from simulator.studies.frame_design import LossTarget, Machines, design_frame
from simulator.studies.journal import as_table, open_journal
from simulator.studies.repairs import plan_repairs, require_uplink
from simulator.synthesis.capacities import DEFAULT, Capacity, by_node, stated_capacities
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.lossless import find_lossless_design
from simulator.synthesis.measured import at_its_worst, best_channels, few_channel_warnings, measurement, unsynchronised
from simulator.synthesis.objectives import FewestCells, LeastCurrent, Objective
from simulator.synthesis.record import DesignRecord, Rank, design_record
from simulator.synthesis.scenario_file import designed_scenario, scenario_yaml, topology_json, with_copies
from simulator.synthesis.search import Answer, find_design
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site
from simulator.synthesis.tables import ScheduleTables, table
from simulator.units import format_time

SETTINGS = DesignSettings()
SHARE_FOR_REPAIRS = 0.3  # of the progress bar
DEFAULT_LOSS = "0.1%"  # for packets


def design(
    scenario: ScenarioLike,
    loss: str | float | None = None,
    *,
    capacity: Capacity | Sequence[Capacity] | None = None,
    latency: str | float | None = None,
    graph: nx.Graph[Any] | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    engine: EngineName | None = None,
    budget: float = BUDGET,
    progress: Progress = no_progress,
    each_flow: bool = False,
    minimise: Literal["cells", "current"] = "cells",
    slots: int | Sequence[int | str] | None = None,
    out: str | os.PathLike[str] | None = None,
    plots: PlotFormat | None = "png",
    repairs: bool = False,
) -> Design:
    """Design a schedule: for bytes the one that needs the least memory, and for packets one that meets a loss target.

    In the byte model the design keeps the routes and the frame's length. It chooses how many transfers each link gets,
    their sizes and their order, for the lowest mean peak of the fullest node. It is never worse than the best policy,
    or than the largest common ``headroom`` that fits. With a ``loss`` it then confirms a capacity.

    In the packet model it chooses the routes, the cells on each link and their order, to meet the ``loss`` at the least
    cost. The scenario's ``routing``, ``headroom``, ``policies`` and ``frame.schedule`` do not bind it. On a K7 trace it
    plans for each link's worst stretch, and chooses ``frame.hopping`` unless the scenario names it. Only this model
    takes ``capacity``, ``latency``, ``minimise``, ``slots`` and ``repairs``.

    Both searches are heuristics, so a better schedule may exist. A loss is confirmed as by `size_buffers`: an upper 95%
    bound on it, from seeds that the search never saw, must be within the target.

    Parameters
    ----------
    scenario : Scenario, mapping or path
        A scenario with a fixed frame. One with ``frame.packet`` is of the packet model.
    loss : str or float, optional
        The share of all bytes that may be lost, like ``"0.1%"`` or ``0.001``. For packets it is 0.1% by default. A loss
        of 0 must be proved, which takes periodic sources on perfect links.
    capacity : str, mapping or a sequence of these, optional
        The memory of each node, like ``"7 packets"``, or by node, like ``{"default": "7 packets", "relay": "15
        packets"}``. A bare number is bytes. Nodes that ``buffer.capacity`` names keep theirs unless named here.
        Each item of a sequence gets a design. By default the scenario's, or else several from 3 to 15 packets.
    latency : str or float, optional
        A bound on the 99th percentile of the latency of all messages, like ``"2 s"``, or a number of seconds.
    graph : networkx.Graph, optional
        Takes the place of the scenario's topology.
    seed : int, optional
        In place of the scenario's. It fixes the result, whatever ``jobs``, ``scheduler`` and ``engine`` are.
    jobs : int, default 1
        The number of local processes.
    scheduler : str, optional
        The address of a Dask cluster to run on instead.
    engine : {"simpy", "compiled"}, optional
        By default the one that is sooner done, which is nearly always the compiled one.
    budget : float, default 1e9
        The events that one confirmation may simulate. Each sample of the search takes at most a twentieth of it, or a
        tenth where flows have targets of their own.
    progress : callable, optional
        Is told now and then what is being done, and the share of the whole that is finished.
    each_flow : bool, default False
        Hold every flow to ``loss``, and not only all together. A flow's own ``max_loss`` and ``deadline`` always hold.
    minimise : {"cells", "current"}, default "cells"
        All cells of the slotframe, or the current of the worst mote on a battery, which takes the scenario's ``power``.
    slots : int or sequence of int, optional
        Slotframe lengths to try in place of the scenario's. Each gets a design, and the best is kept.
    out : str or path, optional
        A folder for the results. Each design is saved there as it ends, and a repeated call resumes from those.
    plots : {"png", "svg", "pdf", None}, default "png"
        The format of the plots in ``out``, or None for no plots.
    repairs : bool, default False
        For packets that all go to one sink: also plan, for each relay, the routes and cells that wake when it dies, and
        simulate each plan. The schedule is the same with and without them.

    Returns
    -------
    Design
        For packets, look at ``status`` in its table ``design``. Where the target is not met, ``message`` says what
        stands in the way, and the schedule is that of the nearest target that is.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong, or a scenario of packets has saturated sources. Its subclass
        `FitError` if not even the transfers that keep up with the traffic fit the frame.

    Examples
    --------
    >>> result = design({
    ...     "topology": {"generator": {"kind": "line", "nodes": 3}, "delivery": "90%"},
    ...     "frame": {"slots": 11, "slot": "10 ms", "packet": "100 B", "reserved": [0]},
    ...     "traffic": [{"from": "all", "to": 0, "every": "0.25 s"}],
    ... }, "2%", capacity="4 packets")
    >>> result.design[["cells", "status"]].to_numpy().tolist()
    [[3, 'confirmed']]
    >>> result.links[["sender", "receiver", "cells"]].to_numpy().tolist()
    [['1', '0', 2], ['2', '1', 1]]
    """
    given = load_scenario(scenario, None if seed is None else {"seed": seed})
    require_fixed_frame(given, "design")
    budget = checked_budget(budget)
    engine = checked_engine(engine)
    folder = None if out is None else Path(out)
    if given.spec.frame.packet is None:
        _refuse_for_bytes(capacity=capacity or None, latency=latency, slots=slots, repairs=repairs or None)
        _refuse_for_bytes(minimise=None if minimise == "cells" else minimise)
        if each_flow and loss is None:
            raise InputError("it holds every flow to a loss, and none is given; add one, like 0.1%", place="each_flow")
        loss_target = None if loss is None else LossTarget(loss, each_flow, budget)
        return design_frame(given, graph, loss_target, Machines(jobs, scheduler, engine), progress, folder, plots)
    target = parse_loss(DEFAULT_LOSS if loss is None else loss)
    latency_s = _seconds(latency)
    scenario, notes = _to_design(given)
    if folder:
        check_folder(Design, folder, (), given.files().values(), plots)
        check_writable(folder, [REPAIRS_FILE] if repairs else [], given.files().values())
    variants = _with_slots(scenario, slots)
    has_lengths = len(variants) > 1
    search_end = 1 - SHARE_FOR_REPAIRS if repairs else 1
    searching = part(progress, 0, search_end)
    progress("routing", 0)
    stated_topology = read_stated(scenario, graph)

    designs: list[_Finished] = []
    worker_warnings: list[str] = []
    for variant in variants:
        routed = _routed(variant, stated_topology)
        if repairs:
            require_uplink(routed)
        site = Site(routed)
        objective = _objective(routed, minimise)
        capacities = stated_capacities(site, capacity)
        constraints = constraints_on(routed.flows, target.share, each_flow, latency_s)
        if folder and plots:
            stems = optional_figures(routed.power is not None, len(variants), len(capacities))
            check_writable(folder, [f"{stem}.{plots}" for stem in stems], given.files().values())
        job = Job(scenario=routed.scenario, graph=graph)
        asked = job.identity(), constraints, minimise, budget, has_lengths, SETTINGS
        count = len(capacities) * len(variants)
        with open_journal(folder) as journal, open_workers(job, routed.network(routed.blank), jobs, scheduler) as pool:
            evaluator = Evaluator(site, pool, engine, budget, SETTINGS)
            for stated in capacities:
                key = fingerprint([asked, stated])
                if key not in journal:
                    label = f"{routed.blank.slots} slots: " if has_lengths else ""
                    label += f"{stated.get(DEFAULT)} packets: " if len(capacities) > 1 else ""
                    told = part(searching, len(designs) / count, (len(designs) + 1) / count, label)
                    goal = Goal(by_node(site, stated), constraints, objective)
                    record = design_record(evaluator, _answer(evaluator, goal, told, has_lengths), stated)
                    journal[key] = vars(record) | {"row": vars(record.row)}
                    told("finished", 1)
                designs.append(_Finished(routed, _restored(journal[key])))
            worker_warnings += version_warnings(pool)

    chosen = min(range(len(designs)), key=lambda index: designs[index].record.rank)
    routed, saved = designs[chosen]
    has_graph = graph is not None
    data = designed_scenario(routed.scenario, saved.capacities, has_graph, routed.power.mains if routed.power else ())
    if saved.scenario_warning:
        data["warning"] = saved.scenario_warning
    nodes = saved.tables.nodes
    plans = pd.DataFrame()
    if repairs and saved.has_schedule:
        machines = Machines(jobs, scheduler, engine)
        plans, relays = plan_repairs(routed, graph, saved, target.share, machines, part(progress, search_end, 1))
        nodes = nodes.merge(relays, how="left").fillna({"repair_advice": ""})
        data["frame"]["repairs"] = REPAIRS_FILE
    portable, inputs = with_copies(data, routed.scenario, has_graph) if saved.has_schedule else (data, {})
    survey_warnings = few_channel_warnings(routed.trace, scenario.spec.frame, SETTINGS) if routed.trace else []
    positions = nx.get_node_attributes(routed.blank.graph, "pos")
    result = Design(
        scenario=data,
        notes=[*routed.notes, *notes, *saved.notes],
        warnings=[
            *target.warnings,
            *routed.warnings,
            *survey_warnings,
            *saved.warnings,
            *dict.fromkeys(worker_warnings),
        ],
        _inputs=tuple(given.files().values()),
        design=table([vars(each.record.row) for each in designs], design_columns(routed.power is not None)),
        schedule=saved.tables.schedule,
        nodes=nodes,
        repairs=plans,
        links=saved.tables.links,
        flows=saved.tables.flows,
        target=target.share,
        latency_s=latency_s,
        chosen=chosen,
        minimised=minimise,
        scenario_yaml=scenario_yaml(portable) if saved.has_schedule else None,
        topology_json=topology_json(routed.blank.graph) if saved.has_schedule and has_graph else None,
        inputs=inputs,
        measurement=measurement(routed.trace, SETTINGS.link_margin) if routed.trace else "",
        positions={node: list(map(float, position)) for node, position in positions.items()},
        geographic=routed.geographic,
    )
    if folder:
        result.save(folder, plots=plots)
    return result


def _refuse_for_bytes(**arguments: object) -> None:
    """Refuse each of these ``arguments`` that is given, since only a design for packets takes it."""
    for name, value in arguments.items():
        if value is not None:
            raise InputError(
                "this applies to a design for packets, and the scenario counts bytes, for which a design finds the "
                'least memory; leave it out, or add packet: "100 B" under frame, or pass --set "frame.packet=100 B"',
                place=name,
            )


class _Finished(NamedTuple):
    """The ``record`` of one design, and the traffic that was ``routed`` for its slotframe length."""

    routed: RoutedTraffic
    record: DesignRecord


def _restored(stored: dict[str, Any]) -> DesignRecord:
    """Return a record from the plain data in which the journal keeps it."""
    typed: dict[str, Any] = {
        "row": DesignRow(**stored["row"]),
        "rank": Rank(*stored["rank"]),
        "tables": ScheduleTables(*map(as_table, stored["tables"])),
    }
    return DesignRecord(**stored | typed)


def _answer(evaluator: Evaluator, goal: Goal, progress: Progress, among_others: bool) -> Answer:
    """Search for one design.

    ``among_others`` slotframe lengths, one that does not fit, or is too long for the motes' clocks, is only a row.
    """
    routed = evaluator.site.routed
    if cut_off := unsynchronised(routed):
        return Answer(goal, NONE_FOUND, cut_off)
    if among_others and routed.frame_s > LONGEST_SYNC_GAP_S:
        drift = f"a clock drifts out of step in {LONGEST_SYNC_GAP_S} s"
        return Answer(goal, NONE_FOUND, f"The slotframe lasts {format_time(routed.frame_s)}, and {drift}.")
    find = find_design if goal.loss else find_lossless_design
    try:
        return find(evaluator, goal, progress)
    except FitError as error:
        if not among_others:
            raise
        return Answer(goal, NONE_FOUND, f"{error.problem[0].upper()}{error.problem[1:]}.")


def _objective(routed: RoutedTraffic, minimise: str) -> Objective:
    if minimise not in ("cells", "current"):
        raise InputError(f"{quoted(minimise)} is not known; choose cells or current", place="minimise")
    if minimise == "cells":
        return FewestCells()
    if routed.power is None:
        remedy = "add power: {radio: cc2650, battery: 2500 mAh} to the scenario"
        raise InputError(f"a current takes a radio and a battery; {remedy}", place="minimise")
    if set(routed.blank.graph) <= {*routed.power.mains}:
        problem = "every mote is on mains, so no battery is to be spared; name fewer, or minimise cells"
        raise InputError(problem, place=routed.scenario.place("power", "mains"))
    return LeastCurrent(routed.power)


def _with_slots(scenario: Scenario, slots: int | Sequence[int | str] | None) -> list[Scenario]:
    if slots is None:
        return [scenario]
    given = slots if isinstance(slots, Sequence) and not isinstance(slots, str) else [slots]
    variants = (
        scenario.with_overrides({"frame.slots": FlagValue("--slots", str(each).strip(), names_key=False)})
        for each in given
    )
    by_slots = {variant.spec.frame.slots: variant for variant in variants}
    if not by_slots:
        raise InputError("the list is empty; give lengths, like 101,211,397", place="slots")
    if len(by_slots) > 1 and any(entry.load for entry in scenario.spec.traffic):
        raise InputError("a load gives each length other traffic; state a rate or every in its place", place="slots")
    return [by_slots[length] for length in sorted(by_slots)]


def _routed(scenario: Scenario, stated: Topology) -> RoutedTraffic:
    """Return the traffic on the links to plan for. On a trace, its scenario names the channels to hop over."""

    def routed_by(scenario: Scenario) -> RoutedTraffic:
        return route_traffic(scenario, replace(stated, graph=deepcopy(stated.graph)))

    routed = routed_by(scenario)
    if stated.connectivity is None or "delivery" in scenario.spec.topology.ignore:
        return replace(routed, trace=None)
    if scenario.spec.frame.hopping is None:
        hopping = best_channels(routed, SETTINGS) or stated.connectivity.channels
        offsets = min(scenario.spec.frame.channels, len(hopping))
        routed = routed_by(scenario.with_overrides({"frame.hopping": list(hopping), "frame.channels": offsets}))
    return at_its_worst(routed, SETTINGS.link_margin)


def _seconds(latency: str | float | None) -> float | None:
    if latency is None:
        return None
    return float(fields.parse_as(fields.Period, latency if isinstance(latency, str) else f"{latency} s", "latency"))


def _to_design(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Return the scenario without what a design replaces, and a note of each such thing."""
    spec = scenario.spec
    notes = []
    if not spec.traffic:
        raise InputError("there is no traffic to design for; list some", place=scenario.place("traffic"))
    for index, entry in enumerate(spec.traffic):
        if entry.arrivals == "saturated":
            raise InputError(
                "a saturated source fills whatever cells it gets, so no number of them is right; for a steady rate, "
                "write arrivals: periodic",
                place=scenario.place("traffic", index, "arrivals"),
            )
    overrides: dict[str, object] = {"warning": None} if spec.warning and spec.frame.schedule else {}
    if spec.frame.schedule is not None:
        overrides["frame.schedule"] = None
        overrides["frame.repairs"] = None
        notes.append("frame.schedule is left out, since the design makes a new one")
    if spec.columns.schedule:
        overrides["columns.schedule"] = None  # those roles are not meant for the schedule that the design writes
    if spec.buffer.on_full == "hold":
        overrides["buffer.on_full"] = "drop"
        notes.append("the design is for buffer.on_full: drop, which is what a mote does, in place of hold")
    return scenario.with_overrides(overrides), notes
