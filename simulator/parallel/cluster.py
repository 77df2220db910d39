"""Tasks on a Dask cluster, which is watched so that no fault of it means waiting for ever."""

from __future__ import annotations

import concurrent.futures
import logging
import pkgutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from simulator.errors import InputError, listing
from simulator.parallel.tasks import Shared, WorkerPool, perform_with

CONNECT_TIMEOUT_S = 10
ANSWER_TIMEOUT_S = 30
FIRST_WORKER_TIMEOUT_S = 60
NO_WORKER_TIMEOUT_S = 30
WATCH_EVERY_S = 1.0

# Looking this name up imports all that a task needs. The function that does so is Python's own, so it can be sent to a
# machine without bufsim, where a task would break the connection instead of raising an error.
PROBE = "simulator.estimation.replications:__name__"
INSTALL = "install the same bufsim there as here, then run the same command again"

_log = logging.getLogger("simulator")


@contextmanager
def open_cluster(shared: Shared, address: str) -> Iterator[WorkerPool]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; install the cluster extra: pip install ".[cluster]"') from None
    dask: Any = distributed
    with _dask_quiet():
        try:
            client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise _failure(f'cannot reach "{address}": {error}; start one with `dask scheduler`') from None
        try:
            with client.as_current():
                yield _Cluster(shared, dask, client, address)
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_TIMEOUT_S)


class _Cluster(WorkerPool):
    def __init__(self, shared: Shared, dask: Any, client: Any, address: str) -> None:
        super().__init__(shared)
        self._dask, self._client, self._address = dask, client, address
        self._checked: set[str] = set()
        with self._explained():
            try:
                self._ask(client.run_on_scheduler, pkgutil.resolve_name, PROBE)
            except ImportError as error:
                raise _failure(f'the scheduler at "{address}" cannot load bufsim ({error}); {INSTALL}') from None
            self._watch(FIRST_WORKER_TIMEOUT_S)
            # As a task's result, unlike scattered data, it is sent once and yet survives the worker that holds it.
            self._sent = client.submit(_itself, shared, pure=False)

    def _submit(self, work: Callable[[Any, Any], Any], task: object) -> Any:
        # Dask would look inside a bare tuple or list, and take a named one apart.
        return self._client.submit(_perform, self._sent, Shared((work, task), None), pure=False)

    def _wait(self, futures: list[Any]) -> set[Any]:
        if time.monotonic() - self._watched >= WATCH_EVERY_S:
            self._watch(NO_WORKER_TIMEOUT_S)
        try:
            return set(self._dask.wait(futures, WATCH_EVERY_S, "FIRST_COMPLETED").done)
        except TimeoutError:
            return set()

    def _result(self, future: Any) -> Any:
        """A result dies with the worker that holds it, and fetching it then waits until another has made it again."""
        while True:
            try:
                return self._client.sync(future.result, callback_timeout=ANSWER_TIMEOUT_S)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._watch(NO_WORKER_TIMEOUT_S)

    def _watch(self, patience_s: float) -> None:
        """Make sure that the scheduler answers, and that it has workers, all with bufsim."""
        deadline = time.monotonic() + patience_s
        if not (threads := self._ask(self._client.nthreads)):
            _log.info("the cluster has no worker; waiting up to %g s for one", patience_s)
        while not threads:
            if time.monotonic() > deadline:
                raise _failure(
                    f'the cluster at "{self._address}" has had no worker for {patience_s:g} s; '
                    f"start one with `dask worker {self._address}`, then run the same command again"
                )
            time.sleep(WATCH_EVERY_S)
            threads = self._ask(self._client.nthreads)
        self._check_workers(sorted(threads.keys() - self._checked))
        self.width, self._watched = sum(threads.values()), time.monotonic()

    def _check_workers(self, workers: list[str]) -> None:
        if not workers:
            return
        self._checked.update(workers)
        with suppress(TimeoutError):  # a worker that is only busy is no fault, and the scheduler drops a dead one
            answers = self._ask(self._client.run, pkgutil.resolve_name, PROBE, workers=workers, on_error="return")
            if lacking := {worker: error for worker, error in answers.items() if isinstance(error, ImportError)}:
                who = f"{'worker' if len(lacking) == 1 else 'workers'} {listing(lacking, most=3)}"
                raise _failure(f"the {who} cannot load bufsim ({next(iter(lacking.values()))}); {INSTALL}")

    def _ask(self, method: Callable[..., Any], *arguments: object, **options: object) -> Any:
        """Call a method of the client, with a limit on the wait that it does not have itself."""
        return self._client.sync(lambda: method(*arguments, **options), callback_timeout=ANSWER_TIMEOUT_S)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        again = "then run the same command again"
        try:
            yield
        except self._dask.KilledWorker:
            raise _failure(f"a run ended each worker that tried it; give them more memory, {again}") from None
        except ImportError as error:
            raise _failure(f"a worker lacks a module ({error}); install it there, {again}") from None
        except Exception as error:
            lost = isinstance(error, OSError | concurrent.futures.CancelledError) or self._client.status != "running"
            if isinstance(error, InputError) or not lost:
                raise
            silent = isinstance(error, TimeoutError)
            reason = f"no answer in {ANSWER_TIMEOUT_S:g} s" if silent else "the connection was lost"
            raise _failure(
                f'the cluster at "{self._address}" failed ({reason}); check that its scheduler and workers run, {again}'
            ) from None


def _failure(problem: str) -> InputError:
    return InputError(problem, place="--scheduler")


@contextmanager
def _dask_quiet() -> Iterator[None]:
    """Dask logs a traceback for faults that we put in a sentence."""
    loggers = map(logging.getLogger, ("distributed", "distributed.client"))  # each has a level of its own
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _itself(shared: Shared) -> Shared:
    return shared


def _perform(shared: Shared, work_and_task: Shared) -> Any:
    return perform_with(shared, *work_and_task.get())
