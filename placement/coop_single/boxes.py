"""Branch and bound over boxes, for any score that can only fall as the relay moves away from any of some points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from basics.points import Bools, Floats
from placement.plan import Deadline
from placement.site import Site

_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
_SMALLEST_M = 1e-5
_BLOCK_PAIRS, _MOST_PAIRS = 2**15, 40_000_000

Score = Callable[[Floats], Floats]
"""From the distances to the points, (positions, points), a score for each position."""


@dataclass(frozen=True)
class Best:
    """`xy_m` is `None` where no position with a finite score was found."""

    xy_m: Floats | None
    value: float
    bound: float


def bounding_square(site: Site) -> tuple[Floats, float]:
    """The centre and half side of a square round all points and areas. No better position lies outside it."""
    areas = [np.reshape(area.bounds, (2, 2)) for area in (site.keep_out, site.keep_in) if area is not None]
    xy_m = np.vstack([site.gateways.xy_m, site.users.xy_m, *areas])
    return (xy_m.min(axis=0) + xy_m.max(axis=0)) / 2, max(float(np.ptp(xy_m, axis=0).max()) / 2, 1.0)


def best_position(site: Site, points_m: Floats, score: Score, gap: float, deadline: Deadline) -> Best:
    """A box's nearest distance to each point bounds it whole. Those that may beat the best centre are quartered."""
    centre_m, half_m = bounding_square(site)
    centres_m, half_m, best, dropped = centre_m[None], 1.001 * half_m, Best(None, -np.inf, np.inf), -np.inf
    while True:
        bounds = _scored(score, centres_m, half_m, points_m)
        promising = (bounds > best.value) & _may_hold_relay(site, centres_m, half_m)
        centres_m, bounds = centres_m[promising], bounds[promising]
        values = np.where(site.allows_relay(centres_m), _scored(score, centres_m, 0, points_m), -np.inf)
        if values.max(initial=-np.inf) > best.value:
            best = Best(centres_m[values.argmax()], float(values.max()), np.inf)
        still_open = bounds > (best.value + gap * abs(best.value) if best.xy_m is not None else -np.inf)
        too_fine = half_m < _SMALLEST_M or 4 * still_open.sum() * (len(points_m) + 8) > _MOST_PAIRS
        if not still_open.any() or too_fine or deadline.passed():
            return Best(best.xy_m, best.value, max(best.value, dropped, float(bounds.max(initial=-np.inf))))
        dropped, half_m = max(dropped, float(bounds[~still_open].max(initial=-np.inf))), half_m / 2
        centres_m = (centres_m[still_open, None] + half_m * _QUARTERS).reshape(-1, 2)


def _scored(score: Score, centres_m: Floats, half_m: float, points_m: Floats) -> Floats:
    step, parts = max(_BLOCK_PAIRS // len(points_m), 1), [np.zeros(0)]
    for start in range(0, len(centres_m), step):
        block_m = centres_m[start : start + step]
        east_m, north_m = (np.maximum(abs(block_m[:, None, k] - points_m[:, k]) - half_m, 0) for k in (0, 1))
        parts.append(score(np.sqrt(east_m * east_m + north_m * north_m)))  # type: ignore[arg-type]
    return np.concatenate(parts)


def _may_hold_relay(site: Site, centres_m: Floats, half_m: float) -> Bools:
    may = site.allows_relay(centres_m)
    if not may.all():
        boxes = shapely.box(*(centres_m[~may] - half_m).T, *(centres_m[~may] + half_m).T)
        barred = shapely.contains_properly(site.keep_out, boxes) if site.keep_out is not None else False
        may[~may] = ~(barred | (shapely.disjoint(site.keep_in, boxes) if site.keep_in is not None else np.False_))
    return may
