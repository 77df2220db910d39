"""The result of a run, and its files."""

import json
from dataclasses import dataclass
from typing import Any

from simulator.output.saving import ExtraFile, FolderContents, Savable
from simulator.results.model import RunTables


def _topology_json(topology: dict[str, Any]) -> bytes:
    return json.dumps(topology, ensure_ascii=False, check_circular=False).encode()


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Savable, RunTables):
    """One scenario under each policy, as `run` and `load_result` return it.

    A node's *buffer* holds the bytes that it relays. Its *memory* is that plus its own waiting messages.
    docs/outputs.md describes every column.

    Attributes
    ----------
    summary : pandas.DataFrame
        A row for each policy, with ``memory_peak_bytes``, the buffer's ``peak_bytes``, loss and latency.
    nodes, flows : pandas.DataFrame
        A row for each policy and node, and for each policy and flow.
    occupancy, memory : pandas.DataFrame
        The highest buffer level, and the highest memory, in each window of the run. ``memory`` has at most the 500
        fullest nodes.
    levels, memory_levels : pandas.DataFrame
        Every change of those two in the last frames.
    peak_causes : dict of str to str
        For each policy, a sentence on what filled the fullest node.
    peak_events : pandas.DataFrame
        For each policy, the changes of memory at that node round its peak. ``makes_peak`` marks those that made it.
    events : pandas.DataFrame
        Every change of every node's memory, if the run was asked for ``events``. Otherwise it is empty.
    schedules : mapping of str to pandas.DataFrame
        Each policy's frame, with a row for each transfer. It is empty for live ordering and for lists of costs.
    orders : pandas.DataFrame
        For lists of costs: a row for each policy, node and cost, in the new order. Otherwise it is empty.
    topology : dict
        The graph as networkx node-link data.
    is_random : bool
        Whether another seed could give other arrivals, phases or losses.
    timings_s : dict of str to float
        How long each stage took.
    scenario : dict
        The scenario with every default filled in.
    warnings, notes : list of str
        What to distrust, and how the inputs were read.
    library_versions : dict of str to str
        The versions of Python and the libraries that gave these figures.

    Examples
    --------
    >>> import simulator
    >>> result = simulator.run({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "4 Mbit/s", "arrivals": "saturated"}],
    ... }, policies=["identity"])
    >>> result.nodes.set_index("node")["peak_bytes"].to_dict()
    {'a': 0, 'relay': 4000, 'b': 0}
    """

    contents = FolderContents(
        "run",
        tables=("summary", "nodes", "flows", "occupancy", "levels"),
        optional_tables=("memory", "memory_levels", "orders", "peak_events", "events"),
        rare_tables=("orders", "events"),
        facts=("timings_s",),
        optional_facts=("is_random", "peak_causes"),
        has_schedules=True,
        plots=("policies", "memory", "buffer", "peaks", "topology", "frame"),
        files=(ExtraFile("topology.json", "topology", _topology_json, json.loads),),
    )
