"""The search for the smallest buffer."""

import pytest

import simulator
from tests.support import bufsim, line, summary, write_scenario


def test_no_loss_under_saturation_takes_exactly_the_planned_peak():
    scenario = line(flow={"rate": "3.3 Mbit/s", "size": {"uniform": [64, 1500]}})
    sizes = simulator.size_buffers(scenario, 0, policies=["identity", "iss"]).sizes
    assert sizes["capacity_bytes"].tolist() == [3300, 1000]
    assert set(sizes["status"]) == {"confirmed"}


def test_a_loss_target_buys_what_it_should():
    """Four whole messages arrive in a row in each frame, so room for three loses a quarter."""
    sizes = simulator.size_buffers(line(run={"frames": 20, "warmup": 2}), "25%").sizes.iloc[0]
    assert (sizes.capacity_bytes, sizes.loss_ratio, sizes.fresh_loss_ratio) == (3000, 0.25, 0.25)


def test_the_answer_holds_on_seeds_that_the_search_never_saw(tmp_path, capsys):
    flow = {"arrivals": "poisson", "rate": "1.5 Mbit/s", "headroom": "160%", "size": 200}
    scenario = line(flow=flow, topology__delivery="95%", run__frames=300)
    assert bufsim(capsys, "size", write_scenario(tmp_path, scenario), "--loss", "2%", "--out", tmp_path / "out")[0] == 0
    sizes = simulator.load_result(tmp_path / "out").sizes.iloc[0]
    assert (tmp_path / "out" / "loss.png").exists()
    assert sizes.status == "confirmed"

    def loss(capacity):
        sized = scenario.with_overrides({"buffer.capacity": capacity, "run.frames": 2000})
        return summary(sized, seed=1000).loss_ratio

    assert loss(sizes.capacity_bytes) < 0.025 < loss(int(sizes.capacity_bytes * 0.7))


def test_link_losses_above_the_target_are_said_to_be(tmp_path, capsys):
    scenario = write_scenario(tmp_path, line(topology__delivery="80%", faults__retries=0, run__frames=200))
    status, output, _ = bufsim(capsys, "size", scenario, "--loss", "1%", "--out", tmp_path / "out")
    sizes = simulator.load_result(tmp_path / "out").sizes
    assert (status, "No buffer is enough: link losses alone" in output) == (0, True)
    assert sizes["capacity_bytes"].isna().all()
    assert sizes["link_loss_ratio"].iloc[0] == pytest.approx(1 - 0.8**2, abs=0.04)
