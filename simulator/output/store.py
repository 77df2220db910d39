"""Reading result folders back, and drawing them again."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from simulator.errors import InputError, listing, suggest
from simulator.output.commit import current_path
from simulator.output.csv_files import read_csv
from simulator.output.folder import locked, read_whole, staged
from simulator.output.kinds import KINDS, SavedResult
from simulator.output.kinds.comparison import Comparison
from simulator.output.kinds.design import Design
from simulator.output.kinds.run import Result
from simulator.output.kinds.sizing import Sizing
from simulator.output.manifest import MANIFEST, Manifest, edited_files, is_plain_name
from simulator.output.saving import COMMON_FACTS, FORMAT_VERSION, FolderContents, draw
from simulator.results.model import PlotFormat

__all__ = ["Comparison", "Result", "Sizing", "load_result", "redraw"]


def load_result(folder: str | os.PathLike[str]) -> SavedResult:
    """Read the result that was last saved in a folder.

    Names stay text, even such as ``NA`` or ``010``, which `pandas.read_csv` would change. A folder from an earlier
    version opens too: the columns that it lacks are absent, and the tables that it lacks are empty.

    Parameters
    ----------
    folder : str or path
        The ``--out`` folder of a command, or one that a result's ``save`` wrote. It may be read-only. If another
        command is saving to it, this waits for the new result.

    Returns
    -------
    Result, Comparison, Sizing, Design or Verification
        Whichever was saved last.

    Raises
    ------
    InputError
        If the folder holds no result, a file of it is missing or damaged, or a later version wrote it in a new format.

    Examples
    --------
    >>> import tempfile, simulator
    >>> result = simulator.run({
    ...     "topology": {"links": [["NA", "010"], ["010", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "NA", "to": "b", "rate": "2 Mbit/s"}],
    ... }, policies=["identity"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(folder, plots=None)
    ...     load_result(folder).nodes["node"].tolist()
    ['NA', '010', 'b']
    """
    return read_whole(Path(folder), partial(_load, Path(folder)))


def redraw(folder: Path, plots: PlotFormat, node: str | None = None) -> list[Path]:
    """Draw the plots and the report of a saved result again, for ``node`` if it is given. Return the plots' paths."""
    read_whole(folder, partial(_last_saved, folder))  # a folder without a result is to get no lock file
    with locked(folder):  # or these plots could land beside the tables of a later save
        result = _load(folder)
        if node is not None:
            _check_node(result, node)
        with staged(folder, result.contents.command, replaces_all=False) as stage:
            try:
                return [folder / name for name in draw(result, stage, plots, node)]
            except (LookupError, TypeError, ValueError) as error:
                if not (edited := edited_files(folder)):
                    raise
                raise InputError(
                    f"{listing(edited)} changed since bufsim wrote it and cannot be drawn ({error}); "
                    "run the scenario again",
                    place=str(folder),
                ) from None


def _check_node(result: SavedResult, node: str) -> None:
    if not isinstance(result, Result | Design):
        problem = (
            f"the plots of {result.contents.command} show no single node; use it on the folder of a run or a design"
        )
        raise InputError(problem, place="--node")
    known = list(result.nodes["node"].unique()) if len(result.nodes) else []
    if node not in known:
        raise InputError(f'there is no node "{node}" in this result; {suggest(node, known)}', place="--node")


def _last_saved(folder: Path) -> type[SavedResult]:
    paths = {kind: current_path(folder, f"{kind.contents.command}.json") for kind in KINDS}
    try:
        present = {path.name: kind for kind, path in paths.items() if path.is_file()}
        if not present:
            *others, last = (path.name for path in paths.values())
            problem = f"there is no {', '.join(others)} or {last}; name the --out folder of a run"
            raise InputError(problem, place=str(folder))
        # The manifest lists a save's files after those of earlier ones. File times do not survive a copy.
        if listed := [name for name in Manifest.read(current_path(folder, MANIFEST).parent).files if name in present]:
            return present[listed[-1]]
        if {"run.json", "design.json"} <= present.keys():  # both write nodes.csv, so only one of them is whole
            with (folder / "nodes.csv").open("rb") as nodes:
                del present["design.json" if b"policy" in nodes.readline() else "run.json"]
        return max(present.values(), key=lambda kind: paths[kind].stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"cannot read this folder: {error.strerror}; check its name", place=str(folder)) from None


def _load(folder: Path) -> SavedResult:
    def read(name: str, parse: Callable[[Path], Any]) -> Any:
        try:
            return parse(current_path(folder, name))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            problem = f"the file is missing or damaged ({error}); run the scenario again"
            raise InputError(problem, place=str(folder / name)) from None

    kind = _last_saved(folder)
    contents = kind.contents
    parts, policies, present = read(f"{contents.command}.json", partial(_read_facts, contents))
    table = partial(read_csv, more_text_columns=parts.get("varied", ()))
    for name in (*contents.tables, *(name for name in contents.optional_tables if f"{name}.csv" in present)):
        parts[name] = read(f"{name}.csv", table)
    if contents.has_schedules:
        parts["schedules"] = {policy: read(f"schedule-{policy}.csv", table) for policy in policies}
    if contents.has_inputs:
        kept = (name for name in parts["inputs"] if is_plain_name(name) and current_path(folder, name).is_file())
        parts["inputs"] = {name: read(name, Path.read_bytes) for name in kept}
    for file in contents.files:
        if file.parse is not None and (file.name in present or not file.optional):
            parts[file.attribute] = read(file.name, partial(_parsed, file.parse))
    return kind(**parts)


def _read_facts(contents: FolderContents, path: Path) -> tuple[dict[str, Any], list[str], list[str]]:
    """The result's attributes, the policies that have a schedule, and the optional files that were saved."""
    facts = json.loads(path.read_bytes())
    if facts["format_version"] > FORMAT_VERSION:
        problem = f"format {facts['format_version']} is newer than {FORMAT_VERSION}; upgrade bufsim"
        raise InputError(problem, place=str(path))
    parts = {name: facts[name] for name in (*COMMON_FACTS, *contents.facts)}
    parts |= {name: facts[name] for name in contents.optional_facts if name in facts}
    parts |= {"inputs": list(map(str, facts.get("inputs", ())))} if contents.has_inputs else {}
    parts["library_versions"] = dict(facts.get("library_versions", {}))
    scheduled = facts["scenario"]["policies"] if facts.get("has_schedules", True) else ()
    return parts, list(scheduled), list(facts.get("optional_files", ()))


def _parsed(parse: Callable[[bytes], Any], path: Path) -> Any:
    return parse(path.read_bytes())
