"""What producers mean by their files, and what must be said where bufsim guesses or passes something over."""

import gzip
import json
import math
import struct

import dpkt
import numpy as np
import pytest

import simulator
from simulator import InputError, limits, read_topology
from simulator.readers.schedule import read_schedule
from simulator.readers.topology import census
from simulator.readers.traces.packets import read_trace

FRAME = {"slots": 11, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]}


@pytest.fixture
def file(tmp_path):
    def write(content, name="input.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def deliveries(path):
    return {"".join(sorted((a, b))): link.get("delivery") for a, b, link in read_topology(path).graph.edges(data=True)}


def motes(topology, source="c", to="g", **more):
    traffic = [{"from": source, "to": to, "every": "1 s", "arrivals": "periodic"}]
    return {"topology": topology, "routing": "etx2", "frame": FRAME, "traffic": traffic, "policies": ["even"]} | more


@pytest.mark.parametrize(
    "text",
    [
        "from,to,sent,received\na,b,200,150\nb,c,50,0\n",
        "src;dst;TX;RX\na;b;200;150\nb;c;0;0\n",
        "tx,rx,tx_count,lost\na,b,200,50\nb,c,50,50\n",
        "graph { a -- b [num_tx=200, acked=150]; b -- c [sent=9, lost=9] }",
    ],
)
def test_counts_of_packets_give_the_delivery(file, text):
    assert deliveries(file(text)) == {"ab": 0.75, "bc": 0}


@pytest.mark.parametrize(
    "text",
    [
        "from,to,rssi\nc,g,-91\n",
        "c g -91\nd g -60\nc d -70\n",
        "graph { c -- g [lqi=12] }",
        "graph { " + "".join(f"n{n} -- g; " for n in range(200)) + "c -- g [lqi=12] }",
        "from,to,rssi\n" + "".join(f"n{n},g,\n" for n in range(600)) + "c,g,-91\n",
    ],
    ids=["column", "no header", "attribute", "attribute of the last link", "cell of the last row"],
)
def test_ignored_numbers_are_warned_of_where_every_link_is_taken_as_perfect(file, text):
    topology = {"file": str(file(text))}
    assert "Every link is taken as perfect" in simulator.size_buffers(motes(topology), "1%").warnings[0]
    assert simulator.run(motes(topology | {"delivery": "100%"})).warnings == []


@pytest.mark.parametrize(
    ("rows", "acks", "named"), [("g,c,0.9", "perfect", "c g"), ("c,g,0.9", "lossy", "g c"), ("c,g,", "perfect", "c g")]
)
def test_a_route_over_a_direction_that_nobody_measured_is_named(file, rows, acks, named):
    topology = {"file": str(file(f"src,dst,pdr\ng,a,0.9\na,g,0.8\n{rows}\n"))}
    scenario, words = motes(topology, faults={"acks": acks}), 'rest on "{}" to "{}"'.format(*named.split())
    assert words in " ".join(simulator.run(scenario).warnings)
    assert words in " ".join(simulator.design(scenario, "5%", capacity="7 packets", budget=1e6).warnings)
    assert "rest on" not in " ".join(simulator.run(motes(topology, source="a")).warnings)


def test_a_listed_destination_that_gets_nothing_is_noted():
    notes = simulator.run(motes({"links": [["c", "x"], ["x", "y"]]}, to=["x", "y"])).notes
    assert any('"y" would get nothing' in note for note in notes)


def test_a_schedules_other_columns_are_read_refused_or_noted(file):
    assert [row.channel for row in read_schedule(file("slot,ch_offset,tx,rx\n1,3,c,g\n"), 100)] == [3]
    with pytest.raises(InputError, match=r'txt:3: "SF handle" is both "0" and "1"'):
        read_schedule(file("SF handle,slot,tx,rx\n0,1,c,g\n1,2,c,g\n"), 100)
    assert len(read_schedule(file("slot,tx,rx,length (m),frames_sent,period\n1,c,g,5,7,1\n2,c,g,6,8,2\n"), 100)) == 2
    frame = FRAME | {"schedule": str(file("slot,lane,tx,rx\n1,3,c,g\n", "cells.csv"))}
    assert 'cells.csv: columns ignored: "lane"' in simulator.run(motes({"links": [["c", "g"]]}, frame=frame)).notes


def pcap(link_type, frames):
    records = (struct.pack("<IIII", n, 0, len(frame), len(frame)) + frame for n, frame in enumerate(frames))
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type) + b"".join(records)


