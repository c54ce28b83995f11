"""Workbooks, KML, shapefiles and GeoPackages give the clean CSV's site, and five real sites load as they are."""

import io
import sys
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

import relaylab
from relaylab.formats import archives, delimited, geojson, text
from tests.relaylab.test_site_files import CLEAN, LON_LAT

IDS, WEIGHTS = ["007", "NA", "Café"], [1311, 2.5, 0]
ROWS = [["id", "lat", "lon", "weight"], *([i, at[1], at[0], w] for i, at, w in zip(IDS, LON_LAT, WEIGHTS, strict=True))]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


def placemark(row):
    name, lat, lon, weight = row
    field = f'<SchemaData><SimpleData name="Weight">{weight}</SimpleData></SchemaData>'
    field = f'<Data name="weight"><value>{weight}</value></Data>' if weight else field
    return (
        f"<Placemark><name> {name} </name><ExtendedData>{field}</ExtendedData>\n"
        f"<Point><coordinates>\n  {lon}, {lat},12\n</coordinates></Point></Placemark>\n"
    )


KML = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Park</name>\n'
    f"<Folder><name>East</name>{placemark(ROWS[1])}<Folder><name>Inner</name>{placemark(ROWS[2])}</Folder></Folder>\n"
    f"<Folder><name>West</name>{placemark(ROWS[3])}</Folder></Document></kml>"
)


@cache
def gis_files(suffix, crs="EPSG:32619", layers=("poles",)):
    xy = np.column_stack(Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*np.array(LON_LAT).T))
    columns = [np.array(IDS, dtype=object), np.array(WEIGHTS, dtype=float)]
    with tempfile.TemporaryDirectory() as folder:
        for layer in layers:
            options = {"layer": layer, "crs": crs, "geometry_type": "Point"}
            shapes = shapely.to_wkb(shapely.points(xy))
            pyogrio.raw.write(f"{folder}/poles{suffix}", shapes, columns, ["id", "weight"], **options)
        return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def in_folder(files):
    return {
        f"{top}/{hidden}{name}": content
        for name, content in files.items()
        for top, hidden in (("a/b", ""), ("__MACOSX", "._"))
    }


SAME = {
    "plain.xlsx": lambda: workbook(Poles=ROWS),
    "titled.xlsx": lambda: workbook(
        Notes=[["Read me"]], Poles=[["Poles, 2026"], [], *([None, *row] for row in ROWS), []]
    ),
    "as_text.xlsx": lambda: workbook(Poles=[[f" {cell}".replace(".", ",") for cell in row] for row in ROWS]),
    "folders.kml": lambda: KML,
    "utf16.kml": lambda: KML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "earth.kmz": lambda: zipped({"files/icon.png": b"", "doc.kml": KML}),
    "grid.zip": lambda: zipped(in_folder(gis_files(".shp"))),
    "degrees.ZIP": lambda: zipped(gis_files(".shp", "EPSG:4326")),
    "layer.gpkg": lambda: gis_files(".gpkg")["poles.gpkg"],
}


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_clean_site(read, name):
    users = read(SAME[name](), name).users
    assert (users.ids.tolist(), users.weight.tolist()) == (IDS, WEIGHTS)
    assert users.xy_m == pytest.approx(read(CLEAN).users.xy_m, abs=1e-3)


def test_layer_names_a_sheet_a_folder_or_a_layer(read):
    assert len(read(workbook(Old=ROWS[:2], New=ROWS), "a.xlsx", layer="Old").users) == 1
    assert read(KML, "a.kml", layer="East").users.ids.tolist() == IDS[:2]
    assert len(read(gis_files(".gpkg", layers=("a", "b"))["poles.gpkg"], "a.gpkg", layer="b").users) == 3


