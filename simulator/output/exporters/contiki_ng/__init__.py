"""C source for Contiki-NG. The templates get numbers only, so no text of the user's can become code."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd

from simulator.errors import InputError
from simulator.output.csv_files import csv_text
from simulator.output.exporters.contiki_ng import trial
from simulator.output.exporters.contiki_ng.settings import SECURITY_BYTES, Settings, settings_for, settings_warnings
from simulator.output.exporters.contiki_ng.tables import mote_tables, plan_tables
from simulator.output.exporters.deployment import Deployment
from simulator.output.folder import check_writable, staged, write_new_file
from simulator.output.manifest import edited_files

SOURCES = ("bufsim-conf.h", "bufsim-schedule.h", "bufsim-schedule.c")
ADDRESSES = "addresses.csv"
EXAMPLE = "example"
EXAMPLE_FILES = ("Makefile", "project-conf.h", "node.c")
TEST = "bufsim-test"
TEST_FILES, SIMULATION = ("Makefile", "project-conf.h", "bufsim-test.c"), "simulation.csc"


class Export(NamedTuple):
    settings: Settings
    notes: list[str]
    warnings: list[str]


def export(deployment: Deployment, folder: Path) -> Export:
    """Write the sources, the test, and an example application unless there is one. Edited files are never replaced."""
    settings = settings_for(deployment)
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    facts = settings._asdict() | {"motes": mote_tables(deployment), "plans": plan_tables(deployment)}
    facts |= {"secured_payload_bytes": settings.payload_bytes - SECURITY_BYTES}
    files = {name: templates.get_template(f"{name}.jinja").render(facts) for name in SOURCES}
    if not settings.address_bytes and (folder / ADDRESSES).resolve() not in map(Path.resolve, deployment.inputs):
        ids = [(node, mote.address) for node, mote in deployment.motes.items()]
        files[ADDRESSES] = csv_text(pd.DataFrame(ids, columns=["node", "cooja_id"]))

    facts |= trial.application_facts(deployment, settings) | trial.simulation_facts(deployment)
    names = TEST_FILES if settings.address_bytes else (*TEST_FILES, SIMULATION)
    test = {name: templates.get_template(f"{TEST}-{name}.jinja").render(facts) for name in names}

    check_writable(folder, files, deployment.inputs)  # so that no refusal comes between the two
    with _staged_with(files, folder, deployment), _staged_with(test, folder / TEST, deployment):
        pass
    if not os.path.lexists(folder / EXAMPLE):
        for name in EXAMPLE_FILES:
            write_new_file(folder / EXAMPLE / name, templates.get_template(f"{EXAMPLE}-{name}.jinja").render())
    notes = deployment.notes + trial.not_reproduced(deployment, settings)
    return Export(settings, notes, deployment.warnings + settings_warnings(deployment, settings))


@contextmanager
def _staged_with(files: Mapping[str, str], folder: Path, deployment: Deployment) -> Iterator[None]:
    with staged(folder, "export", deployment.inputs) as stage:
        for name in edited_files(folder):
            if name in files and (folder / name).exists():
                remedy = "pass it as --addresses" if name == ADDRESSES else "keep your changes in a file of your own"
                raise InputError(
                    f"this was edited since bufsim wrote it; {remedy}, remove it, or choose another --out",
                    place=str(folder / name),
                )
        for name, text in files.items():
            (stage / name).write_bytes(text.encode())
        yield
