"""The search for the smallest capacity, and what is said of it."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import simulator
from simulator.output.report import answer
from tests.support import bufsim, line, summary, write_scenario

POISSON = {"arrivals": "poisson", "rate": "1.5 Mbit/s", "headroom": "160%", "size": 200}


def size(scenario, loss, **arguments):
    """The first policy's row, and the answer in words."""
    result = simulator.size_buffers(scenario, loss, **arguments)
    return result.sizes.iloc[0], " ".join([answer(result), *result.warnings, *result.notes])


def one_link(load, **overrides):
    """A source of ``load`` Poisson packets a frame, with one cell."""
    flow = {"arrivals": "poisson", "size": 100, "rate": f"{load * 800} kbit/s"}
    return line(2, 1, flow, frame__packet=100, **overrides)


def loss_of_one_link(load, capacity):
    """From the chain of the packets that are left after each send."""

    moves = np.zeros((capacity, capacity))
    for left in range(capacity):
        for new in range(60):
            moves[left, max(0, min(capacity, left + new) - 1)] += poisson.pmf(new, load)
    empty = np.linalg.matrix_power(moves, 2**20)[0]
    return 1 - (1 - empty[0] / empty.sum() * math.exp(-load)) / load


def test_no_loss_under_saturation_takes_exactly_the_planned_peak():
    scenario = line(flow={"rate": "3.3 Mbit/s", "size": {"uniform": [64, 1500]}})
    sizes = simulator.size_buffers(scenario, 0, policies=["identity", "iss"]).sizes
    assert sizes["capacity_bytes"].tolist() == [3300, 1000]
    assert {*zip(sizes["status"], sizes["basis"], sizes["loss_upper_ratio"], strict=True)} == {
        ("confirmed", "proved", 0)
    }


def test_a_loss_target_buys_what_it_should_and_seeds_change_nothing():
    """Four whole messages arrive in a row in each frame, so room for three loses a quarter."""
    row, words = size(line(run={"frames": 20, "warmup": 2}), "25%")
    assert (row.capacity_bytes, row.loss_ratio, row.fresh_loss_ratio, row.loss_upper_ratio) == (3000, 0.25, 0.25, 0.25)
    assert (row.status, row.basis, "seeds change nothing" in words) == ("confirmed", "exact", True)


@pytest.mark.parametrize(("load", "target"), [(0.5, 0.01), (0.8, 0.003), (0.95, 0.02)])
def test_whole_packets_agree_with_a_markov_chain(load, target):
    """Five frames, as the scenario has it, would fill no queue."""
    row, words = size(one_link(load, run__frames=5), target)
    fewest = next(packets for packets in range(1, 99) if loss_of_one_link(load, packets) <= target)
    assert (row.status, row.capacity_bytes, row.memory_peak_bytes) == ("confirmed", *[100 * row.capacity_packets] * 2)
    assert fewest <= row.capacity_packets <= max(fewest + 1, 1.15 * fewest)
    assert loss_of_one_link(load, row.capacity_packets) <= row.loss_upper_ratio <= target
    assert f"{row.capacity_packets} packets at each node" in words


def test_the_answer_holds_on_seeds_that_the_search_never_saw(tmp_path, capsys):
    scenario = line(flow=POISSON, topology__delivery="95%", run__frames=300)
    assert bufsim(capsys, "size", write_scenario(tmp_path, scenario), "--loss", "2%", "--out", tmp_path / "out")[0] == 0
    sizes = simulator.load_result(tmp_path / "out").sizes.iloc[0]
    assert (tmp_path / "out" / "loss.png").exists()
    assert sizes.status == "confirmed"

    def loss(capacity):
        sized = scenario.with_overrides({"buffer.capacity": capacity, "run.frames": 50_000})
        return summary(sized, seed=1000, engine="compiled").loss_ratio

    assert loss(sizes.capacity_bytes) < 0.02 < loss(int(sizes.capacity_bytes / 1.15) - 1)


