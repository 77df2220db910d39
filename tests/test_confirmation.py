"""The bound on the loss against known truths, and the confirmation that rests on it."""

import math

import numpy as np
import pytest
from scipy import stats

import simulator
from simulator.estimation.bounds import tally
from simulator.estimation.confirmation import RISK, confirm, look_sizes, runs_without_loss
from simulator.estimation.constraints import parse_loss
from simulator.estimation.constraints.flow_loss import FlowLoss
from simulator.estimation.constraints.latency import Latency
from simulator.estimation.constraints.total_loss import TotalLoss
from simulator.estimation.replications import Worker
from simulator.estimation.run_length import Pacing, RunLength
from simulator.estimation.sampling import Sampler
from simulator.network.build import build_network
from simulator.parallel.tasks import Pool, Shared
from tests.support import line, summary
from tests.test_sizing import loss_of_one_link, one_link

TRIALS = 1000

# Each draws the losses of runs that expect so many bursts. With it, the mean burst and the one that the bound is told.
BURSTS = {
    "single": (lambda rng, count: count, 1, 1),
    "geometric": (lambda rng, count: count + rng.negative_binomial(count + 1e-12, 1 / 20), 20, 39),
    "larger than told": (lambda rng, count: 12 * count, 12, 10),
    "a rare giant": (lambda rng, count: count + 99 * rng.binomial(count, 0.01), 1.99, 100),
}


def sampler(scenario, target, seed=0, *more, **arguments):
    network = build_network(scenario)
    pool = Pool(Shared(Worker(network), None))
    return Sampler(
        pool, network, scenario.spec.run, [TotalLoss(target), *more], seed=seed, engine="compiled", **arguments
    )


@pytest.mark.parametrize("bursts", [0.5, 4, 30, 1000])
@pytest.mark.parametrize("kind", BURSTS)
def test_the_bound_covers_a_loss_that_comes_in_bursts(kind, bursts):
    draw, mean, told = BURSTS[kind]
    lost = draw(rng := np.random.default_rng(1), rng.poisson(bursts / 32, (TRIALS, 32)))
    truth = bursts * mean / 32e6
    bounds = np.array([tally(runs, [1e6] * 32).upper(told, 0.05) for runs in lost])
    assert (bounds < truth).mean() <= 0.05
    assert bursts < 1000 or np.median(bounds) < 1.8 * truth


def test_without_loss_the_bound_is_the_exact_one_for_whole_bursts():
    assert tally([0] * 40, [500] * 40).upper(7, 0.01) == pytest.approx(7 * stats.chi2.ppf(0.99, 2) / 2 / 20_000)


def test_looking_again_and_trying_again_share_one_risk():
    """The truth is a hair above the target, and five attempts each take every look."""
    length = RunLength(
        100, 10, events=1, carried_bytes=1e4, burst_bytes=39, fewest_runs=32, needed_budget=0, slowest=None
    )
    sizes, rng = look_sizes(length, 1e-3, budget=2048), np.random.default_rng(2)
    draw, mean, told = BURSTS["geometric"]

    def passes(attempt):
        lost, risk = draw(rng, rng.poisson(10.001 / mean, sizes[-1])), RISK / attempt / (attempt + 1) / len(sizes)
        return any(tally(lost[:runs], np.full(runs, 1e4)).upper(told, risk) <= 1e-3 for runs in sizes)

    assert sizes == [32, 64, 128, 256, 512, 1024, 2048]
    assert np.mean([any(map(passes, range(1, 6))) for _ in range(300)]) <= RISK


def test_a_slow_queue_is_confirmed_on_the_right_side_of_its_true_loss_only():
    """Runs of the scenario's 20 frames could not even fill the queue."""
    scenario, truth = one_link(0.97), loss_of_one_link(0.97, 30)
    for seed in range(3):
        low, high = (confirm(sampler(scenario, share * truth, seed, budget=3e7), {"0": 3000}) for share in (0.95, 2))
        assert (low.confirmed, low.more_room_may_help, high.confirmed) == (False, True, True)
        assert min(low.loss.upper, high.loss.upper) > truth
        assert low.loss.value == pytest.approx(truth, rel=0.25)
    assert low.sample.by_node("dropped_full_bytes") == {"0": low.sample.loss.lost, "1": 0}
    assert (low.sample.by_node("memory_peak_bytes")["0"], low.sample.worst_flow()) == (3000, (0, low.loss.value))


def test_attempts_and_claims_have_seeds_of_their_own_and_later_attempts_less_risk():
    lossy, lossless = sampler(one_link(0.5), 0.5), sampler(one_link(0.1), 0.5)
    ways = [{}, {"attempt": 2}, {"claim": "other"}]
    losses = {confirm(lossy, {"0": 200}, **way).loss.value for way in ways}
    first, second, _ = (confirm(lossless, {}, **way).loss.upper for way in ways)
    assert (len(losses), second > 1.1 * first) == (3, True)


