"""Numbers and angles as people type them."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from basics.points import Floats

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+") for mark in ",."}
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([+-])?{_PART}\s*[°º]?(?:[\s:]*(?<![\d.,]){_PART}\s*['′’]?)?"
    rf"(?:[\s:]*(?<![\d.,]){_PART}\s*(?:[\"″”]|'')?)?\s*([NSEW])?",
    re.IGNORECASE,
)
_OTHER = {".": ",", ",": "."}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that some cells show beyond doubt. `1,311` shows none: it may be a thousand and more."""
    for cell in cells:
        if mark := _own_mark(_tidy(cell)):
            return mark
    return None


def read_numbers(cells: list[str], file_mark: str | None) -> tuple[Floats, dict[int, str]]:
    """The cells' values, and by row what is wrong with those that have none.

    `file_mark` settles a cell like `1,311` where the column's own cells do not.
    """
    mark = decimal_mark(cells) or file_mark
    if mark != "," and (values := _all_plain(cells)) is not None:
        return values, {}
    values, problems = np.full(len(cells), np.nan), {}
    for row, cell in enumerate(cells):
        try:
            values[row] = _number(_tidy(cell), mark)
        except ValueError as problem:
            problems[row] = f"{cell[:40]!r} {problem}" if cell else "is blank"
    return values, problems


def read_degrees(cells: list[str], hemispheres: str) -> tuple[Floats, dict[int, str]]:
    """As `read_numbers`, for latitudes (`hemispheres` "NS") or longitudes ("EW"), also as 42°23'20.4"N."""
    if (values := _all_plain(cells)) is not None:
        return values, {}
    values, problems = np.full(len(cells), np.nan), {}
    for row, cell in enumerate(cells):
        try:
            values[row] = _degrees(_tidy(cell), hemispheres)
        except ValueError as problem:
            problems[row] = f"{cell[:40]!r} {problem}" if cell else "is blank"
    return values, problems


def _all_plain(cells: list[str]) -> Floats | None:
    with suppress(ValueError):
        values = np.fromiter(map(float, cells), float, len(cells))
        if np.isfinite(values).all() and "_" not in "".join(cells):
            return values
    return None


def _tidy(cell: str) -> str:
    return cell.strip().removeprefix("'").replace("\u2212", "-").replace("\u2013", "-")


def _own_mark(cell: str) -> str | None:
    last = max(".,", key=cell.rfind)
    if last not in cell or not cell[-1:].isdigit():
        return None
    if _GROUPED[last].fullmatch(cell):
        return _OTHER[last] if cell.count(last) > 1 else None
    return last


def _number(cell: str, mark: str | None) -> float:
    cell = _SPACED.sub("", cell)
    mark = _own_mark(cell) or mark
    if mark is None and _GROUPED[","].fullmatch(cell):
        raise ValueError(f"is ambiguous: write {cell.replace(',', '')} or {cell.replace(',', '.')}")
    mark = mark or "."
    whole, point, fraction = cell.partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    text = f"{whole}.{fraction}" if point else whole
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a finite number")
    return float(text)


def _degrees(cell: str, hemispheres: str) -> float:
    if _PLAIN.fullmatch(pointed := cell.replace(",", ".")) and math.isfinite(float(pointed)):
        return float(pointed)
    match = _ANGLE.fullmatch(cell) if len(cell) < 60 else None
    if not match:
        raise ValueError("is not an angle in degrees")
    before, sign, *texts, after = match.groups()
    parts = [float(text.replace(",", ".")) for text in texts if text]
    letter = (before or after or "").upper()
    if (before and after) or (letter and sign) or max(parts[1:], default=0) >= 60 or any(p % 1 for p in parts[:-1]):
        raise ValueError("is not an angle in degrees")
    if letter not in hemispheres:
        raise ValueError(f"should end in {' or '.join(hemispheres)}; the columns may be swapped")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or letter == hemispheres[1] else size
