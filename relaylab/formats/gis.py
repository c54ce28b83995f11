"""Shapefiles and GeoPackages, through pyogrio."""

import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from basics.options import BadInputError, choices, refuse_above
from placement.shapes import MOST_POINTS
from relaylab.formats.archives import members, opened_zip
from relaylab.formats.records import Records

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# GDAL picks a driver by content, and some of its drivers follow links, so the content is checked first.
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}


def needs_gis(what: str) -> BadInputError:
    return BadInputError(f'{what} needs the extra gis: pip install "relaylab[gis]"')


def read_zipped(file: Path, layer: str | None) -> Records:
    """The shapefile or GeoPackage anywhere in a zip. `layer` chooses among several."""
    with opened_zip(file) as archive, tempfile.TemporaryDirectory() as folder:
        found = members(archive, ".shp") or members(archive, ".gpkg")[:1]
        if not found:
            raise BadInputError("it holds no shapefile or GeoPackage; unzip any other kind of file first")
        is_shapefile = found[0].suffix.lower() == ".shp"
        stems = [name.stem for name in found]
        names = stems if len(set(stems)) == len(stems) else [str(name.with_suffix("")) for name in found]
        chosen = found[names.index(_chosen(names, layer))] if is_shapefile else found[0]
        for name in members(archive, *SHAPEFILE_PARTS, ".gpkg"):
            if str(name.with_suffix("")).lower() == str(chosen.with_suffix("")).lower():
                with (
                    archive.open(str(name)) as source,
                    (Path(folder) / f"data{name.suffix.lower()}").open("wb") as copy,
                ):
                    shutil.copyfileobj(source, copy)
        records = read_layer(Path(folder) / f"data{chosen.suffix.lower()}", None if is_shapefile else layer)
        records.layer = chosen.stem if is_shapefile else records.layer
        return records


def read_layer(file: Path, layer: str | None) -> Records:
    try:
        import pyogrio
    except ImportError:
        raise needs_gis("reading a shapefile or a GeoPackage") from None
    with file.open("rb") as stream:
        if not stream.read(16).startswith(_SIGNATURES[file.suffix.lower()]):
            raise BadInputError(f"is damaged, or is not a {file.suffix} file")
    parts = {part.suffix.lower() for part in file.parent.iterdir() if part.stem.lower() == file.stem.lower()}
    if file.suffix.lower() == ".shp" and (lacking := {".shx", ".dbf"} - parts):
        raise BadInputError(f"the shapefile's {' and '.join(sorted(lacking))} is missing")
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(pyogrio, file.absolute(), layer)
    except BadInputError:
        raise
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        raise BadInputError(f"is cut off or damaged ({str(error).replace(str(file), file.name)})") from None


def _read(pyogrio: Any, file: Path, layer: str | None) -> Records:
    layer = _chosen([name for name, kind in pyogrio.list_layers(file) if kind], layer)
    count = pyogrio.read_info(file, layer=layer, force_feature_count=True)["features"]
    refuse_above(MOST_POINTS, count, "size", "features")
    about, _, shapes, columns = pyogrio.raw.read(file, layer=layer, force_2d=True, datetime_as_string=True)
    if len(shapes) < count:
        raise BadInputError(f"only {len(shapes):,} of its {count:,} features can be read; it may be cut off")
    geometries = shapely.from_wkb(shapes, on_invalid="ignore")
    geometries[shapely.is_empty(geometries) | ~np.isfinite(shapely.bounds(geometries)).all(axis=1)] = None
    values = [column.tolist() for column in columns]
    rows = [dict(zip(about["fields"], row, strict=True)) for row in zip(*values, strict=True)] or [{}] * len(shapes)
    records = Records.of_features(rows, geometries.tolist(), "feature", list(range(1, len(rows) + 1)), about["crs"])
    records.layer = layer
    return records


def _chosen(names: list[str], layer: str | None) -> str:
    if not names:
        raise BadInputError("it holds no layer with geometries")
    if layer is None and len(names) > 1:
        raise BadInputError(f"it holds several layers; name one with layer beside file: {', '.join(names)}")
    if layer is not None and layer not in names:
        raise BadInputError(f"layer: no layer is named {layer!r}; {choices(layer, names)}")
    return layer or names[0]