def pcapng(link_type, frames):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    packets = (block(6, struct.pack("<5I", 0, 0, n * 10**6, len(f), len(f)) + f) for n, f in enumerate(frames))
    start = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)) + block(
        1, struct.pack("<HHI", link_type, 0, 0)
    )
    return start + b"".join(packets)


@pytest.mark.parametrize("container", [pcap, pcapng])
@pytest.mark.parametrize(("link_type", "header"), [(195, b""), (215, bytes(6)), (283, b"\0\0\x0c\0" + bytes(8))])
def test_a_sniffers_header_acknowledgements_beacons_and_retries_are_no_traffic(file, container, link_type, header):
    data, ack, beacon = [b"\x61\x88" + bytes([n]) + bytes(37) for n in (1, 2)], b"\x02\0\1\0\0", b"\x40\xeb" + bytes(30)
    frames = [data[0], ack, beacon, data[1], data[1], ack]
    assert [packet[:2] for packet in read_trace(file(container(link_type, [header + f for f in frames])))] == [
        (0, 40),
        (3, 40),
    ]
    assert len(list(read_trace(file(container(1, frames))))) == 6


@pytest.mark.parametrize("zep", [b"EX\1" + bytes(13), b"EX\2\1" + bytes(28)])
def test_frames_that_a_sniffer_sends_over_udp_count_without_their_wrapping(file, zep):
    def wrapped(payload, port=17754):
        return bytes(dpkt.ethernet.Ethernet(data=dpkt.ip.IP(p=17, data=dpkt.udp.UDP(dport=port, data=payload))))

    data = zep + b"\x61\x88\1" + bytes(37)
    frames = [wrapped(data), wrapped(zep + b"\2\0\1\0\0"), wrapped(b"EX\2\2" + bytes(4)), wrapped(data, 53)]
    assert [packet[:2] for packet in read_trace(file(pcap(1, frames)))] == [(0, 40), (3, 42 + len(data))]


@pytest.mark.parametrize(
    "rows",
    [
        "time,size\n1600000000250,9\n1600000002750,9",
        "time,size\n1600000000250000,9\n1600000002750000,9",
        "time,size\n1600000000.25,9\n1600000002.75,9",
        "time (days),size\n45000.5,9\n45000.50002893519,9",
        "time,size\n59:58.500,9\n1:00:01.000,9",
        'No.,Time,Length,Info\n1,0,9,Data\n2,1,5,Ack\n3,2,30,"Enhanced Beacon, Src: 1"\n4,2.5,9,Data',
    ],
)
def test_clocks_in_other_units_give_the_same_times(file, rows):
    assert [packet.time_s for packet in read_trace(file(rows))] == pytest.approx([0, 2.5], abs=1e-5)


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (lambda path: list(read_trace(path)), "time,size\n45000.5,9\n45000.6,9\n", r"time \(days\)"),
        (read_topology, "from,to,ETX\na,b,128\nb,c,301\n", "128 in Contiki-NG"),
        (read_topology, "graph { a -- b [etx=256] }", "divisor"),
        (read_topology, "from,to,sent,received\na,b,5,6\n", "6 of 5 packets"),
        (read_topology, ",hub,shed,mast\nhub,,1,0\nshde,1,,1\nmast,0,1,\n", 'txt:3: the row "shde".*"shed"'),
    ],
)
def test_the_true_cause_is_named(file, read, text, words):
    with pytest.raises(InputError, match=words):
        read(file(text))


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("graph { subgraph x { a } subgraph x { b } c -- subgraph x { } }", {"ac": None, "bc": None}),
        ("graph { subgraph x { edge [pdr=0.5] } a -- b subgraph x { b -- c } }", {"ab": None, "bc": 0.5}),
        ("graph { a -- b [key=k, pdr=0.7]; b -- a [key=k, pdr=0.3] }", {"ab": 0.3}),
        ('graph { charset="ISO-8859-1" "àéîõ" -- b }'.encode("latin-1"), {"bàéîõ": None}),
        ("# sent as text/csv; charset=koi8-r\nfrom,to\né,b\n".encode("cp1252"), {"bé": None}),
        ("mote,neighbour,etx\na,b,2\nb,c,128\n", {"ab": 0.5, "bc": 1 / 128}),
        ("Node;Parent\na;\nb;a\nc;a\n", {"ab": None, "ac": None}),
        ("*Vector v\n*Vertices 2\n0.1\n0.2\n*Network\n*Vertices 2\n1 a\n2 b\n*Edges\n2 1\n", {"ab": None}),
        ("*Vertices 4 2\n1 a\n2 b\n3 c\n4 d\n*Matrix\n1 0\n1 1\n", {"ac": None, "bc": None, "bd": None}),
    ],
)
def test_files_are_read_as_their_producers_mean_them(file, text, links):
    assert deliveries(file(text)) == links


