"""From a path to text, whatever the encoding and the line ends, and whether or not it is gzipped."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import cast

from simulator.errors import InputError, located
from simulator.limits import MAX_FILE_BYTES, MAX_LINE_CHARACTERS, MAX_REPEATS, MAX_TABLE_LINES, check_limit

FilePath = str | PathLike[str]

_GZIP = b"\x1f\x8b"
_BUFFER_BYTES = 2**16  # also as far as a reader can look ahead to tell the format
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "this is a workbook or an archive; save the sheet as CSV, or unpack it",
    (_GZIP,): "this file is compressed twice with gzip; unpack it first",
    (b"BZh91AY",): "this file is compressed with bzip2; unpack it first, or use gzip",
    (b"\xfd7zXZ",): "this file is compressed with xz; unpack it first, or use gzip",
    (b"\x28\xb5\x2f\xfd",): "this file is compressed with Zstandard; unpack it first, or use gzip",
    (b"7z\xbc\xaf", b"Rar!\x1a"): "this is a 7-Zip or RAR archive; unpack it first",
    (b"SQLite format 3\0",): "this is an SQLite database; export the table as CSV",
    (b"PAR1\x15", b"ARROW1\0"): "this is a Parquet or Arrow table; save it as CSV",
    (b"\x93NUMPY", b"\x89HDF", b"MATLAB 5.0"): "this is a NumPy, HDF5 or MATLAB array; save it as CSV",
    (b"\x80\x04\x95", b"\x80\x05\x95"): "this is a Python pickle, which could run code; save the data as text",
    (b"\x89PNG", b"\xff\xd8\xff"): "this is a picture; give the data that it was drawn from",
    (b"{\\rtf", b"%PDF-"): "this is a formatted document; save it as plain text",
    (b"version https://git-lfs",): 'this is a Git LFS pointer; fetch the file with "git lfs pull"',
}
_XML_START = rb"""\s*<\?xml[^>]{0,100}encoding=["']"""
_DOT_START = rb"""(?>[^{]{0,5000}?graph[^{]{0,200}\{)(?s:.*?)\bcharset ?= ?"?"""
_DECLARED = re.compile(rb"(?:%b|%b)([\w-]{1,30})" % (_XML_START, _DOT_START))
# Western words seldom have four accented letters in a row; words in another script's code page nearly all do.
_OTHER_ALPHABET = re.compile(rb"[\xa1-\xff]{4}")
_REMEDY = "save the file as UTF-8 text"


@contextmanager
def opened(path: FilePath) -> Iterator[io.BufferedReader]:
    """Open a file for reading bytes, unpacked if it is gzipped. Failures, also while reading, become `InputError`."""
    place = str(path)
    if "\0" in place:
        raise InputError("a path cannot hold a NUL character; check the path", place=repr(place))
    try:
        with Path(path).open("rb", _BUFFER_BYTES) as file, _unpacked(cast("io.BufferedReader", file), place) as content:
            yield content
    except FileNotFoundError:
        raise InputError("there is no such file; check the path", place=place) from None
    except IsADirectoryError:
        raise InputError("this is a directory; name a file in it", place=place) from None
    except (OSError, UnicodeEncodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else error.reason
        raise InputError(f"cannot be read ({reason}); check the path and its permissions", place=place) from None


@contextmanager
def _unpacked(file: io.BufferedReader, place: str) -> Iterator[io.BufferedReader]:
    if not file.peek(2).startswith(_GZIP):
        yield file
        return
    try:
        with io.BufferedReader(gzip.GzipFile(fileobj=file), _BUFFER_BYTES) as content:
            yield cast("io.BufferedReader", content)
    except EOFError:
        raise InputError("this gzip file is cut off; copy or download it again", place=place) from None
    except (gzip.BadGzipFile, zlib.error):
        raise InputError("this gzip file is damaged; copy or download it again", place=place) from None


def file_stem(path: FilePath) -> str:
    """A file's name without its extension, and without ``.gz``.

    >>> file_stem("traces/site.k7.gz")
    'site'
    """
    file = Path(path)
    return Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem


def read_text(path: FilePath) -> str:
    """The whole of a file within the size limit, as `decode` gives it."""
    with opened(path) as file:
        return read_rest(file, str(path))


def read_rest(file: io.BufferedReader, place: str) -> str:
    """As `read_text`, for a file that is open. A pipe cannot be opened again after a look at its start."""
    return _decode(_read_bounded(file, place), place)


def _read_bounded(file: io.BufferedReader, place: str) -> bytes:
    """Pipes and gzip files state no size that could be trusted, so the bytes are counted as they come."""
    data = io.BytesIO()
    while chunk := file.read(2**20):
        data.write(chunk)
        if data.tell() > MAX_FILE_BYTES:
            raise InputError(
                f"the content is over the limit of {MAX_FILE_BYTES:,} bytes; use a smaller input", place=place
            )
    return data.getvalue()


def decode(data: bytes, place: str) -> str:
    r"""Text from UTF-8, UTF-16, UTF-32, an encoding that the file declares, or Windows-1252. Lines end in ``\n``.

    >>> decode(b"Z\xfcrich\r\n", "nodes.csv")
    'Zürich\n'
    """
    if data.startswith(_GZIP):
        with _unpacked(io.BufferedReader(io.BytesIO(data)), place) as file:
            data = _read_bounded(file, place)
    return _decode(data, place)


def _decode(data: bytes, place: str) -> str:
    encoding = _wide_encoding(data[:1024], place)
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data, place)
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start:,} is not valid {encoding}; {_REMEDY}", place=place) from None
    if "\0" in text:
        raise InputError(f"this is binary data, not text; {_REMEDY}", place=place)
    # Files joined end to end carry byte-order marks in the middle, and DOS tools leave a Ctrl-Z at the end.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def split_lines(text: str) -> Iterator[str]:
    """The lines of a text, cut a stretch at a time: a list of all of them would take many times its memory."""
    start = 0
    while (end := text.find("\n", start + 2**13)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def table_lines(text: str, place: str) -> Iterator[str]:
    """The lines of a table that is held in memory. One with too many is refused before any of them is read."""
    with located(place):
        check_limit(text.count("\n"), MAX_TABLE_LINES, "lines", "remove comments, empty lines and repeated rows")
    return split_lines(text)


def check_length(path: FilePath, most_lines: int, remedy: str) -> None:
    """Refuse a file with too many lines at the speed of unpacking it. A pipe cannot be read twice, and passes."""
    lines = size = 0
    if Path(path).is_file():
        with opened(path) as file, located(str(path)):
            while chunk := file.read(2**22):
                lines, size = lines + chunk.count(b"\n"), size + len(chunk)
                check_limit(lines, most_lines, "lines", remedy)
                check_limit(size, 100 * most_lines, "bytes", remedy)


def stream_lines(file: io.BufferedReader, place: str, keep_ends: bool = False) -> Iterator[str]:
    """The lines of a file of any size, in constant memory."""
    wide = _wide_encoding(file.peek(1024)[:1024], place)
    # Latin-1 keeps every byte, so each line can still be told apart as UTF-8 or Windows-1252.
    with io.TextIOWrapper(file, wide or "latin-1") as text:
        try:
            empty = 0
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
                if len(line) > MAX_LINE_CHARACTERS or "\0" in line:
                    raise InputError(f"this is binary data or an endless line; {_REMEDY}", place=f"{place}:{number}")
                if (empty := empty + line.isspace()) > MAX_REPEATS + 3 * (number - empty):
                    raise InputError(f"{empty:,} lines up to here are empty; remove them", place=f"{place}:{number}")
                if not wide and not line.isascii():
                    line = _decode_narrow(line.encode("latin-1"), place, number).replace("\ufeff", "")
                yield line.rstrip("\x1a" if keep_ends else "\n\x1a")
        except UnicodeError:
            raise InputError(f"this is not valid {wide}; {_REMEDY}", place=place) from None


def _wide_encoding(start: bytes, place: str) -> str | None:
    """UTF-16 or UTF-32 if the first bytes show it. Well-known files that are not text are refused by name."""
    for signatures, problem in _NOT_TEXT.items():
        if start.startswith(signatures):
            raise InputError(f"{problem}", place=place)
    if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
        raise InputError("this is a tar archive; unpack it, and name a file in it", place=place)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_narrow(data: bytes, place: str, first_line: int = 1) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        offset = error.start
    if declared := _DECLARED.match(data):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode())
    # Where part of a file is UTF-8, reading it all as Windows-1252 would give one name two spellings.
    if data.decode(errors="ignore").isascii():
        try:
            if not (foreign := _OTHER_ALPHABET.search(data)):
                return data.decode("cp1252")
            offset = foreign.start()
        except UnicodeDecodeError as error:
            offset = error.start
    line = first_line + data.count(b"\n", 0, offset)
    raise InputError(f"byte {data[offset]:#04x} shows a mixed or unknown encoding; {_REMEDY}", place=f"{place}:{line}")
