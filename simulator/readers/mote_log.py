"""What the exported test application prints, out of whatever else a terminal or Cooja has logged around it."""

from __future__ import annotations

import re
from binascii import crc_hqx, unhexlify
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simulator.arrays import Records
from simulator.errors import InputError
from simulator.limits import MAX_MEASUREMENTS
from simulator.readers.text.decoding import FilePath, opened


def _fields(text: str) -> list[tuple[str, str]]:
    return [(name, f"<u{size}") for name, size in re.findall(r"(\w+):(\d)", text)]


STAMP = _fields("plan:2 printer:2 printer_session:2 lines:2 printed:4")
HEADER = _fields("destination:2 flow:2 session:2 sequence:2 part:1 parts:1 created:4")
REPORT = _fields(
    "node:2 joined:4 reported:4 peak:1 dropped_full:2 given_up:2 tries:2 heard:2 send_ms:4 listen_ms:4 "
    "peer:2 link_tries:2 link_acknowledged:2 link_given_up:2 link_heard:2 link_taken:2"
)
LINE = np.dtype([*STAMP, *HEADER, *REPORT, *_fields("crc:2")])
"""In the order of the bytes. Times are slots of the network, and a session is the low bytes of the slot of a join."""

NOBODY = 0xFFFF
"""The flow of a destination's own report, and the peer of a mote that has none yet."""

_MARK = b"BUFSIM"
_WHOLE = re.compile(_MARK + rb"[ \t]+([0-9a-fA-F]{%d})" % (2 * LINE.itemsize))
_CHUNK_BYTES, _OVERLAP_BYTES = 2**22, 4 * LINE.itemsize


class MoteLog(NamedTuple):
    """The sound ``lines``, and how many more were begun."""

    lines: Records
    damaged: int


def read_mote_log(path: FilePath) -> MoteLog:
    """Read a log. A serial line brings any bytes, so nothing is decoded: UTF-16 less its zero bytes is ASCII too."""
    if Path(path).is_file():  # a pipe cannot be read twice
        _check_length(path)
    data = bytearray()
    begun = 0
    rest = b""
    with opened(path) as file:
        while chunk := file.read(_CHUNK_BYTES):
            text = rest + chunk.replace(b"\0", b"")
            begun += text.count(_MARK) - rest.count(_MARK)
            end = 0
            for found in _WHOLE.finditer(text):
                line = unhexlify(found[1])
                end = found.end()
                if crc_hqx(line[:-2], 0xFFFF) == int.from_bytes(line[-2:], "little"):
                    data += line
            rest = text[max(end, len(text) - _OVERLAP_BYTES) :]
            _check_count(begun, path)
    if not data:
        found_some = "is whole; check the terminal's speed and that it does not wrap lines"
        remedy = "was found; log a destination that runs the bufsim-test application of bufsim export"
        raise InputError(f'no line that starts with "BUFSIM" {found_some if begun else remedy}', place=str(path))
    lines = np.frombuffer(data, LINE)
    return MoteLog(lines, begun - len(lines))


def _check_length(path: FilePath) -> None:
    """Refuse a log with too many lines at the speed of unpacking it, before any of them is kept."""
    begun = 0
    with opened(path) as file:
        while chunk := file.read(_CHUNK_BYTES):
            begun += chunk.replace(b"\0", b"").count(_MARK)
            _check_count(begun, path)


def _check_count(lines: int, path: FilePath) -> None:
    if lines > MAX_MEASUREMENTS:
        raise InputError(f"this has over {MAX_MEASUREMENTS:,} lines; keep a shorter stretch", place=str(path))
