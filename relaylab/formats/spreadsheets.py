"""Excel workbooks, with every cell as the text that a CSV would hold."""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from basics.options import BadInputError, choices
from relaylab.formats.archives import opened_zip
from relaylab.formats.delimited import HEADER_WITHIN_ROWS, is_words, tabulated
from relaylab.formats.records import Records


def read_workbook(file: Path, layer: str | None, is_header: Callable[[list[str]], bool]) -> Records:
    """The sheet named `layer`, or else the only one that has a header which `is_header` accepts."""
    import openpyxl

    with opened_zip(file), file.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            return _read(
                openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False), layer, is_header
            )
        except (BadInputError, MemoryError):
            raise
        except Exception as error:  # openpyxl raises whatever its parsers do
            raise BadInputError(f"is damaged, or is not an Excel workbook ({type(error).__name__}: {error})") from None


def _read(book: Any, layer: str | None, is_header: Callable[[list[str]], bool]) -> Records:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if layer is not None and layer not in sheets:
        raise BadInputError(f"layer: no sheet is named {layer!r}; {choices(layer, sheets)}")
    tops = {name: list(islice(_rows(sheets[name]), HEADER_WITHIN_ROWS)) for name in ([layer] if layer else sheets)}
    headers = {name: row for name, top in tops.items() for row, cells in reversed(top) if is_header(cells)}
    if len(headers) > 1:
        raise BadInputError(f"several sheets have coordinates; name one with layer beside file: {', '.join(headers)}")
    likeliest = (
        (name, row) for name, top in tops.items() for row, cells in sorted(top[:5], key=_width) if is_words(cells)
    )
    name, first = next(chain(headers.items(), likeliest, [(next(iter(tops)), 1)]))
    records = tabulated(((row, cells) for row, cells in _rows(sheets[name]) if row >= first), "row")
    records.layer = name
    return records


def _width(row: tuple[int, list[str]]) -> int:
    return -sum(map(bool, row[1]))


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some writers state a wrong size
    for number, row in enumerate(sheet.iter_rows(), 1):
        if any(cells := [_text(cell) for cell in row]):
            yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if float(value).is_integer() and abs(value) < 1e15:
        shown = cell.number_format or ""
        return str(int(value)).zfill(len(shown) if re.fullmatch("0+", shown) else 0)  # an id shown as 007
    # Three decimals could pass for thousands, beside text that has decimal commas.
    return f"{value!r}0" if re.fullmatch(r"-?\d+\.\d{3}", repr(value)) else repr(value)
