"""Result folders under failures, and under several commands at once."""

import errno
import itertools
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock
import numpy as np
import pytest

import simulator
from simulator import InputError
from simulator.output import commit, store
from simulator.output.folder import LOCK
from simulator.output.manifest import MANIFEST
from simulator.plots import figures
from tests.support import ROOT, contents, line


@pytest.fixture(scope="module")
def old():
    return simulator.run(line(4), policies=["identity", "random"])


@pytest.fixture(scope="module")
def new():
    return simulator.run(line(6), policies={"identity": "identity", "same": lambda frame, rng: frame.slot_of})


def nodes_in(folder):
    """How many nodes the saved result has, once all its files agree."""
    loaded = simulator.load_result(folder)
    counts = {
        loaded.scenario["topology"]["generator"]["nodes"],
        loaded.nodes["node"].nunique(),
        len(loaded.topology["nodes"]),
        int(loaded.flows["destination"].iloc[0]) + 1,
        *(schedule["sender"].nunique() + 1 for schedule in loaded.schedules.values()),
    }
    assert len(counts) == 1
    return counts.pop()


def hidden(folder):
    return {path.name for path in folder.glob(".*")} - {LOCK, MANIFEST}


def hold_open(monkeypatch, held):
    """As a spreadsheet does on Windows: the file can be read, but not replaced or removed."""

    def guarded(act):
        def checked(*paths, **options):
            if held in paths:
                raise PermissionError(errno.EACCES, "Access is denied")
            return act(*paths, **options)

        return checked

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))


def die_at_move(monkeypatch, number):
    """From that move on nothing happens any more, as after kill -9."""
    moves, move = itertools.count(), Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: move(*paths) if next(moves) < number else 1 / 0)


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_save_leaves_earlier_results_whole(tmp_path, monkeypatch, old, new, failure):
    def fail(figure, file_format):
        raise failure

    old.save(tmp_path, plots=None)
    before = contents(tmp_path)
    monkeypatch.setattr(figures, "_rendered", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        new.save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("name", ["flows.csv", "summary.csv", "schedule-random.csv", MANIFEST])
def test_a_file_that_cannot_be_replaced_is_named_and_the_old_result_stays(tmp_path, monkeypatch, old, new, name, links):
    old.save(tmp_path, plots=None)
    before = contents(tmp_path)
    with monkeypatch.context() as patch:
        hold_open(patch, tmp_path / name)
        if not links:
            patch.setattr(os, "link", lambda *_: os.stat(tmp_path / "no links here"))  # noqa: PTH116
        with pytest.raises(InputError, match="close any program") as refused:
            new.save(tmp_path, plots=None)
        assert refused.value.places == (str(tmp_path / name),)
        assert (contents(tmp_path), nodes_in(tmp_path)) == (before, 4)
    new.save(tmp_path, plots=None)
    assert (nodes_in(tmp_path), hidden(tmp_path)) == (6, set())


@pytest.mark.parametrize("blocked", [False, True])
def test_a_save_that_dies_at_any_move_leaves_one_whole_result(tmp_path, monkeypatch, old, new, blocked):
    old.save(start := tmp_path / "start", plots=None)
    for number in itertools.count():
        folder = shutil.copytree(start, tmp_path / str(number))
        with monkeypatch.context() as still_open:
            if blocked:
                hold_open(still_open, folder / "summary.csv")
            with monkeypatch.context() as patch:
                die_at_move(patch, number)
                try:
                    new.save(folder, plots=None)
                    break
                except InputError:
                    break
                except ZeroDivisionError:
                    assert hidden(folder)
            assert (nodes_in(folder), hidden(folder)) == (4 if blocked else 6, set())
            assert not blocked or contents(folder) == contents(start)
    assert number > 8


@pytest.fixture
def half_done(tmp_path, old, new):
    """What version 0.1.0 left when summary.csv was open: no lock, and nothing to go back to."""
    old.save(folder := tmp_path / "out", plots=None)
    new.save(stage := folder / commit.COMMITTED, plots=None)
    for place in (folder, stage):
        (place / LOCK).unlink(missing_ok=True)
    for name in ("flows.csv", "nodes.csv", "run.json"):
        (stage / name).replace(folder / name)
    return folder


def test_a_commit_of_the_release_loads_while_blocked_and_is_then_finished(monkeypatch, old, half_done):
    with monkeypatch.context() as patch:
        hold_open(patch, half_done / "summary.csv")
        assert nodes_in(half_done) == 6
        with pytest.raises(InputError, match=r"summary\.csv: cannot replace"):
            old.save(half_done, plots=None)
    assert (nodes_in(half_done), hidden(half_done)) == (6, set())


def test_a_read_only_folder_loads_even_half_committed(monkeypatch, half_done):
    def refuse(*arguments, **options):
        raise OSError(errno.EROFS, "Read-only file system")

    before = contents(half_done)
    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    assert (nodes_in(half_done), contents(half_done)) == (6, before)


def test_a_reader_without_the_lock_reads_again_if_a_save_comes_between(tmp_path, monkeypatch, old, new):
    old.save(tmp_path, plots=None)
    (tmp_path / LOCK).unlink(missing_ok=True)
    reads, read = itertools.count(), store.read_csv

    def read_and_save(path, **options):
        if next(reads) == 2:
            new.save(tmp_path, plots=None)
        return read(path, **options)

    monkeypatch.setattr(store, "read_csv", read_and_save)
    assert nodes_in(tmp_path) == 6


def test_saves_and_loads_at_once_take_turns(tmp_path, old, new):
    def save_and_load(result):
        result.save(tmp_path, plots=None)
        return nodes_in(tmp_path)

    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(save_and_load, [old, new] * 8)) <= {4, 6}
    assert not hidden(tmp_path)


