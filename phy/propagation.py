"""Mean path loss between positions."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from basics.options import refuse_above
from basics.points import Floats, Ints, Points
from phy.interference import ROUNDING

SPEED_OF_LIGHT_MPS = 299_792_458.0
MOST_PAIRS_IN_RANGE = 10_000_000


def free_space_loss_at_1m_db(frequency_hz: float) -> float:
    """Friis's loss at 1 m (So and Liang, eq. 23)."""
    return 20 * math.log10(4 * math.pi * frequency_hz / SPEED_OF_LIGHT_MPS)


def distance_m(a_xy_m: Floats, b_xy_m: Floats) -> Floats:
    """Distances between positions of shape (..., 2), which broadcast."""
    east_m = a_xy_m[..., 0] - b_xy_m[..., 0]
    north_m = a_xy_m[..., 1] - b_xy_m[..., 1]
    return np.sqrt(east_m * east_m + north_m * north_m)


@dataclass(frozen=True)
class LogDistance:
    """Loss that grows by 10·`exponent` dB a decade from `reference_loss_db` at 1 m. Nearer counts as 1 m."""

    exponent: float
    reference_loss_db: float

    def loss_db(self, senders: Points, receivers: Points) -> Floats:
        """Loss from each sender to the receiver of the same index, (n,). One of the two may be a single point."""
        return self.loss_at_db(distance_m(senders.xy_m, receivers.xy_m))

    def loss_matrix_db(self, senders: Points, receivers: Points) -> Floats:
        """Loss from every sender to every receiver, (senders, receivers)."""
        return self.loss_at_db(distance_m(senders.xy_m[:, None], receivers.xy_m[None]))

    def loss_at_db(self, length_m: ArrayLike) -> Floats:
        """Loss by distance alone, for shortcuts that rest on symmetry."""
        return self.reference_loss_db + 10 * self.exponent * np.log10(np.maximum(length_m, 1.0))

    def reach_m(self, loss_db: float) -> float:
        """A distance beyond which every link loses more than `loss_db`."""
        return 10 ** min(max(loss_db - self.reference_loss_db, 0) / (10 * self.exponent), 12)

    def length_m(self, senders: Points, receivers: Points) -> Floats:
        """As `loss_db`, but the worse way, as the distance over flat ground that loses as much. Ranges limit it."""
        return np.maximum(distance_m(senders.xy_m, receivers.xy_m), 1.0)

    def apart_m(self, points: Points, range_m: float) -> Floats:
        """`length_m` between every two points, the shorter way, and 0 to itself. Past the range it may be infinite."""
        return np.maximum(distance_m(points.xy_m[:, None], points.xy_m[None]), 1 - np.eye(len(points)))

    def near(self, point: Points, others: Points, range_m: float) -> tuple[Ints, Floats]:
        """Which of the others are within a range of one point, the shorter way, and their `length_m`."""
        length_m = self.length_m(point, others)
        return (within := np.flatnonzero(length_m <= range_m * ROUNDING)), length_m[within]

    def pairs_within(self, senders: Points, receivers: Points, range_m: float, key: str) -> tuple[Ints, Ints, Floats]:
        """Each sender and receiver within a range, in order, and their `length_m`. Too many are refused by `key`."""
        trees = KDTree(senders.xy_m), KDTree(receivers.xy_m)
        refuse_above(MOST_PAIRS_IN_RANGE, trees[0].count_neighbors(trees[1], range_m), key, "pairs of points in range")
        found = np.sort(trees[0].sparse_distance_matrix(trees[1], range_m * ROUNDING, output_type="ndarray"))
        return found["i"], found["j"], np.maximum(found["v"], 1.0)

    def within(self, senders: Points, receivers: Points, range_m: float) -> tuple[Ints, Ints]:
        """As `pairs_within`, for a block in which many pairs are in range."""
        one, other = np.nonzero(distance_m(senders.xy_m[:, None], receivers.xy_m[None]) <= range_m)
        return one, other

    def measured_pairs(self, senders: Points, receivers: Points) -> tuple[Ints, Ints]:
        """The senders and receivers whose loss was measured, and so may be under what `reach_m` allows."""
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
