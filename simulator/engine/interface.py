"""What the run asks of an engine."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from simulator.arrays import Flags, Floats, Ints
from simulator.engine.arrivals import Batch
from simulator.engine.levels import Summariser
from simulator.engine.record import Changes, Events, FlowCounters, NodeCounters

EVENTS_AFTER_PEAK = 10
"""The history of a peak goes on for so many events, which shows how the level came down."""


class Logging(NamedTuple):
    """Which logs an engine keeps."""

    buffers: bool = False
    latencies: bool = False
    memory: bool = False


class Deliveries(NamedTuple):
    """The flow and the latency of each message that was delivered."""

    flow: Ints
    latency: Floats


class Logs(NamedTuple):
    """What happened since the logs were last taken. The engine may write over them once it runs on."""

    buffers: Changes
    memory: Events
    deliveries: Deliveries


class QueueState(NamedTuple):
    """By queue, for finding deadlocks."""

    counted: Flags  # it holds something that counts against its node's capacity
    last_hop: Flags  # its first packet needs no room at the next node: it is for that node, or has arrived already


class Engine(Protocol):
    """Moves messages through a `Wiring`.

    A node looks at its arrivals only when its memory is about to change, or when asked. It then takes them one by one,
    so their fate and the peaks are those of a node that had watched all the time.
    """

    def keep_logs(self, logging: Logging) -> None: ...

    def expect(self, batch: Batch) -> None:
        """Learn of the coming messages. Those of the previous batch have all been accepted."""

    def run_until(self, slot: int) -> None:
        """Simulate the slots before ``slot``."""

    def accept_arrivals(self, time: float) -> None:
        """Let every node take the messages that were created by ``time``."""

    def levels(self) -> Ints:
        """Each node's buffer and backlog, in two columns."""

    def take_peaks(self) -> Ints:
        """Each node's highest backlog and memory since the last call, in two columns."""

    def remember_events(self, count: int) -> None:
        """From now on, let each node remember its last ``count`` events."""

    def watch_for_peak(self, node: int, level: int) -> None:
        """Start from ``level`` at ``node``, and follow the highest level. Of tied nodes the lowest number counts."""

    def peak_events(self) -> Events:
        """What the node with the highest level remembered `EVENTS_AFTER_PEAK` events later, or remembers now."""

    def take_logs(self) -> Logs: ...

    @property
    def summarise(self) -> Summariser:
        """`levels.summarise`, or a faster form of it."""

    def flow_counters(self) -> FlowCounters: ...

    def node_counters(self) -> NodeCounters: ...

    def pending_bytes(self) -> Ints:
        """By flow, the bytes in the queues whose messages are not lost."""

    def queue_state(self) -> QueueState: ...
