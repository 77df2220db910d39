"""Simulate scheduled networks and order their transfers so that relays need less buffer.

The public interface is this module's names, `simulator.sequences` and `simulator.plots`. Names load on first use, so
that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simulator.admission import Admission, admit
    from simulator.errors import FitError, InputError
    from simulator.frames.bounds import lower_bounds
    from simulator.frames.model import Frame, Transfer
    from simulator.frames.peaks import planned_peaks
    from simulator.policies import plan
    from simulator.readers.topology import read_topology
    from simulator.results.model import Comparison, Result, Sizing
    from simulator.results.store import load_result
    from simulator.runner import run
    from simulator.scenario import Scenario, load_scenario
    from simulator.studies.comparison import compare
    from simulator.studies.sizing import size_buffers

__version__ = "0.1.0"

__all__ = [
    "Admission",
    "Comparison",
    "FitError",
    "Frame",
    "InputError",
    "Result",
    "Scenario",
    "Sizing",
    "Transfer",
    "admit",
    "compare",
    "load_result",
    "load_scenario",
    "lower_bounds",
    "plan",
    "planned_peaks",
    "read_topology",
    "run",
    "size_buffers",
]

_HOMES = {
    "admission": ("Admission", "admit"),
    "errors": ("FitError", "InputError"),
    "frames.bounds": ("lower_bounds",),
    "frames.model": ("Frame", "Transfer"),
    "frames.peaks": ("planned_peaks",),
    "policies": ("plan",),
    "readers.topology": ("read_topology",),
    "results.model": ("Comparison", "Result", "Sizing"),
    "results.store": ("load_result",),
    "runner": ("run",),
    "scenario": ("Scenario", "load_scenario"),
    "studies.comparison": ("compare",),
    "studies.sizing": ("size_buffers",),
}

if not TYPE_CHECKING:  # hidden from type checkers, which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
