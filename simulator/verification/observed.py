"""What a log says happened, in the stretches of time in which the whole network was up.

Every figure is a sum of differences between two lines in a row of one mote's session, within one stretch. So counters
may wrap, motes may reboot, and the log may begin and end anywhere. A log may have millions of lines, so the sums take
one field at a time, and no table of all fields is built.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.arrays import Ints
from simulator.readers.mote_log import NOBODY
from simulator.verification.timeline import EPOCH, Timeline, forward

NODE_COUNTERS = ("dropped_full", "given_up", "tries", "heard", "send_ms", "listen_ms")
LINK_COUNTERS = ("link_tries", "link_acknowledged", "link_given_up", "link_heard", "link_taken")


class Stretches(NamedTuple):
    """The stretches of time in which the whole network was up, each from one of ``starts`` to its end, in slots."""

    starts: Ints
    ends: Ints

    def number(self, times: Ints) -> Ints:
        """Return for each of the ``times`` the number of its stretch, or -1 if it is in none."""
        index = np.searchsorted(self.starts, times, "right") - 1
        index[times > np.append(self.ends, -1)[index]] = -1
        numbers: Ints = index.astype(np.min_scalar_type(-len(self.starts) - 1))  # mostly one byte for each line
        return numbers

    def slots(self, start: float = -math.inf, end: float = math.inf) -> float:
        """Return how many slots of the stretches lie between ``start`` and ``end``."""
        firsts = self.starts.clip(min=max(start, -1))
        lasts = self.ends.clip(max=min(end, 2**62))
        return float((lasts - firsts).clip(0).sum())


class Observed(NamedTuple):
    """What a log shows. The tables go by the numbers of flows, of nodes, and of a node and its peer.

    A flow's ``unseen`` messages were made and are not in the log. They were lost, or their lines are missing.
    The log counts its ``missing_lines``, but cannot tell their flows. A flow's ``missing`` is the number that it can
    expect of them, and ``stray_lines`` are those that can be expected to belong to no message that is counted.

    The figures are those of the ``stretches``. ``up`` also has the time in which a repair plan was awake.
    """

    lines: Timeline
    stretches: Stretches
    up: Stretches
    sessions: pd.DataFrame  # node, joined, reported: a row for each time that a node joined, with its last report
    flows: pd.DataFrame  # messages, unseen, missing, lines, most_parts, last_created
    nodes: pd.DataFrame  # the `NODE_COUNTERS` over so many slots, peak, first_joined, joins, last_reported
    links: pd.DataFrame  # the `LINK_COUNTERS` over so many slots
    latency_slots: float  # the mean
    printers: set[int]
    missing_lines: int
    stray_lines: float
    end: int

    def share_logged(self, printer: int, since: float) -> float:
        """Return the share of a mote's lines of packets after the slot ``since`` that the log has."""
        own = np.flatnonzero(self.lines["printer"] == printer)
        later = own[max(0, np.searchsorted(self.lines.printed[own], since) - 1) :]
        missing = self.lines.missing[later[-1]] - self.lines.missing[later[0]] if len(later) else 0
        logged = np.count_nonzero(self.lines["flow"][later] != NOBODY)
        return float(logged / (logged + missing)) if missing > 0 else 1.0


class _Steps:
    """The pairs of lines that follow each other within a group, such as the reports of one session in one stretch.

    ``chosen`` are the places of the lines that count, in order. Lines are in one group if they agree in all ``keys``.
    """

    def __init__(self, chosen: Ints, keys: Sequence[Ints]) -> None:
        chosen = chosen[np.lexsort([key[chosen] for key in keys])]  # it is stable, so each group keeps its order
        is_same_group = np.ones(max(0, len(chosen) - 1), bool)
        for key in keys:
            values = key[chosen]
            is_same_group &= values[1:] == values[:-1]
        self.before = chosen[:-1][is_same_group]
        self.after = chosen[1:][is_same_group]

    def differences(self, values: Ints) -> Ints:
        """Return each step's difference in ``values``. It wraps as the motes' counters do, in their own type."""
        return values[self.after] - values[self.before]


