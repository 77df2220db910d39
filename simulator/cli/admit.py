"""``bufsim admit``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import simulator
from simulator.cli.options import ScenarioFile, Settings, load_with_settings
from simulator.cli.terminal import say, show_table


def admit(
    scenario: ScenarioFile,
    source: Annotated[str, Option("--from", metavar="NODE", help="The new flow's source.")],
    to: Annotated[str, Option(metavar="NODE", help="Its destination.")],
    rate: Annotated[str | None, Option("--rate", metavar="RATE", help='Its rate, as in "150 kbit/s".')] = None,
    every: Annotated[str | None, Option(metavar="TIME", help='Or the time between messages, as in "10 s".')] = None,
    size: Annotated[
        str | None, Option("--size", metavar="SIZE", help="Its messages' size. By default one packet, or 1500 B.")
    ] = None,
    headroom: Annotated[str, Option(metavar="SHARE", help="Room to reserve beyond the rate.")] = "0%",
    schedule: Annotated[
        Path | None, Option(metavar="FILE", help="The saved schedule. By default, the scenario's frame.schedule.")
    ] = None,
    settings: Settings = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the new schedule here, and beside it a scenario that runs it.")
    ] = None,
) -> None:
    """Add a flow to a saved schedule, moving no transfer.

    A flow that does not fit is refused with exit status 2.
    """
    from simulator.output.report.text import TextTable
    from simulator.units import format_size

    loaded = load_with_settings(scenario, settings)
    admission = simulator.admit(loaded, source, to, rate, every=every, size=size, headroom=headroom, schedule=schedule)
    if out is not None:
        admission.save(out)
    if loaded.spec.frame.packet is None:
        rows = [[node, *map(format_size, peaks)] for node, *peaks in admission.peaks.itertuples(index=False)]
        show_table(TextTable("", ["route", "planned peak before", "planned peak after"], rows))
        before = format_size(admission.peak_before_bytes)
        after = format_size(admission.peak_after_bytes)
        peak = f"The largest planned peak was {before} and is now {after}."
        say(f"Admitted with {admission.added:,} new transfers. {peak}")
    else:
        say(f"Admitted with {admission.added:,} new cells along {' - '.join(admission.route)}.")
        say("The memory that the new schedule needs is not known yet; bufsim size finds it.")
    if out is None:
        say("Nothing was written; pass --out FILE to keep the new schedule, and a scenario that runs it.")
        return

    say(f"The new schedule is in {out}.")
    new_scenario = out.with_name(f"{out.stem}-scenario.yaml")
    try:
        admission.save_scenario(new_scenario, out)
    except simulator.InputError as error:  # the schedule is saved, so the command has not failed
        say(
            f"No scenario was written for it: {error}. The old scenario lacks the new flow, so add that to its traffic."
        )
    else:
        say(f"Run it with {new_scenario}, which has the new flow among its traffic.")


COMMANDS = (admit,)
