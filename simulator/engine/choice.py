"""Which engine runs. Both give the same results, so the choice is only one of time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, get_args

from simulator.engine.live import LiveRules, describe_live
from simulator.errors import InputError, suggest
from simulator.frames.live import LiveFrame
from simulator.frames.supply import transfers_a_frame

if TYPE_CHECKING:
    from simulator.engine.arrivals import SizeDraws
    from simulator.engine.compiled.engine import CompiledEngine
    from simulator.engine.interface import Engine
    from simulator.engine.wiring import Wiring
    from simulator.frames.model import Frame
    from simulator.network.model import Network

EngineName = Literal["simpy", "compiled"]
ENGINES: tuple[EngineName, ...] = get_args(EngineName)

STEPS_AN_EVENT = 4
"""What a transfer or a message takes in SimPy, in the steps of `worth_compiling`."""

STEPS_A_LIVE_SEND = 60
"""What a granted send takes, with the waiting sends that were ordered beside it."""


def checked_engine(engine: str | None) -> EngineName | None:
    """The engine of this name. None leaves the choice to `choose_engine`."""
    for known in (None, *ENGINES):
        if engine == known:
            return known
    raise InputError(f'"{engine}" is not known; {suggest(str(engine), ENGINES)}', place="engine")


def choose_engine(engine: EngineName | None, network: Network, frames: float) -> EngineName:
    """The engine asked for, or else the one that is sooner done with ``frames`` frames of ``network`` in all."""
    if engine is not None:
        return engine
    from simulator.compiling import worth_compiling

    frame = network.frame
    messages = sum(flow.messages(network.frame_s) for flow in network.flows)
    steps_a_transfer = STEPS_A_LIVE_SEND if isinstance(frame, LiveFrame) else STEPS_AN_EVENT
    steps = frames * (steps_a_transfer * transfers_a_frame(frame) + STEPS_AN_EVENT * messages)
    kernels = _compiled_engine(frame).kernels(packets=frame.packet_bytes is not None)
    return "compiled" if worth_compiling(kernels, steps) else "simpy"


def prepare(engine: EngineName, network: Network) -> None:
    """Compile now, so that worker processes need not each do so."""
    if engine == "compiled":
        _compiled_engine(network.frame).load_kernels(packets=network.frame.packet_bytes is not None)


def start_engine(
    engine: EngineName, frame: Frame, wiring: Wiring, saturated: Mapping[int, SizeDraws | None], seed: int
) -> Engine:
    """An engine at the start of a run of ``frame``."""
    if isinstance(frame, LiveFrame):
        return _start_live(engine, describe_live(frame, wiring, seed), wiring, saturated)
    if engine == "compiled":
        return _compiled_engine(frame)(wiring, saturated)
    from simulator.engine.processes.engine import ProcessEngine

    return ProcessEngine(wiring, saturated)


def _start_live(
    engine: EngineName, rules: LiveRules, wiring: Wiring, saturated: Mapping[int, SizeDraws | None]
) -> Engine:
    """A user's own policy is Python that runs in every slot, so only SimPy can call it."""
    if engine == "compiled" and rules.ordering.built_in:
        from simulator.engine.compiled.live_engine import LiveCompiledEngine

        return LiveCompiledEngine(wiring, saturated, rules)
    from simulator.engine.processes.live_engine import LiveProcessEngine

    return LiveProcessEngine(wiring, saturated, rules)


def _compiled_engine(frame: Frame) -> type[CompiledEngine]:
    from simulator.engine.compiled.engine import CompiledEngine
    from simulator.engine.compiled.live_engine import LiveCompiledEngine

    return LiveCompiledEngine if isinstance(frame, LiveFrame) else CompiledEngine
