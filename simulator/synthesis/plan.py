"""What the parts of the search hand to one another. Nothing here is changed once it is made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.estimation.sampling import Sample
from simulator.network.model import Network
from simulator.synthesis.goal import Goal
from simulator.synthesis.site import Routes, Site


class Plan(NamedTuple):
    """The ``routes``, and the number of ``cells`` on each link of the site. The cells have no slots yet."""

    routes: Routes
    cells: Ints


class Layout(Protocol):
    """A way to give the cells of a plan their slots. Equal layouts give equal slotframes."""

    @property
    def is_modelled(self) -> bool:
        """Whether a link's cells are about evenly spaced, as the queue model takes them to be."""

    def network(self, site: Site, plan: Plan) -> Network | None:
        """Return the network that runs the ``plan``, or None if its cells do not fit."""


class Schedule(NamedTuple):
    """A ``plan`` in a ``layout``, the ``network`` that runs it, and its ``cost`` under the objective."""

    plan: Plan
    layout: Layout
    network: Network
    cost: float


@dataclass(frozen=True, eq=False)
class Candidate:
    """A schedule, and what a ``sample`` says of it.

    For each constraint, ``figures`` has the estimate, and ``confirmable`` the lowest limit that fresh seeds would
    likely confirm. It ``is_refuted`` if the sample is of fresh seeds, which did not confirm it.
    """

    schedule: Schedule
    sample: Sample
    figures: Floats
    confirmable: Floats
    is_refuted: bool = False

    def violations(self, goal: Goal, aims: Floats) -> Floats:
        """Return a factor for each constraint: at most 1 if its figure is within its aim, and would be confirmed."""
        return np.maximum(self.figures / aims, self.confirmable / goal.limits)
