"""All that is tuned in the search for a capacity."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SizingSettings:
    """No user sets these. tests/test_mechanisms.py shows what each mechanism buys."""

    # Bisection
    risk: float = 0.025
    """Of putting a capacity on the wrong side. That costs time or a little memory, and confirms nothing false."""
    first_runs: int = 4
    resolution: float = 0.02
    """It ends when its range is this share of the answer."""
    tolerance: float = 0.14
    """Or when the middle is too close to call, and a capacity this much smaller was seen to lose too much."""
    most_effort: float = 1 / 4
    """The share of the budget that one capacity may take. At 0 each gets one look."""
    effort_for_a_packet: float = 1 / 32
    """The same, where only one packet is at stake."""

    # Confirmation
    attempts: int = 3
    patience: float = 16
    """The first may take this many times what the search gave any capacity, or one in this many of the budget."""
    increase: float = 0.05
    """Of a capacity that fresh seeds did not confirm, and at least one step."""
    proof_is_worth: float = 0.1
    """A proved capacity is the answer if it is at most this much above the smallest."""

    # A capacity for each node
    spare_loss: float = 0.5
    """The share of what the common capacity leaves of the target that is spent on lowering single nodes."""
    node_margin: float = 0.15
    """Over each node's peak, at the second attempt."""
    node_effort: float = 4
    """Times the events that confirmed the common capacity."""
