"""Scenarios: loading, overriding, and pointing at the key or line that is wrong."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from simulator.errors import InputError, located
from simulator.readers.text.yaml_file import read_yaml
from simulator.scenario.fields import KeyProblem, describe
from simulator.scenario.origin import Change, Origin
from simulator.scenario.overrides import FlagValue, Keys, as_text, override, split_key
from simulator.scenario.schema import KEYS_BESIDE_QUEUES, ScenarioSpec

__all__ = ["Scenario", "ScenarioLike", "load_scenario"]

MOST_ERRORS_SHOWN = 5
# A resolved scenario names these keys only where it uses them, so that earlier releases can load it.
_UNUSED = {("frame", "order"): "fixed", ("frame", "lag"): "0 s", ("columns",): {}}
_UNUSED_WITHOUT_PACKETS = {
    ("routing",): "hops",
    ("frame", "channels"): 1,
    ("frame", "reserved"): [],
    ("buffer", "counts"): "relay",
    ("faults", "replay"): False,
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked scenario, which does not change. Make one with `load_scenario`.

    It keeps the keys as they were typed, so the defaults follow an override: setting ``frame.packet`` brings those of
    the packet model for every key that the scenario leaves out.

    Attributes
    ----------
    spec : ScenarioSpec
        Every key with its value or default, as in ``spec.frame.slots``. Times are in seconds, rates in bit/s and sizes
        in bytes.

    Examples
    --------
    >>> scenario = load_scenario({
    ...     "topology": {"links": [["mote", "sink"]], "rate": "250 kbit/s"},
    ...     "frame": {"slots": 101, "slot": "10 ms"},
    ...     "traffic": [{"from": "mote", "to": "sink", "every": "10 s"}],
    ... })
    >>> scenario.spec.faults.retries, scenario.with_overrides({"frame.packet": "100 B"}).spec.faults.retries
    (3, 7)
    """

    _data: Any = field(repr=False)
    _origin: Origin = field(repr=False)
    _folder: Path = field(repr=False)
    _moved: Mapping[str, Path] = field(default_factory=dict, repr=False)
    spec: ScenarioSpec = field(init=False)

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "spec", ScenarioSpec.model_validate(self._data))
        except ValidationError as failure:
            (place, problem), *others = map(self._explain, failure.errors()[:MOST_ERRORS_SHOWN])
            raise InputError("\n".join([problem, *map(": ".join, others)]), place=place) from None

    def with_overrides(self, overrides: Mapping[str, object]) -> Scenario:
        """A copy with other values.

        Parameters
        ----------
        overrides : mapping
            Values by dotted key, such as ``{"traffic.0.rate": "1 Mbit/s"}``. ``traffic.rate`` sets the rate in every
            entry, and a value of None removes its key.

        Returns
        -------
        Scenario

        Raises
        ------
        InputError
            If a key is unknown, or the scenario is not valid with these values.
        """
        data, origin = _overridden(self._data, self._origin, overrides)
        return replace(self, _data=data, _origin=origin)

    def resolved(self) -> dict[str, Any]:
        """The scenario with its defaults filled in.

        Returns
        -------
        dict
            Plain data that `load_scenario` accepts and that runs alike. Paths stay as typed.
        """
        data = self.spec.model_dump(mode="json", by_alias=True, exclude_none=True)
        if self.spec.queues is not None:
            return {key: value for key, value in data.items() if key in KEYS_BESIDE_QUEUES}
        unused = _UNUSED | _UNUSED_WITHOUT_PACKETS if self.spec.frame.packet is None else _UNUSED
        for (*parents, key), default in unused.items():
            section = data[parents[0]] if parents else data
            if section[key] == default:
                del section[key]
        return data

    def states(self, *keys: str | int) -> bool:
        """Whether the value at ``keys`` was given, and is no default."""
        return self._typed(keys)[1] is not None

    def place(self, *keys: str | int) -> str:
        """The file, line and key to start a message with."""
        return self._origin.place(keys)

    def path(self, name: str) -> Path:
        """The file that the scenario means by ``name``: relative to its own folder, with either kind of slash.

        A topology that a flag names, and that is not there, is looked for in the current folder.
        """
        if name in self._moved:
            return self._moved[name]
        path = self._folder / os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises on an unknown user
        portable = self._folder / name.replace("\\", "/")
        places = [path, portable]
        if name == self.spec.topology.file and any(
            c.flag and c.covers(("topology", "file")) for c in self._origin.changes
        ):
            places.append(Path(name))
        return next(filter(os.path.exists, places), path)

    def files(self) -> dict[str, Path]:
        """Every file that the scenario reads, by the name that it uses."""
        names = [self.spec.topology.file, self.spec.frame.schedule, self.spec.frame.repairs]
        for entry in self.spec.traffic:
            names += [entry.trace, entry.size.cdf if entry.size else None]
            names += [entry.matrix] if entry.matrix != "topology" else []
        names += [queue.file for queue in (self.spec.queues or {}).values()]
        return {name: self.path(name) for name in names if name is not None}

    def with_files(self, files: Mapping[str, Path]) -> Scenario:
        """A copy that finds the named files elsewhere."""
        return replace(self, _moved={**self._moved, **files})

    def moved(self, name: str) -> Path | None:
        """Where `with_files` put the named file, if anywhere."""
        return self._moved.get(name)

    def _explain(self, error: Mapping[str, Any]) -> tuple[str, str]:
        """The place and the problem of one of pydantic's errors."""
        keys = tuple(error["loc"])
        cause = error.get("ctx", {}).get("error")
        if error["type"] == "missing":
            keys, cause = keys[:-1], f'"{keys[-1]}" is missing; add it'
        elif error["type"] == "list_type":
            cause = f"found {describe(error['input'])}; write a list, like [a, b]"
        elif isinstance(cause, KeyProblem):
            keys += cause.keys
        return self._origin.place(self._typed(keys)[0], not self._file_has(error)), str(cause or error["msg"])

    def _file_has(self, error: Mapping[str, Any]) -> bool:
        """Whether the file has this error without any override."""
        try:
            ScenarioSpec.model_validate(self._origin.document.data if self._origin.document else self._data)
        except ValidationError as failure:
            return any((own["loc"], own["msg"]) == (error["loc"], error["msg"]) for own in failure.errors())
        return False

    def _typed(self, keys: Keys) -> tuple[Keys, Any]:
        """The keys without those that a short form stands for, which the user never typed, and the value there."""
        typed: list[str | int] = []
        data = self._data
        for key in keys:
            if isinstance(data, dict | None) and isinstance(key, str):
                data = (data or {}).get(key)
            elif isinstance(data, list) and isinstance(key, int):
                data = data[key]
            else:
                continue
            typed.append(key)
        return tuple(typed), data


ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load_scenario(source: ScenarioLike, overrides: Mapping[str, object] | None = None) -> Scenario:
    """Read and check a scenario. The files that it names are read later, when it runs.

    Parameters
    ----------
    source : path, mapping or Scenario
        A YAML file, or a mapping of the same shape. Paths in a file are relative to it, and those in a mapping to the
        current folder.
    overrides : mapping, optional
        Values by dotted key, which replace the scenario's before it is checked; see `Scenario.with_overrides`.

    Returns
    -------
    Scenario

    Raises
    ------
    InputError
        If the file cannot be read, a key is unknown or missing, or a value is wrong. The message gives the line, the
        key and the remedy.

    Examples
    --------
    >>> line = {
    ...     "topology": {"generator": {"kind": "line", "nodes": 3}},
    ...     "frame": {"slots": 11, "slot": "10 ms", "packet": "100 B"},
    ...     "traffic": [{"from": "all", "to": 0, "every": "1 s"}],
    ... }
    >>> load_scenario(line, {"buffer.capacity": "7 packets"}).resolved()["buffer"]
    {'capacity': {'default': '7 packets'}, 'on_full': 'drop', 'counts': 'all'}
    """
    if isinstance(source, Scenario):
        return source.with_overrides(overrides) if overrides else source
    if isinstance(source, Mapping):
        data, origin, folder = as_text(source), Origin("scenario"), Path()
    else:
        path = Path(source)
        document = read_yaml(path)
        data, origin, folder = document.data, Origin(str(path), document), path.parent
        if isinstance(data, dict) and data.get("name") is None:
            data = data | {"name": path.stem}
    return Scenario(*_overridden(data, origin, overrides or {}), folder)


def _overridden(data: Any, origin: Origin, overrides: Mapping[str, object]) -> tuple[Any, Origin]:
    for key, value in overrides.items():
        flag = None
        if isinstance(value, FlagValue):
            flag, value = f"{value.flag} {key}" if value.names_key else value.flag, value.value
        with located(flag or f"{origin.name} (overridden)"):
            keys = split_key(key)
            data = override(data, keys, as_text(value))
        origin = replace(origin, changes=(*origin.changes, Change(keys, flag)))
    return data, origin
