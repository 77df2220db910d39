"""The records that the kernels of a live run work on, beside the `RunState`."""

from typing import NamedTuple

from simulator.arrays import Flags, Floats, Ints, Records, record_type

POLICY_NAMES = ("identity", "random", "lqf", "backpressure", "approx", "iss")
IDENTITY, RANDOM, LQF, BACKPRESSURE, APPROX, ISS = range(len(POLICY_NAMES))

SCHEDULER = record_type(
    "policy channels "
    "slot "  # the next one to decide
    "created heard "  # how many of the announced messages have been created, and how many have been heard of
    "topped_up "  # how many saturated queues have been filled in this slot; it is kept while the pools grow
    "active "  # how many entries of LiveState.active are in use
    "ceiling",  # the memory of the fullest sender in this slot
    floats="lag",
    unsigned="state_high state_low increment_high increment_low",  # the policy's random stream, as in a link
)

VIEW = record_type(
    "link_bytes threshold unheard is_active "
    "size queue_bytes sender_memory receiver_queue receiver_relayed receiver_memory is_wanted "  # its waiting send
    "place earlier later",  # its label in the order that iss is building, and its neighbours in that order
    floats="age key",  # the policies sort by key, highest first
)
"""One queue as the scheduler sees it. Its send is the action of the same number."""

STATION = record_type(
    "unheard busy_in first_neighbour neighbour_stop "
    "costs_in memory level peak first_cost last_cost"  # its sequence of costs, if iss began one in slot costs_in
)
"""One node as the scheduler sees it."""

COST = record_type("size next highest_from")
"""Entry ``2 * q`` is the send of queue ``q`` in its sender's sequence, and the next entry is it in its receiver's.

``highest_from`` is the highest level from just before this cost to the end, counted from the level just before it.
"""


class LiveState(NamedTuple):
    """``scheduler`` has one record."""

    scheduler: Records
    views: Records  # one more than there are queues: the last stands at both ends of the order that iss builds
    stations: Records
    costs: Records
    neighbours: Ints
    is_reserved: Flags  # by slot of the frame
    cannot_send_in: Ints  # by node and channel offset: the last slot in which a neighbour received there
    cannot_receive_in: Ints  # and the last in which a neighbour sent there
    saturated: Ints  # the queues that have a saturated source
    active: Ints  # the queues that may hold bytes
    order: Ints  # those of them that have a waiting send
    scratch: Ints
    message_time: Floats  # the announced messages that have not been heard of, in order
    message_size: Ints  # it becomes 0 if the message finds no room at its source
    message_flow: Ints
