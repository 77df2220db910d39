import json
import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest

from tests.support import bufsim

MOCK = Path(__file__).parent / "mock"
HEADERS = [
    "contiki.h",
    "net/linkaddr.h",
    "net/mac/tsch/tsch.h",
    "net/netstack.h",
    "net/packetbuf.h",
    "net/queuebuf.h",
    "sys/ctimer.h",
    "sys/log.h",
]

SCENARIO = {
    "topology": {"links": [["sink", "r"], ["r", "a"], ["a", "b"], ["sink", "idle"]]},
    "frame": {"slots": 7, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]},
    "traffic": [{"from": ["a", "b"], "to": "sink", "every": "10 s", "size": 100, "arrivals": "poisson"}],
    "buffer": {"capacity": "7 packets"},
}
SCHEDULE = "slot,sender,receiver,destination,channel\n1,b,a,sink,0\n1,r,sink,sink,2\n2,a,r,sink,1\n4,r,sink,sink,0\n"
"""In slot 1, "a" hears both "b" and "r", so their offsets must differ."""


def compile_firmware(*arguments):
    """Build ``out`` against the mock, as the program ``mote``."""
    if shutil.which("gcc") is None:
        pytest.skip("gcc is not installed")
    for header in (Path("include", name) for name in HEADERS):
        header.parent.mkdir(parents=True, exist_ok=True)
        header.write_text('#include "mock.h"\n')
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Iinclude", "-Iout", f"-I{MOCK}"]
    sources = ["out/bufsim-schedule.c", str(MOCK / "mote.c")]
    done = subprocess.run(["gcc", *flags, *arguments, *sources, "-o", "mote"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def compile_network(folder):
    """Build the test application in ``folder``/out for every mote at once, as the program ``network``."""
    _compile_with_application(folder, MOCK / "network.c", "-o", "network")


def compile_air(folder, motes):
    """Build the test application in ``folder``/out on a small TSCH for each of the motes, and the program ``air``."""
    library = ["-shared", "-fPIC", "-o", "mote.so"]
    _compile_with_application(folder, "-include", "mock.h", MOCK / "tsch.c", "out/bufsim-schedule.c", *library)
    _compile_with_application(folder, MOCK / "air.c", "-ldl", "-o", "air")
    for mote in range(motes):
        shutil.copy(folder / "mote.so", folder / f"mote-{mote}.so")


def _compile_with_application(folder, *arguments):
    if shutil.which("gcc") is None:
        pytest.skip("gcc is not installed")
    for source in ("bufsim-schedule.c", "bufsim-schedule.h", "bufsim-test/bufsim-test.c"):
        for name in re.findall(r'#include "(?!bufsim)(.*)"', (folder / "out" / source).read_text()):
            header = folder / "include" / name
            header.parent.mkdir(parents=True, exist_ok=True)
            header.touch()
    flags = ["-std=gnu99", "-O1", "-Wall", "-Werror", "-Iinclude", "-Iout", f"-I{MOCK}"]
    done = subprocess.run(["gcc", *flags, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class Project:
    """A scenario and a schedule in the current folder, exported to ``out``."""

    def __init__(self, capsys):
        self.capsys = capsys
        self.write(SCENARIO, SCHEDULE)

    def write(self, scenario=None, schedule=None):
        if scenario:
            Path("site.yaml").write_text(json.dumps(scenario))
        if schedule:
            Path("cells.csv").write_text(schedule, "utf-8")

    def export(self, *flags, expect=0, **settings):
        """What the command printed. A setting such as ``frame__slots`` is passed to ``--set``."""
        sets = [part for key, value in settings.items() for part in ("--set", f"{key.replace('__', '.')}={value}")]
        command = ["export", "site.yaml", "--schedule", "cells.csv", "--to", "contiki-ng", "--out", "out"]
        status, output, errors = bufsim(self.capsys, *command, *flags, *sets)
        assert status == expect, errors
        return errors if status else output

    def refusal(self, *flags, **settings):
        message = self.export(*flags, expect=2, **settings)
        assert not Path("out").exists()
        return message

    def setting(self, name):
        return re.search(rf"^#define {name} (.*)", Path("out/bufsim-conf.h").read_text(), re.MULTILINE)[1]

    def compile(self, *definitions):
        compile_firmware(*definitions)

    def mote(self, address, *events):
        """The lines that the mock printed, by their first word."""
        output = subprocess.run([Path("mote").resolve(), address, *events], capture_output=True, text=True, check=True)
        state = defaultdict(list)
        for line in output.stdout.splitlines():
            key, _, value = line.partition(" ")
            state[key].append(value)
        return state


@pytest.fixture
def project(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Project(capsys)
