"""Each node's recent events, and those that led up to the highest level."""

from simulator.arrays import Record
from simulator.compiling import helper
from simulator.engine.compiled.state import RunState
from simulator.engine.interface import EVENTS_AFTER_PEAK

Cause = tuple[int, int, int]
"""The ``kind``, ``peer`` and ``flow`` of `record.Events`."""


@helper
def remember(state: RunState, number: int, time: float, cause: Cause) -> None:
    """Note that the memory of a node has just changed."""
    run = state.run[0]
    node = state.nodes[number]
    level = node.buffer + node.backlog
    _write(state.recent[number * run.remembered + node.next_event], number, time, level, cause)
    node.next_event += 1
    if node.next_event == run.remembered:
        node.next_event = 0
        node.has_wrapped = 1
    if run.log_memory:
        _write(state.memory_log[run.memory_rows], number, time, level, cause)
        run.memory_rows += 1
    if level > run.peak_level or (level == run.peak_level and number < run.peak_node):
        run.peak_node = number
        run.peak_level = level
        run.events_to_come = EVENTS_AFTER_PEAK
    elif run.events_to_come and number == run.peak_node:
        run.events_to_come -= 1
        if not run.events_to_come:
            _take_peak_history(state)


@helper
def _take_peak_history(state: RunState) -> None:
    """Copy the ring of the peak's node, oldest event first."""
    run = state.run[0]
    node = state.nodes[run.peak_node]
    run.peak_rows = run.remembered if node.has_wrapped else node.next_event
    oldest = node.next_event if node.has_wrapped else 0
    for row in range(run.peak_rows):
        state.peak_history[row] = state.recent[run.peak_node * run.remembered + (oldest + row) % run.remembered]


@helper
def _write(event: Record, node: int, time: float, level: int, cause: Cause) -> None:
    event.node = node
    event.time = time
    event.level = level
    event.kind, event.peer, event.flow = cause
