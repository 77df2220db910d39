"""``bufsim size``."""

from typing import Annotated

from typer import Option

import simulator
from simulator.cli.options import (
    EachFlow,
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
    load_with_settings,
)
from simulator.cli.terminal import progress_bar, resumable, show_outcome


def size(
    scenario: ScenarioFile,
    loss: Annotated[str, Option(metavar="SHARE", help="The share of bytes that may be lost.")] = "0.1%",
    each_flow: EachFlow = False,
    policy: Policies = None,
    seed: Seed = None,
    frames: Frames = None,
    settings: Settings = None,
    budget: Annotated[
        float | None, Option(metavar="EVENTS", help="The most that one confirmation may simulate. By default, 1e9.")
    ] = None,
    engine: EngineChoice = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Folder = None,
    no_plots: NoPlots = False,
    plot_format: Formats = Format.png,
) -> None:
    """Find the smallest buffer that meets a loss target.

    It is confirmed by a proof, or by a 95% bound from fresh seeds. Runs last as long as that takes, unless outages or
    traces tie them to run.frames.
    """
    from simulator.estimation.sampling import BUDGET

    loaded = load_with_settings(scenario, settings, seed, frames)
    folder = out or default_folder(loaded, "-size")
    with resumable(), progress_bar() as progress:
        result = simulator.size_buffers(
            loaded,
            loss,
            policies=policy or None,
            each_flow=each_flow,
            jobs=job_count(jobs),
            progress=progress,
            engine=engine_name(engine),
            scheduler=scheduler,
            budget=BUDGET if budget is None else budget,
            out=folder,
            plots=chosen_plots(no_plots, plot_format),
        )
    show_outcome(result, folder)


COMMANDS = (size,)
