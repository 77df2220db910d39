"""The exported source, compiled against a mock of Contiki-NG and read back from each mote."""

import csv
import json
from itertools import pairwise
from pathlib import Path

import pytest

import simulator
from simulator.output.exporters.deployment import prepare
from tests.export.conftest import SCENARIO

TX, RX, SHARED = 1, 2, 15
SHARED_CELL = f"0 0 {SHARED} 1 ffff000000000000"


def cooja(mote_id):
    return (mote_id.to_bytes(2, "little") + bytes(6)).hex()


SINK, R, A, B, IDLE = map(cooja, range(1, 6))


def test_each_mote_installs_its_own_cells_and_next_hops(project):
    project.export()
    project.compile()
    relay = project.mote(R, "boot")
    assert (relay["status"], relay["slots"]) == (["0"], ["7"])
    assert relay["cell"] == [SHARED_CELL, f"1 1 {TX} 0 {SINK}", f"2 0 {RX} 0 {A}", f"4 0 {TX} 0 {SINK}"]
    assert relay["route"] == [f"{SINK} {SINK}"]
    assert project.mote(B, "boot")["route"] == [f"{SINK} {A}"]
    assert project.mote(IDLE, "boot")["cell"] == [SHARED_CELL]
    motes = [project.mote(address, "boot") for address in (SINK, R, A, B, IDLE)]
    assert [mote["coordinator"][0] for mote in motes] == list("10000")
    assert [mote["beacons"][0] for mote in motes] == list("11100")


def test_a_planned_schedule_with_uplink_and_downlink_reads_back_whole(project):
    scenario = SCENARIO | {
        "topology": {"generator": {"kind": "grid", "rows": 4, "columns": 4}},
        "frame": SCENARIO["frame"] | {"slots": 101, "channels": 16, "reserved": [0, 50]},
        "traffic": [
            {"from": "all", "to": [0, 15], "every": "0.3 s", "size": 100, "headroom": "20%"},
            {"from": 0, "to": "all", "every": "10 s", "size": 100, "headroom": "20%"},
        ],
        "run": {"frames": 2},
    }
    result = simulator.run(scenario, policies=["random"])
    result.save("run", plots=None)
    project.write(scenario, Path("run/schedule-random.csv").read_text())
    project.export()
    project.compile()

    cells = {node: [SHARED_CELL, "5" + SHARED_CELL] for node in range(16)}
    routes = {node: set() for node in range(16)}
    rows = list(csv.DictReader(Path("cells.csv").read_text().splitlines()))
    in_use = {(row["slot"], int(row["channel"])) for row in rows}
    for row in rows:
        row["channel"] = sum(slot == row["slot"] and offset < int(row["channel"]) for slot, offset in in_use)
        sender, receiver = int(row["sender"]), int(row["receiver"])
        cells[sender].append(f"{row['slot']} {row['channel']} {TX} 0 {cooja(receiver + 1)}")
        cells[receiver].append(f"{row['slot']} {row['channel']} {RX} 0 {cooja(sender + 1)}")
        for destination in [row["destination"]] if row["destination"] else json.loads(row["destinations"]):
            routes[sender].add(f"{cooja(int(destination) + 1)} {cooja(receiver + 1)}")
    motes = {node: project.mote(cooja(node + 1), "boot") for node in range(16)}
    assert {node: mote["cell"] for node, mote in motes.items()} == cells
    assert {node: set(mote["route"]) for node, mote in motes.items()} == routes
    assert int(project.setting("TSCH_SCHEDULE_CONF_MAX_LINKS")) >= max(map(len, cells.values())) > 32
    assert sum(mote["coordinator"] == ["1"] for mote in motes.values()) == 1  # both sinks share one clock


def test_joining_installs_the_schedule_again(project):
    project.export()
    project.compile()
    joined = project.mote(A, "boot", f"join={R}", f"join={R}")
    assert joined["cell"] == project.mote(A, "boot")["cell"]
    assert (joined["joined"], joined["priority"]) == (["1"], ["2"])
    assert project.mote(B, f"join={A}")["beacons"] == ["0"]
    assert project.mote(IDLE, f"join={SINK}")["joined"] == ["1"]


def test_a_mote_follows_only_its_planned_time_source(project):
    project.export()
    project.compile()
    assert project.mote(A, "boot", f"join={B}")["joined"] == ["0"]
    assert project.mote(A, "boot", f"join={R}", f"follow={B}")["time_source"] == [R]


