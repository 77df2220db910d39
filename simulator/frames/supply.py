"""What a frame can promise, whether its transfers repeat or are chosen live.

Code outside the engines asks these questions, and need not know where the transfers come from.
"""

from __future__ import annotations

from simulator.frames.live import LiveFrame
from simulator.frames.model import Frame
from simulator.frames.peaks import peaks_of
from simulator.frames.unbalanced import UnbalancedFrame


def has_schedule(frame: Frame) -> bool:
    """Whether each transfer has a slot that is known before the run, so that room is reserved on its link."""
    return not isinstance(frame, LiveFrame)


def has_planned_peak(frame: Frame) -> bool:
    """Whether the order of the transfers guarantees a peak of the relay buffer.

    It does not for packets, since own and relayed ones share their queues. Nor does it without a schedule, or where a
    relay has more room to receive than to send.
    """
    return has_schedule(frame) and frame.packet_bytes is None and not isinstance(frame, UnbalancedFrame)


def guaranteed_peaks(frame: Frame) -> dict[str, int]:
    """The planned peak of each node of a valid frame, in bytes. It is empty unless the frame `has_planned_peak`."""
    return peaks_of(frame) if has_planned_peak(frame) else {}


def transfers_a_frame(frame: Frame) -> float:
    """The transfers that an engine has to simulate in one frame. Under live ordering this is an estimate."""
    return frame.busy_transfers if isinstance(frame, LiveFrame) else len(frame.transfers)


def lag_frames(frame: Frame) -> float:
    """The frames that pass before a new message may be sent."""
    return frame.lag_slots / frame.slots if isinstance(frame, LiveFrame) else 0.0


def is_ordered_by_chance(frame: Frame) -> bool:
    """Whether the order of the transfers can depend on the seed of a run."""
    return isinstance(frame, LiveFrame) and frame.ordering is not None and frame.ordering.is_random


def order_identity(frame: Frame) -> object:
    """Plain data that changes whenever the order of the transfers does, by which a saved study is recognised."""
    if isinstance(frame, LiveFrame) and frame.ordering is not None:
        return frame.ordering.built_in or repr(frame.ordering.policy)
    return frame.slot_of, frame.channel_of
