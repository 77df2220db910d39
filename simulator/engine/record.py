"""What a simulation leaves behind. Times are in slots, and in the packet model levels count whole places."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats, Ints
from simulator.engine.histogram import Histogram


class FlowCounters(NamedTuple):
    """By flow. Bytes count as delivered when they arrive, until their message is lost."""

    offered_bytes: Ints
    delivered_bytes: Ints
    dropped_bytes: Ints
    delivered_messages: Ints
    lost_messages: Ints
    late_messages: Ints  # of those delivered
    late_bytes: Ints


class NodeCounters(NamedTuple):
    """By node. ``dropped_source_bytes``, own messages that found no room, are a part of ``dropped_full_bytes``."""

    hops: Ints
    transmissions: Ints  # sends that had something to carry, those that failed too
    dropped_full_bytes: Ints
    dropped_retries_bytes: Ints
    dropped_source_bytes: Ints
    receptions: Ints  # in the packet model: cells in which a packet arrived
    duplicates: Ints  # those of them in which it had arrived before


class Latencies(NamedTuple):
    """By flow, of the messages that were delivered after the warm-up."""

    total_slots: Floats
    histogram: Histogram


class Changes(NamedTuple):
    """At ``time[i]`` the level of ``node[i]`` became ``level[i]``. Each node's changes are in order."""

    node: Ints
    time: Floats
    level: Ints


NO_CHANGES = Changes(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))


EVENT_NAMES = ("create", "send", "receive", "drop")
CREATE, SEND, RECEIVE, DROP = range(len(EVENT_NAMES))


class Events(NamedTuple):
    """`Changes` of whole-node memory with their causes. Each node's events are in order."""

    node: Ints
    time: Floats
    level: Ints
    kind: Ints  # an index of EVENT_NAMES
    peer: Ints  # the node at the other end of the link, or NONE
    flow: Ints  # that of the bytes; where a send carries several flows, which share a destination, the first

    def part(self, chosen: Flags | Ints | slice) -> Events:
        return Events._make(column[chosen] for column in self)


NO_EVENTS = Events(*NO_CHANGES, *np.empty((3, 0), np.int64))


class PeakHistory(NamedTuple):
    """The last events of the node with the highest level after the warm-up, up to a few after that level."""

    events: Events
    level_before: int  # before the first of them


class Windows(NamedTuple):
    """The highest level of each node (rows) between each two ``edges`` (columns), the warm-up included."""

    edges: Ints
    peak: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts:
    """The counters of a run, which is all that a search needs. Arrays by node follow ``nodes``."""

    nodes: list[str]  # those that take part in a transfer
    run_slots: int
    warmup_slots: int
    flows: FlowCounters  # over the whole run
    measured_flows: FlowCounters  # after the warm-up
    pending_bytes: Ints  # by flow, counted in the queues and not worked out from the counters
    at_nodes: NodeCounters
    measured_at_nodes: NodeCounters
    backlog_peak: Ints  # after the warm-up
    memory_peak: Ints  # after the warm-up
    samples: Ints  # by sample and node, the buffer and the backlog at the end of some evenly spaced frames
    deadlocked: Ints  # nodes
    latencies: Latencies | None

    @property
    def loss_ratio(self) -> float:
        """Dropped bytes as a share of those delivered or dropped after the warm-up; NaN if there were none."""
        dropped = sum(self.measured_flows.dropped_bytes.tolist())
        ended = dropped + sum(self.measured_flows.delivered_bytes.tolist())
        return dropped / ended if ended else math.nan


@dataclass(frozen=True, eq=False, kw_only=True)
class Buffers:
    """The relay buffers. Arrays go by the rows of ``relays``, which are nodes in the order of the graph."""

    relays: Ints
    peak: Ints  # these three leave the warm-up out
    byte_slots: Floats
    histogram: Histogram  # of the levels, weighted by time
    windows: Windows
    window_byte_slots: Floats
    tail: Changes  # of the last frames, by row
    last_change: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Record(Counts):
    """The counters, with the levels over time."""

    latencies: Latencies
    buffers: Buffers
    memory_windows: Windows
    memory_tail: Changes  # of the last frames, by node
    peak_history: PeakHistory
    events: Events | None  # of the whole run, if they were asked for
