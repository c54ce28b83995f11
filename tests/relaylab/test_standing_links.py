"""Networks as built, and candidates without a list."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import relaylab
from phy.terrain import Terrain
from placement.hilltops import Hilltops
from placement.plan import NoPlanError

TEGOLA = Path(__file__).parents[3] / "shared" / "data" / "sites" / "tegola_hebnet.kml"
# The gateway reaches every mast, so a planner left to itself makes a star.
MASTS = [{"id": "a", "x_m": 90, "y_m": 0}, {"id": "b", "x_m": 90, "y_m": 90}, {"id": "c", "x_m": -20, "y_m": 120}]
CHAIN = [{"from": "g", "to": "a"}, {"from": "a", "to": "b"}, {"from": "b", "to": "c"}]


def built(links, users=([-100, 170],), placement=None, **site):
    tables = {"gateways": [{"id": "g", "x_m": 0, "y_m": 0}], "users": list(users), "existing": MASTS, "candidates": []}
    placement = {"model": "mesh", "capacity": "airtime", **(placement or {})}
    return relaylab.load_scenario({"site": tables | site | {"links": links}, "placement": placement})


def parents(result):
    return {link["to"]: link["from"] for link in result.plan.evaluation.details["links"]}


def lines(file, *paths):
    geometries = [{"type": "LineString", "coordinates": path} for path in paths]
    features = [{"type": "Feature", "properties": {}, "geometry": geometry} for geometry in geometries]
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"file": str(file), "crs": "local"}


def test_standing_links_are_kept_and_extended_and_the_slowest_is_named():
    result = relaylab.place(built(CHAIN, [[-100, 170], [-20, 380]], candidates=[{"id": "new", "x_m": -20, "y_m": 300}]))
    details = result.plan.evaluation.details
    assert parents(result) == {"a": "g", "b": "a", "c": "b", "new": "c"}
    assert details["new_links"] == [["c", "new"]]
    assert (details["bottleneck"]["from"], details["bottleneck"]["to"]) == ("c", "new")  # 180 m, at 6 Mbit/s


def test_lines_snap_to_the_nearest_sites_within_the_stated_distance(tmp_path):
    source = lines(tmp_path / "links.geojson", [[3, 4], [88, 1], [60, 50], [90, 95]], [[-20, 130], [90, 90]])
    assert parents(relaylab.place(built(source | {"snap_m": 10}))) == {"a": "g", "b": "a", "c": "b"}
    with pytest.raises(relaylab.BadInputError, match=r"feature 2: it ends 10 m from the nearest site, c, .* is 6"):
        relaylab.place(built(source | {"snap_m": 6}))


def test_a_standing_link_that_cannot_work_is_named_and_not_replaced():
    far = [*MASTS[:2], {"id": "c", "x_m": -130, "y_m": 120}]
    with pytest.raises(NoPlanError, match=r"carry no rate.*b to c"):
        relaylab.place(built(CHAIN, existing=far))


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([{"from": "g", "to": "z"}], r"site.links\[0\]: nothing has the id 'z'"),
        ([{"from": "a", "to": "a"}], "at both ends"),
        ([{"from": "a", "to": "u0"}, {"from": "b", "to": "u0"}], "links to both a and b"),
        ([5], "should be"),
    ],
)
def test_bad_links_are_refused(links, message):
    with pytest.raises(relaylab.BadInputError, match=message):
        relaylab.place(built(links))


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """A plan in the field, its relays.csv, and a function that checks such a table again."""
    folder = tmp_path_factory.mktemp("built")
    rng = np.random.default_rng(3)
    area = np.array([700, 400])
    site = {"gateways": [{"lat": 50.0, "lon": 8.0}], "users": (rng.random((12, 2)) - 0.5) * area}
    tables = {"world": "field", "placement": {"model": "mesh", "demand_bps": 2e5}}
    result = relaylab.place(
        relaylab.load_scenario(tables | {"site": site | {"candidates": (rng.random((45, 2)) - 0.5) * area}})
    )
    relaylab.save(result, folder / "run", report=False)

    def checked_again(table, keeps_links=True):
        file = str(folder / "relays.csv")
        table.to_csv(file, index=False)
        given = {"relays": file} | ({"links": file} if keeps_links else {})
        return relaylab.place(relaylab.load_scenario(tables | {"site": site | given}, {"placement.solver": "given"}))

    return result, pd.read_csv(folder / "run" / "relays.csv"), checked_again


def hops(result):
    """Each relay's and user's upper end and channel. A relays.csv has no row for the gateway's own cell."""
    layout = result.layout
    ids = layout.nodes.ids
    return {
        ids[lower]: (ids[upper], None if upper == 0 and layout.nodes.role[lower] == "user" else channel)
        for (upper, lower), channel in layout.channels.of_hop.items()
    }


