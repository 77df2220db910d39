"""Schedules from the queue model. This is surrogate-based optimisation: each simulation corrects the next proposal."""

from __future__ import annotations

import math

from simulator.arrays import Floats
from simulator.errors import FitError
from simulator.network.links import Link
from simulator.synthesis.allocation import allocate
from simulator.synthesis.calibration import Calibration
from simulator.synthesis.model import Model
from simulator.synthesis.plan import Candidate, Schedule
from simulator.synthesis.routes import search_routes
from simulator.synthesis.slotframes import EvenLayout, fitted_slotframe
from simulator.synthesis.steps import Steps
from simulator.synthesis.trials import Trials


class Proposer:
    """Puts the model's proposals on the ``trials``.

    Attributes
    ----------
    calibration : Calibration
        What the simulations have taught the model.
    crowded_link : (str, str) or None
        The last link for which interference left no room.
    """

    def __init__(self, trials: Trials, steps: Steps) -> None:
        self._trials = trials
        self._steps = steps
        self._settings = trials.settings
        self._layout = EvenLayout(trials.settings)
        self._model = Model(trials.site, trials.goal, trials.site.shortest_routes("etx2"))
        self._annealings = 0
        self.calibration = Calibration(trials.site, trials.goal, trials.settings)
        self.crowded_link: Link | None = None

    def propose(self) -> None:
        """Simulate proposals until the model has none that could beat the best candidate."""
        self._simulate_proposals(may_anneal=True)
        # The annealing knows nothing of interference. Where that left no room, the shortest routes may have some.
        nothing_passes = math.isinf(self._trials.cost_to_beat())
        if nothing_passes and self.crowded_link is not None:
            self._model.set_routes(self._trials.site.shortest_routes("etx2"))
            self._simulate_proposals(may_anneal=False)

    def learn(self, candidate: Candidate) -> Candidate:
        """Keep a ``candidate``, and go on from its plan if the model can describe it. Return it as it was kept."""
        if candidate.schedule.layout.is_modelled:
            candidate = self.calibration.learn(candidate)
            self._model.set_plan(candidate.schedule.plan)
            self._model.set_corrections(self.calibration.corrections)
        self._trials.keep(candidate)
        return candidate

    def nothing_fits(self) -> FitError:
        """Return the error for a search in which not even the fewest cells that keep up fitted the slotframe."""
        site = self._trials.site
        busy = self._model.nodes["busy"]
        if self._model.crowding() or self.crowded_link is None:
            problem = (
                f'it is full at "{site.names[int(busy.argmax())]}", which needs {busy.max():,} cells just to keep up '
                f"and has {site.usable_slots:,} slots"
            )
            remedy = "raise frame.slots if links have few cells each, or else lower the traffic or shorten frame.slot"
        else:
            sender, receiver = self.crowded_link
            problem = f'it is full around the link from "{sender}" to "{receiver}", where cells interfere'
            remedy = "raise frame.channels, or lower the traffic"
        return FitError(
            f"the search found no routes that fit the slotframe, so no target can be confirmed: {problem}; {remedy}",
            place=site.routed.scenario.place("frame"),
        )

    def _simulate_proposals(self, may_anneal: bool) -> None:
        for _ in range(self._settings.most_proposals):
            schedule = self._next_schedule(may_anneal)
            if schedule is None:
                return
            self._steps.begin("simulating a schedule")
            self.learn(self._trials.simulate(schedule))

    def _next_schedule(self, may_anneal: bool) -> Schedule | None:
        """Return the model's next proposal in slots or, if its cells do not fit, the nearest that does."""
        model = self._model
        limits = self.calibration.limits(self._trials.aims)
        if may_anneal and self._annealings <= self._settings.restarts:
            search_routes(model, limits, self._settings, self._annealings, self._steps.begin("searching for routes"))
            self._annealings += 1
        tightened = self._allocate_new_cells(limits)
        if tightened is None:
            return None
        network, no_room = fitted_slotframe(model, tightened, self._settings)
        if no_room is not None:
            self.crowded_link = no_room.link
        if network is None or self._is_known():
            return None
        return Schedule(model.plan, self._layout, network, model.cost())

    def _allocate_new_cells(self, limits: Floats) -> Floats | None:
        """Tighten the ``limits`` until the model's cells are new, and return them. Return None if none could win."""
        cost_to_beat = self._trials.cost_to_beat()
        while limits.any():
            violation = allocate(self._model, limits)
            if self._model.cost() >= cost_to_beat:
                break
            if not self._is_known():
                return limits
            if violation > 1:  # so no more cells help
                break
            limits = limits * self._settings.tightening
        return None

    def _is_known(self) -> bool:
        return self._trials.find(self._model.plan, self._layout) is not None
