"""Measured links, from a table of from, to and loss."""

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
    """A measured link by its ends' ids. `place` says where it was written, for a message."""

    place: str
    sender: str
    receiver: str
    loss_db: float


def rows_of_file(file: Path) -> list[Row]:
    records = read_records(file, None, _is_header)
    senders, receivers, cells = (records.columns[records.require(name, "measured_loss")] for name in COLUMNS)
    losses_db, bad_losses = read_numbers(cells, decimal_mark(cells))
    for row in np.flatnonzero((losses_db < 0) | (losses_db > MOST_LOSS_DB)).tolist():
        bad_losses[row] = (
            f"{cells[row]!r} is not from 0 to {MOST_LOSS_DB}; a loss is positive, unlike a signal level in dBm"
        )
    problems = {row: f"loss_db {problem}" for row, problem in bad_losses.items()} | records.problems
    if problems:
        first = min(problems)
        raise BadInputError(f"{records.place_of(first)}: {problems[first]}")
    if not cells:
        raise BadInputError("it holds no rows under its header")
    return [
        Row(records.place_of(row), unguarded(senders[row]), unguarded(receivers[row]), loss_db)
        for row, loss_db in enumerate(losses_db.tolist())
    ]


def _is_header(names: list[str]) -> bool:
    return set(map(plain_name, COLUMNS)) <= set(map(plain_name, names))


def rows_of_scenario(rows: Sequence[Any]) -> list[Row]:
    return [Row(f"row {number}", getattr(row, "from"), row.to, row.loss_db) for number, row in enumerate(rows, 1)]


def measured_losses(rows: list[Row], points: Points) -> MeasuredLosses:
    """The rows' links among a site's points. An id must name one position."""
    indices = indices_by_id(points, {row.sender for row in rows} | {row.receiver for row in rows})
    links: dict[tuple[int, int], Row] = {}
    for row in rows:
        sender = only_index(indices, row.sender, row.place)
        receiver = only_index(indices, row.receiver, row.place)
        if row.sender == row.receiver:
            raise BadInputError(f"{row.place}: {row.sender!r} is at both ends")
        earlier = links.setdefault((sender, receiver), row)
        if earlier.loss_db != row.loss_db:
            raise BadInputError(f"{row.place}: {earlier.place} gives {row.sender} to {row.receiver} another loss")
    used, ends = np.unique(list(links), return_inverse=True)
    senders, receivers = ends.reshape(-1, 2).T
    losses_db = np.array([row.loss_db for row in links.values()])
    return MeasuredLosses.of(points[used], senders, receivers, losses_db)


def indices_by_id(points: Points, ids: set[str]) -> dict[str, list[int]]:
    """For each of these ids, the first point that has it at each position."""
    by_position: dict[str, dict[tuple[float, ...], int]] = {name: {} for name in ids}
    for index, name in enumerate(points.ids):
        if name in ids:
            by_position[name].setdefault(tuple(points.xy_m[index].tolist()), index)
    return {name: list(first_at.values()) for name, first_at in by_position.items()}


def only_index(indices: dict[str, list[int]], name: str, place: str) -> int:
    if not indices[name]:
        raise BadInputError(f"{place}: no gateway, user, candidate or relay has the id {name!r}")
    if len(indices[name]) > 1:
        raise BadInputError(f"{place}: {len(indices[name])} points in different places have the id {name!r}")
    return indices[name][0]
