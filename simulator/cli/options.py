"""The arguments and flags that several commands share."""

import os
import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import simulator
from simulator.errors import InputError

if TYPE_CHECKING:
    from simulator.engine.choice import EngineName
    from simulator.results.model import PlotFormat
    from simulator.scenario import Scenario


class Format(StrEnum):
    png = "png"
    svg = "svg"
    pdf = "pdf"


class EngineFlag(StrEnum):
    simpy = "simpy"
    compiled = "compiled"


def split_policies(values: list[str] | None) -> list[str]:
    """``iss,approx`` is two policies, but a comma may also be part of the path to a user's own."""
    names: list[str] = []
    for value in values or ():
        is_one_file = "," in value and os.path.isfile(value.rpartition(":")[0])  # noqa: PTH113 - never raises
        names += [value] if is_one_file else [name.strip() for name in value.split(",") if name.strip()] or [value]
    return names


ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A YAML scenario.", readable=False)]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        metavar="NAME,...",
        callback=split_policies,
        help=(
            "In place of the scenario's: identity, random, approx, iss or file.py:function. Live, also lqf and "
            "backpressure; for a fixed frame, even, tasa, chain and best; for queues, paired, best and exact."
        ),
    ),
]
Seed = Annotated[str | None, Option(metavar="N", help="Replace the scenario's seed.")]
Frames = Annotated[str | None, Option(metavar="N", help="Replace run.frames, the length of a run with its warm-up.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Replace a value, as in frame.slots=200. Repeatable.")
]
Schedule = Annotated[
    Path | None, Option(metavar="FILE", help="The saved schedule. By default, the scenario's frame.schedule.")
]
Folder = Annotated[Path | None, Option(metavar="DIR", help="Where to write. By default, a folder under results/.")]
NoPlots = Annotated[bool, Option("--no-plots", help="Write no plots.")]
Formats = Annotated[Format, Option("--format", help="The plots' file format.")]
Jobs = Annotated[int | None, Option(min=1, metavar="N", help="Local processes. By default, one for each core.")]
EngineChoice = Annotated[
    EngineFlag | None, Option(help="Both give the same results. By default, compiled if the work repays compiling.")
]
EachFlow = Annotated[bool, Option("--each-flow", help="Hold every flow to the loss, and not only all together.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def key_value_pairs(flag: str, assignments: list[str] | None) -> list[tuple[str, str]]:
    for text in assignments or ():
        if "=" not in text:
            raise InputError(f'"{text}" has no value; write it like frame.slots=200', place=flag)
    return [(key.strip(), value) for key, _, value in (text.partition("=") for text in assignments or ())]


def load_with_settings(
    path: Path, settings: list[str] | None, seed: str | None = None, frames: str | None = None
) -> "Scenario":
    """The scenario with the flags' values. An error in one of those names the flag."""
    from simulator.cli.scenario_file import refuse_other_things
    from simulator.scenario.overrides import FlagValue, parse_value

    overrides = {
        key: FlagValue("--set", parse_value(value, f"--set {key}")) for key, value in key_value_pairs("--set", settings)
    }
    for flag, key, value in (("--seed", "seed", seed), ("--frames", "run.frames", frames)):
        if value is not None:
            overrides.pop(key, None)  # so that it comes last, after a --set of its whole section too
            overrides[key] = FlagValue(flag, value, names_key=False)
    try:
        return simulator.load_scenario(path, overrides)
    except InputError:
        refuse_other_things(path)
        raise


def engine_name(engine: EngineFlag | None) -> "EngineName | None":
    return None if engine is None else "compiled" if engine is EngineFlag.compiled else "simpy"


def job_count(jobs: int | None) -> int:
    from simulator.parallel.pools import usable_cores

    return jobs or usable_cores()


def default_folder(scenario: "Scenario", suffix: str) -> Path:
    return Path("results", (re.sub(r"[^\w-]+", "-", scenario.spec.name)[:60].strip("-") or "scenario") + suffix)


def format_name(plot_format: Format) -> "PlotFormat":
    return plot_format.value


def chosen_plots(no_plots: bool, plot_format: Format) -> "PlotFormat | None":
    return None if no_plots else format_name(plot_format)
