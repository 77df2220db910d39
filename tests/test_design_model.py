"""The queue model and the searches on it, against Markov chains, formulas and brute force."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson

import simulator
from simulator.compiling import compiled, interpret
from simulator.estimation.constraints.flow_loss import FlowLoss
from simulator.estimation.constraints.latency import Latency
from simulator.estimation.constraints.total_loss import TotalLoss
from simulator.network.build import route_traffic
from simulator.synthesis.allocation import allocate
from simulator.synthesis.goal import Goal
from simulator.synthesis.kernels import annealing
from simulator.synthesis.model import Model
from simulator.synthesis.objectives import FewestCells, Usage
from simulator.synthesis.routes import search_routes
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site
from simulator.synthesis.sources import lost_at_source
from simulator.synthesis.targets import Prediction

FRAME = {"slots": 100, "slot": "10 ms", "packet": "100 B", "channels": 4}
FIELD = {"generator": {"kind": "radio_field", "nodes": 12, "radius": 0.45, "seed": 1}, "component": "destination"}


def site_of(topology, *traffic, retries=1000):
    scenario = {"topology": topology, "frame": FRAME, "traffic": list(traffic), "faults": {"retries": retries}}
    return Site(route_traffic(simulator.load_scenario(scenario | {"routing": "etx2"})))


def model_of(site, capacity, *constraints, **goal):
    goal = Goal(dict.fromkeys(site.names, capacity), (TotalLoss(0.001), *constraints), **goal)
    return Model(site, goal, site.shortest_routes("etx2"))


def chain_loss(arrivals, delivery, capacity):
    """Of a queue with Poisson arrivals between evenly spaced cells, from the chain of its level just before each."""
    step = np.zeros((capacity + 1, capacity + 1))
    for level, (sent, chance) in product(range(capacity + 1), ((1, delivery), (0, 1 - delivery))):
        left = max(0, level - sent)
        step[level, left:capacity] += chance * poisson.pmf(np.arange(capacity - left), arrivals)
        step[level, capacity] += chance * poisson.sf(capacity - left - 1, arrivals)
    empty = np.linalg.matrix_power(step, 2**14)[0, 0]
    return 1 - (1 - empty) * delivery / arrivals


@pytest.mark.parametrize(
    ("load", "cells", "delivery", "capacity"),
    [(0.3, 1, 1, 4), (0.9, 1, 1, 15), (2, 3, 0.9, 7), (5, 12, 0.6, 5), (1, 2, 0.55, 30), (4, 5, 0.99, 7)],
)
def test_a_sources_overflow_is_that_of_its_markov_chain(load, cells, delivery, capacity):
    site = site_of(
        {"links": [["a", "b"]], "delivery": delivery}, {"from": "a", "to": "b", "rate": f"{800 * load} bit/s"}
    )
    model = model_of(site, capacity)
    model.set_cells(np.where(model.cells, cells, 0))
    assert model.loss() == pytest.approx(chain_loss(load / cells, delivery, capacity), rel=0.05)


def test_more_cells_never_lose_more_even_with_room_for_one_packet():
    model = model_of(site_of({"links": [["a", "b"]]}, {"from": "a", "to": "b", "every": "100 s"}), 1)
    losses = []
    for cells in (1, 3, 10, 30, 90):
        model.set_cells(np.where(model.cells, cells, 0))
        losses.append(model.loss())
    assert losses == sorted(losses, reverse=True)


def test_the_mean_wait_is_that_of_a_slotted_md1_queue():
    model = model_of(site_of({"links": [["a", "b"]]}, {"from": "a", "to": "b", "every": "2 s"}), 1000, Latency(9))
    assert model.links["sojourn"][model.used] == pytest.approx(1 / (2 * (1 - 0.5)))
    _, latency_s = Prediction(model).figures()
    assert 3 < latency_s < 5  # simulation gives about 3.8 frames of a second


def test_a_rare_downlink_is_lost_as_often_as_the_uplink_has_filled_the_relays_memory():
    """The relay's own Poisson packets find it full for the share of the time that its Markov chain gives."""
    uplink = {"from": "r", "to": "s", "every": "1.25 s"}
    downlink = {"from": "s", "to": "a", "every": "1000 s"}
    site = site_of({"links": [["a", "r"], ["r", "s"]]}, uplink, downlink)
    model = model_of(site, 5, FlowLoss(0.01, 1))
    _, lost = Prediction(model).figures()
    assert lost == pytest.approx(chain_loss(0.8, 1, 5), rel=0.1)

    allocate(model, np.array([1, 0.001]))
    assert {site.ends[link]: model.cells[link] for link in model.used} == {("r", "s"): 2, ("s", "r"): 1, ("r", "a"): 1}


@pytest.mark.parametrize("step", [1, -1])
def test_the_figures_after_a_step_are_those_of_the_model_with_that_step(step):
    traffic = {"from": "all", "to": 0, "every": "3 s"}, {"from": 0, "to": "all", "every": "9 s"}
    site = site_of(FIELD, *traffic)
    flows = [FlowLoss(0.01, flow, Fraction(4)) for flow in range(0, len(site.packets), 3)]
    model = model_of(site, 5, *flows)
    model.set_cells(cells := 2 * model.cells)
    prediction = Prediction(model)
    before = prediction.figures()
    rows = prediction.after_step(model.used, model.after_step(model.used, step))
    changes = []
    for link in model.used:
        model.set_cells(cells + step * (np.arange(len(cells)) == link))
        changes.append(prediction.figures() - before)
    # A step also changes how smooth the next link's traffic is, which the quick answer leaves out.
    assert np.abs(rows - before - changes).sum() < 0.15 * np.abs(changes).sum()


