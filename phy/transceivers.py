"""Each node's own radio: its power, and its antenna's gain and height."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from basics.options import Decibels, Options
from basics.points import Floats, Points

Height = Annotated[float, Field(ge=0, le=1e5)]


class PowerByRole(Options):
    """Transmit power in dBm."""

    gateway: Decibels = 20.0
    relay: Decibels = 20.0
    user: Decibels = 20.0


class HeightByRole(Options):
    """Antenna height above the ground, in metres."""

    gateway: Height = 10.0
    relay: Height = 6.0
    user: Height = 1.5


def stock(role: str) -> Points:
    """A node of this role that is no point of the site, such as a relay that is yet to be placed freely."""
    return Points.at([(0, 0)], [""], role=role)


@dataclass(frozen=True)
class Transceivers:
    """The only code that knows which node has which radio. A point that is no gateway or user is a relay."""

    powers: PowerByRole
    gain_dbi: float
    heights: HeightByRole

    def power_dbm(self, points: Points) -> Floats:
        return _by_role(points, self.powers)

    def heights_m(self, points: Points) -> Floats:
        """Each antenna's height above the ground: its own, or its role's."""
        return np.where(np.isnan(points.height_m), _by_role(points, self.heights), points.height_m)

    def lossless_dbm(self, senders: Points, receivers: Points) -> Floats:
        """Power plus both antennas' gains, from each sender to the receiver of the same index. It broadcasts."""
        return self.power_dbm(senders) + 2 * self.gain_dbi

    def lossless_matrix_dbm(self, senders: Points, receivers: Points) -> Floats:
        """The same from every sender to every receiver. It broadcasts to (senders, receivers)."""
        return self.lossless_dbm(senders, receivers)[:, None]

    def most_lossless_dbm(self, senders: Points, receivers: Points) -> float:
        """No link from one set to the other has more."""
        return float(self.lossless_dbm(senders, receivers).max(initial=-np.inf))

    def common_lossless_dbm(self, senders: Points, receivers: Points) -> float | None:
        """What every link from one set to the other has, if they are all alike."""
        distinct_dbm = np.unique(self.lossless_dbm(senders, receivers))
        return float(distinct_dbm[0]) if len(distinct_dbm) == 1 else None

    @property
    def most_backbone_dbm(self) -> float:
        """The most `lossless_dbm` from any gateway or relay."""
        return max(self.powers.gateway, self.powers.relay) + 2 * self.gain_dbi


def _by_role(points: Points, table: PowerByRole | HeightByRole) -> Floats:
    values = np.full(len(points), float(table.relay))
    for role in ("gateway", "user"):
        value = getattr(table, role)
        if value != table.relay:  # comparing many names is slow
            values[points.role == role] = value
    return values
