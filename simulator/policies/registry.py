"""The built-in policies, each registered once. Importing this loads no policy, and not even numpy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from importlib import import_module
from itertools import cycle
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from simulator.frames.model import Frame


class Subject(StrEnum):
    """What the policies of a scenario put in order. Each value names it in a sentence."""

    FRAME = "a fixed frame"
    SENDS = "live sends"
    COSTS = "lists of costs"


@dataclass(frozen=True)
class BuiltIn:
    """A policy by its name, which has code of its own for each of its ``subjects``.

    For a frame that code is the function ``place`` in the module of its name, and calling the policy gives the slots.
    The package `live` has the code for live sends, and `simulator.sequences` that for lists of costs.
    """

    name: str
    colour: str  # Okabe and Ito's colour-blind-safe palette, a brown, a grey and two purples
    marker: str  # matplotlib's, which repeats the distinction for print
    subjects: tuple[Subject, ...] = (Subject.FRAME,)
    options: tuple[str, ...] = ()  # the arguments of `plan` that it takes
    baseline_rank: int | None = None  # of equally good baselines, the lowest is named; None if it is no baseline
    lends_name: bool = False  # whether a user's own policy may have this name, in a run without the built-in one

    def place(self, frame: Frame, rng: np.random.Generator, **options: Any) -> Frame:
        """A valid frame with new slots and channel offsets. Options that this policy does not take are ignored."""
        taken = {name: value for name, value in options.items() if name in self.options}
        placed: Frame = import_module(f"{__package__}.{self.name}").place(frame, rng, **taken)
        return placed

    def __call__(self, frame: Frame, rng: np.random.Generator, **options: Any) -> Sequence[int]:
        return self.place(frame, rng, **options).slot_of


BUILT_IN = {
    policy.name: policy
    for policy in (
        BuiltIn("identity", "#D55E00", "s", tuple(Subject), baseline_rank=7),
        BuiltIn("random", "#E69F00", "D", tuple(Subject), baseline_rank=6),
        BuiltIn("even", "#000000", "p", baseline_rank=1, lends_name=True),
        BuiltIn("tasa", "#8C6D31", "<", baseline_rank=3, lends_name=True),
        BuiltIn("chain", "#7B3294", ">", baseline_rank=2, lends_name=True),
        BuiltIn("lqf", "#777777", "d", (Subject.SENDS,), baseline_rank=4, lends_name=True),
        BuiltIn("backpressure", "#AA4499", "8", (Subject.SENDS,), baseline_rank=5, lends_name=True),
        BuiltIn("approx", "#009E73", "^", tuple(Subject)),
        BuiltIn("iss", "#0072B2", "o", tuple(Subject)),
        BuiltIn("best", "#CC79A7", "v", (Subject.FRAME, Subject.COSTS), options=("effort",)),
        BuiltIn("paired", "#8C6D31", "<", (Subject.COSTS,), lends_name=True),
        BuiltIn("exact", "#000000", "p", (Subject.COSTS,), lends_name=True),
    )
}


OWN_LOOKS = (("#56B4E9", "P"), ("#332288", "X"), ("#999933", "*"), ("#882255", "h"))
"""The colours and markers that users' own policies take in turn."""


def colours_and_markers(policies: Iterable[str]) -> dict[str, tuple[str, str]]:
    """How each of the ``policies`` is drawn, in every plot and page."""
    own_looks = cycle(OWN_LOOKS)
    return {
        name: (BUILT_IN[name].colour, BUILT_IN[name].marker) if name in BUILT_IN else next(own_looks)
        for name in dict.fromkeys(policies)
    }


def baselines(figures: pd.Series[float]) -> list[str]:
    """Those policies against which gains are stated, from the one whose figure is lowest.

    >>> import pandas as pd
    >>> baselines(pd.Series({"iss": 1, "random": 2, "mine": 1, "even": 2, "chain": 1}))
    ['chain', 'even', 'random']
    """
    ranks = {name: rank for name in figures.index if name in BUILT_IN and (rank := BUILT_IN[name].baseline_rank)}
    known = figures.fillna(math.inf)
    return sorted(ranks, key=lambda name: (known[name], ranks[name]))
