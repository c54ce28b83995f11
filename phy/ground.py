"""Path loss over real ground: log-distance loss plus diffraction, or what was measured."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basics.options import BadInputError
from basics.points import Floats, Ints, Points, listed
from phy.interference import ROUNDING
from phy.measured import MeasuredLosses
from phy.propagation import LogDistance, distance_m
from phy.terrain import Terrain

_BLOCK_PAIRS = 2**18


@dataclass(frozen=True, eq=False)
class Ground:
    """What is known of a site's propagation beyond distance."""

    terrain: Terrain | None = None
    measured: MeasuredLosses | None = None


class _Antennas(NamedTuple):
    points: Points
    at_m: Floats
    """(n, 3): east, north, and above sea level."""
    number: Ints
    """Among the measured points."""


@dataclass(frozen=True)
class OverGround(LogDistance):
    """Diffraction only adds loss, so a pair that is out of range by distance stays so unless it was measured."""

    ground: Ground
    wavelength_m: float
    heights_m: Callable[[Points], Floats]

    def loss_db(self, senders: Points, receivers: Points) -> Floats:
        return self._loss_db(self._antennas(senders), self._antennas(receivers), *_in_step(senders, receivers))[0]

    def loss_matrix_db(self, senders: Points, receivers: Points) -> Floats:
        one, other = np.indices((len(senders), len(receivers)), dtype=np.int32).reshape(2, -1)
        loss_db = self._loss_db(self._antennas(senders), self._antennas(receivers), one, other)[0]
        return loss_db.reshape(len(senders), len(receivers))

    def length_m(self, senders: Points, receivers: Points) -> Floats:
        return self._lengths_m(senders, receivers, *_in_step(senders, receivers)).max(axis=0)

    def apart_m(self, points: Points, range_m: float) -> Floats:
        one, other = self._maybe_within(points, points, range_m, "site")
        one, other, apart_m = one[one < other], other[one < other], np.full((len(points),) * 2, np.inf)
        apart_m[one, other] = apart_m[other, one] = self._lengths_m(points, points, one, other).min(axis=0)
        np.fill_diagonal(apart_m, 0)
        return apart_m

    def near(self, point: Points, others: Points, range_m: float) -> tuple[Ints, Floats]:
        close = np.flatnonzero(distance_m(point.xy_m, others.xy_m) <= range_m * ROUNDING)
        close = np.union1d(close, self.measured_pairs(point, others)[1])
        length_m = self._lengths_m(point, others[close], 0 * close, np.arange(len(close))).min(axis=0)
        return close[within := length_m <= range_m * ROUNDING], length_m[within]

    def pairs_within(self, senders: Points, receivers: Points, range_m: float, key: str) -> tuple[Ints, Ints, Floats]:
        one, other = self._maybe_within(senders, receivers, range_m, key)
        length_m = self._lengths_m(senders, receivers, one, other).max(axis=0)
        return one[within := length_m <= range_m * ROUNDING], other[within], length_m[within]

    def within(self, senders: Points, receivers: Points, range_m: float) -> tuple[Ints, Ints]:
        return self.pairs_within(senders, receivers, range_m, "site")[:2]

    def measured_pairs(self, senders: Points, receivers: Points) -> tuple[Ints, Ints]:
        measured = self.ground.measured
        return super().measured_pairs(senders, receivers) if measured is None else measured.pairs(senders, receivers)

    def _maybe_within(self, senders: Points, receivers: Points, range_m: float, key: str) -> tuple[Ints, Ints]:
        close = super().pairs_within(senders, receivers, max(range_m, 0), key)[:2]
        keys = (
            one.astype(np.int64) * len(receivers) + other
            for one, other in (close, self.measured_pairs(senders, receivers))
        )
        return np.divmod(np.union1d(*keys), max(len(receivers), 1))

    def _lengths_m(self, senders: Points, receivers: Points, one: Ints, other: Ints) -> Floats:
        loss_db = self._loss_db(self._antennas(senders), self._antennas(receivers), one, other)
        return 10 ** np.maximum((loss_db - self.reference_loss_db) / (10 * self.exponent), 0)

    def _antennas(self, points: Points) -> _Antennas:
        terrain, measured = self.ground.terrain, self.ground.measured
        ground_m = 0.0 if terrain is None else known_ground_m(terrain, points)
        number = np.zeros(0, dtype=int) if measured is None else measured.numbers(points)
        return _Antennas(points, np.column_stack([points.xy_m, ground_m + self.heights_m(points)]), number)

    def _loss_db(self, senders: _Antennas, receivers: _Antennas, one: Ints, other: Ints) -> Floats:
        """(2, pairs): there, and back."""
        terrain, measured, loss_db = self.ground.terrain, self.ground.measured, np.full((2, len(one)), np.nan)
        if measured is not None:
            ends = senders.number[one], receivers.number[other]
            loss_db[:] = measured.between_db(*ends), measured.between_db(*ends[::-1])
        unmeasured = np.flatnonzero(np.isnan(loss_db[0]))
        for start in range(0, len(unmeasured), _BLOCK_PAIRS):
            own = unmeasured[start : start + _BLOCK_PAIRS]
            a_m, b_m = senders.at_m[one[own]], receivers.at_m[other[own]]
            diffraction_db = 0.0 if terrain is None else terrain.diffraction_db(a_m, b_m, self.wavelength_m)
            loss_db[:, own] = self.loss_at_db(distance_m(a_m, b_m)) + diffraction_db
            if terrain is not None and len(blind := own[np.isnan(loss_db[0, own])]):
                paths = senders.points.ids[one[blind]] + " to " + receivers.points.ids[other[blind]]
                raise BadInputError(
                    f"radio.terrain: {terrain.name}: these paths cross a void or leave the grid: {listed(paths)}. "
                    "Fill the void, list another file that covers it, or give their measured_loss"
                )
        return loss_db


def known_ground_m(terrain: Terrain, points: Points) -> Floats:
    """The ground under each point. Where it is not known, the points are refused."""
    height_m = terrain.height_m(points.xy_m)
    if len(lost := points[np.isnan(height_m)]):
        on_grid = terrain.covers(lost.xy_m)
        faults = {"off the elevation grid": lost.ids[~on_grid], "on a void in the elevation grid": lost.ids[on_grid]}
        said = (f"these points are {where}: {listed(ids)}" for where, ids in faults.items() if len(ids))
        raise BadInputError(f"radio.terrain: {terrain.name}: {'; '.join(said)}")
    return height_m


def _in_step(senders: Points, receivers: Points) -> tuple[Ints, Ints]:
    one, other = np.broadcast_arrays(np.arange(len(senders)), np.arange(len(receivers)))
    return one, other
