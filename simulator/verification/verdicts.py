"""The tables of a verification: each measured figure, beside the range that the plan gives it.

Four families of figures decide: the loss of all, that of each flow, the mean latency, and each link's round trip. Each
has a quarter of `RISK`, shared out among its members.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from simulator.frames.links import directed_delivery
from simulator.network.analysis.keep_alives import mote_currents
from simulator.network.inputs.faults import busiest_destination
from simulator.network.links import Link
from simulator.network.model import Flow, Network
from simulator.network.power import Power, cc2650
from simulator.output.exporters.contiki_ng.trial import messages_a_second
from simulator.output.exporters.deployment import Deployment
from simulator.results.verification import AGREES, BETTER, DIFFERS, SILENT, TOO_FEW, UNSEEN, WORSE
from simulator.verification.observed import Observed
from simulator.verification.predicted import Predicted, loss_range, normal_range
from simulator.verification.timeline import EPOCH

RISK = 0.04
"""The chance that a log of a true scenario is said to differ by one of its figures."""

RISK_A_FAMILY = RISK / 4

SILENCE_RISK = 0.001
"""The chance that some flow is said to have fallen silent when it has only paused."""

LOSS_TOLERANCE = 0.1
"""A loss agrees within this share of its prediction, however long the log."""

TOLERANCE = 0.02
"""A latency, or a link's round trip, agrees within this share of its prediction."""

LOSSES_TO_TELL = 10
LEAST_LOSS = 0.001
"""A log agrees only if it has the messages to expect so many losses, at the predicted loss or at least this one."""

FEWEST_TRIES = 100
"""A link's measurement takes the place of its planned delivery from so many tries on."""

STRAY_DEVIATIONS = 3
"""A loss that missing lines make uncertain is judged only if it is so many standard deviations from its limit."""

MARGIN = 0.5
"""A figure is marginal if it passes its limit by at most this share of the way from the prediction to that limit."""

_FIGURES = ("measured", "predicted", "low", "high")
_LINK_COLUMNS = ["source", "target", "delivery"]


def flow_table(deployment: Deployment, seen: Observed, predicted: Predicted, settle: int) -> pd.DataFrame:
    """Return a row for each flow. One that has fallen silent is taken to have lost what it would have sent since.

    Beside the columns that are shown, it has the flow's ``lost_messages``, and the ``doubtful_messages`` among those,
    which may have arrived in lines that are missing.
    """
    flows = deployment.network.flows
    number = {node: n for n, node in enumerate(deployment.frame.graph)}
    counted = seen.flows.reindex(range(len(flows)))
    is_logged = np.array([number[flow.destination] in seen.printers for flow in flows])
    risk = RISK_A_FAMILY / max(1, is_logged.sum())

    rows = []
    for index, (flow, found) in enumerate(zip(flows, counted.fillna(0).to_dict("records"), strict=True)):
        lost_by_run = predicted.lost[:, index]
        messages_by_run = predicted.messages[:, index]
        predicted_loss = lost_by_run.sum() / max(1, messages_by_run.sum())
        messages = found["messages"]
        # Each missing line spoils a message, unless several are parts of one. A gap must never hide a loss, so the
        # loss assumes that they are.
        spoiled = found["missing"] / max(1, found["most_parts"])
        lost = found["unseen"] - spoiled

        since = found["last_created"] if index in seen.flows.index else _latest_join(deployment)
        unheard = _messages_between(deployment, seen, flow, since, seen.end - settle)
        bursts_expected = unheard * (1 - predicted_loss) / (2 * flow.burst - 1)
        bursts_to_tell = math.log(len(flows) / SILENCE_RISK)
        is_silent = is_logged[index] and bursts_expected > bursts_to_tell
        if is_silent and seen.missing_lines:
            share_logged = seen.share_logged(number[flow.destination], since)
            is_silent = bursts_expected * share_logged > bursts_to_tell
        if is_silent:
            messages += round(unheard)
            lost += round(unheard)

        low, high = loss_range(lost_by_run, messages_by_run, messages, risk, LOSS_TOLERANCE)
        fewer, more = _missing_by_chance(found["lines"], found["missing"], flow.burst, risk)
        doubtful = found["missing"] - spoiled
        measured = lost / messages if messages else math.nan
        row = _judged(
            measured, predicted_loss, low - fewer / max(1, messages), high + (more + doubtful) / max(1, messages)
        )
        if is_silent:
            row["status"] = SILENT
        elif not is_logged[index]:
            row["status"] = UNSEEN
        row |= {"lost_messages": lost, "doubtful_messages": doubtful}
        rows.append({"source": flow.source, "destination": flow.destination, "messages": int(messages)} | row)
    return pd.DataFrame(rows).rename(columns={name: f"{name}_loss_ratio" for name in _FIGURES})


