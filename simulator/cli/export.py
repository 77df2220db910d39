"""``bufsim export``."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from simulator.cli.options import Folder, ScenarioFile, Schedule, Settings, default_folder, load_with_settings
from simulator.cli.terminal import say, say_all, show_notes


class Target(StrEnum):
    contiki_ng = "contiki-ng"


def export(
    scenario: ScenarioFile,
    schedule: Schedule = None,
    to: Annotated[Target, Option(help="The mote's operating system.")] = Target.contiki_ng,
    addresses: Annotated[
        Path | None, Option(metavar="FILE", help="A table of node,address. By default, the addresses of Cooja motes.")
    ] = None,
    settings: Settings = None,
    out: Folder = None,
) -> None:
    """Write a packet schedule as firmware source.

    A schedule that motes could not run is refused with exit status 2.
    """
    from simulator.output.exporters import contiki_ng
    from simulator.output.exporters.contiki_ng import trial
    from simulator.output.exporters.contiki_ng.recovery_text import recovery_text
    from simulator.output.exporters.deployment import prepare
    from simulator.studies.deployment import simulated_warnings
    from simulator.units import format_size, format_span

    loaded = load_with_settings(scenario, settings)
    deployment = prepare(loaded, schedule, addresses)
    folder = out or default_folder(loaded, f"-{to}")
    chosen, notes, warnings = contiki_ng.export(deployment, folder)
    coordinator = next(node for node, mote in deployment.motes.items() if mote.time_source is None)
    usual, seldom = (format_span(10 * math.ceil(deployment.joining.last_s(share) / 10)) for share in (0.5, 0.95))
    show_notes(notes)
    say(
        f"Exported {len(deployment.frame.transfers):,} cells for {len(deployment.motes):,} motes, "
        f'with "{coordinator}" as the coordinator and {len(chosen.hopping)} radio channels.\n'
        f"Each mote gets room for {chosen.links:,} cells, and for {chosen.capacity_packets} packets and a beacon, "
        f"which take about {format_size(round(chosen.ram_bytes, -2))} of its RAM.\n"
        f"Switched on together, all should join in about {usual}, and seldom in over {seldom}."
    )
    for paragraph in recovery_text(deployment, chosen):
        say(paragraph)
    say_all("warning", warnings + simulated_warnings(deployment))
    say(f"The source is in {folder}. To build it, run this in {folder / contiki_ng.EXAMPLE}:")
    say("  make TARGET=cooja CONTIKI=path/to/contiki-ng")
    say(f"To test the schedule, run the application in {folder / contiki_ng.TEST} and give its log to bufsim verify.")
    if not chosen.address_bytes:
        duration = format_span(trial.duration_s(deployment))
        say(f"Its {contiki_ng.SIMULATION} runs it in Cooja for {duration}, once you have run this in that folder:")
        say("  echo CONTIKI=path/to/contiki-ng > contiki.mk")


COMMANDS = (export,)
