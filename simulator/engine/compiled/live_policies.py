"""The live policies in numba. `simulator.policies.live` defines them, and gives their reasons."""

from simulator.arrays import NONE, Record
from simulator.compiling import helper
from simulator.engine.compiled.links import uniform
from simulator.engine.compiled.live_insertion import insert_each
from simulator.engine.compiled.live_sorting import sort_by_key
from simulator.engine.compiled.live_state import APPROX, BACKPRESSURE, IDENTITY, ISS, LQF, RANDOM, LiveState
from simulator.engine.compiled.state import RunState


@helper
def order_sends(state: RunState, live: LiveState, waiting: int) -> int:
    """Reorder the first ``waiting`` entries of ``live.order``. Return how many of them the policy wants served."""
    scheduler = live.scheduler[0]
    scheduler.ceiling = 0
    for index in range(waiting):
        scheduler.ceiling = max(scheduler.ceiling, live.views[live.order[index]].sender_memory)
    for index in range(waiting):
        queue = live.order[index]
        _weigh(scheduler, live.views[queue], state.actions[queue].onward != NONE)
    if scheduler.policy >= APPROX:
        _pass_urgency_downstream(state, live, waiting)

    wanted = 0
    for index in range(waiting):
        queue = live.order[index]
        live.order[wanted] = queue
        wanted += live.views[queue].is_wanted
    sort_by_key(live, live.order, wanted)
    if scheduler.policy == ISS:
        insert_each(state, live, wanted)
    return wanted


@helper
def _weigh(scheduler: Record, send: Record, is_relayed: bool) -> None:
    """Give a send its key, and say whether the policy wants it served."""
    send.is_wanted = 1
    if scheduler.policy == IDENTITY:
        send.key = send.age
    elif scheduler.policy == RANDOM:
        send.key = uniform(scheduler)
    elif scheduler.policy == LQF:
        send.key = send.queue_bytes
    elif scheduler.policy == BACKPRESSURE:
        send.key = float(send.queue_bytes - send.receiver_queue) * send.link_bytes
        send.is_wanted = send.key > 0
    else:
        send.key = send.sender_memory + send.size
        makes_a_new_peak = send.receiver_memory + send.size > scheduler.ceiling
        overfills_the_queue = send.receiver_queue + send.size > send.threshold + send.threshold // 4
        is_at_threshold = scheduler.policy == APPROX and send.receiver_relayed >= send.threshold
        send.is_wanted = not (is_relayed and ((makes_a_new_peak and overfills_the_queue) or is_at_threshold))


@helper
def _pass_urgency_downstream(state: RunState, live: LiveState, waiting: int) -> None:
    for index in range(waiting - 1, -1, -1):
        queue = live.order[index]
        if not live.views[queue].is_wanted:
            onward = live.views[state.actions[queue].onward]
            onward.key = max(onward.key, live.views[queue].key)
