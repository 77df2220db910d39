"""Each mechanism of the two searches earns its place: switched off, it gives a worse answer."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import simulator
from simulator.estimation import sampling
from simulator.estimation.constraints.total_loss import TotalLoss
from simulator.network.build import route_traffic
from simulator.sizing import sizer
from simulator.studies import design as design_study
from simulator.studies import sizing as sizing_study
from simulator.synthesis import evaluation
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.objectives import LeastCurrent
from simulator.synthesis.routes import search_routes
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site
from tests.support import line, summary
from tests.test_design import UP, design, motes
from tests.test_design_model import model_of, site_of
from tests.test_sizing import loss_of_one_link, one_link


def switched(patch, study, **settings):
    patch.setattr(study, "SETTINGS", replace(study.SETTINGS, **settings))


@cache
def cells_on_a_field(**settings):
    """In all, under periodic and under bursty traffic, which the queue model knows least well."""
    field = {"generator": {"kind": "radio_field", "nodes": 30, "radius": 0.3, "seed": 1}, "component": "destination"}
    kinds = {"2 packets": {"arrivals": "periodic"}, "7 packets": {"arrivals": "bursty", "burst": 1.6}}
    with pytest.MonkeyPatch.context() as patch:
        switched(patch, design_study, **settings)
        return sum(
            design(motes(UP | kind | {"every": "2 s"}, topology=field, frame__slots=101), "1%", capacity).design[
                "cells"
            ][0]
            for capacity, kind in kinds.items()
        )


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


def test_slow_meters_form_chains_only_if_the_power_of_the_maximum_suits_their_few_cells():
    """A relay with one child listens in two slots of the frame, and one with two in three."""
    field = {"generator": {"kind": "radio_field", "nodes": 20, "radius": 0.35, "seed": 2}}
    scenario = motes(UP | {"every": "15 min"}, topology=field, frame__slots=211, power={"battery": "1 Ah"})
    site = Site(route_traffic(scenario.with_overrides({"faults.acks": "lossy"})))

    def listening(restart, **settings):
        model = model_of(site, 7, objective=LeastCurrent(site.routed.power))
        search_routes(model, np.array([0.0009]), DesignSettings(restart_stage=0, restart_effort=1, **settings), restart)
        return int(model.cost())

    assert [listening(restart) for restart in range(4)] == [2] * 4
    assert 3 in [listening(restart, sharpness_a_cell=100) for restart in range(4)]


def test_cutting_planes_find_a_design_where_the_air_is_full(monkeypatch):
    grid = {"generator": {"kind": "grid", "rows": 3, "columns": 4}, "delivery": "90%"}
    scenario = motes(UP | {"every": "0.38 s"}, topology=grid, frame__channels=1, frame__reserved=[])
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