def test_the_bound_on_latency_is_just_above_the_99th_percentile_of_a_long_run():
    scenario = one_link(0.7, topology__delivery="90%")
    truth = summary(scenario.with_overrides({"run.frames": 1_000_000}), engine="compiled").latency_p99_s
    met, missed = (confirm(sampler(scenario, 0.01, 0, Latency(share * truth)), {}) for share in (1.2, 0.95))
    assert truth <= met.estimates[Latency(1.2 * truth)].upper <= 1.2 * truth
    assert (met.confirmed, missed.confirmed, "latency" in missed.obstacle) == (True, False, True)


def test_a_constraint_on_some_flows_holds_them_to_their_own_limit():
    """Without retries the first flow loses 1% and the second 19%, so all together lose 10%."""
    flow = {"to": 1, "rate": "40 kbit/s", "size": 100, "headroom": "400%"}
    links = {"links": [[0, 1, "8 Mbit/s", "99%"], [2, 1, "8 Mbit/s", "81%"]]}
    scenario = line(
        topology=links,
        traffic=[flow | {"from": 0}, flow | {"from": 2}],
        frame__slots=20,
        faults__retries=0,
        frame__packet=100,
    )
    good, poor = (confirm(sampler(scenario, 0.15, 0, FlowLoss(0.15, n)), {}) for n in (0, 1))
    assert (good.confirmed, poor.confirmed) == (True, False)
    estimates = good.loss, good.estimates[FlowLoss(0.15, 0)], poor.estimates[FlowLoss(0.15, 1)]
    assert [each.value for each in estimates] == pytest.approx([0.1, 0.01, 0.19], rel=0.1)


def test_a_deadlock_loses_nothing_and_is_not_confirmed():
    flow = {"rate": "1 Mbit/s", "size": 1000, "headroom": "50%"}
    traffic = [flow | {"from": 0, "to": 3}, flow | {"from": 3, "to": 0}]
    found = confirm(sampler(line(4, 16, traffic=traffic, buffer__on_full="hold"), 0.5), {"1": 1000, "2": 1000})
    assert (found.confirmed, "deadlock" in found.obstacle) == (False, True)


def test_runs_grow_with_the_time_that_a_queue_takes_to_settle():
    """That is about 1 / (1 - load) squared, unless a small capacity keeps the queue short."""

    def warmup(load, capacities):
        scenario = one_link(load)
        return Pacing(build_network(scenario), scenario.spec.run, 0.01).run_length(capacities, 1e12).warmup

    assert warmup(0.99, {}) == pytest.approx(100 * warmup(0.9, {}), rel=0.15)
    assert warmup(0.99, {}) > 1 / (1 - math.sqrt(0.99)) ** 2  # the relaxation time of M/M/1
    assert warmup(0.99, {"0": 500}) < 100


def test_an_unseen_burst_is_as_large_as_the_messages_that_matter():
    """Above x bytes, these messages carry (10 / x) squared of the bytes."""
    flow = {"arrivals": "poisson", "rate": "1 Mbit/s", "headroom": "100%"}
    scenario = line(2, flow=flow | {"size": {"pareto": {"shape": 3, "min": 10, "max": "1 GB"}}})
    length = Pacing(build_network(scenario), scenario.spec.run, 1e-5).run_length({}, 1e12)
    assert length.burst_bytes == pytest.approx(10_000, rel=0.05)


def test_periodic_sources_get_many_seeds_because_a_long_run_keeps_its_phases():
    scenario = line(flow={"arrivals": "periodic", "rate": "1 Mbit/s"})
    drawn = sampler(scenario, 0.001)
    length = drawn.sample({}, "").length
    assert look_sizes(length, runs_without_loss(drawn, length), 1e9)[0] > 600


def test_a_budget_that_is_short_only_of_seeds_blames_no_queue():
    scenario = line(
        2, flow={"arrivals": "periodic", "rate": "100 kbit/s"}, frame__packet=1000, topology__delivery="90%"
    )
    obstacle = confirm(sampler(scenario, 0.1, budget=3e6), {"0": 9000}).obstacle
    assert ("Raise --budget" in obstacle, "settle" in obstacle) == (True, False)


def test_flows_may_have_other_destinations_than_on_the_workers():
    known, other = (line(frame__packet=1000, flow={"from": 1, "to": end, "rate": "1 Mbit/s"}) for end in (0, 2))
    drawing = sampler(other, 0.1)
    drawing.pool = sampler(known, 0.1).pool
    assert set(confirm(drawing, {}).sample.by_node("memory_peak_bytes")) == {"1", "2"}


@pytest.mark.parametrize(
    ("typed", "share", "suggested"),
    [
        ("0.1%", 0.001, ""),
        (0.001, 0.001, ""),
        (0, 0, ""),
        ("100%", 1, ""),
        (0.25, 0.25, ""),
        (1.0, 1, "1%"),
        ("0.5", 0.5, "0.5%"),
    ],
)
def test_a_target_keeps_its_value_and_a_doubtful_one_gets_a_warning(typed, share, suggested):
    target = parse_loss(typed)
    assert (target.share, [text.rpartition(" ")[2] for text in target.warnings]) == (
        share,
        [f"{suggested}."] * bool(suggested),
    )


@pytest.mark.parametrize("typed", ["5", "-1%", "101%", "nan", "", None])
def test_a_target_that_is_no_share_is_refused(typed):
    with pytest.raises(simulator.InputError, match=r"^loss: "):
        parse_loss(typed)
