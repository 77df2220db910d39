"""Logs whose lines are out of order or missing, and logs in which motes reboot."""

import random
import re

import numpy as np
import pandas as pd
import pytest

import simulator
from simulator.readers import mote_log
from simulator.verification import predicted
from tests.export.test_verify import LINKS, UP, Site, loss

SLOTS = 60_000
WEAK = {(2, 1): 0.4}


@pytest.fixture(autouse=True)
def fewer_runs(monkeypatch):
    monkeypatch.setattr(predicted, "MOST_RUNS", predicted.FEWEST_RUNS)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("site"), UP)


def changed(log, change):
    return b"".join(change(log.splitlines(keepends=True)))


def swapped(lines):
    lines = list(lines)
    for place in range(5, len(lines) - 1, 97):
        lines[place], lines[place + 1] = lines[place + 1], lines[place]
    return lines


def shuffled(lines):
    return random.Random(0).sample(lines, len(lines))


def thinned(share_kept, seed=0):
    rng = random.Random(seed)
    return lambda lines: [line for line in lines if rng.random() < share_kept]


ORDERS = {
    "swapped": swapped,
    "reversed": reversed,
    "one line moved": lambda lines: [*lines[:100], *lines[101:500], lines[100], *lines[500:]],
    "sorted": sorted,
    "shuffled": shuffled,
    "halves exchanged": lambda lines: lines[900:] + lines[:900],
    "twice": lambda lines: lines + lines,
}


def assert_same(result, expected):
    assert (result.verdict, result.measured_s) == (expected.verdict, expected.measured_s)
    for table in ("summary", "flows", "links", "nodes"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(expected, table))


@pytest.mark.parametrize("order", ORDERS)
def test_the_order_of_the_lines_does_not_matter(site, order):
    log = site.log("4@20000-24000", slots=SLOTS, links=WEAK)
    assert_same(site.verify(changed(log, ORDERS[order])), site.verify(log))


def test_after_a_reboot_of_the_coordinator_the_order_is_recovered_or_the_log_refused(site):
    log = site.log("0@30000-31000", slots=SLOTS)
    expected = site.verify(log)
    for order in ("swapped", "reversed", "one line moved"):
        assert_same(site.verify(changed(log, ORDERS[order])), expected)
    for order in (sorted, shuffled):
        with pytest.raises(simulator.InputError, match=r"sink\.log: the network's time starts more than once"):
            site.verify(changed(log, order))


@pytest.mark.parametrize("share_kept", [0.5, 0.2])
def test_missing_lines_leave_the_loss_of_all_and_of_each_flow_unbiased(site, share_kept):
    log = site.log(slots=2 * SLOTS, links=WEAK)
    whole = site.verify(log)
    results = [site.verify(changed(log, thinned(share_kept, seed))) for seed in range(8)]
    assert {result.summary["status"][0] for result in results} == {"worse"}
    assert np.mean([loss(result) for result in results]) == pytest.approx(loss(whole), rel=0.03)
    of_weak_flow = [result.flows["measured_loss_ratio"][0] for result in results]
    assert np.mean(of_weak_flow) == pytest.approx(whole.flows["measured_loss_ratio"][0], rel=0.2)


@pytest.mark.parametrize(("start", "end"), [(400, 1500), (1200, -3)])
def test_a_long_gap_hides_no_loss_and_silences_no_flow(site, start, end):
    log = site.log(slots=SLOTS, links=WEAK)
    result = site.verify(changed(log, lambda lines: lines[:start] + lines[end:]))
    assert "silent" not in set(result.flows["status"])
    assert result.verdict == "differs"
    assert result.summary["status"][0] != "agrees"
    if end > 0:
        assert loss(result) == pytest.approx(loss(site.verify(log)), abs=0.001)


def test_missing_parts_of_long_messages_leave_the_loss_unjudged_and_never_smaller(tmp_path):
    long = Site(tmp_path, UP | {"size": 250, "every": "3 s"})
    log = long.log(slots=2 * SLOTS)
    result = long.verify(changed(log, thinned(0.7)))
    least, largest = map(float, re.search(r"anything from ([\d.]+)% to ([\d.]+)%", " ".join(result.warnings)).groups())
    assert result.verdict == "too few packets"
    assert least <= 100 * loss(long.verify(log)) <= 100 * loss(result) <= largest


def test_a_gap_in_which_the_count_of_lines_has_wrapped_is_left_out(tmp_path):
    busy = Site(tmp_path, UP | {"from": 1, "every": "0.04 s"})
    log = busy.log(slots=320_000)
    result = busy.verify(changed(log, lambda lines: lines[:5000] + lines[72_000:]))
    assert result.flows["messages"][0] == pytest.approx(result.measured_s / 0.04, rel=0.03)
    assert (result.verdict, "may have wrapped" in " ".join(result.warnings)) == ("agrees", True)


