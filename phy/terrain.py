"""The ground's height, and diffraction over it by Bullington's method (ITU-R P.526, section 4.5.1)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from basics.points import Floats

EFFECTIVE_EARTH_RADIUS_M = 4 / 3 * 6_371_000
_BLOCK_SAMPLES = 2**14  # so that a block's temporaries stay in the processor's cache
_BLOCK_PATHS = 2**16


@dataclass(frozen=True, eq=False)
class Terrain:
    """An elevation grid under a site.

    Attributes
    ----------
    name
        Its files, for a message.
    heights_m
        (rows, columns), each at its cell's centre, and `nan` in a void. At least 2 by 2.
    to_cell
        From (n, 2) metres east and north to fractional columns and rows, which are whole at a cell's centre.
    step_m
        Half a cell's shorter side.
    """

    name: str
    heights_m: Floats
    to_cell: Callable[[Floats], Floats]
    step_m: float

    def height_m(self, xy_m: Floats) -> Floats:
        """The ground at (n, 2) positions: `nan` off the grid or on a void."""
        cells = self._cells(xy_m)
        return np.where(np.isnan(cells[:, 0]), np.nan, self._bilinear(*np.nan_to_num(cells).T))

    def covers(self, xy_m: Floats) -> np.ndarray:
        """Whether each position is within the grid's edges, void or not."""
        return np.isfinite(self._cells(xy_m)[:, 0])

    def profile_m(self, a_xy_m: Floats, b_xy_m: Floats) -> tuple[Floats, Floats]:
        """Along one path, ends included: the distance, and the ground raised by the Earth's bulge."""
        length_m = float(np.hypot(*(b_xy_m - a_xy_m)))
        along = np.linspace(0, 1, max(int(np.ceil(length_m / self.step_m)), 2) + 1)
        bulge_m = length_m**2 * along * (1 - along) / (2 * EFFECTIVE_EARTH_RADIUS_M)
        return along * length_m, self.height_m(a_xy_m + along[:, None] * (b_xy_m - a_xy_m)) + bulge_m

    def diffraction_db(self, a_m: Floats, b_m: Floats, wavelength_m: float) -> Floats:
        """The loss between antennas at (n, 3) positions: east, north, and above sea level. `nan` over a void."""
        # One order for the ends, so that both ways give the same loss to the last bit.
        swap = ((a_m[:, 0] > b_m[:, 0]) | ((a_m[:, 0] == b_m[:, 0]) & (a_m[:, 1] > b_m[:, 1])))[:, None]
        a_m, b_m = np.where(swap, b_m, a_m), np.where(swap, a_m, b_m)
        length_m = np.maximum(np.hypot(*(b_m - a_m)[:, :2].T), 1e-6)
        longest_first, height_m = np.argsort(-length_m), np.empty(len(a_m))
        for start in range(0, len(a_m), _BLOCK_PATHS):
            own = longest_first[start : start + _BLOCK_PATHS]
            height_m[own] = self._edge_heights_m(a_m[own], b_m[own], length_m[own])
        return bullington_db(height_m * np.sqrt(2 / (wavelength_m * length_m)), length_m)

    def _edge_heights_m(self, a_m: Floats, b_m: Floats, length_m: Floats) -> Floats:
        """nu without its factor √(2/λD), for paths given longest first."""
        # A straight path bends a little on the grid. A parabola through its middle follows that.
        first, middle, last = (self._cells(each[:, :2]) for each in (a_m, (a_m + b_m) / 2, b_m))
        off_grid = np.isnan(first + middle + last)[:, 0]
        first, slope, bend = np.nan_to_num([first, 4 * middle - 3 * first - last, 2 * (first + last) - 4 * middle])
        steps = np.maximum(np.ceil(length_m / self.step_m), 2)[:, None]
        bulge_m = (length_m**2 / (2 * EFFECTIVE_EARTH_RADIUS_M))[:, None]
        found_m, start = np.empty(len(a_m)), 0
        while start < len(a_m):
            most_steps = int(steps[start, 0])
            own = slice(start, start := start + max(_BLOCK_SAMPLES // most_steps, 1))
            t = np.minimum(np.arange(1.0, most_steps), steps[own] - 1) / steps[own]  # a shorter path repeats its last
            rest = 1 - t
            column, row = (first[own, [i]] + t * (slope[own, [i]] + t * bend[own, [i]]) for i in (0, 1))
            above_m = self._bilinear(column, row) + t * (bulge_m[own] * rest - b_m[own, 2:]) - rest * a_m[own, 2:]
            from_a_m, from_b_m = (above_m / t).max(axis=1), (above_m / rest).max(axis=1)
            edge_m, clear = np.sqrt(np.abs(from_a_m * from_b_m)), from_a_m <= 0
            edge_m[clear] = (above_m[clear] / np.sqrt(t[clear] * rest[clear])).max(axis=1)
            found_m[own] = edge_m
        return np.where(off_grid, np.nan, found_m)

    def _cells(self, xy_m: Floats) -> Floats:
        cells = self.to_cell(xy_m)
        inside = ((cells >= -0.5) & (cells <= np.array(self.heights_m.shape[::-1]) - 0.5)).all(axis=1)
        return np.where(inside[:, None], cells, np.nan)

    def _bilinear(self, column: Floats, row: Floats) -> Floats:
        """The outer half cell takes its centre's height."""
        (rows, columns), heights_m = self.heights_m.shape, self.heights_m.reshape(-1)
        column, row = column.clip(0, columns - 1 - 1e-9), row.clip(0, rows - 1 - 1e-9)
        left, top = np.floor(column), np.floor(row)
        at = (top * columns + left).astype(np.intp)
        corners_m = [heights_m[offset:].take(at) for offset in (0, 1, columns, columns + 1)]
        across = column - left
        upper_m = corners_m[0] + across * (corners_m[1] - corners_m[0])
        lower_m = corners_m[2] + across * (corners_m[3] - corners_m[2])
        return upper_m + (row - top) * (lower_m - upper_m)


def bullington_db(nu: Floats, length_m: Floats) -> Floats:
    """The loss of one knife edge with the parameter nu, plus the method's correction for real ground."""
    shifted = np.maximum(nu, -0.78) - 0.1
    edge_db = np.where(nu <= -0.78, 0, 6.9 + 20 * np.log10(np.sqrt(shifted**2 + 1) + shifted))
    return edge_db - np.expm1(-edge_db / 6) * (10 + 0.02 * length_m / 1000)
