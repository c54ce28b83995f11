"""KML and KMZ: every placemark of every folder, with its data fields. No link or entity is ever followed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import shapely

from basics.options import BadInputError, choices, refuse_above
from placement.shapes import MOST_POINTS
from relaylab.formats.archives import members, opened_zip
from relaylab.formats.records import Records
from relaylab.formats.text import MOST_FILE_BYTES, decoded_text, refuse_too_many

_KINDS = ("Point", "LineString", "LinearRing", "Polygon")


def read_kmz(file: Path, layer: str | None) -> Records:
    """Some writers put each layer in a file of its own, so all are read."""
    with opened_zip(file) as archive:
        if not (names := [str(name) for name in members(archive, ".kml")]):
            raise BadInputError("it holds no KML file")
        refuse_above(MOST_FILE_BYTES, sum(archive.getinfo(name).file_size for name in names), "its KML", "bytes")
        for name in names:
            with archive.open(name) as stream:
                refuse_too_many(stream, b"<Placemark", "placemarks")
        return read_kml([decoded_text(archive.read(name)) for name in names], layer)


def read_kml(texts: list[str], layer: str | None) -> Records:
    """`layer` keeps only the folders of that name."""
    reader = _Reader()
    for text in texts:
        reader.feed(text)
    found = reader.placemarks
    if not found and reader.has_links:
        raise BadInputError("it holds only a link to other data, which is never followed; save the places themselves")
    if layer is not None:
        folders = dict.fromkeys(folder["name"] for mark in found for folder in mark["folders"])
        if layer not in folders:
            raise BadInputError(f"layer: no folder is named {layer!r}; {choices(layer, filter(None, folders))}")
        found = [mark for mark in found if any(folder["name"] == layer for folder in mark["folders"])]
    rows, geometries = [mark["fields"] for mark in found], [_geometry(mark["parts"]) for mark in found]
    return Records.of_features(rows, geometries, "line", [mark["line"] for mark in found], "EPSG:4326")


class _Reader:
    """Namespaces are ignored, since many files use prefixes that they never declare."""

    def __init__(self) -> None:
        self.placemarks: list[dict[str, Any]] = []
        self.has_links = False

    def feed(self, text: str) -> None:
        self._open: list[tuple[str, str]] = []
        self._folders: list[dict[str, str]] = []
        self._mark: dict[str, Any] | None = None
        self._text: list[str] = []
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text, parser.CharacterDataHandler = True, self._text.append
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = self._refuse_entity
        self._lines_before = text[: len(text) - len(text.lstrip())].count("\n")
        try:
            parser.Parse(text.lstrip(), True)
        except expat.ExpatError as error:
            line, cause = error.lineno + self._lines_before, expat.ErrorString(error.code)
            raise BadInputError(f"line {line}: not valid KML ({cause}); the file may be cut off") from None

    def _refuse_entity(self, *_: Any) -> None:
        raise BadInputError("it declares an XML entity, which KML has no use for")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append((tag := tag.rpartition(":")[2], attributes.get("name", "")))
        self._text.clear()
        self.has_links |= tag == "NetworkLink"
        if tag in ("Folder", "Document"):
            self._folders.append({"name": ""})
        elif tag == "Placemark":
            line = self._parser.CurrentLineNumber + self._lines_before
            self._mark = {"fields": {}, "parts": [], "folders": tuple(self._folders), "line": line}
            self.placemarks.append(self._mark)
            refuse_above(MOST_POINTS, len(self.placemarks), "size", "placemarks")
        elif tag in _KINDS and self._mark is not None and not self._open[-2][0].endswith("BoundaryIs"):
            self._mark["parts"].append((tag, []))

    def _end(self, _: str) -> None:
        (tag, name), text, mark = self._open.pop(), "".join(self._text).strip(), self._mark
        parent, parents_name = self._open[-1] if self._open else ("", "")
        if tag in ("Folder", "Document"):
            self._folders.pop()
        elif tag == "name" and parent in ("Folder", "Document"):
            self._folders[-1]["name"] = text
        elif mark is None or tag == "Placemark":
            self._mark = None
        elif tag == "coordinates" and mark["parts"]:
            rings, is_outline = mark["parts"][-1][1], self._open[-2][0] == "outerBoundaryIs"
            rings.insert(0 if is_outline else len(rings), text)
        elif tag == "SimpleData" or (tag, parent) in (("value", "Data"), ("name", "Placemark")):
            key = name if tag == "SimpleData" else parents_name if tag == "value" else tag
            mark["fields"][key] = text or mark["fields"].get(key, "")


def _geometry(parts: list[tuple[str, list[str]]]) -> shapely.Geometry | None:
    try:
        made = []
        for kind, rings in parts:
            first, *holes = (list(_positions(text)) for text in rings)
            if kind == "Polygon":
                made.append(shapely.Polygon(first, holes))
            else:
                made.append(shapely.Point(*first) if kind == "Point" else shapely.LineString(first))
    except (ValueError, TypeError, shapely.errors.ShapelyError):
        return None
    if len(made) > 1:
        return (shapely.MultiPoint if all(kind == "Point" for kind, _ in parts) else shapely.GeometryCollection)(made)
    return made[0] if made and not made[0].is_empty else None


def _positions(text: str) -> Iterator[tuple[float, float]]:
    for position in re.sub(r"\s*,\s*", ",", text).split():
        lon, lat, *altitude = map(float, position.rstrip(",").split(","))
        if len(altitude) > 1 or not abs(lon) + abs(lat) < 1e12:
            raise ValueError
        yield lon, lat
