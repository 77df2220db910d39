"""Live scenarios that are written out message by message. A slot lasts 1 s and carries 1,000 bytes."""

import simulator
from tests.engine.cases import csv_file

POLICIES = ("identity", "random", "lqf", "backpressure", "approx", "iss")


def live(folder, links, messages, slots=20, **overrides):
    """``links`` is like "ab bc", and ``messages`` has rows of time, size, source and destination."""
    trace = csv_file(folder / "trace.csv", "time,size,source,destination", sorted(messages))
    scenario = {
        "topology": {"links": [list(link) for link in links.split()], "rate": "8 kbit/s"},
        "frame": {"slots": slots, "slot": "1 s", "order": "live"},
        "traffic": [{"trace": trace, "rate": "1 bit/s"}],
        "policies": ["identity"],
        "run": {"frames": 1},
    }
    return simulator.load_scenario(scenario, {key.replace("__", "."): value for key, value in overrides.items()})


def latencies(result):
    """The mean latency in slots, by source."""
    return dict(zip(result.flows["source"], result.flows["latency_mean_s"].round(6), strict=True))