def test_a_killed_save_frees_the_lock_and_its_files_are_cleared_away(tmp_path, old):
    old.save(tmp_path, plots=None)
    script = (
        "import os, pathlib, sys; from simulator.output.folder import staged\n"
        "with staged(pathlib.Path(sys.argv[1]), 'run') as stage: (stage / 'summary.csv').touch(); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path], cwd=ROOT, check=False).returncode == 9
    assert hidden(tmp_path)
    old.save(tmp_path, plots=None)
    assert (nodes_in(tmp_path), hidden(tmp_path)) == (4, set())


def test_only_bufsims_own_untouched_leftovers_are_removed(tmp_path):
    simulator.run(line(), policies=["identity", "random", "approx", "iss"]).save(tmp_path, plots=None)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "schedule-random.csv").write_text("edited")
    simulator.run(line(frame__schedule=tmp_path / "schedule-iss.csv")).save(tmp_path, plots=None)
    assert {path.stem for path in tmp_path.glob("schedule-*")} == {
        f"schedule-{policy}" for policy in ("identity", "random", "iss")
    }
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_users_files_and_inputs_are_never_replaced(tmp_path, old):
    (tmp_path / "nodes.csv").write_text("mine")
    with pytest.raises(InputError, match=r"nodes\.csv is not bufsim's own"):
        old.save(tmp_path, plots=None)
    assert contents(tmp_path) == {"nodes.csv": b"mine"}
    old.save(out := tmp_path / "out", plots=None)
    with pytest.raises(InputError, match="is an input of this run"):
        simulator.run(line(4, frame__schedule=out / "schedule-identity.csv")).save(out, plots=None)


def test_library_versions_are_those_of_the_run_not_of_a_later_save(tmp_path, old):
    old.save(tmp_path, plots=None)
    facts = json.loads((tmp_path / "run.json").read_text("utf-8"))
    assert facts["library_versions"]["numpy"] == np.__version__
    facts["library_versions"]["numpy"] = "1.0"
    (tmp_path / "run.json").write_text(json.dumps(facts))
    simulator.load_result(tmp_path).save(tmp_path / "copy", plots=None)
    assert simulator.load_result(tmp_path / "copy").library_versions["numpy"] == "1.0"


@pytest.mark.parametrize("with_manifest", [True, False])
def test_a_copied_folder_is_of_the_kind_that_was_saved_last_whatever_its_file_times(tmp_path, with_manifest):
    run = simulator.run(line())
    design = simulator.load_result(Path(__file__).parent / "release/saved/design")
    for first, last, newest in ((run, design, "run.json"), (design, run, "design.json")):
        folder = tmp_path / newest
        first.save(folder, plots=None)
        last.save(folder, plots=None)
        os.utime(folder / newest, (2**32, 2**32))
        if not with_manifest:
            (folder / ".bufsim-files.json").unlink()
        assert type(simulator.load_result(folder)) is type(last)
