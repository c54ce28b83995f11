"""Elevation grids: GeoTIFF and SRTM `.hgt` through rasterio, and a run folder's own copy."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from basics.options import BadInputError, refuse_above
from basics.points import Floats
from phy.terrain import Terrain
from relaylab.formats.errors import inside
from relaylab.formats.gis import needs_gis
from relaylab.formats.projection import Origin, projection

MOST_CELLS = 50_000_000
# Nothing on Earth is outside these, so such a value marks a void in a file that does not say so.
_LOWEST_M, _HIGHEST_M = -1000, 9000
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937, "ftus": 1200 / 3937}
_OUTLINE_POINTS = 33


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
        x, y = (np.array(each) for each in _transformer(self.origin, self.crs).transform(*xy_m.T.tolist()))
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
    steps = np.linspace(0, 1, _OUTLINE_POINTS)
    box_m = low_m + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * (high_m - low_m)
    with ExitStack() as stack:
        grids = {name: stack.enter_context(_opened(name, file)) for name, file in files.items()}
        windows = {name: _window(grid, origin, box_m) for name, grid in grids.items()}
        met = [name for name, grid in grids.items() if _overlap(grid, windows[name])]
        first = grids[(met or list(grids))[0]]
        # Cells past the only grid's edges would be voids, and a point there is off the grid.
        window = windows[met[0]] if len(met) > 1 else _overlap(first, windows[met[0]]) if met else (0, 0, 2, 2)
        assert window is not None
        left, top, right, bottom = window
        refuse_above(MOST_CELLS, (right - left) * (bottom - top), ", ".join(files), "cells under the site")
        heights_m = np.full((max(bottom - top, 2), max(right - left, 2)), np.nan, dtype=np.float32)
        transform = _from_cell(first.transform, left, top)
        for name in met:
            with _reading(name):
                _fill(heights_m, transform, first.crs, grids[name], _overlap(grids[name], windows[name]))
        to_cell = replace(_cell_map(first, origin), to_corners=tuple(~transform)[:6])
    # The longest step in cells that a metre can make, at the box's corners.
    corners_m = np.array([low_m, high_m, (low_m[0], high_m[1]), (high_m[0], low_m[1])])
    slopes = np.stack([to_cell(corners_m + step_m) - to_cell(corners_m) for step_m in np.eye(2)], axis=-1)
    cells_per_m = np.nan_to_num(np.hypot(slopes[..., 0], slopes[..., 1]), nan=1, posinf=1).max()
    return Terrain(", ".join(files), heights_m, to_cell, float(0.5 / cells_per_m))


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
            if not grid.crs or not (grid.crs.is_geographic or grid.crs.is_projected):
                raise BadInputError("it has no coordinate system; give it one, as with gdal_edit -a_srs EPSG:4326")
            if grid.transform.is_identity or grid.transform.is_degenerate:
                raise BadInputError("it has a coordinate system, but does not say where its cells lie")
            if grid.count >= 3 or min(grid.shape) < 2:
                raise BadInputError(f"it is no grid of heights: it has {grid.count} bands of {grid.shape} cells")
        yield grid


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
    return CellMap(origin, grid.crs.to_wkt(), tuple(~grid.transform)[:6], middle_lon)


Window = tuple[int, int, int, int]
"""Left, top, right and bottom, in cells."""


def _window(grid: Any, origin: Origin, box_m: Floats) -> Window:
    cells = _cell_map(grid, origin)(box_m)
    if not len(cells := cells[np.isfinite(cells).all(axis=1)]):
        return 0, 0, 0, 0
    (left, top), (right, bottom) = cells.min(axis=0), cells.max(axis=0)
    return math.floor(left) - 2, math.floor(top) - 2, math.ceil(right) + 3, math.ceil(bottom) + 3


def _overlap(grid: Any, window: Window) -> Window | None:
    left, top, right, bottom = (
        max(window[0], 0),
        max(window[1], 0),
        min(window[2], grid.width),
        min(window[3], grid.height),
    )
    return (left, top, right, bottom) if right > left and bottom > top else None


def _from_cell(transform: Any, column: int, row: int) -> Any:
    """The transform of a window that starts there."""
    a, b, c, d, e, f = tuple(transform)[:6]
    return type(transform)(a, b, c + a * column + b * row, d, e, f + d * column + e * row)


def _fill(heights_m: Floats, transform: Any, crs: Any, grid: Any, window: Any) -> None:
    """Put a file's heights where there are none yet. A tile on the same lattice is copied, and any other resampled."""
    from rasterio.warp import Resampling, reproject

    left, top, right, bottom = window
    refuse_above(MOST_CELLS, (right - left) * (bottom - top), "size", "cells under the site")
    own_m = grid.read(1, window=((top, bottom), (left, right)), masked=True, out_dtype="float32").filled(np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        own_m = (own_m * grid.scales[0] + grid.offsets[0]) * _METRES_PER_UNIT.get((grid.units[0] or "").lower(), 1)
    own_m[(own_m < _LOWEST_M) | (own_m > _HIGHEST_M)] = np.nan
    own_transform = _from_cell(grid.transform, left, top)
    shift = (np.reshape(tuple(~transform), (3, 3)) @ np.reshape(tuple(own_transform), (3, 3))).ravel()[:6]
    aligned = grid.crs == crs and np.allclose(shift, (1, 0, round(shift[2]), 0, 1, round(shift[5])), rtol=0, atol=1e-6)
    found_m = np.full_like(heights_m, np.nan)
    places: dict[str, Any] = {
        "src_transform": own_transform,
        "dst_transform": transform,
        "src_crs": grid.crs,
        "dst_crs": crs,
    }
    resampling = Resampling.nearest if aligned else Resampling.bilinear
    reproject(own_m, found_m, **places, src_nodata=np.nan, dst_nodata=np.nan, resampling=resampling, tolerance=0)
    np.copyto(heights_m, found_m, where=np.isnan(heights_m))


def write_terrain(terrain: Terrain, file: Path) -> dict[str, Any]:
    """Write the heights, and return the rest as JSON would hold it."""
    assert isinstance(terrain.to_cell, CellMap)
    np.savez_compressed(file, heights_m=terrain.heights_m)
    return {"name": terrain.name, "step_m": terrain.step_m, "to_cell": asdict(terrain.to_cell)}


def load_terrain(stored: dict[str, Any], file: Path) -> Terrain:
    fields: dict[str, Any] = {key: tuple(v) if isinstance(v, list) else v for key, v in stored["to_cell"].items()}
    with np.load(file, allow_pickle=False) as arrays:
        return Terrain(stored["name"], arrays["heights_m"], CellMap(**fields), stored["step_m"])
