"""What a site's antennas stand on and its paths run over: the Earth, its terrain, buildings and trees."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from basics.points import Floats, Ints
from phy.buildings import Buildings, Crossings
from phy.diffraction import Edges, Paths, SmoothSurface, deciding_shares, harmless_intrusion_m
from phy.propagation import Pairs, Profile
from phy.smooth_earth import EFFECTIVE_EARTH_RADIUS_M, Conditions
from phy.terrain import Samples, Terrain

CLEARING_M = 50.0
"""No tree stands this near either end of a path."""

_LEAST_LENGTH_M = 1e-6
_LEVEL_BLOCK_PATHS = 2**13
_DRAWN_STEPS = 100  # at least, so that the Earth's bulge is a curve


class _Ends(NamedTuple):
    """Paths on the map, each (paths, 2)."""

    a_xy_m: Floats
    b_xy_m: Floats

    def at(self, path: Ints, along: Floats) -> Floats:
        """The positions at these shares of these paths."""
        return self.a_xy_m[path] + along[:, None] * (self.b_xy_m[path] - self.a_xy_m[path])


@dataclass(frozen=True, eq=False)
class Surface:
    """Without terrain the ground is level, at a height of 0.

    Attributes
    ----------
    clutter_m
        The height of the trees, which stand everywhere but near a path's ends.
    is_curved
        Whether the Earth bulges, and the ground itself diffracts. If not, only buildings and trees do.
    """

    terrain: Terrain | None
    buildings: Buildings | None
    clutter_m: float
    is_curved: bool

    @property
    def earth_radius_m(self) -> float:
        return EFFECTIVE_EARTH_RADIUS_M if self.is_curved else np.inf

    def ground_m(self, xy_m: Floats) -> Floats:
        """Above sea level at (n, 2) positions, or `nan` where it is not known."""
        return np.zeros(len(xy_m)) if self.terrain is None else self.terrain.height_m(xy_m)

    def footing_m(self, xy_m: Floats) -> Floats:
        """What a mast at each position stands on, above sea level: the highest roof there, or else the ground."""
        footing_m = self.ground_m(xy_m)
        if self.buildings is not None:
            position, building = self.buildings.under(xy_m)
            is_known = np.isfinite(footing_m[position])
            np.fmax.at(footing_m, position[is_known], self._roofs_m[building[is_known]])
        return footing_m

    def diffraction_db(self, senders_m: Floats, receivers_m: Floats, pairs: Pairs, wavelength_m: float) -> Floats:
        """On each pair of antennas, which are (n, 3): east, north, and above sea level. It is `nan` over a void."""
        a_m, b_m = _west_end_first(senders_m[pairs.sender], receivers_m[pairs.receiver])
        ends = _Ends(a_m[:, :2], b_m[:, :2])
        length_m = np.maximum(np.hypot(*(ends.b_xy_m - ends.a_xy_m).T), _LEAST_LENGTH_M)
        paths = Paths(length_m, a_m[:, 2], b_m[:, 2])

        edges = Edges.none(len(length_m))
        added_db: Floats = np.zeros(len(length_m))
        if self.is_curved:
            added_db = self._take_in_ground(edges, paths, ends, Conditions(wavelength_m))
        if self.clutter_m:
            self._take_in_trees(edges, paths, ends)
        if self.buildings is not None:
            hub, hub_m = _fewer_ends(senders_m, receivers_m, pairs)
            for crossings in self.buildings.crossings(*ends, hub, hub_m[:, :2]):
                self._take_in_roofs(edges, paths, crossings)
                self._take_in_roofs(edges, paths, self._roofs_just_below(paths, ends, crossings, wavelength_m))
        return edges.loss_db(length_m, wavelength_m) + added_db

    def _take_in_ground(self, edges: Edges, paths: Paths, ends: _Ends, conditions: Conditions) -> Floats:
        """Returns the smooth-Earth term. That rests on the bare ground, without what stands on it."""
        smooth = np.empty((len(SmoothSurface._fields), len(paths.length_m)))
        blocks = _level_samples(paths) if self.terrain is None else self.terrain.samples(*ends)
        for path, along, ground_m in blocks:
            block = paths.where(path)
            smooth[:, path] = SmoothSurface.of(block, along, ground_m, conditions)
            inner = along[:, 1:-1]
            top_m = ground_m[:, 1:-1]
            if self.clutter_m:
                top_m = top_m + self._trees_m(inner, block.length_m[:, None])
            edges.take_in(path, Edges.of(block, inner, top_m, self.earth_radius_m))
        return SmoothSurface(*smooth).added_db(paths.length_m, conditions)

    def _trees_m(self, along: Floats, length_m: Floats | float) -> Floats:
        from_nearer_end_m = np.minimum(along, 1 - along) * length_m
        return np.where(from_nearer_end_m >= CLEARING_M, self.clutter_m, 0.0)

    def _take_in_trees(self, edges: Edges, paths: Paths, ends: _Ends) -> None:
        """The first and last trees, which samples would miss, and on level ground any others that may decide."""
        path = np.flatnonzero(paths.length_m >= 2 * CLEARING_M)
        wooded = paths.where(path)
        first = CLEARING_M / wooded.length_m[:, None]
        along = np.hstack([first, 1 - first])
        if self.terrain is None:
            deciding = deciding_shares(wooded, self.clutter_m, self.earth_radius_m)
            along = np.hstack([along, deciding.clip(first, 1 - first)])
        ground_m = np.column_stack([self.ground_m(ends.at(path, shares)) for shares in along.T])
        edges.take_in(path, Edges.of(wooded, along, ground_m + self.clutter_m, self.earth_radius_m))

    def _take_in_roofs(self, edges: Edges, paths: Paths, points: Crossings) -> None:
        roof_m = self._roofs_m[points.building]
        roofs = Edges.of(paths.where(points.path), points.along[:, None], roof_m[:, None], self.earth_radius_m)
        edges.take_in(points.path, roofs)

    def _roofs_just_below(self, paths: Paths, ends: _Ends, walls: Crossings, wavelength_m: float) -> Crossings:
        """The points between its walls at which a roof under both antennas reaches deepest into the Fresnel zone."""
        assert self.buildings is not None
        roof_m = self._roofs_m[walls.building]
        a_above_m = paths.a_m[walls.path] - roof_m
        b_above_m = paths.b_m[walls.path] - roof_m
        below = np.flatnonzero((a_above_m > 0) & (b_above_m > 0))
        intrusion_m = -2 * np.sqrt(a_above_m[below] * b_above_m[below])
        near = below[intrusion_m > harmless_intrusion_m(paths.length_m[walls.path[below]], wavelength_m)]

        path = walls.path[near]
        building = walls.building[near]
        along = a_above_m[near] / (a_above_m[near] + b_above_m[near])
        on_roof = shapely.intersects_xy(self.buildings.footprints[building], ends.at(path, along))
        return Crossings(path[on_roof], along[on_roof], building[on_roof])

    @cached_property
    def _roofs_m(self) -> Floats:
        """Above sea level. A building stands on the mean of the ground at its corners, where that is known."""
        assert self.buildings is not None
        count = len(self.buildings)
        rings, building_of_ring = shapely.get_rings(self.buildings.footprints, return_index=True)
        corners_m, ring = shapely.get_coordinates(rings, return_index=True)
        ground_m = self.ground_m(corners_m)
        closes_its_ring = np.append(ring[:-1] != ring[1:], True)[: len(ring)]
        counts = np.isfinite(ground_m) & ~closes_its_ring
        building = building_of_ring[ring[counts]]
        with np.errstate(invalid="ignore"):
            base_m = np.bincount(building, ground_m[counts], count) / np.bincount(building, minlength=count)
        return base_m + self.buildings.height_m

    def profile(self, a_m: Floats, b_m: Floats) -> Profile:
        """Between two antennas, each (3,): east, north, and above sea level."""
        ends = _Ends(a_m[None, :2], b_m[None, :2])
        length_m = max(float(np.hypot(*(b_m - a_m)[:2])), _LEAST_LENGTH_M)
        steps = _DRAWN_STEPS
        if self.terrain is not None:
            steps = max(steps, int(np.ceil(length_m / self.terrain.step_m)))
        along = np.union1d(np.linspace(0, 1, steps + 1), self._jumps(ends, length_m))

        # Each stretch between two samples has its own two ends, so that a wall is upright.
        middle = (along[:-1] + along[1:]) / 2
        along = np.repeat(along, 2)[1:-1]
        ground_m = self.ground_m(ends.at(np.zeros(len(along), dtype=int), along))
        top_m = ground_m + np.repeat(self._trees_m(middle, length_m), 2)
        if self.buildings is not None:
            stretch, building = self.buildings.under(ends.at(np.zeros(len(middle), dtype=int), middle))
            for sample in (2 * stretch, 2 * stretch + 1):
                np.fmax.at(top_m, sample, self._roofs_m[building])

        is_new = np.append(True, (np.diff(along) != 0) | (np.abs(np.diff(top_m)) > 0))
        bulge_m = length_m**2 * along * (1 - along) / (2 * self.earth_radius_m)
        antennas_m = np.array([a_m[2], b_m[2]])
        return Profile(along[is_new] * length_m, (ground_m + bulge_m)[is_new], (top_m + bulge_m)[is_new], antennas_m)

    def _jumps(self, ends: _Ends, length_m: float) -> Floats:
        """The shares of one path at which a wall stands, or the trees begin or end."""
        jumps: list[Floats] = [np.zeros(0)]
        if self.clutter_m and length_m > 2 * CLEARING_M:
            jumps.append(np.array([CLEARING_M, length_m - CLEARING_M]) / length_m)
        if self.buildings is not None:
            jumps += [walls.along for walls in self.buildings.crossings(*ends, np.zeros(1, dtype=int), ends.a_xy_m)]
        return np.concatenate(jumps)


def _level_samples(paths: Paths) -> Iterator[Samples]:
    count = len(paths.length_m)
    for start in range(0, count, _LEVEL_BLOCK_PATHS):
        path = np.arange(start, min(start + _LEVEL_BLOCK_PATHS, count))
        deciding = deciding_shares(paths.where(path), 0.0, EFFECTIVE_EARTH_RADIUS_M)
        # By columns, since with so few samples a maximum along each row is slow.
        along = np.asfortranarray(np.column_stack([np.zeros(len(path)), deciding, np.ones(len(path))]))
        yield Samples(path, along, np.zeros_like(along))


def _west_end_first(a_m: Floats, b_m: Floats) -> tuple[Floats, Floats]:
    """One order for the ends, so that both ways give the same loss."""
    a_is_east = a_m[:, 0] > b_m[:, 0]
    a_is_due_north = (a_m[:, 0] == b_m[:, 0]) & (a_m[:, 1] > b_m[:, 1])
    swap = (a_is_east | a_is_due_north)[:, None]
    return np.where(swap, b_m, a_m), np.where(swap, a_m, b_m)


def _fewer_ends(senders_m: Floats, receivers_m: Floats, pairs: Pairs) -> tuple[Ints, Floats]:
    """Of the senders and the receivers, the side with fewer distinct positions: each pair's index, and those."""
    sides = []
    for antennas_m, index in ((senders_m, pairs.sender), (receivers_m, pairs.receiver)):
        used, index_in_used = np.unique(index, return_inverse=True)
        # As complex numbers, positions sort far quicker than as rows.
        east_m, north_m, _ = antennas_m[used].T
        distinct, index_in_distinct = np.unique(east_m + 1j * north_m, return_inverse=True)
        sides.append((index_in_distinct[index_in_used], np.column_stack([distinct.real, distinct.imag])))
    return min(sides, key=lambda side: len(side[1]))
