"""Builds the nodes, starts their processes, and reads them out as arrays."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import simpy

from simulator.arrays import NONE, Ints
from simulator.engine.arrivals import Batch, SizeDraws
from simulator.engine.interface import Deliveries, Logging, Logs, QueueState
from simulator.engine.levels import summarise
from simulator.engine.processes.byte_node import ByteNode, DestinationQueue
from simulator.engine.processes.ledger import Event, Ledger
from simulator.engine.processes.link import UnreliableLink
from simulator.engine.processes.node import TICKS_A_SLOT, Send, SharedTimeouts
from simulator.engine.processes.packet_node import NeighbourQueue, PacketNode, RouteStep
from simulator.engine.processes.queues import Message
from simulator.engine.record import NO_EVENTS, Changes, Events, FlowCounters, NodeCounters
from simulator.engine.wiring import Wiring

SIZES_A_DRAW = 64


class ProcessEngine:
    """An `Engine` with one SimPy process for each node."""

    summarise = staticmethod(summarise)

    byte_node = ByteNode

    def __init__(self, wiring: Wiring, saturated: Mapping[int, SizeDraws | None]) -> None:
        self._wiring = wiring
        self._ledger = Ledger(wiring.flow_deadline.tolist())
        if wiring.packet_bytes:
            self._nodes, self._queues = _packet_nodes(wiring, self._ledger)
        else:
            self._nodes, self._queues = _byte_nodes(wiring, self._ledger, self.byte_node)
        for flow, draws in saturated.items():
            self._queues[wiring.flow_queue[flow]].saturated.append((flow, draws and _endless(draws)))
        self._source_of_flow = [self._nodes[node] for node in wiring.queue_node[wiring.flow_queue].tolist()]
        for flow, queue in enumerate(wiring.flow_queue.tolist()):
            self._source_of_flow[flow].queue_of_flow[flow] = self._queues[queue]
        self._env = simpy.Environment()
        self._start_processes()

    def keep_logs(self, logging: Logging) -> None:
        self._ledger.logs_buffers = logging.buffers
        self._ledger.logs_latencies = logging.latencies
        self._ledger.logs_memory = logging.memory

    def expect(self, batch: Batch) -> None:
        for message in messages_of(batch):
            self._source_of_flow[message.flow].arriving.append(message)

    def run_until(self, slot: int) -> None:
        self._env.run(until=slot * TICKS_A_SLOT)

    def accept_arrivals(self, time: float) -> None:
        for node in self._nodes:
            if node.arriving:
                node.accept_arrivals(time)

    def levels(self) -> Ints:
        return np.array([(node.buffer, node.backlog) for node in self._nodes], np.int64)

    def take_peaks(self) -> Ints:
        peaks = np.array([(node.backlog_peak, node.memory_peak) for node in self._nodes], np.int64)
        for node in self._nodes:
            node.backlog_peak, node.memory_peak = node.backlog, node.buffer + node.backlog
        return peaks

    def remember_events(self, count: int) -> None:
        for node in self._nodes:
            node.recent = deque(maxlen=count)

    def watch_for_peak(self, node: int, level: int) -> None:
        self._ledger.note_peak(node, level)

    def peak_events(self) -> Events:
        ledger = self._ledger
        return _as_events(list(self._nodes[ledger.peak_node].recent) if ledger.events_to_come else ledger.peak_history)

    def take_logs(self) -> Logs:
        ledger = self._ledger
        node, slot, level = np.fromiter(ledger.buffer_log, np.int64, len(ledger.buffer_log)).reshape(-1, 3).T
        flow, latency = np.array(ledger.latency_log, float).reshape(-1, 2).T
        memory = _as_events(ledger.memory_log)
        del ledger.buffer_log[:], ledger.memory_log[:], ledger.latency_log[:]
        return Logs(Changes(node, slot.astype(float), level), memory, Deliveries(flow.astype(np.int64), latency))

    def flow_counters(self) -> FlowCounters:
        return FlowCounters(*(np.array(getattr(self._ledger, name), np.int64) for name in FlowCounters._fields))

    def node_counters(self) -> NodeCounters:
        columns = ([getattr(node, name) for node in self._nodes] for name in NodeCounters._fields)
        return NodeCounters(*(np.array(column, np.int64) for column in columns))

    def pending_bytes(self) -> Ints:
        pending = [0] * len(self._source_of_flow)
        for queue in self._queues:
            for part in queue.waiting if self._wiring.packet_bytes else (*queue.relayed.pieces, *queue.own.pieces):
                pending[part.message.flow] += 0 if part.message.lost else part.size
        return np.array(pending, np.int64)

    def queue_state(self) -> QueueState:
        own_count, queues = self._wiring.counts_all, self._queues
        if not self._wiring.packet_bytes:
            counted = [bool(queue.relayed.level or (own_count and queue.own.level)) for queue in queues]
            return QueueState(np.array(counted), np.zeros(len(queues), bool))
        counted = [any(own_count or not packets.own for packets in queue.waiting) for queue in queues]
        last_hop = [bool(queue.waiting) and queue.waiting[0].hop.onward is None for queue in queues]
        repeats = np.array([queue.unacknowledged is not None for queue in queues])
        return QueueState(repeats | counted, repeats | last_hop)

    def _start_processes(self) -> None:
        """Each node follows its agenda, which is its part of the frame."""
        wiring = self._wiring
        for slot, sender, send in zip(wiring.slot.tolist(), wiring.sender.tolist(), self._sends(), strict=True):
            self._nodes[sender].agenda.append((slot, send))
            send.receiver.agenda.append((slot, None))
        timeouts = SharedTimeouts(self._env)
        for node in self._nodes:
            self._env.process(node.run(timeouts, wiring.slots))

    def _sends(self) -> Iterator[Send[Any]]:
        """Each transfer of the wiring, as its sender sees it."""
        w = self._wiring
        links = {number: UnreliableLink(lossy, w.links) for number, lossy in w.links.lossy.items()}
        columns = w.receiver, w.send_queue, w.receive_queue, w.size, w.link, w.channel_offset
        for receiver, queue, onward, size, link, offset in np.array(columns).T.tolist():
            onward_queue = None if onward == NONE else self._queues[onward]
            yield Send(self._queues[queue], size, self._nodes[receiver], onward_queue, links.get(link), offset)


def messages_of(batch: Batch) -> Iterator[Message]:
    return map(Message, batch.flow.tolist(), batch.time.tolist(), batch.size.tolist())


def _byte_nodes(wiring: Wiring, ledger: Ledger, kind: type[ByteNode]) -> tuple[list[Any], list[Any]]:
    nodes = [kind(number, wiring, ledger) for number in range(len(wiring.nodes))]
    lossy = not wiring.is_perfect
    return nodes, [DestinationQueue(nodes[node], lossy) for node in wiring.queue_node.tolist()]


def _packet_nodes(wiring: Wiring, ledger: Ledger) -> tuple[list[Any], list[Any]]:
    queues = [NeighbourQueue() for _ in wiring.queue_node]
    hops = [RouteStep(queues[queue]) for queue in wiring.hop_queue.tolist()]
    for hop, onward in zip(hops, wiring.next_hop.tolist(), strict=True):
        hop.onward = None if onward == NONE else hops[onward]
    first_hops = [hops[hop] for hop in wiring.flow_hop.tolist()]
    return [PacketNode(number, wiring, ledger, first_hops) for number in range(len(wiring.nodes))], queues


def _as_events(rows: list[Event]) -> Events:
    table = np.array(rows, [(name, column.dtype) for name, column in NO_EVENTS._asdict().items()])
    return Events._make(table[name] for name in Events._fields)


def _endless(draws: SizeDraws) -> Iterator[int]:
    while True:
        yield from draws.take(SIZES_A_DRAW).tolist()
