"""A column that could change the answer stops the reading, until the key ``columns`` says what it is."""

import json
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulator
from simulator import InputError, read_topology
from simulator.frames.links import directed_delivery
from simulator.readers.schedule import read_schedule
from simulator.readers.topology.demands import read_demands
from simulator.readers.traces.packets import read_trace
from simulator.readers.traces.sizes import read_size_cdf
from tests.support import bufsim

MOTES = {
    "topology": {"links": [["hub", "pump"], ["pump", "well"]]},
    "frame": {"slots": 13, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]},
    "traffic": [{"from": "well", "to": "hub", "every": "2 s", "arrivals": "periodic"}],
    "policies": ["identity"],
    "run": {"frames": 60},
}
# No reader knows a word that starts so, whatever letters follow.
strange_words = st.text("bcdfg", min_size=2, max_size=6).map("zq{}".format)


def asked(read, *arguments, **options):
    """The headers that the question marks."""
    with pytest.raises(InputError, match="will not guess") as caught:
        read(*arguments, **options)
    return [line.split('"')[1] for line in str(caught.value).splitlines() if line.startswith("  ? ")]


def both_ways(path, **columns):
    graph = read_topology(path, columns=columns).graph
    return directed_delivery(graph, "a", "b"), directed_delivery(graph, "b", "a")


def scenario_file(folder, **keys):
    path = folder / "site.yaml"
    path.write_text(json.dumps(MOTES | keys))
    return path


@settings(max_examples=10, derandomize=True)
@given(strange_words)
@pytest.mark.parametrize(
    "text",
    [
        "from,to,{},pdr\na,b,868,0.9\na,b,2400,0.3",
        "from;to;pdr;{}\na;b;0,9;wet\nb;c;1;wet\na;b;0,3;dry",
        "from,to,{},rate\na,b,May,2 Mbit/s\na,b,June,2 Mbit/s",
        "from,to,{},rate\na,b,2024-05-01,2 Mbit/s\na,b,2024-06-01,2 Mbit/s",
        "time,from,to,{},pdr\n1,a,b,0,0.9\n1,a,b,-12,0.3",
        "time,from,to,{},pdr\n1,a,b,0,0.9\n2,a,b,-12,0.3\n3,b,a,0,0.8\n4,b,a,-12,0.4",
        "from,to,pdr,{}\na,b,0.9,0.2",
        "from,to,etx,{} (%)\na,b,1.25,35",
        "from,to,etx,etx_{}\na,b,1.25,4",
        "from,to,pdr (%),{} pdr\na,b,90,20",
        "from,to,rate (kbit/s),{}_rate (kbit/s)\na,b,250,50",
    ],
)
def test_a_column_that_tells_rows_apart_or_competes_is_asked_about_whatever_its_header(save, text, word):
    path = save(text.format(word))
    (title,) = asked(read_topology, path)
    assert word in title
    assert read_topology(path, columns={title: "ignore"}).graph.has_edge("a", "b")


def test_a_difference_far_down_the_table_is_asked_about(save):
    rows = "".join(f"n{number},hub,low,0.9\n" for number in range(700))
    with pytest.raises(InputError, match='"gain" is "low" on line 652 and "high" on line 702'):
        read_topology(save(f"from,to,gain,pdr\n{rows}n650,hub,high,0.4\n"))


