"""Which engine runs. Both give the same results, so the choice is only one of time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, get_args

from simulator.errors import InputError, suggest

if TYPE_CHECKING:
    from simulator.engine.arrivals import SizeDraws
    from simulator.engine.interface import Engine
    from simulator.engine.wiring import Wiring
    from simulator.network.model import Network

EngineName = Literal["simpy", "compiled"]
ENGINES: tuple[EngineName, ...] = get_args(EngineName)

STEPS_AN_EVENT = 4
"""What a transfer or a message takes in SimPy, in the steps of `worth_compiling`."""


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
    from simulator.engine.compiled.engine import kernels

    events = frames * (len(network.frame.transfers) + sum(flow.messages(network.frame_s) for flow in network.flows))
    is_worth = worth_compiling(kernels(packets=network.frame.packet_bytes is not None), STEPS_AN_EVENT * events)
    return "compiled" if is_worth else "simpy"


def prepare(engine: EngineName, network: Network) -> None:
    """Compile now, so that worker processes need not each do so."""
    if engine == "compiled":
        from simulator.engine.compiled.engine import load_kernels

        load_kernels(packets=network.frame.packet_bytes is not None)


def start_engine(engine: EngineName, wiring: Wiring, saturated: Mapping[int, SizeDraws | None]) -> Engine:
    """An engine at the start of a run."""
    if engine == "compiled":
        from simulator.engine.compiled.engine import CompiledEngine

        return CompiledEngine(wiring, saturated)
    from simulator.engine.processes.engine import ProcessEngine

    return ProcessEngine(wiring, saturated)
