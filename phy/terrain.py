"""The height of the ground under a site."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from basics.options import BadInputError
from basics.points import Bools, Floats, Points, listed

EFFECTIVE_EARTH_RADIUS_M = 4 / 3 * 6_371_000
"""A standard atmosphere bends rays as if the Earth were this large."""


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
        cells = self.cells(xy_m)
        off_grid = np.isnan(cells[:, 0])
        column, row = np.nan_to_num(cells).T
        return np.where(off_grid, np.nan, self.height_in_cells_m(column, row))

    def known_height_m(self, points: Points) -> Floats:
        """The ground under each point. Where it is not known, the points are refused."""
        height_m = self.height_m(points.xy_m)
        lost = points[np.isnan(height_m)]
        if len(lost):
            on_grid = self.covers(lost.xy_m)
            faults = {
                "off the elevation grid": lost.ids[~on_grid],
                "on a void in the elevation grid": lost.ids[on_grid],
            }
            sentences = [f"these points are {where}: {listed(ids)}" for where, ids in faults.items() if len(ids)]
            raise BadInputError(f"radio.terrain: {self.name}: {'; '.join(sentences)}")
        return height_m

    def covers(self, xy_m: Floats) -> Bools:
        """Whether each position is within the grid's edges, void or not."""
        return np.isfinite(self.cells(xy_m)[:, 0])

    def profile_m(self, a_xy_m: Floats, b_xy_m: Floats) -> tuple[Floats, Floats]:
        """Along one path, ends included: the distance, and the ground raised by the Earth's bulge."""
        length_m = float(np.hypot(*(b_xy_m - a_xy_m)))
        steps = max(int(np.ceil(length_m / self.step_m)), 2)
        along = np.linspace(0, 1, steps + 1)
        ground_m = self.height_m(a_xy_m + along[:, None] * (b_xy_m - a_xy_m))
        bulge_m = length_m**2 * along * (1 - along) / (2 * EFFECTIVE_EARTH_RADIUS_M)
        return along * length_m, ground_m + bulge_m

    def cells(self, xy_m: Floats) -> Floats:
        """`to_cell`, with `nan` off the grid."""
        rows, columns = self.heights_m.shape
        cells = self.to_cell(xy_m)
        far_edges = np.array([columns, rows]) - 0.5
        on_grid = ((cells >= -0.5) & (cells <= far_edges)).all(axis=1)
        return np.where(on_grid[:, None], cells, np.nan)

    def height_in_cells_m(self, column: Floats, row: Floats) -> Floats:
        """Bilinear between the four nearest centres. The outer half cell takes its centre's height."""
        rows, columns = self.heights_m.shape
        column = column.clip(0, columns - 1 - 1e-9)
        row = row.clip(0, rows - 1 - 1e-9)
        left = np.floor(column)
        top = np.floor(row)

        # One flat index serves all four corners, which is quicker than four lookups by row and column.
        flat_m = self.heights_m.reshape(-1)
        top_left = (top * columns + left).astype(np.intp)
        top_left_m = flat_m.take(top_left)
        top_right_m = flat_m[1:].take(top_left)
        bottom_left_m = flat_m[columns:].take(top_left)
        bottom_right_m = flat_m[columns + 1 :].take(top_left)

        across = column - left
        upper_m = top_left_m + across * (top_right_m - top_left_m)
        lower_m = bottom_left_m + across * (bottom_right_m - bottom_left_m)
        return upper_m + (row - top) * (lower_m - upper_m)
