"""The levels that a frame gives on a sample of traffic, with bytes as a fluid.

On perfect links these are the levels of the engines, since it does not matter to a level whose bytes leave first. The
sample is taken to repeat, so a queue starts with what the last frame leaves, and no warm-up is needed.

Every inner loop goes over the frames of the sample, which the compiler turns into vector instructions.
"""

import numpy as np

from simulator.arrays import NONE, Record
from simulator.compiling import helper
from simulator.frame_design.kernels.state import Layout, Traffic
from simulator.policies.kernels.ends import side_of, transfer_of
from simulator.policies.kernels.problem import Problem
from simulator.policies.kernels.slot_table import SlotTable

SCRATCH_ROWS = 3
LEVEL, UNUSED, PENALTY = range(SCRATCH_ROWS)

STEPS_AN_EVENT = 40
"""Finding an event's rows takes about as long as working through so many frames."""

EVENTS_A_SCAN = 16
"""A loop that has to take the frames one after the other takes about as long as so many events."""

ZERO = np.float32(0)
LOWEST_RATIO = np.float32(0.05)
"""Lower levels count as this share of the peak. Their powers would underflow, which makes a processor very slow."""


@helper
def drain_queue(problem: Problem, table: SlotTable, layout: Layout, traffic: Traffic, number: int) -> None:
    """Work out what each transfer of a stream carries in each frame, and the queue's level when each frame starts.

    A first lap starts every frame empty. That gives the frame's last level and the room that it left unused, from
    which the true level at the start of each frame follows. A second lap starts from those levels.
    """
    start = traffic.at_start[2 * number + layout.streams[number].side]
    last_level = traffic.scratch[LEVEL]
    unused = traffic.scratch[UNUSED]
    frames = len(start)
    for lap in range(2):
        for frame in range(frames):
            last_level[frame] = start[frame] if lap else ZERO
            unused[frame] = ZERO
        _lap(problem, table, layout, traffic, number)
        if lap == 0:
            level = ZERO
            for turn in range(2 * frames):
                frame = turn if turn < frames else turn - frames
                if turn >= frames and start[frame] == level:
                    break  # the second time round has met the first
                start[frame] = level
                level = last_level[frame] + max(ZERO, level - unused[frame])
    table.steps[0] += EVENTS_A_SCAN * frames


@helper
def _lap(problem: Problem, table: SlotTable, layout: Layout, traffic: Traffic, number: int) -> None:
    """Take one queue through its sends and receives. Until the end, the level leaves out what the source created."""
    stream = layout.streams[number]
    level = traffic.scratch[LEVEL]
    unused = traffic.scratch[UNUSED]
    sends = 0
    end = layout.by_stream.first[number]
    while end != NONE:
        transfer = transfer_of(end)
        if side_of(end):
            _add_received(problem, layout, traffic, transfer)
        else:
            created = traffic.created[_created_row(layout, traffic, stream, table.slot_of[transfer])]
            carried = traffic.carried[2 * transfer + stream.side]
            size = np.float32(layout.size[transfer])
            # The luck goes by the stream and the count of its sends, so that a transfer cannot move to a lucky slot.
            luck = traffic.luck[(7 * number + sends) % len(traffic.luck)]
            delivery = np.float32(stream.delivery)
            for frame in range(len(level)):
                room = size if luck[frame] < delivery else ZERO
                sent = min(room, level[frame] + created[frame])
                carried[frame] = sent
                level[frame] -= sent
                unused[frame] += room - sent
            sends += 1
        table.steps[0] += len(level) + STEPS_AN_EVENT
        end = layout.by_stream.following[end]
    bins = layout.search[0].bins
    created = traffic.created[stream.own_row * bins + bins - 1]
    for frame in range(len(level)):
        level[frame] += created[frame]


@helper
def _created_row(layout: Layout, traffic: Traffic, holder: Record, slot: int) -> int:
    """The row of what a stream or a node has created by the start of a slot."""
    return int(holder.own_row * layout.search[0].bins + traffic.bin_of_slot[slot])


@helper
def _add_received(problem: Problem, layout: Layout, traffic: Traffic, transfer: int) -> None:
    """Add what a transfer brings to the level. A saturated source fills the whole of it."""
    level = traffic.scratch[LEVEL]
    stream = layout.streams[problem.stream[transfer]]
    carried = traffic.carried[2 * transfer + stream.side]
    least = np.float32(layout.size[transfer] * stream.is_saturated)
    for frame in range(len(level)):
        level[frame] += max(least, carried[frame])


@helper
def node_penalty(problem: Problem, table: SlotTable, layout: Layout, traffic: Traffic, number: int) -> float:
    """The sum of a high power of the node's level, over its sends and the frames. A level peaks just before a send."""
    node = layout.nodes[number]
    level = traffic.scratch[LEVEL]
    penalty = traffic.scratch[PENALTY]
    for frame in range(len(level)):
        level[frame] = ZERO
        penalty[frame] = ZERO
    own = node.first_stream
    while own != NONE:
        start = traffic.at_start[2 * own + layout.streams[own].side]
        for frame in range(len(level)):
            level[frame] += start[frame]
        own = layout.streams[own].next_of_sender

    per_byte = np.float32(layout.search[0].per_byte)
    is_of_power_16 = layout.search[0].power == 16
    end = layout.by_node.first[number]
    while end != NONE:
        transfer = transfer_of(end)
        if side_of(end):
            _add_received(problem, layout, traffic, transfer)
        else:
            stream = layout.streams[problem.stream[transfer]]
            created = traffic.created[_created_row(layout, traffic, node, table.slot_of[transfer])]
            carried = traffic.carried[2 * transfer + stream.side]
            filled = np.float32(layout.size[transfer] * stream.is_saturated)
            for frame in range(len(level)):
                held = level[frame] + created[frame] + max(ZERO, filled - carried[frame])
                ratio = max(LOWEST_RATIO, held * per_byte)
                squared = ratio * ratio
                to_the_4th = squared * squared
                to_the_8th = to_the_4th * to_the_4th
                penalty[frame] += to_the_8th * to_the_8th if is_of_power_16 else to_the_8th
                level[frame] -= carried[frame]
        table.steps[0] += len(level) + STEPS_AN_EVENT
        end = layout.by_node.following[end]

    total = 0.0
    counts = traffic.counts[0]
    for frame in range(len(level)):
        total += penalty[frame] * counts[frame]
    table.steps[0] += EVENTS_A_SCAN * len(level) // 2
    return total