def test_a_share_after_an_inline_links_ends_is_its_delivery():
    (link,) = simulator.load_scenario(motes({"links": [["c", "g", "60%"]]})).spec.topology.links
    assert (link.rate, float(link.delivery)) == (None, 0.6)


def cooja(medium, *places):
    mote = '<mote><interface_config>Position<pos x="{1}" y="0"/></interface_config><interface_config>MoteID<id>{0}</id></interface_config></mote>'  # noqa: E501
    motes = "".join(mote.format(*each) for each in enumerate(places, 1))
    return (
        f"<simconf><simulation><radiomedium>{medium}</radiomedium><motetype>{motes}</motetype></simulation></simconf>"
    )


def test_coojas_media_link_and_interfere_as_in_cooja(file):
    disk = "UDGM<transmitting_range>30</transmitting_range><interference_range>{}</interference_range>"
    assert list(deliveries(file(cooja(disk.format(30), 0, 30, 59)))) == ["23"]
    wider = read_topology(file(cooja(disk.format(60), 0, 30, 60, 75)))
    assert (len(wider.graph.edges), wider.interfering) == (3, [("2", "4")])
    dead = "DirectedGraphMedium<edge><source>1</source><dest><radio>2</radio><ratio>0</ratio></dest></edge>"
    assert read_topology(file(cooja(dead, 0, 1))).interfering == [("1", "2")]
    signal = -100 - 30 * math.log10(12 / 20) + np.random.default_rng(0).normal(0, 3, 10**5)
    expected = (1 / (1 + np.exp(-92 - signal))).mean()
    assert deliveries(file(cooja("LogisticLoss", 0, 12, 32))) == pytest.approx({"12": expected}, abs=0.005)


@pytest.mark.parametrize(
    ("start", "part", "end"),
    [
        ("*Vertices 2\n*Arcslist\n", "1 2 1 1\n", ""),
        ("graph {", "a -- b;", "}"),
        ("<gexf><graph>", "<b/>", "</graph></gexf>"),
        ("<graphml><graph>", '<edge source="a" target="b"/>', "</graph></graphml>"),
        ("graph [ ", "edge [ source 1 target 2 ] ", "]"),
        ("graph [ ", "x [ ] ", "]"),
        ('{"nodes": [], "x": [', "[],", "[]]}"),
    ],
)
def test_limits_count_what_is_read(file, monkeypatch, start, part, end):
    for name in ("MAX_REPEATS", "MAX_VALUES", "MAX_NODES"):
        monkeypatch.setattr(census, name, 100)
    with pytest.raises(InputError, match="over the limit"):
        read_topology(file(start + part * 200 + end))


def test_a_trace_of_endless_empty_lines_is_refused(file):
    header = json.dumps({"channels": [11]}) + "\ndatetime,src,dst,channel,pdr\n"
    with pytest.raises(InputError, match="lines are over the limit"):
        read_topology(file(gzip.compress(header.encode() + b"\n" * (limits.MAX_MEASUREMENTS + 1), 1)))
    with pytest.raises(InputError, match="are empty"):
        list(read_trace(file("time,size\n0,9\n" + "\n" * 2 * limits.MAX_REPEATS)))
