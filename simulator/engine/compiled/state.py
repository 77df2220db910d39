"""The records that the kernels work on. Records refer to each other by index, and NONE ends a list."""

from typing import NamedTuple

from simulator.arrays import Floats, Ints, Records, record_type
from simulator.engine.interface import Deliveries
from simulator.engine.record import Changes

DONE, NEEDS_ROOM, NEEDS_SIZES = 0, 1, 2
"""Why a kernel returned."""


RUN = record_type(
    "slots packet_bytes hold counts_all retries channels "  # as in the wiring; channels are those of a replayed trace
    "log_buffers log_latencies log_memory "
    "frame_start action "  # the next action, and the first slot of its frame
    "last_loss_slot counts_failures attempts "  # attempts numbers the failed transfers
    "arrivals_left spare "  # spare is how many more pieces may be made before the room is checked again
    "free_message free_piece free_failure messages_used pieces_used failures_used "  # heads of the free lists
    "messages_made pieces_made failures_made "  # beyond these a pool was never touched, and so takes no memory
    "buffer_rows memory_rows latency_rows "
    "remembered peak_node peak_level events_to_come peak_rows",  # remembered is how many events each node keeps
    floats="slot_s trace_start_s trace_span_s",
)
NODE = record_type(
    "capacity buffer backlog backlog_peak memory_peak "
    "arrival "  # its next one, which is created at arrival_time
    "inbox inbox_size inbox_sender "  # a list of the pieces on their way to it
    "next_event has_wrapped "  # where it writes in its ring of recent events, and whether that ring is full
    "hops transmissions receptions duplicates dropped_full_bytes dropped_retries_bytes dropped_source_bytes",
    floats="arrival_time",
)
ACTION = record_type("size", short="slot is_receive node receiver queue onward link channel_offset turn")
"""A send or a receive of ``node``. ``link`` is NONE if nothing goes wrong on it.

The packet model lists only the sends, each with the ``turn`` of its receive.
"""

FIFO = record_type("first last level node relayed")
"""A list of pieces. In the byte model queue ``q`` has two: ``2 * q`` for relayed bytes and the next for its own."""

QUEUE = record_type("failures unacknowledged flow_in_hand first_saturated saturated turn")
"""Its saturated flows are ``saturated`` entries of `RunState.saturated`, from ``first_saturated``.

``unacknowledged`` is the ``own`` of a packet that has arrived and yet keeps its place, or NONE.
``flow_in_hand`` is the flow of the packet that last left the FIFO.
"""

FLOW = record_type(
    "node fifo hop offered_bytes delivered_bytes dropped_bytes delivered_messages lost_messages "
    "late_messages late_bytes "
    "next_size sizes_stop",  # a saturated flow's unused part of RunState.sizes; NONE if it fills transfers exactly
    floats="deadline",
)
HOP = record_type("queue onward")
LINK = record_type(
    "draws switch switch_stop is_down first_series first_series_back",  # switch is its next entry of RunState.switches
    floats="delivery delivery_back",
    unsigned="state_high state_low increment_high increment_low",
)
MESSAGE = record_type(
    "next flow size delivered lost "  # next is for the free list, and for listing messages that are about to be lost
    "first_piece last_piece first_failure attempt "  # in the byte model
    "packets lost_at lost_slot lost_turn",  # in the packet model, where a message of one packet needs no record
    floats="created",
)
PIECE = record_type("next fifo flow message size last hop own previous older younger", floats="created")
"""Bytes of a message. In the byte model it is in two lists: its FIFO or inbox, and its message's pieces by age.

In the packet model it is one packet or, at the source, all that are still to go.
"""

FAILURE = record_type("next link count")
"""How often a message of the byte model has failed on a link in a row."""

EVENT = record_type("level", floats="time", short="node kind peer flow")
"""One row of `record.Events`."""

TABLES = {
    "run": RUN,
    "actions": ACTION,
    "nodes": NODE,
    "fifos": FIFO,
    "queues": QUEUE,
    "flows": FLOW,
    "hops": HOP,
    "links": LINK,
    "messages": MESSAGE,
    "pieces": PIECE,
    "failures": FAILURE,
    "recent": EVENT,
    "peak_history": EVENT,
    "memory_log": EVENT,
}
"""The kind of record in each table of a `RunState`."""


class RunState(NamedTuple):
    """Everything of a run. ``run`` has one record."""

    run: Records
    actions: Records  # those of the first frame, and then those of every other
    nodes: Records
    fifos: Records
    queues: Records
    flows: Records
    hops: Records
    links: Records
    saturated: Ints
    sizes: Ints
    switches: Ints
    series_start: Ints  # a series is one link's steps on one channel
    step_start_s: Floats
    step_delivery: Floats
    arrival_time: Floats
    arrival_size: Ints
    arrival_flow: Ints
    arrival_next: Ints  # at the same node
    messages: Records
    pieces: Records
    failures: Records
    buffer_log: Changes
    recent: Records  # a ring of events for each node, one ring after the other
    peak_history: Records
    memory_log: Records
    latency_log: Deliveries
