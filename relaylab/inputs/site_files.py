"""Points and areas from a user's file: which columns mean what, and which rows are bad."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from basics.options import BadInputError
from basics.points import Floats, Points
from relaylab.formats.any_file import read_records
from relaylab.formats.delimited import unguarded
from relaylab.formats.geojson import FEATURE_ID
from relaylab.formats.numbers import decimal_mark, read_degrees, read_numbers
from relaylab.formats.records import Records, plain_name
from relaylab.inputs.coordinates import Frame, Units
from relaylab.inputs.site_options import FileSource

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


@dataclass
class Log:
    """What was read from each file, and what was left out."""

    files: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, **facts: Any) -> None:
        self.files[-1] |= facts

    def skip(self, count: int, what: str) -> None:
        self.files[-1]["skipped"] += count
        self.warnings.append(f"{Path(self.files[-1]['file']).name}: skipped {count:,} {what}.")


def read_points(file: Path, source: FileSource, frame: Frame, name: str, log: Log) -> Points:
    """The points of the site's set of this `name`, in metres. Unnamed ones have the id ""."""
    records = _rows(file, source, f"site.{name}", log, may_be_empty=name == "relays")
    if name in ("relays", "existing"):
        records = _without_other_roles(records, source, log)
    if not records.places:
        return Points.at([])
    used = log.files[-1]["columns"]
    if records.geometries is None:
        xy, units, mark = _table_positions(records, source, used)
    else:
        records, xy, units, mark = _points_first(records, log), np.zeros(0), "geojson", "."
    keys = ("weight", "demand_bps", "height_m") if name == "users" else ("height_m",)
    amounts = {key: values for key in keys if (values := _amounts(records, source, key, mark, used)) is not None}
    rows = _good_rows(records, source, log)

    def where(row: int) -> str:
        return f"{records.place_word} {records.places[row]}"

    if records.geometries is None:
        xy_m = frame.place(xy[rows], units, source.crs, lambda i: where(rows[i]))
    else:
        parts, owner = _placed(records, rows, source, frame), np.arange(len(rows))
        used["position"] = "the points" if (shapely.get_dimensions(parts) == 0).all() else "the shapes' centroids"
        if (shapely.get_type_id(parts) == shapely.GeometryType.MULTIPOINT).any():
            parts, owner = shapely.get_parts(parts, return_index=True)
        xy_m, rows = shapely.get_coordinates(shapely.centroid(parts)), rows[owner]
    ids, roles = _texts(records, source.id, used, "id", "name", FEATURE_ID), _texts(records, source.role, used, "role")
    return Points.at(xy_m, ids[rows], role=roles[rows], **{key: values[rows] for key, values in amounts.items()})


def read_areas(file: Path, source: FileSource, frame: Frame, name: str, log: Log) -> list[shapely.Geometry]:
    """A file's polygons, in metres. A line that ends where it starts counts as one."""
    records = _rows(file, source, f"site.{name}", log)
    if records.geometries is None:
        raise BadInputError("areas must be polygons, in GeoJSON, KML, a shapefile or a GeoPackage")
    parts = _placed(records, _good_rows(records, source, log), source, frame)
    for _ in range(2):  # a collection may hold multi-part shapes
        parts = shapely.get_parts(parts)
    closed = shapely.is_closed(parts) & (shapely.get_num_coordinates(parts) > 3)
    areas = [*parts[shapely.get_dimensions(parts) == 2], *(shapely.Polygon(line.coords) for line in parts[closed])]
    if not areas:
        raise BadInputError("it holds no polygon")
    if len(areas) < len(parts):
        log.skip(len(parts) - len(areas), "points or lines beside its polygons")
    log.note(used=len(areas), columns={"areas": "the polygons"})
    return areas


def _rows(file: Path, source: FileSource, key: str, log: Log, may_be_empty: bool = False) -> Records:
    """The rows that `where` keeps."""
    records = read_records(file, source.layer, lambda names: _axes(names, source) is not None)
    if records.geometries is None and _axes(records.names, source) is None:
        raise BadInputError(
            "no coordinate columns: expected lat and lon, x_m and y_m, Geo Point, x and y, "
            f"or those named beside file; {records.columns_found()}"
        )
    if not (count := len(records.places)) and not may_be_empty:
        raise BadInputError(f"it holds no {'features' if records.geometries is not None else 'rows under its header'}")
    for name, wanted in (source.where or {}).items():
        cells = records.columns[records.require(name, "where")]
        records = records.only([row for row, cell in enumerate(cells) if _matches(cell, wanted)])
        if not records.places:
            values = ", ".join(map(repr, list(dict.fromkeys(cells))[:10]))
            raise BadInputError(f"no row has {name} = {wanted!r}; that column holds {values}")
    counts = {"rows": count, "used": 0, "filtered": count - len(records.places), "skipped": 0}
    log.files.append({"key": key, "file": source.file, "layer": records.layer, **counts, "columns": {}})
    return records


