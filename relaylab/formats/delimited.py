"""CSV files: any common separator, under any title rows, with every cell kept as text."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import IO

import numpy as np

from basics.options import BadInputError, refuse_above
from placement.shapes import MOST_POINTS
from relaylab.formats.records import Records
from relaylab.formats.text import CHUNK_BYTES

_SEPARATORS = ",;\t|"
HEADER_WITHIN_ROWS = 50
_END = "\0"  # no text holds this, so a quote that is never closed shows by swallowing it
_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r")


def read_delimited(text: str, is_header: Callable[[list[str]], bool]) -> Records:
    """The rows under the first row that `is_header` accepts or, failing that, under the likeliest header."""
    csv.field_size_limit(2**31 - 1)
    separator, header_line = _find_header(text, is_header)
    records = tabulated(((line, cells) for line, cells in _rows(text, separator) if line >= header_line), "line")
    if records.places and not text.endswith("\n"):
        last = text.split("\n", records.places[-1] - 1)[-1] if len(text) < 10**6 else text[text.rfind("\n") + 1 :]
        count, width = (
            max((len(cells) for _, cells in _rows(last, separator, whole=False)), default=0),
            len(records.names),
        )
        if 0 < count < width:
            records.problems[len(records.places) - 1] = f"only {count} of {width} cells: the file seems cut off"
    return records


def tabulated(rows: Iterator[tuple[int, list[str]]], place_word: str) -> Records:
    """Numbered rows, the header first."""
    header = next(rows, (0, []))[1]
    names = [name.strip() for name in header]
    while names and not names[-1]:
        names.pop()
    records, width = Records(names, [[] for _ in names], place_word, []), len(names)
    for line, cells in rows:
        if cells == header:  # files joined end to end
            continue
        if len(cells) > width and "".join(cells[width:]).strip():
            records.problems[len(records.places)] = f"{len(cells)} cells, but {width} column names"
        records.places.append(line)
        for column, cell in zip(records.columns, chain(cells, [""] * (width - len(cells))), strict=False):
            column.append(cell.strip())
        if len(records.places) > MOST_POINTS:
            raise BadInputError(f"size: it has more rows than the limit of {MOST_POINTS:,}")
    return records


def refuse_too_many_rows(stream: IO[bytes]) -> None:
    """Count the lines that hold a digit and do not end inside quotes, without holding the file."""
    rows = quotes = digits = digits_at_last_end = 0
    while chunk := stream.read(CHUNK_BYTES):
        codes = np.frombuffer(chunk, np.uint8)
        ends, quoted = np.flatnonzero((codes == ord("\n")) | (codes == ord("\r"))), np.flatnonzero(codes == ord('"'))
        ends = ends[(quotes + quoted.searchsorted(ends)) % 2 == 0]
        so_far = digits + np.cumsum(codes - ord("0") < 10, dtype=np.int32)[np.append(ends, -1)]
        rows += int(np.count_nonzero(np.diff(so_far[:-1], prepend=digits_at_last_end)))
        quotes, digits = quotes + len(quoted), int(so_far[-1])
        digits_at_last_end = int(so_far[-2]) if len(ends) else digits_at_last_end
    if rows > MOST_POINTS + HEADER_WITHIN_ROWS:
        refuse_above(MOST_POINTS, rows, "size", "rows")


def _find_header(text: str, is_header: Callable[[list[str]], bool]) -> tuple[str, int]:
    start = text[:200_000]
    tops = {}
    for separator in _SEPARATORS:
        tops[separator] = list(islice(_rows(start, separator, whole=False), HEADER_WITHIN_ROWS))
    found = [(line, -len(cells), sep) for sep, top in tops.items() for line, cells in top if is_header(cells)]
    if found:
        line, _, separator = min(found)
    else:
        widths = [(-len(cells), line, sep) for sep, top in tops.items() for line, cells in top[:5] if is_words(cells)]
        _, line, separator = min(widths, default=(0, 1, ","))
    return separator, line


def is_words(cells: list[str]) -> bool:
    return not any(re.fullmatch(r"[-+\d.,\s]+", cell) for cell in cells)


def _rows(text: str, separator: str, whole: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, and the line on which it starts."""
    reader = csv.reader(chain(io.StringIO(text), ["\n", _END]), delimiter=separator, skipinitialspace=True)
    line = 1
    for cells in reader:
        if cells and cells[-1].endswith(_END):
            if cells != [_END] and whole:
                raise BadInputError(f"line {line}: a quote is never closed; the file may be cut off")
            return
        if any(cells) and not "".join(cells).isspace():
            yield line, cells
        line = reader.line_num + 1


def guarded(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text
