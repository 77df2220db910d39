"""An order within 3/2 of the optimum, and the two lower bounds that come with it. docs/three-halves.md has the proof.

For a guess T, a cost is *big* if its size is over T/2. Halves are avoided by counting in half units.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simulator.compiling import runnable

from .costs import Integers, Values


class Paired(NamedTuple):
    """An ``order`` that peaks at most at 3/2 of ``bound``, which no order can beat."""

    order: Integers
    bound: int


class _Sides(NamedTuple):
    """Under one guess. ``more`` has ``surplus`` big costs more than the side whose small ones are the ``supply``."""

    more_are_receives: bool
    more: Integers  # its big sizes, from the least, not yet cut to the guess
    surplus: int
    supply: Integers
    supply_total: int
    sand: int  # that belongs to the supply; below 0 if the sends do not even cover the receives


def paired_order(values: Values, cyclic: bool) -> Integers:
    """The policy ``paired``. Floats are rounded to 60 bits of their sum first."""
    if values.dtype.kind == "f":
        values = np.maximum(values, -np.maximum(values, 0).sum())
        values = np.rint(np.ldexp(values, 60 - math.frexp(np.abs(values).sum())[1])).astype(np.int64)
        if cyclic and values.sum() > 0:
            values[values.argmin()] -= values.sum()
    return paired(values, cyclic).order


def paired(values: Integers, cyclic: bool) -> Paired:
    """O(n log n) time for each bit of the costs at worst, and mostly little more than one sort."""
    if not len(values) or values.max() <= 0:
        return Paired(np.arange(len(values)), 0)
    costs = _SortedCosts(values, cyclic)
    bound = _least(int(costs.receives[-1]), costs.received, costs.has_supply)
    bound = _least(bound, costs.received, lambda guess: costs.covers(guess) is not None)
    return Paired(costs.order(bound), bound)


def _least(low: int, high: int, passes: Callable[[int], bool]) -> int:
    """A guess that passes, and is ``low`` or follows one that fails. ``high`` must pass, and ``low`` often does."""
    guess = low
    while low < high:
        low, high = (low, guess) if passes(guess) else (guess + 1, high)
        guess = min((low + high) // 2, low + low // 8)
    return low


def _ranking(keys: Integers) -> Integers:
    """A stable argsort. Where each key has room for its index, sorting them as one number is much faster."""
    bits, least = len(keys).bit_length(), int(keys.min(initial=0))
    if (int(keys.max(initial=0)) - least).bit_length() + bits > 63:
        return keys.argsort(kind="stable")
    return np.sort((keys - least) << bits | np.arange(len(keys))) & (1 << bits) - 1


class _SortedCosts:
    """The sizes of the receives and of the sends, each from the least. A linear sequence gets a last, virtual send."""

    def __init__(self, values: Integers, cyclic: bool) -> None:
        ranking = _ranking(values)
        ordered = values[ranking]
        sends = int(np.searchsorted(ordered, 0))
        self.receives, self._receive_at = ordered[sends:], ranking[sends:]
        self.received = int(self.receives.sum())
        self.sends, self._send_at = -ordered[:sends][::-1], ranking[:sends][::-1].copy()
        if not cyclic:
            self.sends = np.append(self.sends, self.sends.max(initial=self.received))
            self._send_at = np.append(self._send_at, -1)
        self._sums = [np.concatenate(([0], sizes.cumsum())) for sizes in (self.sends, self.receives)]

    def _cut_sum(self, of_receives: bool, start: int, stop: int, guess: int) -> int:
        """Of a stretch of one side, with each size cut to the guess."""
        uncut = min(stop, max(start, int(np.searchsorted(self.receives if of_receives else self.sends, guess))))
        return int(self._sums[of_receives][uncut] - self._sums[of_receives][start]) + (stop - uncut) * guess

    def _sides(self, guess: int) -> _Sides:
        sides = self.sends, self.receives
        small = [int(np.searchsorted(sizes, guess // 2, "right")) for sizes in sides]
        surplus = (len(self.receives) - small[1]) - (len(self.sends) - small[0])
        sand, more = self._cut_sum(False, 0, len(self.sends), guess) - self.received, surplus > 0
        supply, total = sides[not more][: small[not more]], int(self._sums[not more][small[not more]])
        return _Sides(more, sides[more][small[more] :], abs(surplus), supply, total, min(sand, 0) if more else sand)

    def has_supply(self, guess: int) -> bool:
        """False proves that no order peaks within the guess: the gaps between big costs need more than the supply."""
        sides = self._sides(guess)
        start, counted = (
            len(self.receives if sides.more_are_receives else self.sends) - len(sides.more),
            2 * sides.surplus,
        )
        taken = min(counted, len(sides.more))
        sizes = self._cut_sum(sides.more_are_receives, start, start + taken, guess) + (counted - taken) * guess
        return sides.sand >= 0 and sides.supply_total + sides.sand >= sizes - sides.surplus * guess

    def covers(self, guess: int) -> tuple[Integers, Integers] | None:
        """For the surplus big costs: where each one's cover starts in the supply, and its total with any sand.

        None proves that no order peaks within the guess.
        """
        sides = self._sides(guess)
        excesses = 2 * np.minimum(sides.more[: sides.surplus], guess) - guess
        starts, totals = np.full(sides.surplus + 1, len(sides.supply)), np.empty(sides.surplus, np.int64)
        cover = runnable(_cover, sides.surplus + len(sides.supply), allocates=True)
        sand = 2 * min(sides.sand, 2**62 - 1)
        return (starts, totals) if sand >= 0 and cover(excesses, sides.supply, sand, starts, totals) else None

    def order(self, guess: int) -> Integers:
        """The pairs are the other side's small costs that no cover took, then each cost of the side with more."""
        sides, covers = self._sides(guess), self.covers(guess)
        assert covers is not None
        more, other = (self.receives, self.sends) if sides.more_are_receives else (self.sends, self.receives)
        (starts, totals), small = covers, len(more) - len(sides.more)
        alone, more, other = int(starts[0]), 2 * np.minimum(more, guess), 2 * np.minimum(other, guess)
        # Pair p holds the other side's costs from edges[p] up to edges[p + 1].
        edges = np.concatenate(
            (np.arange(alone), np.full(small, alone), starts[:-1], np.arange(starts[-1], len(other) + 1))
        )
        rises = np.concatenate((-other[:alone], more))
        rises[alone + small :] -= np.concatenate((totals, other[starts[-1] :]))
        rises *= 1 if sides.more_are_receives else -1
        rising, falling = np.flatnonzero(rises > 0), np.flatnonzero(rises <= 0)
        falling, order = falling[_ranking(-rises[falling])], np.empty(len(more) + len(other), np.int64)
        places = (self._receive_at, self._send_at) if sides.more_are_receives else (self._send_at, self._receive_at)
        play = runnable(_play, 3 * len(order), allocates=True)
        play(rises, rising, falling, edges, *places, sides.more_are_receives, order)
        if self._send_at[-1] >= 0:
            return order
        cut = int(order.argmin())
        return np.concatenate((order[cut + 1 :], order[:cut]))


