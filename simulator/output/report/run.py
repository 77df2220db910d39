"""A run in words."""

from __future__ import annotations

from functools import partial

import pandas as pd

from simulator.output.report.run_tables import detail_tables, main_table
from simulator.output.report.text import first_death, gains, joined, least_and_gains
from simulator.output.report.verdict import NOTHING_HELD, claims_gain, losers, loss_verdict, reordering_verdict, verdict
from simulator.results.gauges import (
    BUFFER,
    MEMORY,
    format_level,
    fullest_nodes,
    has_batteries,
    has_fixed_frame,
    leading_gauge,
    longest_lived,
    packet_bytes,
)
from simulator.results.model import RunTables
from simulator.units import format_percent, format_size

__all__ = ["answer", "detail_tables", "main_table"]

GROWING = ", but queues were still growing when the run ended"
BY_CHANCE = "This is one seed of a random run; bufsim compare tells a gain from chance."


def answer(result: RunTables) -> str:
    summary = result.summary.set_index("policy")
    if not has_batteries(summary):
        return _on_queues(result, summary)
    longest = longest_lived(result)
    death = first_death(result.nodes[result.nodes["policy"] == longest])
    return f"{_on_queues(result, summary)} {f'Under {longest}, t{death[1:]}' if len(summary) > 1 else death}"


def _on_queues(result: RunTables, summary: pd.DataFrame) -> str:
    if summary["deadlocked_nodes"].any():
        stuck = ", ".join(summary.index[summary["deadlocked_nodes"] > 0])
        return f"The network ends in deadlock under {stuck}; see the warnings."
    if summary["dropped_full_bytes"].any():
        return " ".join(_on_loss(result, summary))
    if leading_gauge(summary) is BUFFER:
        return "No node relays anything, so none needs a buffer." if result.occupancy.empty else _on_buffer(summary)
    return " ".join(_on_memory(result, summary))


def _on_loss(result: RunTables, summary: pd.DataFrame) -> list[str]:
    loss = summary["loss_ratio"].fillna(1)
    winners, sentences = list(loss.index[loss == loss.min()]), [f"{loss_verdict(loss)}.", *losers(loss)]
    if leading_gauge(summary) is MEMORY:
        held = format_level(summary.loc[winners, MEMORY.peak].max(), packet_bytes(result))
        sentences.append(f"The fullest node then holds {held}, its own messages included.")
    return sentences + [BY_CHANCE] * (len(winners) < len(loss) and result.is_random)


def _on_memory(result: RunTables, summary: pd.DataFrame) -> list[str]:
    peaks, packet, is_random = summary[MEMORY.peak], packet_bytes(result), result.is_random
    if not peaks.any():
        return [NOTHING_HELD]
    noise = packet if packet and is_random else 0  # the next seed may well move a peak by a packet
    show, best = partial(format_level, packet=packet), summary[peaks == peaks.min()]
    growing = GROWING * bool(best["unbounded_growth"].any())
    if has_fixed_frame(result):
        headline = verdict(peaks, "memory", "at the fullest node", show, noise)
        names_a_winner = claims_gain(peaks, noise)
    else:
        headline = reordering_verdict(peaks, "memory", "at the fullest node", show)
        names_a_winner = len(peaks) > 1
    sentences = [f"{headline}{growing}.", *losers(peaks, noise)]
    if is_random and (names_a_winner or len(sentences) > 1):
        sentences.append(BY_CHANCE)
    has_planned_peak = summary[BUFFER.planned].notna().any()
    if result.occupancy.empty:
        sentences.append("No node relays anything: all of it is a node's own messages.")
    elif has_planned_peak and (peaks != summary[BUFFER.peak]).any():
        sentences.append(_beside_memory(summary))
    elif has_planned_peak and _proof(summary):
        sentences.append("No order has a lower planned peak.")
    if has_fixed_frame(result) and packet is None:
        sentences += _on_own_messages(result, str(peaks.idxmin()))
    if (loss := best["loss_ratio"].min()) >= 0.001:
        sentences.append(f"Links lose {format_percent(loss)} of the bytes even so.")
    return sentences


def _on_own_messages(result: RunTables, policy: str) -> list[str]:
    """A sentence if the policy's fullest node held mostly its own bytes, which no policy for a frame looks at."""
    node = fullest_nodes(result, policy, MEMORY).iloc[0]
    # The two peaks need not come together, so this is the least that can have been the node's own at its peak.
    own_bytes = node[MEMORY.peak] - node[BUFFER.peak]
    has_only_saturated_sources = all(entry.get("arrivals") == "saturated" for entry in result.scenario["traffic"])
    if 2 * own_bytes <= node[MEMORY.peak] or has_only_saturated_sources:
        return []
    finding = (
        f'Under {policy} the fullest node, "{node["node"]}", holds mostly its own bytes, which wait for their slots'
    )
    if "schedule" in result.scenario["frame"]:
        return [f"{finding}; bufsim design, or live ordering without frame.schedule, may need less."]
    return [f"{finding}; try bufsim design, or live ordering with --set frame.order=live."]


def _beside_memory(summary: pd.DataFrame) -> str:
    peaks = summary[BUFFER.peak]
    winners = list(peaks.index[peaks == peaks.min()])
    under = "" if len(peaks) == 1 else f" under {joined(winners) if len(winners) < len(peaks) else 'every policy'}"
    size = format_size(int(peaks.min()))
    return f"Without a node's own messages, the relay buffer peaks at {size}{under}{gains(peaks)}{_proof(summary)}."


def _on_buffer(summary: pd.DataFrame) -> str:
    """For a result that was saved without memory."""
    peaks = summary[BUFFER.peak]
    subject, less = least_and_gains(peaks)
    ending = GROWING if summary.loc[peaks == peaks.min(), "unbounded_growth"].any() else _proof(summary)
    return f"{subject} {format_size(int(peaks.min()))} at the fullest relay{less}{ending}."


def _proof(summary: pd.DataFrame) -> str:
    best = summary[summary[BUFFER.peak] == summary[BUFFER.peak].min()]
    return "; no order has a lower planned peak" * bool((best["optimal"] & best["planned_peak_holds"]).all())
