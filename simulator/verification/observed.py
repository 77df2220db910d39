"""What a log says happened, in the stretches of time in which the whole network was up.

Every figure is a sum of differences between two lines in a row of one mote's session, within one stretch. So counters
may wrap, motes may reboot, and the log may begin and end anywhere.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.arrays import Floats, Ints, Records
from simulator.readers.mote_log import LINE, NOBODY

EPOCH = 2**32
"""The slots after which a line's times wrap. Where the coordinator has started again, so many are added."""

NODE_COUNTERS = ("dropped_full", "given_up", "tries", "heard", "send_ms", "listen_ms")
LINK_COUNTERS = ("link_tries", "link_acknowledged", "link_given_up", "link_heard", "link_taken")


class Stretches(NamedTuple):
    """From ``starts`` to ``ends``, in slots."""

    starts: Ints
    ends: Ints

    def number(self, times: pd.Series[int]) -> Ints:
        """That of the stretch of each time, or -1."""
        index = np.searchsorted(self.starts, times, "right") - 1
        return np.where(times <= np.append(self.ends, -1)[index], index, -1)

    def slots(self, start: float = -math.inf, end: float = math.inf) -> float:
        return float((self.ends.clip(max=min(end, 2**62)) - self.starts.clip(min=max(start, -1))).clip(0).sum())


class Observed(NamedTuple):
    """The tables go by the numbers of flows, of nodes, and of a node and its peer.

    ``missing_lines`` were printed and are not in the log, so they pass for lost messages in ``flows``.
    """

    stretches: Stretches
    flows: pd.DataFrame  # messages, lost, last_created
    nodes: pd.DataFrame  # the `NODE_COUNTERS` over so many slots, peak, first_joined, rejoins
    links: pd.DataFrame  # the `LINK_COUNTERS`
    latencies: Floats  # in slots
    printers: set[int]
    missing_lines: int
    end: int


def observe(records: Records, settle: int) -> Observed:
    """Packets are on their way for up to ``settle`` slots, so as many are left out on both sides of a join."""
    lines = _with_whole_times(records)
    packets, stretches = lines[lines["flow"] != NOBODY], _stretches(lines, settle)

    printed = _steps(lines, stretches, "printed", ["printer", "printer_session"], ["lines"])
    missing = (printed["lines"] - (lines["flow"][printed.index] != NOBODY)).clip(lower=0).sum()
    parts = packets.drop_duplicates(["flow", "session", "sequence", "created", "part"])
    counted = parts.groupby(["flow", "session", "sequence", "created"])["part"].transform("size")
    whole = parts[(counted == parts["parts"]) & (parts["part"] == parts["parts"] - 1)]
    steps = _steps(whole, stretches, "created", ["flow", "session"], ["sequence"])
    flows = steps.groupby("flow")["sequence"].agg(messages="sum", delivered="size")
    flows = flows.join(packets.groupby("flow")["created"].max().rename("last_created"), how="outer").fillna(0)
    # A message is made half way through its slot on average, and has arrived at the end of another.
    latencies = (whole["printed"] - whole["created"])[steps.index].to_numpy(float) + 0.5

    reports = lines.sort_values("reported", kind="stable")
    nodes = _steps(reports, stretches, "reported", ["node", "joined"], [*NODE_COUNTERS, "reported"])
    nodes = nodes.groupby("node")[[*NODE_COUNTERS, "reported"]].sum().rename(columns={"reported": "slots"})
    facts = reports.groupby("node").agg(
        peak=("peak", "max"), first_joined=("joined", "min"), joins=("joined", "nunique")
    )
    links = _steps(reports[reports["peer"] != NOBODY], stretches, "reported", ["node", "peer", "joined"], LINK_COUNTERS)
    return Observed(
        stretches,
        flows.assign(lost=flows["messages"] - flows["delivered"]),
        facts.join(nodes),
        links.groupby(["node", "peer"])[list(LINK_COUNTERS)].sum(),
        latencies,
        set(lines["printer"].unique().tolist()),
        int(missing),
        int(lines["printed"].max()),
    )


def _with_whole_times(records: Records) -> pd.DataFrame:
    """Each line once, with times that only grow. Those of a packet lie before its printing, or just after."""
    lines = pd.DataFrame(records).drop_duplicates(ignore_index=True).astype(np.int64)
    by_printer = lines.groupby("printer")
    is_new_epoch = (by_printer["printed"].diff() < 0) & (by_printer["printer_session"].diff() != 0)
    is_new_epoch |= by_printer["printed"].diff() < -1000  # a coordinator's session may be the same at each boot
    stamp = lines["printed"].copy()
    lines["printed"] += EPOCH * is_new_epoch.groupby(lines["printer"]).cumsum()
    for column in ("created", "joined", "reported"):
        lines[column] = lines["printed"] - ((stamp - lines[column] + 1000) % EPOCH - 1000)
    return lines


def _stretches(lines: pd.DataFrame, settle: int) -> Stretches:
    """From the last first join to the end, but for the times between a mote's last report and its next join."""
    sessions = lines.groupby(["node", "joined"], as_index=False)["reported"].max()
    last_heard = sessions.groupby("node")["reported"].shift(fill_value=-1)
    away = sorted(zip((last_heard - settle).tolist(), (sessions["joined"] + settle).tolist(), strict=True))
    start, end, found = int(lines["printed"].min()), int(lines["printed"].max()), []
    for gone, back in [*away, (end, end)]:
        if gone > start:
            found.append((start, gone))
        start = max(start, back)
    return Stretches(*np.array(found, np.int64).reshape(-1, 2).T)


def _steps(
    lines: pd.DataFrame, stretches: Stretches, time: str, keys: Sequence[str], counters: Sequence[str]
) -> pd.DataFrame:
    """The ``keys`` of each line, and what its ``counters`` gained since the line before with those keys."""
    inside = lines[[*dict.fromkeys([*keys, *counters])]].assign(stretch=stretches.number(lines[time]))
    inside = inside[inside["stretch"] >= 0]
    gains = inside.groupby([*keys, "stretch"])[list(counters)].diff().dropna()
    gains %= [256 ** LINE[name].itemsize for name in counters]
    return gains.astype(np.int64).join(inside[list(keys)])
