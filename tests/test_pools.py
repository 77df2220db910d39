"""Rounds of tasks in this process and in local ones."""

import concurrent.futures
import gc
import logging
import os
import sys
from dataclasses import replace

import pytest

from simulator import InputError
from simulator.parallel.job import Job
from simulator.parallel.pools import open_pool
from tests.support import line

SETUPS = []


def count_setups(shared):
    SETUPS.append(shared)
    return shared


def setups_so_far(shared, task):
    return shared, len(SETUPS), task


def act(shared, task):
    if task == "die":
        os._exit(1)
    if task == "refuse":
        raise InputError("no good", place="here")
    logging.getLogger("simulator").info("compiling")


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_worker_sets_up_once_for_all_rounds(jobs):
    SETUPS.clear()
    with open_pool("job", jobs, setup=count_setups) as pool:
        rounds = [pool.map(setups_so_far, range(9)) for _ in range(3)]
    assert rounds == [[("job", 1, task) for task in range(9)]] * 3


def test_workers_speak_once_through_the_parent_and_their_failures_are_explained(caplog):
    with caplog.at_level(logging.INFO, "simulator"), open_pool(None, 2) as pool:
        pool.map(act, ["speak"] * 4)
        assert caplog.messages == ["compiling"]
        with pytest.raises(InputError, match=r"^here: no good$"):
            pool.map(act, ["refuse"])
        with pytest.raises(InputError, match="a worker process died"):
            pool.map(act, ["die"])


def test_windows_gets_no_more_processes_than_it_can_wait_on(monkeypatch):
    def executor(workers, *arguments):
        raise LookupError(workers)

    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", executor)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        pool = (opened := open_pool(None, 128)).__enter__()
    with pytest.raises(LookupError, match=r"^61$"):
        pool.map(act, ["speak"])
    opened.__exit__(None, None, None)


def test_a_packed_job_brings_its_files_and_takes_them_away(tmp_path):
    (links := tmp_path / "links.csv").write_text("0,1\n1,2\n")
    packed = Job(scenario=line(topology={"file": links, "rate": "8 Mbit/s"})).packed()
    links.unlink()
    job = packed.unpacked()
    (copy,) = job.scenario.files().values()
    assert copy.read_text() == "0,1\n1,2\n"
    del job
    gc.collect()
    assert not copy.exists()


def test_a_worker_with_other_code_refuses_and_one_with_other_libraries_warns():
    job = Job(scenario=line())
    with pytest.raises(InputError, match="another version of bufsim"):
        replace(job, code="other").unpacked()
    assert job.version_warnings() == []
    assert "numpy" in replace(job, versions={**job.versions, "numpy": "1.0"}).version_warnings()[0]
