"""The firmware on a small TSCH with lossy links: keep-alives, scanning, and the rules of the repair plans."""

import io
import re
import subprocess

import pandas as pd
import pytest

import simulator
from simulator.output.exporters import contiki_ng, scanning
from simulator.output.exporters.deployment import prepare
from simulator.verification import predicted
from tests.export.conftest import compile_air

PARENTS = {1: 0, 2: 0, 3: 1, 4: 3, 5: 2, 6: 5, 7: 1, 8: 0, 9: 8}
SPARE_LINKS = [(3, 6), (5, 4), (9, 0), (4, 2)]
"""Only 7 has no way round its relay."""

CROSSED = {1: [(3, 6), (3, 6), (6, 5), (5, 2), (2, 0)], 2: [(5, 4), (5, 4), (4, 3), (3, 1), (1, 0)], 8: [(9, 0)]}
"""The cells of each relay's plan. The orphans of 1 and 2 each go through the other's child, so together they loop."""

REVERSED = {1: [(3, 4), (4, 2), (4, 2), (2, 0)]}
"""The orphan goes through its own child, which the plan moves too."""

DELIVERY = 0.85
EVERY_S = 5
FOR_GOOD = 10**6


@pytest.fixture(autouse=True)
def fewer_runs(monkeypatch):
    monkeypatch.setattr(predicted, "MOST_RUNS", predicted.FEWEST_RUNS)


class Run:
    """What the motes printed. Its ``events`` have a time in seconds, a mote, a kind and a value."""

    def __init__(self, log):
        self.log = log
        lines = b"\n".join(re.findall(rb"^MOCK (.*)", log, re.MULTILINE)).decode()
        self.events = pd.read_csv(io.StringIO(lines), sep=" ", names=["time_s", "mote", "kind", "value"])
        self.events["time_s"] /= 100

    def of(self, kind, after_s=0):
        return self.events[(self.events["kind"] == kind) & (self.events["time_s"] >= after_s)]

    def last_plans(self):
        """The relay that each mote bypasses at the end, if any."""
        relays = self.of("plan").groupby("mote")["value"].last()
        return relays[relays >= 0].to_dict()

    def share_scanned(self, mote):
        row = self.of("scanned").set_index("mote").loc[mote]
        return row["value"] / 100 / row["time_s"]


class Site:
    """Every link of the schedule has a slot of its own, and more where it carries more."""

    def __init__(self, folder, plans, every_s=EVERY_S, **frame):
        self.folder = folder
        links = [*PARENTS.items(), *SPARE_LINKS]
        scheduled = [*PARENTS.items(), (1, 0), (2, 0), (3, 1), (5, 2)]
        rows = [f"{2 * n + 1},{a},{b},0,0\n" for n, (a, b) in enumerate(scheduled)]
        (folder / "cells.csv").write_text("slot,sender,receiver,destination,channel\n" + "".join(rows))
        rows = [f"{relay},{2 * n + 2},{a},{b},3\n" for relay in plans for n, (a, b) in enumerate(plans[relay])]
        (folder / "repairs.csv").write_text("failed,slot,sender,receiver,channel\n" + "".join(rows))
        files = {"schedule": str(folder / "cells.csv")} | ({"repairs": str(folder / "repairs.csv")} if plans else {})
        self.scenario = simulator.load_scenario(
            {
                "topology": {"links": links, "delivery": DELIVERY},
                "frame": {"slots": 53, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]}
                | files
                | frame,
                "traffic": [{"from": "all", "to": 0, "every": f"{every_s} s", "arrivals": "poisson"}],
                "buffer": {"capacity": "7 packets"},
                "faults": {"acks": "lossy"},
            }
        )
        self.deployment = prepare(self.scenario, None, None)
        self.settings = contiki_ng.export(self.deployment, folder / "out").settings
        self.links = "".join(f"{a} {b} {DELIVERY}\n{b} {a} {DELIVERY}\n" for a, b in links)
        compile_air(folder, len(PARENTS) + 1)

    def run(self, seconds, *outages, seed=1):
        """Each outage has a mote, and the seconds at which it is switched off and on."""
        events = [f"{mote}@{100 * start}-{100 * end}" for mote, start, end in outages]
        command = [self.folder / "air", str(seed), str(100 * seconds), *events]
        done = subprocess.run(command, cwd=self.folder, input=self.links.encode(), capture_output=True, check=True)
        return Run(done.stdout)

    def verify(self, run):
        (self.folder / "sink.log").write_bytes(run.log)
        return simulator.verify(self.scenario, self.folder / "sink.log")

    def shares_arrived(self, run, start_s, end_s):
        """By source, its messages of that time in the sink's log, as a share of those that it makes on average."""
        (self.folder / "sink.log").write_bytes(run.log)
        lines = simulator.readers.mote_log.read_mote_log(self.folder / "sink.log").lines
        lines = lines[(start_s * 100 <= lines["created"]) & (lines["created"] < end_s * 100)]
        expected = (end_s - start_s) / EVERY_S
        flows = self.deployment.network.flows
        return {int(flow.source): (lines["flow"] == n).sum() / expected for n, flow in enumerate(flows)}

    def sources_served(self, run, start_s, end_s):
        """The sources whose messages arrived. Any other must have had none arrive."""
        shares = self.shares_arrived(run, start_s, end_s)
        assert all(share == 0 or share > 0.75 for share in shares.values()), shares
        return {source for source, share in shares.items() if share}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("plain"), {})


