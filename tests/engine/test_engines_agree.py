"""The compiled engine gives the tables of the SimPy one, whatever the scenario."""

from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import simulator
from simulator import compiling
from simulator.engine import timetable
from simulator.engine.choice import choose_engine, prepare
from simulator.engine.compiled import engine as compiled_engine
from simulator.engine.simulation import count, simulate
from simulator.network.build import build_network
from simulator.results.gauges import run_span
from tests.engine.cases import ENGINES, csv_file, k7_file
from tests.support import line

TABLES = ("summary", "nodes", "flows", "occupancy", "levels", "memory", "memory_levels", "peak_events", "events")


def assert_same_tables(scenario):
    defined, compiled = (simulator.run(scenario, engine=engine, events=True) for engine in ENGINES)
    for name in TABLES:
        ours, theirs = getattr(compiled, name), getattr(defined, name)
        pd.testing.assert_frame_equal(
            ours.select_dtypes(exclude=float), theirs.select_dtypes(exclude=float), check_exact=True
        )
        pd.testing.assert_frame_equal(ours, theirs, check_exact=False, rtol=1e-10, atol=0)
    assert compiled.warnings == defined.warnings
    assert compiled.peak_causes == defined.peak_causes
    assert_events_add_up(defined)
    flows = defined.flows
    assert (flows["offered_bytes"] == flows[["delivered_bytes", "dropped_bytes", "pending_bytes"]].sum(axis=1)).all()
    assert flows["dropped_bytes"].sum() == defined.nodes[["dropped_full_bytes", "dropped_retries_bytes"]].sum().sum()
    if scenario.spec.buffer.counts == "all" and scenario.spec.buffer.capacity:
        assert defined.memory["peak_bytes"].max() <= scenario.spec.buffer.capacity["default"]
    return defined


def assert_events_add_up(result):
    """Each node's costs add up to its level, and the run of costs that is marked ends at the stated peak."""
    warmup_s = run_span(result)[0] * (1 - 1e-12)
    for policy, events in result.events.groupby("policy"):
        assert events["time_s"].is_monotonic_increasing
        assert (events.groupby("node")["cost_bytes"].cumsum() == events["memory_bytes"]).all()
        assert ((events["cost_bytes"] > 0) == events["event"].isin(["create", "receive"])).all()
        assert events["cost_bytes"].all()
        early = events["time_s"] < warmup_s
        counted = pd.concat([events[early].groupby("node").tail(1), events[~early]])
        peaks = result.nodes[result.nodes["policy"] == policy].set_index("node")["memory_peak_bytes"]
        assert counted.groupby("node")["memory_bytes"].max().reindex(peaks.index, fill_value=0).equals(peaks)

        kept = result.peak_events[result.peak_events["policy"] == policy]
        assert max(kept.loc[kept["makes_peak"], "memory_bytes"].tail(1), default=0) == peaks.max() or is_level(kept)
        assert len(kept.merge(events.drop_duplicates())) == len(kept)


def is_level(kept):
    """Whether the level never rose in the events that were kept, as at a node that only drains after the warm-up."""
    return not kept["makes_peak"].any() and (kept["cost_bytes"] < 0).any()


