"""Lost acknowledgements, on both engines: cases worked out, formulas, and a naive replay."""

import numpy as np
import pytest

import simulator
from simulator.engine.streams import stream
from tests.engine.cases import by_node, csv_file, k7_file
from tests.engine.test_packet_model import RELAY, packets, pair


def links(folder, **deliveries):
    """``ab=0.5`` is what "a" delivers to "b"."""
    return {"file": csv_file(folder / "links.csv", "source,target,delivery", [(*e, p) for e, p in deliveries.items()])}


def test_a_packet_whose_acknowledgements_are_lost_fills_two_places_and_counts_once(run, tmp_path):
    topology = links(tmp_path, ar=1, ra=1e-12, rb=1, br=1)
    faults = {"acks": "lossy", "retries": 2}
    result = run(packets(tmp_path, RELAY, [(0, 100, "a", "b")] * 2, slots=2, topology=topology, faults=faults))
    row = result.summary.iloc[0]
    assert (row.delivered_bytes, row.dropped_bytes, row.pending_bytes, row.hops) == (200, 0, 0, 4)
    assert row.latency_mean_s == (2 + 8) / 2  # the second waits for all three tries of the first
    assert (by_node(result, "duplicate_packets"), row.duplicate_packets) == ({"a": 0, "r": 2, "b": 0}, 2)
    assert result.memory.query("node == 'a'")["peak_bytes"].tolist() == [200, 200, 200, 100]


def test_a_copy_of_a_packet_that_found_no_room_is_discarded_too(run, tmp_path):
    topology, faults = links(tmp_path, ar=1, ra=1e-12, rb=1, br=1), {"acks": "lossy", "retries": 2}
    scenario = packets(tmp_path, RELAY, [(0, 100, "a", "b")], slots=2, topology=topology, faults=faults)
    row = run(scenario.with_overrides({"buffer.capacity": {"r": 0}})).summary.iloc[0]
    assert (row.dropped_full_bytes, row.dropped_retries_bytes, row.duplicate_packets) == (100, 0, 2)


def test_loss_goes_by_the_way_there_and_tries_by_the_round_trip(run, tmp_path):
    p, q, tries, frames = 0.6, 0.5, 3, 30_000
    flow = {"from": "a", "to": "b", "every": "200 ms", "arrivals": "periodic"}
    faults = {"acks": "lossy", "retries": tries - 1}
    result = run(pair(links(tmp_path, ab=p, ba=q), [flow], faults=faults, run__frames=frames))
    row, sent = result.summary.iloc[0], frames / 4
    mean_tries = sum((1 - p * q) ** n for n in range(tries))
    assert row.loss_ratio == pytest.approx((1 - p) ** tries, rel=0.12)
    assert by_node(result, "duty_cycle_ratio")["a"] * 5 * frames / sent == pytest.approx(mean_tries, rel=0.02)
    assert row.duplicate_packets / sent == pytest.approx(p * mean_tries - (1 - (1 - p) ** tries), rel=0.05)


def test_an_acknowledgement_takes_the_way_back_on_the_same_channel(run, tmp_path):
    rows = [(0, 1, 0, 11, 1), (0, 1, 0, 12, 1), (0, 0, 1, 11, 1), (0, 0, 1, 12, 0)]
    trace, duplicates = k7_file(tmp_path / "site.k7", [11, 12], 9, rows), {}
    cell = csv_file(tmp_path / "cell.csv", "slot,sender,receiver,destination,channel", [(2, 1, 0, 0, 0)])
    flow = {"from": 1, "to": 0, "every": "400 ms", "arrivals": "periodic"}
    for hopping in ((11, 12), (12, 11)):  # with four slots, the cell always meets the first
        frame = {"frame__slots": 4, "frame__schedule": cell, "frame__hopping": list(hopping)}
        row = run(
            pair({"file": trace}, [flow], faults={"replay": True, "retries": 1, "acks": "lossy"}, **frame)
        ).summary
        duplicates[hopping[0]] = round(row["duplicate_packets"].item() / row["delivered_messages"].item())
    assert duplicates == {11: 0, 12: 1}


