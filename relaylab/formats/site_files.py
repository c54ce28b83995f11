"""Points and areas from a user's file: which columns mean what, and which rows are bad."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from phy.options import BadInputError
from phy.points import Floats, Points
from relaylab.formats.delimited import read_delimited, unguarded
from relaylab.formats.frame import Frame, Units
from relaylab.formats.geojson import FEATURE_ID, read_geojson
from relaylab.formats.numbers import decimal_mark, read_degrees, read_numbers
from relaylab.formats.records import Records, plain_name
from relaylab.formats.text import read_text
from relaylab.site_tables import FileSource

_NOT_READ = (".xlsx", ".xls", ".ods", ".kml", ".kmz", ".zip", ".shp", ".gpkg")
_ONE_CELL = "Geo Point"
_LARGEST_VALUE = 1e15


@dataclass(frozen=True)
class _Axes:
    """One way to name a table's coordinates. The first that fits wins."""

    units: Units
    east: tuple[str, ...]
    north: tuple[str, ...]


_AXES = (
    _Axes("degrees", ("lon", "lng", "long", "longitude"), ("lat", "latitude")),
    _Axes("metres", ("x_m",), ("y_m",)),
    _Axes("degrees", (_ONE_CELL,), (_ONE_CELL,)),
    _Axes("bare", ("x",), ("y",)),
)


def read_points(file: Path, source: FileSource, frame: Frame, weighted: bool, warnings: list[str]) -> Points:
    """A file's points, in metres. Unnamed ones have the id "". Weights and demands are read only if `weighted`."""
    records = _records(file, source)
    if records.geometries is None:
        xy, units, mark = _table_positions(records, source)
    else:
        records, xy, units, mark = _points_first(records, file, warnings), np.zeros(0), "geojson", "."
    keys = ("weight", "demand_bps", "height_m") if weighted else ("height_m",)
    amounts = {key: values for key in keys if (values := _amounts(records, source, key, mark)) is not None}
    rows = _good_rows(records, source, file, warnings)

    def where(row: int) -> str:
        return f"{records.place_word} {records.places[row]}"

    if records.geometries is None:
        xy_m = frame.place(xy[rows], units, source.crs, lambda i: where(rows[i]))
    else:
        parts, owner = _placed(records, rows, source, frame), np.arange(len(rows))
        if (shapely.get_type_id(parts) == shapely.GeometryType.MULTIPOINT).any():
            parts, owner = shapely.get_parts(parts, return_index=True)
        xy_m, rows = shapely.get_coordinates(shapely.centroid(parts)), rows[owner]
    ids, roles = _texts(records, source.id, "id", "name", FEATURE_ID), _texts(records, source.role, "role")
    return Points.at(xy_m, ids[rows], role=roles[rows], **{key: values[rows] for key, values in amounts.items()})


def read_areas(file: Path, source: FileSource, frame: Frame, warnings: list[str]) -> list[shapely.Geometry]:
    """A file's polygons, in metres. A line that ends where it starts counts as one."""
    records = _records(file, source)
    if records.geometries is None:
        raise BadInputError("areas must be polygons in a GeoJSON file")
    parts = _placed(records, _good_rows(records, source, file, warnings), source, frame)
    for _ in range(2):  # a collection may hold multi-part shapes
        parts = shapely.get_parts(parts)
    closed = shapely.is_closed(parts) & (shapely.get_num_coordinates(parts) > 3)
    areas = [*parts[shapely.get_dimensions(parts) == 2], *(shapely.Polygon(line.coords) for line in parts[closed])]
    if not areas:
        raise BadInputError("it holds no polygon")
    if len(areas) < len(parts):
        warnings.append(f"{file.name}: skipped {len(parts) - len(areas):,} points or lines beside its polygons.")
    return areas


def _records(file: Path, source: FileSource) -> Records:
    if file.suffix.lower() in _NOT_READ and file.exists():
        raise BadInputError(f"{file.suffix} files cannot be read; save it as CSV or GeoJSON")
    text = read_text(file)
    if file.suffix.lower() in (".geojson", ".json") or re.match(r"\s*\{", text):
        records = read_geojson(text)
    else:
        records = read_delimited(text, lambda names: _axes(names, source) is not None)
        if _axes(records.names, source) is None:
            raise BadInputError(
                "no coordinate columns: expected lat and lon, x_m and y_m, Geo Point, x and y, "
                f"or those named beside file; {records.columns_found()}"
            )
    if not records.places:
        raise BadInputError(f"it holds no {'features' if records.geometries is not None else 'rows under its header'}")
    for name, wanted in (source.where or {}).items():
        cells = records.columns[records.require(name, "where")]
        records = records.only([row for row, cell in enumerate(cells) if _matches(cell, wanted)])
        if not records.places:
            values = ", ".join(map(repr, list(dict.fromkeys(cells))[:10]))
            raise BadInputError(f"no row has {name} = {wanted!r}; that column holds {values}")
    return records


