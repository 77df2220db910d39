"""The scenario that runs a design, from whichever folder it is started."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from ruamel.yaml import YAML

from simulator.frames.links import directed_delivery
from simulator.results.design import SCHEDULE_FILE, TOPOLOGY_FILE
from simulator.scenario import Scenario

if TYPE_CHECKING:
    import networkx as nx

MOST_COPIED_BYTES = 200_000_000  # a larger input keeps its absolute path
HEADER = """\
# Runs the schedule that bufsim design wrote beside this file. The schedule decides the routes and the cells, and the
# policy identity keeps its order.
"""


def designed_scenario(
    scenario: Scenario, capacities: Mapping[str, int], own_topology: bool, mains: Sequence[str] = ()
) -> dict[str, Any]:
    """Return the data of the ``scenario`` with the design's schedule and ``capacities``. Paths stay as typed.

    With ``own_topology``, a graph stood in for the scenario's, and `topology_json` is saved in its place.
    """
    data = scenario.resolved()
    if own_topology:
        data["topology"] = {"file": TOPOLOGY_FILE}
    elif scenario.spec.topology.generator is not None:
        data["topology"]["generator"].setdefault("seed", scenario.spec.seed)  # or another seed brings another site
    if "power" in data:
        data["power"]["mains"] = list(mains)  # other routes may bring another sink the most traffic
    data["frame"]["schedule"] = SCHEDULE_FILE
    data["buffer"]["capacity"] = {node: f"{packets} packets" for node, packets in capacities.items()}
    return data | {"policies": ["identity"]}


def with_copies(
    data: dict[str, Any], scenario: Scenario, own_topology: bool
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Return a `designed_scenario` that names copies of its inputs in its own folder, and those copies by name."""
    data = deepcopy(data)
    copies: dict[str, bytes] = {}
    for section, key in input_places(data):
        if own_topology and section is data["topology"]:
            continue
        path = scenario.path(section[key]).resolve()
        can_be_copied = path.is_file() and path.stat().st_size <= MOST_COPIED_BYTES
        if not can_be_copied:
            section[key] = str(path)
            continue
        content = path.read_bytes()
        name = f"input-{path.name.removeprefix('input-')}"
        while copies.setdefault(name, content) != content:  # another input has the same name
            name = f"input-{len(copies)}{name.removeprefix('input')}"
        section[key] = name
    return data, copies


def input_places(data: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Return the sections and the keys of a scenario's ``data`` that name an input file, but for its schedule."""
    places = [(data["topology"], "file")]
    for entry in data.get("traffic", ()):
        places += [(entry, "trace"), (entry.get("size", {}), "cdf")]
        if entry.get("matrix") != "topology":  # which stands for the demands in the topology's own file
            places.append((entry, "matrix"))
    return [(section, key) for section, key in places if key in section]


def scenario_yaml(data: Mapping[str, Any], header: str = HEADER) -> str:
    """Return the text of a scenario file with this ``data``, under a ``header`` of comments."""
    yaml = YAML()
    yaml.default_flow_style = None
    yaml.width = 2**20  # so that no line is folded
    text = io.StringIO()
    yaml.dump(data, text)
    return header + text.getvalue()


def topology_json(graph: nx.Graph[str]) -> str:
    """Return the ``graph`` as directed node-link data, since each direction has its own delivery."""
    links = graph.to_directed(as_view=True).edges
    edges = [{"source": a, "target": b, "delivery": directed_delivery(graph, a, b)} for a, b in links]
    data = {"directed": True, "multigraph": False, "nodes": [{"id": node} for node in graph], "edges": edges}
    return json.dumps(data, ensure_ascii=False) + "\n"
