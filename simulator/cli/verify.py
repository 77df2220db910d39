"""``bufsim verify``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import simulator
from simulator.cli.options import (
    Folder,
    Format,
    Formats,
    NoPlots,
    ScenarioFile,
    Schedule,
    Settings,
    chosen_plots,
    default_folder,
    load_with_settings,
)
from simulator.cli.terminal import progress_bar, show_outcome


def verify(
    scenario: ScenarioFile,
    log: Annotated[Path, Argument(metavar="LOG", help="What the exported test printed.", readable=False)],
    schedule: Schedule = None,
    settings: Settings = None,
    out: Folder = None,
    no_plots: NoPlots = False,
    plot_format: Formats = Format.png,
) -> None:
    """Set a log from Cooja or from real motes beside the prediction.

    The verdict is agrees, differs or too few packets. The folder gets the measured links, for the next design.
    """
    from simulator.output.saving import check_folder

    loaded = load_with_settings(scenario, settings)
    folder = out or default_folder(loaded, "-verify")
    check_folder(
        simulator.Verification,
        folder,
        (),
        [scenario, log, *loaded.files().values()],
        chosen_plots(no_plots, plot_format),
    )
    with progress_bar() as progress:
        result = simulator.verify(loaded, log, schedule=schedule, progress=progress)
        result.save(folder, plots=chosen_plots(no_plots, plot_format))
    show_outcome(result, folder)


COMMANDS = (verify,)
