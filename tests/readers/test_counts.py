"""Counts of packets, channels and parents in tables of links, and retries in captures."""

import json
import random
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulator
from simulator import InputError, read_topology
from simulator.frames.links import directed_delivery
from simulator.network.build import build_network
from simulator.readers.traces.packets import read_trace
from tests.readers.samples import written
from tests.readers.test_conventions import pcap


def both_ways(graph):
    return directed_delivery(graph, "a", "b"), directed_delivery(graph, "b", "a")


counts = st.lists(st.integers(0, 500).flatmap(lambda sent: st.tuples(st.just(sent), st.integers(0, sent))), min_size=1)
FORMS = {
    "received": lambda rows: written([("from", "to", "sent", "received"), *(("a", "b", *row) for row in rows)]),
    "lost": lambda rows: written([("t", "from", "to", "tx", "lost"), *((0, "a", "b", n, n - k) for n, k in rows)]),
    "ratio": lambda rows: written([("from", "to", "tx_count", "pdr"), *(("a", "b", n, k / (n or 1)) for n, k in rows)]),
    "graph": lambda rows: "digraph {" + "".join(f"a -> b [sent={n}, acked={k}];" for n, k in rows) + "}",
}


@settings(max_examples=25, derandomize=True)
@given(counts)
@pytest.mark.parametrize("form", FORMS)
def test_the_rows_of_a_link_give_all_that_arrived_over_all_that_was_sent(save, form, rows):
    sent, arrived = map(sum, zip(*rows, strict=True))
    link = read_topology(save(FORMS[form](rows))).graph.edges["a", "b"]
    assert link["delivery"] == pytest.approx(arrived / (sent or 1))


@pytest.mark.parametrize("header", ["from,to,sent,received", "from,to,other,pdr"])
def test_a_long_survey_of_few_links_is_read_exactly_in_little_memory(save, header):
    rng = random.Random(0)
    rows = [(*rng.choice(["ab", "ba"]), sent := rng.randrange(9), rng.randint(0, sent)) for _ in range(20_000)]
    is_counted = "sent" in header
    if not is_counted:
        rows = [(a, b, 1, arrived / 8) for a, b, _, arrived in rows]
    path = save(written([header.split(","), *rows]))
    tracemalloc.start()
    try:
        graph = read_topology(path).graph
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    expected = [
        sum(row[3] for row in rows if row[0] == end) / sum(row[2] for row in rows if row[0] == end) for end in "ab"
    ]
    assert both_ways(graph) == pytest.approx(expected)
    assert peak_bytes < 2_000_000  # the text and the reader's buffers; an entry for each row would take 3 MB more


def test_a_direction_in_which_nothing_was_sent_is_not_dead(save):
    topology = read_topology(save("from,to,sent,acked\na,b,40,30\nb,a,0,0\nb,c,9,9\nc,b,9,8"))
    assert both_ways(topology.graph) == (0.75, 0.75)
    assert topology.assumed == {("b", "a")}


@pytest.mark.parametrize(
    "text",
    [
        "mote,nbr,rx,tx,acks\na,b,7,4000,3000\nb,a,2990,8,4",
        "node,parent,tx,rx,acked\na,b,4000,7,3000\nb,a,8,2990,4",
        "from;to;sent;received\na;b;4.000;3.000\nb;a;1.000;500",
        'from,to,sent,received\na,b,"4,000","3,000"\nb,a,"1,000",500',
        "from\tto\tsent\treceived\na\tb\t4 000\t3 000\nb\ta\t8.0\t4.0",
        "from,to,sent,received,acked\na,b,4000,3000,1500\nb,a,8,4,3",
    ],
)
def test_the_counters_of_a_direction_are_told_from_its_ends_and_from_those_of_the_other(save, text):
    graph = read_topology(save(text)).graph
    assert (set(graph), both_ways(graph)) == ({"a", "b"}, (0.75, 0.5))


@pytest.mark.parametrize("nobody", ["-1", "-1.0", "65535", "0xFFFF", "ff:ff", "00:00:00:00:00:00:00:00", "::", "None"])
@pytest.mark.parametrize("header", ["node,parent", "child,parent", "mote,next hop"])
def test_a_placeholder_for_the_parent_of_a_root_is_no_node(save, header, nobody):
    graph = read_topology(save(f"{header}\n7,{nobody}\n8,7\n3,{nobody}\n4,3")).graph
    assert (list(graph), list(graph.edges)) == (["7", "8", "3", "4"], [("7", "8"), ("3", "4")])