@pytest.fixture(scope="module")
def crossed(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("crossed"), CROSSED)


@pytest.fixture(scope="module")
def reversed_route(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("reversed"), REVERSED)


def plan_warnings(result):
    return [warning for warning in result.warnings if warning.startswith("The repair plan")]


def test_a_longer_period_gives_fewer_keep_alives_and_no_packet_waits_behind_one(tmp_path_factory):
    counts = []
    for period in ("12 s", "24 s"):
        site = Site(tmp_path_factory.mktemp("slow"), {}, every_s=60, slots=397, keep_alive=period)
        run = site.run(20_000)
        assert run.of("waited").empty
        assert run.of("left").empty
        counts.append(len(run.of("keep_alive")))
    assert counts[0] > 2 * counts[1] > 1000


def test_an_orphan_scans_for_under_a_twentieth_of_its_first_day_as_export_says(plain):
    run = plain.run(86_400, (1, 100, FOR_GOOD))
    assert max(map(run.share_scanned, (3, 4, 7))) < 0.05
    listened_s = run.share_scanned(7) * 86_400  # the others hear beacons, and stop scanning to try their time source
    assert scanning.time_to_listen_s(listened_s, plain.settings.first_scan_s) == pytest.approx(86_400, rel=0.02)


def test_orphans_that_pause_still_find_a_relay_that_returns_hours_later(plain):
    run = plain.run(16_000, (1, 100, 12_000))
    assert plain.sources_served(run, 14_000, 16_000) == set(PARENTS)


@pytest.mark.parametrize("name", ["plain", "crossed"])
def test_after_the_sink_reboots_the_motes_do_not_time_out_one_hop_after_another(name, request):
    site = request.getfixturevalue(name)
    for seed in range(10):
        run = site.run(1200, (0, 300, 305), seed=seed)
        joins = run.of("joined", after_s=300)
        assert set(joins["mote"]) == {0, *PARENTS}
        assert joins["time_s"].max() - 305 < 2 * site.settings.desync_s  # the deepest motes are three hops away
        assert run.last_plans() == {}


def test_a_short_outage_of_a_relay_makes_no_follower_leave(plain):
    run = plain.run(1200, (1, 300, 330))
    assert run.of("left").empty
    assert plain.sources_served(run, 600, 1200) == set(PARENTS)


def test_a_muted_relay_is_seldom_taken_for_dead(crossed):
    """Without the sink, 8 mutes itself. Its follower has one cell, and mostly hears of that before it gives up."""
    runs = [crossed.run(700, (0, 600, FOR_GOOD), seed=seed) for seed in range(20)]
    assert sum(9 in set(run.of("plan")["mote"]) for run in runs) <= 4


def test_quick_beacons_outlast_the_followers_wait_on_a_long_slotframe(tmp_path):
    site = Site(tmp_path, {}, every_s=600, slots=1103, keep_alive="480 s")
    assert site.settings.desync_s == 600
    run = site.run(4000, (0, 1500, 1505))
    left_s = run.of("left").groupby("mote")["time_s"].min()
    back_s = run.of("joined", after_s=1506).groupby("mote")["time_s"].max()
    assert set(back_s.index) == set(PARENTS)
    assert (back_s - left_s)[[1, 2, 8]].max() < 30  # a slow beacon would take minutes to hear


def test_no_plan_wakes_in_a_day_of_lost_frames(crossed):
    run = crossed.run(86_400)
    assert run.of("plan").empty
    assert crossed.verify(run).verdict == "agrees"


@pytest.mark.parametrize(("name", "in_plan"), [("crossed", {0, 2, 3, 5, 6}), ("reversed_route", {0, 2, 3, 4})])
def test_a_death_wakes_the_plan_on_the_new_route_only(name, in_plan, request):
    site = request.getfixturevalue(name)
    for seed in range(10):
        run = site.run(2000, (1, 300, FOR_GOOD), seed=seed)
        assert run.last_plans() == dict.fromkeys(in_plan, 1)
        assert run.of("plan")["time_s"].max() < 300 + 90
        assert set(run.of("left")["mote"]) == {7}
        assert site.sources_served(run, 400, 2000) == set(PARENTS) - {1, 7}