def test_a_capacity_for_each_node_is_smaller_and_holds_too():
    flow = {"from": "all", "to": 0, "arrivals": "poisson", "rate": "8 kbit/s", "size": 100}
    scenario = line(7, 12, traffic=[flow], frame__packet=100, topology__delivery="90%", policies=["even"])
    result = simulator.size_buffers(scenario, "0.5%")
    row, each = result.sizes.iloc[0], result.capacities.set_index("node")["capacity_bytes"]
    assert each["6"] < each["1"] == row.capacity_bytes
    assert (row.per_node_total_bytes, row.per_node_loss_upper_ratio <= 0.005) == (each.sum(), True)
    sized = scenario.with_overrides({"buffer.capacity": each.to_dict(), "run.frames": 300_000})
    assert 0 < summary(sized, seed=77, engine="compiled").loss_ratio < 0.005


def test_own_messages_count_only_if_the_scenario_says_so():
    flow = {"from": "all", "to": 2, "arrivals": "bursty", "rate": "1 Mbit/s", "size": 500, "headroom": "100%"}
    relay, words = size(line(traffic=[flow]), "2%")
    whole, other_words = size(line(traffic=[flow], buffer__counts="all"), "2%")
    assert 5 * relay.capacity_bytes < whole.capacity_bytes == whole.memory_peak_bytes < relay.memory_peak_bytes
    assert f"held up to {relay.memory_peak_bytes:,} B" in words
    assert "relayed traffic only" not in other_words


def test_a_source_that_is_starved_of_memory_is_not_taken_for_lossless():
    row, _ = size(line(2, frame__packet=1000), "1%")
    assert row.capacity_packets == 1


def test_periodic_packets_on_perfect_links_are_proved_for_every_phase():
    flow = {"from": "all", "to": 0, "arrivals": "periodic", "every": "16 ms", "size": 100}
    scenario = line(4, traffic=[flow], frame__packet=100)
    row, words = size(scenario, 0)
    assert (row.status, row.basis, "proved" in words) == ("confirmed", "proved", True)
    sized = scenario.with_overrides({"buffer.capacity": row.capacity_bytes})
    assert not any(summary(sized, seed=seed).dropped_bytes for seed in range(20))


def test_an_answer_smaller_than_a_message_points_to_packets():
    row, words = size(line(flow={"rate": "10 kbit/s", "arrivals": "periodic", "size": 100}), 0)
    assert (row.capacity_bytes, "frame.packet" in words) == (10, True)


@pytest.mark.parametrize("packet", [None, 1000])
def test_an_overloaded_link_is_named_with_the_headroom_that_would_do(packet):
    """A packet a frame takes 1.25 tries on the lossy link. Cells allow for that, so there they are made just full."""
    flow = {"arrivals": "poisson", "rate": "1.6 Mbit/s", "headroom": "0%" if packet else "20%"}
    lossy = {"topology__overrides": [{"source": 1, "target": 2, "delivery": "80%"}], "faults__retries": 30}
    scenario = line(flow=flow, frame__packet=packet, **lossy)
    row, words = size(scenario, "1%")
    assert (row.status, row.seeds, pd.isna(row.capacity_bytes)) == ("overloaded", 0, True)
    assert '"1" to "2"' in words
    headroom = words.partition("Set headroom: ")[2].partition(".")[0]
    assert size(scenario.with_overrides({"traffic.headroom": headroom}), "5%")[0].status == "confirmed"


def test_nothing_is_confirmed_while_a_queue_grows():
    row, words = size(line(flow=POISSON, faults__outages=[{"node": 2, "start": "16 ms"}], run__frames=64), "100%")
    assert row.status == "not confirmed"
    assert "grows without bound" in words


