"""Sorting queues by their keys inside a kernel, which may make no arrays."""

from simulator.arrays import Ints
from simulator.compiling import helper
from simulator.engine.compiled.live_state import LiveState


@helper
def sort_by_key(live: LiveState, queues: Ints, count: int) -> None:
    """Sort the first ``count`` of ``queues``, highest key first. Equal keys keep their order."""
    width = 1
    while width < count:
        for start in range(0, count - width, 2 * width):
            _merge(live, queues, start, start + width, min(start + 2 * width, count))
        width *= 2


@helper
def _merge(live: LiveState, queues: Ints, start: int, middle: int, stop: int) -> None:
    views = live.views
    if views[queues[middle - 1]].key >= views[queues[middle]].key:
        return
    for index in range(start, middle):
        live.scratch[index] = queues[index]
    left = start
    right = middle
    merged = start
    while left < middle:
        if right < stop and views[queues[right]].key > views[live.scratch[left]].key:
            queues[merged] = queues[right]
            right += 1
        else:
            queues[merged] = live.scratch[left]
            left += 1
        merged += 1
