"""``bufsim export``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from simulator.cli.options import Folder, ScenarioFile, Settings, default_folder, load_with_settings
from simulator.cli.terminal import say, say_all, show_notes


class Target(StrEnum):
    contiki_ng = "contiki-ng"


def export(
    scenario: ScenarioFile,
    schedule: Annotated[
        Path | None, Option(metavar="FILE", help="The saved schedule. By default, the scenario's frame.schedule.")
    ] = None,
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
    from simulator.output.exporters.deployment import prepare
    from simulator.studies.deployment import simulated_warnings

    loaded = load_with_settings(scenario, settings)
    deployment = prepare(loaded, schedule, addresses)
    folder = out or default_folder(loaded, f"-{to}")
    chosen, warnings = contiki_ng.export(deployment, folder)
    coordinator = next(node for node, mote in deployment.motes.items() if mote.time_source is None)
    show_notes(deployment.notes)
    say(
        f"Exported {len(deployment.frame.transfers):,} cells for {len(deployment.motes):,} motes, "
        f'with "{coordinator}" as the coordinator and {len(chosen.hopping)} radio channels.\n'
        f"Each mote gets room for {chosen.links:,} cells, and for {chosen.capacity_packets} packets and a beacon."
    )
    say_all("warning", warnings + simulated_warnings(deployment))
    say(f"The source is in {folder}. To build it, run this in {folder / contiki_ng.EXAMPLE}:")
    say("  make TARGET=cooja CONTIKI=path/to/contiki-ng")


COMMANDS = (export,)
