"""What ``bufsim export`` configures, warns of and refuses, and the files that it leaves alone."""

import json
import re
from pathlib import Path

import pytest

import simulator
from tests.export.conftest import SCENARIO, SCHEDULE
from tests.support import bufsim, contents


def channels(project):
    return [int(number) for number in re.findall(r" (\d+)", project.setting("TSCH_CONF_DEFAULT_HOPPING_SEQUENCE"))]


def test_the_configuration_follows_the_scenario(project):
    output = project.export(faults__retries=3)
    assert "warning" not in output
    assert 'with "sink" as the coordinator' in output
    assert project.setting("TSCH_CONF_MAC_MAX_FRAME_RETRIES") == "3"
    assert project.setting("TSCH_SCHEDULE_CONF_MAX_LINKS") == "5"  # three cells, the shared one and a beacon's
    assert project.setting("TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL") == "0"


@pytest.mark.parametrize(
    ("capacity", "pool", "ring"),
    [
        ("1 packet", 2, 4),
        ("7 packets", 8, 8),
        ("8 packets", 9, 16),
        ("1550 B", 16, 16),
        ("127 packets", 128, 128),
        ("{default: 3 packets, r: 9 packets, sink: 1000 packets}", 10, 16),
    ],
)
def test_the_pool_holds_the_capacity_and_a_beacon_and_a_ring_one_less_than_its_size(project, capacity, pool, ring):
    project.export(buffer__capacity=capacity)
    assert project.setting("QUEUEBUF_CONF_NUM") == str(pool)
    assert project.setting("TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR") == str(ring)


def test_without_a_capacity_the_pool_is_the_guarantee_or_else_the_default(project):
    assert "bufsim size" in project.export(buffer="")
    assert project.setting("QUEUEBUF_CONF_NUM") == "8"
    output = project.export(buffer="", traffic__arrivals="periodic", traffic__size=300)
    assert "warning" not in output
    assert "guaranteed" in output
    assert project.setting("QUEUEBUF_CONF_NUM") == "5"  # "a" holds three packets of its own and one from "b"


def test_a_mote_with_many_next_hops_gets_a_queue_for_each(project):
    leaves = range(1, 21)
    traffic = [SCENARIO["traffic"][0] | {"from": 0, "to": "all"}]
    scenario = SCENARIO | {"topology": {"generator": {"kind": "star", "nodes": 21}}, "traffic": traffic}
    project.write(scenario, "slot,sender,receiver,destination\n" + "".join(f"{n},0,{n},{n}\n" for n in leaves))
    project.export(frame__slots=23)
    assert int(project.setting("NBR_TABLE_CONF_MAX_NEIGHBORS")) >= len(leaves) + 2


@pytest.mark.parametrize(
    ("slots", "offsets", "length"), [(7, 4, 4), (101, 16, 16), (100, 16, 13), (8, 4, 3), (7, 40, 16)]
)
def test_the_hopping_sequence_is_coprime_with_the_slotframe_where_it_can_be(project, slots, offsets, length):
    assert "warning" not in project.export(frame__slots=slots, frame__channels=offsets)
    assert len(channels(project)) == len(set(channels(project))) == length


def write_trace(numbers):
    header = {
        "channels": numbers,
        "node_count": 4,
        "start_date": "2020-01-01 00:00:00",
        "stop_date": "2020-01-01 01:00:00",
    }
    links = [pair for a, b in SCENARIO["topology"]["links"][:3] for pair in ((a, b), (b, a))]
    rows = [f"2020-01-01 00:00:00,{a},{b},,-60,0.9,100" for a, b in links]
    Path("site.k7").write_text(
        "\n".join([json.dumps(header), "datetime,src,dst,channel,mean_rssi,pdr,tx_count", *rows])
    )
    return SCENARIO | {"topology": {"file": "site.k7"}}


def test_a_measured_site_hops_over_the_channels_that_were_measured(project):
    project.write(write_trace([12, 18, 24]))
    project.export()
    assert channels(project) == [12, 18, 24]


