"""Warnings that may hold for several policies, and are then given once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from simulator.errors import listing


class PolicyWarning(NamedTuple):
    """``text`` follows "Under this policy, ". Any ``{}`` in it stands for the ``names``."""

    text: str
    names: Sequence[str] = ()


def merged_warnings(by_policy: Mapping[str, Iterable[PolicyWarning]]) -> list[str]:
    """Each warning once, with the policies that it holds for. A name that only some of those give says which.

    >>> one, two = PolicyWarning("loss at {}.", ["x"]), PolicyWarning("loss at {}.", ["x", "y"])
    >>> merged_warnings({"iss": [one], "best": [two]})
    ['Under every policy, loss at x, y (only under best).']
    """
    found: dict[str, dict[str, Sequence[str]]] = defaultdict(dict)
    for policy, policy_warnings in by_policy.items():
        for text, names in policy_warnings:
            found[text][policy] = names
    warnings = []
    for text, names_by_policy in found.items():
        policies = "every policy" if len(names_by_policy) == len(by_policy) > 1 else " and ".join(names_by_policy)
        warnings.append(f"Under {policies}, {text.format(listing(_attributed(names_by_policy), most=12))}")
    return warnings


def _attributed(names_by_policy: Mapping[str, Sequence[str]]) -> list[str]:
    """The names that all the policies give, and then each of the others with the policies that give it."""
    policies_by_name: dict[str, list[str]] = defaultdict(list)
    for policy, names in names_by_policy.items():
        for name in dict.fromkeys(names):
            policies_by_name[name].append(policy)
    common = []
    others = []
    for name, policies in policies_by_name.items():
        if len(policies) == len(names_by_policy):
            common.append(name)
        else:
            others.append(f"{name} (only under {' and '.join(policies)})")
    return common + others
