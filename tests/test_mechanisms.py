"""Each mechanism of the two searches earns its place: switched off, it gives a worse answer."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import simulator
from simulator.compiling import interpret
from simulator.estimation import sampling
from simulator.estimation.constraints.flow_loss import FlowLoss
from simulator.estimation.constraints.total_loss import TotalLoss
from simulator.estimation.replications import Worker
from simulator.network.build import route_traffic
from simulator.parallel.tasks import Pool, Shared
from simulator.sizing import sizer
from simulator.studies import design as design_study
from simulator.studies import sizing as sizing_study
from simulator.synthesis import evaluation, routes
from simulator.synthesis.allocation import allocate
from simulator.synthesis.calibration import Calibration
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.kernels import annealing
from simulator.synthesis.objectives import LeastCurrent
from simulator.synthesis.plan import Candidate, Schedule
from simulator.synthesis.proposals import Proposer
from simulator.synthesis.routes import search_routes
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site
from simulator.synthesis.slotframes import EvenLayout
from tests.support import line, summary
from tests.test_design import UP, design, motes
from tests.test_design_model import model_of, site_of
from tests.test_sizing import loss_of_one_link, one_link


def switched(patch, study, **settings):
    patch.setattr(study, "SETTINGS", replace(study.SETTINGS, **settings))


@cache
def cells_on_a_field(**settings):
    """In all, under periodic and under bursty traffic, which the queue model knows least well.

    The cells vary by a few from seed to seed, so on some seeds a mechanism only ties.
    """
    field = {"generator": {"kind": "radio_field", "nodes": 30, "radius": 0.3, "seed": 1}, "component": "destination"}
    kinds = {"2 packets": {"arrivals": "periodic"}, "7 packets": {"arrivals": "bursty", "burst": 1.6}}
    with pytest.MonkeyPatch.context() as patch:
        switched(patch, design_study, **settings)
        cells = 0
        for capacity, kind in kinds.items():
            scenario = motes(UP | kind | {"every": "2 s"}, topology=field, frame__slots=101)
            cells += design(scenario, "1%", capacity, seed=2).design["cells"][0]
        return cells


@pytest.mark.parametrize(
    "off",
    [{"moves_a_choice": 0}, {"restarts": 0}, {"prior_packets": 1e15}, {"order": "even"}],
    ids=str,
)
def test_a_design_needs_more_cells_without(off):
    assert cells_on_a_field() < cells_on_a_field(**off)


def test_penalties_adapt_to_a_limit_that_their_first_values_do_not_suit():
    field = {"generator": {"kind": "radio_field", "nodes": 40, "radius": 0.25, "seed": 1}, "component": "destination"}
    site, cells = site_of(field, UP | {"every": "3 s"}), {}
    for penalty_range in (100, 1):
        search_routes(model := model_of(site, 3), np.array([0.001]), DesignSettings(penalty_range=penalty_range))
        cells[penalty_range] = model.cells.sum()
    assert cells[100] < cells[1]


def test_the_best_of_the_last_stages_has_fewer_cells_than_the_very_last():
    field = {"generator": {"kind": "radio_field", "nodes": 40, "radius": 0.25, "seed": 1}, "component": "destination"}
    site = site_of(field, UP | {"every": "3 s"})

    def cells(restart, **settings):
        model = model_of(site, 3)
        search_routes(model, np.array([0.001]), DesignSettings(restart_stage=0, restart_effort=1, **settings), restart)
        return model.cells.sum()

    assert sum(cells(restart) for restart in range(3)) < sum(cells(restart, last_stages=1) for restart in range(3))


def test_moves_that_wait_after_failing_find_as_few_cells_with_a_third_of_the_work(monkeypatch):
    field = {"generator": {"kind": "radio_field", "nodes": 14, "radius": 0.45, "seed": 1}, "component": "destination"}
    site = site_of(field, UP | {"every": "2 s"})
    priced = []
    move_cost = annealing.move_cost
    monkeypatch.setattr(routes, "runnable", lambda kernel, _: partial(interpret, kernel))
    monkeypatch.setattr(annealing, "move_cost", lambda state: priced.append(1) or move_cost(state))

    def cells_and_work(**settings):
        priced.clear()
        model = model_of(site, 4)
        search_routes(model, np.array([0.001]), DesignSettings(moves_a_choice=10, **settings))
        return model.cells.sum(), len(priced)

    cells, work = cells_and_work()
    cells_without, work_without = cells_and_work(fading=0)
    assert cells <= cells_without
    assert 3 * work < work_without


def test_no_cell_is_added_that_only_passes_larger_bursts_to_a_relay_without_room():
    """The relay's 6 cells to the sink are all that it can have, since the sink's other link takes the rest."""
    links = [["a", "r"], ["r", "s"], ["b", "s"]]
    traffic = {"from": "a", "to": "s", "every": "0.25 s"}, {"from": "b", "to": "s", "every": "1 s"}
    site = site_of({"links": links}, *traffic)
    model = model_of(site, 50)
    model.nodes["capacity"][[site.number["a"], site.number["r"]]] = 12, 3
    cells = model.cells
    cells[[site.link_number[tuple(link)] for link in links]] = 6, 6, 94
    model.set_cells(cells)
    before = model.loss()
    allocate(model, np.array([before / 100]))
    assert model.loss() <= before


def test_slow_meters_form_chains_only_if_the_power_of_the_maximum_suits_their_few_cells():
    """A relay with one child listens in two slots of the frame, and one with two in three."""
    field = {"generator": {"kind": "radio_field", "nodes": 20, "radius": 0.35, "seed": 2}}
    scenario = motes(UP | {"every": "15 min"}, topology=field, frame__slots=211, power={"battery": "1 Ah"})
    site = Site(route_traffic(scenario.with_overrides({"faults.acks": "lossy"})))

    def listening(restart, **settings):
        model = model_of(site, 7, objective=LeastCurrent(site.routed.power))
        search_routes(model, np.array([0.0009]), DesignSettings(restart_stage=0, restart_effort=1, **settings), restart)
        return int(model.cost())

    assert [listening(restart) for restart in range(8)] == [2] * 8
    assert 3 in [listening(restart, sharpness_a_cell=100) for restart in range(8)]


def on_one_channel(every, seed):
    grid = {"generator": {"kind": "grid", "rows": 3, "columns": 4}, "delivery": "90%"}
    return motes(UP | {"every": every}, topology=grid, frame__channels=1, frame__reserved=[], seed=seed)


@pytest.mark.parametrize("seed", range(2))
def test_the_shortest_routes_are_tried_where_the_annealed_ones_interfere_too_much(seed):
    assert design(on_one_channel("0.38 s", seed), "1%", "3 packets").design["status"][0] == "confirmed"


def test_cutting_planes_find_a_design_where_the_air_is_full(monkeypatch):
    scenario = on_one_channel("0.36 s", seed=2)
    assert design(scenario, "1%", "3 packets").design["status"][0] == "confirmed"
    switched(monkeypatch, design_study, most_cuts=0)
    assert design(scenario, "1%", "3 packets").design["status"][0] == "none found"


def test_a_design_recovers_from_seeds_that_were_lucky(monkeypatch):
    """The search's seeds are made to show half the loss, so fresh ones refute its first choice."""
    evaluate, lucky = Evaluator.evaluate, iter(range(3))

    def flattering(*arguments):
        found, share = evaluate(*arguments), 1 if next(lucky, None) is None else 0.5
        return replace(found, figures=share * found.figures, confirmable=share * found.confirmable)

    monkeypatch.setattr(Evaluator, "evaluate", flattering)
    assert design(motes(), "1%").design["status"][0] == "confirmed"
    switched(monkeypatch, design_study, attempts=1)
    lucky = iter(range(3))
    assert design(motes(), "1%").design["status"][0] == "not confirmed"


