"""The height of the ground under a site."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basics.options import BadInputError
from basics.points import Bools, Floats, Ints, Points, listed
from phy.smooth_earth import EFFECTIVE_EARTH_RADIUS_M

_BLOCK_SAMPLES = 2**15  # so that a block's temporaries stay in the processor's cache
_BLOCK_PATHS = 2**16


class Samples(NamedTuple):
    """The ground under some paths.

    Attributes
    ----------
    path
        (paths,): which they are.
    along, ground_m
        (paths, samples): the share of the way from 0 to 1, and the height. A shorter path repeats a sample.
        Where the paths have the same shares, `along` is one row, which saves a fifth of the time.
    """

    path: Ints
    along: Floats
    ground_m: Floats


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
    has_sea_level
        Whether the scenario has said where the water's surface is.
    warnings
        What its files leave in doubt.
    """

    name: str
    heights_m: Floats
    to_cell: Callable[[Floats], Floats]
    step_m: float
    has_sea_level: bool = False
    warnings: tuple[str, ...] = ()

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
            raise self.refusal("; ".join(sentences))
        return height_m

    def refusal(self, cause: str) -> BadInputError:
        """For ground that is needed but not known. A doubt about the files may be why."""
        return BadInputError(". ".join([f"radio.terrain: {self.name}: {cause}", *self.warnings]))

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

    def lowest_m(self, a_xy_m: Floats, b_xy_m: Floats) -> Floats:
        """The lowest ground under each path from a to b, or `nan` if it crosses a void or leaves the grid."""
        lowest_m = np.empty(len(a_xy_m))
        for path, _, ground_m in self.samples(a_xy_m, b_xy_m):
            lowest_m[path] = ground_m.min(axis=1)
        return lowest_m

    def samples(self, a_xy_m: Floats, b_xy_m: Floats) -> Iterator[Samples]:
        """The ground every half cell along the paths from a to b, in blocks of paths of like length."""
        length_m = np.hypot(*(b_xy_m - a_xy_m).T)
        longest_first = np.argsort(-length_m)
        for start in range(0, len(length_m), _BLOCK_PATHS):
            path = longest_first[start : start + _BLOCK_PATHS]
            for block in self._samples_longest_first(a_xy_m[path], b_xy_m[path], length_m[path]):
                yield block._replace(path=path[block.path])

    def _samples_longest_first(self, a_xy_m: Floats, b_xy_m: Floats, length_m: Floats) -> Iterator[Samples]:
        # A straight path bends a little on the grid. A parabola through its middle follows that.
        first = self.cells(a_xy_m)
        middle = self.cells((a_xy_m + b_xy_m) / 2)
        last = self.cells(b_xy_m)
        off_grid = np.isnan(first + middle + last)[:, 0]
        slope = np.nan_to_num(4 * middle - 3 * first - last)
        bend = np.nan_to_num(2 * (first + last) - 4 * middle)
        first = np.nan_to_num(first)

        steps = np.maximum(np.ceil(length_m / self.step_m), 2)[:, None]
        start = 0
        while start < len(steps):
            most_steps = int(steps[start, 0])
            stop = min(start + max(_BLOCK_SAMPLES // most_steps, 1), len(steps))
            block = slice(start, stop)
            block_steps = steps[block]
            if block_steps[-1] == most_steps:
                block_steps = block_steps[:1]
            along = np.minimum(np.arange(most_steps + 1.0), block_steps - 1) / block_steps
            along[:, -1] = 1
            column = first[block, :1] + along * (slope[block, :1] + along * bend[block, :1])
            row = first[block, 1:] + along * (slope[block, 1:] + along * bend[block, 1:])
            ground_m = self.height_in_cells_m(column, row)
            ground_m[off_grid[block]] = np.nan
            yield Samples(np.arange(start, stop), along, ground_m)
            start = stop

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
