"""Saving a result. Each kind of result says in `kinds` which files hold it."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, get_args

from simulator import __version__
from simulator.errors import InputError
from simulator.output.csv_files import write_csv
from simulator.output.folder import LOCK, check_writable, disk_errors, staged
from simulator.output.report.page import report_html
from simulator.output.report.timeline import timeline_html
from simulator.output.versions import library_versions
from simulator.results.model import Outcome, PlotFormat, RunTables

FORMAT_VERSION = 1
REPORT = "report.html"
TIMELINE = "timeline.html"
COMMON_FACTS = ("scenario", "notes", "warnings")


class ExtraFile(NamedTuple):
    """A file that holds a result's ``attribute``, unless that is None. Without ``parse`` it is not read back."""

    name: str
    attribute: str
    dump: Callable[[Any], bytes] = str.encode
    parse: Callable[[bytes], Any] | None = bytes.decode
    optional: bool = False


class FolderContents(NamedTuple):
    """The files of a kind of result. All names are those of its attributes.

    ``command``.json holds the ``facts``, and each of the ``tables`` is a CSV file of its name. Whatever is optional may
    be absent from a folder, and then gets its attribute's default; an optional table without columns is not written.
    """

    command: str
    tables: tuple[str, ...]
    optional_tables: tuple[str, ...] = ()
    rare_tables: tuple[str, ...] = ()  # the optional ones that most results lack
    facts: tuple[str, ...] = ()
    optional_facts: tuple[str, ...] = ()
    has_schedules: bool = False  # schedule-POLICY.csv for each policy
    files: tuple[ExtraFile, ...] = ()
    has_inputs: bool = False  # copies of the scenario's input files, by name
    plots: tuple[str, ...] = ()  # the stems of those that nearly every such result has

    def names(self, policies: Iterable[str], plots: PlotFormat | None) -> list[str]:
        """The files that a save will probably write."""
        tables = [*self.tables, *(table for table in self.optional_tables if table not in self.rare_tables)]
        tables += [f"schedule-{policy}" for policy in policies if self.has_schedules]
        names = [f"{self.command}.json", REPORT, *(f"{table}.csv" for table in tables), *(f.name for f in self.files)]
        return names + [f"{stem}.{plots}" for stem in self.plots if plots]


@dataclass(frozen=True, eq=False, kw_only=True)
class Savable(Outcome):
    """A result that can be written to a folder."""

    contents: ClassVar[FolderContents]

    library_versions: dict[str, str] = field(default_factory=library_versions, repr=False)

    def save(self, folder: str | os.PathLike[str], *, plots: PlotFormat | None = "png") -> None:
        """Write the tables, the plots and ``report.html``, which `load_result` reads back.

        If this fails, the folder keeps its earlier result whole. Saves to one folder take turns.

        Parameters
        ----------
        folder : str or path
            It is made if need be. An earlier result of the same kind in it is replaced.
        plots : {"png", "svg", "pdf", None}, default "png"
            The plots' file format, or None for no plots.

        Raises
        ------
        InputError
            If the folder cannot be written to, a file in it cannot be replaced, or the save would replace an input or
            a file that bufsim did not write.

        Examples
        --------
        >>> import pathlib, tempfile, simulator
        >>> result = simulator.run({
        ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
        ...     "frame": {"slots": 8, "slot": "1 ms"},
        ...     "traffic": [{"from": "a", "to": "b", "rate": "2 Mbit/s"}],
        ... }, policies=["identity"])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(folder, plots=None)
        ...     pathlib.Path(folder, "summary.csv").exists()
        True
        """
        check_plot_format(plots)
        folder, contents = Path(folder), self.contents
        tables = {name: getattr(self, name) for name in contents.tables}
        optional = {name: table for name in contents.optional_tables if len((table := getattr(self, name)).columns)}
        tables |= optional | {f"schedule-{name}": table for name, table in getattr(self, "schedules", {}).items()}
        facts: dict[str, Any] = {"format_version": FORMAT_VERSION, "package_version": __version__}
        for name in ("library_versions", *COMMON_FACTS, *contents.facts, *contents.optional_facts):
            facts[name] = getattr(self, name)
        files = [file for file in contents.files if getattr(self, file.attribute) is not None]
        # Listed, so that a file of such a name from an earlier result or from the user is not taken for ours.
        facts["optional_files"] = [*(f"{name}.csv" for name in optional), *(f.name for f in files if f.optional)]
        if contents.has_schedules and not getattr(self, "schedules", {}):
            facts["has_schedules"] = False  # live ordering and lists of costs plan no frame
        copies: dict[str, bytes] = getattr(self, "inputs", {}) if contents.has_inputs else {}
        facts |= {"inputs": list(copies)} if copies else {}

        check_writable(folder, [f"{name}.csv" for name in tables], self._inputs)  # before the work of drawing
        with staged(folder, contents.command, self._inputs) as stage:
            for name, table in tables.items():
                write_csv(table, stage / f"{name}.csv")
            for file in files:
                (stage / file.name).write_bytes(file.dump(getattr(self, file.attribute)))
            for name, data in copies.items():
                (stage / name).write_bytes(data)
            text = json.dumps(facts, indent=2, ensure_ascii=False)
            (stage / f"{contents.command}.json").write_bytes(text.encode() + b"\n")
            draw(self, stage, plots)


def check_plot_format(plots: object) -> None:
    if plots not in (*get_args(PlotFormat), None):
        raise InputError(f'"{plots}" is no plot format; choose png, svg, pdf or None', place="plots")


def check_folder(
    kind: type[Savable], folder: Path, policies: Iterable[str], inputs: Iterable[Path], plots: PlotFormat | None
) -> None:
    """Find out before a long run whether its results could be saved."""
    check_plot_format(plots)
    check_writable(folder, kind.contents.names(policies, plots), inputs)
    if os.path.lexists(folder / LOCK):
        with disk_errors(folder / LOCK):
            os.close(os.open(folder / LOCK, os.O_RDWR | getattr(os, "O_NOFOLLOW", 0)))


def draw(result: Outcome, stage: Path, plots: PlotFormat | None, node: str | None = None) -> list[str]:
    """Write the plots, the timeline of a run that has events, and the report. Return the names of all but the last.

    The plots that show one node show ``node``, if it is given.
    """
    pictures = []
    if plots is not None:
        from simulator.plots.figures import save_figures

        pictures = save_figures(result, stage, plots, node)
    names = [picture.path.name for picture in pictures]
    if isinstance(result, RunTables) and len(result.events.columns):
        (stage / TIMELINE).write_bytes(timeline_html(result, node).encode())
        names.append(TIMELINE)
    (stage / REPORT).write_bytes(report_html(result, pictures, TIMELINE if TIMELINE in names else None).encode())
    return names
