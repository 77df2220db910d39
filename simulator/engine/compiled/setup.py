"""The state of the compiled engine at the start of a run."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from simulator.arrays import NONE, UNLIMITED, Ints, Records
from simulator.engine.compiled import state as kinds
from simulator.engine.compiled.byte_model import own_fifo
from simulator.engine.compiled.state import RunState
from simulator.engine.interface import Deliveries
from simulator.engine.links import Links
from simulator.engine.order import action_order
from simulator.engine.record import NO_CHANGES
from simulator.engine.wiring import Wiring
from simulator.readers.traces.connectivity import Steps

WORD = 2**64
SPARE_PIECES = 8
"""More than one action makes. The packet model looks for room only once a frame, and so needs more for each cell."""


def records(kind: np.dtype[Any], count: int, **columns: Any) -> Records:
    """Records that are 0 but for ``columns``."""
    table = np.zeros(count, kind)
    for name, values in columns.items():
        table[name] = values
    return table


def empty_state() -> RunState:
    """A state with arrays of the right types, and nothing in them."""
    ints, floats = np.zeros(0, np.int64), np.zeros(0)
    fields: dict[str, Any] = dict.fromkeys(RunState._fields, ints)
    fields |= {name: records(kind, 0) for name, kind in kinds.TABLES.items()}
    fields |= dict.fromkeys(("step_start_s", "step_delivery", "arrival_time"), floats)
    return RunState(**fields)._replace(buffer_log=NO_CHANGES, latency_log=Deliveries(ints, floats))


def initial_state(wiring: Wiring, saturated: Collection[int]) -> RunState:
    """Pools, logs, arrivals and the saturated flows' sizes are still empty."""
    w, links, queues = wiring, wiring.links, len(wiring.queue_node)
    run = records(kinds.RUN, 1, slot_s=links.slot_s, trace_start_s=links.start_s, trace_span_s=links.span_s)
    for name in ("slots", "packet_bytes", "hold", "counts_all", "retries"):
        run[name] = getattr(w, name)
    run["spare"] = SPARE_PIECES + (2 * len(w.slot) if w.packet_bytes else 0)
    run["counts_failures"] = bool(links.lossy) and not w.packet_bytes
    run["channels"] = max((len(link.there.replay or link.back.replay) for link in links.lossy.values()), default=0)
    for name in ("last_loss_slot", "free_message", "free_piece", "free_failure"):
        run[name] = NONE
    run["peak_level"] = UNLIMITED  # which no level passes until the run begins to watch for its peak

    fifo_node = w.queue_node if w.packet_bytes else w.queue_node.repeat(2)
    fifos = records(kinds.FIFO, len(fifo_node), first=NONE, last=NONE, node=fifo_node, relayed=1)
    flow_fifo = w.flow_queue
    if not w.packet_bytes:
        fifos["relayed"][own_fifo(0) :: 2], flow_fifo = 0, own_fifo(w.flow_queue)  # type: ignore[arg-type,assignment]
    flows = records(kinds.FLOW, len(flow_fifo), node=fifo_node[flow_fifo], fifo=flow_fifo, hop=w.flow_hop)
    flows["next_size"], flows["deadline"] = NONE, w.flow_deadline

    taking_turns = np.array(list(saturated), np.int64)
    counts = np.bincount(w.flow_queue[taking_turns], minlength=queues)
    return empty_state()._replace(
        run=run,
        actions=_actions(w),
        nodes=records(kinds.NODE, len(w.nodes), capacity=w.capacity, arrival=NONE, arrival_time=np.inf, inbox=NONE),
        fifos=fifos,
        queues=records(
            kinds.QUEUE, queues, unacknowledged=NONE, first_saturated=counts.cumsum() - counts, saturated=counts
        ),
        flows=flows,
        hops=records(kinds.HOP, len(w.hop_queue), queue=w.hop_queue, onward=w.next_hop),
        saturated=taking_turns[w.flow_queue[taking_turns].argsort(kind="stable")],
        **_link_tables(links),
    )


def transfer_actions(wiring: Wiring, listed: Ints) -> Records:
    """The records of the ``listed`` actions, which are numbered as in `action_order`."""
    w = wiring
    count = len(w.slot)
    transfer = listed % count
    node = np.concatenate((w.sender, w.receiver))
    actions = records(kinds.ACTION, len(listed), is_receive=listed >= count, node=node[listed])
    lossy = np.full(w.links.count, NONE)
    lossy[list(w.links.lossy)] = np.arange(len(w.links.lossy))
    columns = {"queue": w.send_queue, "onward": w.receive_queue, "link": lossy[w.link]}
    for name in ("slot", "receiver", "size", "channel_offset", *columns):
        actions[name] = (columns[name] if name in columns else getattr(w, name))[transfer]
    return actions


def _actions(wiring: Wiring) -> Records:
    """The actions of the first two frames, in their order."""
    order = action_order(wiring)
    if not wiring.packet_bytes:
        return transfer_actions(wiring, order)
    count = len(wiring.slot)
    sends = order[order < count]
    actions = transfer_actions(wiring, sends)
    turns = order.reshape(2, -1).argsort(axis=1)[:, count:]
    actions["turn"] = np.take_along_axis(turns, sends.reshape(2, -1), axis=1).ravel()
    return actions


def _link_tables(links: Links) -> dict[str, Any]:
    rows: list[tuple[float, ...]] = []
    switches: list[int] = []
    series: list[Steps] = []
    for link in links.lossy.values():
        generator = link.rng.bit_generator.state["state"] if link.rng else {"state": 0, "inc": 0}
        outages = len(switches), len(switches) + len(link.switches), 0
        words = *divmod(generator["state"], WORD), *divmod(generator["inc"], WORD)
        firsts = []
        for way in (link.there, link.back):
            firsts.append(len(series) if way.replay else NONE)
            series += way.replay
        rows.append((link.rng is not None, *outages, *firsts, link.there.delivery, link.back.delivery, *words))
        switches += link.switches
    return {
        "links": np.array(rows, kinds.LINK),
        "switches": np.array(switches, np.int64),
        "series_start": np.cumsum([0, *(len(steps.start_s) for steps in series)], dtype=np.int64),
        "step_start_s": np.concatenate([np.zeros(0), *(steps.start_s for steps in series)]),
        "step_delivery": np.concatenate([np.zeros(0), *(steps.delivery for steps in series)]),
    }
