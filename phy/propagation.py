"""Mean path loss between positions."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phy.points import Floats, Points

SPEED_OF_LIGHT_MPS = 299_792_458.0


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
