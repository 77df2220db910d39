"""The live policies that others are measured against."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simulator.frames.live import WaitingSend

if TYPE_CHECKING:
    from numpy.random import Generator


def identity(sends: list[WaitingSend], rng: Generator) -> list[WaitingSend]:
    """First come, first served: the queue whose front message is oldest goes first."""
    return sorted(sends, key=lambda send: send.age_slots, reverse=True)


def random(sends: list[WaitingSend], rng: Generator) -> list[WaitingSend]:
    """The sends are shuffled: each draws a number, and the highest goes first."""
    return sorted(sends, key=lambda send: rng.random(), reverse=True)


def lqf(sends: list[WaitingSend], rng: Generator) -> list[WaitingSend]:
    """Longest queue first."""
    return sorted(sends, key=lambda send: send.queue_bytes, reverse=True)


def backpressure(sends: list[WaitingSend], rng: Generator) -> list[WaitingSend]:
    """The steepest fall from the sender's queue to the receiver's goes first, weighted by the rate of the link.

    A send into a queue that is no shorter than its own is left out. This follows Tassiulas and Ephremides (IEEE
    Transactions on Automatic Control 37, 1992), but with fixed routes and a greedy choice of links.
    """

    def pressure(send: WaitingSend) -> float:
        return float(send.queue_bytes - send.receiver_queue_bytes) * send.link_bytes

    return sorted((send for send in sends if pressure(send) > 0), key=pressure, reverse=True)
