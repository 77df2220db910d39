"""The order of a slot's events."""

import networkx as nx

import simulator
from simulator.engine.order import action_order
from simulator.engine.processes.byte_node import ByteNode
from simulator.engine.wiring import wire
from simulator.network.build import build_network

# In slot 3, "c" has been idle since slot 0 and "a" since slot 1. In slot 0 of later frames, "f" has been idle longest.
TRANSFERS = [(0, "c", "d"), (0, "f", "g"), (1, "a", "b"), (3, "a", "b"), (3, "c", "d")]


def test_the_node_that_has_been_idle_longest_goes_first_in_both_engines(tmp_path, monkeypatch):
    path = tmp_path / "frame.csv"
    path.write_text(
        "slot,sender,receiver,destination,bytes\n" + "".join(f"{t},{a},{b},{b},9\n" for t, a, b in TRANSFERS)
    )
    graph = nx.Graph(["ab", "cd", "fg"])
    scenario = simulator.load_scenario(
        {
            "topology": {"delivery": "90%"},
            "frame": {"slots": 4, "slot": "1 ms", "schedule": str(path)},
            "run": {"frames": 3, "warmup": 0},
        }
    )
    network = build_network(scenario, graph)
    wiring = wire(network, network.frame, seed=0)
    listed = "".join(wiring.nodes[wiring.sender[action]] for action in action_order(wiring) if action < len(TRANSFERS))
    assert listed == "cfaca" + "fcaca"

    performed, send = [], ByteNode.send
    monkeypatch.setattr(
        ByteNode, "send", lambda node, *more: (performed.append(wiring.nodes[node.number]), send(node, *more))
    )
    simulator.run(scenario, graph=graph, policies=["identity"])
    assert "".join(performed) == "cfaca" + 2 * "fcaca"
