"""The tables of a verification: each measured figure, beside the range that the plan gives it.

Four families of figures decide: the loss of all, that of each flow, the mean latency, and each link's round trip. Each
has a quarter of `RISK`, shared out among its members.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from simulator.frames.links import directed_delivery
from simulator.network.inputs.faults import busiest_destination
from simulator.network.model import Network
from simulator.network.power import Power, cc2650
from simulator.output.exporters.contiki_ng.trial import messages_a_second
from simulator.output.exporters.deployment import Deployment
from simulator.results.verification import AGREES, BETTER, DIFFERS, SILENT, TOO_FEW, UNSEEN, WORSE
from simulator.verification.observed import EPOCH, Observed
from simulator.verification.predicted import Predicted, loss_range, normal_range

RISK = 0.04
SILENCE_RISK = 0.001
LOSS_TOLERANCE, TOLERANCE = 0.1, 0.02
"""A loss, or else a latency or a link, agrees within this share of its prediction, however long the log."""

LOSSES_TO_TELL, LEAST_LOSS = 10, 0.001
"""A log agrees only if it has the messages to expect so many losses, at the predicted loss or at least this one."""

FEWEST_TRIES = 100
"""For a link's measurement to take the place of its planned delivery."""


def flow_table(deployment: Deployment, seen: Observed, predicted: Predicted, settle: int) -> pd.DataFrame:
    """A flow that has fallen silent is taken to have lost what it would have sent since."""
    flows, number = deployment.network.flows, {node: n for n, node in enumerate(deployment.frame.graph)}
    counted, slot_s = seen.flows.reindex(range(len(flows))), float(deployment.network.slot_s)
    is_logged = np.array([number[flow.destination] in seen.printers for flow in flows])
    # Lines that are missing cannot be traced to their flows, so each gets its share, and its range room for more.
    missing = seen.missing_lines / max(1, counted["messages"].sum())
    rows, risk = [], RISK / 4 / max(1, is_logged.sum())
    for index, (flow, found) in enumerate(zip(flows, counted.to_dict("records"), strict=True)):
        runs = predicted.lost[:, index], predicted.messages[:, index]
        share, messages, lost = (
            runs[0].sum() / max(1, runs[1].sum()),
            *np.nan_to_num([found["messages"], found["lost"]]),
        )
        since = found["last_created"] if pd.notna(found["last_created"]) else 2 * deployment.joining.last_s(1) / slot_s
        unheard = seen.stretches.slots(since, seen.end - settle) * slot_s * messages_a_second(deployment, flow)
        is_silent = unheard * (1 - share) * (1 - missing) / (2 * flow.burst - 1) > math.log(len(flows) / SILENCE_RISK)
        if is_silent and is_logged[index]:
            messages, lost = messages + round(unheard), lost + round(unheard)
        low, high = loss_range(*runs, messages, risk, LOSS_TOLERANCE)
        fewer, more = stats.poisson.ppf([risk / 2, 1 - risk / 2], missing * messages) / max(1, messages) - missing
        row = _judged((lost / messages - missing) if messages else math.nan, share, low + fewer, high + more)
        row["status"] = UNSEEN if not is_logged[index] else SILENT if is_silent else row["status"]
        rows.append({"source": flow.source, "destination": flow.destination, "messages": int(messages)} | row)
    table = pd.DataFrame(rows).rename(columns={name: f"{name}_loss_ratio" for name in _FIGURES})
    return table.assign(lost_messages=table["measured_loss_ratio"].fillna(0) * table["messages"])


def link_table(network: Network, seen: Observed, flows: pd.DataFrame) -> pd.DataFrame:
    """Each link in use. Its ``success`` is the share of its tries that were acknowledged."""
    graph, planned = network.frame.graph, network.links.in_use()
    number, counted = {node: n for n, node in enumerate(graph)}, seen.links.to_dict("index")
    # Where flows fall silent, the link to blame is the last on their way whose flows are all silent.
    paths = [network.frame.path(flow.source, flow.destination) for flow in network.flows]
    alive = {link for path, status in zip(paths, flows["status"], strict=True) if status != SILENT for link in path}
    cuts = ([link for link in path if link not in alive] for path in paths)
    broken, rows, risk = {cut[-1] for cut in cuts if cut}, [], RISK / 4 / len(planned)
    for (sender, receiver), quality in planned.items():
        ends = number[sender], number[receiver]
        sent, received = counted.get(ends, {}), counted.get(ends[::-1], {})
        tries, acknowledged = sent.get("link_tries", 0), sent.get("link_acknowledged", 0)
        low, high = (
            stats.binom.ppf(share, max(1, tries), min(1.0, factor * quality.success)) / max(1, tries)
            for share, factor in ((risk / 2, 1 - TOLERANCE), (1 - risk / 2, 1 + TOLERANCE))
        )
        row = _judged(acknowledged / tries if tries else math.nan, quality.success, low, high, more_is_better=True)
        row["status"] = SILENT if (sender, receiver) in broken else row["status"]
        delivery = back = math.nan
        if tries >= FEWEST_TRIES and acknowledged and received.get("link_taken"):
            packets = acknowledged + sent["link_given_up"]
            delivery = _delivery(received["link_heard"] / received["link_taken"] * packets / tries, quality.retries)
            delivery = max(delivery, row["measured"])
            back = row["measured"] / delivery
        row |= {"delivery_ratio": delivery, "delivery_back_ratio": back}
        rows.append({"sender": sender, "receiver": receiver, "tries": tries} | row)
    return pd.DataFrame(rows).rename(columns={name: f"{name}_success_ratio" for name in _FIGURES})


