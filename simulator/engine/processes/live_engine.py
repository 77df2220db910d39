"""The SimPy engine with a scheduler in place of the nodes' agendas."""

from __future__ import annotations

from collections.abc import Mapping

from simulator.arrays import NONE
from simulator.engine.arrivals import Batch, SizeDraws
from simulator.engine.live import LiveRules, in_time_order
from simulator.engine.processes.engine import ProcessEngine, messages_of
from simulator.engine.processes.scheduler import LiveNode, LiveScheduler, QueueView
from simulator.engine.wiring import Wiring


class LiveProcessEngine(ProcessEngine):
    """An `Engine` with one SimPy process for each node, and one for the scheduler."""

    byte_node = LiveNode

    def __init__(self, wiring: Wiring, saturated: Mapping[int, SizeDraws | None], rules: LiveRules) -> None:
        self._rules = rules
        self._queue_of_flow = wiring.flow_queue.tolist()
        super().__init__(wiring, saturated)

    def expect(self, batch: Batch) -> None:
        for message in messages_of(in_time_order(batch)):
            self._source_of_flow[message.flow].arriving.append(message)
            self._scheduler.announce(message, self._queue_of_flow[message.flow])

    def run_until(self, slot: int) -> None:
        self._scheduler.horizon = slot
        super().run_until(slot)

    def _start_processes(self) -> None:
        wiring = self._wiring
        views = []
        for queue, send in enumerate(self._sends()):
            sender = self._nodes[wiring.sender[queue]]
            receiver = self._nodes[wiring.receiver[queue]]
            threshold_bytes = int(self._rules.threshold[queue])
            views.append(QueueView(queue, self._rules.frame.transfers[queue], threshold_bytes, sender, receiver, send))
        for view, onward in zip(views, wiring.receive_queue.tolist(), strict=True):
            view.onward = None if onward == NONE else views[onward]
        for node in self._nodes:
            self._env.process(node.serve(self._env))
        self._scheduler = LiveScheduler(self._rules, views)
        self._env.process(self._scheduler.run(self._env))
