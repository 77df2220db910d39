"""What filled a node up to its peak, in one sentence."""

from __future__ import annotations

import pandas as pd

from simulator.results.gauges import format_level
from simulator.units import format_time

NOTHING_TO_EXPLAIN = "No node's memory rose to a peak after the warm-up."
MOST_PEERS_NAMED = 3


def network_cause(events: pd.DataFrame, packet: int | None) -> str:
    """The sentence for a table of `events.peak_events`. ``packet`` is the size of a packet, if levels count those."""
    rise = events[events["makes_peak"]]
    if rise.empty:
        return NOTHING_TO_EXPLAIN
    peak = rise.iloc[-1]
    span_s = peak["time_s"] - rise["time_s"].iloc[0]
    gains = ", and ".join(filter(None, [_received(rise, packet), _created(rise, packet)]))
    when = f"within {format_time(span_s)} " if span_s else ""
    return (
        f'"{peak["node"]}" reached {format_level(peak["memory_bytes"], packet)} at {format_time(peak["time_s"])}: '
        f"{when}it {gains}{_departed(rise, packet)}{_held_before(rise, packet)}."
    )


def list_cause(events: pd.DataFrame) -> str:
    """The sentence for a list of costs, in which a time is the number of costs taken."""
    rise = events[events["makes_peak"]]
    if rise.empty:
        return "No list has a receive."
    peak = rise.iloc[-1]
    reached = f'"{peak["node"]}" reached {format_level(peak["memory_bytes"], None)}'
    if len(rise) == 1:
        return f"{reached} with cost {peak['time_s']:,.0f} of its order, a single receive."
    receives = rise.loc[rise["event"] == "receive", "cost_bytes"]
    return (
        f"{reached} with costs {rise['time_s'].iloc[0]:,.0f} to {peak['time_s']:,.0f} of its order: it received "
        f"{format_level(receives.sum(), None)}{_departed(rise, None)}."
    )


def _received(rise: pd.DataFrame, packet: int | None) -> str:
    by_peer = rise[rise["event"] == "receive"].groupby("peer", sort=False)["cost_bytes"].sum()
    if by_peer.empty:
        return ""
    peers = [f'"{peer}"' for peer in by_peer.sort_values(ascending=False, kind="stable").index]
    if len(peers) > MOST_PEERS_NAMED:
        peers[MOST_PEERS_NAMED - 1 :] = [f"{len(peers) - MOST_PEERS_NAMED + 1:,} other neighbours"]
    names = " and ".join(filter(None, [", ".join(peers[:-1]), peers[-1]]))
    return f"received {format_level(by_peer.sum(), packet)} from {names}"


def _created(rise: pd.DataFrame, packet: int | None) -> str:
    sizes = rise.loc[rise["event"] == "create", "cost_bytes"]
    if sizes.empty:
        return ""
    messages = "one message" if len(sizes) == 1 else f"{len(sizes):,} messages"
    is_burst = len(sizes) == len(rise) > 1
    return f"created {'a burst of ' * is_burst}{messages} of its own ({format_level(sizes.sum(), packet)})"


def _departed(rise: pd.DataFrame, packet: int | None) -> str:
    verbs = {"send": "sent", "drop": "dropped"}
    totals = {verb: -rise.loc[rise["event"] == event, "cost_bytes"].sum() for event, verb in verbs.items()}
    parts = [f"{verb} only {format_level(total, packet)}" for verb, total in totals.items() if total]
    if parts:
        return f", while it {' and '.join(parts)}"
    return " before it sent anything" if len(rise) > 1 else ""


def _held_before(rise: pd.DataFrame, packet: int | None) -> str:
    """A node that was never empty in the events that it remembered starts from a level above 0."""
    level = rise["memory_bytes"].iloc[0] - rise["cost_bytes"].iloc[0]
    return f", on top of {format_level(level, packet)} from earlier" if level else ""
