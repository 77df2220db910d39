import gzip
import json
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.cli.inspection import inspect_file
from simulator.errors import InputError
from simulator.frames.links import directed_delivery
from simulator.readers.topology import k7
from simulator.readers.topology.loading import read_topology
from tests.readers.samples import written

START = datetime(2021, 3, 4, 23, 59, 30)


def trace(rows, span_s=100, channels=(11, 12), separator="T", **header):
    """A K7 text from rows of (seconds, source, destination, channel, pdr)."""

    def date(seconds):
        return (START + timedelta(seconds=seconds)).isoformat(separator)

    head = {"channels": list(channels), "start_date": date(0), "stop_date": date(span_s), **header}
    lines = [f"{date(time)},{a},{b},{channel},-70.5,{pdr},100\n" for time, a, b, channel, pdr in rows]
    return f"{json.dumps(head)}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n{''.join(lines)}"


PAIR = [(10, 0, 1, 11, 1.0), (10, 1, 0, "", 0.8), (75, 0, 1, 11, 0.2)]
STEADY = [(time, a, 1 - a, 11, 0.5) for time in range(100) for a in (0, 1)]


@pytest.mark.parametrize("separator", "T ")
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_link_delivers_its_mean_over_time_and_all_channels(tmp_path, separator, pack):
    path = tmp_path / ("site.k7" if pack is bytes else "site.k7.gz")
    path.write_bytes(pack(trace(PAIR, separator=separator).encode()))
    topology = read_topology(path)
    link = topology.graph.edges["0", "1"]
    assert (topology.name, topology.format) == ("site", "K7")
    assert link["delivery_from"] == pytest.approx({"0": (0.75 * 1 + 0.25 * 0.2) / 2, "1": 0.8})
    assert link["delivery"] == link["delivery_from"]["0"]
    assert (topology.connectivity.channels, topology.connectivity.span_s) == ((11, 12), 100)
    assert {key: [list(part) for part in steps] for key, steps in topology.connectivity.steps.items()} == {
        ("0", "1", 11): [[0, 75], [1, 0.2]],
        ("1", "0", 11): [[0], [0.8]],
        ("1", "0", 12): [[0], [0.8]],
    }


rows = st.tuples(st.integers(-2, 12), st.sampled_from([(0, 1), (1, 0)]), st.sampled_from([11, 12, 26, ""]))


@settings(max_examples=100, derandomize=True)
@given(st.dictionaries(rows, st.integers(1, 10), max_size=12))
def test_rows_in_any_order_agree_with_a_look_at_every_second(save, tenths):
    listed = [(time, *ends, channel, value / 10) for (time, ends, channel), value in tenths.items()]
    listed += [(5, 0, 1, 13, 1), (5, 1, 0, 13, 1)]

    def at(second, a, channel):
        own = [row for row in listed if row[1] == a and row[3] in (channel, "")]
        # Of rows at one time, one that names the channel beats one that does not.
        own.sort(key=lambda row: (row[0], row[3] != ""))
        return [row[4] for row in own if row[0] <= max(second, own[0][0])][-1] if own else 0

    graph = read_topology(save(trace(listed, span_s=10, channels=(11, 12, 13)))).graph
    for a in (0, 1):
        expected = sum(at(second, a, channel) for second in range(10) for channel in (11, 12, 13)) / 30
        assert directed_delivery(graph, str(a), str(1 - a)) == pytest.approx(expected)


def test_a_link_heard_one_way_is_dead_the_other_way(save):
    topology = read_topology(save(trace([*PAIR, (0, 2, 1, "", 0.6)])))
    assert topology.graph.edges["1", "2"] == {"delivery": 0, "delivery_from": {"1": 0, "2": pytest.approx(0.6)}}


def test_a_trace_of_mostly_one_way_links_holds_both_ways(save):
    topology = read_topology(save(trace([*PAIR, (0, 2, 1, "", 0.5), (0, 10, 2, 11, 1)])))
    assert list(topology.graph) == ["0", "1", "2", "10"]
    assert topology.graph.edges["1", "2"] == topology.graph.edges["2", "10"] == {"delivery": 0.5}
    assert topology.connectivity.steps["2", "10", 11].delivery.tolist() == [1]
    assert "same both ways: 2" in " ".join(topology.notes)


