"""Comparisons on a real Dask scheduler and two workers, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import simulator
from simulator import InputError
from simulator.studies import pools
from tests.support import ROOT, line

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address and the workers' processes, which run in a folder without the inputs."""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    contact = elsewhere / "scheduler.json"
    with ExitStack() as stack:

        def start(role, *flags):
            local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
            command = [sys.executable, "-m", "dask", role, *local, *flags]
            environment = os.environ | {"PYTHONPATH": str(ROOT)}
            process = stack.enter_context(
                subprocess.Popen(command, cwd=elsewhere, env=environment, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", contact)
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(contact.read_text())["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, monkeypatch, cluster):
    address, workers = cluster
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("source,target\n0,1\n1,2\n")
    (tmp_path / "mine.py").write_text("def mine(frame, rng):\n    return frame.slot_of[::-1]\n")
    scenario = line(topology={"file": "links.csv", "rate": "8 Mbit/s"}, flow={"arrivals": "poisson"}, run__frames=100)
    study = {"vary": {"traffic.rate": ["2 Mbit/s", "9 Mbit/s"]}, "policies": ["random", "mine.py:mine"], "plots": None}

    def kill_one_part_way(doing, share):
        if share >= 0.2:
            workers[0].kill()

    simulator.compare(scenario, 12, out="remote", scheduler=address, progress=kill_one_part_way, **study)
    simulator.compare(scenario, 12, out="local", **study)
    assert workers[0].poll() is not None
    for name in ("runs.csv", "comparison.csv"):
        assert (tmp_path / "remote" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()


def test_a_scheduler_that_does_not_answer_gets_a_message(monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            simulator.compare(line(), 1, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
