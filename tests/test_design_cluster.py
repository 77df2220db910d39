"""A design on a real Dask scheduler and a worker, on loopback."""

from pathlib import Path

import pandas as pd

import simulator
from tests.frame_design.test_design import STAR
from tests.test_cluster import cluster  # noqa: F401
from tests.test_design import design, motes


def test_a_cluster_without_the_inputs_gives_the_local_design(tmp_path, monkeypatch, cluster):  # noqa: F811
    cluster.start_scheduler()
    cluster.start_workers(1)
    monkeypatch.chdir(tmp_path)
    Path("site.csv").write_text("source,target\n1,0\n2,0\n2,1\n3,1\n3,2\n")
    scenario = motes(topology={"file": "site.csv", "delivery": "80%"}, power={"battery": "100 mAh"})
    goal = {"minimise": "current", "each_flow": True, "slots": [19, 25]}
    remote, local = design(scenario, scheduler=cluster.address, **goal), design(scenario, **goal)
    pd.testing.assert_frame_equal(remote.design, local.design)
    pd.testing.assert_frame_equal(remote.schedule, local.schedule)


def test_a_cluster_gives_the_local_frame_of_bytes(cluster):  # noqa: F811
    cluster.start_scheduler()
    cluster.start_workers(1)
    remote = simulator.design(STAR, "1%", scheduler=cluster.address)
    local = simulator.design(STAR, "1%")
    pd.testing.assert_frame_equal(remote.design, local.design)
    pd.testing.assert_frame_equal(remote.schedule, local.schedule)
