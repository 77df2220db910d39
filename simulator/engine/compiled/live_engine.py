"""The compiled engine with a scheduler in place of the frame's actions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from simulator.arrays import NONE, Ints, full
from simulator.engine.arrivals import EMPTY, Batch, SizeDraws, joined_batches
from simulator.engine.compiled import live_state as kinds
from simulator.engine.compiled.engine import CompiledEngine
from simulator.engine.compiled.live_scheduler import run_live
from simulator.engine.compiled.live_state import POLICY_NAMES, LiveState
from simulator.engine.compiled.setup import SPARE_PIECES, WORD, empty_state, records, transfer_actions
from simulator.engine.live import LiveRules, in_time_order
from simulator.engine.wiring import Wiring
from simulator.frames.conflicts import hearing


class LiveCompiledEngine(CompiledEngine):
    """An `Engine` in numba for the built-in live policies."""

    def __init__(self, wiring: Wiring, saturated: Mapping[int, SizeDraws | None], rules: LiveRules) -> None:
        super().__init__(wiring, saturated)
        self._state = self._state._replace(actions=transfer_actions(wiring, np.arange(len(wiring.size))))
        # The scheduler looks for room once a slot, in which each send may split a piece.
        self._state.run["spare"] = SPARE_PIECES + len(wiring.nodes)
        self._live = _initial_state(wiring, np.unique(wiring.flow_queue[list(saturated)]), rules)

    @classmethod
    def run_kernel(cls, packets: bool) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return run_live, (empty_state(), _empty_state(), 0)

    def expect(self, batch: Batch) -> None:
        """The scheduler keeps the earlier messages that it has not heard of, and shares the new ones with the nodes."""
        live = self._live
        scheduler = live.scheduler[0]
        announced = Batch(live.message_time, live.message_size, live.message_flow)
        unheard = announced.part(slice(scheduler["heard"], None))
        scheduler["created"] -= scheduler["heard"]
        scheduler["heard"] = 0
        joined = joined_batches([unheard, in_time_order(batch)])
        self._live = live._replace(message_time=joined.time, message_size=joined.size, message_flow=joined.flow)
        super().expect(joined.part(slice(len(unheard.time), None)))

    def _run_on(self, slot: int) -> int:
        return int(self._run(self._state, self._live, slot))


def _empty_state() -> LiveState:
    """A state with arrays of the right types, and nothing in them."""
    arrays: dict[str, Any] = dict.fromkeys(LiveState._fields, full(0))
    return LiveState(**arrays)._replace(
        scheduler=records(kinds.SCHEDULER, 0),
        views=records(kinds.VIEW, 0),
        stations=records(kinds.STATION, 0),
        costs=records(kinds.COST, 0),
        is_reserved=np.zeros(0, bool),
        message_time=EMPTY.time,
    )


def _initial_state(wiring: Wiring, saturated_queues: Ints, rules: LiveRules) -> LiveState:
    frame = rules.frame
    queues = len(wiring.size)
    number = {name: index for index, name in enumerate(wiring.nodes)}
    hears = hearing(frame.graph, frame.interference)
    neighbours = [[number[other] for other in hears.get(name, ()) if other in number] for name in wiring.nodes]
    degrees = np.array([len(heard) for heard in neighbours])
    # Each neighbour of a link's two ends closes one offset at most, so higher offsets are never taken.
    channels = min(frame.channels, 2 * int(degrees.max()) + 1)

    scheduler = records(kinds.SCHEDULER, 1, channels=channels, lag=frame.lag_slots, active=len(saturated_queues))
    scheduler["policy"] = POLICY_NAMES.index(str(rules.ordering.built_in))
    generator = rules.rng.bit_generator.state["state"]
    scheduler["state_high"], scheduler["state_low"] = divmod(generator["state"], WORD)
    scheduler["increment_high"], scheduler["increment_low"] = divmod(generator["inc"], WORD)

    views = records(kinds.VIEW, queues + 1)
    views["link_bytes"][:queues] = wiring.size
    views["threshold"][:queues] = rules.threshold
    views["is_active"][saturated_queues] = 1
    active = full(queues)
    active[: len(saturated_queues)] = saturated_queues
    stations = records(kinds.STATION, len(number), busy_in=NONE, costs_in=NONE, neighbour_stop=degrees.cumsum())
    stations["first_neighbour"] = degrees.cumsum() - degrees
    is_reserved = np.zeros(frame.slots, bool)
    is_reserved[list(frame.reserved)] = True
    return _empty_state()._replace(
        scheduler=scheduler,
        views=views,
        stations=stations,
        costs=records(kinds.COST, 2 * queues),
        neighbours=np.array([other for heard in neighbours for other in heard], np.int64),
        is_reserved=is_reserved,
        cannot_send_in=full(len(number) * channels, NONE),
        cannot_receive_in=full(len(number) * channels, NONE),
        saturated=saturated_queues,
        active=active,
        order=full(queues),
        scratch=full(queues),
    )