def test_a_coordinator_that_hears_its_old_network_while_booting_starts_a_new_one(project):
    project.export()
    project.compile()
    sink = project.mote(SINK, f"join={R}", "boot")
    assert (sink["coordinator"], sink["joined"], sink["asn"], sink["time_source"]) == (["1"], ["0"], ["0"], [])
    assert sink["cell"] == project.mote(SINK, "boot")["cell"]


def test_the_end_of_a_long_line_can_join(project):
    hops = list(pairwise(range(40)))
    rows = [f"{far},{far},{near},0,0" for near, far in hops]
    traffic = [SCENARIO["traffic"][0] | {"from": 39, "to": 0}]
    project.write(
        SCENARIO | {"topology": {"links": hops}, "traffic": traffic},
        "\n".join(["slot,sender,receiver,destination,channel", *rows]),
    )
    project.export(frame__slots=41)
    project.compile()
    assert int(project.mote(cooja(39), f"join={cooja(38)}")["priority"][0]) + 1 < 32


@pytest.mark.parametrize(
    ("definitions", "address", "limit", "status", "words"),
    [
        ((), cooja(9), (), "1", "address table"),
        (("-DTSCH_CONF_DEFAULT_TIMESLOT_TIMING=(uint16_t[12]){[11]=15000}",), R, (), "2", "15000 us"),
        (("-DTSCH_CONF_DEFAULT_HOPPING_SEQUENCE=(uint8_t[]){20}",), R, (), "3", "2 different channels"),
        (("-DTSCH_CONF_DEFAULT_HOPPING_SEQUENCE=(uint8_t[]){20,25,15,20}",), R, (), "3", "2 different channels"),
        ((), R, ("links=3",), "4", "no room"),
        ((), R, ("neighbours=0",), "4", "no room"),
    ],
)
def test_a_failure_is_reported_and_installs_nothing(project, definitions, address, limit, status, words):
    project.export()
    project.compile(*definitions)
    mote = project.mote(address, *limit, "boot")
    assert (mote["status"], mote["cell"], mote["route"]) == ([status], [], [])
    assert words in mote["error"][0]


def test_a_longer_slot_keeps_the_platforms_timing_and_only_idles_longer(project):
    project.export(frame__slot="40 ms")
    project.compile()
    mote = project.mote(R, "boot")
    assert (mote["status"], mote["slot_us"], mote["timing"]) == (["0"], ["40000"], ["0 400"])
    assert "10000 us is lengthened" in mote["warning"][0]
    project.compile("-DTSCH_CONF_DEFAULT_TIMESLOT_TIMING=(uint16_t[12]){[10]=21600,40000}")
    mote = project.mote(R, "boot")
    assert (mote["status"], mote["timing"][0].split()[0], mote["warning"]) == (["0"], "21600", [])
    assert "TIMESLOT_TIMING bufsim" not in Path("out/bufsim-conf.h").read_text()
    project.compile("-DBUFSIM_CONF_PLATFORM_TIMING")
    assert project.mote(R, "boot")["status"] == ["2"]


def test_beacons_are_quick_for_a_while_after_joining(project):
    project.export()
    project.compile()
    for mote, events in (
        (SINK, ["boot"]),
        (R, ["boot", f"join={SINK}", f"join={SINK}"]),
        (R, [f"join={SINK}", "boot"]),
    ):
        quick, later = project.mote(mote, *events), project.mote(mote, *events, "wait")
        assert (len(quick["beacon"]), later["beacon"], later["cell"]) == (1, [], quick["cell"])
        assert int(quick["period"][0]) < 128 // 4 < 4 * 128 <= int(later["period"][0])
    assert project.mote(B, "boot", f"join={A}")["beacon"] == project.mote(R, "boot", f"join={A}")["beacon"] == []


@pytest.mark.parametrize("channels", [1, 16])
def test_no_end_of_a_link_hears_a_quick_beacon_in_its_cell(tmp_path, channels):
    scenario = SCENARIO | {
        "topology": {"generator": {"kind": "grid", "rows": 5, "columns": 5}},
        "frame": SCENARIO["frame"] | {"slots": 53, "channels": channels},
        "traffic": [{"from": "all", "to": 12, "every": "0.9 s", "size": 100}],
        "run": {"frames": 2},
    }
    simulator.run(scenario, policies=["even"]).save(tmp_path, plots=None)
    deployment = prepare(simulator.load_scenario(scenario), tmp_path / "schedule-even.csv", None)
    frame, beacons = deployment.frame, deployment.joining.cells
    assert min(map(len, beacons.values())) >= 1
    for mote, places in beacons.items():
        for slot, offset, (sender, receiver, *_) in zip(frame.slot_of, frame.channel_of, frame.transfers, strict=True):
            assert (slot, offset) not in places or not {sender, receiver} & {*frame.graph[mote]}
            assert slot not in dict(places) or mote not in (sender, receiver)
        assert 0 not in dict(places)


