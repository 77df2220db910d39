"""What the plots draw, in both models."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import simulator
from simulator import InputError, plots
from simulator.output.report import detail_tables
from simulator.plots.figures.comparison import figures as figures_of_comparison
from simulator.plots.figures.run import figures
from simulator.plots.levels import thinned
from simulator.plots.node_positions import positions
from tests.support import line

RELEASED = Path(__file__).parent / "release" / "saved"
MOTES = {
    "topology": {"generator": {"kind": "line", "nodes": 5}},
    "frame": {"slots": 13, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]},
    "traffic": [{"from": "all", "to": 0, "every": "200 ms", "size": 60, "arrivals": "poisson"}],
    "policies": ["identity", "random"],
    "run": {"frames": 30},
}


@pytest.fixture(scope="module")
def result():
    return simulator.run(line(4), policies=["identity", "iss"])


@pytest.fixture(scope="module")
def motes():
    return simulator.run(MOTES)


@pytest.fixture
def ax():
    return Figure().subplots()


def highest(ax):
    return [step.get_data().values.max() for step in ax.patches]


def test_plots_draw_the_results_figures_on_the_callers_axes(result):
    axes = Figure().subplots(4)
    assert plots.plot_buffer(result, ax=axes[0]) is axes[0]
    assert highest(axes[0]) == [4000, 1000]
    assert [list(dots.get_ydata()) for dots in plots.plot_peaks(result, ax=axes[1]).lines] == [[4000] * 2, [1000] * 2]
    assert [len(bars.get_paths()) for bars in plots.plot_frame(result, "iss", ax=axes[2]).collections] == [12, 12]
    assert plots.plot_topology(result, "iss", ax=axes[3]).get_title().startswith("iss: 1 kB at ")
    with pytest.raises(InputError, match='did you mean "iss"'):
        plots.plot_buffer(result, "isss", ax=axes[0])


def test_the_packet_model_is_drawn_in_packets(motes):
    summary, axes = motes.summary, Figure().subplots(5)
    assert highest(plots.plot_memory(motes, ax=axes[0])) == summary["memory_peak_packets"].tolist()
    assert highest(plots.plot_occupancy(motes, ax=axes[1])) == (summary["peak_bytes"] / 100).tolist()
    for ax, memory, column in ((axes[2], True, "memory_peak_bytes"), (axes[3], False, "peak_bytes")):
        lines = plots.plot_peaks(motes, memory=memory, ax=ax).lines
        assert [max(dots.get_ydata()) for dots in lines] == (summary[column] / 100).tolist()
    plots.plot_buffer(motes, ax=axes[4])
    assert all("in packets" in ax.get_ylabel() for ax in axes)
    stems = [stem for stem, _, _ in figures(motes)]
    assert stems == ["policies", "memory", "buffer", "peaks", "topology", "slotframe", "frame"]


def test_the_slotframe_shows_each_cell_at_its_slot_and_channel_offset(motes, ax):
    schedule = motes.schedules["identity"]
    *used, reserved = plots.plot_slotframe(motes, "identity", node="2", ax=ax).collections
    centres = {tuple(box.vertices[:4].mean(axis=0).round()) for shade in used for box in shade.get_paths()}
    assert centres == set(zip(schedule["slot"], schedule["channel"], strict=True))
    assert schedule["channel"].any()
    assert [band.vertices[:4, 0].mean() for band in reserved.get_paths()] == [0]
    for marks, end in zip(ax.lines, ("receiver", "sender"), strict=True):
        assert list(marks.get_xdata()) == schedule.loc[schedule[end] == "2", "slot"].tolist()
    with pytest.raises(InputError, match='node "9" is not in this result'):
        plots.plot_slotframe(motes, "identity", node="9", ax=ax)


def test_a_result_without_memory_says_so_and_draws_the_rest(ax):
    released = simulator.load_result(RELEASED / "lossy-drop")
    with pytest.raises(InputError, match="saved without node memory"):
        plots.plot_memory(released, ax=ax)
    assert plots.plot_slotframe(released, "iss", ax=ax).get_ylim() == (0.5, -0.5)


def test_the_rows_of_a_figure_share_their_scale():
    result = simulator.run(line(slots=40), policies=["identity", "iss"])
    figure = next(figure for stem, figure, _ in figures(result) if stem == "buffer")
    assert [highest(ax) for ax in figure.axes] == [[20_000], [20_000], [1000], [1000]]
    assert len({ax.get_ylim() for ax in figure.axes}) == 1


def test_a_comparison_over_two_keys_keeps_one_scale_and_whole_labels():
    sizes = ["{uniform: [64, 1100]}", "{uniform: [640, 1100]}"]
    vary = {"traffic.size": sizes, "frame.slots": [4, 80]}
    study = simulator.compare(line(flow={"arrivals": "periodic"}), 2, vary=vary, policies=["identity", "iss"])
    by_size = next(figure for _, figure, _ in figures_of_comparison(study))
    scales = {}
    for ax in by_size.axes:
        scales.setdefault(ax.get_subplotspec().colspan.start, set()).add((ax.get_yscale(), ax.get_ylim()))
    assert [len(of_column) for of_column in scales.values()] == [1] * len(scales) != []
    assert [" ".join(label.get_text().split()) for label in by_size.axes[-1].get_xticklabels()] == sizes


def test_tied_nodes_rank_alike_in_the_report_and_the_plots(result, ax):
    nodes = result.nodes.copy()
    nodes["memory_peak_bytes"] = [0, 4000, 5000, 0, 0, 1000, 1000, 0]
    tied = replace(result, nodes=nodes)
    assert [row[0] for row in detail_tables(tied)[2].rows] == ["2", "1"]
    assert plots.plot_memory(tied, "iss", ax=ax).get_legend_handles_labels()[1] == ["iss at node 2"]
    assert [label.get_text() for label in plots.plot_peaks(tied, memory=True, ax=ax).get_xticklabels()] == ["2", "1"]


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 40)), min_size=1, max_size=200))
def test_thinning_keeps_the_extremes_and_every_long_level(steps):
    levels, durations = np.array(steps).T
    edges = np.append(0, durations.cumsum())
    kept, kept_edges = thinned(levels, edges, most=30)
    assert len(kept) <= 30
    assert (kept.min(), kept.max(), kept_edges[0], kept_edges[-1]) == (levels.min(), levels.max(), 0, edges[-1])
    assert (np.diff(kept_edges) >= 0).all()
    for step in np.flatnonzero(durations > edges[-1] / 10):
        assert kept[kept_edges.searchsorted(edges[step] + 0.5) - 1] == levels[step]


def test_an_interval_that_would_reach_below_zero_is_dotted_up_to_the_bound(ax):
    study = simulator.compare(line(), 2)
    rare = study.comparison.assign(loss_ratio_mean=0.01, loss_ratio_ci95=0.02, loss_upper_ratio=0.05)
    plots.plot_comparison(replace(study, comparison=rare), "loss_ratio", ax=ax)
    drawn = [segment[:, 1].tolist() for lines in ax.collections for segment in lines.get_segments() if len(segment)]
    assert drawn == [[0, 0.05]]


@pytest.mark.parametrize("nodes", [20, 300])
@pytest.mark.parametrize("placed", [0, 0.7])
def test_every_node_gets_a_place_of_its_own(nodes, placed):
    graph = nx.relabel_nodes(nx.gnm_random_graph(nodes, nodes, seed=1), str)
    known = {str(node): (node, node % 7) for node in range(int(nodes * placed))}
    nx.set_node_attributes(graph, known, "pos")
    graph.graph["geographic"] = False
    places, _ = positions(nx.node_link_data(graph, edges="edges"))
    assert len(set(places.values())) == nodes
    assert known.items() <= places.items()