def _missing_by_chance(logged: float, expected: float, burst: float, risk: float) -> tuple[float, float]:
    """Return how many fewer and how many more than the ``expected`` lines of a flow may be missing, but for a ``risk``.

    The lines that go missing while so many are ``logged`` are negative binomial, and bursts spread them further.
    """
    if expected <= 0:
        return 0.0, 0.0
    fewest, most = stats.nbinom.ppf([risk / 2, 1 - risk / 2], logged, logged / (logged + expected))
    spread = math.sqrt(2 * burst - 1)
    return spread * max(0.0, expected - fewest), spread * max(0.0, most - expected)


def _latest_join(deployment: Deployment) -> float:
    """Return the slot from which a source that was never heard counts as silent: twice the longest time to join."""
    return 2 * deployment.joining.last_s(1) / float(deployment.network.slot_s)


def _messages_between(deployment: Deployment, seen: Observed, flow: Flow, start: float, end: float) -> float:
    """Return how many messages a ``flow`` should have made between two slots, while the network was up."""
    return seen.up.slots(start, end) * float(deployment.network.slot_s) * messages_a_second(deployment, flow)


def link_table(network: Network, seen: Observed, flows: pd.DataFrame, bypassed: Collection[str]) -> pd.DataFrame:
    """Return a row for each link in use. Its ``success`` is the share of its tries that were acknowledged.

    Repair plans have led traffic round the ``bypassed`` relays.
    """
    planned = network.links.in_use()
    number = {node: n for n, node in enumerate(network.frame.graph)}
    counted = seen.links.to_dict("index")
    broken = _broken_links(network, flows, bypassed)
    risk = RISK_A_FAMILY / len(planned)

    rows = []
    for (sender, receiver), quality in planned.items():
        sent = counted.get((number[sender], number[receiver]), {})
        received = counted.get((number[receiver], number[sender]), {})
        tries = sent.get("link_tries", 0)
        success = sent["link_acknowledged"] / tries if tries else math.nan
        low = _success_quantile(risk / 2, tries, (1 - TOLERANCE) * quality.success)
        high = _success_quantile(1 - risk / 2, tries, (1 + TOLERANCE) * quality.success)
        row = _judged(success, quality.success, low, high, more_is_better=True)
        if (sender, receiver) in broken:
            row["status"] = SILENT
        delivery = _measured_delivery(sent, received, quality.retries)
        row |= {"delivery_ratio": delivery, "delivery_back_ratio": success / delivery}
        rows.append({"sender": sender, "receiver": receiver, "tries": tries} | row)
    return pd.DataFrame(rows).rename(columns={name: f"{name}_success_ratio" for name in _FIGURES})


def _broken_links(network: Network, flows: pd.DataFrame, bypassed: Collection[str]) -> set[Link]:
    """Return the links to blame for silent flows: on each one's way, the last whose flows are all silent."""
    paths = [network.frame.path(flow.source, flow.destination) for flow in network.flows]
    alive = {link for path, status in zip(paths, flows["status"], strict=True) if status != SILENT for link in path}
    # The flows that a plan has saved say nothing for the link of a relay whose own flow is silent.
    dead = set(bypassed) & set(flows.loc[flows["status"] == SILENT, "source"])
    alive = {link for link in alive if link[0] not in dead}
    suspects = ([link for link in path if link not in alive] for path in paths)
    return {links[-1] for links in suspects if links}


def _success_quantile(chance: float, tries: int, success: float) -> float:
    """Return that quantile of the share of so many ``tries`` that succeed, each with the chance ``success``."""
    return float(stats.binom.ppf(chance, max(1, tries), min(1.0, success))) / max(1, tries)


def _measured_delivery(sent: Mapping[Any, int], received: Mapping[Any, int], retries: int) -> float:
    """Return a link's delivery from the counters at its two ends, or NaN if they have too little to tell it by.

    The receiver's duplicates tell a lost packet from a lost acknowledgement. Without retries there are none, so the
    rates at which the two ends count are compared. That is less exact, since the ends report at different times.
    """
    tries = sent.get("link_tries", 0)
    acknowledged = sent.get("link_acknowledged", 0)
    can_tell = tries >= FEWEST_TRIES and acknowledged and received.get("link_taken")
    if not can_tell:
        return math.nan
    if retries == 0:
        delivery: float = (received["link_heard"] / max(1, received["slots"])) / (tries / max(1, sent["slots"]))
        return min(1.0, max(delivery, acknowledged / tries))
    copies_a_packet = received["link_heard"] / received["link_taken"]
    packets = acknowledged + sent["link_given_up"]
    return max(_delivery(copies_a_packet * packets / tries, retries), acknowledged / tries)


