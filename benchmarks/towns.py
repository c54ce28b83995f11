"""Sites among buildings: an office campus from OpenStreetMap, and an invented town."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from basics.points import Floats
from relaylab.formats.kml import read_kmz
from relaylab.formats.projection import Origin, to_lon_lat, to_metres
from relaylab.inputs.scenario import Scenario, parse_scenario
from relaylab.results.result import Result

_KERB_M = 3  # no point stands nearer a wall
_POLE_SPACING_M = 20
_USERS = 40


def write_footprints(file: Path, footprints: Any, properties: list[dict[str, Any]] | None = None) -> Path:
    """As GeoJSON."""
    features = [
        {"type": "Feature", "properties": row, "geometry": shapely.geometry.mapping(footprint)}
        for footprint, row in zip(footprints, properties or [{}] * len(footprints), strict=True)
    ]
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    return file


def write_town(file: Path, count: int, low_m: Floats, high_m: Floats, origin: Origin | None) -> Path:
    """Eight-sided houses of 10 to 30 m across and 4 to 20 m high, strewn over a box of a site."""
    rng = np.random.default_rng(1)
    centres = shapely.points(rng.uniform(low_m, high_m, (count, 2)))
    houses = shapely.buffer(centres, rng.uniform(5, 15, count), quad_segs=2)
    if origin is not None:
        houses = shapely.transform(houses, lambda xy_m: to_lon_lat(xy_m, origin))
    return write_footprints(file, houses, [{"height_m": height_m} for height_m in rng.uniform(4, 20, count)])


def menlo_park(sites: Path, seed: int = 1) -> Scenario:
    """A mesh on a campus of 12 m buildings. The gateway, 40 users and a grid of 6 m poles are in its streets."""
    file = sites / "menlo_park_buildings.kmz"
    outlines = shapely.union_all(np.array(read_kmz(file, None).geometries, dtype=object))
    origin = outlines.centroid.y, outlines.centroid.x
    buildings = shapely.transform(outlines, lambda lon_lat: to_metres(lon_lat, origin))
    streets = buildings.convex_hull.buffer(_POLE_SPACING_M).difference(buildings.buffer(_KERB_M))

    def in_streets(xy_m: Floats) -> list[dict[str, float]]:
        lon_lat = to_lon_lat(xy_m[shapely.contains_xy(streets, xy_m)], origin)
        return [{"lat": lat, "lon": lon} for lon, lat in lon_lat.tolist()]

    west_m, south_m, east_m, north_m = streets.bounds
    strewn = in_streets(np.random.default_rng(seed).uniform((west_m, south_m), (east_m, north_m), (20 * _USERS, 2)))
    axes_m = np.arange(west_m, east_m, _POLE_SPACING_M), np.arange(south_m, north_m, _POLE_SPACING_M)
    poles = in_streets(np.stack(np.meshgrid(*axes_m), axis=-1).reshape(-1, 2))
    tables = {
        "seed": seed,
        "site": {"gateways": strewn[:1], "users": strewn[1 : 1 + _USERS], "candidates": poles},
        "radio": {
            "preset": "802.11ac",
            "environment": "open",
            "buildings": {"file": str(file), "height_m": 12},
            "height_m": {"gateway": 6, "relay": 6},
        },
        "placement": {"model": "mesh", "capacity": "airtime", "demand_bps": 2e5, "access_range_m": 150},
    }
    return parse_scenario(tables, "menlo_park", sites / "menlo_park.toml")


def links_across_footprints(result: Result) -> int:
    """How many of the links in use cross a building on the map."""
    assert result.site.ground is not None and result.site.ground.buildings is not None
    lines = shapely.linestrings(result.layout.nodes.xy_m[result.layout.routes.links()])
    return int(shapely.intersects(lines, shapely.union_all(result.site.ground.buildings.footprints)).sum())
