"""Transfer ``t`` has two *ends*, numbered ``2t`` at its sender and ``2t + 1`` at its receiver."""

from typing import TypeVar

from simulator.arrays import Ints
from simulator.compiling import helper

Index = TypeVar("Index", int, Ints)


@helper
def transfer_of(end: Index) -> Index:
    return end >> 1


@helper
def side_of(end: int) -> int:
    """0 at the sender and 1 at the receiver."""
    return end & 1


@helper
def other_end(end: int) -> int:
    return end ^ 1


@helper
def end_of(transfer: int, side: int) -> int:
    return 2 * transfer + side


@helper
def sender_end(transfer: int) -> int:
    return 2 * transfer


@helper
def receiver_end(transfer: int) -> int:
    return 2 * transfer + 1


@helper
def ends_of(transfer: int) -> range:
    return range(2 * transfer, 2 * transfer + 2)