def random_scenario(rng, folder, model):
    """Every feature turns up now and then, in any combination."""

    def pick(*values):
        return values[rng.integers(len(values))]

    nodes = int(rng.integers(3, 10))
    graph = nx.random_labeled_tree(nodes, seed=int(rng.integers(1000)))
    graph.add_edges_from(rng.choice(nodes, 2, replace=False).tolist() for _ in range(pick(0, 2)))
    (folder / "sizes.txt").write_text("10 0\n80 0.5\n400 1\n")
    sizes = [30, 100, 450, {"uniform": [1, 250]}, [20, 330], {"pareto": {"shape": 1.2, "min": 9, "max": 900}}]
    traffic = []
    for index in range(rng.integers(1, 6)):
        a, b = rng.choice(nodes, 2, replace=False).tolist()
        flow = {"from": a, "to": b, "rate": f"{rng.integers(1, 30)} kbit/s", "headroom": pick("0%", "60%")}
        if rng.random() < 0.15:
            rows = zip(np.sort(rng.integers(0, 900, 80)) / 1000, rng.integers(1, 400, 80), strict=True)
            flow["trace"] = csv_file(folder / f"trace{index}.csv", "time,size", rows)
        else:
            flow["size"] = pick(*sizes, {"cdf": folder / "sizes.txt"})
            flow["arrivals"] = pick("poisson", "periodic", "bursty", "saturated")
        traffic.append(flow)
    outages = [{"node": 1, "start": "100 ms", "end": "300 ms"}, {"link": pick(*graph.edges), "start": "250 ms"}]
    scenario = {
        "seed": rng.integers(1000),
        "topology": {"links": list(graph.edges), "rate": "800 kbit/s", "delivery": pick(1, 0.9, 0.6)},
        "frame": {"slots": 61, "slot": "1 ms", "channels": pick(1, 3), "reserved": pick([], [0, 7])},
        "traffic": traffic,
        "faults": {"retries": pick(0, 1, 3), "outages": outages[: pick(0, 0, 1, 2)]},
        "buffer": {"counts": pick("relay", "all"), "on_full": pick("drop", "drop", "hold")},
        "policies": [pick("identity", "random")],
        "run": {"frames": pick(3, 20, 70), "warmup": pick(0, 2)},
    }
    scenario["buffer"]["capacity"] = pick(None, 100, 300, 700)
    if model == "live":
        scenario["frame"] |= {"order": "live", "lag": pick(0, 0, "0.4 ms", "9 ms", "80 ms")}
        scenario["frame"]["interference"] = pick("node", "two_hop")
        scenario["topology"]["overrides"] = [[*pick(*graph.edges), pick("400 kbit/s", "2 Mbit/s")]]
        scenario["policies"] = [pick("identity", "random", "lqf", "backpressure"), pick("approx", "iss")]
        scenario["run"]["frames"] = pick(3, 12)
        for flow in traffic:
            flow["rate"] = f"{rng.integers(1, 110)} kbit/s"
    if model == "packets":
        scenario["frame"]["packet"] = 100
        if rng.random() < 0.4:
            directions = [*graph.edges, *map(reversed, graph.edges)]
            ends = [tuple(direction) for direction in directions]
            rows = [(s, *link, c, pick(0.5, 0.8, 1)) for link in ends for c in (11, 15, 26) for s in (0, 1)]
            scenario["topology"] = {"file": k7_file(folder / "site.k7", [11, 15, 26], 2, rows)}
            scenario["faults"]["replay"] = True
            scenario["frame"]["hopping"] = pick(None, [26, 11])
        scenario["faults"]["acks"] = pick("perfect", "lossy")
    return simulator.load_scenario(scenario)


@pytest.mark.parametrize("model", ["bytes", "packets", "live"])
@settings(max_examples=120)
@given(seed=st.integers(0, 2**32))
def test_random_scenarios(tmp_path_factory, model, seed):
    try:
        assert_same_tables(random_scenario(np.random.default_rng(seed), tmp_path_factory.mktemp("inputs"), model))
    except simulator.FitError:
        assume(False)


@pytest.mark.parametrize("traffic", [[], [{"from": "a", "to": "z", "rate": "100 kbit/s", "size": 260}]])
@pytest.mark.parametrize("buffer", [{}, {"capacity": 130}, {"capacity": 300, "counts": "all", "on_full": "hold"}])
def test_an_imported_schedule_with_two_ways_to_go(tmp_path, traffic, buffer):
    """Pieces of one message fail on two links, overtake each other and meet again. Without traffic, all saturate."""
    rows = [(0, "a", "p"), (1, "a", "q"), (1, "p", "r"), (2, "q", "r"), (3, "r", "z"), (4, "r", "z")]
    schedule = csv_file(
        tmp_path / "schedule.csv", "slot,sender,receiver,destination,bytes", [(*r, "z", 70) for r in rows]
    )
    scenario = {
        "topology": {"links": sorted({row[1:] for row in rows}), "delivery": "70%"},
        "frame": {"slots": 5, "slot": "1 ms", "schedule": schedule},
        "faults": {"retries": 1},
        "policies": ["identity", "random"],
        "run": {"frames": 400},
    }
    result = assert_same_tables(simulator.load_scenario(scenario | {"traffic": traffic, "buffer": buffer}))
    assert result.summary["dropped_retries_bytes"].all()


