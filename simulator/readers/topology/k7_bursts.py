"""What the rows that a K7 trace lacks say. Mercator sends bursts, and logs one only at the nodes that heard it."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from simulator.readers.traces.connectivity import Silence

Series = Mapping[tuple[str, str], Mapping[int, "array[float]"]]
"""By sender and receiver, and then by channel, the rows' times and deliveries in turn."""

BURST_S = 120
"""A sender's rows on one channel are of one burst until a pause is longer than this, or a receiver comes again."""

SILENT_PAUSES = 2.5
"""A node has stopped if it is silent to the end for a tenth of the trace, and for so many of its longest pauses."""


def missed_bursts(series: Series) -> dict[tuple[str, str, int], array[float]]:
    """Rows of delivery 0, by sender, receiver and channel, for the bursts that only other receivers logged.

    Of several that a link misses in a row only the first gets one, so there are hardly more of these than rows.
    """
    heard: dict[tuple[str, int], dict[str, array[float]]] = defaultdict(dict)
    for (sender, receiver), channels in series.items():
        for channel, packed in channels.items():
            heard[sender, channel][receiver] = packed
    missed: dict[tuple[str, str, int], array[float]] = defaultdict(lambda: array("d"))
    for (sender, channel), receivers in heard.items():
        rows = sorted((time_s, receiver) for receiver, packed in receivers.items() for time_s in packed[::2])
        bursts: list[tuple[float, dict[str, float]]] = []  # the start of each, and its receivers with their times
        last_s = -np.inf
        for time_s, receiver in rows:
            if time_s - last_s > BURST_S or bursts[-1][1].get(receiver, time_s) != time_s:
                bursts.append((time_s, {}))
            bursts[-1][1][receiver] = last_s = time_s
        before: Mapping[str, object] = receivers
        for start_s, logged in bursts:
            for receiver in before.keys() - logged.keys():
                missed[sender, receiver, channel].extend((start_s, 0.0))
            before = logged
    return dict(missed)


def silences(series: Series, start_s: float, span_s: float) -> list[Silence]:
    """The nodes that stop hearing or sending. The rows' times count from ``start_s``."""
    times: dict[tuple[str, str], list[array[float]]] = defaultdict(list)
    for (sender, receiver), channels in series.items():
        for key in ((receiver, "hearing"), (sender, "sending")):
            times[key] += channels.values()
    active = {
        key: np.unique(np.concatenate([np.frombuffer(each)[::2] for each in packed])) for key, packed in times.items()
    }
    pauses = {key: np.diff(each, prepend=start_s).max() for key, each in active.items()}
    usual = {doing: np.median([pauses[key] for key in pauses if key[1] == doing]) for doing in ("hearing", "sending")}
    end_s = min(start_s + span_s, max(each[-1] for each in active.values()))
    return [
        Silence(node, doing, max(0.0, float(each[-1] - start_s)))
        for (node, doing), each in active.items()
        if end_s - each[-1] > max(span_s / 10, SILENT_PAUSES * max(pauses[node, doing], usual[doing]))
    ]
