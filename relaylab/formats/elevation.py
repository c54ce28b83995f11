"""Elevation grids: GeoTIFF and SRTM `.hgt` through rasterio, and a run folder's own copy."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from basics.options import BadInputError, refuse_above
from basics.points import Floats
from phy.terrain import Terrain
from relaylab.formats.errors import inside
from relaylab.formats.gis import needs_gis
from relaylab.formats.projection import Origin, projection

MOST_CELLS = 50_000_000
# Nothing on Earth is outside these, so such a value marks a void in a file that does not say so.
_LOWEST_M = -1000
_HIGHEST_M = 9000
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937, "ftus": 1200 / 3937}
_OUTLINE_POINTS = 33  # along each side of the site's box, whose edges curve on a grid
_SPARE_CELLS = 2  # round the site, for interpolation
_FEWEST_CELLS = 2  # along each side of a grid
_COLOUR_BANDS = 3


class Window(NamedTuple):
    """Part of a grid, in cells. The right column and the bottom row are not in it."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top


@dataclass(frozen=True)
class CellMap:
    """From a site's metres to a grid's columns and rows, which are whole at a cell's centre."""

    origin: Origin
    crs: str
    to_corners: tuple[float, ...]
    """The inverse of the grid's affine transform."""
    middle_lon: float | None = None
    """For a grid in degrees, whose longitudes may run past 180."""

    def __call__(self, xy_m: Floats) -> Floats:
        east_m, north_m = xy_m.T.tolist()
        x, y = np.array(_transformer(self.origin, self.crs).transform(east_m, north_m))
        if self.middle_lon is not None:
            x -= 360 * np.round((x - self.middle_lon) / 360)
        a, b, c, d, e, f = self.to_corners
        return np.column_stack([a * x + b * y + c, d * x + e * y + f]) - 0.5