def _matches(cell: str, wanted: str | float) -> bool:
    if isinstance(wanted, str | bool):
        return cell == wanted.strip() if isinstance(wanted, str) else cell.lower() == str(wanted).lower()
    return bool(read_numbers([cell], None)[0][0] == wanted)


def _axes(names: list[str], source: FileSource) -> _Axes | None:
    given = zip(
        _AXES[:2] + _AXES[3:], (source.lon, source.x_m, source.x), (source.lat, source.y_m, source.y), strict=True
    )
    named = [
        _Axes(axes.units, (east,) if east else axes.east, (north,) if north else axes.north)
        for axes, east, north in given
        if east or north
    ]
    present = set(map(plain_name, names))
    for axes in named or _AXES:
        if all(present.intersection(map(plain_name, wanted)) for wanted in (axes.east, axes.north)):
            return axes
    return None


def _table_positions(records: Records, source: FileSource) -> tuple[Floats, Units, str | None]:
    """East and north of every row, what they count, and the decimal mark that they show."""
    axes = _axes(records.names, source)
    assert axes is not None
    found = [records.find(*names) or 0 for names in (axes.east, axes.north)]
    east, north = (records.columns[column] for column in found)
    if found[0] == found[1]:
        pairs = [_lat_and_lon(cell) for cell in east]
        north, east = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    mark = decimal_mark(east) or decimal_mark(north)
    if axes.units == "degrees":
        read = [read_degrees(east, "EW"), read_degrees(north, "NS")]
        # No angle has thousands, so even 42,389 shows its mark.
        mark = mark or next((sign for cell in east + north for sign in ".," if sign in cell), None)
    else:
        read = [read_numbers(east, mark), read_numbers(north, mark)]
    for column, (_, problems) in zip(found, read, strict=True):
        _note(records, column, problems)
    return np.column_stack([values for values, _ in read]), axes.units, mark


def _lat_and_lon(cell: str) -> list[str]:
    for separator in (";", r",\s+", ",", r"\s+"):
        if len(halves := re.split(separator, cell.strip("()[] "))) == 2:
            return halves
    return [cell and f"{cell} (not lat,lon)"] * 2


def _amounts(records: Records, source: FileSource, key: str, mark: str | None) -> Floats | None:
    name = getattr(source, key)
    column = records.require(name, key) if name else records.find(key)
    if column is None:
        return None
    cells = records.columns[column]
    values, problems = read_numbers(cells, mark)
    for row in np.flatnonzero((values < 0) | (values > _LARGEST_VALUE)):
        problems[int(row)] = f"{cells[row]!r} is {'negative' if values[row] < 0 else 'too large'}"
    _note(records, column, problems)
    return values


def _note(records: Records, column: int, problems: dict[int, str]) -> None:
    for row, problem in problems.items():
        records.problems.setdefault(row, f"{records.names[column]} {problem}")


def _texts(records: Records, name: str | None, *usual: str) -> np.ndarray:
    column = records.require(name, usual[0]) if name else records.find(*usual)
    cells = [""] * len(records.places) if column is None else records.columns[column]
    return np.array(cells if records.geometries else [unguarded(cell) for cell in cells], dtype=object)


def _good_rows(records: Records, source: FileSource, file: Path, warnings: list[str]) -> np.ndarray:
    if records.problems:
        row = min(records.problems)
        first = f"{records.place_word} {records.places[row]}: {records.problems[row]}"
        if len(records.problems) == len(records.places):
            raise BadInputError(first)
        if not source.skip_bad_rows:
            raise BadInputError(f"{first}. To drop such rows, put skip_bad_rows = true beside file")
        warnings.append(f"{file.name}: skipped {len(records.problems):,} bad rows; the first is {first}.")
    return np.delete(np.arange(len(records.places)), list(records.problems))


def _points_first(records: Records, file: Path, warnings: list[str]) -> Records:
    """Lines and polygons stand for their centroids, unless the file has real points too."""
    dimensions = shapely.get_dimensions(np.array(records.geometries, dtype=object))
    if (dimensions == 0).any() and (dimensions > 0).any():
        warnings.append(f"{file.name}: skipped {(dimensions > 0).sum():,} lines or polygons beside its points.")
        return records.only(np.flatnonzero(dimensions <= 0).tolist())
    return records


def _placed(records: Records, rows: np.ndarray, source: FileSource, frame: Frame) -> np.ndarray:
    """The rows' geometries in metres."""
    geometries = np.array(records.geometries, dtype=object)[rows]
    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    xy_m = frame.place(xy, "geojson", source.crs or records.crs, lambda i: f"feature {records.places[rows[owner[i]]]}")
    return shapely.set_coordinates(geometries, xy_m)
