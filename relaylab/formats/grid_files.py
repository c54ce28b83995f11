"""Opening an elevation file as it was downloaded, and what its numbers mean."""

import gzip
import re
import shutil
import tempfile
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from zipfile import ZipFile

from basics.options import BadInputError, refuse_above
from phy.ground_options import KNOWN_UNITS, TerrainSource, metres_per
from relaylab.formats.archives import MOST_UNZIPPED_BYTES, members, opened_zip
from relaylab.formats.errors import inside
from relaylab.formats.gis import needs_gis
from relaylab.formats.projection import coordinate_system

FEWEST_CELLS = 2  # along each side of a grid
_COLOUR_BANDS = 3
_GRID_SUFFIXES = (".tif", ".tiff", ".asc")
PLACING_SUFFIXES = (".prj", ".tfw")
_TILE_NAME = re.compile(r"[NS]\d\d[EW]\d\d\d", re.IGNORECASE)
_ASCII_START = re.compile(rb"\s*(ncols|nrows|[xy]llc)", re.IGNORECASE)
_ASCII_HEADER_LINE = re.compile(rb"\s*(ncols|nrows|[xy]llc|cellsize|d[xy]|nodata|$)", re.IGNORECASE)
_NUMBER_BYTES = b"0123456789+-.,eE \t\r\n\x1a"
_CHUNK_BYTES = 2**20


class Grid(NamedTuple):
    """One open grid of heights.

    Attributes
    ----------
    name
        Its file, for a message.
    dataset, crs
        rasterio's.
    metres_per_unit
        Of its heights, or `None` if nothing says.
    """

    name: str
    dataset: Any
    crs: Any
    metres_per_unit: float | None
    sea_level_m: float | None


@contextmanager
def opened_grids(name: str, file: Path, source: TerrainSource) -> Iterator[list[Grid]]:
    """The one grid in a file, or all those in a zip. `name` is the file's name in the scenario."""
    with ExitStack() as stack:
        with inside(name):
            if not file.is_file():
                raise BadInputError("no such file")
            files = {name: file}
            if file.suffix.lower() in (".zip", ".gz"):
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                files = {f"{name}: {member}": copy for member, copy in _unpacked(file, folder).items()}
        grids = []
        for grid_name, grid_file in files.items():
            with reading(grid_name):
                grids.append(_described(grid_name, stack.enter_context(_opened(grid_file)), source))
        _refuse_layers(grids)
        yield grids


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn rasterio's errors into a refusal of this file."""
    try:
        from rasterio.errors import RasterioError, RasterioIOError
    except ImportError:
        raise needs_gis("reading terrain") from None
    with inside(name):
        try:
            yield
        except (RasterioError, RasterioIOError):  # before rasterio 1.4, the second is not a kind of the first
            raise BadInputError("it is damaged or cut off") from None


def _unpacked(file: Path, folder: Path) -> dict[str, Path]:
    """By its name in the archive, a copy of each grid."""
    if file.suffix.lower() == ".gz":
        return {file.stem: _gunzipped(file, folder / _copys_name(PurePosixPath(file.stem)))}
    with opened_zip(file) as archive:
        grids = members(archive, ".hgt") or members(archive, *_GRID_SUFFIXES)
        if not grids:
            raise BadInputError("it holds no GeoTIFF, SRTM tile (.hgt) or ASCII grid (.asc)")
        return {str(grid): _unzipped(archive, grid, folder / str(number)) for number, grid in enumerate(grids)}


def _copys_name(member: PurePosixPath) -> str:
    """A name of ours. An SRTM tile keeps the part that places it."""
    tile = _TILE_NAME.match(member.name)
    return f"{tile[0] if tile else 'heights'}{member.suffix.lower()}"


def _unzipped(archive: ZipFile, grid: PurePosixPath, folder: Path) -> Path:
    folder.mkdir()
    companions = [part for part in members(archive, *PLACING_SUFFIXES) if part.with_suffix("") == grid.with_suffix("")]
    for member in (grid, *companions):
        with archive.open(str(member)) as packed, (folder / _copys_name(member)).open("wb") as copy:
            shutil.copyfileobj(packed, copy)
    return folder / _copys_name(grid)