def test_outages_keep_the_scenarios_length():
    """Five frames of four messages wait out the outage, beside the four of the next frame."""
    scenario = line(faults__outages=[{"link": [1, 2], "start": "80 ms", "end": "120 ms"}], run__frames=16)
    row, words = size(scenario, 0)
    assert (row.frames, row.capacity_bytes, row.status, row.basis) == (16, 24_000, "confirmed", "exact")
    assert "keeps the scenario's 16 frames" in words


def test_no_sample_confirms_a_loss_of_zero():
    row, words = size(line(flow=POISSON, topology__delivery="99%", faults__retries=12), 0)
    assert (row.status, row.loss_upper_ratio > 0) == ("not confirmed", True)
    assert "No sample can confirm a loss of 0" in words


def test_a_budget_that_is_too_small_gives_the_bound_and_one_that_would_do():
    row, words = size(one_link(0.5), "0.001%", budget=4e6)
    assert (row.status, row.loss_upper_ratio > 1e-5) == ("not confirmed", True)
    enough = float(words.partition("--budget to ")[2].partition(".")[0])
    assert size(one_link(0.5), "0.001%", budget=enough)[0].status == "confirmed"


def test_a_queue_that_cannot_settle_within_the_budget_is_not_confirmed():
    flow = {"arrivals": "poisson", "rate": "1 Mbit/s", "headroom": "0.1%", "size": 500}
    row, words = size(line(2, flow=flow, buffer__counts="all"), "0.01%", budget=1e7)
    assert (row.status, "99.90% busy" in words, "Raise headroom" in words) == ("not confirmed", True, True)


def test_link_losses_above_the_target_are_said_to_be(tmp_path, capsys):
    scenario = write_scenario(tmp_path, line(topology__delivery="80%", faults__retries=0, run__frames=200))
    status, output, _ = bufsim(capsys, "size", scenario, "--loss", "1%", "--out", tmp_path / "out")
    sizes = simulator.load_result(tmp_path / "out").sizes
    assert (status, "No buffer is enough: link losses alone" in output) == (0, True)
    assert sizes["capacity_bytes"].isna().all()
    assert sizes["link_loss_ratio"].iloc[0] == pytest.approx(1 - 0.8**2, abs=0.04)


def late_line(deadline, **overrides):
    """A periodic message waits up to a frame of 8 ms for its first cell, and nothing is lost."""
    flow = {"arrivals": "periodic", "size": 100, "rate": None, "every": "33 ms", "deadline": deadline}
    return line(flow=flow, frame__packet=100, **overrides)


def test_a_proof_that_nothing_is_lost_does_not_prove_a_deadline():
    assert size(late_line(None), "1%")[0].basis == "proved"
    assert size(late_line("1 s"), "1%")[0].basis == "sampled"
    assert pd.isna(size(late_line("3 ms"), "1%")[0].capacity_bytes)


def test_a_deadline_that_is_missed_on_perfect_links_is_not_blamed_on_their_losses():
    """The two hops take 2 ms, so only a message that is made in the last 2 ms of the 8 is in time."""
    row, words = size(late_line("4 ms"), "1%", policies=["chain"])
    assert row.status == "deadline missed"
    assert float(words.partition("delivers ")[2].partition("% late and loses 0%")[0]) == pytest.approx(75, abs=5)
    assert "Raise headroom, or the deadline" in words


def test_a_flow_with_a_deadline_that_its_links_lose_is_not_told_to_wait_longer():
    row, words = size(late_line("1 s", topology__delivery="80%", faults__retries=0), "1%")
    assert (row.status, "Raise faults.retries" in words) == ("link losses exceed the target", True)


def test_a_bare_loss_of_one_is_said_to_be_everything(tmp_path, capsys):
    arguments = "size", write_scenario(tmp_path, line()), "--no-plots", "--out", tmp_path / "out"
    status, output, _ = bufsim(capsys, *arguments, "--loss", "1")
    assert (status, "read as 100%" in output, "write 1%" in output) == (0, True, True)
    assert "read as" not in bufsim(capsys, *arguments, "--loss", "1%")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"budget": 0}, "budget: 0 is out of range"), ({"budget": math.nan}, "budget"), ({"engine": "c"}, "engine")],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(simulator.InputError, match=message):
        simulator.size_buffers(line(), "1%", **arguments)


