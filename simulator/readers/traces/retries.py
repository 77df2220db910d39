"""Telling a radio's retries from new frames, by the sequence number that each sender gives its frames."""

from collections.abc import Callable
from typing import NamedTuple


class Identity(NamedTuple):
    """The ``link`` that a frame is on, as bytes of its header, and the ``number`` that its retries have too.

    ``may_repeat`` is False if the header shows that the frame is no retry.
    """

    link: bytes
    number: bytes
    may_repeat: bool


Identify = Callable[[bytes], Identity]

# TSCH gives a packet up within seconds. A sequence number that comes again much later has wrapped round.
_LONGEST_RETRY_PS = 60 * 10**12
_MOST_LINKS = 100_000
_ADDRESS_BYTES = (0, 0, 2, 8)  # by the addressing mode of IEEE 802.15.4


def ieee_802_15_4(frame: bytes) -> Identity:
    """The identity of a data frame. The rest of a retry may differ, since TSCH encrypts it anew for each slot."""
    control = int.from_bytes(frame[:2], "little")
    asks_for_ack = bool(control & 0x20)
    has_one_pan_id = bool(control & 0x40)
    is_of_2015 = control >> 12 & 3 == 2
    address_bytes = _ADDRESS_BYTES[control >> 10 & 3] + _ADDRESS_BYTES[control >> 14 & 3]
    pan_ids = 1 if has_one_pan_id else 2
    if is_of_2015 and address_bytes == 16:
        pan_ids -= 1  # the 2015 edition leaves one more out between two long addresses
    header_bytes = 2 * pan_ids + address_bytes
    if is_of_2015 and control & 0x100:  # the frame has no sequence number, so only its content tells it apart
        return Identity(frame[2 : 2 + header_bytes], frame, asks_for_ack)
    return Identity(frame[3 : 3 + header_bytes], frame[2:3], asks_for_ack)


def ieee_802_11(frame: bytes) -> Identity:
    """The identity of a data frame: its receiver and sender, its sequence control, and its flag for a retry."""
    is_marked_as_retry = bool(int.from_bytes(frame[1:2], "little") & 0x08)
    return Identity(frame[4:16], frame[22:24], is_marked_as_retry)


class Retries:
    """Remembers the last frame on each link. Other frames may come before its retry, its acknowledgement too."""

    def __init__(self) -> None:
        self._last: dict[bytes, tuple[bytes, int, int]] = {}

    def is_retry(self, identity: Identity, size_bytes: int, time_ps: int) -> bool:
        """Whether this frame repeats the last one on its link. It then becomes the last one itself."""
        last = self._last.get(identity.link)
        if len(self._last) >= _MOST_LINKS:
            self._last.clear()
        self._last[identity.link] = identity.number, size_bytes, time_ps
        if last is None or not identity.may_repeat:
            return False
        number, last_size_bytes, last_time_ps = last
        is_alike = number == identity.number and last_size_bytes == size_bytes
        return is_alike and time_ps - last_time_ps <= _LONGEST_RETRY_PS
