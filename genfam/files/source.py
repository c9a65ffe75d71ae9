"""From a path or a stream to lines of text, within the size limits."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from typing import IO, Any

import attrs
import numpy as np

from genfam.errors import DataError, suggestion
from genfam.files.options import flag

MAX_BYTES = 2_000_000_000
MAX_ROWS = 50_000_000
MAX_LINE = 50_000_000
_BLOCK = 1 << 18  # so that the arrays made from a block stay in cache
_UNPARSED_BLOCK = 1 << 22  # for bytes that are only counted or copied

_SAVE_AS = "Save it as CSV or xlsx."
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": f"is an old .xls workbook, or one with a password. {_SAVE_AS}",
    b"%PDF": "is a PDF. Paste its numbers into a text file.",
    b"{\\rtf": "is rich text. Save it as plain text.",
    b"\x1f\x8b": "is compressed with gzip. Unpack it first.",
    b"\xfd7zXZ": "is compressed with xz. Unpack it first.",
    b"<?xml": f"is XML. {_SAVE_AS}",
    b"<html": f"is a web page. {_SAVE_AS}",
    b"<!DOCTYPE": f"is a web page. {_SAVE_AS}",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def name_of(source: Any) -> str:
    """What messages call the source."""
    if isinstance(source, (str, os.PathLike)):
        return "standard input" if source == "-" else os.fsdecode(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the data"


def check_size(size: int, rows: int) -> None:
    """Refuse what is past the limits."""
    if size > MAX_BYTES or rows > MAX_ROWS:
        raise DataError(
            f"The file is past the limit of {MAX_BYTES:,} bytes or {MAX_ROWS:,} rows. Keep fewer "
            "columns, or count equal rows in a weight column."
        )


def _checked_blocks(stream: Any) -> Iterator[bytes]:
    size = feeds = returns = 0
    while block := stream.read(_UNPARSED_BLOCK):
        if isinstance(block, str):
            block = block.encode("utf-8", "replace")
        size += len(block)
        feeds += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        returns += 0 if feeds else block.count(b"\r")
        check_size(size, max(feeds, returns))
        yield block


def _open(path: str) -> IO[bytes]:
    path = os.path.expanduser(path)
    if os.path.isdir(path):
        raise DataError("This is a folder. Name a file in it.")
    try:
        return open(path, "rb")
    except FileNotFoundError:
        folder, name = os.path.split(path)
        near = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
        raise DataError(f"There is no such file.{suggestion(name, near)}") from None


def _rereadable(source: Any, stack: contextlib.ExitStack) -> IO[bytes]:
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    elif isinstance(source, (str, os.PathLike)):
        source = file = stack.enter_context(_open(os.fsdecode(source)))
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            check_size(status.st_size, 0)
            if status.st_size > MAX_ROWS:
                for _ in _checked_blocks(file):
                    pass
            return file
    if not hasattr(source, "read"):
        raise DataError(
            f"read takes a path, '-' or a file object; got {type(source).__name__}. For numbers "
            "in memory, use gf.Sample."
        )
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(64 * _BLOCK))  # noqa: SIM115
    for block in _checked_blocks(source):
        copy.write(block)
    return copy


@contextlib.contextmanager
def opened(source: Any) -> Iterator[IO[bytes]]:
    """The bytes of the source, which can be read more than once."""
    with contextlib.ExitStack() as stack:
        try:
            file = _rereadable(source, stack)
        except DataError:
            raise
        except UnicodeError as error:
            raise DataError(f"It cannot be decoded ({error}). Open it in binary mode.") from None
        except (OSError, ValueError) as error:
            raise DataError(f"It cannot be read: {getattr(error, 'strerror', error)}.") from None
        yield file


def start_of(file: IO[bytes]) -> bytes:
    """The first bytes, by which a format is known."""
    file.seek(0)
    return file.read(4096)


def _encoding(start: bytes, asked: str | None) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    if asked is not None:
        try:
            "".encode(asked)
        except (LookupError, UnicodeError):
            raise DataError(f"No encoding is named {asked!r}. Try cp1252 or utf-16.") from None
        return asked
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


@attrs.define
class Text:
    """A file's lines. Each iteration starts afresh, and several may be under way at once."""

    file: IO[bytes]
    encoding: str | None
    """None for UTF-8 with Windows-1252 in reserve, which can alter names but no digit."""
    used_reserve: bool = False

    @classmethod
    def of(cls, file: IO[bytes], encoding: str | None) -> Text:
        """Find the encoding, and refuse the formats that are not text."""
        start = start_of(file)
        for signature, complaint in _OTHER_FORMATS.items():
            if start.lower().startswith(signature.lower()):
                raise DataError(f"The file {complaint}")
        encoding = _encoding(start, encoding)
        if encoding is None and re.search(rb"[\0-\x08\x0e-\x19]", start):
            raise DataError(
                f"The file is not text. {_SAVE_AS} If it is text, name its encoding with "
                f"{flag('encoding', 'NAME')}."
            )
        return cls(file, encoding)

    def _decoded(self) -> Iterator[str]:
        errors = "strict" if self.encoding else "surrogateescape"
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self.encoding or "utf-8")(errors), translate=True
        )
        position, block = 0, b"start"
        while block:
            self.file.seek(position)
            block = self.file.read(_BLOCK)
            position += len(block)
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError:
                raise DataError(
                    f"The file is not valid {self.encoding}. Name its encoding with "
                    f"{flag('encoding', 'NAME')}."
                ) from None
            if not text.isascii():
                if re.search("[\udc80-\udcff]", text):
                    text, self.used_reserve = text.translate(_WINDOWS_1252), True
                text = re.sub("[\ufeff\u200b\u200e\u200f]", "", text)
            yield text.replace("\x1a", "")  # the end-of-file mark of DOS

    def blocks(self, first: int = 1) -> Iterator[list[str]]:
        """The lines from that one on, with their ends, many at a time."""
        return (io.StringIO(text).readlines() for text in self.pieces(first))

    def pieces(self, first: int) -> Iterator[str]:
        """The text from that line on, cut at the ends of lines."""
        unwanted = first - 1
        for text in self._whole_lines():
            count = text.count("\n") if unwanted else 1
            if count > unwanted:
                yield text.split("\n", unwanted)[-1]
            unwanted = max(unwanted - count, 0)

    def _whole_lines(self) -> Iterator[str]:
        unfinished: list[str] = []
        for text in self._decoded():
            whole, end, rest = text.rpartition("\n")
            if end:
                yield "".join([*unfinished, whole, end])
                unfinished = []
            unfinished.append(rest)
            if sum(map(len, unfinished)) > MAX_LINE:
                raise DataError(
                    f"A line is past the limit of {MAX_LINE:,} characters. Put one row on a line."
                )
        if any(unfinished):
            yield "".join([*unfinished, "\n"])