def test_cooja_addresses_differ_under_ipv6(project):
    Path("ids.csv").write_text("node,cooja_id\nsink,1\nr,258\na,3\nb,4\n")
    project.export("--addresses", "ids.csv")
    project.compile()
    assert project.mote("0201" + "0" * 12, "boot")["route"] == [f"{SINK} {SINK}"]
    project.compile("-DNETSTACK_CONF_WITH_IPV6=1")
    assert project.mote("0102" * 4, "boot")["route"] == [f"{'0001' * 4} {'0001' * 4}"]


@pytest.mark.parametrize("prefix", ["00124b000616", ""], ids=["8 bytes", "2 bytes"])
def test_addresses_come_from_a_table(project, prefix):
    rows = [f"{node},{prefix}0f{index:02x}" for index, node in enumerate(["b", "a", "r", "sink"])]
    Path("motes.csv").write_text("\n".join(["node,address", *rows]))
    project.export("--addresses", "motes.csv")
    project.compile()
    assert project.mote(f"{prefix}0f00", "boot")["route"] == [f"{prefix}0f03 {prefix}0f01"]


def test_with_link_layer_security_the_build_stops_unless_the_packets_fit(project):
    project.export()
    with pytest.raises(AssertionError, match="security 98 B fit in a frame, and these packets have 100 B"):
        project.compile("-DLLSEC802154_CONF_ENABLED=1")
    project.export(frame__packet="98 B", traffic__size=98)
    project.compile("-DLLSEC802154_CONF_ENABLED=1")


def test_on_a_16_bit_timer_the_build_stops_if_a_mote_would_sleep_for_over_2_s(project):
    """The mote without cells wakes only for the shared ones."""
    slow = {"frame__slots": 211, "frame__slot": "15 ms", "traffic__every": "5 min"}
    project.export(**slow)
    project.compile("-DRTIMER_CLOCK_SIZE=4")
    with pytest.raises(AssertionError, match="3165 ms between two cells"):
        project.compile("-DRTIMER_CLOCK_SIZE=2")
    project.export(**slow, frame__reserved="[0, 105]")
    project.compile("-DRTIMER_CLOCK_SIZE=2")


def test_no_name_reaches_the_source(project):
    names = ['*/ int planted; /* "', "#include <planted> \\", "=planted{{ 1 }}??/"]
    scenario = SCENARIO | {
        "name": "planted */",
        "topology": {"links": list(pairwise(names))},
        "traffic": [SCENARIO["traffic"][0] | {"from": [names[0]], "to": [names[2]]}],
        "run": {"frames": 2},
    }
    simulator.run(scenario, policies=["identity"]).save("run", plots=None)
    project.write(scenario, Path("run/schedule-identity.csv").read_text())
    project.export()
    files = {path.name: path.read_text() for path in Path("out").rglob("*") if path.is_file()}
    assert [name for name, text in files.items() if "planted" in text] == ["addresses.csv"]
    assert "\n=" not in files["addresses.csv"]
    project.export("--addresses", "out/addresses.csv")
    assert Path("out/bufsim-schedule.c").read_text() == files["bufsim-schedule.c"]
    project.compile()
    assert project.mote(cooja(1), "boot")["route"] == [f"{cooja(3)} {cooja(2)}"]


def test_a_mote_whose_keep_alive_fails_stays_and_tries_again_at_once(project):
    project.export()
    project.compile()
    mote = project.mote(R, "boot", f"join={SINK}", "unanswered")
    assert (mote["joined"], mote["keep_alive"]) == (["1"], ["1"])


@pytest.mark.parametrize(
    ("slots", "delivery", "seconds", "warned"),
    [(7, "50%", 120, False), (701, "50%", 509, False), (701, "30%", 600, True)],
)
def test_a_mote_stays_for_as_many_tries_as_its_link_needs(project, slots, delivery, seconds, warned):
    """A round trip of 25% fails 64 times in a row once in 1e8. Those take 449 s, and start after 60."""
    output = project.export(frame__slots=slots, topology__delivery=delivery, traffic__every="10 min")
    assert project.setting("TSCH_CONF_DESYNC_THRESHOLD") == f"({seconds}UL * CLOCK_SECOND)"
    assert ("leave the network" in output) == warned
