"""Running loops interpreted or compiled. Numba is imported only when something may run compiled.

A *kernel* is a loop that Python calls, and a *helper* is a function that kernels call. Both are written once, in the
subset of Python that numba accepts, and give the same answer interpreted or compiled.
"""

import ctypes
import logging
import sys
import time
import types
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

STEPS_TO_LOAD = 600_000
"""Interpreting this many steps takes about as long as starting numba and reading its cache."""

STEPS_TO_COMPILE = 4_000_000
"""And this many about as long as compiling a kernel with its helpers."""

# Without reference counts (_nrt), a call need not touch every array of every tuple that it is passed.
_SPEED_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": True}

_steps_asked: Counter[str] = Counter()  # by package
_new_helpers: list[Callable[..., Any]] = []
_seconds_compiling: list[float] = []


def working_clock() -> float:
    """Seconds on a clock that leaves out this process's compiling, by which to estimate the time left."""
    return time.monotonic() - sum(_seconds_compiling)


def helper(function: Function) -> Function:
    """Let kernels call ``function``, which may make no arrays, and return it unchanged."""
    _new_helpers.append(function)
    return function


def compiled(kernel: Function, *, allocates: bool = False) -> Function:
    """The compiled form of ``kernel``, which releases the GIL. Its first call compiles it or reads it from disk.

    Unless it ``allocates``, it may make no arrays, and it does not check for division by zero.
    """
    from numba.extending import register_jitable

    while _new_helpers:
        # Under njit a helper would be compiled anew for every constant that a caller passes.
        register_jitable(**_options())(_new_helpers.pop())
    return cast(Function, _dispatcher(kernel, allocates))


def is_cached(kernel: Callable[..., Any], *, allocates: bool = False) -> bool:
    """Whether `compiled` has ``kernel`` in memory or on disk, for some types of arguments. This imports numba."""
    dispatcher = _dispatcher(kernel, allocates)
    # It is a plain function where NUMBA_DISABLE_JIT is set.
    return bool(getattr(dispatcher, "signatures", True)) or _is_on_disk(dispatcher, kernel)


@cache
def _is_on_disk(dispatcher: Any, kernel: Callable[..., Any]) -> bool:
    return any(path.suffix == ".nbc" and _version(kernel) in path.name for path in _cache_files(dispatcher))


def worth_compiling(kernels: Sequence[Callable[..., Any]], steps: float, *, allocates: bool = False) -> bool:
    """Whether to do about ``steps`` more with the compiled form of these kernels, which are of one package.

    A package's kernels are interpreted until this process has asked so much of them that compiling would have been as
    quick. One that ``allocates`` has no helpers, and compiles in about the time that numba takes to start.
    """
    package = kernels[0].__module__.rpartition(".")[0]
    _steps_asked[package] += int(steps)
    if _steps_asked[package] > (STEPS_TO_LOAD if allocates else STEPS_TO_COMPILE):
        return True
    worth_loading = _steps_asked.total() > STEPS_TO_LOAD or "numba" in sys.modules
    return worth_loading and all(is_cached(kernel, allocates=allocates) for kernel in kernels)


def runnable(kernel: Function, steps: float, *, allocates: bool = False) -> Function:
    """``kernel`` in the form that should finish about ``steps`` soonest. Both forms give the same result."""
    # One that allocates needs real arrays, and a step through numpy takes three times as long.
    if worth_compiling([kernel], 3 * steps if allocates else steps, allocates=allocates):
        return compiled(kernel, allocates=allocates)
    return kernel if allocates else cast(Function, partial(interpret, kernel))


def interpret(kernel: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel that makes no arrays, without numba."""
    return kernel(*map(_view, arguments))


def _view(value: Any) -> Any:
    """The same memory, read and written as Python's own numbers, which is several times faster than through numpy."""
    if isinstance(value, tuple):
        return type(value)(*map(_view, value))
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray) or value.dtype == np.uint64:  # a random state needs numpy's wrapping
        return value
    return (_structure(value.dtype) * len(value)).from_buffer(value) if value.dtype.names else value.data