@pytest.mark.parametrize("seed", range(4))
def test_a_naive_replay_of_a_line_gives_the_same_counts(run, tmp_path, seed):
    """Here the sender keeps the packet itself until the end, with a flag that a copy has arrived."""
    delivery, capacity, retries, frames = {"ar": 0.7, "ra": 0.5, "rb": 0.8, "br": 0.4}, 2, 2, 200
    made = np.flatnonzero(np.random.default_rng(seed).random(2 * frames) < 0.2).tolist()
    rngs = {link: stream(seed, "link", *link) for link in ("ar", "rb")}
    held, tries, arrived = {"a": 0, "r": 0}, {"a": 0, "r": 0}, {"a": False, "r": False}
    counts = dict.fromkeys(("delivered_bytes", "dropped_full_bytes", "dropped_retries_bytes", "duplicate_packets"), 0)

    def take(node):
        outcome = "delivered_bytes" if node == "b" else "dropped_full_bytes" if held[node] == capacity else None
        if outcome:
            counts[outcome] += 100
        else:
            held[node] += 1

    for slot in range(2 * frames):
        if slot in made:
            take("a")
        sender, receiver = link = ("ar", "rb")[slot % 2]
        if not held[sender]:
            continue
        tries[sender] += 1
        if heard := rngs[link].random() < delivery[link]:
            counts["duplicate_packets"] += arrived[sender]
            if not arrived[sender]:
                take(receiver)
            arrived[sender] = True
        if (heard and rngs[link].random() < delivery[link[::-1]]) or tries[sender] > retries:
            counts["dropped_retries_bytes"] += 100 * (not arrived[sender])
            held[sender], tries[sender], arrived[sender] = held[sender] - 1, 0, False

    keys = {"topology": links(tmp_path, **delivery), "faults": {"acks": "lossy", "retries": retries}, "seed": seed}
    scenario = packets(tmp_path, RELAY, [(slot, 100, "a", "b") for slot in made], slots=2, **keys)
    row = run(scenario.with_overrides({"run.frames": frames, "buffer.capacity": "2 packets"})).summary.iloc[0]
    assert row[list(counts)].to_dict() == counts
    assert row.pending_bytes == 100 * (sum(held.values()) - sum(arrived.values()))


def test_cells_and_routes_go_by_the_round_trip(tmp_path):
    topology = links(tmp_path, ab=0.7, ba=0.7, ar=1, ra=0.9, rb=1, br=0.9)
    flow = {"from": "a", "to": "b", "every": "0.1 s"}
    cells = {}
    for acks in ("perfect", "lossy"):
        scenario = pair(topology, [flow], faults__acks=acks, routing="etx2", frame__slots=100, run__frames=2)
        cells[acks] = simulator.run(scenario).schedules["identity"].value_counts(["sender", "receiver"]).to_dict()
    assert cells == {"perfect": {("a", "b"): 15}, "lossy": {("a", "r"): 12, ("r", "b"): 12}}


def test_a_link_that_keeps_up_only_with_perfect_acknowledgements_is_overloaded(tmp_path):
    cell = csv_file(tmp_path / "cell.csv", "slot,sender,receiver", [(1, "a", "b")])
    scenario = pair(links(tmp_path, ab=1, ba=0.5), [{"from": "a", "to": "b", "every": "80 ms"}], frame__schedule=cell)
    assert (
        simulator.size_buffers(scenario.with_overrides({"faults.acks": "lossy"}), "1%").sizes["status"][0]
        == "overloaded"
    )
    assert simulator.admit(scenario.with_overrides({"faults.acks": "lossy"}), "a", "b", every="50 ms").added == 2