def test_channels_that_no_radio_has_are_converted_warned_of_or_refused(project):
    project.write(write_trace([2405, 2440, 2480]))
    assert "warning" not in project.export()
    assert channels(project) == [11, 18, 26]
    project.write(write_trace([0, 1, 2]))
    assert "does not start on any but 11 to 26" in project.export()
    project.write(write_trace([868, 869, 870]))
    assert "no radio has a channel 868" in project.export(expect=2)


def write_cooja(kind, edges=""):
    motes = "".join(
        f'<mote><interface_config>Position<pos x="{n}" y="0"/></interface_config>'
        f"<interface_config>MspMoteID<id>{n}</id></interface_config></mote>"
        for n in (1, 2)
    )
    medium = f"<radiomedium>{'DirectedGraphMedium' if edges else 'UDGM'}{edges}</radiomedium>"
    Path("lab.csc").write_text(
        f"<simconf><simulation>{medium}<motetype>a.{kind}MoteType{motes}</motetype></simulation></simconf>"
    )
    return SCENARIO | {"topology": {"file": "lab.csc"}, "traffic": [SCENARIO["traffic"][0] | {"from": 2, "to": 1}]}


def test_motes_hop_over_the_channels_on_which_coojas_edges_exist(project):
    edges = "".join(
        f"<edge><source>{a}</source><dest><radio>{3 - a}</radio><channel>{channel}</channel></dest></edge>"
        for a in (1, 2)
        for channel in (12, 11)
    )
    project.write(write_cooja("Contiki", edges), "slot,sender,receiver\n1,2,1\n")
    assert "warning" not in project.export()
    assert channels(project) == [11, 12]


def test_emulated_motes_get_their_own_slot_and_a_warning_of_their_addresses(project, capsys):
    project.write(write_cooja("Z1"), "slot,sender,receiver\n1,2,1\n")
    assert "Z1 motes, whose addresses" in project.export()
    assert bufsim(capsys, "init", "lab.csc")[0] == 0
    frame = simulator.load_scenario("lab.yaml").spec.frame
    assert (frame.packet, float(frame.slot)) == (100, 0.015)


def test_the_keep_alive_period_sets_the_firmwares_and_delays_leaving(project):
    project.export()
    assert project.setting("TSCH_CONF_MAX_KEEPALIVE_TIMEOUT") == "(60000UL * CLOCK_SECOND / 1000)"
    project.export(frame__keep_alive="4 min")
    assert project.setting("TSCH_CONF_MAX_KEEPALIVE_TIMEOUT") == "(240000UL * CLOCK_SECOND / 1000)"
    assert int(re.search(r"\d+", project.setting("TSCH_CONF_DESYNC_THRESHOLD"))[0]) > 240


def test_an_orphans_battery_life_is_stated_for_the_scenarios_battery(project):
    """The radio draws 5.9 mA for 4 s in 124 s, and the mote 1 uA beside that. So 1,200 mAh last 261 days."""
    output = " ".join(project.export(power="{radio: cc2650, battery: 1200 mAh}").split())
    assert "a battery of 1200 mAh then lasts 261 days" in output
    assert "After the coordinator reboots, all should be back in about" in output
    assert "repair plans" not in output


def test_copies_of_a_packet_are_recognised_until_its_last_retry(project):
    project.export(frame__slots=797, traffic__every="100 s")
    assert project.setting("NETSTACK_CONF_MAC_SEQNO_MAX_AGE") == "(64UL * CLOCK_SECOND)"


def test_a_design_that_missed_its_target_says_so_when_exported(project, capsys):
    project.write(
        SCENARIO | {"topology": {"links": [["a", "b"], ["b", "sink"]], "delivery": "50%"}, "faults": {"retries": 1}}
    )
    assert bufsim(capsys, "design", "site.yaml", "--budget", 1e7, "--no-plots", "--out", "d")[0] == 0
    output = " ".join(bufsim(capsys, "export", "d/scenario.yaml")[1].split())
    assert re.search(r'ended as "impossible": it lost 3\d[.\d]*% where the target was 0.1%', output)


