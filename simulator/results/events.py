"""Tables of the changes of a node's memory: all of a run, and those that led up to its peak."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simulator.engine.record import EVENT_NAMES, RECEIVE, SEND, Events, Record


def all_events(record: Record, destinations: Sequence[str], slot_s: float) -> pd.DataFrame:
    """Every event of a run that kept them, in order of time. ``destinations`` are those of the flows."""
    assert record.events is not None
    table = _event_table(record.events, 0, record.nodes, destinations, slot_s)
    # Within an instant sends come before receives. A node's own order must hold too, so its phase never steps back.
    events = record.events
    phase = pd.Series((events.kind == SEND) + 2 * (events.kind == RECEIVE)).groupby([events.node, events.time]).cummax()
    return table.take(np.lexsort((events.node, phase, events.time))).reset_index(drop=True)


def peak_events(record: Record, destinations: Sequence[str], slot_s: float) -> pd.DataFrame:
    """The events round the highest level of a run, at the node that reached it."""
    table = _event_table(*record.peak_history, record.nodes, destinations, slot_s)
    return with_peak_marked(table, record.warmup_slots * slot_s)


def with_peak_marked(events: pd.DataFrame, warmup_s: float) -> pd.DataFrame:
    """One node's events, with ``makes_peak`` true for the run of costs that leads to its highest level.

    That run begins where the level was last at its lowest, so it is the maximum scoring subsequence that ends at the
    peak. Levels before ``warmup_s`` do not count as peaks, except for the one that the warm-up leaves behind.

    >>> events = pd.DataFrame({"time_s": range(6), "cost_bytes": [3, -3, 2, -1, 4, -5]})
    >>> with_peak_marked(events.assign(memory_bytes=events["cost_bytes"].cumsum()), 0)["makes_peak"].tolist()
    [False, False, True, True, True, False]
    """
    makes_peak = np.zeros(len(events), bool)
    if len(events):
        levels = events["memory_bytes"].to_numpy()
        first_counted = max(0, int(events["time_s"].searchsorted(warmup_s * (1 - 1e-12))) - 1)
        peak = first_counted + int(levels[first_counted:].argmax())
        levels_before = np.append(levels[0] - events["cost_bytes"].iloc[0], levels[:peak])
        start = peak - int(levels_before[::-1].argmin())
        makes_peak[start : peak + 1] = levels[peak] > levels_before[start]
    return events.assign(makes_peak=makes_peak)


def _event_table(
    events: Events, level_before: int, nodes: Sequence[str], destinations: Sequence[str], slot_s: float
) -> pd.DataFrame:
    names = np.array([*nodes, ""], dtype=object)  # NONE picks the last
    previous_levels = pd.Series(events.level).groupby(events.node).shift(fill_value=level_before)
    return pd.DataFrame(
        {
            "time_s": events.time * slot_s,
            "node": names[events.node],
            "event": np.array(EVENT_NAMES, dtype=object)[events.kind],
            "peer": names[events.peer],
            "destination": np.array(destinations, dtype=object)[events.flow],
            "cost_bytes": events.level - previous_levels.to_numpy(),
            "memory_bytes": events.level,
        }
    )
