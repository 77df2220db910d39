"""The scenario that runs a design, from whichever folder it is started."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ruamel.yaml import YAML

from simulator.frames.links import directed_delivery
from simulator.results.design import SCHEDULE_FILE, TOPOLOGY_FILE
from simulator.scenario import Scenario

if TYPE_CHECKING:
    import networkx as nx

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

    def make_absolute(section: dict[str, Any], key: str) -> None:
        if key in section and (key, section[key]) != ("matrix", "topology"):
            section[key] = str(scenario.path(section[key]).resolve())

    make_absolute(data["topology"], "file")
    for entry in data["traffic"]:
        for section, key in ((entry, "trace"), (entry, "matrix"), (entry.get("size", {}), "cdf")):
            make_absolute(section, key)
    if own_topology:
        data["topology"] = {"file": TOPOLOGY_FILE}
    elif spec.topology.generator is not None:
        data["topology"]["generator"].setdefault("seed", spec.seed)  # or another seed would bring another site
    if "power" in data:
        data["power"]["mains"] = list(mains)  # other routes may bring another sink the most traffic
    data["frame"]["schedule"] = SCHEDULE_FILE
    data["buffer"]["capacity"] = {node: f"{packets} packets" for node, packets in capacities.items()}
    return data | {"policies": ["identity"]}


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