def test_verify_tells_which_plan_woke_and_when_and_what_was_lost(crossed):
    run = crossed.run(6000, (1, 3000, FOR_GOOD))
    result = crossed.verify(run)
    (warning,) = plan_warnings(result)
    woke_s = run.of("plan").query("mote == 0")["time_s"].item()
    minutes = float(re.match(r'The repair plan for "1" woke ([\d.]+) min after the network started,', warning)[1])
    assert 60 * minutes == pytest.approx(woke_s, abs=5)
    lost = int(re.search(r"behind the relay lost (\d+) message", warning)[1])
    assert 1 <= lost <= 3 * 2 * (woke_s - 3000) / EVERY_S  # two flows, until the sink had heard of the plan
    assert float(re.search(r"heard lost ([\d.]+)% of", warning)[1]) <= 0.2
    assert 'Nothing came from "7"' in warning
    assert '"1" has not been heard since' in warning
    assert any(each.startswith('This mote is gone: "1"') for each in result.warnings)
    assert result.measured_s < 3000
    assert not re.search(r"^1,|,1,", result.links_csv, re.MULTILINE)


def test_a_second_death_elsewhere_leaves_the_first_repair_working(crossed):
    run = crossed.run(20_000, (1, 300, FOR_GOOD), (8, 600, FOR_GOOD))
    assert run.last_plans()[0] == 1
    assert crossed.sources_served(run, 1000, 20_000) == {2, 3, 4, 5, 6}
    assert run.share_scanned(9) < 0.1  # though the sink answers its calls, so that it joins again and again


def test_two_plans_that_form_a_loop_do_not_keep_its_motes_from_leaving(crossed):
    loops = 0
    for seed in range(20):
        run = crossed.run(2000, (1, 300, FOR_GOOD), (2, 300, FOR_GOOD), seed=seed)
        first_plans = run.of("plan").groupby("mote")["value"].first().to_dict()
        loops += [first_plans.get(mote) for mote in (3, 6, 5, 4)] == [1, 1, 2, 2]
        assert set(run.of("left").query("time_s < 900")["mote"]) == {3, 4, 5, 6, 7}
        assert crossed.sources_served(run, 400, 2000) == {8, 9}
    assert loops > 0


def test_a_relay_that_returns_is_heard_at_once_and_relays_again_when_the_plan_ends(crossed):
    end_s = crossed.settings.plan_period_s
    run = crossed.run(end_s + 4000, (1, 3000, 3600))
    assert crossed.sources_served(run, 4500, end_s) == set(PARENTS)
    assert run.last_plans() == {}
    assert run.of("plan", after_s=3600)["time_s"].between(end_s - 2, end_s + 2).all()
    assert crossed.sources_served(run, end_s, end_s + 2000) == set(PARENTS)
    result = crossed.verify(run)
    (warning,) = plan_warnings(result)
    assert '"1" was heard again later' in warning
    assert result.verdict == "agrees"
    assert result.measured_s == pytest.approx(3000 + 4000, rel=0.05)


def test_the_plan_of_a_relay_that_stays_dead_wakes_again_after_it_ends(crossed):
    end_s = crossed.settings.plan_period_s
    run = crossed.run(end_s + 2000, (1, 300, FOR_GOOD))
    assert run.of("plan").query("mote == 3")["value"].tolist() == [1, -1, 1]
    assert set(run.of("left")["mote"]) == {7}
    assert crossed.sources_served(run, end_s + 100, end_s + 2000) == set(PARENTS) - {1, 7}


@pytest.mark.parametrize("mote", [3, 6, 5], ids=["orphan", "its new next hop", "further on"])
def test_a_mote_that_reboots_during_a_plan_rejoins_it(crossed, mote):
    run = crossed.run(8000, (1, 300, FOR_GOOD), (mote, 3000, 3005))
    assert run.last_plans()[mote] == 1
    assert crossed.sources_served(run, 5000, 8000) == set(PARENTS) - {1, 7}


def test_a_relay_that_is_dead_from_the_start_is_bypassed_even_through_the_orphans_child(reversed_route):
    """The child cannot know why its next hop is silent, and finds the plan that moves it."""
    run = reversed_route.run(6000, (1, 0, FOR_GOOD))
    assert run.of("plan")["time_s"].min() > reversed_route.settings.forming_s
    assert reversed_route.sources_served(run, 4000, 6000) == set(PARENTS) - {1, 7}


@pytest.mark.parametrize("name", ["crossed", "reversed_route"])
def test_orphans_do_not_wait_for_their_dead_relay_after_the_sink_reboots(name, request):
    site = request.getfixturevalue(name)
    run = site.run(2100, (1, 300, FOR_GOOD), (0, 1000, 1005))
    new_network = Run(run.log[run.log.index(b"MOCK 100501 0 joined") :])
    assert site.settings.forming_s > 1100
    assert site.sources_served(new_network, 500, 1090) == set(PARENTS) - {1, 7}
