import os
import subprocess
import sys

import pytest

KERNEL = """
from simulator.compiling import compiled, is_cached
from loops.parts import scaled

def total(count):
    result = 0
    for i in range(count):
        result += scaled(i)
    return result
"""
HELPER = """
from simulator.compiling import helper

@helper
def scaled(value):
    return {factor} * value
"""
SCRIPT = """
import logging, sys
from loops.total import compiled, is_cached, total
assert "numba" not in sys.modules
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
{before}
print(is_cached(total), compiled(total)(4))
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))
"""


@pytest.fixture
def loops(tmp_path):
    (tmp_path / "loops").mkdir()
    (tmp_path / "loops/total.py").write_text(KERNEL)
    (tmp_path / "loops/parts.py").write_text(HELPER.format(factor=1))
    return tmp_path / "loops"


def run(loops, before=""):
    """Whether a new process said that it compiled, whether it expected to find a cache, and its result."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["PYTHONPATH"] = os.pathsep.join([str(loops.parent), *sys.path])
    command = [sys.executable, "-B", "-c", SCRIPT.format(before=before)]
    output = subprocess.check_output(command, text=True, env=environment)
    return "compiling the" in output, *output.split()[-2:]


def test_the_cache_serves_until_a_helper_changes_and_is_then_replaced(loops):
    assert run(loops) == (True, "False", "6")
    assert run(loops) == (False, "True", "6")
    (loops / "parts.py").write_text(HELPER.format(factor=2))
    assert run(loops) == (True, "False", "12")
    assert sorted(path.suffix for path in loops.glob("__pycache__/*")) == [".nbc", ".nbi"]


def test_a_damaged_cache_is_compiled_again(loops):
    run(loops)
    for path in loops.glob("__pycache__/*"):
        path.write_bytes(path.read_bytes()[:30])
    assert run(loops) == (True, "True", "6")
    assert run(loops) == (False, "True", "6")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_only_costs_time(loops):
    assert run(loops, FULL_DISK) == (True, "False", "6")
    assert not list(loops.glob("__pycache__/*"))


def test_kernels_compile_without_the_private_option(loops):
    owner = "next(base for base in numba.core.cpu.CPUTargetOptions.mro() if '_nrt' in vars(base))"
    assert run(loops, f"import numba.core.cpu; delattr({owner}, '_nrt')") == (True, "False", "6")
