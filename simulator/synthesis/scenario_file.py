"""The scenario that runs a design, from whichever folder it is started."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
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
    """With the design's schedule and capacities, and absolute paths to the inputs.

    With ``own_topology``, a graph stood in for the scenario's, and `topology_json` is saved in its place.
    """
    data, spec = scenario.resolved(), scenario.spec

    for section, key in _paths(data):
        section[key] = str(scenario.path(section[key]).resolve())
    if own_topology:
        data["topology"] = {"file": TOPOLOGY_FILE}
    elif spec.topology.generator is not None:
        data["topology"]["generator"].setdefault("seed", spec.seed)  # or another seed would bring another site
    if "power" in data:
        data["power"]["mains"] = list(mains)  # other routes may bring another sink the most traffic
    data["frame"]["schedule"] = SCHEDULE_FILE
    data["buffer"]["capacity"] = {node: f"{packets} packets" for node, packets in capacities.items()}
    return data | {"policies": ["identity"]}


def with_copies(data: dict[str, Any]) -> tuple[dict[str, Any], dict[str, bytes]]:
    """A `designed_scenario` that names copies of its inputs in its own folder, and those copies by name."""
    data, copies = deepcopy(data), dict[str, bytes]()
    for section, key in _paths(data):
        path = Path(section[key])
        if path.is_absolute() and path.is_file() and path.stat().st_size <= MOST_COPIED_BYTES:
            name, content = f"input-{path.name.removeprefix('input-')}", path.read_bytes()
            while copies.setdefault(name, content) != content:
                name = f"input-{len(copies)}{name.removeprefix('input')}"
            section[key] = name
    return data, copies


def _paths(data: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """The sections and the keys that name an input file."""
    places = [(data["topology"], "file")]
    for entry in data["traffic"]:
        places += [(entry, "trace"), (entry, "matrix"), (entry.get("size", {}), "cdf")]
    return [
        (section, key) for section, key in places if key in section and (key, section[key]) != ("matrix", "topology")
    ]


def scenario_yaml(data: Mapping[str, Any]) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 2**20
    yaml.dump(data, text)
    return HEADER + text.getvalue()


def topology_json(graph: nx.Graph[str]) -> str:
    """As directed node-link data, since each direction has its own delivery."""
    links = graph.to_directed(as_view=True).edges
    edges = [{"source": a, "target": b, "delivery": directed_delivery(graph, a, b)} for a, b in links]
    data = {"directed": True, "multigraph": False, "nodes": [{"id": node} for node in graph], "edges": edges}
    return json.dumps(data, ensure_ascii=False) + "\n"