def test_rows_that_measure_no_link_are_noted(save):
    extra = [(0, "", "", 11, 0.1), (0, 0, "", 11, 0.1), (0, 0, 1, 26, 0.1), (0, 0, 1, 12, ""), (0, 0, 2, 11, 0)]
    topology = read_topology(save(trace(PAIR + extra, node_count=9).replace(",100\n", ",\n")))
    assert list(topology.graph.edges(data="delivery")) == [("0", "1", pytest.approx(0.4))]
    for note in ("both ends of a link: 2", "does not list: 1", "no pdr: 1", "never delivered", "counts 9 nodes"):
        assert note in " ".join(topology.notes)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_trace_may_have_been_through_a_spreadsheet(save, delimiter):
    rows = [line.split(",") for line in trace(PAIR).replace(",0,1,", ",0.0,1.0,").splitlines()]
    graph = read_topology(save(f"sep={delimiter}\n{written(rows, delimiter).replace(chr(39), '')}")).graph
    assert list(graph.edges(data="delivery")) == [("0", "1", pytest.approx(0.4))]


def test_early_traces_list_channels_in_the_rows_only(save):
    text = '{"channel_count": 2}\ndatetime,src,dst,channels,pdr\n2020-01-01 00:00:00,a,b,[11;12],0.5'
    topology = read_topology(save(text))
    assert (topology.connectivity.channels, topology.graph.edges["a", "b"]) == ((11, 12), {"delivery": 0.5})


def test_a_trace_cut_off_at_almost_any_byte_is_refused_or_warned_of(save):
    text = trace(STEADY).encode()
    packed = gzip.compress(text)
    cuts = [text[:end] for end in range(len(text) // 4, len(text) * 4 // 5, 97)] + [text[:-12]]
    cuts += [text[: text.index(b"\n") + extra] for extra in (0, 1, 15)] + [packed[:end] for end in (5, 200, -3)]
    for cut in cuts:
        try:
            said = " ".join(read_topology(save(cut)).warnings)
        except InputError as error:
            said = str(error)
        assert "cut off" in said
    assert read_topology(save(text[:-1])).warnings == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (trace([(0, 0, 1, 11, 90)]), ":3: .*percent sign"),
        (trace([(0, 0, 1, "x", 1)]), ':3: "x" is not a number'),
        (trace(PAIR).replace("2021-03-05T00:00:45", "noon"), ':5: "noon" is not a date'),
        (trace(PAIR, span_s=-1), ':1: "stop_date" .* is before'),
        (trace(PAIR, channels=["a"]), ":1: .*list of channel numbers"),
        (trace(PAIR, span_s=5), "no row lies between"),
        (trace([]), "no row measures a link"),
        (trace(PAIR).replace('"', "'"), ":1: .*not valid JSON"),
    ],
    ids=lambda value: value[-20:],
)
def test_faults_are_placed(save, text, message):
    with pytest.raises(InputError, match=message):
        read_topology(save(text))


def test_too_many_measurements_are_refused_at_their_line(save, monkeypatch):
    monkeypatch.setattr(k7, "MAX_MEASUREMENTS", 2)
    with pytest.raises(InputError, match=":4: 3 measurements are over the limit"):
        read_topology(save(trace(PAIR)))


def test_a_graph_in_one_line_of_json_is_not_a_trace(save):
    text = '{"graph": {"channels": [11]}, "nodes": ["a", "b"], "links": [["a", "b"]]}\n'
    assert read_topology(save(text)).format == "node-link JSON"


def test_inspect_shows_channels_span_and_the_weakest_links(save):
    facts = inspect_file(save(trace([*PAIR, (0, 1, 2, "", 0.1), (0, 2, 1, "", 0.3), (0, 3, 2, "", 1)])), None)
    assert (facts["links"], facts["channels"], facts["span_s"]) == (3, 2, 100)
    assert facts["weakest_links"] == ["1 - 2 (10%)", "0 - 1 (40%)", "2 - 3 (0%)"]