def _cover(excesses: Integers, supply: Integers, sand: int, starts: Integers, totals: Integers) -> bool:
    """Cover the largest excess first, each with the largest of the supply that is left, and at last with sand."""
    left = len(supply)
    for index in range(len(excesses) - 1, -1, -1):
        total = 0
        while total < excesses[index] and left > 0:
            left -= 1
            total += 2 * supply[left]
        sand -= max(0, excesses[index] - total)
        if sand < 0:
            return False
        starts[index], totals[index] = left, max(total, excesses[index])
    return True


def _play(
    rises: Integers,
    rising: Integers,
    falling: Integers,
    edges: Integers,
    more_at: Integers,
    other_at: Integers,
    more_are_receives: bool,
    order: Integers,
) -> None:
    """Play the pair that falls least whenever the level allows it, and otherwise one that rises, or else sand."""
    level = risen = fallen = placed = 0
    for _ in range(len(rises)):
        if risen < len(rising) and (fallen == len(falling) or level + rises[falling[fallen]] < 0):
            pair, risen = rising[risen], risen + 1
        else:
            pair, fallen = falling[fallen], fallen + 1
        level = max(0, level + rises[pair])
        single = pair - (len(rises) - len(more_at))
        if single >= 0 and more_are_receives:
            order[placed], placed = more_at[single], placed + 1
        for index in range(edges[pair], edges[pair + 1]):
            order[placed], placed = other_at[index], placed + 1
        if single >= 0 and not more_are_receives:
            order[placed], placed = more_at[single], placed + 1
