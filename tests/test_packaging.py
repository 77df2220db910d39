"""A wheel holds all that bufsim needs away from the checkout."""

import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT


def test_an_example_runs_from_the_wheel_alone(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site := tmp_path / "site")
    assert (site / "simulator" / "py.typed").exists()

    def python(*arguments):
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, *arguments], check=True, **options).stdout

    assert python("-c", "import simulator; print(simulator.__file__)").startswith(str(site))
    python("-m", "simulator", "example", "imported")
    python("-m", "simulator", "run", "imported.yaml", "--policy", "identity", "--no-plots")
    assert "5.7 kB" in (tmp_path / "results" / "imported" / "report.html").read_text("utf-8")
