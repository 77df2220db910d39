"""The times and wire lengths in pcap and pcapng files.

dpkt's readers drop the wire length and use one interface's clock for all, so only its record layouts are used here.
"""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import dpkt
from dpkt import pcap, pcapng

from simulator.errors import InputError, located
from simulator.readers.text.notes import Notes
from simulator.readers.traces.retries import Identify, Retries, ieee_802_11, ieee_802_15_4

PICOSECONDS = 10**12

_SECTION = b"\n\r\r\n"
_MAX_RECORD_BYTES = 2**27
_MAX_INTERFACES = 2**16
_INTERFACE_OPTIONS_AT, _DATA_AT = 16, 28
_BYTE_ORDERS = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
_PACKET_BLOCKS = {
    (pcapng.PCAPNG_BT_EPB, ">"): pcapng.EnhancedPacketBlock,
    (pcapng.PCAPNG_BT_EPB, "<"): pcapng.EnhancedPacketBlockLE,
    (pcapng.PCAPNG_BT_PB, ">"): pcapng.PacketBlock,
    (pcapng.PCAPNG_BT_PB, "<"): pcapng.PacketBlockLE,
}
NO_DATA = "acknowledgements, beacons and other frames without data ignored"


class _Radio(NamedTuple):
    """The bytes that a sniffer puts before a frame, or None if they state their length; and the frame's first byte."""

    header: int | None
    type_mask: int = 0x07
    data_type: int = 0x01
    identify: Identify = ieee_802_15_4


# By tcpdump.org's link types: IEEE 802.15.4 as it is, with its PHY header and under TAP; 802.11, and under radiotap.
_RADIOS = dict.fromkeys((191, 195, 230), _Radio(0)) | {215: _Radio(6), 283: _Radio(None)}
_RADIOS |= {105: _Radio(0, 0x4C, 0x08, ieee_802_11), 127: _Radio(None, 0x4C, 0x08, ieee_802_11)}

# ZEP carries 802.15.4 to UDP port 17754. Its header has 16 bytes in version 1 and 32 in version 2, whose
# acknowledgement has no frame, but a type of 2 just as a frame's would be.
_ZEP = re.compile(rb"\x45\x5a.{4}EX(?:\x01.{13}|\x02\x01.{28}|\x02(?=\x02))", re.DOTALL)
_ZEP_WITHIN_BYTES = 110

_Record = tuple[int, int, int, bytes]
"""The time, the length on the wire, the link type and what was captured."""


def is_capture(start: bytes) -> bool:
    """Whether a file's first twelve bytes are those of pcap or pcapng."""
    if start[:4] == _SECTION:
        return start[8:12] in _BYTE_ORDERS
    return int.from_bytes(start[:4], "big") in pcap.MAGIC_TO_PKT_HDR


def read_capture(file: io.BufferedReader, place: str, notes: Notes) -> Iterator[tuple[int, int]]:
    """Each packet's time in picoseconds and its length on the wire, in file order. Of a radio, only its data."""
    count = 0
    retries = Retries()
    try:
        for time, size, link_type, data in _pcapng(file) if file.peek(4)[:4] == _SECTION else _pcap(file):
            count += 1
            if (radio := _RADIOS.get(link_type)) is None and (zep := _ZEP.search(data, 0, _ZEP_WITHIN_BYTES)):
                radio = _Radio(zep.end())
            if radio is None:
                yield time, size
                continue
            start = int.from_bytes(data[2:4], "little") if radio.header is None else radio.header
            frame = data[start:]
            if frame and frame[0] & radio.type_mask != radio.data_type:
                notes.count(NO_DATA, f"packet {count}")
            elif frame and retries.is_retry(radio.identify(frame), size - start, time):
                notes.count("retries ignored", f"packet {count}")
            else:
                yield time, max(1, size - start)
    except InputError:
        with located(f"{place}: after {count:,} packets"):
            raise
    except (dpkt.Error, struct.error):
        with located(f"{place}: after {count:,} packets"):
            raise _damaged("a block is malformed") from None