def test_a_seed_fixes_the_result_whatever_the_jobs_and_the_engine():
    scenario, shares = one_link(0.4, topology__delivery="90%"), []
    alone = simulator.size_buffers(scenario, "10%", budget=2e6, engine="simpy", progress=lambda _, s: shares.append(s))
    shared = simulator.size_buffers(scenario, "10%", budget=2e6, engine="compiled", jobs=3)
    for table in ("sizes", "losses", "capacities"):
        pd.testing.assert_frame_equal(getattr(alone, table), getattr(shared, table))
    assert shares == sorted(shares)
    assert 0 < shares[-1] <= 1


def test_a_cluster_gives_the_same_result_from_its_own_copy_of_the_inputs(tmp_path):
    distributed = pytest.importorskip("distributed")
    (trace := tmp_path / "trace.csv").write_text("time,size\n" + "".join(f"{n / 200},900\n" for n in range(30)))
    scenario = line(flow={"trace": trace, "size": None, "arrivals": None}, topology__delivery="90%")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, dashboard_address=None
    ) as cluster:
        there = simulator.size_buffers(scenario, "10%", scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(there.sizes, simulator.size_buffers(scenario, "10%").sizes)


def test_a_saved_sizing_says_the_same_when_it_is_loaded(tmp_path):
    links = {"generator": None, "links": [["NA", "{0}"], ["{0}", "010"]], "rate": "8 Mbit/s", "delivery": "95%"}
    flow = POISSON | {"from": ["NA", "{0}"], "to": "010", "rate": "500 kbit/s"}
    result = simulator.size_buffers(line(topology=links, traffic=[flow]), "5%", policies=["identity", "even"])
    result.save(tmp_path, plots=None)
    loaded = simulator.load_result(tmp_path)
    assert (answer(loaded), loaded.capacities["node"].tolist()) == (answer(result), ["NA", "{0}"] * 2)


@pytest.mark.parametrize(
    ("packet", "delivery", "warned"),
    [(100, "60%", True), (100, "99.9%", False), (100, "100%", False), (None, "90%", False)],
)
def test_a_confirmation_warns_if_lost_acknowledgements_would_miss_the_target(packet, delivery, warned):
    flow = {"arrivals": "poisson", "size": 100, "rate": "40 kbit/s", "headroom": "30%"}
    row, words = size(line(2, flow=flow, frame__packet=packet, topology__delivery=delivery), "5%")
    assert (row.status, "add acks: lossy" in words) == ("confirmed", warned)


def test_nothing_is_said_of_the_capacity_that_a_sizing_replaces():
    flow = {"arrivals": "periodic", "size": 900, "rate": "8 kbit/s"}
    row, words = size(line(2, flow=flow, frame__packet=100, buffer__capacity="8 packets"), "1%")
    assert (row.capacity_packets, "never fit" in words) == (9, False)


def test_a_saturated_source_without_a_rate_is_sized_on_an_imported_schedule_with_drops(tmp_path):
    (path := tmp_path / "frame.csv").write_text("slot,sender,receiver,destination,bytes\n0,0,1,2,900\n3,1,2,2,900\n")
    result = simulator.size_buffers(line(flow={"rate": None}, frame__schedule=path, buffer__on_full="hold"), 0)
    assert result.sizes[["capacity_bytes", "status"]].to_numpy().tolist() == [[900, "confirmed"]]
    assert result.scenario["buffer"]["on_full"] == "drop"


def test_a_seed_may_be_given_in_place_of_the_scenarios():
    given, stated = size(one_link(0.5), "5%", seed=7)[0], size(one_link(0.5, seed=7), "5%")[0]
    assert given.fresh_loss_ratio == stated.fresh_loss_ratio != size(one_link(0.5), "5%")[0].fresh_loss_ratio