def test_what_the_test_cannot_reproduce_is_named(project):
    assert "in the test" not in project.export()
    assert "at least 53 B" in project.export(traffic__size=20)
    assert "become Poisson" in project.export(traffic__arrivals="saturated")


def test_offsets_that_meet_on_one_channel_are_refused(project):
    project.write(schedule=SCHEDULE.replace("sink,2", "sink,16"))
    assert "frame.channels: 16" in project.refusal(frame__channels=20)
    project.write(write_trace([15, 20]), SCHEDULE)
    assert "frame.channels: 2" in project.refusal()


@pytest.mark.parametrize(("interference", "remedy"), [("two_hop", "another slot"), ("node", "interference: two_hop")])
def test_cells_that_can_collide_are_refused(project, interference, remedy):
    project.write(schedule=SCHEDULE.replace("sink,2", "sink,0"))
    message = project.refusal(frame__interference=interference)
    assert '"a" cannot receive in slot 1 while its neighbour "r" sends' in message
    assert "cells.csv" in message
    assert remedy in message


def test_a_link_that_works_one_way_only_is_refused(project):
    Path("links.csv").write_text("source,target,delivery\nsink,r,1\nr,sink,1\nr,a,0\na,r,0.9\na,b,1\nb,a,1\n")
    assert '"a" sends to "r" but never hears it' in project.refusal(topology="{file: links.csv}")


def test_a_schedule_needs_a_slot_for_the_shared_cell(project):
    project.write(schedule=SCHEDULE.replace("4,r", "0,r"))
    assert "slot 0 is reserved" in project.refusal()
    message = project.refusal(frame__reserved="[]")
    assert "frame.reserved: [0]" in message
    assert "frame.reserved=[3]" in message
    project.export(frame__reserved="[3]")
    assert "shared_slots[] = { 3 }" in Path("out/bufsim-schedule.c").read_text()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"frame__packet": "", "buffer": ""}, "set frame.packet"),
        ({"frame__slot": "5 ms"}, "need 10 ms"),
        ({"frame__slot": "70 ms"}, "65.535 ms"),
        ({"frame__slots": 70_000}, "65,535 slots"),
        ({"frame__packet": "200 B", "traffic__size": 200}, "127 bytes"),
        ({"buffer__capacity": "128 packets"}, "127 packets"),
        ({"faults__retries": 255}, "254 retries"),
    ],
)
def test_what_a_mote_cannot_do_is_refused(project, settings, words):
    assert words in project.refusal(**settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"buffer__on_full": "hold"}, "no backpressure"),
        ({"buffer__counts": "relay"}, "buffer.counts: all"),
        ({"buffer__capacity": "127 packets"}, "of RAM, more than"),
        ({"frame__slots": 12}, "frame.slots: 13"),
        ({"frame__packet": "110 B", "traffic__size": 110}, "104 B"),
        ({"frame__slots": 1301, "traffic__every": "100 s"}, "drift"),
    ],
)
def test_where_motes_will_differ_from_the_simulation_there_is_a_warning(project, settings, words):
    assert words in project.export(**settings).partition("warning: ")[2]


def test_lost_acknowledgements_are_warned_of_only_where_they_matter_and_the_scenario_is_silent(project):
    """One cell carries 0.4 packets a frame: 0.67 tries at 60% delivery, but 1.08 at 60% each way."""
    poor = {"topology__overrides": "[{source: a, target: r, delivery: 60%}]", "traffic__every": "0.35 s"}
    assert "Simulated with lost acknowledgements" in project.export(**poor)
    assert "Simulated" not in project.export(**poor, faults__acks="lossy")
    assert "warning" not in project.export(topology__delivery="90%")