def measured_links(network: Network, links: pd.DataFrame, gone: Collection[str]) -> pd.DataFrame:
    """Return both directions of every link of the topology, but for those of the motes that are ``gone``.

    A link that was not measured keeps its planned delivery.
    """
    graph = network.frame.graph
    rows = links.dropna(subset="delivery_ratio").to_dict("records")
    delivery = {(a, b): directed_delivery(graph, a, b) for a in graph for b in graph[a]}
    delivery |= {(row["receiver"], row["sender"]): row["delivery_back_ratio"] for row in rows}
    delivery |= {(row["sender"], row["receiver"]): row["delivery_ratio"] for row in rows}
    for row in links[links["status"] == SILENT].to_dict("records"):
        delivery[row["sender"], row["receiver"]] = 0.0
    kept = [(a, b, round(share, 4)) for (a, b), share in delivery.items() if a not in gone and b not in gone]
    return pd.DataFrame(kept, columns=_LINK_COLUMNS)


def node_table(deployment: Deployment, seen: Observed, predicted: Predicted) -> pd.DataFrame:
    """Return a row for each mote. A current is that of its counted slots, at the scenario's charges or a CC2650's."""
    frame = deployment.frame
    slot_s = float(deployment.network.slot_s)
    names = list(frame.graph)
    found = seen.nodes.reindex(range(len(names))).set_axis(names)
    power = _power(deployment.network)
    frames = found["slots"].where(found["slots"] > 0) / frame.slots

    def current(tries: Any, heard: Any) -> Any:
        """Return each node's amperes from its ``tries`` and the packets that it ``heard`` in a frame."""
        return mote_currents(replace(deployment.network, frame=frame, power=power), dict(tries), dict(heard)).sum(
            axis=0
        )

    predicted_tries = pd.Series(predicted.tries.mean(axis=0) / predicted.frames, predicted.nodes)
    predicted_heard = pd.Series(predicted.heard.mean(axis=0) / predicted.frames, predicted.nodes)
    table = pd.DataFrame(
        {
            "node": names,
            "joined_s": found["first_joined"] % EPOCH * slot_s,
            "predicted_joined_s": pd.Series(
                {node: np.median(times) for node, times in deployment.joining.times_s.items()}
            ),
            "rejoins": found["joins"] - 1,
            "peak_packets": found["peak"],
            "predicted_peak_packets": pd.Series(np.median(predicted.peaks, axis=0), predicted.nodes),
            "dropped_full_packets": found["dropped_full"],
            "given_up_packets": found["given_up"],
            "current_a": current(found["tries"] / frames, found["heard"] / frames),
            "predicted_current_a": current(predicted_tries, predicted_heard),
            "radio_on_ratio": (found["send_ms"] + found["listen_ms"]) / (1000 * frames * float(deployment.frame_s)),
        },
        index=names,
    )
    return table.loc[[node for node in names if node in predicted.nodes]].reset_index(drop=True)


def summary_table(
    deployment: Deployment, seen: Observed, predicted: Predicted, flows: pd.DataFrame, nodes: pd.DataFrame
) -> pd.DataFrame:
    """Return the figures of the whole network. The loss and the latency are judged, and the others only shown."""
    is_logged = (flows["status"] != UNSEEN).to_numpy()
    # By run, over the flows whose destinations are in the log:
    lost = predicted.lost[:, is_logged].sum(axis=1)
    messages = predicted.messages[:, is_logged].sum(axis=1)
    latency_slots = predicted.latency_slots[:, is_logged].sum(axis=1)

    seen_messages = flows["messages"].sum()
    predicted_loss = lost.sum() / max(1, messages.sum())
    measured_loss = max(0, flows["lost_messages"].sum() / seen_messages) if seen_messages else math.nan
    low, high = loss_range(lost, messages, seen_messages, RISK_A_FAMILY, LOSS_TOLERANCE)
    loss = _judged(measured_loss, predicted_loss, low, high)
    is_too_short = seen_messages * max(predicted_loss, LEAST_LOSS) < LOSSES_TO_TELL
    if (loss["status"] == AGREES and is_too_short) or gaps_hide_the_loss(loss, seen, flows):
        loss["status"] = TOO_FEW

    slot_s = float(deployment.network.slot_s)
    means_s = latency_slots / (messages - lost).clip(1) * slot_s
    low, high = normal_range(means_s, RISK_A_FAMILY)
    room_s = TOLERANCE * means_s.mean() + slot_s  # a log tells times only to a slot
    latency = _judged(seen.latency_slots * slot_s, means_s.mean(), low - room_s, high + room_s)

    on_battery = nodes[~nodes["node"].isin(_power(deployment.network).mains)]
    peaks = predicted.peaks.max(axis=1)
    rows = {
        "loss_ratio": loss,
        "latency_mean_s": latency,
        "peak_packets": _shown(nodes["peak_packets"].max(), np.median(peaks), peaks.min(), peaks.max()),
        "current_a": _shown(on_battery["current_a"].max(), on_battery["predicted_current_a"].max()),
        "joined_s": _shown(nodes["joined_s"].max(), *map(deployment.joining.last_s, (0.5, 0.025, 0.975))),
    }
    return pd.DataFrame([{"figure": name} | row for name, row in rows.items()])