@pytest.mark.parametrize(
    "text",
    [
        "from,to,pdr,site,owner\na,b,0.5,north,Ann\nb,c,0.9,south,Bob",
        ",from,to,pdr\n0,a,b,0.25\n1,a,b,0.75\n2,b,c,1",
        "from,to,pdr,mean RSSI,comment\na,b,0.25,-91,rain\na,b,0.75,-80,",
        "measured on,from,to,pdr\n13.05.2024 10:00,a,b,0.25\n14.05.2024 10:00,a,b,0.75",
        "time,from,to,pdr,corr\n1,a,b,0.25,104\n2,a,b,0.75,99\n1,b,c,1,107\n2,b,c,1,104",
        "from,to,pdr,antenna\na,b,0.5,whip\na,b,0.5,patch",
        "from,to,pdr,per,etx\na,b,0.5,0.5,2\nb,c,0.8,0.2,1.25",
        "from,to,sent,received,quote\na,b,10,5,0.5\nb,c,3,1,0.33",
        "from,to,pdr,delay (s),up\na,b,0.5,0.02,1\nb,c,1,0.01,1",
        "src,src_id,dst,dst_id,pdr\na,1,b,2,0.5\nb,2,c,3,1",
        "sender,receiver,tries,measured_success_ratio,delivery_ratio,delivery_back_ratio\na,b,800,0.25,0.5,0.5",
        "sender,receiver,cells,load_packets,delivery_ratio,utilisation_ratio\na,b,1,0.2,0.5,0.4",
        "link_id,from,to,km,pdr,pdr_samples\nL7,a,b,0.3,0.25,90\nL3,a,b,0.3,0.75,90\nL9,b,c,0.8,1,70",
        "from,to,sent,received,sent_bytes\na,b,10,5,800",
        "from,to,pdr,,\na,b,0.5,,\n,,,,\n",
    ],
)
def test_a_column_that_cannot_change_the_links_raises_no_question(save, text):
    assert both_ways(save(text)) == (0.5, 0.5)


@pytest.mark.parametrize(
    ("text", "columns", "deliveries"),
    [
        ("from,to,pdr,retour\na,b,0.9,0.2", {"retour": "delivery_back"}, (0.9, 0.2)),
        ("from,to,pdr,retour\na,b,0.9,0.2", {"RETOUR": "delivery", "pdr": "ignore"}, (0.2, 0.2)),
        ("Von;Nach;Güte\na;b;90\nb;a;20", {"Von": "source", "Nach": "target", "Güte": "delivery (%)"}, (0.9, 0.2)),
        ("from,to,pdr\na,b,0.9\nb,a,0.2", {"from": "target", "to": "source"}, (0.2, 0.9)),
        ("from,to,out,gone\na,b,10,1\nb,a,5,4", {"out": "sent", "gone": "lost"}, (0.9, 0.2)),
        ("from,to,pdr,fer\na,b,1,0.5", {"fer": "loss"}, (0.5, 0.5)),
        ("from,to,tries\na,b,4", {"tries": "etx"}, (0.25, 0.25)),
        ("from,to,,pdr\na,b,0.2,0.9", {"column 3": "delivery_back"}, (0.9, 0.2)),
    ],
)
def test_a_stated_role_wins_over_the_header(save, text, columns, deliveries):
    assert both_ways(save(text), **columns) == pytest.approx(deliveries)


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        ("here,there,tx,rx\n1,2,80,60\n2,1,70,65", ["here", "there", "tx", "rx"]),
        ("node,neighbour,tx,rx\na,b,80,60", ["rx"]),
        ("from,to,sent,attempts,acked\na,b,50,80,50", ["attempts"]),
        ("src,dst,next_hop\na,d,b\nb,d,c\nc,d,d", ["next_hop"]),
        ("from,to,pdr,prr\na,b,0.9,0.6", ["prr"]),
    ],
)
def test_known_headers_that_compete_for_one_role_are_asked_about(save, text, titles):
    assert asked(read_topology, save(text)) == titles


@pytest.mark.parametrize("columns", ["Quote\nwell,hub,0.4", "sent,heard\nwell,hub,10,4"])
def test_links_do_not_count_as_perfect_beside_a_column_that_could_be_their_delivery(save, columns):
    topology = {"file": str(save(f"from,to,{columns}"))}
    assert asked(simulator.run, MOTES | {"topology": topology})
    for answered in ({"delivery": "100%"}, {"ignore": "delivery"}):
        assert simulator.run(MOTES | {"topology": topology | answered}).summary["loss_ratio"][0] == 0


