"""``bufsim compare``."""

from typing import Annotated

from typer import Option

import simulator
from simulator.cli.options import (
    EngineChoice,
    Folder,
    Format,
    Formats,
    Frames,
    Jobs,
    NoPlots,
    Policies,
    ScenarioFile,
    Scheduler,
    Seed,
    Settings,
    chosen_plots,
    default_folder,
    engine_name,
    job_count,
    key_value_pairs,
    load_with_settings,
)
from simulator.cli.terminal import progress_bar, resumable, show_outcome
from simulator.errors import InputError


def compare(
    scenario: ScenarioFile,
    seeds: Annotated[
        int, Option(min=1, metavar="N", help="How many seeds, counted from --seed or the scenario's.")
    ] = 10,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B", help='Values to try, as in "traffic.load=40%,80%". Repeatable.')
    ] = None,
    policy: Policies = None,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The policy to subtract. By default the better of even and chain.")
    ] = None,
    seed: Seed = None,
    frames: Frames = None,
    settings: Settings = None,
    engine: EngineChoice = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Folder = None,
    no_plots: NoPlots = False,
    plot_format: Formats = Format.png,
) -> None:
    """Compare policies over seeds and varied keys.

    Finished runs are saved as they end: after an interruption, the same command resumes.
    """
    from simulator.scenario.overrides import split_values

    loaded = load_with_settings(scenario, settings, seed, frames)
    varied: dict[str, list[str]] = {}
    for key, values in key_value_pairs("--vary", vary):
        varied.setdefault(key, []).extend(split_values(values))
    folder = out or default_folder(loaded, "-compare")
    try:
        with resumable(), progress_bar() as progress:
            result = simulator.compare(
                loaded,
                seeds,
                vary=varied,
                policies=policy or None,
                baseline=baseline,
                out=folder,
                plots=chosen_plots(no_plots, plot_format),
                jobs=job_count(jobs),
                scheduler=scheduler,
                progress=progress,
                engine=engine_name(engine),
            )
    except InputError as error:
        if error.places == ("--scheduler",):
            raise InputError(f"{error.problem}. Finished runs are kept.", place="--scheduler") from None
        raise
    show_outcome(result, folder)


COMMANDS = (compare,)