def loss_bounds(seen: Observed, flows: pd.DataFrame) -> tuple[float, float]:
    """Return the least and the largest loss of all flows that the log allows. They differ if lines are missing."""
    messages = max(1, flows["messages"].sum())
    lost = flows["lost_messages"].sum()
    # Whether a missing line near the end of a stretch was of a message that is counted is a matter of chance.
    by_chance = STRAY_DEVIATIONS * math.sqrt(seen.stray_lines)
    least = lost - flows["doubtful_messages"].sum() - by_chance
    return max(0.0, least / messages), min(1.0, max(0.0, lost + by_chance) / messages)


def gaps_hide_the_loss(loss: Mapping[Any, Any], seen: Observed, flows: pd.DataFrame) -> bool:
    """Return whether the missing lines leave it open on which side of its range the figure of the ``loss`` lies."""
    least, largest = loss_bounds(seen, flows)
    is_open_above = least <= loss["high"] < largest
    is_open_below = loss["measured"] < loss["low"] <= largest
    return bool(is_open_above or is_open_below)


def is_marginal(summary: pd.DataFrame, flows: pd.DataFrame, links: pd.DataFrame) -> bool:
    """Return whether some figures differ, and each lies so near its range that chance may have put it there."""
    are_near = []
    for table, suffix in ((summary, ""), (flows, "_loss_ratio"), (links, "_success_ratio")):
        for row in table[table["status"].isin([WORSE, BETTER, SILENT])].to_dict("records"):
            measured, predicted, low, high = (row[name + suffix] for name in _FIGURES)
            limit = high if measured > high else low
            is_near = abs(measured - limit) <= MARGIN * abs(limit - predicted)
            are_near.append(is_near and row["status"] != SILENT)
    return bool(are_near) and all(are_near)


def verdict(summary: pd.DataFrame, flows: pd.DataFrame, links: pd.DataFrame, unheard: Collection[str]) -> str:
    """Return the verdict of the whole log. It does not agree while ``unheard`` sources may be still to join."""
    statuses = {*summary["status"], *flows["status"], *links["status"]}
    if statuses & {WORSE, BETTER, SILENT}:
        return DIFFERS
    return TOO_FEW if unheard or TOO_FEW in set(summary["status"]) else AGREES


def _shown(measured: Any, predicted: Any, low: float = math.nan, high: float = math.nan) -> dict[str, Any]:
    """Return the columns of a figure that is not judged."""
    return dict(zip(_FIGURES, (measured, predicted, low, high), strict=True)) | {"status": ""}


def _judged(measured: float, predicted: float, low: float, high: float, more_is_better: bool = False) -> dict[str, Any]:
    """Return the columns of a figure, whose status says whether it was ``measured`` between ``low`` and ``high``."""
    status = TOO_FEW if math.isnan(measured) else AGREES
    is_outside = measured < low - 1e-12 or measured > high + 1e-12  # by more than a float's error
    if is_outside:
        status = BETTER if (measured > high) == more_is_better else WORSE
    return _shown(measured, predicted, max(0.0, low), high) | {"status": status}


def _delivery(ratio: float, retries: int) -> float:
    """Return the delivery which, over the share of the packets that ever arrive, is ``ratio``. It is a fixed point."""
    delivery = 1.0
    for _ in range(200):
        delivery = min(1.0, ratio * (1 - (1 - delivery) ** (retries + 1)))
    return delivery


def _power(network: Network) -> Power:
    """Return the scenario's power, or else that of CC2650 motes whose busiest destination is on mains."""
    return network.power or Power(cc2650(network.frame.packet_bytes or 0), 0, busiest_destination(network.flows))