def test_a_near_miss_is_put_to_fresh_seeds_before_a_baseline_of_many_more_cells(monkeypatch):
    """The proposals are made to look just too uncertain to pass, as they do with a target for each of many flows."""
    field = {"generator": {"kind": "radio_field", "nodes": 16, "radius": 0.4, "seed": 1}, "component": "destination"}
    scenario = motes(UP | {"every": "1 s", "arrivals": "bursty", "burst": 1.5}, topology=field, frame__slots=101)
    learn = Proposer.learn

    def doubting(proposer, candidate):
        is_within_aim = candidate.figures[0] < 0.027
        return learn(proposer, replace(candidate, confirmable=np.array([0.0303])) if is_within_aim else candidate)

    monkeypatch.setattr(Proposer, "learn", doubting)
    switched(monkeypatch, design_study, most_proposals=3)
    found = design(scenario, "3%", "6 packets").design.iloc[0]
    assert (found.status, found.cells < found.uniform_cells) == ("confirmed", True)
    switched(monkeypatch, design_study, long_shot_saving=1)
    assert design(scenario, "3%", "6 packets").design["cells"][0] == found.uniform_cells


def test_samples_are_longer_where_each_flow_has_a_target_of_its_own(monkeypatch):
    """The gain is a confirmation on sites of dozens of flows, which takes minutes. This checks what it rests on."""
    budget = 2e7
    shares = []
    evaluate = Evaluator.evaluate

    def recorded(*arguments):
        candidate = evaluate(*arguments)
        shares.append(candidate.sample.events / budget)
        return candidate

    monkeypatch.setattr(Evaluator, "evaluate", recorded)
    grid = {"generator": {"kind": "grid", "rows": 3, "columns": 3}, "delivery": "90%"}
    scenario = motes(UP, topology=grid, frame__slots=101)
    simulator.design(scenario, "1%", capacity="3 packets", each_flow=True, budget=budget)
    assert DesignSettings.share_of_budget < max(shares) <= DesignSettings.flow_share_of_budget