@pytest.mark.parametrize("packet", [None, 1000])
def test_pools_grow_and_sizes_are_drawn_in_the_middle_of_a_slot(monkeypatch, packet):
    monkeypatch.setattr(compiled_engine, "SIZES_IN_ALL", 1)
    monkeypatch.setattr(timetable, "EVENTS_A_STRETCH", 64)
    flow = {"from": 0, "to": 3, "rate": "5 kbit/s" if packet else "1 Mbit/s", "size": {"uniform": [1, 19]}}
    traffic = [flow | {"arrivals": arrivals} for arrivals in ("saturated", "saturated", "bursty")]
    scenario = line(4, 16, traffic=traffic, frame__packet=packet, topology__delivery="70%", run__frames=150)
    assert assert_same_tables(scenario).summary["delivered_messages"].item() > 200


@pytest.mark.parametrize("lag", ["0 ms", "37.5 ms"])
def test_a_live_run_pauses_for_room_sizes_and_messages_that_are_not_heard_of_yet(monkeypatch, lag):
    monkeypatch.setattr(compiled_engine, "SIZES_IN_ALL", 1)
    monkeypatch.setattr(timetable, "EVENTS_A_STRETCH", 64)
    flow = {"to": 3, "rate": "50 kbit/s", "size": {"uniform": [1, 190]}}
    traffic = [flow | {"from": 0, "arrivals": "saturated"}, flow | {"from": [0, 1, 2], "arrivals": "bursty"}]
    live = {"frame__order": "live", "frame__lag": lag, "policies": ["identity", "iss"]}
    scenario = line(4, 16, traffic=traffic, topology__delivery="70%", run__frames=40, **live)
    assert (assert_same_tables(scenario).summary["delivered_messages"] > 200).all()


def test_iss_orders_many_sends_at_few_nodes_alike():
    """All-to-all traffic round a hub makes long sequences of costs, and many insertions before one send."""
    scenario = {
        "topology": {"generator": {"kind": "star", "nodes": 45}, "rate": "8 Mbit/s"},
        "frame": {"slots": 50, "slot": "1 ms", "order": "live"},
        "traffic": [{"from": "all", "to": "all", "rate": "1.9 kbit/s", "size": {"uniform": [1, 60]}}],
        "policies": ["iss"],
        "run": {"frames": 2},
    }
    assert assert_same_tables(simulator.load_scenario(scenario)).summary["hops"].item() > 100


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("packet", [None, 1000])
def test_counting_gives_the_figures_of_a_full_record(engine, packet):
    flow = {"arrivals": "bursty", "rate": "1 Mbit/s"}
    network = build_network(line(4, flow=flow, frame__packet=packet, topology__delivery="80%", buffer__capacity=2000))
    prepare(engine, network)
    length = {"frames": 500, "warmup": 9, "seed": 3}
    full, counts = simulate(network, network.frame, **length), count(network, network.frame, **length, engine=engine)
    assert counts.loss_ratio == full.loss_ratio > 0
    for name in ("flows", "measured_flows", "measured_at_nodes", "pending_bytes", "memory_peak", "samples"):
        np.testing.assert_array_equal(getattr(counts, name), getattr(full, name))


def test_the_compiled_engine_is_chosen_for_much_work_unless_another_is_asked_for(monkeypatch):
    monkeypatch.setattr(compiling, "_steps_asked", Counter())
    monkeypatch.setattr(compiling, "is_cached", lambda *_, **__: False)
    network = build_network(line())
    assert [choose_engine(None, network, frames) for frames in (10, 10**7)] == ["simpy", "compiled"]
    assert choose_engine("simpy", network, 10**7) == "simpy"
    with pytest.raises(simulator.InputError, match='engine: "compile" is not known; did you mean "compiled"'):
        simulator.run(line(), engine="compile")


def test_a_run_too_long_to_count_is_refused():
    huge = line(2, 1000, {"rate": "1 Tbit/s", "size": "1 TB"}, topology__rate="1 Tbit/s", run__frames=10**9)
    with pytest.raises(simulator.InputError, match=r"run\.frames: 1,000,000,000 frames hold more bytes"):
        simulator.run(huge)
