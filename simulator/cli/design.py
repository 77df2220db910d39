"""``bufsim design``."""

import re
from enum import StrEnum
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

_LIST_OF_PACKETS = re.compile(r"\s*[1-9]\d*\s*(packets?)?\s*(,\s*[1-9]\d*\s*(packets?)?\s*)+(?<=[ts])\s*")


class Minimised(StrEnum):
    cells = "cells"
    current = "current"


def design(
    scenario: ScenarioFile,
    loss: Annotated[
        str | None,
        Option(
            metavar="SHARE",
            help="The share of bytes that may be lost. For packets it is 0.1% by default. For a frame of bytes it is "
            "optional, and confirms a capacity.",
        ),
    ] = None,
    capacity: Annotated[
        list[str] | None,
        Option(
            metavar="SIZE",
            help='The memory of each node, as in "7 packets", or of one, as in "relay=15 packets". Repeatable: each '
            'size for all nodes gets a design, as do "5,7,15 packets". By default buffer.capacity, or else a range.',
        ),
    ] = None,
    latency: Annotated[
        str | None, Option(metavar="TIME", help='A bound on the 99th percentile of latency, as in "2 s".')
    ] = None,
    each_flow: EachFlow = False,
    minimise: Annotated[
        Minimised, Option(help="All cells, or the current of the worst mote on a battery, which needs power.")
    ] = Minimised.cells,
    slots: Annotated[
        str | None, Option(metavar="N,N", help="Slotframe lengths to try in place of frame.slots, as in 101,211,397.")
    ] = None,
    repairs: Annotated[
        bool, Option("--repairs", help="Also plan the routes and cells that wake when a relay dies. For one sink.")
    ] = False,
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
    """Design a schedule: a frame of bytes for the least memory, or TSCH cells for a memory and a loss target.

    For bytes it chooses each link's transfers, their sizes and their order. With frame.packet it chooses the routes,
    the cells on each link and their order, for the fewest cells or the longest battery life. Only that kind of design
    takes --capacity, --latency, --minimise, --slots and --repairs. The folder gets schedule.csv, and a scenario.yaml
    that runs it.
    """
    from simulator.estimation.sampling import BUDGET

    loaded = load_with_settings(scenario, settings, seed, frames)
    folder = out or default_folder(loaded, "-design")
    with resumable(), progress_bar() as progress:
        result = simulator.design(
            loaded,
            loss,
            capacity=capacities(capacity) if capacity else None,
            latency=latency,
            each_flow=each_flow,
            minimise=minimise.value,
            slots=None if slots is None else slots.split(","),
            jobs=job_count(jobs),
            scheduler=scheduler,
            engine=engine_name(engine),
            budget=BUDGET if budget is None else budget,
            progress=progress,
            repairs=repairs,
            out=folder,
            plots=chosen_plots(no_plots, plot_format),
        )
    show_outcome(result, folder)


def capacities(flags: list[str]) -> list[dict[str, str]]:
    """Return a capacity by node for each size that names no node. The sizes that name one hold in all of them.

    >>> capacities(["5,7 packets", "hub=2 kB"])
    [{'default': '5 packets', 'hub': '2 kB'}, {'default': '7 packets', 'hub': '2 kB'}]
    """
    named = {node.strip(): size for node, is_named, size in (flag.rpartition("=") for flag in flags) if is_named}
    sizes = []
    for flag in (flag for flag in flags if "=" not in flag):
        is_list = _LIST_OF_PACKETS.fullmatch(flag)
        sizes += [f"{count} packets" for count in re.findall(r"\d+", flag)] if is_list else [flag]
    return [{"default": size} | named for size in sizes] or [named]


COMMANDS = (design,)