@cache
def _structure(record: np.dtype[np.void]) -> Any:
    fields = [(name, np.ctypeslib.as_ctypes_type(record[name])) for name in record.names or ()]
    return type("Record", (ctypes.Structure,), {"_fields_": fields})


@cache
def _options() -> dict[str, Any]:
    """Numba does not promise to keep the options for speed, so each is passed only if it is still known."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {"error_model": "numpy"}
    known = {name: value for name, value in _SPEED_OPTIONS.items() if hasattr(CPUTargetOptions, name)}
    return {"error_model": "numpy", **known}


@cache
def _dispatcher(kernel: Any, allocates: bool) -> Any:
    import numba

    # Numba's cache goes by name and watches only the kernel's own file, not those of the helpers compiled into it.
    named = types.FunctionType(kernel.__code__, kernel.__globals__, None, kernel.__defaults__, kernel.__closure__)
    named.__qualname__ = f"{kernel.__name__}@{_version(kernel)}"
    options = {"nogil": True} if allocates else {"nogil": True, **_options()}
    try:
        dispatcher = numba.njit(cache=True, **options)(named)
    except (RuntimeError, OSError):  # there is no folder in which the cache could be written
        dispatcher = numba.njit(**options)(named)
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _OptionalCache(dispatcher, kernel)
    return dispatcher


@cache
def _version(kernel: Callable[..., Any]) -> str:
    """Changes with any source in the folders of the kernel and of the helpers that it can reach."""
    reached = [kernel]
    for function in reached:  # which grows meanwhile
        for name in function.__code__.co_names:
            called = function.__globals__.get(name)
            if isinstance(called, types.FunctionType) and called not in reached:
                reached.append(called)
    return _checksum(frozenset(Path(function.__code__.co_filename).parent for function in reached))


@cache
def _checksum(folders: frozenset[Path]) -> str:
    """Changes with numba's release, with this file and with any source in the ``folders``."""
    import numba

    checksum = zlib.crc32(numba.__version__.encode())
    for path in (Path(__file__), *sorted(path for folder in folders for path in folder.glob("*.py"))):
        with suppress(OSError):
            checksum = zlib.crc32(path.read_bytes(), checksum)
    return f"{checksum:08x}"


def _cache_files(dispatcher: Any) -> list[Path]:
    """This Python's cache files for every kernel of the dispatcher's file and name, whatever their version."""
    if dispatcher.stats.cache_path is None:
        return []
    function = dispatcher.py_func
    name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    with suppress(OSError):
        return list(Path(dispatcher.stats.cache_path).glob(f"{name}[@-]*.{python}*.nb[ic]"))
    return []


class _OptionalCache:
    """Numba's disk cache, made harmless: a file that cannot be read or written only means compiling again."""

    def __init__(self, dispatcher: Any, kernel: Callable[..., Any]) -> None:
        self._dispatcher, self._kernel, self._disk = dispatcher, kernel, dispatcher._cache
        self._missed_at = time.monotonic()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._disk, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            found = self._disk.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            self._remove(keep=None)
            found = None
        if found is None:
            self._missed_at = time.monotonic()
            _announce(self._kernel.__module__.rpartition(".")[0])
        return found

    def save_overload(self, *arguments: Any) -> None:
        _seconds_compiling.append(time.monotonic() - self._missed_at)  # numba compiled between the miss and now
        self._remove(keep=_version(self._kernel))
        with suppress(OSError):
            self._disk.save_overload(*arguments)

    def _remove(self, keep: str | None) -> None:
        for path in _cache_files(self._dispatcher):
            if keep is None or keep not in path.name:
                with suppress(OSError):
                    path.unlink()


@cache
def _announce(package: str) -> None:
    """Say once for each package that the user is waiting for the compiler."""
    part = package.removesuffix(".kernels").removesuffix(".compiled").rpartition(".")[2] or "code"
    logging.getLogger("simulator").info(
        "compiling the %s; this takes some seconds, and later runs reuse it", part.replace("_", " ")
    )
