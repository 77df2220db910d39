"""What befell the motes during a log: outages after which they joined again, and motes that are gone for good."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.errors import listing
from simulator.limits import quoted
from simulator.output.exporters.contiki_ng.trial import messages_a_second
from simulator.output.exporters.deployment import Deployment
from simulator.results.verification import LINKS_FILE, SILENT
from simulator.units import format_span
from simulator.verification.observed import Observed
from simulator.verification.timeline import EPOCH

MOST_OUTAGES_TOLD = 5


class _Absence(NamedTuple):
    """A ``node`` was last heard in the slot ``left``, and joined again in the slot ``back``."""

    node: str
    left: int
    back: int


def outage_warnings(deployment: Deployment, seen: Observed) -> list[str]:
    """Return a warning for each outage, with the mote that caused it, its length and the messages that it cost."""
    outages = sorted(_outages(deployment, seen).items(), key=lambda outage: outage[0].back)
    warnings = [_describe(deployment, seen, *outage) for outage in outages[:MOST_OUTAGES_TOLD]]
    if others := outages[MOST_OUTAGES_TOLD:]:
        causes = listing(dict.fromkeys(quoted(cause.node) for cause, _ in others))
        warnings.append(f"{len(others):,} later outages, which began at {causes}, are left out of the verdict too.")
    return warnings


def _outages(deployment: Deployment, seen: Observed) -> dict[_Absence, list[_Absence]]:
    """Return each absence that has no other as its cause, with those that followed from it.

    A mote leaves the network when its time source does, so the cause is the absence nearest to the coordinator.
    """
    names = list(deployment.frame.graph)
    absences: dict[str, list[_Absence]] = defaultdict(list)
    sessions = seen.sessions.assign(left=seen.sessions.groupby("node")["reported"].shift(fill_value=-1))
    for number, left, back in sessions.loc[sessions["left"] >= 0, ["node", "left", "joined"]].to_numpy().tolist():
        absences[names[number]].append(_Absence(names[number], left, back))

    outages: dict[_Absence, list[_Absence]] = defaultdict(list)
    for absence in (each for own in absences.values() for each in own):
        cause = absence
        source = deployment.motes[absence.node].time_source
        while source is not None:
            overlapping = (each for each in absences.get(source, ()) if _overlap(each, absence))
            cause = next(overlapping, cause)
            source = deployment.motes[source].time_source
        outages[cause].append(absence)
    return outages


def _overlap(one: _Absence, other: _Absence) -> bool:
    return one.left <= other.back and other.left <= one.back


def _describe(deployment: Deployment, seen: Observed, cause: _Absence, absences: list[_Absence]) -> str:
    slot_s = float(deployment.network.slot_s)
    nodes = {absence.node for absence in absences}
    end = max(absence.back for absence in absences)
    has_new_time = cause.back // EPOCH > cause.left // EPOCH
    # The last sign of life may have come from a mote behind the cause.
    last_heard = max(absence.left for absence in absences if absence.left <= cause.back)
    start = end - end % EPOCH if has_new_time else last_heard
    length = format_span(round((end - start) * slot_s))
    lost = _messages_lost(deployment, seen, nodes, start, end)

    when = f"{format_span(round(last_heard % EPOCH * slot_s))} after the network started"
    if has_new_time:
        coordinator = _coordinator(deployment, cause.node)
        nodes.discard(coordinator)
        event = f"The coordinator {quoted(coordinator)} rebooted {when}"
        a_minute = 60 * sum(messages_a_second(deployment, flow) for flow in deployment.network.flows)
        extent = (
            f"while the coordinator was off, for a time that the log cannot tell, at a cost of {a_minute:,.1f} "
            f"messages a minute. It then took {length} until all had joined"
        )
    else:
        nodes.discard(cause.node)
        event = f"{quoted(cause.node)} rebooted or left the network {when}"
        extent = f"about {length}"
    followers = listing((quoted(node) for node in deployment.motes if node in nodes), most=4)
    return (
        f"{event}{f', so {followers} had to join again' if followers else ''}. The outage lasted {extent}. In that "
        f"time about {lost:,} messages were lost or never made. The verdict and its loss leave the outage out."
    )


def _coordinator(deployment: Deployment, node: str) -> str:
    while (source := deployment.motes[node].time_source) is not None:
        node = source
    return node


def _messages_lost(deployment: Deployment, seen: Observed, nodes: set[str], start: int, end: int) -> int:
    """Return how many messages that were due between two slots, of the flows through ``nodes``, the log lacks."""
    names = list(deployment.frame.graph)
    printers = {names[number] for number in seen.printers}
    hit = {
        number: flow
        for number, flow in enumerate(deployment.network.flows)
        if flow.destination in printers
        and any(not nodes.isdisjoint(link) for link in deployment.frame.path(flow.source, flow.destination))
    }
    length_s = (end - start) * float(deployment.network.slot_s)
    expected = length_s * sum(messages_a_second(deployment, flow) for flow in hit.values())
    created = seen.lines.time("created")
    is_in_outage = (start < created) & (created <= end) & (seen.lines["part"] == 0)
    arrived = np.count_nonzero(np.isin(seen.lines["flow"][is_in_outage], list(hit)))
    return max(0, round(expected - arrived))


def gone_motes(
    deployment: Deployment, seen: Observed, flows: pd.DataFrame, links: pd.DataFrame, settle: int
) -> list[str]:
    """Return the senders of silent links that have not been heard since, by any way, while their receivers have."""
    names = list(deployment.frame.graph)
    last_heard = dict(zip((names[number] for number in seen.nodes.index), seen.nodes["last_reported"], strict=True))
    last_created = seen.flows["last_created"].to_dict()
    paths = [deployment.frame.path(flow.source, flow.destination) for flow in deployment.network.flows]
    silent_flows = flows.index[flows["status"] == SILENT]
    gone = []
    for sender, receiver in links.loc[links["status"] == SILENT, ["sender", "receiver"]].to_numpy().tolist():
        crossing = (number for number in silent_flows if (sender, receiver) in paths[number])
        silent_since = max((last_created.get(number, 0) for number in crossing), default=0) + settle
        if last_heard.get(sender, 0) <= silent_since < last_heard.get(receiver, 0):
            gone.append(sender)
    return list(dict.fromkeys(gone))


def gone_warnings(deployment: Deployment, gone: list[str]) -> list[str]:
    """Return a warning that names the motes that are ``gone``, and those that have no link without them."""
    if not gone:
        return []
    graph = deployment.frame.graph
    stranded = [quoted(node) for node in graph if node not in gone and graph[node] and set(graph[node]) <= set(gone)]
    also = f" It also leaves out {listing(stranded)}, for want of any other link." if stranded else ""
    doubts = [_other_suspect(deployment, node) for node in gone]
    subject = "These motes are" if len(gone) > 1 else "This mote is"
    return [
        f"{subject} gone: {listing(map(quoted, gone))}. Nothing comes from there or through there any more, so "
        f"{LINKS_FILE} leaves {'them' if len(gone) > 1 else 'it'} out.{also}{''.join(doubts)}"
    ]


def _other_suspect(deployment: Deployment, node: str) -> str:
    """Return a sentence if a silent relay may only have nothing to forward, and else nothing."""
    feeders = {transfer.sender for transfer in deployment.frame.transfers if transfer.receiver == node}
    has_own_traffic = any(flow.source == node for flow in deployment.network.flows)
    if has_own_traffic or len(feeders) != 1:
        return ""
    return (
        f" {quoted(node)} is heard only in what it forwards, so the fault may instead lie with "
        f"{quoted(min(feeders))} or with the link between them."
    )
