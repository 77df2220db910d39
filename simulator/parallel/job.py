"""What a worker needs for the tasks of a study: the scenario, its input files, and the same bufsim."""

from __future__ import annotations

import hashlib
import json
import shutil
import tempfile
import time
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from simulator.errors import InputError
from simulator.output.manifest import digest
from simulator.output.versions import library_versions
from simulator.scenario import Scenario

if TYPE_CHECKING:
    import networkx as nx


@cache
def code_fingerprint() -> str:
    """Changes with any line of bufsim, whose version number might not."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return fingerprint([path.read_text(encoding="utf-8") for path in sources])


def fingerprint(data: object) -> str:
    return hashlib.sha256(json.dumps(data, default=repr).encode()).hexdigest()


def graph_fingerprint(graph: nx.Graph[Any] | None) -> str | None:
    return None if graph is None else fingerprint(repr((list(graph.nodes(data=True)), list(graph.edges(data=True)))))


@dataclass(frozen=True, kw_only=True)
class Job:
    """The part of a study that all its tasks share. A study adds its own fields in a subclass.

    Give a pool ``job.packed()`` if its workers may share no disk with us, and have its ``setup`` call `unpacked`.
    """

    scenario: Scenario
    graph: nx.Graph[Any] | None = None
    code: str = field(default_factory=code_fingerprint)
    versions: Mapping[str, str] = field(default_factory=library_versions)
    files: Mapping[str, tuple[str, bytes]] = field(default_factory=dict)  # base name and content, by name as typed

    def identity(self) -> str:
        """Changes with the code, the libraries, the scenario and the content of its inputs."""
        digests = []
        for path in self.scenario.files().values():
            try:
                digests.append(digest(path) if path.is_file() else time.time_ns())  # a pipe is never the same twice
            except OSError as error:
                raise unreadable(path, error) from None
        return fingerprint([self.code, self.versions, self.scenario.resolved(), digests, graph_fingerprint(self.graph)])

    def packed(self, files: Mapping[str, Path] | None = None) -> Self:
        """A copy that carries the content of ``files``, by default those that the scenario reads."""
        contents = {}
        for name, path in (self.scenario.files() if files is None else files).items():
            try:
                contents[name] = path.name, path.read_bytes()
            except OSError as error:
                raise unreadable(path, error) from None
        return replace(self, files=contents)

    def unpacked(self) -> Self:
        """On a worker: a copy whose scenario finds the packed files. They are removed when that copy is dropped."""
        if self.code != code_fingerprint():
            raise InputError("a worker has another version of bufsim; install the same one everywhere and run again")
        if not self.files:
            return self
        folder, paths = tempfile.mkdtemp(prefix="bufsim-"), {}
        for index, (name, (base_name, _)) in enumerate(self.files.items()):
            paths[name] = Path(folder, str(index), base_name)
        job = replace(self, scenario=self.scenario.with_files(paths), files={})
        weakref.finalize(job, shutil.rmtree, folder, ignore_errors=True)
        for name, path in paths.items():
            path.parent.mkdir()
            path.write_bytes(self.files[name][1])
        return job

    def version_warnings(self) -> list[str]:
        """On a worker: a warning if its libraries are not those that the results will record."""
        others = [f"{name} {own}" for name, own in library_versions().items() if own != self.versions.get(name)]
        return [f"A worker has {', '.join(others)}, unlike this machine, so its figures may differ."] if others else []


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot read this input: {error.strerror}; check its name", place=str(path))