REFUSED = {
    "two.xlsx": (lambda: workbook(Old=ROWS, New=ROWS), "several sheets.*Old, New"),
    "blank.xlsx": (lambda: workbook(A=[["Title"], *ROWS, ["x", 42.39, None, 1]]), "row 6: lon is blank"),
    "cut.xlsx": (lambda: workbook(A=ROWS)[:-200], "cut off or damaged"),
    "columns.xlsx": (lambda: workbook(A=[["north", "east"], [1, 2]]), "no coordinate columns.*'north', 'east'"),
    "old.xls": (lambda: b"\xd0\xcf", "save it as xlsx or CSV"),
    "cut.kml": (lambda: KML[:-40], r"line \d+: not valid KML"),
    "swapped.kml": (lambda: KML.replace("-71.137, 42.388", "42.388,-71.137"), "line 7: .*swapped"),
    "link.kml": (lambda: "<kml><NetworkLink><href>more.kml</href></NetworkLink></kml>", "never followed"),
    "entity.kml": (lambda: '<?xml version="1.0"?><!DOCTYPE k [<!ENTITY e "x">]><kml>&e;</kml>', "entity"),
    "empty.kmz": (lambda: zipped({"icon.png": b""}), "no KML"),
    "part.zip": (lambda: zipped({"poles.shp": gis_files(".shp")["poles.shp"]}), ".dbf and .shx is missing"),
    "cut.zip": (
        lambda: zipped(gis_files(".shp") | {"poles.shp": gis_files(".shp")["poles.shp"][:-20]}),
        "feature 3|cut off",
    ),
    "no_crs.zip": (lambda: zipped({n: c for n, c in gis_files(".shp").items() if n != "poles.prj"}), "ambiguous.*crs"),
    "two.gpkg": (lambda: gis_files(".gpkg", layers=("a", "b"))["poles.gpkg"], "several layers.*a, b"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_file_is_refused_with_its_name_and_cause(read, name):
    make, said = REFUSED[name]
    with pytest.raises(relaylab.BadInputError, match=rf"{name}: .*({said})"):
        read(make(), name)


def test_a_missing_file_and_a_missing_extra_are_named(read, monkeypatch):
    with pytest.raises(relaylab.BadInputError, match=r"gone\.csv: .*(no such|No such)"):
        read(CLEAN, others={"candidates": "gone.csv"})
    content = SAME["grid.zip"]()
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(relaylab.BadInputError, match=r'pip install "relaylab\[gis\]"'):
        read(content, "a.zip")


@pytest.mark.parametrize(
    ("module", "limit", "name"),
    [
        (text, "MOST_FILE_BYTES", "folders.kml"),
        (archives, "MOST_UNZIPPED_BYTES", "earth.kmz"),
        (text, "MOST_POINTS", "folders.kml"),
        (delimited, "MOST_POINTS", "plain.xlsx"),
    ],
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, module, limit, name):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(relaylab.BadInputError, match="limit of 2"):
        read(SAME[name](), name)


def test_too_many_points_in_one_feature_are_refused_before_parsing(read, monkeypatch):
    monkeypatch.setattr(geojson, "MOST_POINTS", 2)
    with pytest.raises(relaylab.BadInputError, match="3 points is past the limit of 2"):
        read(f'{{"type": "MultiPoint", "coordinates": {LON_LAT}', "a.geojson")


def damaged(content, edits):
    for at, length, inserted in edits:
        start = at % max(len(content), 1)
        content = content[:start] + inserted + content[start + length :]
    return content


EDITS = st.lists(
    st.tuples(
        st.integers(0, 10**5), st.integers(0, 9), st.sampled_from([b"", *(bytes([b]) for b in b'<>/,"\0\xff-.9 ')])
    ),
    min_size=1,
    max_size=3,
)


@settings(max_examples=250)
@given(st.sampled_from(["plain.xlsx", "folders.kml", "earth.kmz", "grid.zip"]), st.none() | st.integers(0, 20), EDITS)
def test_random_damage_to_a_file_or_to_a_part_of_it_gives_a_site_or_a_refusal(read, name, part, edits):
    content = cache(SAME[name])()
    if isinstance(content, str) or part is None:
        content = damaged(content.encode() if isinstance(content, str) else content, edits)
    else:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = {each: archive.read(each) or b" " for each in archive.namelist()}
        chosen = list(files)[part % len(files)]
        content = zipped(files | {chosen: damaged(files[chosen], edits)})
    try:
        users = read(content, name).users
    except relaylab.BadInputError as error:
        assert name in str(error)
    else:
        assert np.isfinite(users.xy_m).all()
        assert (users.weight >= 0).all()


@pytest.mark.parametrize(
    ("name", "gateway", "source", "count", "within_m"),
    [
        ("toulouse_bornes_wifi.csv", (43.6, 1.44), {}, 94, 25_000),
        ("haryana_30km_villages.csv", (28.7, 75.75), {"weight": "TOT_POPULA"}, 84, 25_000),
        ("haryana_30km_facilities.csv", (28.7, 75.75), {"where": {"FAC_CATEGO": "Education"}}, 90, 25_000),
        ("haryana_habitations_state.shp.zip", (29.2, 76.2), {}, 7044, 250_000),
        ("tegola_hebnet.kml", (57.05, -5.8), {}, 14, 45_000),
        ("menlo_park_buildings.kmz", (37.485, -122.148), {}, 9, 1000),
        ("cambridge_danehy_benches.geojson", (42.3889, -71.13634), {}, 188, 510),
    ],
)
def test_real_files_load_as_they_are(outside_data, read, name, gateway, source, count, within_m):
    site = read((outside_data / "sites" / name).read_bytes(), name, {"lat": gateway[0], "lon": gateway[1]}, **source)
    assert len(site.users) == count
    assert np.abs(site.users.xy_m).max() < within_m
    assert site.users.weight.sum() == (170_816 if "weight" in source else count)
    assert any("15 lines" in warning for warning in site.warnings) == name.startswith("tegola")


def test_menlo_parks_data_fields_and_boundary_are_used(outside_data, read):
    folder, gateway = outside_data / "sites", {"lat": 37.485, "lon": -122.148}
    others = {"keep_in": str(folder / "menlo_park_boundary.kmz")}
    site = read((folder / "menlo_park_buildings.kmz").read_bytes(), "b.kmz", gateway, others=others, id="osm_way_id")
    assert len(site.users) and all(name.isdigit() for name in site.users.ids)


def test_haryanas_villages_with_x_and_y_exchanged_are_refused_as_swapped(outside_data, read):
    villages = (outside_data / "sites/haryana_30km_villages.csv").read_text()
    assert "X,Y" in villages
    with pytest.raises(relaylab.BadInputError, match=r"line 2: .*swapped"):
        read(villages.replace("X,Y", "Y,X", 1), gateway={"lat": 28.7, "lon": 75.75})
