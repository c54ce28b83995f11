"""A file as people save it gives the clean file's site, or a message that names the place and the cause."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod, Transformer

import relaylab

IN_DEGREES, IN_METRES = {"lat": 42.389, "lon": -71.136}, [0, 0]
CLEAN = "id,lat,lon,weight\n007,42.3895,-71.1355,1311\nNA,42.388,-71.137,2.5\nCafé,42.39,-71.134,0\n"
LON_LAT = [[-71.1355, 42.3895], [-71.137, 42.388], [-71.134, 42.39]]


def geojson(*geometries, properties=(), **members):
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": at}, "properties": own}
        for (kind, at), own in zip(geometries, properties or [None] * len(geometries), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_degrees_land_at_their_geodesic_distance_and_bearing(read):
    lon, lat = np.array(LON_LAT).T
    bearing, _, length_m = Geod(ellps="WGS84").inv([-71.136] * 3, [42.389] * 3, lon, lat)
    expected_m = length_m * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    assert read(CLEAN).users.xy_m == pytest.approx(expected_m.T, abs=1e-4)


UNTIDY = {
    "BOM and CRLF": ("\ufeff" + CLEAN).replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without its mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, grouped": CLEAN.replace(",", ";").replace(".", ",").replace("1311", "1.311"),
    "thousands": CLEAN.replace("1311", '"1,311"'),
    "title and blank rows": "Benches, 2026\n\n,,,\n" + CLEAN.replace("\nNA", "\n\n , ,\nNA"),
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padding and trailing separators": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "other names": CLEAN.replace("id,lat,lon,weight", "Name,LATITUDE, Long.,Weight "),
    "quoted line break": CLEAN.replace("weight", "weight,note").replace("1311", '1311,"two\nlines"'),
    "minutes and seconds": CLEAN.replace("42.3895,-71.1355", "42°23'22.2\"N,71°8'7.8\"W"),
    "one cell": re.sub(r",(42[\d.]+,-71[\d.]+)", r',"\1"', CLEAN).replace("lat,lon", "Geo Point"),
    "bare x and y": CLEAN.replace("lat,lon", "Y,X"),
    "GeoJSON": geojson(
        *(("Point", [*at, 12.0]) for at in LON_LAT),
        properties=[{"id": "007", "weight": "1311"}, {"id": "NA", "Weight": 2.5}, {"id": "Café", "weight": 0}],
    ),
}


@pytest.mark.parametrize("content", UNTIDY.values(), ids=UNTIDY)
def test_an_untidy_file_gives_the_clean_site(read, content):
    users = read(content, "users.txt").users
    assert users.ids.tolist() == ["007", "NA", "Café"]
    assert users.weight.tolist() == [1311, 2.5, 0]
    assert users.xy_m == pytest.approx(read(CLEAN).users.xy_m, abs=1e-3)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.replace("2.5", ""), "line 3: weight is blank"),
        ("Title\n\n" + CLEAN.replace("2.5", "many"), "line 5: weight 'many' is not a finite number"),
        (CLEAN.replace("2.5", "nan"), "line 3: weight 'nan'"),
        (CLEAN.replace("2.5", "1_0"), "line 3: weight '1_0'"),
        (CLEAN.replace("2.5", "-1"), "line 3: weight '-1' is negative"),
        (CLEAN.replace("2.5", "2,5"), "line 3: 5 cells, but 4 column names"),
        (CLEAN.replace("42.388,-71.137", "0,0"), "line 3: lat 0, lon 0 is .* km from the first gateway"),
        (CLEAN.replace("lat,lon", "lon,lat"), "line 2: .*swapped"),
        (CLEAN.replace("42.388", "42°23'17\"W"), "line 3: .*should end in N or S"),
        (CLEAN.replace("lat,lon", "north,east"), "no coordinate columns.*'id', 'north', 'east', 'weight'"),
        (CLEAN.replace("weight", "lat"), "2 columns are named 'lat'"),
        (CLEAN[:-9], "line 4: only 3 of 4 cells"),
        (CLEAN.replace("NA", '"NA'), "line 3: a quote is never closed"),
        ("x_m;y_m;weight\n1;2;1,311\n", "line 2: weight '1,311' is ambiguous"),
        ("x,y\n325000,4695000\n", 'ambiguous.*crs = "EPSG:'),
        ("id,lat,lon\n", "no rows"),
        ("", "empty"),
        (b"PK\x03\x04\x00\x00\x08", "not a text file"),
        (geojson(("Point", LON_LAT[0]))[:-9], "line 1: not valid JSON"),
        (geojson(("Point", LON_LAT[0]), ("Point", [])), "feature 2: its geometry"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_place_and_cause(read, content, said):
    with pytest.raises(relaylab.BadInputError, match=rf"site.users: .*users.csv: .*{said}"):
        read(content)


def test_bad_rows_can_be_skipped_and_are_counted(read):
    site = read(CLEAN.replace("2.5", "?"), skip_bad_rows=True)
    assert site.users.ids.tolist() == ["007", "Café"]
    assert "skipped 1 bad rows" in site.warnings[0]


def test_what_coordinates_mean_follows_the_gateway(read):
    assert read("x_m,y_m\n30,-40\n").users.xy_m.tolist() == [[30, -40]]
    assert read("x,y\n300,-40\n", gateway=IN_METRES).users.xy_m.tolist() == [[300, -40]]
    assert read(geojson(("Point", [300, -40])), gateway=IN_METRES).users.xy_m.tolist() == [[300, -40]]
    assert read("x,y\n30,-40\n", gateway=IN_METRES, crs="local").users.xy_m.tolist() == [[30, -40]]
    with pytest.raises(relaylab.BadInputError, match="ambiguous"):
        read("x,y\n30,-40\n", gateway=IN_METRES)
    with pytest.raises(relaylab.BadInputError, match="in degrees, but the first gateway is in metres"):
        read(CLEAN, gateway=IN_METRES)


def test_a_map_grid_is_read_by_its_crs(read):
    grid_m = np.column_stack(Transformer.from_crs(4326, 32619, always_xy=True).transform(*np.array(LON_LAT).T))
    table = "E,N\n" + "".join(f"{x},{y}\n" for x, y in grid_m)
    legacy = geojson(
        *(("Point", at) for at in grid_m.tolist()), crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32619"}}
    )
    for site in (read(table, x="E", y="N", crs="EPSG:32619"), read(legacy)):
        assert site.users.xy_m == pytest.approx(read(CLEAN).users.xy_m, abs=1e-3)


def test_columns_can_be_named_and_rows_chosen(read):
    table = "Code,Kind,x_m,y_m,People\nA,school,1,2,30\nB,farm,3,4,\nC,school,5,6,10\n"
    users = read(table, id="code", weight="People", where={"Kind": "school"}, stations=8).users
    assert (users.ids.tolist(), users.weight.tolist()) == (["A", "C"], [6, 2])
    with pytest.raises(relaylab.BadInputError, match=r"no column is named 'Pop'.*'People'"):
        read(table, weight="Pop")


def test_lines_and_polygons_stand_for_their_centroids_unless_beside_points(read):
    shapes = ("LineString", [[200, 0], [200, 30], [210, 30]]), ("Polygon", [[[300, 0], [310, 0], [310, 4], [300, 4]]])
    assert read(geojson(*shapes), gateway=IN_METRES).users.xy_m.tolist() == [[201.25, 18.75], [305, 2]]
    mixed = read(geojson(*shapes, ("Point", [500, 1])), gateway=IN_METRES)
    assert mixed.users.xy_m.tolist() == [[500, 1]]
    assert "skipped 2 lines or polygons" in mixed.warnings[0]


def test_a_list_of_files_keeps_its_order_and_repeated_ids_get_a_suffix(read):
    site = read("id,x_m,y_m\na,1,2\n,3,4\n", others={"candidates": ["users.csv", [9, 9], "users.csv"]})
    assert site.candidates.ids.tolist() == ["a", "c1", "c2", "a~2", "c4"]


def test_keep_out_bars_relays_but_not_in_its_holes_and_keep_in_drops_users(read):
    rings = [[[200, 0], [300, 0], [300, 100], [200, 100]], [[240, 40], [260, 40], [260, 60], [240, 60]]]
    others = {"users": [[1, 1], [900, 1]], "keep_in": [[-5, -5], [400, -5], [400, 400], [-5, 400]]}
    site = read(geojson(("Polygon", rings)), "pond.geojson", IN_METRES, "keep_out", others)
    assert site.allows_relay(np.array([[210, 10], [250, 50], [10, 10], [500, 10]])).tolist() == [
        False,
        True,
        True,
        False,
    ]
    assert len(site.users) == 1


@settings(max_examples=300)
@given(
    st.sampled_from([CLEAN, UNTIDY["GeoJSON"]]),
    st.lists(
        st.tuples(
            st.integers(0, 400),
            st.integers(0, 9),
            st.sampled_from([b"", *(bytes([b]) for b in b',;"\n\0\xff-.e9[]{}:')]),
        ),
        max_size=4,
    ),
)
def test_random_damage_gives_a_site_or_a_refusal(read, clean, edits):
    content = clean.encode()
    for at, length, inserted in edits:
        content = content[: at % len(content)] + inserted + content[at % len(content) + length :]
    try:
        users = read(content).users
    except relaylab.BadInputError as error:
        assert "site.users" in str(error)
    else:
        assert np.isfinite(users.xy_m).all()
        assert (users.weight >= 0).all()
