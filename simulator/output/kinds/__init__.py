"""The kinds of result that users get, each with the files that hold it.

A new kind takes its tables in `results`, a module here and its place in `SavedResult`. Its words go in `output.report`
and its figures in `plots.figures`, both in a module named after its ``kind``.
"""

from typing import get_args

from simulator.output.kinds.comparison import Comparison
from simulator.output.kinds.design import Design
from simulator.output.kinds.run import Result
from simulator.output.kinds.sizing import Sizing
from simulator.output.kinds.verification import Verification

SavedResult = Result | Comparison | Sizing | Design | Verification
KINDS: tuple[type[SavedResult], ...] = get_args(SavedResult)