def test_parts_that_no_link_joins_each_get_a_coordinator(project):
    traffic = [SCENARIO["traffic"][0] | {"from": ["a", "c"], "to": ["b", "d"]}]
    scenario = SCENARIO | {"topology": {"links": [["a", "b"], ["c", "d"]]}, "traffic": traffic}
    project.write(scenario, "slot,sender,receiver,destination\n1,a,b,b\n1,c,d,d\n")
    assert "its own coordinator" in project.export()


@pytest.mark.parametrize(
    ("names", "ids"), [("0 7 3", "0,1 3,4 7,8"), ("5 1 2", "1,1 2,2 5,5"), ("z 07 7", "z,1 07,2 7,3")]
)
def test_default_ids_count_from_1_and_follow_numbered_nodes(project, names, ids):
    a, b, c = names.split()
    traffic = [SCENARIO["traffic"][0] | {"from": a, "to": c}]
    scenario = SCENARIO | {"topology": {"links": [[a, b], [b, c]]}, "traffic": traffic}
    project.write(scenario, f"slot,sender,receiver,destination\n1,{a},{b},{c}\n2,{b},{c},{c}\n")
    project.export()
    assert Path("out/addresses.csv").read_text().split() == ["node,cooja_id", *ids.split()]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("sink,0001 r,0002", "no header"),
        ("node,address sink,0001 r,0002 a,0003 B,0004", 'no address for "b"; add a row for each, or correct "B"'),
        ("node,address sink,0001 r,00:01", 'motes.csv:3: "00:01" is the address of "sink" too'),
        ("node,address sink,0001 sink,0002", "another address"),
        ("node,address sink,0001 r,0012.4b00.0616.0fcc", "one length"),
        ("node,address sink,1", '"cooja_id"'),
        ("node,address sink,1.24E+13", "no link-layer address"),
        ("node,address sink,00:12:4b:00:06:16", "8 or 2 bytes"),
        ("node,address sink,ffff", "reserved"),
        ("node,cooja_id sink,0", "from 1"),
    ],
)
def test_a_bad_address_table_is_refused(project, table, words):
    Path("motes.csv").write_text(table.replace(" ", "\n"))
    assert words in project.refusal("--addresses", "motes.csv")


def test_a_spreadsheets_address_table_gives_the_same_source(project):
    nodes = list(enumerate(["sink", "r", "a", "b"], 1))
    Path("plain.csv").write_text("node,address\n" + "".join(f"{node},00124b00061600a{n}\n" for n, node in nodes))
    rows = "".join(f"hall;00-12-4B-00-06-16-00-A{n};{node}\r\n" for n, node in [*nodes, (9, "spare")])
    Path("saved.csv").write_bytes(f"Room;EUI-64;Id\r\n{rows}".encode("utf-16"))
    project.export("--addresses", "plain.csv")
    plain = contents(Path("out"))
    assert 'left out "spare"' in project.export("--addresses", "saved.csv")
    assert contents(Path("out")) == plain


def test_nothing_of_the_users_is_replaced(project):
    project.export()
    Path("out/example/node.c").write_text("mine")
    project.export(buffer__capacity="9 packets")
    assert Path("out/example/node.c").read_text() == "mine"
    assert project.setting("QUEUEBUF_CONF_NUM") == "10"

    ids = Path("out/addresses.csv")
    ids.write_text(ids.read_text().replace("sink,1", "sink,77"))
    assert "--addresses" in project.export(expect=2)
    project.export("--addresses", ids)
    assert "sink,77" in ids.read_text()
    assert "COOJA_MOTE(77)" in Path("out/bufsim-schedule.c").read_text()

    Path("out/bufsim-conf.h").write_text("mine")
    before = contents(Path("out"))
    assert "edited" in project.export("--addresses", ids, expect=2)
    assert contents(Path("out")) == before


def test_the_schedule_defaults_to_the_scenarios_own(project, capsys):
    status, _, errors = bufsim(capsys, "export", "site.yaml")
    assert status == 2
    assert "--schedule" in errors
    assert bufsim(capsys, "export", "site.yaml", "--set", "frame.schedule=cells.csv")[0] == 0
    assert Path("results/site-contiki-ng/bufsim-schedule.c").exists()
