"""The routes, cells and order that meet a loss target with the fewest cells. `simulator.synthesis` finds them."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import networkx as nx

from simulator.engine.choice import EngineName, checked_engine
from simulator.errors import InputError
from simulator.estimation.constraints import Constraint, parse_loss
from simulator.estimation.proof import loses_nothing
from simulator.estimation.replications import open_workers, version_warnings
from simulator.estimation.sampling import BUDGET, checked_budget
from simulator.network.build import RoutedTraffic, route_traffic
from simulator.network.inputs.topology import read_stated
from simulator.output.kinds.design import Design
from simulator.parallel.job import Job
from simulator.progress import Progress, no_progress, part
from simulator.results.design import NONE_FOUND
from simulator.scenario import Scenario, ScenarioLike, fields, load_scenario
from simulator.synthesis import tables
from simulator.synthesis.capacities import DEFAULT, Capacity, by_node, stated_capacities
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.lossless import find_lossless_design
from simulator.synthesis.measured import at_its_worst, best_channels, measurement, unsynchronised
from simulator.synthesis.scenario_file import designed_scenario, scenario_yaml, topology_json
from simulator.synthesis.search import Answer, find_design
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site

SETTINGS = DesignSettings()


def design(
    scenario: ScenarioLike,
    loss: str | float,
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
) -> Design:
    """Choose the routes, the cells on each link and their order, to meet a loss target with the fewest cells.

    The search is a heuristic, so fewer cells may be possible. Its result is confirmed as by `size_buffers`: an upper
    95% bound on the loss, from seeds that the search never saw, must be within the target. The scenario's ``routing``,
    ``headroom``, ``policies`` and ``frame.schedule`` do not bind it. On a K7 trace it plans for each link's worst
    stretch, and chooses ``frame.hopping`` unless the scenario names it.

    Parameters
    ----------
    scenario : Scenario, mapping or path
        A scenario of the packet model, which is one with ``frame.packet``.
    loss : str or float
        The share of all bytes that may be lost, like ``"0.1%"`` or ``0.001``. A loss of 0 must be proved, which takes
        periodic sources on perfect links.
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
        The events that one confirmation may simulate. Each sample of the search takes at most a twentieth of it.
    progress : callable, optional
        Is told now and then what is being done, and the share of the whole that is finished.

    Returns
    -------
    Design
        Look at ``status`` in its table ``design``: where the target is not met, ``message`` says what stands in the
        way, and the schedule is that of the nearest target that is.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong, or the scenario is of the byte model or has saturated sources. Its
        subclass `FitError` if not even the cells that keep up with the traffic fit the slotframe.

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
    target, latency_s = parse_loss(loss), _seconds(latency)
    budget = checked_budget(budget)
    engine = checked_engine(engine)
    scenario, notes = _to_design(given)
    progress("routing", 0)
    routed = _routed(scenario, graph)
    scenario, trace = routed.scenario, routed.trace
    site = Site(routed)
    stated = stated_capacities(site, capacity)

    constraints = (Constraint("loss", target.share), *([Constraint("latency", latency_s)] if latency_s else []))
    find, answers, cut_off = find_design if target.share else find_lossless_design, [], unsynchronised(routed)
    with open_workers(Job(scenario=scenario, graph=graph), routed.network(routed.blank), jobs, scheduler) as pool:
        evaluator = Evaluator(site, pool, engine, budget, SETTINGS)
        for done, each in enumerate(stated):
            label = f"{each[DEFAULT]} packets: " if len(stated) > 1 else ""
            told = part(progress, done / len(stated), (done + 1) / len(stated), label)
            goal = Goal(by_node(site, each), constraints)
            answers.append(Answer(goal, goal, NONE_FOUND, cut_off) if cut_off else find(evaluator, goal, told))
        chosen, phases = tables.chosen_answer(answers), [tables.missed_phases(evaluator, each) for each in answers]
        caveats = tables.caveats(evaluator, answers[chosen], phases[chosen]) + version_warnings(pool)

    found = answers[chosen].candidate
    if target.share and found and loses_nothing(found.network, found.network.faults.capacity_bytes):
        notes.append("it is even proved that the schedule loses nothing, whatever the phases of the periodic sources")
    data = designed_scenario(scenario, stated[chosen], graph is not None)
    schedule, nodes, links = tables.schedule_tables(answers[chosen])
    return Design(
        scenario=data,
        notes=[*routed.notes, *notes],
        warnings=[*target.warnings, *routed.warnings, *caveats],
        _inputs=tuple(given.files().values()),
        design=tables.design_table([each.get(DEFAULT) for each in stated], answers, phases),
        schedule=schedule,
        nodes=nodes,
        links=links,
        target=target.share,
        latency_s=latency_s,
        chosen=chosen,
        scenario_yaml=scenario_yaml(data) if found else None,
        topology_json=topology_json(routed.blank.graph) if found and graph is not None else None,
        measurement=measurement(trace, SETTINGS.link_margin) if trace else "",
        positions={
            node: list(map(float, pos)) for node, pos in nx.get_node_attributes(routed.blank.graph, "pos").items()
        },
        geographic=routed.geographic,
    )


def _routed(scenario: Scenario, graph: nx.Graph[Any] | None) -> RoutedTraffic:
    """The traffic on the links to plan for. On a trace, its scenario names the channels to hop over."""
    stated = read_stated(scenario, graph)
    if stated.connectivity is None or "delivery" in scenario.spec.topology.ignore:
        return replace(route_traffic(scenario, stated), trace=None)
    routed = route_traffic(scenario, replace(stated, graph=deepcopy(stated.graph)))
    if scenario.spec.frame.hopping is None:
        hopping = best_channels(routed, SETTINGS) or stated.connectivity.channels
        offsets = min(scenario.spec.frame.channels, len(hopping))
        routed = route_traffic(
            scenario.with_overrides({"frame.hopping": list(hopping), "frame.channels": offsets}), stated
        )
    return at_its_worst(routed, SETTINGS.link_margin)


def _seconds(latency: str | float | None) -> float | None:
    if latency is None:
        return None
    return float(fields.parse_as(fields.Period, latency if isinstance(latency, str) else f"{latency} s", "latency"))


def _to_design(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The scenario without what a design replaces, and a note of each such thing."""
    spec, notes = scenario.spec, []
    if spec.frame.packet is None:
        raise InputError(
            'a design places cells that carry whole packets, and this scenario counts bytes; add packet: "100 B" under '
            'frame, or pass --set "frame.packet=100 B". For the buffer that its schedule needs, use bufsim size',
            place=scenario.place("frame"),
        )
    if not spec.traffic:
        raise InputError("there is no traffic to design for; list some", place=scenario.place("traffic"))
    for index, entry in enumerate(spec.traffic):
        if entry.arrivals == "saturated":
            raise InputError(
                "a saturated source fills whatever cells it gets, so no number of them is right; for a steady rate, "
                "write arrivals: periodic",
                place=scenario.place("traffic", index, "arrivals"),
            )
    overrides: dict[str, object] = {}
    if spec.frame.schedule is not None:
        overrides["frame.schedule"] = None
        notes.append("frame.schedule is left out, since the design makes a new one")
    if spec.buffer.on_full == "hold":
        overrides["buffer.on_full"] = "drop"
        notes.append("the design is for buffer.on_full: drop, which is what a mote does, in place of hold")
    return scenario.with_overrides(overrides), notes
