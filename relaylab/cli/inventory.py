"""`relaylab check`: what was read, before anything is solved."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from basics.points import Floats, Points
from phy.terrain import Terrain
from placement.site import Site
from relaylab.formats.folders import new_file
from relaylab.formats.projection import to_lon_lat
from relaylab.report.numbers import counted
from relaylab.report.page import TEMPLATES
from relaylab.report.plan_map import site_map
from relaylab.results.as_json import FORMAT


def inventory(site: Site) -> dict[str, Any]:
    sets = {name: getattr(site, name) for name in ("gateways", "users", "candidates", "relays", "existing")}
    xy_m = Points.join(*(points for points in sets.values() if points is not None)).xy_m
    axes = dict(zip(("x_m", "y_m"), xy_m.T, strict=True))
    if site.origin is not None:
        axes |= dict(zip(("lon", "lat"), to_lon_lat(xy_m, site.origin).T, strict=True))
    terrain, measured = (site.ground.terrain, site.ground.measured) if site.ground else (None, None)
    return {
        "format": FORMAT,
        "files": list(site.files),
        "counts": {name: len(points) for name, points in sets.items() if points is not None},
        "total_weight": float(site.users.weight.sum()),
        "total_demand_bps": None if np.isnan(site.users.demand_bps).all() else float(np.nansum(site.users.demand_bps)),
        "extent": {name: [float(values.min()), float(values.max())] for name, values in axes.items()},
        "terrain": terrain and _terrain(terrain, xy_m),
        "measured_links": len(measured.loss_db) // 2 if measured else 0,
        "warnings": list(site.warnings),
    }


def _terrain(terrain: Terrain, xy_m: Floats) -> dict[str, Any]:
    ground_m = terrain.height_m(xy_m)
    span_m = [float(np.nanmin(ground_m)), float(np.nanmax(ground_m))]
    return {"files": terrain.name, "cell_m": 2 * terrain.step_m, "ground_m": span_m}


def in_words(found: dict[str, Any]) -> Iterator[str]:
    for file in found["files"]:
        layer = f" ({file['layer']})" if file.get("layer") else ""
        columns = ", ".join(f"{use} from {name}" for use, name in file["columns"].items())
        left_out = "".join(f", {file[key]:,} {why}" for key, why in _LEFT_OUT.items() if file.get(key))
        yield f"{file['key']}: {file['file']}{layer}: {file['used']:,} of {file['rows']:,} used{left_out}; {columns}."
    counts = ", ".join(
        counted(count, name.removesuffix("s")).replace("existings", "existing")
        for name, count in found["counts"].items()
    )
    yield f"In all: {counts}. The users' weights sum to {found['total_weight']:,.10g}."
    if found["total_demand_bps"] is not None:
        yield f"Their own demands sum to {found['total_demand_bps'] / 1e6:,.6g} Mbit/s."
    extent = found["extent"]
    wide_m, high_m = np.ptp(extent["x_m"]), np.ptp(extent["y_m"])
    size = f"The extent is {wide_m:,.0f} m from west to east, and {high_m:,.0f} m from south to north"
    spans = (f"{name} {extent[name][0]:.5f} to {extent[name][1]:.5f}" for name in ("lat", "lon") if name in extent)
    yield ", ".join([size, *spans]) + "."
    if terrain := found["terrain"]:
        heights = " to ".join(f"{height_m:,.0f}" for height_m in terrain["ground_m"])
        yield f"radio.terrain: {terrain['files']}: cells of {terrain['cell_m']:.3g} m; the points stand at {heights} m."
    if found["measured_links"]:
        yield f"radio.measured_loss: {counted(found['measured_links'], 'link')}."


_LEFT_OUT = {"filtered": "left out by where or by role", "skipped": "skipped"}


def write_page(name: str, site: Site, found: dict[str, Any], folder: Path) -> Path:
    """Only this file is written, so an earlier run in the folder stays as it is."""
    page = TEMPLATES.get_template("check.html").render(
        name=name, lines=list(in_words(found)), warnings=site.warnings, drawn=site_map(site)
    )
    with new_file(folder / "check.html") as draft:
        draft.write_text(page, encoding="utf-8")
    return folder / "check.html"
