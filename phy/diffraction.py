"""Diffraction over a profile by the delta-Bullington method (ITU-R P.526, section 4.5.2; P.452, section 4.2).

Bullington's method counts the whole profile as one knife edge. On a blocked path it stands where the two antennas'
horizon rays cross. On a clear path it is the point that reaches deepest into the Fresnel zone. An edge loses less than
a smooth Earth does, so the method adds what it would miss if the ground were smooth:

    loss = Bullington(real profile) + max(0, spherical Earth − Bullington(smooth surface))

A path runs from a to b. `along` is the share of the way, (paths, samples), or one row that all paths share.
Heights are above sea level unless said otherwise.
"""

from typing import NamedTuple

import numpy as np

from basics.points import Bools, Floats
from phy.smooth_earth import Conditions, horizon_m, reflection_share, spherical_earth_db

_CLEAR_NU = -0.78
"""An edge this far below the ray, or farther, costs nothing."""
_LEAST_HEIGHT_M = 1e-3  # above the smooth surface, whose formulas divide by it
_LEAST_SHARE = 1e-9
_HEIGHT_DECIMALS = 5


class Paths(NamedTuple):
    """Each is (paths,): the length on the map, and the two antennas' heights."""

    length_m: Floats
    a_m: Floats
    b_m: Floats

    def where(self, kept: np.ndarray | slice) -> "Paths":
        return Paths(self.length_m[kept], self.a_m[kept], self.b_m[kept])


class Edges(NamedTuple):
    """All that Bullington's method needs of a profile, each (paths,).

    Each is a maximum over the profile's points of h, the height above the direct ray. So more points, such as the
    corners of roofs, can be taken in at any time.

    Attributes
    ----------
    slope_from_a_m, slope_from_b_m
        Of h / along and of h / (1 − along): the two horizon rays.
    intrusion_m
        Of h / √(along (1 − along)), which is in proportion to nu. It is kept only for a clear path.
    """

    slope_from_a_m: Floats
    slope_from_b_m: Floats
    intrusion_m: Floats

    @classmethod
    def none(cls, count: int) -> "Edges":
        return cls(*np.full((3, count), -np.inf))

    @classmethod
    def of(cls, paths: Paths, along: Floats, top_m: Floats, earth_radius_m: float) -> "Edges":
        """From some points strictly between each path's ends, (paths, points)."""
        rest = 1 - along
        bulge_m = paths.length_m**2 / (2 * earth_radius_m)
        above_ray_m = top_m + along * (bulge_m[:, None] * rest - paths.b_m[:, None]) - rest * paths.a_m[:, None]
        slope_from_a_m = (above_ray_m / along).max(axis=1)
        slope_from_b_m = (above_ray_m / rest).max(axis=1)
        intrusion_m = np.zeros(len(above_ray_m))
        clear = slope_from_a_m <= 0
        clear_along = _rows(along, clear)
        intrusion_m[clear] = (above_ray_m[clear] / np.sqrt(clear_along * (1 - clear_along))).max(axis=1)
        return cls(slope_from_a_m, slope_from_b_m, intrusion_m)

    def take_in(self, paths: np.ndarray, more: "Edges") -> None:
        """Raise the edges of the paths at these indices, which may repeat. A `nan` spreads."""
        with np.errstate(invalid="ignore"):
            for mine, theirs in zip(self, more, strict=True):
                np.maximum.at(mine, paths, theirs)

    def loss_db(self, length_m: Floats, wavelength_m: float) -> Floats:
        """Bullington's loss (P.526, section 4.5.1)."""
        crossing_m = np.sqrt(np.abs(self.slope_from_a_m * self.slope_from_b_m))
        edge_m = np.where(self.slope_from_a_m <= 0, self.intrusion_m, crossing_m)
        return bullington_db(edge_m * np.sqrt(2 / (wavelength_m * length_m)), length_m)


class SmoothSurface(NamedTuple):
    """The ground as if it were smooth, each (paths,): the antennas' heights above it, and Bullington's loss over it."""

    a_m: Floats
    b_m: Floats
    bullington_db: Floats

    @classmethod
    def of(cls, paths: Paths, along: Floats, ground_m: Floats, conditions: Conditions) -> "SmoothSurface":
        """From the bare ground, (paths, samples), with both ends. The samples are in order, and may repeat."""
        surface_a_m, surface_b_m = smooth_heights_m(paths, along, ground_m)
        a_m = np.maximum(paths.a_m - surface_a_m, _LEAST_HEIGHT_M)
        b_m = np.maximum(paths.b_m - surface_b_m, _LEAST_HEIGHT_M)

        # Among hills most paths clear the smooth surface by far. A bound on the intrusion spares sampling those.
        most_intrusion_m = paths.length_m**2 / (4 * conditions.earth_radius_m) - 2 * np.sqrt(a_m * b_m)
        low = most_intrusion_m > harmless_intrusion_m(paths.length_m, conditions.wavelength_m)
        loss_db = np.zeros(len(ground_m))
        if low.any():
            low_paths = Paths(paths.length_m, a_m, b_m).where(low)
            edges = Edges.of(low_paths, _rows(along, low)[:, 1:-1], np.zeros(1), conditions.earth_radius_m)
            loss_db[low] = edges.loss_db(low_paths.length_m, conditions.wavelength_m)
        return cls(a_m, b_m, loss_db)

    def added_db(self, length_m: Floats, conditions: Conditions) -> Floats:
        """The method's delta: what Bullington's loss lacks over this surface."""
        return np.maximum(spherical_earth_db(length_m, self.a_m, self.b_m, conditions) - self.bullington_db, 0)


