"""Warnings that may hold for several policies, and are then given once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from simulator.errors import listing


class Caution(NamedTuple):
    """``text`` follows "Under this policy, ". Any ``{}`` in it stands for the ``names``."""

    text: str
    names: Sequence[str] = ()


def merged_warnings(by_policy: Mapping[str, Iterable[Caution]]) -> list[str]:
    """Each warning once, with the policies that it holds for and the names from all of them.

    >>> merged_warnings({"iss": [Caution("loss at {}.", ["x"])], "best": [Caution("loss at {}.", ["x", "y"])]})
    ['Under every policy, loss at x, y.']
    """
    found: dict[str, dict[str, Sequence[str]]] = defaultdict(dict)
    for policy, cautions in by_policy.items():
        for text, names in cautions:
            found[text][policy] = names
    warnings = []
    for text, names_by_policy in found.items():
        policies = "every policy" if len(names_by_policy) == len(by_policy) > 1 else " and ".join(names_by_policy)
        everywhere = dict.fromkeys(name for names in names_by_policy.values() for name in names)
        warnings.append(f"Under {policies}, {text.format(listing(everywhere, most=12))}")
    return warnings
