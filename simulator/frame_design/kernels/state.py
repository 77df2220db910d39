"""The arrays on which the search works.

A *stream* is one queue together with the link that empties it. The search has a pool of transfers, of which those
without a slot are spare. Who is busy in which slot is kept in the `SlotTable` of the policies.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Ints, Records, record_type

Levels = NDArray[np.float32]
"""Bytes, with a column for each frame of the sample. Single floats let the processor take many frames at once."""

STREAM = record_type(
    "sender receiver onward next_of_sender "  # onward is the stream that its bytes join, or NONE at the destination
    "hops_left link_bytes room_bytes "
    "is_saturated own_row "
    "side "  # which of its two rows of results is the current one; the other is for the move under trial
    "touched_in",  # the last move that changed what it carries
    floats="least_room_bytes delivery",
)
NODE = record_type("first_stream transfers own_row touched_in", floats="penalty drafted_penalty")
EDIT = record_type("transfer slot size")
"""How a transfer was before the move under trial."""

SEARCH = record_type(
    "move edits touched spare placed "  # the number of this move, and how much of each list is in use
    "bins power",
    floats="penalty per_byte",  # the nodes' penalties together, and 1 over the level at which one event counts 1
)


class EndLists(NamedTuple):
    """For each key, a linked list of the ends of transfers, in the order of their slots."""

    first: Ints
    following: Ints


class Layout(NamedTuple):
    """A frame under change. ``search`` has one record."""

    search: Records
    streams: Records
    nodes: Records
    size: Ints  # of each transfer
    spare: Ints  # a stack of the transfers that have no slot
    by_stream: EndLists  # the sends out of each queue, and the receives into it
    by_node: EndLists  # the ends that change each node's memory
    edits: Records
    touched: Ints  # the streams that the move under trial changes, those furthest from their destinations first


class Traffic(NamedTuple):
    """A sample of many frames of traffic, and what a frame makes of it."""

    bin_of_slot: Ints
    created: Levels  # row own_row * bins + bin: what a stream or a node has created since the start of the frame
    counts: Levels  # one row: 1 for a frame whose levels count, and otherwise 0
    luck: Levels  # rows of uniform random numbers, which decide whether a try on a lossy link gets through
    carried: Levels  # row 2 * transfer + side
    at_start: Levels  # row 2 * stream + side: the queue's level when the frame starts
    scratch: Levels
