"""Text files, however they were saved."""

import codecs
from pathlib import Path

from phy.options import BadInputError, refuse_above

MOST_FILE_BYTES = 500_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(file: Path, most_bytes: float = MOST_FILE_BYTES) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every kind of line end as a newline."""
    try:
        if not file.is_file():
            raise BadInputError("is not a file" if file.exists() else "no such file")
        refuse_above(most_bytes, file.stat().st_size, "size", "bytes")
        data = file.read_bytes()
    except OSError as error:
        raise BadInputError(f"cannot be read: {error.strerror}") from None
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