def test_a_parent_that_looks_like_a_placeholder_is_a_node_if_it_has_a_row(save):
    assert read_topology(save("node,parent\n-1,\n2,-1")).graph.has_edge("2", "-1")
    assert read_topology(save("child,parent\nNA,EU\nSA,NA")).graph.has_edge("SA", "NA")


SURVEY = "from,to,channel,pdr\na,b,15,1\na,b,20,0.5\na,b,25,0.3\nb,a,15,0.8\nb,a,20,0.6\nb,a,25,0.1"


def surveyed(path, **frame):
    return simulator.load_scenario(
        {
            "topology": {"file": str(path)},
            "frame": {"slots": 31, "slot": "10 ms", "packet": "100 B"} | frame,
            "traffic": [{"from": "a", "to": "b", "every": "5 s"}],
        }
    )


@pytest.mark.parametrize(("hopping", "deliveries"), [(None, (0.6, 0.5)), ([25], (0.3, 0.1)), ([15, 20], (0.75, 0.7))])
def test_a_survey_of_channels_gives_the_mean_over_those_in_use(save, hopping, deliveries):
    assert both_ways(build_network(surveyed(save(SURVEY), hopping=hopping)).frame.graph) == pytest.approx(deliveries)


def test_a_channel_that_was_not_surveyed_is_refused_and_a_shared_factor_is_warned_of(save):
    with pytest.raises(InputError, match="has no channel 26; choose among 15, 20, 25"):
        build_network(surveyed(save(SURVEY), hopping=[15, 26]))
    (warning, *_) = build_network(surveyed(save(SURVEY), hopping=[15, 25], slots=30)).warnings
    assert "keeps to channel 25 delivers" in warning


def test_a_mesh_map_with_scaled_costs_is_refused(save):
    links = [{"source": "a", "target": "b", "cost": 256}, {"source": "b", "target": "c", "cost": 410.0}]
    graph = {"type": "NetworkGraph", "metric": "ETX", "nodes": [], "links": links}
    with pytest.raises(InputError, match="divisor"):
        read_topology(save(json.dumps(graph)))
    assert len(read_topology(save(json.dumps(graph)), ignore=["delivery"]).graph) == 3


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"topology": {"nodes": [], "edges": []}}, 'wrapped in "topology".*top level$'),
        ({"plant": {"bridges": [], "links": []}}, 'wrapped in "plant".*one list called "nodes"'),
        ({"topology": [{"lastHopIP": "10.0.0.1"}]}, "jsoninfo"),
        ({"topology": "ring", "routes": [[1, 2]]}, 'no list of "nodes"'),
    ],
)
def test_json_is_named_as_another_format_only_if_it_has_that_shape(save, data, cause):
    with pytest.raises(InputError, match=cause):
        read_topology(save(json.dumps(data)))


def mote_frame(sender, number, fill=0):
    return struct.pack("<HBHHH", 0x8861, number, 0xABCD, 1, sender) + bytes([fill] * 20)


def test_a_retry_counts_once_whatever_comes_between(save):
    ack = b"\x02\0\x05"
    encrypted_anew = mote_frame(2, 5, fill=9)
    frames = [mote_frame(2, 5), ack, mote_frame(3, 5), encrypted_anew, mote_frame(3, 5), ack, mote_frame(2, 6)]
    assert [packet.time_s for packet in read_trace(save(pcap(230, frames)))] == [0, 2, 6]


def test_a_sequence_number_that_has_wrapped_round_is_no_retry(save):
    assert len(list(read_trace(save(pcap(230, [mote_frame(2, number % 256) for number in range(600)]))))) == 600


def test_a_wifi_frame_is_a_retry_only_if_it_says_so_and_its_first_try_was_heard(save):
    def frame(number, is_retry):
        return bytes([0x08, 0x08 * is_retry]) + bytes(20) + struct.pack("<H", number << 4) + bytes(30)

    frames = [frame(1, False), frame(1, True), frame(2, True), frame(2, False)]
    assert [packet.time_s for packet in read_trace(save(pcap(105, frames)))] == [0, 2, 3]