def _gunzipped(file: Path, target: Path) -> Path:
    try:
        with gzip.open(file) as packed, target.open("wb") as copy:
            while chunk := packed.read(_CHUNK_BYTES):
                refuse_above(MOST_UNZIPPED_BYTES, copy.tell() + len(chunk), "unzipped size", "bytes")
                copy.write(chunk)
    except (OSError, EOFError, zlib.error) as error:
        raise BadInputError(f"is cut off or damaged, or is not a gzip file ({error})") from None
    return target


def _opened(file: Path) -> Any:
    import rasterio

    # GDAL would pick a driver by content, and some of its drivers follow links.
    driver = _driver(file)
    with warnings.catch_warnings(action="ignore"):  # of a missing transform, which is refused later
        try:
            return rasterio.open(file.resolve(), driver=driver)
        except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError):
            causes = {
                "SRTMHGT": "it is no whole SRTM tile under its own name, such as N46E007.hgt, which alone places it",
                "AAIGrid": "it starts as an ASCII grid, but its header is incomplete or the file is cut off",
                "GTiff": "it is not a GeoTIFF, an ASCII grid, or an SRTM tile named like N46E007.hgt",
            }
            raise BadInputError(causes[driver]) from None


def _driver(file: Path) -> str:
    if file.suffix.lower() == ".hgt":
        return "SRTMHGT"
    try:
        with file.open("rb") as stream:
            return "AAIGrid" if _ASCII_START.match(stream.read(100)) else "GTiff"
    except OSError as error:
        raise BadInputError(f"cannot be read: {error.strerror}") from None


def _described(name: str, dataset: Any, source: TerrainSource) -> Grid:
    from rasterio.crs import CRS

    crs = CRS.from_wkt(coordinate_system(source.crs).to_wkt()) if source.crs else dataset.crs
    if not crs or not (crs.is_geographic or crs.is_projected):
        raise BadInputError('it has no coordinate system; name it, as in terrain = {file = "...", crs = "EPSG:4326"}')
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise BadInputError("it has a coordinate system, but does not say where its cells lie")
    if dataset.count >= _COLOUR_BANDS or min(dataset.shape) < FEWEST_CELLS:
        raise BadInputError(f"it is no grid of heights: it has {dataset.count} bands of {dataset.shape} cells")
    if dataset.driver == "AAIGrid":
        _check_ascii_cells(Path(dataset.name), dataset.width * dataset.height)
    return Grid(name, dataset, crs, _metres_per_unit(source.unit or dataset.units[0], crs), source.sea_level_m)


def _check_ascii_cells(file: Path, expected: int) -> None:
    """GDAL would read a word as 0, and would search a file that is cut off for ever."""
    count = 0
    with file.open("rb") as lines:
        for number, line in enumerate(lines, 1):
            if not count and _ASCII_HEADER_LINE.match(line):
                continue
            if line.lower().replace(b"nan", b"").translate(None, _NUMBER_BYTES):
                raise BadInputError(f"line {number}: it holds something that is not a number")
            count += len(line.split())
    if count != expected:
        raise BadInputError(f"it has {count:,} heights, but its header says {expected:,}; it is cut off or damaged")


def _metres_per_unit(unit: str | None, crs: Any) -> float | None:
    """By the unit's name, or else by the coordinate system's vertical axis, if it has one."""
    from pyproj import CRS

    if not unit:
        upward = [axis for axis in CRS.from_wkt(crs.to_wkt()).axis_info if axis.direction == "up"]
        return upward[0].unit_conversion_factor if upward else None
    if (size_m := metres_per(unit)) is None:
        raise BadInputError(
            f"its heights are in {unit!r}, which is no known unit; "
            f'give one of {KNOWN_UNITS}, as in terrain = {{file = "...", unit = "m"}}'
        )
    return size_m


def _refuse_layers(grids: list[Grid]) -> None:
    """Some downloads hold a mask or a count beside the heights, and nothing says which is which."""
    first_at: dict[Any, Grid] = {}
    for grid in grids:
        first = first_at.setdefault(grid.dataset.bounds, grid)
        if first is not grid:
            raise BadInputError(f"{first.name} and {grid.name} cover the same ground; unzip the one that holds heights")
