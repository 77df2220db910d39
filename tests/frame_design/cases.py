"""Small random scenarios of the byte model, in which every feature that a design allows for turns up now and then."""

import networkx as nx


def random_scenario(rng, lossy=True, saturated=True):
    nodes = int(rng.integers(3, 8))
    graph = nx.random_labeled_tree(nodes, seed=int(rng.integers(2**31)))
    graph.add_edge(*rng.choice(nodes, 2, replace=False).tolist())
    links = []
    for a, b in graph.edges:
        delivery = "80%" if lossy and rng.random() < 0.15 else "100%"
        links.append([a, b, f"{rng.choice([8, 16, 24])} Mbit/s", delivery])
    traffic = []
    for destination in rng.choice(nodes, int(rng.integers(1, 3)), replace=False).tolist():
        entry = {
            "from": "all",
            "to": destination,
            "arrivals": str(rng.choice(["periodic", "poisson", "bursty"])),
            "size": [200, {"uniform": [64, 1500]}][rng.integers(2)],
            "headroom": "40%",
        }
        traffic.append(entry | ({"load": "45%"} if rng.random() < 0.3 else {"rate": "60 kbit/s"}))
    if saturated and rng.random() < 0.25:
        source, destination = rng.choice(nodes, 2, replace=False).tolist()
        traffic.append({"from": source, "to": destination, "rate": "100 kbit/s", "size": 100, "arrivals": "saturated"})
    frame = {
        "slots": 60,
        "slot": "1 ms",
        "interference": str(rng.choice(["node", "two_hop"])),
        "channels": int(rng.integers(1, 3)),
        "reserved": [0, 7][: rng.integers(3)],
    }
    run = {"frames": 30, "warmup": 5}
    return {"topology": {"links": links}, "frame": frame, "traffic": traffic, "run": run, "effort": 0.05}
