"""Whole commands: start-up, the demo, and how a comparison scales over cores and runs."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import interleaved, print_table

BUFSIM = str(Path(sys.executable).with_name("bufsim"))
SEEDS = 70


def command(*words: str, cache: str | None = None) -> int:
    """Run a command, with a fresh folder for ``{out}``; return the peak memory of its largest process."""
    with tempfile.TemporaryDirectory() as out:
        arguments = [word.replace("{out}", out) for word in words]
        environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
        process = subprocess.Popen(arguments, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    return usage.ru_maxrss


def compare(scenario: str, seeds: int, *flags: str) -> int:
    return command(BUFSIM, "compare", f"scenarios/{scenario}.yaml", "--seeds", str(seeds), "--out", "{out}", *flags)


def start_up() -> None:
    jobs = {
        "python -c pass": lambda: command(sys.executable, "-c", "pass"),
        "bufsim --help": lambda: command(BUFSIM, "--help"),
        "the demo's run": lambda: command(BUFSIM, "run", "scenarios/demo.yaml", "--out", "{out}"),
    }
    seconds = interleaved(jobs, rounds=3, clock=time.perf_counter)
    rows = [(name, f"{taken:.2f}", f"{taken / seconds['python -c pass']:.0f}") for name, taken in seconds.items()]
    print_table("Start-up", ["command", "seconds", "× bare Python"], rows)


def first_runs() -> None:
    """An empty cache of compiled code stands for a new install."""
    rows = []
    for name in ("demo", "single-relay", "mesh", "tsch-site", "periodic-meters", "germany50"):
        seconds = []
        with tempfile.TemporaryDirectory() as cache:
            for _ in range(2):
                start = time.perf_counter()
                command(BUFSIM, "run", f"scenarios/{name}.yaml", "--out", "{out}", cache=cache)
                seconds.append(time.perf_counter() - start)
        rows.append((name, *(f"{taken:.1f}" for taken in seconds), f"{seconds[0] / seconds[1]:.2f}"))
    print_table("The first run", ["example", "first, s", "second, s", "ratio"], rows)


def two_cores() -> None:
    seconds = {"1": 0.0, "2": 0.0}
    for jobs in "1221":
        start = time.perf_counter()
        compare("germany50", SEEDS, "--jobs", jobs, "--engine", "simpy")
        seconds[jobs] += (time.perf_counter() - start) / 2
    row = (f"germany50, {SEEDS} seeds", *(f"{s:.0f}" for s in seconds.values()))
    header = ["comparison", "seconds, 1 job", "seconds, 2 jobs", "speed-up"]
    print_table("Two cores", header, [(*row, f"{seconds['1'] / seconds['2']:.2f}")])


def many_runs() -> None:
    few, many = (compare("single-relay", n, "--policy", "identity", "--policy", "random") for n in (1000, 10_000))
    row = ("single-relay, 10,000 seeds against 1,000", f"{many / few:.2f}")
    print_table("Ten times the runs", ["comparison", "× peak memory"], [row])


def main() -> None:
    start_up()
    first_runs()
    two_cores()
    many_runs()


if __name__ == "__main__":
    main()
