"""Run a loop in the interpreter while that is cheaper than loading numba, and compiled from then on.

Each loop is written once, in the subset of Python that numba accepts, and gives the same answer either way.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar, cast

Loop = TypeVar("Loop", bound=Callable[..., Any])

# Interpreting this many steps takes about as long as importing numba and reading its cache.
INTERPRETED_STEPS = 200_000

_steps_asked: Counter[Callable[..., Any]] = Counter()
_compiled: dict[Callable[..., Any], Any] = {}
_new_helpers: list[Callable[..., Any]] = []


def helper(function: Loop) -> Loop:
    """Let loops call ``function``, which may make no arrays. Keep it in their file, the one numba's cache watches."""
    _new_helpers.append(function)
    return function


def fastest(loop: Loop, steps: int) -> Loop:
    """``loop`` itself, or its compiled form once this process has asked enough ``steps`` of it."""
    _steps_asked[loop] += steps
    if _steps_asked[loop] <= INTERPRETED_STEPS:
        return loop
    if loop not in _compiled:
        _compiled[loop] = _compile(loop)
    return cast(Loop, _compiled[loop])


def _compile(loop: Callable[..., Any]) -> Any:
    import numba.extending

    while _new_helpers:
        # Helpers allocate nothing, so they can do without numba's reference counting, which slows each call.
        numba.extending.register_jitable(forceinline=True, _nrt=False)(_new_helpers.pop())
    try:
        return numba.njit(cache=True)(loop)
    except RuntimeError:  # No directory for the cache is writable.
        return numba.njit(loop)
