"""ParametrizedSorting at every queue at once: slots are filled in turn with the transfers that the rule allows."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import NONE, Floats, Ints, full, grouped
from simulator.compiling import helper, runnable
from simulator.policies.kernels.conflicts import is_free
from simulator.policies.kernels.ends import (
    ends_of,
    receiver_end,
    sender_end,
    transfer_of,
)
from simulator.policies.kernels.problem import Placement, Problem, per_queue
from simulator.policies.kernels.slot_table import SlotTable, new_table, place
from simulator.policies.kernels.timeline import lowest
from simulator.policies.kernels.whole_slots import order_slots

LOOSENESSES = (0, 0.125, 0.25, 0.5, 1, 2, 4, 16)
"""The multiples of its threshold by which a queue may break the rule, in the order tried."""

TACTICS = ((0, 0.75), (8, 0), (0, 0), (2, 0.99), (2, 0), (32, 0), (0, 0.5), (4, 0), (16, 0), (8, 0.25))
"""Pairs of backpressure and priming for `follow_thresholds`, the likeliest to fit first."""

MOST_STEPS = 300_000_000  # over all attempts
SETUP_STEPS = 100  # what an attempt is charged for each transfer, before it fills a slot

EXCESS_PRICE = 0.3
"""The priority that a transfer loses by needing all the leeway, as a share of the slots left."""

NO_SLOT_TO_LOSE = 1e9
"""The priority of a node that must be busy in every remaining slot."""


class Rule(NamedTuple):
    """The state of each queue."""

    level: Ints
    spare: Ints  # what sends, each counted up to L, may still waste and yet cover the receives
    leeway: Ints  # bytes by which both halves of the rule are loosened; 0 keeps the guarantee


class Streams(NamedTuple):
    """The transfers that remain. Each stream offers them in the order given."""

    members: Ints  # those left of stream s are members[head[s]:stop[s]]
    head: Ints
    stop: Ints
    first_at_queue: Ints  # the streams into and out of queue q are at_queue[first_at_queue[q]:first_at_queue[q + 1]]
    at_queue: Ints
    awake: Ints  # streams that the rule may allow; the others sleep until one of their queues changes
    is_awake: Ints
    priority: Floats  # of each entry of awake
    left: Ints  # how many transfers each node has left
    held: Ints  # bytes that each node has gained since the frame began


def place_by_thresholds(problem: Problem, shuffled: Placement, rng: np.random.Generator) -> Placement:
    """The policy ``approx``: the strictest form of the rule that fits, under the tactic that peaks lowest.

    If the strict rule fits, each queue stays below L + M, at most twice its optimum. With looseness x that becomes
    (1 + 2x) L + M. Where no form fits, or the steps run out, ``shuffled`` is reordered by whole slots.
    """
    steps = 0
    for looseness in LOOSENESSES:
        fitting: list[Placement] = []
        for attempt, (backpressure, priming) in enumerate(TACTICS):
            # On a large frame, all tactics but the first are a luxury.
            if steps < MOST_STEPS // (1 if attempt == 0 else 3 if fitting else 8):
                table = follow_thresholds(problem, looseness, backpressure, priming, MOST_STEPS - steps)
                steps += table.steps[0] + SETUP_STEPS * len(problem.stream)
                if table.slot_of.min() != NONE:
                    stretched = table.slot_of * problem.slots // (table.slot_of.max() + 1)
                    fitting.append(Placement(stretched, table.channel_of))
        if fitting:
            return lowest(problem, [*fitting, order_slots(problem, shuffled)] if looseness else fitting)
    return order_slots(problem, shuffled)


def follow_thresholds(
    problem: Problem, looseness: float, backpressure: float, priming: float, most_steps: int
) -> SlotTable:
    """Fill the slots by the rule, loosened by ``looseness`` times each threshold.

    Among the transfers allowed, those whose ends have most left to do go first. Each mean transfer size that the sender
    holds more than the receiver counts as ``backpressure`` further transfers. The table is left incomplete if they do
    not fit, or after ``most_steps``.

    Each queue starts with the share ``priming`` of its threshold, as if left from the previous frame, so that a busy
    relay need not wait for its first bytes. It ends with no more than that, so its steady state is no higher than the
    levels seen here and the guarantee stands.
    """
    queues, count = len(problem.threshold), int(problem.stream.max()) + 1
    counted = np.minimum(-problem.cost, problem.threshold[problem.queue])  # a receive counts in full, against the sends
    leeway = np.minimum(looseness * problem.threshold, 2.0**61).astype(np.int64)
    rule = Rule((priming * problem.threshold).astype(np.int64), per_queue(problem, counted), leeway)
    start, members = grouped(problem.stream, count)
    first_at_queue, ends = grouped(problem.queue.reshape(-1, 2)[members[start[:-1]]].ravel(), queues)
    streams = Streams(
        members=members,
        head=start[:-1].copy(),
        stop=start[1:].copy(),
        first_at_queue=first_at_queue,
        at_queue=transfer_of(ends),
        awake=np.arange(count),
        is_awake=full(count, 1),
        priority=np.zeros(count),
        left=np.bincount(problem.node),
        held=full(problem.nodes),
    )
    table = new_table(problem)
    fill = runnable(_fill, min(most_steps, count * min(problem.slots, len(problem.stream))))
    fill(problem, table, rule, streams, backpressure / problem.cost[1::2].mean(), most_steps)
    return table


def _fill(problem: Problem, table: SlotTable, rule: Rule, streams: Streams, pressure: float, most_steps: int) -> None:
    awake = len(streams.awake)
    for slot in range(problem.slots):
        slots_left, offered = problem.slots - slot, 0
        for i in range(awake):
            stream = streams.awake[i]
            head = streams.head[stream]
            excess = _excess(problem, rule, streams.members[head]) if head < streams.stop[stream] else np.inf
            if excess > 1:
                streams.is_awake[stream] = 0
                continue
            transfer = streams.members[head]
            sender, receiver = problem.node[sender_end(transfer)], problem.node[receiver_end(transfer)]
            priority = pressure * (streams.held[sender] - streams.held[receiver]) - EXCESS_PRICE * excess * slots_left
            for left in (streams.left[sender], streams.left[receiver]):
                if left > slots_left:
                    return
                priority += left if left < slots_left else NO_SLOT_TO_LOSE
            streams.priority[offered] = priority
            streams.awake[offered] = stream
            offered += 1
        table.steps[0] += awake + _sort_by_priority(streams, offered)
        if offered == 0 or table.steps[0] > most_steps:
            return
        awake = offered
        for i in range(offered):
            stream = streams.awake[i]
            transfer = streams.members[streams.head[stream]]
            if is_free(problem, table, transfer, slot):
                place(problem, table, transfer, slot)
                streams.head[stream] += 1
                for end in ends_of(transfer):
                    awake = _serve(problem, table, rule, streams, end, awake)


@helper
def _excess(problem: Problem, rule: Rule, transfer: int) -> float:
    """The share of its queues' leeway that a transfer needs: 0 if the strict rule allows it, over 1 if none does.

    A receive must find its queue below L. A send must find it holding L or the send's size, or else waste no more than
    the queue can spare. With ``spare`` never negative, a queue ends no fuller than it began and stays below L + M.
    """
    sending, receiving = problem.queue[sender_end(transfer)], problem.queue[receiver_end(transfer)]
    excess = 0.0  # the halves below keep a leeway of 0 from dividing by 0, and make any breach of it exceed 1
    if receiving != NONE:
        excess = max(
            excess, (rule.level[receiving] + 1 - problem.threshold[receiving]) / (rule.leeway[receiving] + 0.5)
        )
    if sending != NONE:
        waste = min(-problem.cost[sender_end(transfer)], problem.threshold[sending]) - rule.level[sending]
        if waste > 0:
            excess = max(excess, (waste - rule.spare[sending]) / (rule.leeway[sending] + 0.5))
    return excess


@helper
def _serve(problem: Problem, table: SlotTable, rule: Rule, streams: Streams, end: int, awake: int) -> int:
    """Account for one end of a placed transfer and wake its queue's streams. Return how many are awake."""
    queue, cost = problem.queue[end], problem.cost[end]
    streams.left[problem.node[end]] -= 1
    if queue == NONE:
        return awake
    change = max(cost, -rule.level[queue])
    rule.level[queue] += change
    streams.held[problem.node[end]] += change
    if cost < 0:
        rule.spare[queue] -= min(-cost, problem.threshold[queue]) + change
    for i in range(streams.first_at_queue[queue], streams.first_at_queue[queue + 1]):
        stream = streams.at_queue[i]
        table.steps[0] += 1
        if not streams.is_awake[stream]:
            streams.is_awake[stream] = 1
            streams.awake[awake] = stream
            awake += 1
    return awake


@helper
def _sort_by_priority(streams: Streams, count: int) -> int:
    """Shell sort, highest first: it needs no memory, and the order changes little between slots. Return the steps."""
    awake, priority = streams.awake, streams.priority
    steps, stride = 0, 1
    while stride < count // 8:
        stride = 4 * stride + 1
    while stride:
        for i in range(stride, count):
            stream, own, at = awake[i], priority[i], i
            while at >= stride and priority[at - stride] < own:
                awake[at], priority[at] = awake[at - stride], priority[at - stride]
                at -= stride
                steps += 1
            awake[at], priority[at] = stream, own
        steps += count
        stride //= 4
    return steps
