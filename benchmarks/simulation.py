"""Simulation speed beside ns.py, and how time and memory grow with the length of a run."""

import json
import random
import subprocess
import sys
from typing import Any

import simpy
from ns.packet.dist_generator import DistPacketGenerator
from ns.packet.sink import PacketSink
from ns.port.port import Port

import simulator
from benchmarks.timing import interleaved, print_table

NODES = 10
LINK_BPS = 12e6
OFFERED_BPS = 0.7 * LINK_BPS / 2  # a relay receives half the time, so a line carries half a link's rate
MEAN_BYTES = (64 + 1500) / 2
SECONDS = 40

GROWTH_PROBE = """
import json, resource, sys, simulator
scenario = simulator.load_scenario("scenarios/germany50.yaml", {"run.frames": sys.argv[1]})
result = simulator.run(scenario, policies=["random"])
seconds = result.timings_s["simulate random"]
print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]))
"""


def line_scenario(slots: int) -> dict[str, Any]:
    """The frame is full, and the traffic uses 70% of it."""
    flow = {"from": 0, "to": NODES - 1, "rate": f"{OFFERED_BPS} bit/s", "size": {"uniform": [64, 1500]}}
    return {
        "topology": {"generator": {"kind": "line", "nodes": NODES}, "rate": f"{LINK_BPS} bit/s"},
        "frame": {"slots": slots, "slot": "1 ms"},
        "traffic": [flow | {"arrivals": "poisson", "headroom": "42.85%"}],
        "run": {"frames": SECONDS * 1000 // slots},
    }


def bufsim_hops(slots: int, policy: str) -> int:
    return int(simulator.run(line_scenario(slots), policies=[policy]).summary["hops"].iloc[0])


def ns_py_hops() -> int:
    """One port for each link and no wires, the least that ns.py needs. The sink logs every packet."""
    env, rng = simpy.Environment(), random.Random(1)
    messages_a_second = OFFERED_BPS / 8 / MEAN_BYTES
    source = DistPacketGenerator(env, "0", lambda: rng.expovariate(messages_a_second), lambda: rng.randint(64, 1500))
    ports = [Port(env, LINK_BPS / 2) for _ in range(NODES - 1)]
    sink = PacketSink(env)
    for element, following in zip([source, *ports], [*ports, sink], strict=True):
        element.out = following
    env.run(until=SECONDS)
    return int(sum(port.packets_received for port in ports[1:]) + sum(sink.packets_received.values()))


def speed() -> None:
    jobs = {
        "ns.py": ns_py_hops,
        "bufsim, 2 slots a frame": lambda: bufsim_hops(2, "identity"),
        "bufsim, 100 slots, iss": lambda: bufsim_hops(100, "iss"),
        "bufsim, 100 slots, identity": lambda: bufsim_hops(100, "identity"),
    }
    hops = {name: job() for name, job in jobs.items()}
    rates = {name: hops[name] / seconds for name, seconds in interleaved(jobs).items()}
    rows = [(name, f"{hops[name]:,}", f"{rate:,.0f}", f"{rate / rates['ns.py']:.2f}") for name, rate in rates.items()]
    print_table("Simulation of a ten-node line", ["simulator", "hops", "hops per CPU second", "× ns.py"], rows)


def growth() -> None:
    def probe(frames: int) -> list[float]:
        done = subprocess.run([sys.executable, "-c", GROWTH_PROBE, str(frames)], capture_output=True, check=True)
        return json.loads(done.stdout)

    runs = [(frames, probe(frames)) for _ in range(3) for frames in (300, 3000)]
    short, long = (min(figures for length, figures in runs if length == frames) for frames in (300, 3000))
    row = ("germany50, 3,000 frames against 300", *(f"{b / a:.2f}" for a, b in zip(short, long, strict=True)))
    print_table("Ten times the frames", ["run", "× time", "× peak memory"], [row])


def main() -> None:
    speed()
    growth()


if __name__ == "__main__":
    main()
