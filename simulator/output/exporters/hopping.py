"""The radio channels behind the channel offsets, and the check that no two cells meet on one."""

from __future__ import annotations

import math
from dataclasses import replace

from simulator.errors import InputError
from simulator.frames.channels import fewest_offsets
from simulator.frames.check import check_slots
from simulator.frames.model import Frame

ALL_CHANNELS = (16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21)
"""The default hopping sequence of IEEE 802.15.4 at 2.4 GHz."""
FEW_CHANNELS = (15, 25, 26, 20)
"""Contiki-NG's default: those that lie between the usual Wi-Fi channels."""
CENTRES_MHZ = range(2405, 2481, 5)
MAX_CHANNEL = 255


def hopping_sequence(frame: Frame, measured: tuple[int, ...] = ()) -> tuple[int, ...]:
    """The ``measured`` channels, or else about as many as the frame has offsets.

    A cell visits every channel only if their number is coprime with the slotframe's length, so fewer are taken where
    that helps and still leaves one for each offset in use.

    >>> import networkx as nx
    >>> [len(hopping_sequence(Frame(nx.Graph(), (), (), slots, channels=16))) for slots in (101, 100)]
    [16, 13]
    """
    if measured:
        return tuple(map(_channel_number, measured))
    most = min(max(frame.channels, len(FEW_CHANNELS)), len(ALL_CHANNELS))
    fewest = max(max(frame.channel_of, default=0) + 1, 2)
    length = next((n for n in range(most, fewest - 1, -1) if math.gcd(n, frame.slots) == 1), most)
    return (FEW_CHANNELS if length <= len(FEW_CHANNELS) else ALL_CHANNELS)[:length]


def _channel_number(stated: int) -> int:
    """A trace may give the centre frequency in MHz.

    >>> _channel_number(2405), _channel_number(2480), _channel_number(3)
    (11, 26, 3)
    """
    if stated in CENTRES_MHZ:
        return min(ALL_CHANNELS) + CENTRES_MHZ.index(stated)
    if stated > MAX_CHANNEL:
        raise InputError(
            f"no radio has a channel {stated}; number the channels 11 to 26, or as your radio's driver does, "
            "in frame.hopping and in the trace"
        )
    return stated


def on_air(frame: Frame, channels: int) -> Frame:
    """The frame as radios that hop over so many ``channels`` run it. Raise `InputError` if cells can collide there."""
    offsets = frame.channel_of or (0,) * len(frame.transfers)
    heard = replace(frame, interference="two_hop", channel_of=offsets)
    _refuse_collisions(heard, "cells can collide on the air", "frame.interference: two_hop")
    folded = replace(heard, channel_of=tuple(offset % channels for offset in offsets))
    if max(offsets) >= channels:
        cause = f"there are {channels} radio channels, so offsets that differ by {channels} are one channel"
        _refuse_collisions(folded, cause, f"frame.channels: {channels}")
    return fewest_offsets(folded)


def _refuse_collisions(frame: Frame, cause: str, setting: str) -> None:
    try:
        check_slots(frame, lambda index: f'the cell to "{frame.transfers[index].receiver}"')
    except InputError as error:
        raise InputError(f"{cause}: {error.problem}, or plan the schedule again with {setting}") from None
