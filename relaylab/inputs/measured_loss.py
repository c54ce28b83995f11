"""Measured links, from a table of from, to and loss."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from basics.options import BadInputError
from basics.points import Points
from phy.measured import COLUMNS, MOST_LOSS_DB, MeasuredLosses
from relaylab.formats.any_file import read_records
from relaylab.formats.delimited import unguarded
from relaylab.formats.numbers import decimal_mark, read_numbers
from relaylab.formats.records import plain_name


class Row(NamedTuple):
    place: str
    sender: str
    receiver: str
    loss_db: float


def rows_of_file(file: Path) -> list[Row]:
    records = read_records(file, None, lambda names: set(map(plain_name, COLUMNS)) <= set(map(plain_name, names)))
    senders, receivers, cells = (records.columns[records.require(name, "measured_loss")] for name in COLUMNS)
    losses_db, problems = read_numbers(cells, decimal_mark(cells))
    problems |= {
        row: f"{cells[row]!r} is not from 0 to {MOST_LOSS_DB}; a loss is positive, unlike a signal level in dBm"
        for row in np.flatnonzero((losses_db < 0) | (losses_db > MOST_LOSS_DB)).tolist()
    }
    if problems := {row: f"loss_db {problem}" for row, problem in problems.items()} | records.problems:
        raise BadInputError(f"{records.place_word} {records.places[min(problems)]}: {problems[min(problems)]}")
    if not cells:
        raise BadInputError("it holds no rows under its header")
    rows = zip(records.places, senders, receivers, losses_db.tolist(), strict=True)
    return [Row(f"{records.place_word} {at}", unguarded(a), unguarded(b), loss_db) for at, a, b, loss_db in rows]


def rows_of_scenario(rows: Sequence[Any]) -> list[Row]:
    return [Row(f"row {number}", *(getattr(row, name) for name in COLUMNS)) for number, row in enumerate(rows, 1)]


def measured_losses(rows: list[Row], points: Points) -> MeasuredLosses:
    """The rows' links among a site's points. An id must name one position."""
    wanted = {name for row in rows for name in row[1:3]}
    named: defaultdict[str, dict[tuple[float, ...], int]] = defaultdict(dict)
    for index, name in enumerate(points.ids):
        if name in wanted:
            named[name].setdefault(tuple(points.xy_m[index].tolist()), index)
    links: dict[tuple[int, int], Row] = {}
    for row in rows:
        for name in row[1:3]:
            if (count := len(named[name])) != 1:
                cause = (
                    f"{count} points in different places have" if count else "no gateway, user, candidate or relay has"
                )
                raise BadInputError(f"{row.place}: {cause} the id {name!r}")
        if row.sender == row.receiver:
            raise BadInputError(f"{row.place}: {row.sender!r} is at both ends")
        sender, receiver = (next(iter(named[name].values())) for name in row[1:3])
        if (earlier := links.setdefault((sender, receiver), row)).loss_db != row.loss_db:
            raise BadInputError(f"{row.place}: {earlier.place} gives {row.sender} to {row.receiver} another loss")
    used, ends = np.unique(list(links), return_inverse=True)
    senders, receivers = ends.reshape(-1, 2).T
    return MeasuredLosses.of(points[used], senders, receivers, np.array([row.loss_db for row in links.values()]))
