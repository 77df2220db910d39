"""Correcting the queue model by what simulations of its proposals saw."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.estimation.sampling import Sample
from simulator.synthesis.floors import byte_shares, lost_at_sources
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Corrections, Model
from simulator.synthesis.plan import Candidate
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site
from simulator.synthesis.targets import Prediction, Targets
from simulator.synthesis.targets.base import ratio


class _Drops(NamedTuple):
    """For each node in one sample: its cells, the packets that it dropped, and those that the bare model expected."""

    busy: Ints
    seen: Floats
    expected: Floats


class _Comparison(NamedTuple):
    """A ``candidate``, and the figures that the corrected model ``predicted`` for it."""

    candidate: Candidate
    predicted: Floats


class Calibration:
    """Learns `corrections` for the queue model, and takes what it still gets wrong of a figure out of its `limits`.

    Each node's overflow gets a factor: its posterior mean in a gamma-Poisson model, with the nodes' mean as prior.
    """

    def __init__(self, site: Site, goal: Goal, settings: DesignSettings) -> None:
        self._model = Model(site, goal, site.shortest_routes("etx2"))
        self._targets = Targets(site, goal)
        self._settings = settings
        self._unavoidable = lost_at_sources(site, goal, byte_shares(site))
        self._drops: dict[Sample, _Drops] = {}
        self._latest: _Comparison | None = None

    @property
    def corrections(self) -> Corrections:
        return self._model.corrections

    def learn(self, candidate: Candidate) -> Candidate:
        """Learn from the ``candidate``'s sample, and return it with the better estimates that the model allows."""
        model = self._model
        sample = candidate.sample
        model.set_plan(candidate.schedule.plan)
        self._drops[sample] = self._compared_drops(sample)
        late = model.corrections.late
        for target in self._targets:
            for flow, factor in target.late_corrections(model, sample).items():
                late[flow] = factor
        model.set_corrections(Corrections(self._overflow_factors(), late))

        figures = self._targets.joined(
            [
                target.weighed(candidate.figures[target.places], model, sample, self._settings)
                for target in self._targets
            ]
        )
        margins = ratio(candidate.confirmable, candidate.figures)
        candidate = replace(candidate, figures=figures, confirmable=figures * margins)
        self._latest = _Comparison(candidate, Prediction(model).figures())
        return candidate

    def limits(self, aims: Floats) -> Floats:
        """Return what the corrected model may predict, for a simulation to meet the ``aims`` and be confirmed."""
        targets = self._targets
        if self._latest is None:
            return targets.joined([target.first_model_limits(aims[target.places]) for target in targets])
        candidate, predicted = self._latest
        figures = candidate.figures
        # A figure that varies much from run to run must stay further below its limit than the aim does.
        violations = candidate.violations(self._model.goal, aims)
        allowed = np.divide(figures, violations, out=aims.copy(), where=figures > 0)
        return targets.joined(
            [each.model_limits(allowed[each.places], figures[each.places], predicted[each.places]) for each in targets]
        )

    def _compared_drops(self, sample: Sample) -> _Drops:
        """Set the drops of a ``sample`` beside those of the model, which has the same plan."""
        model = self._model
        packets = max(1.0, model.packets * sample.measured_frames)
        dropped_bytes = sample.by_node("dropped_full_bytes")
        shares = np.array([dropped_bytes.get(name, 0) for name in model.site.names]) / max(1, sample.loss.total)
        seen = (shares - self._unavoidable).clip(0)
        expected = model.overflow() / model.nodes["correction"]
        return _Drops(model.nodes["busy"].copy(), seen * packets, expected * packets)

    def _overflow_factors(self) -> Floats:
        """Return the factor for each node from all samples so far."""
        busy, seen, expected = map(np.array, zip(*self._drops.values(), strict=True))
        is_telling = busy == self._model.nodes["busy"]  # a sample says little of a node whose cells have changed since
        seen = (is_telling * seen).sum(axis=0)
        expected = (is_telling * expected).sum(axis=0)
        mean_factor = (1 + seen.sum()) / (1 + expected.sum())
        prior = self._settings.prior_packets
        factors: Floats = (prior + seen) / (prior / mean_factor + expected)
        return factors
