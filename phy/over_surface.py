"""The two kinds of loss that depend on the antennas' heights: the slant of a path, and diffraction."""

from dataclasses import dataclass

import numpy as np

from basics.points import Floats, Points
from phy.propagation import LogDistance, Pairs, Profile, Wrapper
from phy.surface import Surface
from phy.transceivers import Transceivers

UNKNOWN_GROUND_DB = 1000.0
"""Added to a path that crosses a void or leaves the grid, so that no plan relies on it."""

_BLOCK_PAIRS = 2**18


@dataclass(frozen=True, eq=False)
class _OnSurface(Wrapper):
    surface: Surface
    transceivers: Transceivers

    def antennas_m(self, points: Points) -> Floats:
        """(n, 3): east, north, and above sea level. A point on unknown ground is refused."""
        footing_m = self.surface.footing_m(points.xy_m)
        if self.surface.terrain is not None and np.isnan(footing_m).any():
            self.surface.terrain.known_height_m(points)
        return np.column_stack([points.xy_m, footing_m + self.transceivers.heights_m(points)])


@dataclass(frozen=True, eq=False)
class Slant(_OnSurface):
    """The inner law of distance, over the straight line between the antennas and not over the map."""

    inner: LogDistance
    label = "distance law"

    def pair_loss_db(self, senders: Points, receivers: Points, pairs: Pairs) -> Floats:
        senders_m = self.antennas_m(senders)
        receivers_m = self.antennas_m(receivers)
        squared_m2 = np.zeros(len(pairs.sender))
        for axis in range(3):
            squared_m2 += (senders_m[pairs.sender, axis] - receivers_m[pairs.receiver, axis]) ** 2
        return self.inner.loss_at_db(np.sqrt(squared_m2))


@dataclass(frozen=True, eq=False)
class Diffracted(_OnSurface):
    """The inner loss, plus diffraction over the ground, buildings and trees between the two antennas."""

    wavelength_m: float
    label = "diffraction"

    def pair_loss_db(self, senders: Points, receivers: Points, pairs: Pairs) -> Floats:
        senders_m = self.antennas_m(senders)
        receivers_m = self.antennas_m(receivers)
        loss_db = self.inner.pair_loss_db(senders, receivers, pairs)
        for start in range(0, len(loss_db), _BLOCK_PAIRS):
            block = slice(start, start + _BLOCK_PAIRS)
            added_db = self.surface.diffraction_db(senders_m, receivers_m, pairs.where(block), self.wavelength_m)
            loss_db[block] += np.where(np.isnan(added_db), UNKNOWN_GROUND_DB, added_db)
        return loss_db

    def profile(self, sender: Points, receiver: Points) -> Profile:
        return self.surface.profile(self.antennas_m(sender)[0], self.antennas_m(receiver)[0])