def test_the_model_brings_the_few_losses_of_single_flows_closer_to_those_of_a_long_run():
    grid = {"generator": {"kind": "grid", "rows": 4, "columns": 5}, "delivery": "90%"}
    site = Site(routed := route_traffic(motes(UP | {"every": "3 s"}, topology=grid, frame__slots=101)))
    model = model_of(site, 4, *(FlowLoss(0.002, flow) for flow in range(len(routed.flows))))
    allocate(model, model.goal.limits)
    settings = DesignSettings()
    layout = EvenLayout(settings)
    schedule = Schedule(model.plan, layout, layout.network(site, model.plan), model.cost())
    pool = Pool(Shared(Worker(schedule.network), None))
    evaluator = Evaluator(site, pool, "compiled", 1e9, settings)
    truth = evaluator.evaluate(schedule, model.goal, model.goal.limits, precision=0).figures

    sampler = evaluator.sampler(schedule.network, model.goal)
    brief = sampler.sample(sampler.network.faults.capacity_bytes, "another purpose", longer=0.1)
    brief.extend(4)
    counted = np.array([each.estimate(brief, 0.05).value for each in model.goal.constraints])
    weighed = Calibration(site, model.goal, settings).learn(Candidate(schedule, brief, counted, counted)).figures
    assert np.linalg.norm(weighed - truth) < 0.9 * np.linalg.norm(counted - truth)


def test_a_failed_confirmation_does_not_spend_cells_on_the_loss_to_retries(monkeypatch):
    """Four tries at 70% lose 0.81%, whatever the cells, and 0.9% is allowed."""
    topology, flow = {"links": [["a", "s"]], "delivery": "70%"}, {"from": "a", "to": "s", "every": "0.5 s"}
    scenario, confirm = motes(flow, topology=topology, frame__slots=101, faults__retries=3), Evaluator.confirm
    at_once = design(scenario, "0.9%", "5 packets").design["cells"][0]

    def refuted_at_first(evaluator, schedule, goal, attempt):
        seen, verdict = confirm(evaluator, schedule, goal, attempt)
        return seen, replace(verdict, obstacle="unlucky", more_room_may_help=True) if attempt == 1 else verdict

    monkeypatch.setattr(Evaluator, "confirm", refuted_at_first)
    found = design(scenario, "0.9%", "5 packets").design.iloc[0]
    assert found.status == "confirmed"
    assert found.cells <= at_once + 2


def watch_confirmations(monkeypatch, module):
    """Refute the first of the module's confirmations. Return a list of them all, and one of the risks of each."""
    found, risks = [], []
    confirm, estimate = module.confirm, TotalLoss.estimate

    def watched(*arguments, **options):
        used = []
        with monkeypatch.context() as patch:
            patch.setattr(TotalLoss, "estimate", lambda *a: used.append(a[-1]) or estimate(*a))
            found.append(confirm(*arguments, **options))
        risks.append(used[0])
        return replace(found[0], obstacle="unlucky", more_room_may_help=True) if len(found) == 1 else found[-1]

    monkeypatch.setattr(module, "confirm", watched)
    return found, risks


