"""Rounds of tasks, the same wherever they run. `pools.open_pool` chooses the place."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, closing
from functools import partial
from itertools import islice
from typing import Any, TypeVar

Task = TypeVar("Task")
Done = TypeVar("Done")

TASKS_A_WORKER = 2  # one under way and one waiting, so that no worker idles while a result travels


class Shared:
    """What all tasks need. Each thread that performs tasks makes its own ``setup(value)``, which never travels."""

    def __init__(self, value: object, setup: Callable[[Any], object] | None) -> None:
        self._value, self._setup, self._local = value, setup, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Shared, (self._value, self._setup)

    def get(self) -> Any:
        if not hasattr(self._local, "ready"):
            self._local.ready = self._value if self._setup is None else self._setup(self._value)
        return self._local.ready


def perform_with(shared: Shared, work: Callable[[Any, Task], Done], task: Task) -> Done:
    return work(shared.get(), task)


class Pool:
    """Performs tasks in this process. ``width`` is how many can be under way at once.

    ``work`` is a module-level function of the pool's shared value and one task. What it raises is raised here.
    """

    width = 1

    def __init__(self, shared: Shared) -> None:
        self._shared = shared

    def run(self, work: Callable[[Any, Task], Done], tasks: Iterable[Task]) -> Generator[tuple[Task, Done], None, None]:
        """Each task with its result, as they end. Few are drawn from ``tasks`` ahead, so memory stays flat."""
        return ((task, perform_with(self._shared, work, task)) for task in tasks)

    def map(self, work: Callable[[Any, Task], Done], tasks: Iterable[Task]) -> list[Done]:
        """The results in the order of the tasks, whichever ends first."""
        with closing(self.run(partial(_numbered, work), enumerate(tasks))) as ended:
            results = {number: result for (number, _), result in ended}
        return [results[number] for number in range(len(results))]


def _numbered(work: Callable[[Any, Task], Done], shared: object, numbered: tuple[int, Task]) -> Done:
    return work(shared, numbered[1])


class WorkerPool(Pool, ABC):
    """Performs tasks elsewhere, through futures. A round that is closed early drops the tasks that have not begun."""

    def run(self, work: Callable[[Any, Task], Done], tasks: Iterable[Task]) -> Generator[tuple[Task, Done], None, None]:
        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        with self._explained():
            try:
                while True:
                    for task in islice(waiting, max(0, TASKS_A_WORKER * self.width - len(running))):
                        running[self._submit(work, task)] = task
                    if not running:
                        return
                    for future in self._wait(list(running)):
                        yield running.pop(future), self._result(future)
            except GeneratorExit:
                for future in running:
                    future.cancel()
                raise

    def _result(self, future: Any) -> Any:
        return future.result()

    @abstractmethod
    def _submit(self, work: Callable[[Any, Any], Any], task: object) -> Any:
        """Start a task and return its future."""

    @abstractmethod
    def _wait(self, futures: list[Any]) -> set[Any]:
        """Those that have ended, after a short wait for the first; perhaps none."""

    @abstractmethod
    def _explained(self) -> AbstractContextManager[None]:
        """Turn a failure of the workers into an `InputError`."""
