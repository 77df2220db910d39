"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import logging
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from simulator.errors import InputError
from simulator.parallel.tasks import Pool, Shared, WorkerPool, perform_with

MOST_WINDOWS_PROCESSES = 61  # Windows waits on at most 63 handles, of which the pool itself needs two
LISTEN_EVERY_S = 0.5

_log = logging.getLogger("simulator")
_shared_here: Shared  # in a worker process


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_pool(
    shared: object, jobs: int, scheduler: str | None = None, setup: Callable[[Any], object] | None = None
) -> Iterator[Pool]:
    """Workers that stay for any number of rounds: ``jobs`` processes, or the Dask cluster at ``scheduler``.

    ``shared`` goes to each worker once. Every task gets it, or with ``setup`` what ``setup(shared)`` returned, which
    each worker calls before its first task. Processes start at the first round, so on Linux they inherit whatever was
    compiled before it.

    >>> with open_pool("2", jobs=1, setup=int) as pool:
    ...     pool.map(pow, [3, 4]), pool.map(divmod, [2])
    ([8, 16], [(1, 0)])
    """
    if jobs < 1:
        raise InputError(f"{jobs} is too few; give 1 or more", place="jobs")
    if scheduler is not None:
        from simulator.parallel.cluster import open_cluster

        with open_cluster(Shared(shared, setup), scheduler) as pool:
            yield pool
    elif jobs > 1:
        processes = _Processes(Shared(shared, setup), jobs)
        try:
            yield processes
        finally:
            processes.close()
    else:
        yield Pool(Shared(shared, setup))


class _Processes(WorkerPool):
    def __init__(self, shared: Shared, jobs: int) -> None:
        super().__init__(shared)
        self.width = min(jobs, MOST_WINDOWS_PROCESSES) if sys.platform == "win32" else jobs
        self._executor: concurrent.futures.ProcessPoolExecutor | None = None
        self._said: set[str] = set()

    def close(self) -> None:
        """End the workers at once, even in the middle of a task."""
        if self._executor is not None:
            self._held.close()
            self._executor.shutdown(cancel_futures=True)
            self._messages.close()

    def _start(self) -> concurrent.futures.ProcessPoolExecutor:
        # A forked worker need not import everything again, but forking is safe only on Linux and without other threads.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if can_fork else "spawn")
        lifeline, self._held = context.Pipe(duplex=False)
        self._messages: multiprocessing.SimpleQueue[tuple[int, str]] = context.SimpleQueue()
        arguments = (self._shared, lifeline, self._held, self._messages)
        return concurrent.futures.ProcessPoolExecutor(self.width, context, _start_worker, arguments)

    def _submit(self, work: Callable[[Any, Any], Any], task: object) -> Any:
        self._executor = self._executor or self._start()
        return self._executor.submit(_perform, work, task)

    def _wait(self, futures: list[Any]) -> set[Any]:
        done = concurrent.futures.wait(futures, LISTEN_EVERY_S, concurrent.futures.FIRST_COMPLETED).done
        while not self._messages.empty():
            level, text = self._messages.get()
            if text not in self._said:  # every worker has the same to tell
                self._said.add(text)
                _log.log(level, "%s", text)
        return done

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except concurrent.futures.BrokenExecutor:
            raise InputError(
                "a worker process died, perhaps out of memory; run the same command again with fewer --jobs "
                '(a script that passes jobs needs an `if __name__ == "__main__":` guard)'
            ) from None


class _ToParent(logging.Handler):
    """A worker's messages go to the parent, which alone writes to the terminal."""

    def __init__(self, messages: Any) -> None:
        super().__init__()
        self._messages = messages

    def emit(self, record: logging.LogRecord) -> None:
        self._messages.put((record.levelno, record.getMessage()))


def _start_worker(shared: Shared, lifeline: Any, held: Any, messages: Any) -> None:
    """Leave Ctrl-C to the parent, and end as soon as it lets go of the lifeline, which it also does by dying."""

    def watch() -> None:
        multiprocessing.connection.wait([lifeline])
        os._exit(1)

    global _shared_here
    _shared_here = shared
    held.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _log.handlers, _log.propagate = [_ToParent(messages)], False
    _log.setLevel(logging.INFO)
    threading.Thread(target=watch, daemon=True).start()


def _perform(work: Callable[[Any, Any], Any], task: object) -> Any:
    return perform_with(_shared_here, work, task)
