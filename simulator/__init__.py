"""Simulate scheduled networks and order their transfers so that relays need less buffer.

The public interface is this module's names, `simulator.sequences` and `simulator.plots`. Names load on first use, so
that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simulator import plots as plots
    from simulator import sequences as sequences
    from simulator.errors import FitError, InputError
    from simulator.frames.bounds import lower_bounds
    from simulator.frames.live import WaitingSend
    from simulator.frames.model import Frame, Transfer
    from simulator.frames.peaks import planned_peaks
    from simulator.output.kinds.design import Design
    from simulator.output.kinds.verification import Verification
    from simulator.output.store import Comparison, Result, Sizing, load_result
    from simulator.policies import plan
    from simulator.readers.topology.loading import read_topology
    from simulator.scenario import Scenario, load_scenario
    from simulator.studies.admission import Admission, admit
    from simulator.studies.comparison import compare
    from simulator.studies.design import design
    from simulator.studies.runner import run
    from simulator.studies.sizing import size_buffers
    from simulator.studies.verification import verify

__version__ = "0.2.0"

__all__ = [
    "Admission",
    "Comparison",
    "Design",
    "FitError",
    "Frame",
    "InputError",
    "Result",
    "Scenario",
    "Sizing",
    "Transfer",
    "Verification",
    "WaitingSend",
    "admit",
    "compare",
    "design",
    "load_result",
    "load_scenario",
    "lower_bounds",
    "plan",
    "planned_peaks",
    "read_topology",
    "run",
    "size_buffers",
    "verify",
]

_SUBPACKAGES = ("plots", "sequences")
_HOMES = {
    "studies.admission": ("Admission", "admit"),
    "errors": ("FitError", "InputError"),
    "frames.bounds": ("lower_bounds",),
    "frames.live": ("WaitingSend",),
    "frames.model": ("Frame", "Transfer"),
    "frames.peaks": ("planned_peaks",),
    "policies": ("plan",),
    "readers.topology.loading": ("read_topology",),
    "output.store": ("Comparison", "Result", "Sizing", "load_result"),
    "studies.runner": ("run",),
    "scenario": ("Scenario", "load_scenario"),
    "studies.comparison": ("compare",),
    "studies.design": ("design",),
    "output.kinds.design": ("Design",),
    "studies.sizing": ("size_buffers",),
    "studies.verification": ("verify",),
    "output.kinds.verification": ("Verification",),
}

if not TYPE_CHECKING:  # hidden from type checkers, which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        if name in _SUBPACKAGES:
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_SUBPACKAGES, "__version__"]