@pytest.mark.parametrize("module", [evaluation, sizer], ids=["design", "size"])
def test_a_second_confirmation_has_other_seeds_and_less_risk(module, monkeypatch):
    found, risks = watch_confirmations(monkeypatch, module)
    seeds = []
    replicate = sampling.replicate
    monkeypatch.setattr(sampling, "replicate", lambda w, b: seeds.append((len(found), b.first_seed)) or replicate(w, b))
    scenario = one_link(0.3, topology__delivery="90%", frame__slots=4, traffic__rate="60 kbit/s")
    design(scenario) if module is evaluation else simulator.size_buffers(scenario, "3%", budget=4e7)

    first, second = ([seed for ended, seed in seeds if ended == number][-1] for number in (0, 1))
    assert first != second
    assert risks[1] < risks[0] / 2


def test_the_model_knows_that_a_busy_link_smooths_what_it_passes_on(tmp_path):
    """The relay's cells are as few as its source's, yet it drops far less."""
    topology, flow = {"links": [["a", "r"], ["r", "s"]], "delivery": "95%"}, {"from": "a", "to": "s", "every": "0.3 s"}
    model = model_of(site_of(topology, flow), 5)
    model.set_cells(np.where(model.cells, 4, 0))
    source, relay, _ = model.overflow()
    rows = [f"{slot},a,r\n{slot + 12},r,s\n" for slot in range(0, 100, 25)]
    (cells := tmp_path / "cells.csv").write_text("slot,sender,receiver\n" + "".join(rows))
    scenario = motes(flow, topology=topology, frame__slots=100, frame__reserved=[], frame__schedule=cells)
    run = {"buffer.capacity": "5 packets", "run.frames": 300_000}
    total = summary(scenario.with_overrides(run), policies=["identity"], engine="compiled").loss_ratio
    assert relay < source / 50
    assert source + relay == pytest.approx(total, rel=0.1)


def test_further_runs_narrow_a_capacity_that_one_look_leaves_wide(monkeypatch):
    def packets():
        scenario = one_link(0.8, traffic__arrivals="bursty", traffic__burst=6)
        return sum(simulator.size_buffers(scenario, "0.1%", seed=n).sizes["capacity_packets"][0] for n in range(2))

    narrow = packets()
    switched(monkeypatch, sizing_study, most_effort=0)
    assert narrow < packets()


def test_a_capacity_that_is_barely_enough_is_not_given_the_whole_budget(monkeypatch):
    def events():
        found, confirm = [], sizer.confirm
        with monkeypatch.context() as patch:
            patch.setattr(sizer, "confirm", lambda *a, **k: found.append(confirm(*a, **k)) or found[-1])
            simulator.size_buffers(one_link(0.5), loss_of_one_link(0.5, 4), budget=1e8)
        return sum(each.sample.events for each in found)

    monkeypatch.setattr("simulator.sizing.search.CapacitySearch.smallest", lambda _: 400)
    impatient = events()
    switched(monkeypatch, sizing_study, patience=1)
    assert 2 * impatient < events()


def test_the_loss_that_the_common_capacity_leaves_buys_smaller_nodes(monkeypatch):
    flow = {"from": "all", "to": 0, "arrivals": "poisson", "rate": "8 kbit/s", "size": 100}
    scenario = line(7, 12, traffic=[flow], frame__packet=100, topology__delivery="90%", policies=["even"])
    lowered = simulator.size_buffers(scenario, "0.5%").sizes["per_node_total_bytes"][0]
    switched(monkeypatch, sizing_study, spare_loss=0)
    assert lowered < simulator.size_buffers(scenario, "0.5%").sizes["per_node_total_bytes"][0]


@pytest.mark.parametrize(("attempts", "status"), [(3, "confirmed"), (1, "not confirmed")])
def test_a_sizing_recovers_from_a_capacity_that_is_too_small(attempts, status, monkeypatch):
    assert loss_of_one_link(0.5, 3) > 0.01 > loss_of_one_link(0.5, 4)
    monkeypatch.setattr("simulator.sizing.search.CapacitySearch.smallest", lambda _: 300)
    switched(monkeypatch, sizing_study, attempts=attempts)
    assert simulator.size_buffers(one_link(0.5), "1%").sizes["status"][0] == status
