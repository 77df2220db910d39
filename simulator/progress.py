"""Telling a waiting user how far a study has come."""

from collections.abc import Callable

Progress = Callable[[str, float], object]
"""Told what is being done, and the share of the whole that is finished."""


def no_progress(doing: str, share: float) -> None:
    """Report to nobody."""


def part(progress: Progress, start: float, end: float, label: str = "") -> Progress:
    """For the stage from the share ``start`` to ``end``, whose words follow ``label``."""
    # Rounded, or a stage could end a hair past the start of the next.
    return lambda doing, share: progress(label + doing, round(start + share * (end - start), 6))
