"""One queue on its own: the buffer that a sequence of receives (+) and sends (-) needs, and orders that need less.

The problems, the two signed insertions and ApproxSorting come from Corrêa, Farias and de Souza, "Insertion and Sorting
in a Sequence of Numbers Minimizing the Maximum Sum of a Contiguous Subsequence". Only the names below are public.

>>> costs = [4, 3, 2, -5, -4]
>>> peak(costs), lower_bound(costs), solve(costs).peak
(9, 4, 4)
"""

from .approx import approx_sorting, parametrized_sorting
from .bounds import lower_bound
from .costs import SequenceError
from .insertion import best_insertion, insertion_peaks
from .peaks import Subsequence, intervals, max_subsequence, peak
from .policies import POLICIES, BudgetWarning, Solution, order, solve
from .signed_insertion import insertion_of_negative, insertion_of_positive

__all__ = [
    "POLICIES",
    "BudgetWarning",
    "SequenceError",
    "Solution",
    "Subsequence",
    "approx_sorting",
    "best_insertion",
    "insertion_of_negative",
    "insertion_of_positive",
    "insertion_peaks",
    "intervals",
    "lower_bound",
    "max_subsequence",
    "order",
    "parametrized_sorting",
    "peak",
    "solve",
]