def _rows(along: Floats, kept: Bools) -> Floats:
    return along if len(along) == 1 else along[kept]


def bullington_db(nu: Floats, length_m: Floats) -> Floats:
    """The loss of one knife edge with the parameter nu, plus the method's correction for real ground."""
    shifted = np.maximum(nu, _CLEAR_NU) - 0.1
    edge_db = 6.9 + 20 * np.log10(np.sqrt(shifted**2 + 1) + shifted)
    edge_db = np.where(nu <= _CLEAR_NU, 0, edge_db)
    correction_db = -np.expm1(-edge_db / 6) * (10 + 0.02 * length_m / 1000)
    return edge_db + correction_db


def harmless_intrusion_m(length_m: Floats, wavelength_m: float) -> Floats:
    """An `intrusion_m` at or below this negative figure costs nothing."""
    return _CLEAR_NU * np.sqrt(wavelength_m * length_m / 2)


def smooth_heights_m(paths: Paths, along: Floats, ground_m: Floats) -> tuple[Floats, Floats]:
    """The smooth surface's height at a and at b.

    It is the least-squares line through the profile, lowered where the ground stands above the direct ray, and never
    above the ground at either end.
    """
    line_a_m, line_b_m = _least_squares_line_m(along, ground_m)
    inner = along[:, 1:-1]
    above_ray_m = ground_m[:, 1:-1] - (paths.a_m[:, None] + inner * (paths.b_m - paths.a_m)[:, None])
    obstruction_m = above_ray_m.max(axis=1)
    slope_from_a_m = (above_ray_m / inner).max(axis=1)
    slope_from_b_m = (above_ray_m / (1 - inner)).max(axis=1)

    # The end that sees the obstruction at the steeper angle takes more of the lowering.
    lowering = np.zeros(len(ground_m))
    np.divide(obstruction_m, slope_from_a_m + slope_from_b_m, out=lowering, where=obstruction_m > 0)
    surface_a_m = np.minimum(line_a_m - lowering * slope_from_a_m, ground_m[:, 0])
    surface_b_m = np.minimum(line_b_m - lowering * slope_from_b_m, ground_m[:, -1])
    return surface_a_m, surface_b_m


def _least_squares_line_m(along: Floats, ground_m: Floats) -> tuple[Floats, Floats]:
    """Its heights at a and b. The Recommendation's sums v1 and v2 are gathered by sample, and not by step."""
    before = along[:, :-2]
    after = along[:, 2:]
    weighted_m = ground_m[:, 1:-1] * (after - before)
    first_m = ground_m[:, 0] * along[:, 1]
    last_m = ground_m[:, -1] * (1 - along[:, -2])
    v1 = first_m + weighted_m.sum(axis=1) + last_m
    inner_v2 = np.einsum("...j,...j", weighted_m, before + along[:, 1:-1] + after)
    v2 = first_m * along[:, 1] + inner_v2 + last_m * (along[:, -2] + 2)
    # Repeated samples change the sums' last bits. Rounding gives a path one loss, whatever block it is in.
    return np.round(2 * v1 - v2, _HEIGHT_DECIMALS), np.round(v2 - v1, _HEIGHT_DECIMALS)


def deciding_shares(paths: Paths, level_m: float, earth_radius_m: float) -> Floats:
    """The only three points of a level surface that can be its edge, (paths, 3), in order.

    They are each antenna's horizon, and the point of reflection. So a level profile needs no other samples.
    """
    a_m = np.maximum(paths.a_m - level_m, _LEAST_HEIGHT_M)
    b_m = np.maximum(paths.b_m - level_m, _LEAST_HEIGHT_M)
    shares = [
        horizon_m(a_m, earth_radius_m) / paths.length_m,
        1 - horizon_m(b_m, earth_radius_m) / paths.length_m,
        reflection_share(paths.length_m, a_m, b_m, earth_radius_m),
    ]
    return np.sort(np.column_stack(shares), axis=1).clip(_LEAST_SHARE, 1 - _LEAST_SHARE)
