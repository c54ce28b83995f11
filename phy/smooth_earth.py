"""Diffraction round a smooth, spherical Earth (ITU-R P.526, section 3.2, in the form of P.452, section 4.2.2).

The Recommendation's constants are for kilometres and gigahertz. Every array is (paths,).
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from basics.points import Floats
from phy.propagation import SPEED_OF_LIGHT_MPS

EFFECTIVE_EARTH_RADIUS_M = 4 / 3 * 6_371_000
"""A standard atmosphere bends rays as if the Earth were this large."""

_CLEAR_FRESNEL_RADII = 0.552  # a ray this far above the surface loses nothing
_LEAST_CURVATURE = 1e-9  # of the Recommendation's m, by which the cubic's root is divided


class _Soil(NamedTuple):
    permittivity: float
    conductivity_s_per_m: float


_LAND = _Soil(22.0, 0.003)
_SEA = _Soil(80.0, 5.0)


@dataclass(frozen=True)
class Conditions:
    """What diffraction depends on besides a path's shape. Plans keep the defaults."""

    wavelength_m: float
    earth_radius_m: float = EFFECTIVE_EARTH_RADIUS_M
    polarisation: Literal["horizontal", "vertical"] = "horizontal"
    sea_share: float = 0.0


def horizon_m(height_m: Floats, earth_radius_m: float = EFFECTIVE_EARTH_RADIUS_M) -> Floats:
    """How far an antenna sees over a smooth Earth. Two see each other up to the sum of theirs."""
    return np.sqrt(2 * earth_radius_m * height_m)


def reflection_share(length_m: Floats, a_m: Floats, b_m: Floats, earth_radius_m: float) -> Floats:
    """The share of the way from a to b at which the surface reaches deepest into the Fresnel zone.

    It is the root of a cubic. `a_m` and `b_m` are the antennas' heights above the surface, and are positive.
    """
    c = (a_m - b_m) / (a_m + b_m)
    m = np.maximum(length_m**2 / (4 * earth_radius_m * (a_m + b_m)), _LEAST_CURVATURE)
    angle = np.arccos(np.clip(1.5 * c * np.sqrt(3 * m / (m + 1) ** 3), -1, 1))
    b = 2 * np.sqrt((m + 1) / (3 * m)) * np.cos((np.pi + angle) / 3)
    return (1 + b) / 2


def spherical_earth_db(length_m: Floats, a_m: Floats, b_m: Floats, conditions: Conditions) -> Floats:
    """The loss between antennas at these positive heights above the surface."""
    radius_m = conditions.earth_radius_m
    from_a_m = length_m * reflection_share(length_m, a_m, b_m, radius_m)
    from_b_m = length_m - from_a_m
    above_tangent_a_m = a_m - from_a_m**2 / (2 * radius_m)
    above_tangent_b_m = b_m - from_b_m**2 / (2 * radius_m)
    clearance_m = (above_tangent_a_m * from_b_m + above_tangent_b_m * from_a_m) / length_m
    needed_m = _CLEAR_FRESNEL_RADII * np.sqrt(np.abs(from_a_m * from_b_m) * conditions.wavelength_m / length_m)

    # Within sight, the loss is a share of that on a smaller Earth, which the ray would just graze.
    grazed_radius_m = (length_m / (np.sqrt(a_m) + np.sqrt(b_m))) ** 2 / 2
    in_sight = grazed_radius_m < radius_m
    lossy = ~in_sight | (clearance_m < needed_m)
    first_term_db = _first_term_db(
        length_m[lossy], a_m[lossy], b_m[lossy], np.minimum(grazed_radius_m[lossy], radius_m), conditions
    )
    share = np.where(in_sight[lossy], 1 - clearance_m[lossy] / needed_m[lossy], 1.0)
    loss_db = np.zeros(len(length_m))
    loss_db[lossy] = share * np.maximum(first_term_db, 0)
    return loss_db


def _first_term_db(length_m: Floats, a_m: Floats, b_m: Floats, radius_m: Floats, conditions: Conditions) -> Floats:
    """The first term of the residue series, over land and sea by their shares of the path."""
    loss_db = np.zeros(len(length_m))
    ghz = SPEED_OF_LIGHT_MPS / conditions.wavelength_m / 1e9
    radius_km = radius_m / 1000
    for soil, share in ((_LAND, 1 - conditions.sea_share), (_SEA, conditions.sea_share)):
        if not share:
            continue
        k = _surface_admittance(soil, radius_km, ghz, conditions.polarisation)
        beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
        x = 21.88 * beta * np.cbrt(ghz / radius_km**2) * length_m / 1000
        y_per_m = 0.9575 * beta * np.cbrt(ghz**2 / radius_km)
        gains_db = _height_gain_db(beta * y_per_m * a_m, k) + _height_gain_db(beta * y_per_m * b_m, k)
        loss_db -= share * (_distance_term_db(x) + gains_db)
    return loss_db


def _surface_admittance(soil: _Soil, radius_km: Floats, ghz: float, polarisation: str) -> Floats:
    """The Recommendation's K."""
    conduction = 18 * soil.conductivity_s_per_m / ghz
    horizontal = 0.036 / np.cbrt(radius_km * ghz) * ((soil.permittivity - 1) ** 2 + conduction**2) ** -0.25
    if polarisation == "horizontal":
        return horizontal
    return horizontal * np.hypot(soil.permittivity, conduction)


def _distance_term_db(x: Floats) -> Floats:
    """F(X), of the normalised distance."""
    far_db = 11 + 10 * np.log10(x) - 17.6 * x
    near_db = -20 * np.log10(x) - 5.6488 * x**1.425
    return np.where(x >= 1.6, far_db, near_db)


def _height_gain_db(b: Floats, k: Floats) -> Floats:
    """G(Y), where b is β times the normalised height Y."""
    excess = np.maximum(b, 2) - 1.1
    high_db = 17.6 * np.sqrt(excess) - 5 * np.log10(excess) - 8
    low_db = 20 * np.log10(b + 0.1 * b**3)
    return np.maximum(np.where(b > 2, high_db, low_db), 2 + 20 * np.log10(k))
