"""``bufsim run``, and ``bufsim plot`` to draw its results again."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import simulator
from simulator.cli.options import (
    EngineFlag,
    Folder,
    Format,
    Formats,
    Frames,
    NoPlots,
    Policies,
    ScenarioFile,
    Seed,
    Settings,
    chosen_plots,
    default_folder,
    engine_name,
    format_name,
    load_with_settings,
)
from simulator.cli.terminal import progress_bar, say, show_outcome


def run(
    scenario: ScenarioFile,
    policy: Policies = None,
    seed: Seed = None,
    frames: Frames = None,
    settings: Settings = None,
    engine: Annotated[
        EngineFlag, Option(help="Both give the same results. The compiled one is faster, once it has compiled.")
    ] = EngineFlag.simpy,
    events: Annotated[
        bool, Option("--events", help="Write every change of memory to events.csv, and timeline.html to zoom into.")
    ] = False,
    out: Folder = None,
    no_plots: NoPlots = False,
    plot_format: Formats = Format.png,
) -> None:
    """Simulate a scenario under each policy."""
    from simulator.output.folder import check_writable
    from simulator.output.saving import TIMELINE, check_folder
    from simulator.policies.choice import policy_names

    loaded = load_with_settings(scenario, settings, seed, frames)
    folder, names = out or default_folder(loaded, ""), policy_names(loaded, policy or None)
    check_folder(simulator.Result, folder, names, loaded.files().values(), chosen_plots(no_plots, plot_format))
    if events:
        check_writable(folder, ["events.csv", TIMELINE], loaded.files().values())
    with progress_bar() as progress:
        result = simulator.run(
            loaded, policies=policy or None, progress=progress, engine=engine_name(engine) or "simpy", events=events
        )
        progress("saving", 1)
        result.save(folder, plots=chosen_plots(no_plots, plot_format))
    show_outcome(result, folder)


def plot(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder that run, compare, size or design wrote.")],
    node: Annotated[
        str | None, Option(metavar="NAME", help="Show this node in the plots that show one, in place of the fullest.")
    ] = None,
    plot_format: Formats = Format.png,
) -> None:
    """Draw the plots and the report of saved results again."""
    from simulator.output.store import redraw

    for path in redraw(folder, format_name(plot_format), node):
        say(str(path))


COMMANDS = (run, plot)