def test_an_unchanged_relays_csv_gives_the_same_plan(planned):
    result, table, checked_again = planned
    assert len(table) >= 3
    assert hops(checked_again(table)) == hops(result)
    assert any("points_at is not read" in text for text in checked_again(table, keeps_links=False).warnings)


def test_editing_one_row_changes_only_that_relay(planned):
    result, table, checked_again = planned
    edited = table.copy()
    edited.loc[0, "height_m"] = 9
    edited.loc[1, "x_m"] += 40
    again = checked_again(edited)
    assert hops(again) == hops(result)
    assert again.layout.relays.height_m.tolist() == edited["height_m"].tolist()
    assert any("x_m and y_m are ignored" in text and "line 3" in text for text in again.warnings)

    edited.loc[0, "points_at"] = None
    changed = hops(checked_again(edited)).items() - hops(result).items()
    assert {name for name, _ in changed} <= {table["id"][0]}


def test_standing_links_without_a_gateway_get_one_new_link():
    rows = [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}]
    result = relaylab.place(built(rows))
    assert len(result.plan.evaluation.details["new_links"]) == 1


@pytest.mark.skipif(not TEGOLA.exists(), reason="the Tegola project's map is not part of the repository")
def test_tegola_loads_unedited_with_its_15_links():
    file = str(TEGOLA)
    site = dict.fromkeys(("users", "existing", "links"), file)
    site |= {"gateways": {"file": file, "where": {"name": "Sabhal Mòr Ostaig"}}, "candidates": []}
    devices = {"gateway": "omni", "relay": "omni", "user": "cpe", "backbone": "dish"}
    radio = {"environment": "open", "device": devices, "height_m": dict.fromkeys(("gateway", "relay", "user"), 100)}
    tables = {"world": "field", "site": site, "radio": radio, "placement": {"model": "mesh"}}
    result = relaylab.place(relaylab.load_scenario(tables))
    details = result.plan.evaluation.details
    assert (len(details["standing_links"]), details["new_links"], result.warnings) == (15, [], ())
    assert "Sabhal Mòr Ostaig" in parents(result).values()
    # The longest link in use is among the slowest, and carries four sites.
    assert details["bottleneck"]["name"] == "the link from Creagan Dearga to Eigg Sgurr"


def test_hilltops_are_the_summits_that_stand_farthest_from_higher_ground():
    east_m, north_m = np.meshgrid(np.arange(101) * 10.0, np.arange(101) * 10.0)
    hills = [(200, 200, 100), (300, 200, 90), (800, 800, 30)]  # the second is higher than the third, but overshadowed
    heights_m = sum(top_m * np.exp(-((east_m - x) ** 2 + (north_m - y) ** 2) / 30**2) for x, y, top_m in hills).round(1)
    terrain = Terrain("hills", heights_m, lambda xy_m: xy_m / 10, step_m=5)
    box_m = np.zeros(2), np.full(2, 1000.0)
    summits = Hilltops(count=9).points(terrain, *box_m, lambda xy_m: np.ones(len(xy_m), dtype=bool))
    assert summits.xy_m.tolist() == [[200, 200], [800, 800], [300, 200]]
    assert Hilltops(count=9).points(terrain, *box_m, lambda xy_m: xy_m[:, 0] > 500).xy_m.tolist() == [[800, 800]]


def test_hilltops_need_terrain():
    with pytest.raises(relaylab.BadInputError, match=r"needs radio.terrain"):
        relaylab.read_site(built(None, candidates={"shape": "hilltops", "count": 5}))


def test_a_rooftop_is_on_the_roof_and_a_price_is_read_only_when_named(tmp_path):
    horseshoe = [[200, 0], [260, 0], [260, 60], [250, 60], [250, 10], [210, 10], [210, 60], [200, 60], [200, 0]]
    geometry = {"type": "Polygon", "coordinates": [horseshoe]}
    feature = {"type": "Feature", "properties": {"height_m": 20, "price": 70}, "geometry": geometry}
    file = tmp_path / "houses.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    source = {"file": str(file), "crs": "local"}
    on_roofs = built(None, candidates=source | {"at": "roof"})
    assert any("no height without radio.buildings" in text for text in relaylab.read_site(on_roofs).warnings)

    on_roofs = on_roofs.with_settings({"radio.buildings": source | {"height": "height_m"}})
    roof = relaylab.read_site(on_roofs).candidates
    assert on_roofs.radio.surface.footing_m(roof.xy_m).tolist() == [20]
    assert np.isnan([*roof.height_m, *roof.price]).all()
    priced = built(None, candidates=source | {"price": "price"})
    assert relaylab.read_site(priced).candidates.price.tolist() == [70]
