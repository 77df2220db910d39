"""Commands that take a scenario or its results."""

import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import simulator
from simulator.cli.terminal import progress_bar, say, show_outcome, show_table
from simulator.errors import InputError

if TYPE_CHECKING:
    from simulator.results.model import Outcome, PlotFormat
    from simulator.scenario import Scenario


class Format(StrEnum):
    png = "png"
    svg = "svg"


ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A YAML scenario.", readable=False)]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        metavar="NAME",
        help="In place of the scenario's: identity, random, approx, iss, best or file.py:function. Repeatable.",
    ),
]
Seed = Annotated[str | None, Option(metavar="N", help="Replace the scenario's seed.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Replace a value, as in frame.slots=200. Repeatable.")
]
Folder = Annotated[Path | None, Option(metavar="DIR", help="Where to write. By default, a folder under results/.")]
NoPlots = Annotated[bool, Option("--no-plots", help="Write no plots.")]
Formats = Annotated[Format, Option("--format", help="The plots' file format.")]
Jobs = Annotated[int | None, Option(min=1, metavar="N", help="Local processes. By default, one for each core.")]


def run(
    scenario: ScenarioFile,
    policy: Policies = None,
    seed: Seed = None,
    settings: Settings = None,
    out: Folder = None,
    no_plots: NoPlots = False,
    plot_format: Formats = Format.png,
) -> None:
    """Simulate a scenario under each policy."""
    loaded = _load(scenario, settings, seed)
    folder = _checked_folder(simulator.Result, loaded, policy, out or _default_folder(loaded, ""))
    with progress_bar() as progress:
        result = simulator.run(loaded, policies=policy or None, progress=progress)
        progress("saving", 1)
        result.save(folder, plots=_plots(no_plots, plot_format))
    show_outcome(result, folder)


def compare(
    scenario: ScenarioFile,
    seeds: Annotated[int, Option(min=1, metavar="N", help="How many seeds, counted from the scenario's.")] = 10,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B", help='Values to try, as in "traffic.load=40%,80%". Repeatable.')
    ] = None,
    policy: Policies = None,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The policy to subtract. By default random, or else the first.")
    ] = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Folder = None,
    no_plots: NoPlots = False,
    plot_format: Formats = Format.png,
) -> None:
    """Compare policies over seeds and varied keys.

    Finished runs are saved as they end: after an interruption, the same command goes on.
    """
    from simulator.scenario.overrides import split_values
    from simulator.studies.pools import usable_cores

    loaded = _load(scenario, settings)
    varied: dict[str, list[str]] = {}
    for key, values in _pairs("--vary", vary):
        varied.setdefault(key, []).extend(split_values(values))
    folder = out or _default_folder(loaded, "-compare")
    try:
        with progress_bar() as progress:
            result = simulator.compare(
                loaded,
                seeds,
                vary=varied,
                policies=policy or None,
                baseline=baseline,
                out=folder,
                plots=_plots(no_plots, plot_format),
                jobs=jobs or usable_cores(),
                scheduler=scheduler,
                progress=progress,
            )
    except KeyboardInterrupt:
        print("Interrupted. Finished runs are saved, and the same command goes on from them.", file=sys.stderr)
        sys.exit(130)
    show_outcome(result, folder)


def size(
    scenario: ScenarioFile,
    loss: Annotated[str, Option(metavar="SHARE", help="The share of bytes that may be lost.")] = "0.1%",
    policy: Policies = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    out: Folder = None,
    no_plots: NoPlots = False,
    plot_format: Formats = Format.png,
) -> None:
    """Find the smallest buffer that meets a loss target."""
    from simulator.studies.pools import usable_cores

    loaded = _load(scenario, settings, seed)
    folder = _checked_folder(simulator.Sizing, loaded, policy, out or _default_folder(loaded, "-size"))
    with progress_bar() as progress:
        result = simulator.size_buffers(
            loaded, loss, policies=policy or None, jobs=jobs or usable_cores(), progress=progress
        )
        result.save(folder, plots=_plots(no_plots, plot_format))
    show_outcome(result, folder)


def admit(
    scenario: ScenarioFile,
    source: Annotated[str, Option("--from", metavar="NODE", help="The new flow's source.")],
    to: Annotated[str, Option(metavar="NODE", help="Its destination.")],
    rate: Annotated[str, Option("--rate", metavar="RATE", help='Its rate, as in "150 kbit/s".')],
    headroom: Annotated[str, Option(metavar="SHARE", help="Room to reserve beyond the rate.")] = "0%",
    schedule: Annotated[
        Path | None, Option(metavar="FILE", help="The saved schedule. By default, the scenario's frame.schedule.")
    ] = None,
    settings: Settings = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the new schedule here.")] = None,
) -> None:
    """Add a flow to a saved schedule, moving no transfer.

    A flow that does not fit is refused with exit status 2.
    """
    from simulator.report.tables import TextTable
    from simulator.units import format_size

    admission = simulator.admit(_load(scenario, settings), source, to, rate, headroom=headroom, schedule=schedule)
    if out is not None:
        admission.save(out)
    rows = [[node, *map(format_size, peaks)] for node, *peaks in admission.peaks.itertuples(index=False)]
    show_table(TextTable("", ["route", "planned peak before", "planned peak after"], rows))
    before, after = format_size(admission.peak_before_bytes), format_size(admission.peak_after_bytes)
    say(f"Admitted with {admission.added:,} new transfers. The largest planned peak was {before} and is now {after}.")
    say(f"The new schedule is in {out}." if out else "Nothing was written; pass --out FILE to keep the new schedule.")


def plot(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder that run, compare or size wrote.")],
    plot_format: Formats = Format.png,
) -> None:
    """Draw the plots and the report of saved results again."""
    from simulator.results.store import redraw

    for path in redraw(folder, _plot_format(plot_format)):
        say(str(path))


def _pairs(flag: str, assignments: list[str] | None) -> list[tuple[str, str]]:
    for text in assignments or ():
        if "=" not in text:
            raise InputError(f'{flag}: "{text}" has no value; write it like frame.slots=200')
    return [(key.strip(), value) for key, _, value in (text.partition("=") for text in assignments or ())]


def _load(path: Path, settings: list[str] | None, seed: str | None = None) -> "Scenario":
    from simulator.scenario.overrides import parse_value

    overrides = {key: parse_value(value, f"--set {key}") for key, value in _pairs("--set", settings)}
    return simulator.load_scenario(path, overrides if seed is None else overrides | {"seed": seed})


def _default_folder(scenario: "Scenario", suffix: str) -> Path:
    return Path("results", (re.sub(r"[^\w-]+", "-", scenario.spec.name)[:60].strip("-") or "scenario") + suffix)


def _checked_folder(kind: type["Outcome"], scenario: "Scenario", policies: list[str] | None, folder: Path) -> Path:
    from simulator.choice import policy_names
    from simulator.results.store import check_folder

    check_folder(kind, folder, policy_names(scenario, policies or None), scenario.files().values())
    return folder


def _plot_format(plot_format: Format) -> "PlotFormat":
    return "svg" if plot_format is Format.svg else "png"


def _plots(no_plots: bool, plot_format: Format) -> "PlotFormat | None":
    return None if no_plots else _plot_format(plot_format)
