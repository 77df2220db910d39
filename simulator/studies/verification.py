"""Whether motes did what was predicted. `simulator.verification` works it out."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from simulator.errors import listing, located
from simulator.limits import quoted
from simulator.network.analysis.latency import slow_latencies
from simulator.network.model import Network
from simulator.output.csv_files import csv_text
from simulator.output.exporters.contiki_ng.settings import settings_for
from simulator.output.exporters.contiki_ng.trial import not_reproduced
from simulator.output.exporters.deployment import prepare
from simulator.output.kinds.verification import Verification
from simulator.progress import Progress, no_progress
from simulator.readers.mote_log import read_mote_log
from simulator.results.verification import UNSEEN
from simulator.scenario import ScenarioLike, load_scenario
from simulator.units import format_percent, format_span
from simulator.verification import incidents, verdicts
from simulator.verification.numbering import own_lines
from simulator.verification.observed import Observed, observe
from simulator.verification.predicted import predict
from simulator.verification.timeline import timeline
from simulator.verification.woken_plans import plan_warnings, woken_plans

MOST_SETTLING_FRAMES = 60


def verify(
    scenario: ScenarioLike,
    log: str | os.PathLike[str],
    *,
    schedule: str | os.PathLike[str] | None = None,
    progress: Progress = no_progress,
) -> Verification:
    """Set the log of the exported test application, from Cooja or from real motes, beside simulations of its length.

    Where the scenario is true, at most about one log in twenty is said to differ. The time before the last mote has
    joined is left out, and so is that around a reboot, and that in which a repair plan is awake.

    Parameters
    ----------
    scenario : Scenario, mapping or path
        The one that was exported, such as a design's ``scenario.yaml``.
    log : str or path
        What the destinations printed, with any timestamps, noise and cut lines, in any order. It may be gzipped.
    schedule : str or path, optional
        The one that was exported, if the scenario names none.
    progress : callable, optional
        Is told now and then what is being done, and the share of the whole that is finished.

    Returns
    -------
    Verification
        Look at its ``verdict``, and then at ``status`` in its table ``links``.

    Raises
    ------
    InputError
        If the scenario could not be exported, or the log has no line of its firmware.

    Examples
    --------
    >>> verify("design/scenario.yaml", "COOJA.testlog").verdict  # doctest: +SKIP
    'agrees'
    """
    deployment = prepare(load_scenario(scenario), None if schedule is None else Path(schedule), None)
    network = deployment.network
    frame = deployment.frame
    progress("reading the log", 0)
    all_lines, damaged = read_mote_log(log)
    warmup = math.ceil(min(MOST_SETTLING_FRAMES, max(slow_latencies(network))))
    settle = warmup * frame.slots
    with located(str(log)):
        lines = own_lines(deployment, all_lines)
        in_order = timeline(lines)
    woken = woken_plans(deployment, in_order)
    seen = observe(in_order, settle, [(plan.stopped, plan.ended) for plan in woken])

    pool_bytes = dict.fromkeys(frame.graph, deployment.capacity_packets * (frame.packet_bytes or 1))
    as_flashed = replace(network.faults, capacity_bytes=pool_bytes, hold=False, counts_all=True, outages=())
    frames = seen.stretches.slots() / frame.slots
    predicted = predict(replace(network, faults=as_flashed), frames, warmup, deployment.scenario.spec.seed, progress)
    flows = verdicts.flow_table(deployment, seen, predicted, settle)
    nodes = verdicts.node_table(deployment, seen, predicted)
    links = verdicts.link_table(network, seen, flows, [plan.relay for plan in woken])
    summary = verdicts.summary_table(deployment, seen, predicted, flows, nodes)

    logged_sources = set(flows.loc[flows["status"] != UNSEEN, "source"])
    never_joined = set(nodes.loc[nodes["joined_s"].isna(), "node"])
    unheard = sorted(logged_sources & never_joined)
    known = *network.notes, *not_reproduced(deployment, settings_for(deployment))
    gone = incidents.gone_motes(deployment, seen, flows, links, settle)
    warnings = [
        *network.warnings,
        *_gap_warnings(network, seen, summary, flows),
        *_warnings(network, flows, unheard),
        *plan_warnings(deployment, seen, woken, settle),
        *incidents.gone_warnings(deployment, gone),
        *incidents.outage_warnings(deployment, seen),
    ]
    if verdicts.is_marginal(summary, flows, links):
        warnings.append(
            "What differs lies only just outside its range, which happens by chance to up to one true scenario in "
            f"{1 / verdicts.RISK:.0f}. Log for longer, or run Cooja with another seed, before you change the design."
        )
    shown_flows = flows.drop(columns=["lost_messages", "doubtful_messages"])
    shown_flows["measured_loss_ratio"] = flows["measured_loss_ratio"].clip(lower=0)
    return Verification(
        scenario=deployment.scenario.resolved(),
        notes=[*dict.fromkeys(known), *_log_notes(damaged, seen.missing_lines, len(all_lines) - len(lines))],
        warnings=warnings,
        _inputs=(*deployment.inputs, Path(log)),
        verdict=verdicts.verdict(summary, flows, links, unheard),
        measured_s=frames * float(network.frame_s),
        summary=summary,
        flows=shown_flows,
        links=links,
        nodes=nodes,
        links_csv=csv_text(verdicts.measured_links(network, links, gone)),
    )


def _log_notes(damaged: int, missing: int, foreign: int) -> list[str]:
    """Return a note for each kind of line that could not be used."""
    notes = []
    if damaged:
        notes.append(f"{damaged:,} damaged lines were passed over")
    if missing:
        notes.append(f"{missing:,} lines are missing from the log, and do not count as losses")
    if foreign:
        notes.append(f"{foreign:,} lines are of other firmware")
    return notes


def _gap_warnings(network: Network, seen: Observed, summary: pd.DataFrame, flows: pd.DataFrame) -> list[str]:
    """Return warnings of what the lines that are missing from the log keep from being judged."""
    warnings = []
    if verdicts.gaps_hide_the_loss(summary.set_index("figure").loc["loss_ratio"].to_dict(), seen, flows):
        least, largest = map(format_percent, verdicts.loss_bounds(seen, flows))
        warnings.append(
            f"{seen.missing_lines:,} lines are missing from the log, so the loss could be anything from {least} to "
            f"{largest}, and is not judged. Record the log again without gaps, or for longer."
        )
    if blind_slots := sum(end - start for start, end in seen.lines.blind):
        warnings.append(
            f"The log has no line for {format_span(round(blind_slots * network.slot_s))}, in which its counters may "
            "have wrapped. That time is left out, with whatever was lost in it."
        )
    return warnings


def _warnings(network: Network, flows: pd.DataFrame, unheard: list[str]) -> list[str]:
    """Return warnings of what the log leaves out, and of a scenario that cannot be true of motes."""
    unlogged = flows.loc[flows["status"] == UNSEEN, "destination"].unique()
    warnings = []
    if unheard:
        warnings.append(f"Nothing was heard from {listing(map(quoted, unheard))}.")
    if len(unlogged):
        warnings.append(f"The log has no line from {listing(map(quoted, unlogged))}, so flows to there are left out.")
    if network.is_lossy and not network.faults.lossy_acks:
        warnings.append("The scenario loses no acknowledgement, and motes do. Design with faults.acks: lossy.")
    return warnings
