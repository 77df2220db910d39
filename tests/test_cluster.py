"""Comparisons on a real Dask scheduler and its workers, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import simulator
from simulator import InputError
from simulator.parallel import cluster as watching
from simulator.parallel.pools import open_pool
from tests.support import ROOT, line
from tests.test_pools import count_setups, setups_so_far

distributed = pytest.importorskip("distributed")

DASK = "import sys; {}; from dask.__main__ import main; main()"


class Cluster:
    """Its processes run in a folder without the inputs."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack

    def start_scheduler(self, has_bufsim=True):
        contact = self.folder / "scheduler.json"
        self.scheduler = self._start(has_bufsim, "scheduler", "--port", "0", "--scheduler-file", contact)
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(contact.read_text())["address"]

    def start_workers(self, count, has_bufsim=True):
        workers = [
            self._start(has_bufsim, "worker", self.address, "--nthreads", "1", "--no-nanny") for _ in range(count)
        ]
        with distributed.Client(self.address) as client:
            client.wait_for_workers(count, timeout=120)
        return workers

    def _start(self, has_bufsim, role, *flags):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        script = DASK.format("pass" if has_bufsim else "sys.modules['simulator'] = None")
        options = {"cwd": self.folder, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "stderr": subprocess.DEVNULL}
        process = self.stack.enter_context(
            subprocess.Popen([sys.executable, "-c", script, role, *local, *flags], **options)
        )
        self.stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    with ExitStack() as stack:
        yield Cluster(elsewhere, stack)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, monkeypatch, cluster):
    cluster.start_scheduler()
    address, workers = cluster.address, cluster.start_workers(2)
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

    with open_pool("job", 1, address, setup=count_setups) as pool:
        assert [pool.map(setups_so_far, "ab") for _ in range(2)] == [[("job", 1, "a"), ("job", 1, "b")]] * 2


def test_a_scheduler_that_does_not_answer_gets_a_message(monkeypatch):
    monkeypatch.setattr(watching, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            simulator.compare(line(), 1, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.skipif(os.name != "posix", reason="signals")
@pytest.mark.parametrize(
    ("fault", "message"),
    [("last worker dies", "no worker for 1 s"), ("scheduler dies", "failed"), ("scheduler hangs", "no answer in 4 s")],
)
def test_a_cluster_that_fails_ends_the_study_and_keeps_its_runs(tmp_path, monkeypatch, cluster, fault, message):
    cluster.start_scheduler()
    (worker,) = cluster.start_workers(1)
    scenario, study = line(run__frames=1000), {"out": tmp_path / "out", "plots": None}

    def fail_part_way(doing, share):
        if share >= 0.25:
            for name, limit in {"NO_WORKER": 1, "ANSWER": 4, "CONNECT": 1}.items():
                monkeypatch.setattr(watching, f"{name}_TIMEOUT_S", limit)
            process = worker if "worker" in fault else cluster.scheduler
            process.send_signal(signal.SIGSTOP if "hangs" in fault else signal.SIGKILL)

    with pytest.raises(InputError, match=message):
        simulator.compare(scenario, 8, scheduler=cluster.address, progress=fail_part_way, **study)
    shares = []
    simulator.compare(scenario, 8, progress=lambda doing, share: shares.append(share), **study)
    assert 0.25 <= shares[0] < 1


@pytest.mark.parametrize("lacking", ["scheduler", "worker"])
def test_a_machine_without_bufsim_is_named(cluster, lacking):
    cluster.start_scheduler(has_bufsim=lacking != "scheduler")
    if lacking == "worker":
        cluster.start_workers(1, has_bufsim=False)
    with pytest.raises(InputError, match=f"the {lacking} .*127.0.0.1.* cannot load bufsim"):
        simulator.compare(line(), 1, scheduler=cluster.address)
