"""A survey: the user's own measurements of the loss from some nodes to many spots."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from basics.options import Options
from basics.points import Floats, Points
from phy.propagation import distance_m, map_bearing_deg


class SurveyFile(Options):
    """A survey's file, and how to read it. The keys from `sender` on name its columns."""

    file: Annotated[str, Field(min_length=1)]
    """Its path, from the scenario's folder."""
    crs: str | None = None
    """As for a site's file."""
    layer: str | None = None
    """As for a site's file."""
    where: dict[str, str | int | float | bool] | None = None
    """Keep only the rows in which these columns have these values."""
    skip_bad_rows: bool = False
    """Drop and count bad rows, instead of refusing the file."""
    sender: str | None = None
    """The id of the node that sent. Default: `from`."""
    loss_db: str | None = None
    """The loss between the antennas, without their gains. Default: `loss_db`."""
    received_dbm: str | None = None
    """The level at a user's radio, in place of the loss. Default: `received_dbm`."""
    height_m: str | None = None
    """The receiver's height above the ground. Default: `height_m`, or else a user's height."""
    lat: str | None = None
    """Latitude."""
    lon: str | None = None
    """Longitude."""
    x_m: str | None = None
    """Metres east."""
    y_m: str | None = None
    """Metres north."""
    x: str | None = None
    """East, in the units of `crs`."""
    y: str | None = None
    """North, in the units of `crs`."""

    def __hash__(self) -> int:
        return hash(self.file)  # `where` has no hash


@dataclass(frozen=True, eq=False)
class Survey:
    """`n` measurements, each from a sender to the receiver of the same index, at the heights that they had.

    Attributes
    ----------
    receivers
        Each id says where the measurement was written, such as "line 12".
    frequency_hz
        The carrier on which they were made.
    from_levels
        The losses were worked out from received levels, with the scenario's powers and gains.
    """

    senders: Points
    receivers: Points
    loss_db: Floats
    frequency_hz: float
    from_levels: bool = False

    def __len__(self) -> int:
        return len(self.loss_db)

    @property
    def length_m(self) -> Floats:
        """On the map. As in the loss law, nearer than 1 m counts as 1 m."""
        return np.maximum(distance_m(self.senders.xy_m, self.receivers.xy_m), 1.0)

    def arc_deg(self, share: float) -> float:
        """The narrowest arc that holds this share of the receivers' bearings from their senders."""
        bearings_deg = np.sort(map_bearing_deg(self.senders.xy_m, self.receivers.xy_m))
        twice_round_deg = np.concatenate([bearings_deg, bearings_deg + 360])
        last_held = np.arange(len(self)) + math.ceil(share * len(self)) - 1
        return float((twice_round_deg[last_held] - bearings_deg).min())