def measured_links(network: Network, links: pd.DataFrame) -> pd.DataFrame:
    """Both directions of every link of the topology. Those that were not measured keep their planned delivery."""
    graph, rows = network.frame.graph, links.dropna(subset="delivery_ratio").to_dict("records")
    delivery = {(a, b): directed_delivery(graph, a, b) for a in graph for b in graph[a]}
    delivery |= {(row["receiver"], row["sender"]): row["delivery_back_ratio"] for row in rows}
    delivery |= {(row["sender"], row["receiver"]): row["delivery_ratio"] for row in rows}
    for row in links[links["status"] == SILENT].to_dict("records"):
        delivery[row["sender"], row["receiver"]] = 0.0
    return pd.DataFrame([(*ends, round(share, 4)) for ends, share in delivery.items()], columns=_LINK_COLUMNS)


def node_table(deployment: Deployment, seen: Observed, predicted: Predicted) -> pd.DataFrame:
    """A current is that of the slots which a mote counted, at the scenario's charges or else at a CC2650's."""
    frame, slot_s, names = deployment.frame, float(deployment.network.slot_s), list(deployment.frame.graph)
    found = seen.nodes.reindex(range(len(names))).set_axis(names)
    power, frames = _power(deployment.network), found["slots"].where(found["slots"] > 0) / frame.slots

    def current(tries: Any, heard: Any) -> Any:
        return power.currents(frame, float(deployment.frame_s), dict(tries), dict(heard)).sum(axis=0)

    means = (pd.Series(each.mean(axis=0) / predicted.frames, predicted.nodes) for each in predicted[-2:])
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
            "predicted_current_a": current(*means),
            "radio_on_ratio": (found["send_ms"] + found["listen_ms"]) / (1000 * frames * float(deployment.frame_s)),
        },
        index=names,
    )
    return table.loc[[node for node in names if node in predicted.nodes]].reset_index(drop=True)


def summary_table(
    deployment: Deployment, seen: Observed, predicted: Predicted, flows: pd.DataFrame, nodes: pd.DataFrame
) -> pd.DataFrame:
    """The last three rows are shown and not judged."""
    slot_s, logged = float(deployment.network.slot_s), (flows["status"] != UNSEEN).to_numpy()
    lost, messages, slots = (
        each[:, logged].sum(axis=1) for each in (predicted.lost, predicted.messages, predicted.latency_slots)
    )
    count, share = flows["messages"].sum(), lost.sum() / max(1, messages.sum())
    measured = max(0, flows["lost_messages"].sum() / count) if count else math.nan
    loss = _judged(measured, share, *loss_range(lost, messages, count, RISK / 4, LOSS_TOLERANCE))
    if loss["status"] == AGREES and count * max(share, LEAST_LOSS) < LOSSES_TO_TELL:
        loss["status"] = TOO_FEW
    means = slots / (messages - lost).clip(1) * slot_s
    low, high = normal_range(means, RISK / 4)
    room, mean = TOLERANCE * means.mean() + slot_s, seen.latencies.mean() * slot_s if len(seen.latencies) else math.nan
    latency = _judged(mean, means.mean(), low - room, high + room)
    on_battery, peaks = nodes[~nodes["node"].isin(_power(deployment.network).mains)], predicted.peaks.max(axis=1)
    rows = {
        "loss_ratio": loss,
        "latency_mean_s": latency,
        "peak_packets": _shown(nodes["peak_packets"].max(), np.median(peaks), peaks.min(), peaks.max()),
        "current_a": _shown(on_battery["current_a"].max(), on_battery["predicted_current_a"].max()),
        "joined_s": _shown(nodes["joined_s"].max(), *map(deployment.joining.last_s, (0.5, 0.025, 0.975))),
    }
    return pd.DataFrame([{"figure": name} | row for name, row in rows.items()])


def verdict(summary: pd.DataFrame, flows: pd.DataFrame, links: pd.DataFrame, unheard: Collection[str]) -> str:
    """``unheard`` sources may be still to join."""
    statuses = {*summary["status"], *flows["status"], *links["status"]}
    if statuses & {WORSE, BETTER, SILENT}:
        return DIFFERS
    return TOO_FEW if unheard or TOO_FEW in set(summary["status"]) else AGREES


_FIGURES = ("measured", "predicted", "low", "high")
_LINK_COLUMNS = ["source", "target", "delivery"]


def _shown(measured: Any, predicted: Any, low: float = math.nan, high: float = math.nan) -> dict[str, Any]:
    return dict(zip(_FIGURES, (measured, predicted, low, high), strict=True)) | {"status": ""}


def _judged(measured: float, predicted: float, low: float, high: float, more_is_better: bool = False) -> dict[str, Any]:
    status = TOO_FEW if math.isnan(measured) else AGREES
    if measured < low - 1e-12 or measured > high + 1e-12:
        status = BETTER if (measured > high) == more_is_better else WORSE
    return _shown(measured, predicted, max(0.0, low), high) | {"status": status}


def _delivery(ratio: float, retries: int) -> float:
    """The p at which the tries that are heard, over the share of the packets that ever arrive, are ``ratio``."""
    delivery = 1.0
    for _ in range(200):
        delivery = min(1.0, ratio * (1 - (1 - delivery) ** (retries + 1)))
    return delivery


def _power(network: Network) -> Power:
    return network.power or Power(cc2650(network.frame.packet_bytes or 0), 0, busiest_destination(network.flows))
