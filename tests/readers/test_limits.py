import json
import tracemalloc
from pathlib import Path

import networkx as nx
import pytest

from simulator import limits
from simulator.errors import InputError
from simulator.readers import schedule
from simulator.readers.text import decoding
from simulator.readers.topology import builder, census, edge_lists, pajek
from simulator.readers.topology.demands import read_demands
from simulator.readers.topology.loading import read_topology
from simulator.readers.traces.sizes import read_size_cdf

WRITERS = {
    "GML": lambda graph: "\n".join(nx.generate_gml(graph)),
    "GraphML": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "GEXF": lambda graph: "\n".join(nx.generate_gexf(graph)),
    "JSON": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "DOT": lambda graph: "digraph {" + "\n".join(f"{a} -> {b}" for a, b in graph.edges) + "}",
    "Pajek": lambda graph: "\n".join(nx.generate_pajek(graph)),
    "edge list": lambda graph: "\n".join(nx.generate_edgelist(graph, data=False)),
}


@pytest.fixture
def _small_limits(monkeypatch):
    for module in (builder, census, pajek):
        monkeypatch.setattr(module, "MAX_NODES", 150)
        monkeypatch.setattr(module, "MAX_LINKS", 150, raising=False)


def test_the_manual_states_every_limit():
    table = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8").partition("## Limits")[2]
    stated = [line.split("|")[2].split()[0] for line in table.splitlines() if line.startswith("| ")][1:]
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_")]


@pytest.mark.usefixtures("_small_limits")
@pytest.mark.parametrize("form", WRITERS)
def test_a_graph_at_the_limits_is_read_with_each_link_listed_both_ways(save, form):
    graph = read_topology(save(WRITERS[form](nx.cycle_graph(150).to_directed()))).graph
    assert (len(graph), graph.number_of_edges()) == (150, 150)


@pytest.mark.usefixtures("_small_limits")
@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(
    ("what", "make", "size"), [("nodes", nx.star_graph, 15_000), ("links", nx.complete_graph, 150)]
)
def test_too_many_are_refused_before_they_fill_the_memory(save, form, what, make, size):
    path = save(WRITERS[form](make(size)))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"{what} are over the limit of 150"):
            read_topology(path)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # The text and its bytes, and the reader's buffers. Keeping each entry takes over twice as much.
    assert peak_bytes < 3 * path.stat().st_size + 1_500_000


@pytest.mark.parametrize("read", [read_topology, read_demands, read_size_cdf, schedule.read_schedule])
def test_every_table_with_too_many_lines_is_refused(save, monkeypatch, read):
    monkeypatch.setattr(decoding, "MAX_TABLE_LINES", 100)
    with pytest.raises(InputError, match="101 lines are over the limit of 100"):
        read(save("# nothing\n" * 101))


def test_a_schedule_is_read_up_to_its_limit_and_its_rows_are_counted_first(save, monkeypatch):
    def cells(count):
        return save("slot,sender,receiver\n" + "".join(f"# cell {n}\n{n},a,b\n" for n in range(count)))

    monkeypatch.setattr(schedule, "MAX_TRANSFERS", 100)
    assert len(schedule.read_schedule(cells(100), 50)) == 100
    with pytest.raises(InputError, match="400 transfers are over the limit"):
        schedule.read_schedule(cells(400), 50)


@pytest.mark.parametrize("header", ["", "My links\nsource,target\n"])
def test_the_links_of_a_long_table_are_counted_first_and_each_only_once(save, monkeypatch, header):
    monkeypatch.setattr(edge_lists, "MAX_LINKS", 150)
    assert len(read_topology(save(header + WRITERS["edge list"](nx.cycle_graph(150).to_directed()))).graph) == 150
    with pytest.raises(InputError, match="151 links are over the limit of 150"):
        read_topology(save(header + WRITERS["edge list"](nx.cycle_graph(160))))