def observe(lines: Timeline, settle: int, repaired: Sequence[tuple[int, int]]) -> Observed:
    """Sum up the ``lines`` of a log, but for the ``repaired`` times, in which motes left their schedule for a plan.

    Packets are on their way for up to ``settle`` slots, so as many are left out on both sides of a join.
    """
    sessions = _sessions(lines)
    stretches = _stretches(lines, sessions, settle, repaired)
    flows, latency_slots, amid_messages = _flows(lines, stretches)
    reports, stretch = _reports(lines, stretches)
    return Observed(
        lines=lines,
        stretches=stretches,
        up=_stretches(lines, sessions, settle, ()),
        sessions=sessions,
        flows=flows,
        nodes=_nodes(lines, sessions, reports, stretch),
        links=_links(lines, reports, stretch),
        latency_slots=latency_slots,
        printers=set(np.unique(lines["printer"]).tolist()),
        missing_lines=int(lines.missing[-1]),
        stray_lines=max(0.0, amid_messages - flows["missing"].sum()),
        end=int(lines.printed.max()),
    )


def _sessions(lines: Timeline) -> pd.DataFrame:
    """Return each node's joins in order, with the time of the last report after each."""
    joined = lines.time("joined")
    joins = np.unique(joined)
    keys = lines["node"].astype(np.int64) * len(joins) + np.searchsorted(joins, joined)
    del joined
    last_reports = _largest(lines.time("reported"), keys)
    nodes, join = np.divmod(last_reports.index.to_numpy(), len(joins))
    return pd.DataFrame({"node": nodes, "joined": joins[join], "reported": last_reports.to_numpy()})


def _stretches(lines: Timeline, sessions: pd.DataFrame, settle: int, left_out: Sequence[tuple[int, int]]) -> Stretches:
    """Return the time from the last first join to the end, but for that between a mote's last report and next join.

    The gaps in the log whose lines cannot be counted are left out too, as are the times of ``left_out``.
    """
    last_heard = sessions.groupby("node")["reported"].shift(fill_value=-1)
    away = [*zip(last_heard.tolist(), sessions["joined"].tolist(), strict=True), *lines.blind, *left_out]
    start = int(lines.printed.min())
    end = int(lines.printed.max())
    found = []
    for gone, back in [*sorted((gone - settle, back + settle) for gone, back in away), (end, end)]:
        if gone > start:
            found.append((start, gone))
        start = max(start, back)
    return Stretches(*np.array(found, np.int64).reshape(-1, 2).T)


def _flows(lines: Timeline, stretches: Stretches) -> tuple[pd.DataFrame, float, int]:
    """Return the table of the flows, their mean latency in slots, and the missing lines amid the counted messages."""
    flow = lines["flow"]
    created = lines.time("created")
    stretch = stretches.number(created)
    is_packet = flow != NOBODY
    is_counted = is_packet & (stretch >= 0)
    whole = _last_parts(lines, np.flatnonzero(is_counted))
    steps = _Steps(whole, (flow, lines["session"], stretch))
    of_step = flow[steps.after]

    flows = _largest(created[is_packet], flow[is_packet]).to_frame("last_created")
    flows["most_parts"] = _largest(lines["parts"][is_packet], flow[is_packet])
    flows["lines"] = _sums(is_counted[is_packet], flow[is_packet])
    # A message that arrived stands for all that its source made since the one that arrived before.
    made = steps.differences(lines["sequence"]).astype(np.int64)
    flows["messages"] = _sums(made, of_step)
    flows["unseen"] = _sums(made - 1, of_step)
    # A missing line can only be of a flow's counted messages if it was printed between two of them. It then is of
    # that flow as often as the lines in the log are.
    printer = _largest(lines["printer"][is_packet], flow[is_packet])
    share = flows["lines"] / flows["lines"].groupby(printer).transform("sum")
    flows["missing"] = share * _sums(steps.differences(lines.missing), of_step)

    # A message is made half way through its slot on average, and has arrived at the end of another.
    latencies = lines.printed[steps.after] - created[steps.after]
    latency_slots = latencies.mean() + 0.5 if len(latencies) else math.nan
    del steps, made, latencies, created
    amid_messages = _Steps(whole, (lines["printer"], stretch)).differences(lines.missing).sum()
    return flows.fillna(0), latency_slots, int(amid_messages)