@lru_cache(maxsize=8)
def _transformer(origin: Origin, crs: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(projection(origin).crs, crs, always_xy=True)


def read_terrain(files: Mapping[str, Path], origin: Origin, low_m: Floats, high_m: Floats) -> Terrain:
    """The ground within a box of the site. Each file, by its name in the scenario, fills what earlier ones lack."""
    all_names = ", ".join(files)
    steps = np.linspace(0, 1, _OUTLINE_POINTS)
    unit_square = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    box_m = low_m + unit_square * (high_m - low_m)
    with ExitStack() as stack:
        grids = {name: stack.enter_context(_opened(name, file)) for name, file in files.items()}
        overlaps = {}
        for name, grid in grids.items():
            if overlap := _overlap(grid, _window(grid, origin, box_m)):
                overlaps[name] = overlap

        # The result has the cells of the first grid that lies under the site.
        first_name = next(iter(overlaps or grids))
        first = grids[first_name]
        if len(overlaps) > 1:
            window = _window(first, origin, box_m)
        elif overlaps:  # cells past the only grid's edges would be voids, and a point there is off the grid
            window = overlaps[first_name]
        else:
            window = Window(0, 0, _FEWEST_CELLS, _FEWEST_CELLS)
        refuse_above(MOST_CELLS, window.width * window.height, all_names, "cells under the site")

        shape = max(window.height, _FEWEST_CELLS), max(window.width, _FEWEST_CELLS)
        heights_m = np.full(shape, np.nan, dtype=np.float32)
        transform = _window_transform(first.transform, window)
        for name, overlap in overlaps.items():
            with _reading(name):
                _fill(heights_m, transform, first.crs, grids[name], overlap)
        to_cell = replace(_cell_map(first, origin), to_corners=_inverse(transform))
    return Terrain(all_names, heights_m, to_cell, _half_cell_m(to_cell, low_m, high_m))


def _half_cell_m(to_cell: CellMap, low_m: Floats, high_m: Floats) -> float:
    """Half the shortest side that a cell has at any of the box's corners."""
    (west_m, south_m), (east_m, north_m) = low_m, high_m
    corners_m = np.array([(west_m, south_m), (east_m, north_m), (west_m, north_m), (east_m, south_m)])
    per_metre_east = to_cell(corners_m + np.array([1, 0])) - to_cell(corners_m)
    per_metre_north = to_cell(corners_m + np.array([0, 1])) - to_cell(corners_m)
    cells_per_m = np.nan_to_num(np.hypot(per_metre_east, per_metre_north), nan=1, posinf=1)
    return float(0.5 / cells_per_m.max())


@contextmanager
def _opened(name: str, file: Path) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError:
        raise needs_gis("reading terrain") from None
    is_srtm = file.suffix.lower() == ".hgt"
    with _reading(name), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a missing transform, which is refused below
        if not file.is_file():
            raise BadInputError("no such file")
        try:  # GDAL picks a driver by content, and some of its drivers follow links.
            grid = rasterio.open(file.resolve(), driver="SRTMHGT" if is_srtm else "GTiff")
        except rasterio.errors.RasterioError:
            raise BadInputError(
                "it is no whole SRTM tile under its own name, such as N46E007.hgt, which is all that places it"
                if is_srtm
                else "it is not a GeoTIFF, nor an SRTM tile named like N46E007.hgt; unzip it if it is zipped"
            ) from None
    with grid:
        with inside(name):
            _check_grid(grid)
        yield grid


def _check_grid(grid: Any) -> None:
    if not grid.crs or not (grid.crs.is_geographic or grid.crs.is_projected):
        raise BadInputError("it has no coordinate system; give it one, as with gdal_edit -a_srs EPSG:4326")
    if grid.transform.is_identity or grid.transform.is_degenerate:
        raise BadInputError("it has a coordinate system, but does not say where its cells lie")
    if grid.count >= _COLOUR_BANDS or min(grid.shape) < _FEWEST_CELLS:
        raise BadInputError(f"it is no grid of heights: it has {grid.count} bands of {grid.shape} cells")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    from rasterio.errors import RasterioError

    with inside(name):
        try:
            yield
        except RasterioError:
            raise BadInputError("it is damaged or cut off") from None


def _cell_map(grid: Any, origin: Origin) -> CellMap:
    middle_lon = (grid.bounds.left + grid.bounds.right) / 2 if grid.crs.is_geographic else None
    return CellMap(origin, grid.crs.to_wkt(), _inverse(grid.transform), middle_lon)


def _inverse(transform: Any) -> tuple[float, ...]:
    """The six coefficients of an affine transform's inverse."""
    return tuple(~transform)[:6]


def _window(grid: Any, origin: Origin, box_m: Floats) -> Window:
    """The cells round these positions, which may run past the grid's edges."""
    cells = _cell_map(grid, origin)(box_m)
    cells = cells[np.isfinite(cells).all(axis=1)]
    if not len(cells):
        return Window(0, 0, 0, 0)
    left, top = cells.min(axis=0)
    right, bottom = cells.max(axis=0)
    return Window(
        left=math.floor(left) - _SPARE_CELLS,
        top=math.floor(top) - _SPARE_CELLS,
        right=math.ceil(right) + _SPARE_CELLS + 1,
        bottom=math.ceil(bottom) + _SPARE_CELLS + 1,
    )


def _overlap(grid: Any, window: Window) -> Window | None:
    """The part of a window that lies on the grid, if any."""
    overlap = Window(
        left=max(window.left, 0),
        top=max(window.top, 0),
        right=min(window.right, grid.width),
        bottom=min(window.bottom, grid.height),
    )
    return overlap if overlap.width > 0 and overlap.height > 0 else None


def _window_transform(transform: Any, window: Window) -> Any:
    """A grid's affine transform, moved to start at the window's first cell."""
    a, b, c, d, e, f = tuple(transform)[:6]
    x = c + a * window.left + b * window.top
    y = f + d * window.left + e * window.top
    return type(transform)(a, b, x, d, e, y)


def _fill(heights_m: Floats, transform: Any, crs: Any, grid: Any, window: Window) -> None:
    """Put a file's heights where there are none yet. A tile on the same lattice is copied, and any other resampled."""
    from rasterio.warp import Resampling, reproject

    tile_m = _read_heights_m(grid, window)
    tile_transform = _window_transform(grid.transform, window)
    aligned = grid.crs == crs and _same_lattice(transform, tile_transform)
    resampled_m = np.full_like(heights_m, np.nan)
    reproject(
        tile_m,
        resampled_m,
        src_transform=tile_transform,
        dst_transform=transform,
        src_crs=grid.crs,
        dst_crs=crs,
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=Resampling.nearest if aligned else Resampling.bilinear,
        tolerance=0,
    )
    np.copyto(heights_m, resampled_m, where=np.isnan(heights_m))


def _read_heights_m(grid: Any, window: Window) -> Floats:
    """(rows, columns), with `nan` in the voids."""
    refuse_above(MOST_CELLS, window.width * window.height, "size", "cells under the site")
    rows = window.top, window.bottom
    columns = window.left, window.right
    stored = grid.read(1, window=(rows, columns), masked=True, out_dtype="float32").filled(np.nan)
    unit = (grid.units[0] or "").lower()
    with np.errstate(over="ignore", invalid="ignore"):
        heights_m = (stored * grid.scales[0] + grid.offsets[0]) * _METRES_PER_UNIT.get(unit, 1)
    heights_m[(heights_m < _LOWEST_M) | (heights_m > _HIGHEST_M)] = np.nan
    return heights_m


def _same_lattice(transform: Any, other: Any) -> bool:
    """Whether two affine transforms differ only by a shift of whole cells."""
    between = np.reshape(tuple(~transform), (3, 3)) @ np.reshape(tuple(other), (3, 3))
    columns, rows = between[:2, 2]
    whole_shift = [(1, 0, round(columns)), (0, 1, round(rows))]
    return np.allclose(between[:2], whole_shift, rtol=0, atol=1e-6)


def write_terrain(terrain: Terrain, file: Path) -> dict[str, Any]:
    """Write the heights, and return the rest as JSON would hold it."""
    assert isinstance(terrain.to_cell, CellMap)
    np.savez_compressed(file, heights_m=terrain.heights_m)
    return {"name": terrain.name, "step_m": terrain.step_m, "to_cell": asdict(terrain.to_cell)}


def load_terrain(stored: dict[str, Any], file: Path) -> Terrain:
    """The inverse of `write_terrain`."""
    fields: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in stored["to_cell"].items()
    }
    with np.load(file, allow_pickle=False) as arrays:
        return Terrain(stored["name"], arrays["heights_m"], CellMap(**fields), stored["step_m"])
