"""Buildings as prisms with flat roofs, and the exact points at which paths cross their walls."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from basics.points import Floats, Ints

_FAN_PATHS = 512  # are crossed with the walls at once, which bounds the memory
_ANGLE_SLACK = 1e-9  # radians, so that rounding hides no wall from the exact test
_TOUCHING_M = 0.01  # a wall this near an antenna is the one that it is fixed to


class Crossings(NamedTuple):
    """Each is (crossings,): which path, at what share of its way, crosses a wall of which building."""

    path: Ints
    along: Floats
    building: Ints


class _Walls(NamedTuple):
    """Straight pieces of outline: their two ends, each (walls, 2), and their buildings."""

    start_m: Floats
    end_m: Floats
    building: Ints
    tree: shapely.STRtree


@dataclass(frozen=True, eq=False)
class Buildings:
    """The buildings on and round a site.

    Attributes
    ----------
    name
        Their file, for a message.
    footprints
        (buildings,) polygons in the site's metres. They may overlap, and have courtyards.
    height_m
        (buildings,): each roof above the ground.
    warnings
        What was left out or assumed while reading.
    """

    name: str
    footprints: np.ndarray
    height_m: Floats
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.footprints)

    def under(self, xy_m: Floats) -> tuple[Ints, Ints]:
        """Each of some (n, 2) positions that lies in a footprint or on its outline, and that building."""
        position, building = self._footprint_tree.query(shapely.points(xy_m), predicate="intersects")
        return position, building

    def crossings(self, a_xy_m: Floats, b_xy_m: Floats, hub: Ints, hub_xy_m: Floats) -> Iterator[Crossings]:
        """Every crossing of the paths from a to b, each (paths, 2), a batch at a time.

        Paths that share an end form a fan, and a wall is tested only against those in the angle that it spans there.
        `hub` is each path's index in `hub_xy_m`, which holds one or the other of its ends.
        """
        outward_m = a_xy_m + b_xy_m - 2 * hub_xy_m[hub]
        angle = np.arctan2(outward_m[:, 1], outward_m[:, 0])
        in_order = np.lexsort((angle, hub))
        for of_hub in np.split(in_order, np.flatnonzero(np.diff(hub[in_order])) + 1):
            for start in range(0, len(of_hub), _FAN_PATHS):
                fan = of_hub[start : start + _FAN_PATHS]
                fan_a_m = a_xy_m[fan]
                fan_b_m = b_xy_m[fan]
                walls = self._walls_near(np.vstack([fan_a_m, fan_b_m]))
                if len(walls):
                    ray, wall = self._spanned(hub_xy_m[hub[fan[0]]], angle[fan], walls)
                    found = self._crossed(fan_a_m, fan_b_m, ray, wall)
                    yield found._replace(path=fan[found.path])

    def _walls_near(self, xy_m: Floats) -> Ints:
        """The walls that reach into the box round these positions."""
        return self._walls.tree.query(shapely.box(*xy_m.min(axis=0), *xy_m.max(axis=0)))

    def _spanned(self, hub_m: Floats, ray_angles: Floats, walls: Ints) -> tuple[Ints, Ints]:
        """Each ray, of some in rising order of angle, with each wall that lies in its direction."""
        start_east_m, start_north_m = (self._walls.start_m.take(walls, axis=0) - hub_m).T
        end_east_m, end_north_m = (self._walls.end_m.take(walls, axis=0) - hub_m).T
        start_angle = np.arctan2(start_north_m, start_east_m)
        end_angle = np.arctan2(end_north_m, end_east_m)
        low = np.minimum(start_angle, end_angle)
        high = np.maximum(start_angle, end_angle)

        # Angles jump by a turn due west. So a wall across that line runs on into a second turn of the rays.
        is_across = high - low > np.pi
        first_angle = np.where(is_across, high, low)
        last_angle = np.where(is_across, low + 2 * np.pi, high)
        two_turns = np.concatenate([ray_angles, ray_angles + 2 * np.pi])
        first = two_turns.searchsorted(first_angle - _ANGLE_SLACK)
        counts = two_turns.searchsorted(last_angle + _ANGLE_SLACK) - first

        pairs_before = counts.cumsum() - counts
        ray = np.arange(counts.sum()) + np.repeat(first - pairs_before, counts)
        return ray % len(ray_angles), np.repeat(walls, counts)

    def _crossed(self, a_xy_m: Floats, b_xy_m: Floats, path: Ints, wall: Ints) -> Crossings:
        """Those pairs of a path and a wall that do meet. A path that touches a corner crosses there."""
        a_m = a_xy_m.take(path, axis=0)
        way_m = (b_xy_m - a_xy_m).take(path, axis=0)
        to_start_m = self._walls.start_m.take(wall, axis=0) - a_m
        to_end_m = self._walls.end_m.take(wall, axis=0) - a_m
        start_side = _cross(way_m, to_start_m)
        end_side = _cross(way_m, to_end_m)
        with np.errstate(divide="ignore", invalid="ignore"):  # a wall that is parallel to the path
            along = _cross(to_start_m, to_end_m) / (end_side - start_side)
            touching = (_TOUCHING_M / np.hypot(*(b_xy_m - a_xy_m).T)).take(path)
        meets = np.flatnonzero((start_side * end_side <= 0) & (along > touching) & (along < 1 - touching))
        return Crossings(path[meets], along[meets], self._walls.building[wall[meets]])

    @cached_property
    def _footprint_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.footprints)

    @cached_property
    def _walls(self) -> _Walls:
        rings, building_of_ring = shapely.get_rings(self.footprints, return_index=True)
        corners_m, ring = shapely.get_coordinates(rings, return_index=True)
        starts = np.flatnonzero(ring[:-1] == ring[1:])
        start_m = corners_m[starts]
        end_m = corners_m[starts + 1]
        tree = shapely.STRtree(shapely.linestrings(np.stack([start_m, end_m], axis=1)))
        return _Walls(start_m, end_m, building_of_ring[ring[starts]], tree)


def _cross(ones: Floats, others: Floats) -> Floats:
    """Of (n, 2) vectors: positive where the other points to the left of the one."""
    return ones[:, 0] * others[:, 1] - ones[:, 1] * others[:, 0]
