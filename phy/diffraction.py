"""Diffraction over terrain by Bullington's method (ITU-R P.526, section 4.5.1).

The whole profile counts as one knife edge. On a blocked path it stands where the two antennas' horizon rays cross.
On a clear path it is the point that reaches deepest into the Fresnel zone.
"""

from dataclasses import dataclass

import numpy as np

from basics.options import BadInputError
from basics.points import Floats, Points, listed
from phy.propagation import Pairs, Profile, Wrapper
from phy.terrain import EFFECTIVE_EARTH_RADIUS_M, Terrain
from phy.transceivers import Transceivers

_BLOCK_SAMPLES = 2**14  # so that a block's temporaries stay in the processor's cache
_BLOCK_PATHS = 2**16
_BLOCK_PAIRS = 2**18
_CLEAR_NU = -0.78
"""An edge this far below the ray, or farther, costs nothing."""


@dataclass(frozen=True, eq=False)
class OverTerrain(Wrapper):
    """The inner loss, plus diffraction over the ground between the two antennas."""

    terrain: Terrain
    transceivers: Transceivers
    wavelength_m: float
    label = "diffraction"

    def pair_loss_db(self, senders: Points, receivers: Points, pairs: Pairs) -> Floats:
        senders_m = self._antennas_m(senders)
        receivers_m = self._antennas_m(receivers)
        loss_db = np.empty(len(pairs.sender))
        for start in range(0, len(loss_db), _BLOCK_PAIRS):
            block = slice(start, start + _BLOCK_PAIRS)
            paths = pairs.where(block)
            added_db = diffraction_db(
                self.terrain, senders_m[paths.sender], receivers_m[paths.receiver], self.wavelength_m
            )
            self._refuse_unknown(senders, receivers, paths.where(np.isnan(added_db)))
            loss_db[block] = self.inner.pair_loss_db(senders, receivers, paths) + added_db
        return loss_db

    def profile(self, sender: Points, receiver: Points) -> Profile:
        along_m, ground_m = self.terrain.profile_m(sender.xy_m[0], receiver.xy_m[0])
        antennas_m = self._antennas_m(Points.join(sender, receiver))[:, 2]
        return Profile(along_m, ground_m, ground_m, antennas_m)

    def _antennas_m(self, points: Points) -> Floats:
        """(n, 3): east, north, and above sea level."""
        above_sea_m = self.terrain.known_height_m(points) + self.transceivers.heights_m(points)
        return np.column_stack([points.xy_m, above_sea_m])

    def _refuse_unknown(self, senders: Points, receivers: Points, unknown: Pairs) -> None:
        if len(unknown.sender):
            paths = senders.ids[unknown.sender] + " to " + receivers.ids[unknown.receiver]
            raise BadInputError(
                f"radio.terrain: {self.terrain.name}: these paths cross a void or leave the grid: {listed(paths)}. "
                "Fill the void, list another file that covers it, or give their measured_loss"
            )


def diffraction_db(terrain: Terrain, a_m: Floats, b_m: Floats, wavelength_m: float) -> Floats:
    """The loss between antennas at (n, 3) positions: east, north, and above sea level. `nan` over a void."""
    a_m, b_m = _west_end_first(a_m, b_m)
    length_m = np.hypot(b_m[:, 0] - a_m[:, 0], b_m[:, 1] - a_m[:, 1])
    length_m = np.maximum(length_m, 1e-6)

    longest_first = np.argsort(-length_m)
    edge_m = np.empty(len(a_m))
    for start in range(0, len(a_m), _BLOCK_PATHS):
        block = longest_first[start : start + _BLOCK_PATHS]
        edge_m[block] = _edge_heights_m(terrain, a_m[block], b_m[block], length_m[block])
    nu = edge_m * np.sqrt(2 / (wavelength_m * length_m))
    return bullington_db(nu, length_m)


def bullington_db(nu: Floats, length_m: Floats) -> Floats:
    """The loss of one knife edge with the parameter nu, plus the method's correction for real ground."""
    shifted = np.maximum(nu, _CLEAR_NU) - 0.1
    edge_db = 6.9 + 20 * np.log10(np.sqrt(shifted**2 + 1) + shifted)
    edge_db = np.where(nu <= _CLEAR_NU, 0, edge_db)
    correction_db = -np.expm1(-edge_db / 6) * (10 + 0.02 * length_m / 1000)
    return edge_db + correction_db


def _west_end_first(a_m: Floats, b_m: Floats) -> tuple[Floats, Floats]:
    """One order for the ends, so that both ways give the same loss to the last bit."""
    a_is_east = a_m[:, 0] > b_m[:, 0]
    a_is_due_north = (a_m[:, 0] == b_m[:, 0]) & (a_m[:, 1] > b_m[:, 1])
    swap = (a_is_east | a_is_due_north)[:, None]
    return np.where(swap, b_m, a_m), np.where(swap, a_m, b_m)


def _edge_heights_m(terrain: Terrain, a_m: Floats, b_m: Floats, length_m: Floats) -> Floats:
    """nu without its factor √(2/λD), for paths given longest first."""
    # A straight path bends a little on the grid. A parabola through its middle follows that.
    first = terrain.cells(a_m[:, :2])
    middle = terrain.cells((a_m[:, :2] + b_m[:, :2]) / 2)
    last = terrain.cells(b_m[:, :2])
    off_grid = np.isnan(first + middle + last)[:, 0]
    slope = np.nan_to_num(4 * middle - 3 * first - last)
    bend = np.nan_to_num(2 * (first + last) - 4 * middle)
    first = np.nan_to_num(first)

    steps = np.maximum(np.ceil(length_m / terrain.step_m), 2)[:, None]
    bulge_m = (length_m**2 / (2 * EFFECTIVE_EARTH_RADIUS_M))[:, None]
    edge_m = np.empty(len(a_m))
    start = 0
    while start < len(a_m):
        most_steps = int(steps[start, 0])
        stop = start + max(_BLOCK_SAMPLES // most_steps, 1)
        block = slice(start, stop)
        # The share of the way from a to b, (paths, samples). A shorter path repeats its last sample.
        along = np.minimum(np.arange(1.0, most_steps), steps[block] - 1) / steps[block]
        rest = 1 - along
        column = first[block, :1] + along * (slope[block, :1] + along * bend[block, :1])
        row = first[block, 1:] + along * (slope[block, 1:] + along * bend[block, 1:])
        ground_m = terrain.height_in_cells_m(column, row)
        above_ray_m = ground_m + along * (bulge_m[block] * rest - b_m[block, 2:]) - rest * a_m[block, 2:]
        edge_m[block] = _equivalent_edge_m(above_ray_m, along, rest)
        start = stop
    return np.where(off_grid, np.nan, edge_m)


def _equivalent_edge_m(above_ray_m: Floats, along: Floats, rest: Floats) -> Floats:
    """From the ground's height above the direct ray, (paths, samples), to each path's one edge."""
    slope_from_a_m = (above_ray_m / along).max(axis=1)
    slope_from_b_m = (above_ray_m / rest).max(axis=1)
    edge_m = np.sqrt(np.abs(slope_from_a_m * slope_from_b_m))
    clear = slope_from_a_m <= 0
    edge_m[clear] = (above_ray_m[clear] / np.sqrt(along[clear] * rest[clear])).max(axis=1)
    return edge_m
