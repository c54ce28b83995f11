"""Numbers and angles as people type them."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from basics.points import Floats

# A whole number with this mark between its thousands, as 1,234,567.
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+") for mark in ",."}
# A space or an apostrophe between thousands, as in 1 234 or 1'234.
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_PART = r"(\d+(?:[.,]\d+)?)"
# A hemisphere, a sign, degrees, minutes, seconds and a hemisphere. Only the degrees are needed.
_ANGLE = re.compile(
    rf"([NSEW])?\s*([+-])?{_PART}\s*[°º]?(?:[\s:]*(?<![\d.,]){_PART}\s*['′’]?)?"
    rf"(?:[\s:]*(?<![\d.,]){_PART}\s*(?:[\"″”]|'')?)?\s*([NSEW])?",
    re.IGNORECASE,
)
_OTHER = {".": ",", ",": "."}
_MOST_ANGLE_CHARACTERS = 60
_SHOWN_CHARACTERS = 40


class Column(NamedTuple):
    """The cells' values, (n,), and by row what is wrong with those that are `nan`."""

    values: Floats
    problems: dict[int, str]


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that some cells show beyond doubt. `1,311` shows none: it may be a thousand and more."""
    for cell in cells:
        if mark := _mark_shown(_tidy(cell)):
            return mark
    return None


def read_numbers(cells: list[str], file_mark: str | None) -> Column:
    """`file_mark` is the decimal mark that settles a cell like `1,311`, where the column's own cells do not."""
    mark = decimal_mark(cells) or file_mark
    if mark != "," and (values := _all_plain(cells)) is not None:
        return Column(values, {})
    return _read_each(cells, lambda cell: _number(cell, mark))


def read_degrees(cells: list[str], hemispheres: str) -> Column:
    """Latitudes (`hemispheres` "NS") or longitudes ("EW"), as decimals or as 42°23'20.4"N."""
    if (values := _all_plain(cells)) is not None:
        return Column(values, {})
    return _read_each(cells, lambda cell: _degrees(cell, hemispheres))


def _read_each(cells: list[str], read: Callable[[str], float]) -> Column:
    values = np.full(len(cells), np.nan)
    problems = {}
    for row, cell in enumerate(cells):
        try:
            values[row] = read(_tidy(cell))
        except ValueError as problem:
            problems[row] = f"{cell[:_SHOWN_CHARACTERS]!r} {problem}" if cell else "is blank"
    return Column(values, problems)


def _all_plain(cells: list[str]) -> Floats | None:
    """The fast way, for a column that Python reads as it stands. Python also takes `1_000`, which is no number."""
    with suppress(ValueError):
        values = np.fromiter(map(float, cells), float, len(cells))
        if np.isfinite(values).all() and "_" not in "".join(cells):
            return values
    return None


def _tidy(cell: str) -> str:
    """Without a spreadsheet's leading apostrophe, and with a plain minus sign."""
    return cell.strip().removeprefix("'").replace("\u2212", "-").replace("\u2013", "-")


def _mark_shown(cell: str) -> str | None:
    """The decimal mark that this cell alone shows, if any."""
    last = max(".,", key=cell.rfind)
    if last not in cell or not cell[-1:].isdigit():
        return None
    if _GROUPED[last].fullmatch(cell):
        return _OTHER[last] if cell.count(last) > 1 else None
    return last


def _number(cell: str, mark: str | None) -> float:
    cell = _SPACED.sub("", cell)
    mark = _mark_shown(cell) or mark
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
    decimal = cell.replace(",", ".")
    if _PLAIN.fullmatch(decimal) and math.isfinite(float(decimal)):
        return float(decimal)
    match = _ANGLE.fullmatch(cell) if len(cell) < _MOST_ANGLE_CHARACTERS else None
    if not match:
        raise ValueError("is not an angle in degrees")
    letter_before, sign, *texts, letter_after = match.groups()
    letter = (letter_before or letter_after or "").upper()
    parts = [float(text.replace(",", ".")) for text in texts if text]  # degrees, minutes, seconds

    signed_twice = (letter_before and letter_after) or (letter and sign)
    past_sixty = any(part >= 60 for part in parts[1:])
    early_fraction = any(part % 1 for part in parts[:-1])
    if signed_twice or past_sixty or early_fraction:
        raise ValueError("is not an angle in degrees")
    if letter not in hemispheres:
        raise ValueError(f"should end in {' or '.join(hemispheres)}; the columns may be swapped")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or letter in ("S", "W") else size
