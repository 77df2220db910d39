"""Small scenarios and ways to run them, shared by the tests."""

import json
from pathlib import Path

import pytest

import simulator
from simulator.cli import main

ROOT = Path(__file__).parents[1]


def line(nodes=3, slots=8, flow=None, **overrides):
    """Nodes 0, 1, ... in a row. A slot is 1 ms and carries 1,000 bytes, so 4 Mbit/s fills a relay's frame."""
    scenario = {
        "topology": {"generator": {"kind": "line", "nodes": nodes}, "rate": "8 Mbit/s"},
        "frame": {"slots": slots, "slot": "1 ms"},
        "traffic": [
            {"from": 0, "to": nodes - 1, "rate": "4 Mbit/s", "size": 1000, "arrivals": "saturated"} | (flow or {})
        ],
        "policies": ["identity"],
        "run": {"frames": 20},
    }
    return simulator.load_scenario(scenario, {key.replace("__", "."): value for key, value in overrides.items()})


def summary(scenario, **arguments):
    """The first policy's row."""
    return simulator.run(scenario, **arguments).summary.iloc[0]


def write_scenario(folder, scenario):
    path = folder / "scenario.yaml"
    path.write_text(json.dumps(scenario.resolved()))
    return path


def bufsim(capsys, *arguments):
    """The exit status, standard output and standard error of a command."""
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return stopped.value.code, *capsys.readouterr()


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
