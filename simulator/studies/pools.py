"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, TypeVar

from simulator.errors import InputError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Done = TypeVar("Done")

CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 60


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(
    work: Callable[[Shared, Task], Done], shared: Shared, tasks: Iterable[Task], jobs: int, scheduler: str | None = None
) -> Generator[tuple[Task, Done], None, None]:
    """Each task with ``work(shared, task)``, as they end. Only a few are under way at once, so memory stays flat."""
    if scheduler is not None:
        return _on_cluster(work, shared, tasks, scheduler)
    if jobs > 1:
        return _in_processes(work, shared, tasks, jobs)
    return ((task, work(shared, task)) for task in tasks)


def _as_they_end(
    submit: Callable[[Task], Any], wait: Callable[..., Any], tasks: Iterable[Task], width: Callable[[], int]
) -> Generator[tuple[Task, Any], None, None]:
    waiting = iter(tasks)
    running: dict[Any, Task] = {}
    while True:
        running |= {submit(task): task for task in islice(waiting, max(0, 2 * width() - len(running)))}
        if not running:
            return
        for future in wait(list(running), return_when="FIRST_COMPLETED").done:
            yield running.pop(future), future.result()


def _in_processes(
    work: Callable[[Shared, Task], Done], shared: Shared, tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Done], None, None]:
    # A forked worker need not import everything again, but forking is safe only on Linux and without other threads.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = concurrent.futures.ProcessPoolExecutor(jobs, context, _start_worker, (lifeline, held))
    try:
        yield from _as_they_end(
            lambda task: pool.submit(work, shared, task), concurrent.futures.wait, tasks, lambda: jobs
        )
        pool.shutdown()
    except concurrent.futures.BrokenExecutor:
        raise InputError(
            "a worker process died, perhaps out of memory; run the same command again with fewer --jobs "
            '(a script that passes jobs needs an `if __name__ == "__main__":` guard)'
        ) from None
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)


def _start_worker(lifeline: Any, held: Any) -> None:
    """Leave Ctrl-C to the parent, and end as soon as it lets go of the lifeline, which it also does by dying."""

    def watch() -> None:
        multiprocessing.connection.wait([lifeline])
        os._exit(1)

    held.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _itself(shared: Shared) -> Shared:
    return shared


def _on_cluster(
    work: Callable[[Shared, Task], Done], shared: Shared, tasks: Iterable[Task], address: str
) -> Generator[tuple[Task, Done], None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; install the cluster extra: pip install ".[cluster]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f'--scheduler: cannot reach "{address}": {error}; start one with `dask scheduler`') from None
    with client, client.as_current():
        try:
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
            # As a task's result, unlike scattered data, it is sent once and yet survives the worker that holds it.
            sent = client.submit(_itself, shared, pure=False)
            yield from _as_they_end(
                lambda task: client.submit(work, sent, task, pure=False),
                dask.wait,
                tasks,
                lambda: max(1, sum(client.nthreads().values())),
            )
        except (OSError, concurrent.futures.CancelledError, dask.KilledWorker, ImportError) as error:
            raise InputError(
                f'--scheduler: the cluster at "{address}" failed: {error}; '
                "check that it has workers with bufsim installed, then run the same command again"
            ) from None
