"""Compare policies over seeds and varied keys."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simulator.engine.choice import EngineName, checked_engine
from simulator.errors import InputError, suggest
from simulator.limits import check_limit
from simulator.output.manifest import digest
from simulator.output.saving import check_folder, check_plot_format
from simulator.output.store import Comparison
from simulator.parallel.job import fingerprint, graph_fingerprint, unreadable
from simulator.parallel.pools import open_pool
from simulator.policies.choice import asked_policies, choose_policies, left_out_notes, policy_file, subject_of
from simulator.policies.registry import Subject
from simulator.progress import Progress, no_progress
from simulator.results.gauges import deciding_means
from simulator.results.model import NO_ROUTE, OK, ORDER_KEY, PlotFormat
from simulator.scenario import ScenarioLike, load_scenario
from simulator.scenario.overrides import as_flow_yaml
from simulator.studies.comparison_run import ComparisonJob, Run, at_point, perform
from simulator.studies.journal import Journal, open_journal
from simulator.studies.statistics import compare_runs, run_warnings

if TYPE_CHECKING:
    import networkx as nx

MAX_RUNS = 1_000_000
ROWS_A_CHUNK = 1000
MOST_NOTES = 12
FRAME_BASELINES = ("even", "random")
OTHER_BASELINES = ("identity",)  # for live ordering and lists of costs


def compare(
    scenario: ScenarioLike,
    seeds: int,
    *,
    vary: Mapping[str, Iterable[object]] | None = None,
    graph: nx.Graph[Any] | None = None,
    policies: Sequence[str] | Mapping[str, str] | None = None,
    baseline: str | None = None,
    out: str | os.PathLike[str] | None = None,
    plots: PlotFormat | None = "png",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    engine: EngineName | None = None,
) -> Comparison:
    """Run every policy on several seeds, at every combination of some varied values.

    Parameters
    ----------
    scenario : Scenario, mapping or path
        A YAML file, a mapping of the same shape, or what `load_scenario` made of either.
    seeds : int
        How many seeds, counted from the scenario's. The intervals assume roughly normal means, so use ten or more.
    vary : mapping of str to iterable, optional
        The values to try at dotted keys, such as ``{"traffic.rate": ["1 kbit/s", "2 kbit/s"]}``.
    graph : networkx.Graph, optional
        Takes the place of the scenario's topology.
    policies : sequence or mapping of str, optional
        In place of the scenario's. Your own go by ``"file.py:function"``, so that workers can load them. A mapping
        gives them names.
    baseline : str, optional
        The policy that the others are subtracted from, seed by seed. For a fixed frame it is by default ``even``,
        without it ``random``, and without that the first; but ``chain`` if that does better. For live ordering and
        lists of costs it is ``identity``, or else the first.
    out : str or path, optional
        A folder for the results. Each run is saved there as it ends, and a repeated call resumes from those.
    plots : {"png", "svg", "pdf", None}, default "png"
        The format of the plots in ``out``, or None for no plots.
    jobs : int, default 1
        Local processes. A script that asks for several needs an ``if __name__ == "__main__":`` guard.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the runs. It and they need the same bufsim.
    progress : callable, optional
        Is told how many runs are done, and their share of the whole.
    engine : {"simpy", "compiled"}, optional
        By default the compiled one where the work repays compiling. No result depends on this, nor on ``jobs`` or
        ``scheduler``, so a study may resume with others.

    Returns
    -------
    Comparison
        Every run, and the means with their 95% confidence intervals. A run that does not fit its frame, or has no
        route, is a row with that status.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong, ``out`` cannot be written to, or the workers fail. Runs that were saved
        in ``out`` are kept.

    Examples
    --------
    >>> study = compare({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "1 Mbit/s", "arrivals": "saturated"}],
    ... }, seeds=2, vary={"traffic.rate": ["2 Mbit/s", "4 Mbit/s"]}, policies=["identity"])
    >>> study.comparison[["traffic.rate", "peak_bytes_mean"]].to_numpy().tolist()
    [['2 Mbit/s', 2000.0], ['4 Mbit/s', 4000.0]]
    """
    scenario, folder = load_scenario(scenario), None if out is None else Path(out)
    given = asked_policies(scenario, policies)
    if not all(isinstance(policy, str) for policy in given.values()):
        raise InputError('a function cannot be saved with its runs; name it as "file.py:function"', place="policies")
    varied = _varied(vary or {}, seeds, jobs)
    # The policies that run depend on the order of the frame, and on no other key.
    variants = [at_point(scenario, {ORDER_KEY: order}) for order in varied.get(ORDER_KEY, ())] or [scenario]
    chosen = [choose_policies(variant, policies) for variant in variants]
    names = list(dict.fromkeys(name for of_variant in chosen for name in of_variant))
    everywhere = [name for name in names if all(name in of_variant for of_variant in chosen)]
    built_in = [name for name in everywhere if chosen[0][name] == name]
    may_be_chain = not baseline and "chain" in built_in
    has_frames_only = all(subject_of(variant) is Subject.FRAME for variant in variants)
    defaults = [name for name in (FRAME_BASELINES if has_frames_only else OTHER_BASELINES) if name in built_in]
    baseline = baseline or [*defaults, *everywhere, *names][0]
    if baseline not in names:
        raise InputError(f'"{baseline}" is not among the policies; {suggest(baseline, names)}', place="baseline")
    check_plot_format(plots)
    job = ComparisonJob(
        scenario=scenario,
        graph=graph,
        policies=None if policies is None else {name: str(policy) for name, policy in given.items()},
        engine=checked_engine(engine),
    )
    study = _Study(job, varied, seeds)
    if folder is not None:
        check_folder(Comparison, folder, names, study.files.values(), plots)

    with open_journal(folder) as journal:
        study.complete(journal, jobs, scheduler, progress)
        runs, notes, warnings = study.collect(journal)
    if (runs["status"] == NO_ROUTE).all():
        raise InputError(runs["message"].iloc[0], place=scenario.place("traffic"))
    if may_be_chain and len(done := runs[runs["status"] == OK]):
        baseline = str(deciding_means(done)[1].reindex([*dict.fromkeys((baseline, "chain"))]).idxmin())
    comparison = Comparison(
        scenario=scenario.resolved() | {"policies": names},
        notes=[*(note for variant in variants for note in left_out_notes(variant, policies)), *notes],
        warnings=warnings + run_warnings(runs, list(varied)),
        _inputs=tuple(study.files.values()),
        runs=runs,
        comparison=compare_runs(runs, list(varied), baseline),
        varied=varied,
        baseline=baseline,
    )
    if folder is not None:
        comparison.save(folder, plots=plots)
    return comparison


def _varied(vary: Mapping[str, Iterable[object]], seeds: int, jobs: int) -> dict[str, list[str]]:
    for name, count in {"seeds": seeds, "jobs": jobs}.items():
        if count < 1:
            raise InputError(f"{count} is too few; give 1 or more", place=name)
    varied = {}
    for key, values in vary.items():
        if key.split(".")[0] in ("seed", "policies"):
            raise InputError(f'"{key}" is varied already; use --seeds and --policy', place="vary")
        varied[key] = list(dict.fromkeys(map(as_flow_yaml, [values] if isinstance(values, str) else values)))
        if not varied[key]:
            raise InputError(f'"{key}" has no values; give some, like {key}=a,b', place="vary")
    check_limit(seeds * math.prod(map(len, varied.values())), MAX_RUNS, "runs")
    return varied


class _Study:
    """The runs of a comparison. Making one checks every point, so that a typo shows before the first run."""

    def __init__(self, job: ComparisonJob, varied: Mapping[str, list[str]], seeds: int) -> None:
        self.job = job
        self.seeds = range(job.scenario.spec.seed, job.scenario.spec.seed + seeds)
        self.files = {name: path for name in (job.policies or {}).values() if (path := policy_file(name))}
        self._stamps: dict[Path, tuple[int, int]] = {}
        self._digests: dict[Path, str] = {}
        graph = graph_fingerprint(job.graph)
        common = job.code, job.versions, graph, job.policies, [self._digest(path) for path in self.files.values()]
        self.points = []
        for values in product(*varied.values()):
            point = dict(zip(varied, values, strict=True))
            scenario = at_point(job.scenario, point)
            self.files |= scenario.files()
            inputs = [self._digest(path) for path in scenario.files().values()]
            self.points.append((point, fingerprint([common, scenario.resolved() | {"seed": None}, inputs])))

    def runs(self) -> Iterator[Run]:
        return (Run(f"{mark}:{seed}", point, seed) for point, mark in self.points for seed in self.seeds)

    def complete(self, journal: Journal, jobs: int, scheduler: str | None, progress: Progress) -> None:
        total = len(self.points) * len(self.seeds)
        done = sum(run.key in journal for run in self.runs())
        progress(f"{done:,} of {total:,} runs", done / total)
        if done == total:
            return
        job = self.job if scheduler is None else self.job.packed(self.files)
        with open_pool(job, min(jobs, total - done), scheduler, setup=ComparisonJob.unpacked) as pool:
            batch = math.ceil((total - done) / pool.width)
            missing = (run._replace(batch=batch) for run in self.runs() if run.key not in journal)
            for run, record in pool.run(perform, missing):
                self._check_inputs_unchanged()
                journal[run.key] = record
                done += 1
                progress(f"{done:,} of {total:,} runs", done / total)

    def collect(self, journal: Journal) -> tuple[pd.DataFrame, list[str], list[str]]:
        """The table of runs, built in chunks because rows as dictionaries are large; the notes; the warnings."""
        chunks, rows = [], []
        said: dict[str, dict[str, None]] = {"notes": {}, "warnings": {}}
        for run in self.runs():
            record = journal[run.key]
            outcome = {"status": record["status"], "message": record["message"]}
            rows += [run.point | {"seed": run.seed} | row | outcome for row in record["rows"]]
            for kind, texts in said.items():
                texts |= dict.fromkeys(record[kind] if len(texts) < MOST_NOTES else ())
            if len(rows) >= ROWS_A_CHUNK:
                chunks.append(_typed(rows))
                rows = []
        runs = pd.concat([*chunks, _typed(rows)] if rows else chunks, ignore_index=True)
        last = ["status", "message"]
        return runs[[*runs.columns.drop(last), *last]], list(said["notes"]), list(said["warnings"])

    def _digest(self, path: Path) -> str:
        if path not in self._digests:
            try:
                self._stamps[path], self._digests[path] = _stamp(path), digest(path)
            except OSError as error:
                raise unreadable(path, error) from None
        return self._digests[path]

    def _check_inputs_unchanged(self) -> None:
        for path, stamp in self._stamps.items():
            if not path.exists() or _stamp(path) != stamp:
                raise InputError(f"{path} changed during the study; run the same command again")


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _typed(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Counts and flags keep their types beside empty cells, as of a run that did not fit or has no guarantee."""
    columns = {}
    for column in dict.fromkeys(column for row in sorted(rows, key=len, reverse=True) for column in row):
        values = [row.get(column) for row in rows]
        kinds = {type(value) for value in values if value is not None and value == value}
        columns[column] = pd.Series(values, dtype="Int64" if kinds == {int} else "boolean" if kinds == {bool} else None)
    return pd.DataFrame(columns)