def _damaged(problem: str) -> InputError:
    return InputError(f'{problem}; keep the whole packets with "editcap IN OUT", or save them from Wireshark')


def _take(file: io.BufferedReader, count: int) -> bytes:
    if not 0 <= count <= _MAX_RECORD_BYTES:
        raise _damaged(f"a record claims {count:,} bytes")
    data = file.read(count)
    if len(data) < count:
        raise _damaged("the capture is cut off in the middle of a record")
    return data


def _wire_length(header: Any, stated: int) -> int:
    if not 0 < stated <= _MAX_RECORD_BYTES:
        raise _damaged(f"a packet claims {stated:,} bytes")
    return max(stated, int(header.caplen))


def _pcap(file: io.BufferedReader) -> Iterator[_Record]:
    start = _take(file, pcap.FileHdr.__hdr_len__)
    magic = pcap.FileHdr(start).magic
    link_type = int.from_bytes(start[20:24], "big" if start[0] == 0xA1 else "little") & 0xFFFF
    layout = pcap.MAGIC_TO_PKT_HDR[magic]
    tick = PICOSECONDS // (10**9 if magic in (pcap.TCPDUMP_MAGIC_NANO, pcap.PMUDPCT_MAGIC_NANO) else 10**6)
    while file.peek(1):
        header = layout(_take(file, layout.__hdr_len__))
        data = _take(file, header.caplen)
        yield header.tv_sec * PICOSECONDS + header.tv_usec * tick, _wire_length(header, header.len), link_type, data


def _pcapng(file: io.BufferedReader) -> Iterator[_Record]:
    order = "<"
    clocks: list[tuple[int, int, int]] = []  # and link types
    while file.peek(1):
        start = _take(file, 12)
        if start[:4] == _SECTION:
            # Each section has its own byte order and numbers its interfaces afresh.
            order, clocks = _BYTE_ORDERS.get(start[8:], order), []
        kind, length = struct.unpack(order + "II", start[:8])
        block = start + _take(file, length - 12)
        if block[-4:] != start[4:8]:
            raise _damaged("the two lengths of a block differ")
        if kind == pcapng.PCAPNG_BT_IDB and len(clocks) < _MAX_INTERFACES:
            clocks.append((*_clock(block, order), struct.unpack_from(order + "H", block, 8)[0]))
        elif kind == pcapng.PCAPNG_BT_SPB:
            raise InputError("a simple packet block has no time; capture again with timestamps")
        elif layout := _PACKET_BLOCKS.get((kind, order)):
            header = layout()
            header.unpack_hdr(block)
            if header.iface_id >= len(clocks):
                raise _damaged(f"interface {header.iface_id} is not described")
            ticks_per_s, offset_s, link_type = clocks[header.iface_id]
            ticks = header.ts_high << 32 | header.ts_low
            time, data = offset_s * PICOSECONDS + ticks * PICOSECONDS // ticks_per_s, block[_DATA_AT:][: header.caplen]
            yield time, _wire_length(header, header.pkt_len), link_type, data


def _clock(block: bytes, order: str) -> tuple[int, int]:
    """An interface's ticks per second, and the seconds to add to its times."""
    if len(block) > 2**17:
        raise _damaged(f"an interface's description claims {len(block):,} bytes")
    # dpkt decodes the comments among the options, but the format warns that they need not be valid UTF-8.
    options, offset = {}, _INTERFACE_OPTIONS_AT
    while offset + 4 < len(block):
        code, length = struct.unpack_from(order + "HH", block, offset)
        if code == pcapng.PCAPNG_OPT_ENDOFOPT:
            break
        options[code] = block[offset + 4 : offset + 4 + length]
        offset += 4 + length + -length % 4
    (resolution,) = struct.unpack("B", options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06"))
    (offset_s,) = struct.unpack(order + "q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    return (2 if resolution & 0x80 else 10) ** (resolution & 0x7F), offset_s