def _without_other_roles(records: Records, source: FileSource, log: Log) -> Records:
    """An exported plan holds its gateways, users and links too."""
    if (column := records.find(source.role or "role")) is None:
        return records
    rows = [row for row, role in enumerate(records.columns[column]) if role not in ("gateway", "user", "link")]
    log.note(filtered=log.files[-1]["rows"] - len(rows))
    return records.only(rows)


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


def _table_positions(records: Records, source: FileSource, used: dict[str, str]) -> tuple[Floats, Units, str | None]:
    """East and north of every row, what they count, and the decimal mark that they show."""
    axes = _axes(records.names, source)
    assert axes is not None
    found = [records.find(*names) or 0 for names in (axes.east, axes.north)]
    east, north = (records.columns[column] for column in found)
    used["position"] = " and ".join(dict.fromkeys(records.names[column] for column in found))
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


def _amounts(records: Records, source: FileSource, key: str, mark: str | None, used: dict[str, str]) -> Floats | None:
    name = getattr(source, key)
    column = records.require(name, key) if name else records.find(key)
    if column is None:
        return None
    used[key], cells = records.names[column], records.columns[column]
    values, problems = read_numbers(cells, mark)
    for row in np.flatnonzero((values < 0) | (values > _LARGEST_VALUE)):
        problems[int(row)] = f"{cells[row]!r} is {'negative' if values[row] < 0 else 'too large'}"
    _note(records, column, problems)
    return values


def _note(records: Records, column: int, problems: dict[int, str]) -> None:
    for row, problem in problems.items():
        records.problems.setdefault(row, f"{records.names[column]} {problem}")


def _texts(records: Records, name: str | None, used: dict[str, str], *usual: str) -> np.ndarray:
    """Without a `name`, the first of the usual columns that is not wholly blank."""
    found = [records.require(name, usual[0])] if name else (records.find(each) for each in usual)
    if (column := next((each for each in found if each is not None and any(records.columns[each])), None)) is None:
        return np.full(len(records.places), "", dtype=object)
    used[usual[0]], cells = records.names[column], records.columns[column]
    return np.array(cells if records.geometries else [unguarded(cell) for cell in cells], dtype=object)


def _good_rows(records: Records, source: FileSource, log: Log) -> np.ndarray:
    if records.problems:
        row = min(records.problems)
        first = f"{records.place_word} {records.places[row]}: {records.problems[row]}"
        if len(records.problems) == len(records.places):
            raise BadInputError(first)
        if not source.skip_bad_rows:
            raise BadInputError(f"{first}. To drop such rows, put skip_bad_rows = true beside file")
        log.skip(len(records.problems), f"bad rows; the first is {first}")
    log.note(used=len(records.places) - len(records.problems))
    return np.delete(np.arange(len(records.places)), list(records.problems))


def _points_first(records: Records, log: Log) -> Records:
    """Lines and polygons stand for their centroids, unless the file has real points too."""
    dimensions = shapely.get_dimensions(np.array(records.geometries, dtype=object))
    if (dimensions == 0).any() and (dimensions > 0).any():
        log.skip(int((dimensions > 0).sum()), "lines or polygons beside its points")
        return records.only(np.flatnonzero(dimensions <= 0).tolist())
    return records


def _placed(records: Records, rows: np.ndarray, source: FileSource, frame: Frame) -> np.ndarray:
    """The rows' geometries in metres."""
    geometries = np.array(records.geometries, dtype=object)[rows]
    xy, owner = shapely.get_coordinates(geometries, return_index=True)
    xy_m = frame.place(
        xy, "geojson", source.crs or records.crs, lambda i: f"{records.place_word} {records.places[rows[owner[i]]]}"
    )
    return shapely.set_coordinates(geometries, xy_m)
