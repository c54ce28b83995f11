"""The tables that `radio.terrain` and `radio.buildings` take, and the units that heights come in."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from basics.options import Options

_FOOT_M = 0.3048
_US_SURVEY_FOOT_M = 1200 / 3937
_METRES_PER_WORD = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("dm", "decimetre", "decimetres", "decimeter", "decimeters"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimetres", "centimeter", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 0.001),
}
_FOOT = "(ft|foot|feet)"
_INTERNATIONAL_FOOT = re.compile(f"(international|intl)?{_FOOT}|{_FOOT}(international|intl)")
_US_SURVEY_FOOT = re.compile(f"(us|survey|ussurvey){_FOOT}|{_FOOT}(us|ussurvey)")
KNOWN_UNITS = "m, dm, cm, mm, ft and us-ft"


def metres_per(unit: str) -> float | None:
    """The size of a unit, however GIS programs spell it, or `None` if it is unknown."""
    word = re.sub(r"[\W_]+", "", unit.lower())
    if _INTERNATIONAL_FOOT.fullmatch(word):
        return _FOOT_M
    if _US_SURVEY_FOOT.fullmatch(word):
        return _US_SURVEY_FOOT_M
    return _METRES_PER_WORD.get(word)


def _known_unit(unit: str) -> str:
    if metres_per(unit) is None:
        raise ValueError(f"no unit is named {unit!r}; the units are {KNOWN_UNITS}")
    return unit


def _form(value: Any) -> str:
    if isinstance(value, str):
        return "<name>"
    return "<rows>" if isinstance(value, tuple | list) else "<table>"


def _name_or(other_form: str) -> Discriminator:
    return Discriminator(lambda value: "<name>" if isinstance(value, str) else other_form)


Unit = Annotated[str, AfterValidator(_known_unit)]
_Name = Annotated[str, Field(min_length=1), Tag("<name>")]
_Names = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], Field(min_length=1), Tag("<rows>")]


class TerrainSource(Options):
    """Files of ground heights, and what they do not say themselves."""

    file: Annotated[_Name | _Names, _name_or("<rows>")]
    """A GeoTIFF, an SRTM `.hgt` tile or an ASCII grid, zipped or not; or a list of them."""
    unit: Unit | None = None
    """Of the heights: `m`, `dm`, `cm`, `mm`, `ft` or `us-ft`. Default: the file's own, or else metres."""
    sea_level_m: Annotated[float, Field(ge=-1000, le=9000)] | None = None
    """Ground below this is under water, and paths run over the water's surface."""
    crs: str | None = None
    """Such as "EPSG:27700". Default: the file's own, which for an ASCII grid is in the `.prj` beside it."""

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,) if isinstance(self.file, str) else self.file


class BuildingSource(Options):
    """A file of footprints, and how high they are."""

    file: Annotated[str, Field(min_length=1)]
    """Polygons in GeoJSON, KML, a shapefile or a GeoPackage."""
    height: str | None = None
    """The column of the roofs' heights above the ground. Default: `height_m`, or else KML's altitudes."""
    unit: Unit | None = None
    """Of the column that `height` names. Default: metres."""
    height_m: Annotated[float, Field(gt=0, le=1000)] | None = None
    """The height of each building that has none of its own."""
    crs: str | None = None
    """Such as "EPSG:32619", or "local" for metres in the scenario's own frame."""
    layer: str | None = None
    """A KML folder, a GeoPackage's layer, or one of the shapefiles in a zip."""
    skip_bad_rows: bool = False
    """Drop and count bad features, instead of refusing the file."""


_TerrainTable = Annotated[TerrainSource, Tag("<table>")]
_TerrainPart = Annotated[_Name | _TerrainTable, _name_or("<table>")]
TerrainFiles = Annotated[
    _Name | _TerrainTable | Annotated[tuple[_TerrainPart, ...], Tag("<rows>")], Discriminator(_form)
]
BuildingFile = Annotated[_Name | Annotated[BuildingSource, Tag("<table>")], _name_or("<table>")]


def terrain_sources(terrain: TerrainFiles | None) -> list[TerrainSource]:
    """`radio.terrain` in any of its forms, as tables."""
    if terrain is None:
        return []
    parts = terrain if isinstance(terrain, tuple) else (terrain,)
    return [TerrainSource(file=part) if isinstance(part, str) else part for part in parts]


def building_source(buildings: BuildingFile) -> BuildingSource:
    return BuildingSource(file=buildings) if isinstance(buildings, str) else buildings
