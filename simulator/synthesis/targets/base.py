"""What every kind of constraint provides to the search for a design, so that the search need not know the kinds."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Generic, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from simulator.arrays import Floats, Ints, Records
from simulator.estimation.confirmation import Confirmation
from simulator.estimation.constraints.base import Constraint
from simulator.estimation.sampling import Sample
from simulator.results.design import DesignRow
from simulator.synthesis.diagnosis import Diagnosis
from simulator.synthesis.floors import Floor
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site

Kind = TypeVar("Kind", bound=Constraint)

TINY = 1e-200
"""Keeps a divisor above 0."""


class Predictor(Protocol):
    """The queue model's figures for one target, on the routes that the model had when this was made."""

    def figures(self) -> Floats:
        """Return the figure of each constraint, with the cells that the model has now."""

    def after_step(self, links: Ints, after: Records) -> Floats:
        """Return a row of figures for each of the ``links``, if it alone were as it is ``after`` a step."""


class Penalties(NamedTuple):
    """For each flow, the cells that the ``loss`` of all of it costs, and those that its squared ``delay`` does."""

    loss: Floats
    delay: Floats


class TimeLimit(NamedTuple):
    """The ``flow`` at that place may deliver only the share ``late`` after so many ``seconds``."""

    flow: int
    seconds: float
    late: float


class Miss(NamedTuple):
    """In its ``sample``, the closest schedule had a ``figure`` that misses its aim by the factor ``violation``."""

    sample: Sample
    figure: float
    violation: float


class Target(ABC, Generic[Kind]):
    """All constraints of one kind, which are at these ``places`` in the goal's. Arrays go by these constraints.

    They are taken together because a goal may hold each of a thousand flows to a limit.
    """

    is_per_flow: ClassVar[bool] = False
    """Whether each constraint is on one flow. Its figure then rests on few packets, and jumps with a single cell."""

    def __init__(self, site: Site, goal: Goal, places: Ints) -> None:
        self.site = site
        self.goal = goal
        self.places = places
        self.constraints = [cast(Kind, goal.constraints[place]) for place in places]

    # What no schedule can beat

    @abstractmethod
    def floors(self) -> list[Floor]:
        """Return for each constraint a figure that no schedule gets below."""

    def why_impossible(self, ruled_out: Sequence[tuple[Kind, Floor]]) -> str:
        """Say in sentences why the constraints that are ``ruled_out`` by their floors cannot be met."""
        return " ".join(floor.reason for _, floor in ruled_out)

    def past_floor(self, constraint: Kind, floor: Floor, factor: float) -> Kind:
        """Return the ``constraint``, relaxed to that ``factor`` beyond the ``floor`` that rules it out."""
        return raised(constraint, floor.value, factor * floor.value)

    # The queue model

    @abstractmethod
    def aim_share(self, settings: DesignSettings) -> float:
        """Return the share of a limit at which the search aims."""

    @abstractmethod
    def predictor(self, model: Model) -> Predictor:
        """Return what predicts the figures on the routes that the ``model`` has now."""

    @abstractmethod
    def penalties(self, cells: Floats, limits: Floats, settings: DesignSettings) -> Penalties:
        """Return the penalties at which using up each of the ``limits`` costs so many ``cells``."""

    def first_penalties(self, links_in_use: int, settings: DesignSettings) -> Floats:
        """Return the cells that using up each limit costs when an annealing starts."""
        return np.full(len(self.places), settings.first_penalty * links_in_use)

    def penalty_steps(self, violations: Floats, settings: DesignSettings) -> Floats:
        """Return the factor on each penalty after a stage that ended with these figures, as shares of their limits."""
        return damped(violations, settings.penalty_damping, settings)

    def time_limits(self) -> list[TimeLimit]:
        """Return the flows that these constraints put under a limit on time."""
        return []

    # Learning from a simulation

    def late_corrections(self, model: Model, sample: Sample) -> dict[int, float]:
        """Return for some flows the factor that brings the ``model``'s late share to what the ``sample`` saw."""
        return {}

    def weighed(self, figures: Floats, model: Model, sample: Sample, settings: DesignSettings) -> Floats:
        """Return the best estimates from the ``figures`` of a ``sample`` and the word of the corrected ``model``."""
        return figures

    def first_model_limits(self, aims: Floats) -> Floats:
        """Return what the model may predict before any simulation, for a schedule to meet the ``aims``."""
        return aims

    def model_limits(self, allowed: Floats, figures: Floats, predicted: Floats) -> Floats:
        """Return what the model may predict for a simulation to see the ``allowed`` figures.

        Where it ``predicted`` those of the last schedule, simulation gave ``figures``. Its error is taken as a factor.
        """
        limits: Floats = allowed * ratio(predicted, figures).clip(TINY)
        return limits

    # A goal that is not met

    @abstractmethod
    def why_missed(self, constraint: Kind, aim: float, diagnosis: Diagnosis) -> str:
        """Say in sentences what kept the closest schedule from the ``aim`` for a ``constraint``, and the remedy."""

    def relaxed(self, constraint: Kind, miss: Miss, factor: float, settings: DesignSettings) -> Kind:
        """Return the ``constraint``, relaxed to that ``factor`` beyond what the closest schedule would meet."""
        return raised(constraint, miss.figure, factor * miss.violation * constraint.limit)

    # The results

    @abstractmethod
    def with_figures(self, row: DesignRow, verdict: Confirmation) -> DesignRow:
        """Return the ``row`` with what the fresh seeds of a ``verdict`` saw of these constraints."""

    @abstractmethod
    def with_nearest(self, row: DesignRow, asked: Goal) -> DesignRow:
        """Return the ``row`` with these constraints as the nearest that were met, in place of those ``asked``."""


def raised(constraint: Kind, figure: float, wanted: float) -> Kind:
    """Return the ``constraint`` with the ``wanted`` limit above a ``figure``, unless its own is higher.

    A share rises at most half way from the figure to 100%, since a target of 100% promises nothing.
    """
    least = min(wanted, (figure + constraint.highest_limit) / 2)
    if least <= constraint.limit:
        return constraint
    return replace(constraint, limit=min(constraint.highest_limit, rounded_up(least)))


def rounded_up(value: float) -> float:
    """Return the ``value`` in two digits, as a target is typed.

    >>> rounded_up(0.00123), rounded_up(0.25), rounded_up(99.5)
    (0.0013, 0.25, 100.0)
    """
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{math.ceil(value / 10**exponent - 1e-9)}e{exponent}")


def damped(factors: Floats, power: float, settings: DesignSettings) -> Floats:
    """Return the ``factors`` on some penalties, kept within the largest step and raised to a ``power`` below 1."""
    largest = settings.largest_penalty_step
    steps: Floats = factors.clip(1 / largest, largest) ** power
    return steps


def ratio(above: Floats, below: Floats) -> Floats:
    """Return the quotients, or 1 where ``below`` is 0."""
    quotients: Floats = np.divide(above, below, out=np.ones(len(above)), where=below > 0)
    return quotients
