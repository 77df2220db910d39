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

DISORDER_SLOTS = 1000
"""A line's times may lie up to so many slots after its printing, and lines may be out of order by as many."""

NODE_COUNTERS = ("dropped_full", "given_up", "tries", "heard", "send_ms", "listen_ms")
LINK_COUNTERS = ("link_tries", "link_acknowledged", "link_given_up", "link_heard", "link_taken")


class Stretches(NamedTuple):
    """The stretches of time in which the whole network was up, each from one of ``starts`` to its end, in slots."""

    starts: Ints
    ends: Ints

    def number(self, times: pd.Series[int]) -> Ints:
        """Return for each of the ``times`` the number of its stretch, or -1 if it is in none."""
        index = np.searchsorted(self.starts, times, "right") - 1
        return np.where(times <= np.append(self.ends, -1)[index], index, -1)

    def slots(self, start: float = -math.inf, end: float = math.inf) -> float:
        """Return how many slots of the stretches lie between ``start`` and ``end``."""
        firsts = self.starts.clip(min=max(start, -1))
        lasts = self.ends.clip(max=min(end, 2**62))
        return float((lasts - firsts).clip(0).sum())


class Observed(NamedTuple):
    """What a log shows. The tables go by the numbers of flows, of nodes, and of a node and its peer.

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
    """Sum up the ``records`` of a log.

    Packets are on their way for up to ``settle`` slots, so as many are left out on both sides of a join.
    """
    lines = _with_whole_times(records)
    stretches = _stretches(lines, settle)
    flows, latencies = _flows_and_latencies(lines[lines["flow"] != NOBODY], stretches)
    reports = lines.sort_values("reported", kind="stable")
    return Observed(
        stretches=stretches,
        flows=flows,
        nodes=_nodes(reports, stretches),
        links=_links(reports, stretches),
        latencies=latencies,
        printers=set(lines["printer"].unique().tolist()),
        missing_lines=_missing_lines(lines, stretches),
        end=int(lines["printed"].max()),
    )


def _missing_lines(lines: pd.DataFrame, stretches: Stretches) -> int:
    """Return how many lines of packets the motes counted as printed, and the log lacks."""
    printed = _steps(lines, stretches, "printed", ["printer", "printer_session"], ["lines"])
    is_of_a_packet = lines["flow"][printed.index] != NOBODY
    return int((printed["lines"] - is_of_a_packet).clip(lower=0).sum())


def _flows_and_latencies(packets: pd.DataFrame, stretches: Stretches) -> tuple[pd.DataFrame, Floats]:
    """Return each flow's messages and losses, and the latency in slots of each message that arrived whole."""
    message = ["flow", "session", "sequence", "created"]
    parts = packets.drop_duplicates([*message, "part"])
    has_all_parts = parts.groupby(message)["part"].transform("size") == parts["parts"]
    is_last_part = parts["part"] == parts["parts"] - 1
    whole = parts[has_all_parts & is_last_part]

    # A message that arrived stands for all that its source made since the one that arrived before.
    steps = _steps(whole, stretches, "created", ["flow", "session"], ["sequence"])
    flows = steps.groupby("flow")["sequence"].agg(messages="sum", delivered="size")
    last_created = packets.groupby("flow")["created"].max().rename("last_created")
    flows = flows.join(last_created, how="outer").fillna(0)
    # A message is made half way through its slot on average, and has arrived at the end of another.
    latencies = (whole["printed"] - whole["created"])[steps.index].to_numpy(float) + 0.5
    return flows.assign(lost=flows["messages"] - flows["delivered"]), latencies


def _nodes(reports: pd.DataFrame, stretches: Stretches) -> pd.DataFrame:
    """Return each node's peak and joins, and what its counters gained over so many ``slots``."""
    counters = [*NODE_COUNTERS, "reported"]
    gains = _steps(reports, stretches, "reported", ["node", "joined"], counters)
    sums = gains.groupby("node")[counters].sum().rename(columns={"reported": "slots"})
    facts = reports.groupby("node").agg(
        peak=("peak", "max"), first_joined=("joined", "min"), joins=("joined", "nunique")
    )
    return facts.join(sums)


def _links(reports: pd.DataFrame, stretches: Stretches) -> pd.DataFrame:
    """Return what the counters of each node for each of its peers gained."""
    of_links = reports[reports["peer"] != NOBODY]
    gains = _steps(of_links, stretches, "reported", ["node", "peer", "joined"], LINK_COUNTERS)
    return gains.groupby(["node", "peer"])[list(LINK_COUNTERS)].sum()


def _with_whole_times(records: Records) -> pd.DataFrame:
    """Return each line once, with times that only grow. Those of a packet lie before its printing, or just after."""
    lines = pd.DataFrame(records).drop_duplicates(ignore_index=True).astype(np.int64)
    by_printer = lines.groupby("printer")
    time_step = by_printer["printed"].diff()
    has_rebooted = by_printer["printer_session"].diff() != 0
    # A coordinator's session may be the same at each boot, so a long step back in time counts too.
    is_new_epoch = (has_rebooted & (time_step < 0)) | (time_step < -DISORDER_SLOTS)
    stamp = lines["printed"].copy()
    lines["printed"] += EPOCH * is_new_epoch.groupby(lines["printer"]).cumsum()
    for column in ("created", "joined", "reported"):
        age = (stamp - lines[column] + DISORDER_SLOTS) % EPOCH - DISORDER_SLOTS
        lines[column] = lines["printed"] - age
    return lines


def _stretches(lines: pd.DataFrame, settle: int) -> Stretches:
    """Return the time from the last first join to the end, but for that between a mote's last report and next join."""
    sessions = lines.groupby(["node", "joined"], as_index=False)["reported"].max()
    last_heard = sessions.groupby("node")["reported"].shift(fill_value=-1)
    away = sorted(zip((last_heard - settle).tolist(), (sessions["joined"] + settle).tolist(), strict=True))
    start = int(lines["printed"].min())
    end = int(lines["printed"].max())
    found = []
    for gone, back in [*away, (end, end)]:
        if gone > start:
            found.append((start, gone))
        start = max(start, back)
    return Stretches(*np.array(found, np.int64).reshape(-1, 2).T)


def _steps(
    lines: pd.DataFrame, stretches: Stretches, time: str, keys: Sequence[str], counters: Sequence[str]
) -> pd.DataFrame:
    """Return the ``keys`` of each line, and what its ``counters`` gained since the line before with those keys."""
    inside = lines[[*dict.fromkeys([*keys, *counters])]].assign(stretch=stretches.number(lines[time]))
    inside = inside[inside["stretch"] >= 0]
    gains = inside.groupby([*keys, "stretch"])[list(counters)].diff().dropna()
    gains %= [256 ** LINE[name].itemsize for name in counters]  # the motes' counters wrap
    return gains.astype(np.int64).join(inside[list(keys)])