@pytest.mark.parametrize("limit", [0.02, 0.001])
def test_the_allocation_has_as_few_cells_as_brute_force(limit):
    links = [["a", "r", "1 Mbit/s", "70%"], ["b", "r", "1 Mbit/s", "95%"], ["r", "s", "1 Mbit/s", "85%"]]
    model = model_of(site_of({"links": links}, {"from": "all", "to": "s", "every": "1.3 s"}), 5)
    fewest, enough = model.fewest_cells(), []
    for extra in product(range(6), repeat=3):
        cells = fewest.copy()
        cells[model.used] += extra
        model.set_cells(cells)
        enough += [cells.sum()] if model.loss() <= limit else []
    model.set_cells(fewest)
    assert allocate(model, np.array([limit])) <= 1
    assert model.cells.sum() == min(enough)


def test_the_search_finds_the_best_of_all_trees():
    """Three motes fill one cell of a relay; a second relay, though nearer for one of them, would cost another."""
    links = [["r", "s"], ["q", "s"], ["a", "r"], ["b", "r"], ["c", "q"], ["c", "r", "1 Mbit/s", "90%"]]
    site = site_of({"links": links}, {"from": ["a", "b", "c"], "to": "s", "every": "5 s"})
    model, limits = model_of(site, 15), np.array([0.001])
    assert allocate(model, limits) <= 1
    assert model.cells.sum() == 5
    search_routes(model, limits, DesignSettings())
    assert {site.ends[link] for link in np.flatnonzero(model.cells)} == {("a", "r"), ("b", "r"), ("c", "r"), ("r", "s")}
    assert model.cells.sum() == 4


def test_another_objective_leads_to_other_routes():
    class SparingR(FewestCells):
        def usage(self, site):
            return Usage(per_cell=np.array([5.0 if "r" in link else 1.0 for link in site.ends]))

    site = site_of(
        {"links": [["a", "r"], ["r", "s"], ["a", "p"], ["p", "q"], ["q", "s"]]},
        {"from": "a", "to": "s", "every": "5 s"},
    )
    for objective, relays in ((FewestCells(), "r"), (SparingR(), "pq")):
        search_routes(
            model := model_of(site, 15, objective=objective), np.array([0.001]), DesignSettings(moves_a_choice=200)
        )
        assert {site.ends[link][0] for link in model.used} == {"a", *relays}


@pytest.mark.parametrize(
    "traffic",
    [
        [{"from": "all", "to": [0, 3]}],
        [{"from": "all", "to": 0}, {"from": 0, "to": "all"}],
        [{"from": [1, 2, 5], "to": "all"}, {"from": "all", "to": [0, 3]}],
    ],
)
def test_moves_keep_the_loads_of_the_routes_both_interpreted_and_compiled(traffic):
    site, ends = site_of(FIELD, *(flow | {"every": "9 s"} for flow in traffic), retries=7), []
    for run in (lambda *arguments: interpret(annealing.anneal, *arguments), compiled(annealing.anneal)):
        model, rng = model_of(site, 7), np.random.default_rng(0)
        model.set_penalties(1000 * site.packets, 0 * site.packets)
        model.fit_cells()
        movers = rng.choice(np.flatnonzero(model.routes >= 0), 400)
        last_costs = np.zeros(len(site.trees) * len(site.ends))
        run(model.state, movers, rng.random(400), rng.exponential(2, 400), last_costs, 0.9)
        assert (model.routes != site.shortest_routes("etx2")).any()
        load, relayed = np.zeros((2, len(site.ends)))
        for packets, path in zip(site.packets, site.paths(model.routes), strict=True):
            load[path] += packets
            relayed[path[1:]] += packets
        assert model.links["load"] == pytest.approx(load, abs=1e-9)
        assert model.links["relayed"] == pytest.approx(relayed, abs=1e-9)
        assert ((model.cells > 0) == (load > 0)).all()
        assert model.nodes["busy"].sum() == 2 * model.cells.sum()
        ends.append((model.routes.tolist(), model.cells.tolist()))
    assert ends[0] == ends[1]


def test_what_no_cell_can_save_is_the_tail_of_a_burst_and_the_messages_that_never_fit():
    def lost(capacity, **flow):
        site = site_of({"links": [["a", "b"]]}, {"from": "a", "to": "b", "every": "1 s"} | flow)
        return lost_at_source(site.routed.flows[0], 100, capacity)

    assert lost(5, arrivals="bursty", burst=4) == pytest.approx(0.75**5)
    assert lost(5, arrivals="bursty", burst=4, size=200) == pytest.approx(0.75**2)
    assert lost(5, size=[100, 700]) == pytest.approx(7 / 8, rel=1e-3)
    assert 0.99 / 701 < lost(8, size={"choice": [100, 1000], "weights": [7000, 1]}) <= 1 / 701
    assert lost(5, size=500) == 0
