"""All that is kept of one finished design, in a form that a journal can hold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from simulator.estimation.proof import loses_nothing
from simulator.network.analysis.control import control_notes
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.synthesis import tables
from simulator.synthesis.capacities import DEFAULT, Stated
from simulator.synthesis.current_bound import least_current_a
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.objectives import LeastCurrent
from simulator.synthesis.search import Answer
from simulator.units import format_percent

PROVED = "it is even proved that the schedule loses nothing, whatever the phases of the periodic sources"


def design_record(evaluator: Evaluator, answer: Answer, capacities: Stated) -> dict[str, Any]:
    """Under ``scenario`` are the keys that the saved scenario gains."""
    row, site = tables.design_row(evaluator, answer), evaluator.site
    row["capacity_packets"] = capacities.get(DEFAULT)
    for_current = isinstance(answer.asked.objective, LeastCurrent)
    if site.routed.power and for_current:
        row["current_bound_a"] = least_current_a(site, site.routed.power, answer.reached.loss)
    network, missed = answer.candidate and answer.candidate.network, {}
    if network and answer.status != CONFIRMED:
        missed["warning"] = (
            f'The design of this schedule ended as "{answer.status}": it lost {format_percent(row["loss_ratio"])} '
            f"where the target was {format_percent(answer.asked.loss)}. {answer.message}"
        )
    is_proved = network and answer.asked.loss and loses_nothing(network, network.faults.capacity_bytes)
    return {
        "row": row,
        "rank": _rank(answer, row, for_current),
        "capacities": capacities,
        "tables": tables.schedule_tables(answer),
        "scenario": missed,
        "notes": ([PROVED] if is_proved else []) + (control_notes(network) if network else []),
        "warnings": tables.caveats(evaluator, answer, row),
    }


def _rank(answer: Answer, row: Mapping[str, Any], for_current: bool) -> tuple[float, ...]:
    """Lowest for the schedule to save: the best with the least memory that is confirmed, or else the closest."""
    if answer.candidate is None:
        return (3,)
    then = row["capacity_packets"] or 0, row["current_a"] if for_current else row["cells"] / row["slots"]
    if answer.status == CONFIRMED:
        return 0, *then
    excess = (answer.reached.limits / answer.asked.limits.clip(1e-300)).max()
    return 1 if answer.status == UNCONFIRMED else 2, excess, *then
