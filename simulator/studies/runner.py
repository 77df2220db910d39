"""Run a scenario: let each policy order it, simulate that and gather the tables."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from simulator.engine.choice import EngineName, checked_engine, choose_engine
from simulator.engine.simulation import simulate
from simulator.frames.bounds import bounds_of
from simulator.frames.supply import has_planned_peak
from simulator.network.build import build_network
from simulator.network.model import Network
from simulator.output.store import Result
from simulator.policies import AnyPolicy, under_policy
from simulator.policies.choice import Policies, choose_policies, left_out_notes
from simulator.progress import Progress, no_progress, part
from simulator.results.cost_lists import gather_cost_lists
from simulator.results.measures import Measures
from simulator.results.tables import gather
from simulator.scenario import Scenario, ScenarioLike, load_scenario
from simulator.scenario.needs import require_network
from simulator.studies.cost_lists import order_cost_lists
from simulator.studies.event_budget import EventBudget

if TYPE_CHECKING:
    import networkx as nx


@dataclass
class Timings:
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def of(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] = round(time.perf_counter() - start, 4)


def run(
    scenario: ScenarioLike,
    *,
    graph: nx.Graph[Any] | None = None,
    policies: Policies | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
    engine: EngineName | None = "simpy",
    events: bool = False,
) -> Result:
    """Simulate a scenario under each policy.

    Parameters
    ----------
    scenario : Scenario, mapping or path
        A YAML file, a mapping of the same shape, or what `load_scenario` made of either.
    graph : networkx.Graph, optional
        Takes the place of the scenario's topology.
    policies : sequence or mapping, optional
        In place of the scenario's. Each is a built-in name, a function or ``"file.py:function"``. A mapping gives
        them names. The function is ``(sends, rng) -> sends`` under live ordering, where each is a `WaitingSend`;
        ``(frame, rng) -> slots`` for a fixed frame; and ``(costs, rng) -> costs`` for ``queues``. A built-in policy
        that does not suit the scenario is left out, with a note.
    seed : int, optional
        In place of the scenario's.
    progress : callable, optional
        Is told now and then what is being done, and the share of the whole that is finished.
    engine : {"simpy", "compiled", None}, default "simpy"
        Both give the same tables. The compiled one is far faster, but takes some seconds to compile on first use.
        None takes the one that is sooner done. Lists of costs and your own live policies always run in SimPy.
    events : bool, default False
        Keep every change of every node's memory as ``result.events``, from which ``save`` also draws
        ``timeline.html``. A run with more than 2,000,000 of them, under all policies together, is refused.

    Returns
    -------
    Result
        The tables, schedules and warnings.

    Raises
    ------
    InputError
        If the scenario or a file that it names is wrong. Its subclass `FitError` if the traffic does not fit the frame.

    Examples
    --------
    >>> result = run({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "4 Mbit/s", "arrivals": "saturated"}],
    ... }, policies=["identity", "iss"])
    >>> result.summary[["policy", "peak_bytes"]].to_numpy().tolist()
    [['identity', 4000], ['iss', 1000]]
    """
    scenario = load_scenario(scenario, None if seed is None else {"seed": seed})
    chosen = choose_policies(scenario, policies)
    engine = checked_engine(engine)
    timings = Timings()
    if scenario.spec.queues is not None:
        refuse_graph(scenario, graph)
        with timings.of("order"):
            ordered = list(order_cost_lists(scenario, chosen, progress, events))
        tables = gather_cost_lists(scenario, ordered, timings.seconds, events)
    else:
        progress("routing", 0)
        with timings.of("network"):
            network = build_network(scenario, graph)
        budget = EventBudget(scenario, network, len(chosen)) if events else None
        measures = measure_policies(scenario, network, chosen, progress, timings, engine=engine, events=budget)
        tables = gather(scenario, network, measures, timings.seconds)
    return replace(Result(**vars(tables)), notes=[*left_out_notes(scenario, policies), *tables.notes])


def refuse_graph(scenario: Scenario, graph: nx.Graph[Any] | None) -> None:
    """Lists of costs have no topology that a graph could take the place of."""
    if graph is not None:
        require_network(scenario, "the argument graph")


def measure_policies(
    scenario: Scenario,
    network: Network,
    chosen: Mapping[str, str | AnyPolicy],
    progress: Progress = no_progress,
    timings: Timings | None = None,
    engine: EngineName | None = "simpy",
    repeats: int = 1,
    events: EventBudget | None = None,
) -> Iterator[Measures]:
    """One policy at a time, so that only one simulation's messages are in memory.

    The choice of an engine allows for this process having ``repeats`` such runs to do. With a budget of
    ``events``, each record has them all.
    """
    spec, timings = scenario.spec, timings or Timings()
    engine = choose_engine(engine, network, spec.run.frames * len(chosen) * repeats)
    with timings.of("bounds"):
        bounds = bounds_of(network.frame) if has_planned_peak(network.frame) else None
    for done, (name, policy) in enumerate(chosen.items()):
        progress(f"planning {name}", done / len(chosen))
        with timings.of(f"plan {name}"):
            frame = under_policy(network.frame, policy, seed=spec.seed, effort=spec.effort)
        with timings.of(f"simulate {name}"):
            told = partial(part(progress, done / len(chosen), (done + 1) / len(chosen)), f"simulating {name}")
            record = simulate(
                network,
                frame,
                frames=spec.run.frames,
                warmup=spec.run.warmup,
                seed=spec.seed,
                engine=engine,
                keep_events=None if events is None else events.spend,
                progress=told,
            )
        yield Measures(name, network, frame, record, bounds)
