"""All that is tuned in the search for a capacity."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SizingSettings:
    """No user sets these. tests/test_mechanisms.py shows what each mechanism buys."""

    # Bisection
    risk: float = 0.025
    """The risk of putting a capacity on the wrong side. That costs time or some memory, and confirms nothing false."""
    first_runs: int = 4
    """Every capacity starts with so many runs, which is enough to see that one is far too small."""
    resolution: float = 0.02
    """The bisection ends when its range is this share of the answer."""
    tolerance: float = 0.14
    """It also ends when the middle is too close to call, and a capacity this much smaller was seen to lose too much."""
    most_effort: float = 1 / 4
    """The share of the budget that one capacity may take. At 0 each gets one look."""
    effort_for_a_packet: float = 1 / 32
    """The share of the budget that one capacity may take where only one packet is at stake."""

    # One look at a capacity
    look_of_fewest_runs: float = 1 / 4
    """A look has at least this share of the runs that a confirmation needs, since its risk may be higher."""
    look_of_lossless_runs: float = 0.6
    """It also has this share of the runs that confirm a capacity without loss. At the search's risk, those pass it."""
    budget_for_a_look: float = 1 / 4
    """A look takes at most this share of the budget. If a bound needs more, the search goes by estimates alone."""

    # Where the middle of the range is too close to call
    inset: float = 1 / 3
    """Two capacities are tried in its place, at most this share of the range from either end, so both narrow it."""
    effort_growth: float = 1.5
    """They take turns, and a turn multiplies a capacity's runs by this. Doubling would overshoot what is needed."""
    least_distance: float = 1 / 8
    """A loss counts as at least this share of its interval from the target, or a chance tie would never get a turn."""

    # Confirmation
    attempts: int = 3
    """So many capacities, each larger than the last, may be put to fresh seeds."""
    patience: float = 16
    """The first may take this many times what the search gave any capacity, or one in this many of the budget."""
    increase: float = 0.05
    """A capacity that fresh seeds did not confirm rises by this share, and by at least one step."""
    proof_is_worth: float = 0.1
    """A proved capacity is the answer if it is at most this much above the smallest."""
    loose: float = 0.25
    """An answer gets a warning if it may be more than this share, and two packets, above the smallest."""

    # A capacity for each node
    spare_loss: float = 0.5
    """The share of what the common capacity leaves of the target that is spent on lowering single nodes."""
    node_margin: float = 0.15
    """At the second attempt, each node gets this share more than its peak."""
    node_effort: float = 4
    """Confirming these capacities may take so many times the events that confirmed the common one."""
