"""A fact that decides the answer reaches the user in every command."""

import networkx as nx
import pytest

import simulator
from simulator.network.build import build_network
from simulator.results.warning import PolicyWarning, merged_warnings
from tests.readers.test_k7 import trace
from tests.test_measured_links import measured, on

ONE_LINK = {
    "topology": {"links": [["mote", "sink"]]},
    "frame": {"slots": 9, "slot": "10 ms", "packet": "50 B", "reserved": [0]},
    "traffic": [{"from": "mote", "to": "sink", "every": "1 s", "arrivals": "periodic"}],
    "policies": ["even"],
}


def warnings_of_each_command(scenario):
    yield simulator.run(scenario).warnings
    yield simulator.size_buffers(scenario, "5%", budget=1e6).warnings
    yield simulator.design(scenario, "5%", capacity="4 packets", budget=1e6).warnings


def test_a_packet_that_outlasts_its_slot_is_warned_of():
    for warnings in warnings_of_each_command(simulator.load_scenario(ONE_LINK, {"topology.rate": "32 kbit/s"})):
        assert any("50 B takes 12.5 ms at 32 kbit/s, and a slot lasts only 10 ms" in text for text in warnings)
    assert build_network(simulator.load_scenario(ONE_LINK, {"topology.rate": "40 kbit/s"})).warnings == ()


def test_a_slotframe_that_shares_a_factor_with_unequal_channels_is_warned_of(tmp_path):
    def on_channels(deliveries, slots):
        rows = [
            (0, *ends, 11 + n, pdr) for n, pdr in enumerate(deliveries) for ends in (("mote", "sink"), ("sink", "mote"))
        ]
        (tmp_path / "t.k7").write_text(trace(rows, channels=range(11, 17)))
        frame = {"frame.slots": slots, "frame.hopping": list(range(11, 17))}
        return simulator.load_scenario(ONE_LINK, {"topology": {"file": tmp_path / "t.k7"}} | frame)

    # In 9 slots a cell moves on by 3 of the 6 channels, so it meets two of them in turn.
    uneven = (1, 0.2, 1, 1, 0.4, 1)
    for warnings in warnings_of_each_command(on_channels(uneven, 9)):
        assert any("keeps to channel 12, 15 delivers 30%" in text and "slots to 11" in text for text in warnings)
    assert build_network(on_channels(uneven, 11)).warnings == ()
    assert build_network(on_channels([0.9] * 6, 9)).warnings == ()


def with_a_logged_zero(path):
    path.write_text(path.read_text().replace(",0.75,", ",0,"))
    return path


def test_one_logged_zero_does_not_hide_a_link_that_fell_silent(tmp_path):
    def pdr(turn, a, b, _):
        return 0.75 if (turn, a, b) == (9, 1, 2) else int((a, b) != (2, 0) or turn < 2)

    path = with_a_logged_zero(measured(tmp_path / "t.k7", pdr))
    assert any('"2" to "0" 20' in text for text in build_network(on(path)).warnings)
    assert not any("no row" in text for text in build_network(on(path, topology__gaps="hold")).warnings)


def test_one_logged_zero_does_not_hide_a_mote_that_fell_silent(tmp_path):
    path = measured(tmp_path / "t.k7", lambda turn, a, b, _: 0.75 if turn == b == 0 else int(a != 2 or turn < 4))
    assert '"2" stops sending' in simulator.read_topology(with_a_logged_zero(path)).connectivity.warnings()[0]


def test_the_last_round_of_a_trace_counts_if_its_header_has_no_span(tmp_path):
    rows = [(time, a, 1 - a, 11, pdr) for time, pdr in ((0, 0), (60, 0.3), (120, 0.9)) for a in (0, 1)]
    (tmp_path / "t.k7").write_text(trace(rows, span_s=0, channels=[11]))
    assert simulator.read_topology(tmp_path / "t.k7").graph.edges["0", "1"]["delivery"] == pytest.approx(0.4)


def test_a_warning_for_several_policies_says_which_names_hold_for_which():
    names = {"even": ["a", "b", "c"], "chain": ["c", "b"], "iss": ["c"]}
    by_policy = {policy: [PolicyWarning("these miss: {}.", missing)] for policy, missing in names.items()}
    assert merged_warnings(by_policy) == [
        "Under every policy, these miss: c, a (only under even), b (only under even and chain)."
    ]


@pytest.mark.parametrize(
    ("graph", "ends", "flows"),
    [
        (nx.grid_2d_graph(2, 2), {"from": (1, 1), "to": (0, 0)}, [("(1, 1)", "(0, 0)")]),
        (
            nx.grid_2d_graph(2, 2),
            {"from": [(0, 1), (1, 0)], "to": [(1, 1)]},
            [("(0, 1)", "(1, 1)"), ("(1, 0)", "(1, 1)")],
        ),
        (nx.path_graph([("a", 1), ("b", 2)]), {"from": ("a", 1), "to": ("b", 2)}, [("('a', 1)", "('b', 2)")]),
        (nx.path_graph(3), {"from": (0, 2, 2), "to": 1}, [("0", "1"), ("2", "1")]),
    ],
)
def test_a_tuple_is_one_node_where_the_graph_has_it_and_else_a_list_of_nodes(graph, ends, flows):
    scenario = simulator.load_scenario(ONE_LINK, {"topology": None, "traffic": [ends | {"every": "1 s"}]})
    for each in (scenario, simulator.load_scenario(scenario.resolved())):
        assert [(flow.source, flow.destination) for flow in build_network(each, graph).flows] == flows
