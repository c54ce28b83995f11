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
_BLOCK_PAIRS = 2**15
_MOST_PAIRS = 40_000_000  # of box and point, in one round
_BOX_OVERHEAD = 8  # the fixed work of a box, in pairs
_WIDENING = 1.001  # so that an area's edge lies inside the first box, not on it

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
    centre_m = (xy_m.min(axis=0) + xy_m.max(axis=0)) / 2
    longer_side_m = float(np.ptp(xy_m, axis=0).max())
    return centre_m, max(longer_side_m / 2, 1.0)


def best_position(site: Site, points_m: Floats, score: Score, gap: float, deadline: Deadline) -> Best:
    """The position of the highest score, to within a relative `gap`.

    The score at a box's least distance to each point bounds the score everywhere in the box.
    Each round scores the boxes' centres, and quarters the boxes that may still beat the best centre.
    """
    centre_m, half_m = bounding_square(site)
    centres_m = centre_m[None]
    half_m *= _WIDENING
    best_xy_m = None
    best_value = -np.inf
    closed_bound = -np.inf  # over the boxes that were closed for being within the gap
    while True:
        bounds = _box_scores(score, centres_m, half_m, points_m)
        promising = (bounds > best_value) & _may_hold_relay(site, centres_m, half_m)
        centres_m = centres_m[promising]
        bounds = bounds[promising]
        values = np.where(site.allows_relay(centres_m), _box_scores(score, centres_m, 0, points_m), -np.inf)
        if values.max(initial=-np.inf) > best_value:
            best_xy_m = centres_m[values.argmax()]
            best_value = float(values.max())

        worth_opening = -np.inf if best_xy_m is None else best_value + gap * abs(best_value)
        still_open = bounds > worth_opening
        next_pairs = len(_QUARTERS) * still_open.sum() * (len(points_m) + _BOX_OVERHEAD)
        too_fine = half_m < _SMALLEST_M or next_pairs > _MOST_PAIRS
        if not still_open.any() or too_fine or deadline.passed():
            return Best(best_xy_m, best_value, max(best_value, closed_bound, float(bounds.max(initial=-np.inf))))
        closed_bound = max(closed_bound, float(bounds[~still_open].max(initial=-np.inf)))
        half_m /= 2
        centres_m = (centres_m[still_open, None] + half_m * _QUARTERS).reshape(-1, 2)


def _box_scores(score: Score, centres_m: Floats, half_m: float, points_m: Floats) -> Floats:
    """The score at each box's least distances to the points, (boxes,)."""
    step = max(_BLOCK_PAIRS // len(points_m), 1)
    parts: list[Floats] = [np.zeros(0)]
    for start in range(0, len(centres_m), step):
        block_m = centres_m[start : start + step]
        east_m = np.maximum(abs(block_m[:, None, 0] - points_m[:, 0]) - half_m, 0)
        north_m = np.maximum(abs(block_m[:, None, 1] - points_m[:, 1]) - half_m, 0)
        parts.append(score(np.sqrt(east_m * east_m + north_m * north_m)))
    return np.concatenate(parts)


def _may_hold_relay(site: Site, centres_m: Floats, half_m: float) -> Bools:
    """False for a box that is wholly inside `keep_out` or wholly outside `keep_in`."""
    may_hold = site.allows_relay(centres_m)
    in_doubt = ~may_hold
    if in_doubt.any():
        west_m, south_m = (centres_m[in_doubt] - half_m).T
        east_m, north_m = (centres_m[in_doubt] + half_m).T
        boxes = shapely.box(west_m, south_m, east_m, north_m)
        barred = np.zeros(len(boxes), dtype=bool)
        if site.keep_out is not None:
            barred |= shapely.contains_properly(site.keep_out, boxes)
        if site.keep_in is not None:
            barred |= shapely.disjoint(site.keep_in, boxes)
        may_hold[in_doubt] = ~barred
    return may_hold