@pytest.mark.parametrize("events", [(), ("2@0-99999",)], ids=["all heard", "one never heard"])
@pytest.mark.parametrize("traffic", [UP | {"from": "all"}, UP | {"from": 0, "to": "all", "every": "2 s"}])
def test_the_order_of_the_topologys_links_does_not_matter(tmp_path, traffic, events):
    exported = Site(tmp_path, traffic)
    expected = exported.verify(exported.log(*events, slots=SLOTS))
    for seed in range(3):
        links = random.Random(seed).sample(list(LINKS), len(LINKS))
        (tmp_path / "links.csv").write_text("from,to,pdr\n" + "".join(f"{a},{b},{LINKS[a, b]}\n" for a, b in links))
        result = simulator.verify(exported.scenario, tmp_path / "sink.log")
        assert result.verdict == expected.verdict
        for table, keys, figure in (
            ("flows", ["source", "destination"], "messages"),
            ("links", ["sender", "receiver"], "tries"),
        ):
            found, wanted = (getattr(each, table).set_index(keys)[figure].to_dict() for each in (result, expected))
            assert found == pytest.approx(wanted, rel=0.01)  # when a silent mote should have joined is an estimate


def test_a_log_past_the_limit_is_refused_before_its_lines_are_kept(site, monkeypatch):
    monkeypatch.setattr(mote_log, "MAX_MEASUREMENTS", 50)
    monkeypatch.setattr(mote_log, "unhexlify", None)
    with pytest.raises(simulator.InputError, match="over 50 lines"):
        site.verify(site.log(slots=5000))


def outage(result):
    (warning,) = (text for text in result.warnings if "The outage lasted" in text)
    return warning, int(re.search(r"about ([\d,]+) messages", warning)[1])


def test_a_relays_reboot_is_told_with_its_length_and_the_messages_of_its_followers(site):
    warning, lost = outage(site.verify(site.log("3@20000-32000", "4@20500-33000", slots=SLOTS)))
    assert warning.startswith('"3" rebooted or left the network 3.')
    assert '"4" had to join again. The outage lasted about 2.1' in warning
    assert lost == pytest.approx(2 * 130 / 0.8, rel=0.05)  # two flows for 130 s


def test_the_coordinators_reboot_is_named_as_the_cause_of_all_joins(site):
    # In the mock, the slots of an event go on counting while the network's time starts again.
    warning, lost = outage(site.verify(site.log("0@20000-21000", "1@21000-27000", slots=SLOTS)))
    assert warning.startswith('The coordinator "0" rebooted 3.')
    assert "225.0 messages a minute. It then took 60 s until all had joined" in warning
    assert lost == pytest.approx(3 * 60 / 0.8, rel=0.1)


def test_a_link_that_dies_is_no_dead_mote_while_its_sender_is_heard_elsewhere(tmp_path):
    two_ways = Site(tmp_path, UP | {"from": [2, 3], "every": "2 s"}, UP | {"from": 3, "to": 4, "every": "2 s"})
    result = two_ways.verify(two_ways.log(slots=SLOTS, links={(3, 1): 0}))
    assert result.verdict == "differs"
    assert "gone" not in " ".join(result.warnings)


def test_a_silent_relay_is_not_blamed_alone_if_only_one_mote_sends_through_it(tmp_path):
    chain = Site(tmp_path, UP | {"from": 2})
    assert 'the fault may instead lie with "2"' in chain.verify(chain.log("2@9000-99999", slots=SLOTS)).warnings[-1]


def test_without_retries_the_two_directions_are_told_apart_by_the_counts_at_both_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(Site, "retries", 0)
    once = Site(tmp_path, UP)
    links = once.verify(once.log(slots=4 * SLOTS)).links
    measured = {(int(row.sender), int(row.receiver)): row.delivery_ratio for row in links.itertuples()}
    measured |= {(int(row.receiver), int(row.sender)): row.delivery_back_ratio for row in links.itertuples()}
    assert measured == pytest.approx(LINKS, abs=0.03)


def test_a_verdict_that_chance_may_explain_asks_for_a_longer_log(site):
    hint = "Log for longer, or run Cooja with another seed"

    def outcome(delivery):
        result = site.verify(site.log(slots=SLOTS, links={(4, 3): delivery}))
        return result.verdict, hint in " ".join(result.warnings)

    # As the link gets worse, the verdict passes through a marginal stage.
    outcomes = dict.fromkeys(map(outcome, (0.9, 0.82, 0.8, 0.79, 0.78, 0.4)))
    assert list(outcomes) == [("agrees", False), ("differs", True), ("differs", False)]
