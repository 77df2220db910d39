"""Progress for a search that does not know how many steps it will take."""

from __future__ import annotations

from simulator.progress import Progress, part

SHARE_OF_REST = 0.2
"""Each step is shown as this share of what is left."""


class Steps:
    """Tells ``progress`` of each step as it begins."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._done = 0.0

    def begin(self, doing: str) -> Progress:
        """Begin a step, and return the progress within it."""
        start = self._done
        self._done += SHARE_OF_REST * (1 - start)
        within = part(self._progress, start, self._done)
        within(doing, 0)
        return within
