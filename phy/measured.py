"""Losses that were measured between named points."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, create_model
from scipy.sparse import csr_array

from basics.options import Name, Options
from basics.points import Floats, Ints, Points

MOST_LOSS_DB = 1000
COLUMNS = ("from", "to", "loss_db")

# `from` is a keyword, so it cannot be written in a class body.
_FIELDS: dict[str, Any] = {
    "from": (Name, Field(description="The sender's id.")),
    "to": (Name, Field(description="The receiver's id.")),
    "loss_db": (float, Field(ge=0, le=MOST_LOSS_DB, description="Between the antennas, without their gains.")),
}
MeasuredRow = create_model(
    "MeasuredRow", __base__=Options, __doc__="One measured link.", __module__=__name__, **_FIELDS
)


def _as_table(row: Any) -> Any:
    return dict(zip(COLUMNS, row, strict=True)) if isinstance(row, tuple) and len(row) == len(COLUMNS) else row


MeasuredRows = tuple[Annotated[MeasuredRow, BeforeValidator(_as_table)], ...]


@dataclass(frozen=True, eq=False)
class MeasuredLosses:
    """Directed links among `points`, by index. Each is there both ways."""

    points: Points
    sender: Ints
    receiver: Ints
    loss_db: Floats

    @classmethod
    def of(cls, points: Points, sender: Ints, receiver: Ints, loss_db: Floats) -> Self:
        """A link holds both ways, unless the other way is given too."""
        sender, receiver = np.concatenate([sender, receiver]), np.concatenate([receiver, sender])
        first = np.unique(sender * len(points) + receiver, return_index=True)[1]
        return cls(points, sender[first], receiver[first], np.tile(loss_db, 2)[first])

    @cached_property
    def reciprocal(self) -> "MeasuredLosses":
        """Each link at its worse way."""
        back_db = self.loss_db[self._keys.searchsorted(self.receiver * len(self.points) + self.sender)]
        return replace(self, loss_db=np.maximum(self.loss_db, back_db))

    def numbers(self, points: Points) -> Ints:
        """Each point's index here, or -1. It is known by its position and its id, which a layout may have suffixed."""
        found = np.full(len(points), -1)
        for i in np.flatnonzero(np.isin(points.xy_m[:, 0], self.points.xy_m[:, 0])).tolist():
            here, name = self._at.get(tuple(points.xy_m[i].tolist()), {}), points.ids[i]
            while name not in here and "~" in name:
                name = name.rpartition("~")[0]
            found[i] = here.get(name, -1)
        return found

    def between_db(self, sender: Ints, receiver: Ints) -> Floats:
        """The loss between points of these `numbers`, or `nan` where none was measured."""
        keys = np.where((sender < 0) | (receiver < 0), -1, sender * len(self.points) + receiver)
        at = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[at] == keys, self.loss_db[at], np.nan)

    def pairs(self, senders: Points, receivers: Points) -> tuple[Ints, Ints]:
        """The indices of each sender and receiver with a measured link."""

        def chosen(points: Points) -> csr_array:
            own = np.flatnonzero((numbers := self.numbers(points)) >= 0)
            return csr_array((np.ones(len(own)), (own, numbers[own])), shape=(len(points), len(self.points)))

        links = csr_array((np.ones(len(self.sender)), (self.sender, self.receiver)), shape=(len(self.points),) * 2)
        return (chosen(senders) @ links @ chosen(receivers).T).nonzero()

    @cached_property
    def _keys(self) -> Ints:
        return self.sender * len(self.points) + self.receiver

    @cached_property
    def _at(self) -> dict[tuple[float, ...], dict[str, int]]:
        at: dict[tuple[float, ...], dict[str, int]] = {}
        for number, (name, xy_m) in enumerate(zip(self.points.ids, self.points.xy_m.tolist(), strict=True)):
            at.setdefault(tuple(xy_m), {})[name] = number
        return at
