"""The limit on the rows of ``events.csv``."""

from __future__ import annotations

from simulator.errors import InputError
from simulator.limits import MAX_EVENTS
from simulator.network.analysis.event_count import expected_events
from simulator.network.model import Network
from simulator.scenario import Scenario


class EventBudget:
    """Refuses a run that is expected to pass the limit, and stops one that passes it all the same."""

    def __init__(self, scenario: Scenario, network: Network, policies: int) -> None:
        self._place = scenario.place("run", "frames")
        self._rows = 0
        frames = scenario.spec.run.frames
        expected = policies * expected_events(network, frames)
        if expected > MAX_EVENTS:
            fitting = int(0.95 * frames * MAX_EVENTS / expected)
            shorter = f"lower run.frames to {fitting:,}" if fitting > scenario.spec.run.warmup else "shorten the run"
            raise InputError(
                f"{frames:,} frames have about {float(f'{expected:.2g}'):,.0f} events under these policies, and the "
                f"limit is {MAX_EVENTS:,}; {shorter}, run fewer policies, or leave out --events, without which a run "
                "still keeps the events of its peak",
                place=self._place,
            )

    def spend(self, rows: int) -> None:
        """Count more rows. A saturated source or a burst can make far more than its stated rate suggests."""
        self._rows += rows
        if self._rows > MAX_EVENTS:
            raise InputError(
                f"the run has passed the limit of {MAX_EVENTS:,} events; "
                "lower run.frames, run fewer policies, or leave out --events",
                place=self._place,
            )