@settings(max_examples=10, derandomize=True)
@given(strange_words)
@pytest.mark.parametrize(
    "rows",
    [
        "17,1,well,pump\n101,2,pump,hub",
        "0,1,well,pump\n0,2,pump,hub\n3,5,hub,pump",
        "data,1,well,pump\ndata,2,pump,hub\nbeacon,5,well,pump",
        "send,1,well,pump\nlisten,1,pump,well",
    ],
)
def test_a_schedules_column_that_could_tell_slotframes_apart_is_asked_about(save, rows, word):
    path = save(f"{word},slot,sender,receiver\n{rows}")
    assert asked(read_schedule, path, 100) == [word]
    assert len(read_schedule(path, 100, columns={word: "ignore"})) == len(rows.splitlines())
    with pytest.raises(InputError, match="a schedule has one slotframe"):
        read_schedule(path, 100, columns={word: "slotframe"})


@pytest.mark.parametrize(
    "text",
    [
        "slot,sender,receiver,zone\n1,well,pump,7\n2,pump,hub,7",
        "Nr,slot,sender,receiver\n41,1,well,pump\n42,2,pump,hub",
        "slot,sender,receiver,why,hop\n1,well,pump,first,1\n2,pump,hub,then,1",
        "timeslot,source,destination\n1,well,pump\n2,pump,hub",
        "slot,src,dst,tx,rx\n1,well,hub,well,pump\n2,well,hub,pump,hub",
        "| slot | src | dst |\n|:--|---:|:-:|\n| 1 | well | pump |\n| 2 | pump | hub |",
        "+------+\n| slot | src | dst |\n+------+\n| 1 | well | pump |\n| 2 | pump | hub |\n+------+",
    ],
)
def test_a_schedule_with_harmless_columns_or_other_words_for_its_ends_is_read(save, text):
    cells = [(row.slot, *row.transfer[:2]) for row in read_schedule(save(text), 100)]
    assert cells == [(1, "well", "pump"), (2, "pump", "hub")]


def test_the_tables_that_a_run_writes_read_as_links_and_demands_without_a_question(tmp_path):
    simulator.run(MOTES | {"traffic": {"from": "all", "to": "hub", "every": "1 s"}}).save(tmp_path, plots=None)
    assert read_topology(tmp_path / "schedule-identity.csv").graph.number_of_edges() == 2
    assert [demand.rate_bps for demand in read_demands(tmp_path / "flows.csv")[0]] == [800, 800]


def test_a_schedules_columns_that_compete_are_asked_about(save):
    assert asked(read_schedule, save("slot,src,dst,via\n1,a,c,b\n2,b,c,c"), 100) == ["via"]
    (first, _) = read_schedule(save("slot,src,dst,via\n1,a,c,b\n2,b,c,c"), 100, columns={"via": "receiver"})
    assert first.transfer[:3] == ("a", "b", "c")
    path = save("slot,tx,rx,channel,channel offset\n1,a,b,25,2")
    assert asked(read_schedule, path, 100) == ["channel offset"]
    assert read_schedule(path, 100, columns={"channel_offset": "channel"})[0].channel == 2


def test_demands_of_one_pair_are_not_added_up_over_an_unknown_column(save):
    path = save("hour,from,to,demand\n8,a,b,3\n20,a,b,5")
    assert asked(read_demands, path) == ["hour"]
    assert [demand.value for demand in read_demands(path, {"hour": "ignore"})[0]] == [8]
    assert asked(read_demands, save("from,to,demand,in\na,b,3,kbit/s\nb,c,5,Mbit/s")) == ["in"]


def test_rows_of_a_k7_trace_do_not_overwrite_each_other_over_an_unknown_column(save):
    rows = "".join(f"2024-01-01 00:00:00,1,2,11,{pdr},{power}\n" for pdr, power in ((0.3, -10), (0.9, 5)))
    assert asked(read_topology, save(f'{{"channels": [11]}}\ndatetime,src,dst,channel,pdr,dbm\n{rows}')) == ["dbm"]


def test_sizes_that_compete_are_asked_about_and_can_be_stated(save):
    path = save("time,bytes,length\n0,40,64\n1,50,74")
    assert asked(lambda: list(read_trace(path))) == ["length"]
    assert [packet.size_bytes for packet in read_trace(path, columns={"length": "size"})] == [64, 74]
    cdf = read_size_cdf(save("Anteil,Umfang\n0.5,1\n1,2"), columns={"Anteil": "cdf", "Umfang": "size (kB)"})
    assert cdf.sizes_bytes == (1000, 2000)