def message_steps(lines: Timeline) -> pd.DataFrame:
    """Return a row for each message in the log that follows another of its ``flow``, within one session of its source.

    ``before`` and ``after`` are the slots in which the two were created. The source ``made`` so many messages in that
    step, of which only the last is in the log.
    """
    created = lines.time("created")
    whole = _last_parts(lines, np.flatnonzero(lines["flow"] != NOBODY))
    steps = _Steps(
        whole[np.argsort(created[whole], kind="stable")], (lines["flow"], lines["session"], created // EPOCH)
    )
    made = forward(steps.differences(lines["sequence"]))
    flow = lines["flow"][steps.after]
    return pd.DataFrame({"flow": flow, "before": created[steps.before], "after": created[steps.after], "made": made})


def _last_parts(lines: Timeline, packets: Ints) -> Ints:
    """Return, of the lines of these ``packets``, the one that ends each message which is in the log with all parts."""
    message = [lines[field][packets] for field in ("created", "sequence", "session", "flow")]
    part = lines["part"][packets]
    order = np.lexsort([part, *message])
    starts_a_message = np.zeros(len(packets), bool)
    starts_a_message[:1] = True
    for key in message:
        starts_a_message[1:] |= np.diff(key[order]) != 0
    is_first_copy = starts_a_message.copy()
    is_first_copy[1:] |= np.diff(part[order]) != 0
    packets = packets[order[is_first_copy]]
    starts = np.flatnonzero(starts_a_message[is_first_copy])
    parts_seen = np.diff(starts, append=len(packets))
    last_parts = packets[starts + parts_seen - 1]
    return np.sort(last_parts[lines["parts"][last_parts] == parts_seen])


def _reports(lines: Timeline, stretches: Stretches) -> tuple[Ints, Ints]:
    """Return the lines whose reports were written within a stretch, in that order, and each line's stretch."""
    reported = lines.time("reported")
    stretch = stretches.number(reported)
    order = np.argsort(reported, kind="stable")
    return order[stretch[order] >= 0], stretch


def _nodes(lines: Timeline, sessions: pd.DataFrame, reports: Ints, stretch: Ints) -> pd.DataFrame:
    """Return each node's peak and joins, and what its counters gained over so many ``slots``."""
    node = lines["node"]
    nodes = sessions.groupby("node").agg(
        first_joined=("joined", "min"), joins=("joined", "size"), last_reported=("reported", "max")
    )
    nodes["peak"] = _largest(lines["peak"], node)
    steps = _Steps(reports, (node, lines["joined"], stretch))
    return nodes.join(_gains(lines, steps, NODE_COUNTERS, node[steps.after]))


def _links(lines: Timeline, reports: Ints, stretch: Ints) -> pd.DataFrame:
    """Return what the counters of each node for each of its peers gained, over so many ``slots``."""
    node = lines["node"]
    peer = lines["peer"]
    steps = _Steps(reports[peer[reports] != NOBODY], (node, peer, lines["joined"], stretch))
    links = _gains(lines, steps, LINK_COUNTERS, node[steps.after].astype(np.int64) * NOBODY + peer[steps.after])
    return links.set_axis(pd.MultiIndex.from_arrays(np.divmod(links.index.to_numpy(), NOBODY), names=["node", "peer"]))


def _gains(lines: Timeline, steps: _Steps, counters: Sequence[str], groups: Ints) -> pd.DataFrame:
    """Return what the ``counters`` gained in the steps of each group, and the ``slots`` that those steps took."""
    gains = {name: _sums(forward(steps.differences(lines[name])), groups) for name in (*counters, "reported")}
    return pd.DataFrame(gains).rename(columns={"reported": "slots"})


def _sums(values: Ints, groups: Ints) -> pd.Series[int]:
    return _reduced(np.add, 0, values, groups)


def _largest(values: Ints, groups: Ints) -> pd.Series[int]:
    return _reduced(np.maximum, np.iinfo(np.int64).min, values, groups)


def _reduced(combine: np.ufunc, start: int, values: Ints, groups: Ints) -> pd.Series[int]:
    """Return the ``values`` of each group combined. Grouping by pandas would take several times the memory."""
    names = np.unique(groups)
    results = np.full(len(names), start, np.int64)
    combine.at(results, np.searchsorted(names, groups), values.astype(np.int64, copy=False))
    return pd.Series(results, names.astype(np.int64))
