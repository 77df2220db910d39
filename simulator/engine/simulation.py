"""One run of one frame: wires the nodes together and drives the clock."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Generator, Iterator

import numpy as np
import simpy

from simulator.engine.arrivals import Arrivals
from simulator.engine.channel import Channel
from simulator.engine.ledger import Ledger
from simulator.engine.node import TICKS_A_SLOT, Alarms, Lane, Node, Receive, Send
from simulator.engine.queues import Message
from simulator.engine.recorder import BufferRecorder, FlowRecorder
from simulator.engine.streams import stream
from simulator.frames.model import Frame
from simulator.network.model import Network, Outage

SAMPLES = 32
EVENTS_A_STRETCH = 16_384
"""Transfers and arrivals between two flushes of the logs: enough to spread numpy's overhead, few enough to be small."""


class Simulation:
    """Build one, call `run`, then read its nodes, ledger and recorders."""

    def __init__(self, network: Network, frame: Frame, frames: int, warmup: int, seed: int) -> None:
        self.network, self.frame, self.seed = network, frame, seed
        self.run_slots, self.warmup_slots = frames * frame.slots, warmup * frame.slots
        self.ledger = Ledger(len(network.flows))
        self.nodes: dict[str, Node] = {}
        self._channels: dict[tuple[str, str], Channel | None] = {}
        self._outages: dict[frozenset[str], list[Outage]] = defaultdict(list)
        for outage in network.faults.outages:
            self._outages[outage.nodes].append(outage)
        self.has_lossy_link = any(frame.graph[t.sender][t.receiver]["delivery"] < 1 for t in frame.transfers)
        self._lossy = self.has_lossy_link or (bool(network.faults.capacity_bytes) and not network.faults.hold)
        self._wire()

        self._arrivals = Arrivals(network.flows, float(network.slot_s), self.run_slots, seed)
        lanes = [self.nodes[flow.source].lanes[flow.destination] for flow in network.flows]
        for index, sizes in self._arrivals.saturated.items():
            lanes[index].saturated.append((index, sizes))
        self._entries = [
            (self.nodes[f.source].arriving, lane.own) for f, lane in zip(network.flows, lanes, strict=True)
        ]

        relaying = {t.receiver for t in frame.transfers if t.receiver != t.destination}
        self.relays = [self.nodes[name] for name in frame.graph if name in relaying]
        self.buffers = BufferRecorder(self.relays, frame.slots, frames, warmup)
        self.flows = FlowRecorder(self.ledger)
        self.samples: list[np.ndarray] = []  # buffer and backlog of every node, at the start of some frames
        self._frames = frames

    def run(self) -> Simulation:
        for _ in self.stretches():
            pass
        return self

    def stretches(self) -> Iterator[float]:
        """Run, pausing after each stretch of slots with the share of the run that is done."""
        env = simpy.Environment()
        alarms = Alarms(env)
        for node in self.nodes.values():
            env.process(node.run(alarms, self.frame.slots))
        env.process(self._sample(env))
        events_a_slot = len(self.frame.transfers) / self.frame.slots + self._arrivals.messages_a_slot
        events = max(EVENTS_A_STRETCH, 8 * (len(self.nodes) + len(self.network.flows)))
        stretch = max(1, int(events / events_a_slot))
        start = 0
        while start < self.run_slots:
            end = min(start + stretch, self.warmup_slots if start < self.warmup_slots else self.run_slots)
            for created, size, flow in self._arrivals.before(end):
                arriving, queue = self._entries[flow]
                arriving.append((Message(flow, created, size), queue))
            env.run(until=end * TICKS_A_SLOT)
            if end in (self.warmup_slots, self.run_slots):
                self._settle_backlogs(end)
            self.buffers.flush(start, end)
            self.flows.flush(measured=start >= self.warmup_slots)
            alarms.forget_past()
            start = end
            yield end / self.run_slots

    def pending_bytes(self) -> list[int]:
        """The bytes of each flow still under way, counted piece by piece rather than taken from the books."""
        pending = [0] * len(self.network.flows)
        for node in self.nodes.values():
            for lane in node.lanes.values():
                for piece in (*lane.relayed.pieces, *lane.own.pieces):
                    pending[piece.message.flow] += piece.size
        return pending

    def _wire(self) -> None:
        faults = self.network.faults
        for slot, (sender_name, receiver_name, destination, size) in self.frame.in_order():
            sender, receiver = self._node(sender_name), self._node(receiver_name)
            relayed = receiver_name != destination
            lane = self._lane(sender, destination)
            lane.next_hops.add(receiver if relayed else None)
            channel = self._channel(sender_name, receiver_name)
            sender.agenda.append(Send(slot, lane, size, receiver, channel, holds=faults.hold and relayed))
            receiver.agenda.append(Receive(slot, self._lane(receiver, destination) if relayed else None))

    def _node(self, name: str) -> Node:
        if name not in self.nodes:
            self.nodes[name] = Node(name, self.network.faults.capacity_bytes.get(name, math.inf), self.ledger)
        return self.nodes[name]

    def _lane(self, node: Node, destination: str) -> Lane:
        if destination not in node.lanes:
            node.lanes[destination] = Lane(node, self._lossy)
        return node.lanes[destination]

    def _channel(self, sender: str, receiver: str) -> Channel | None:
        """None for a link on which nothing goes wrong."""
        if (sender, receiver) not in self._channels:
            delivery = self.frame.graph[sender][receiver]["delivery"]
            parts = ({sender}, {receiver}, {sender, receiver})
            outages = [outage for part in parts for outage in self._outages.get(frozenset(part), ())]
            self._channels[sender, receiver] = (
                Channel(delivery, self.network.faults.retries, outages, stream(self.seed, "link", sender, receiver))
                if delivery < 1 or outages
                else None
            )
        return self._channels[sender, receiver]

    def _settle_backlogs(self, slot: int) -> None:
        for node in self.nodes.values():
            node.accept_arrivals(slot)
            if slot == self.warmup_slots:
                node.backlog_peak = node.backlog

    def _sample(self, env: simpy.Environment) -> Generator[simpy.Event, None, None]:
        """Look at all nodes at the end of a frame now and then, always at the same point of the cycle."""
        step = -(-self._frames // SAMPLES) * self.frame.slots
        for end in range(step, self.run_slots + 1, step):
            yield env.timeout(end * TICKS_A_SLOT - 0.5 - env.now)
            for node in self.nodes.values():
                node.accept_arrivals(end - 1)
            self.samples.append(np.array([(node.level, node.backlog) for node in self.nodes.values()], np.int64))
