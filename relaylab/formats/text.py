"""Text files, however they were saved."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from basics.options import BadInputError, refuse_above
from placement.shapes import MOST_POINTS

MOST_FILE_BYTES = 500_000_000
CHUNK_BYTES = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def checked_file(file: Path) -> Iterator[BinaryIO]:
    """A file that exists, is not empty and is within the limit."""
    try:
        if not file.is_file():
            raise BadInputError("is not a file" if file.exists() else "no such file")
        refuse_above(MOST_FILE_BYTES, size := file.stat().st_size, "size", "bytes")
        if not size:
            raise BadInputError("the file is empty")
        with file.open("rb") as stream:
            yield stream
    except OSError as error:
        raise BadInputError(f"cannot be read: {error.strerror}") from None


def refuse_too_many(stream: IO[bytes], marker: bytes, unit: str) -> None:
    """Count a word that stands once in each feature, without holding the file."""
    count, tail = 0, b""
    while chunk := stream.read(CHUNK_BYTES):
        chunk = tail + chunk
        count, tail = count + chunk.count(marker), chunk[1 - len(marker) :]
    refuse_above(MOST_POINTS, count, "size", unit)


def read_text(file: Path) -> str:
    with checked_file(file) as stream:
        return decoded_text(stream.read())


def decoded_text(data: bytes) -> str:
    """From UTF-8, UTF-16, UTF-32 or Windows-1252, with every kind of line end as a newline."""
    text = _decoded(data).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise BadInputError("is not a text file")
    if not text or text.isspace():
        raise BadInputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 3:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise BadInputError(f"is cut off, or is not text in {encoding}") from None
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