def test_the_key_reaches_every_table_of_a_scenario_and_is_saved_with_it(tmp_path):
    files = {
        "links.csv": "p,q\nwell,pump\npump,hub",
        "cells.csv": "when,p,q\n1,well,pump\n2,pump,hub",
        "trace.csv": "when,much\n0,70\n1,30",
        "matrix.csv": "p,q,much\nwell,hub,10 bit/s",
        "cdf.csv": "part,much\n1,20",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    columns = {
        "topology": {"p": "source", "q": "target"},
        "schedule": {"when": "slot", "p": "sender", "q": "receiver"},
        "trace": {"when": "time", "much": "size"},
        "matrix": {"p": "source", "q": "destination", "much": "demand"},
        "cdf": {"part": "cdf", "much": "size"},
    }
    traffic = [
        {"trace": "trace.csv", "from": "pump", "to": "hub"},
        {"matrix": "matrix.csv", "size": {"cdf": "cdf.csv"}},
    ]
    frame = MOTES["frame"] | {"schedule": "cells.csv"}
    path = scenario_file(tmp_path, topology={"file": "links.csv"}, frame=frame, traffic=traffic, columns=columns)
    result = simulator.run(path)
    assert result.flows[["source", "rate_bps"]].to_numpy().tolist() == [["pump", 800], ["well", 10]]
    assert result.flows["delivered_bytes"][0] == 100
    assert result.scenario["columns"] == columns
    assert "columns" not in simulator.load_scenario(MOTES).resolved()


def test_the_flag_that_the_question_offers_answers_it_in_every_command(tmp_path, capsys):
    links = tmp_path / "links.csv"
    links.write_text("from,to,pdr,way back (%)\nwell,hub,0.9,60")
    status, _, error = bufsim(capsys, "inspect", links)
    (offer,) = (line for line in error.splitlines() if line.startswith("  --set"))
    flags = shlex.split(offer.replace("ROLE", "delivery_back"))
    assert status == 2
    assert "well - hub (60%)" in bufsim(capsys, "inspect", links, *flags)[1]
    site = scenario_file(tmp_path, topology={"file": "links.csv"})
    assert bufsim(capsys, "run", site, "--no-plots", "--out", tmp_path / "run", *flags)[0] == 0
    assert bufsim(capsys, "init", links, "--out", tmp_path / "new.yaml", *flags)[0] == 0
    assert simulator.load_scenario(tmp_path / "new.yaml").spec.columns.topology == {"way_back": "delivery_back"}
    assert "only the roles of columns" in bufsim(capsys, "inspect", links, "--set", "seed=1")[2]


def test_addresses_are_not_passed_over_for_the_ids_of_cooja(tmp_path, capsys):
    rows = (f"{node},{n},02:00:00:00:00:00:0a:0{n}" for n, node in enumerate(("hub", "pump", "well"), 1))
    (tmp_path / "motes.csv").write_text("\n".join(["node,id,serial", *rows]))
    (tmp_path / "cells.csv").write_text("slot,sender,receiver\n1,well,pump\n2,pump,hub")
    site = scenario_file(tmp_path, faults={"acks": "lossy"})
    export = ("export", site, "--schedule", tmp_path / "cells.csv", "--addresses", tmp_path / "motes.csv")
    assert '? "serial"' in bufsim(capsys, *export, "--out", tmp_path / "a")[2]
    assert bufsim(capsys, *export, "--out", tmp_path / "b", "--set", "columns.addresses.serial=address")[0] == 0
    assert "0x0a, 0x03" in (tmp_path / "b" / "bufsim-schedule.c").read_text()


def test_a_wrong_role_is_refused_and_a_header_that_is_not_there_is_noted(save):
    with pytest.raises(InputError, match=r'columns.topology: "q": "delivry" is not a role.*did you mean "delivery"'):
        simulator.load_scenario(MOTES | {"columns": {"topology": {"q": "delivry"}}})
    notes = read_topology(save("from,to\na,b"), columns={"band": "ignore"}).notes
    assert 'columns.topology names headers that the table lacks: "band"' in notes
