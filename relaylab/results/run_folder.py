"""The run folder's data files, written and read back.

A change to what these files mean needs a new `FORMAT` and a migration here, since saved runs must always open.
"""

import json
import os
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import shapely
from shapely.errors import ShapelyError

from basics.options import BadInputError
from basics.points import Floats, Points
from phy.ground import Ground
from phy.measured import MeasuredLosses
from phy.shadowing import Shadows
from placement.layout import Layout, Routes, Workload
from placement.plan import Evaluation, Iteration, Objective, Plan
from placement.shapes import Disc
from placement.site import Site
from relaylab.formats.elevation import load_terrain, write_terrain
from relaylab.formats.errors import inside
from relaylab.formats.tables import read_csv, write_csv
from relaylab.inputs.scenario import Scenario, parse_scenario, resolved_tables
from relaylab.results.result import Prediction, Result, Verdict

FORMAT = 1
_TABLES = ("links", "runs", "users", "airtime", "saturated", "schedule", "trace", "capacity", "rounds")
_AMOUNTS = ("weight", "demand_bps", "height_m")
_POINT_SETS = ("gateways", "users", "candidates", "relays", "existing")
_AREAS = ("keep_out", "keep_in")
_MEASURED = ("sender", "receiver", "loss_db")


def write_result(result: Result, folder: Path) -> None:
    plan = result.plan
    tables = [name for name in _TABLES if getattr(result, name) is not None]
    write_scenario(result.scenario, folder)
    _write_json(folder / "site.json", _site_json(result.site) | _ground_json(result.site.ground, folder))
    _write_json(
        folder / "plan.json", _plan_json(plan) if plan else {"model": None, "layout": _layout_json(result.layout)}
    )
    details = {
        "name": result.scenario.name,
        "versions": result.versions,
        "timing": {"place_s": result.place_s, "simulate_s": result.simulate_s},
        "workload": asdict(result.workload),
        "predicted": asdict(result.predicted),
        "warnings": result.warnings,
        "verified": result.verified and asdict(result.verified),
        "tables": tables,
        "drawn_layout": _layout_json(result.layout) if plan and result.layout is not plan.layout else None,
    }
    _write_json(folder / "result.json", details)
    for name in tables:
        write_csv(getattr(result, name), folder / f"{name}.csv")


def write_scenario(scenario: Scenario, folder: Path) -> None:
    (folder / "scenario.json").write_text(json.dumps(resolved_tables(scenario), indent=1) + "\n", encoding="utf-8")


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a run folder. It needs none of the files that the run was made from."""
    folder = Path(folder)
    if not (folder / "plan.json").is_file():
        raise BadInputError(
            f"{folder}: {'not a run folder: it has no plan.json' if folder.exists() else 'no such folder'}"
        )
    reading = _Reading(folder)
    try:
        details = reading.json("result.json")
        timing, tables = details["timing"], [name for name in _TABLES if name in details["tables"]]
        workload, predicted = Workload(**details["workload"]), Prediction(**details["predicted"])
        drawn = details["drawn_layout"] and _layout(details["drawn_layout"])
        found = {"warnings": tuple(details["warnings"]), "versions": details["versions"], **timing}
        found["verified"] = details["verified"] and Verdict(**details["verified"])
        name, scenario_tables = details["name"], reading.json("scenario.json")
        with inside(reading.file):
            scenario = parse_scenario(scenario_tables, name, reading.file, saved=True)
        site = _site(stored := reading.json("site.json"))
        site, stored = replace(site, ground=_ground(stored, reading)), reading.json("plan.json")
        plan = _plan(stored) if stored["model"] else None
        layout = drawn or (plan.layout if plan else _layout(stored["layout"]))
        found |= {name: read_csv(reading.open(f"{name}.csv")) for name in tables}
        return Result(scenario.over(site), site, plan, layout, workload, predicted, **found)
    except BadInputError:
        raise
    except OSError as error:
        raise BadInputError(f"{reading.file}: cannot be read: {error.strerror}") from None
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        EOFError,
        BadZipFile,
        zlib.error,
        ShapelyError,
    ) as error:
        raise BadInputError(f"{reading.file}: is damaged ({type(error).__name__}: {error})") from None


class _Reading:
    """Remembers which file is being read, for a refusal."""

    def __init__(self, folder: Path):
        self._folder = self.file = folder

    def open(self, name: str) -> Path:
        self.file = self._folder / name
        return self.file

    def json(self, name: str) -> dict[str, Any]:
        document = json.loads(self.open(name).read_bytes())
        if document["format"] != FORMAT:
            raise BadInputError(f"{self.file}: has format {document['format']}, and this relaylab reads up to {FORMAT}")
        return document


def _write_json(file: Path, document: dict[str, Any]) -> None:
    """A line for each key: long arrays stay compact, and the rest stays readable."""
    items = {"format": FORMAT, **document}.items()
    lines = [f"{json.dumps(key)}: {json.dumps(value, allow_nan=False, separators=(',', ':'))}" for key, value in items]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _floats_json(values: Floats) -> list[float | None] | None:
    unset = np.isnan(values)
    return None if unset.all() else np.where(unset, None, values).tolist()  # type: ignore[call-overload]


def _floats(values: list[float | None] | None) -> Floats:
    return np.array(values, dtype=float)


def _points_json(points: Points) -> dict[str, Any]:
    x_m, y_m = points.xy_m.T.tolist()
    amounts = {name: _floats_json(getattr(points, name)) for name in _AMOUNTS}
    return {"id": points.ids.tolist(), "role": points.role.tolist(), "x_m": x_m, "y_m": y_m, **amounts}


def _points(stored: dict[str, Any]) -> Points:
    amounts: dict[str, Any] = {name: _floats(stored[name]) for name in _AMOUNTS}
    return Points.at(np.column_stack([stored["x_m"], stored["y_m"]]), stored["id"], role=stored["role"], **amounts)


def _layout_json(layout: Layout) -> dict[str, Any]:
    routes = layout.routes
    paths = [path[: hops + 1] for path, hops in zip(routes.paths.tolist(), routes.hop_counts.tolist(), strict=True)]
    columns = {"user": routes.user.tolist(), "path": paths, "scheme": routes.scheme.tolist()}
    if routes.fixes_rates:
        columns["data_rate_bps"] = _floats_json(routes.data_rate_bps)
    return {"nodes": _points_json(layout.nodes), "routes": columns | {"time_share": _floats_json(routes.time_share)}}


def _layout(stored: dict[str, Any]) -> Layout:
    nodes, columns = _points(stored["nodes"]), stored["routes"]
    rates_bps = _floats(columns["data_rate_bps"]) if "data_rate_bps" in columns else np.nan
    routes = Routes.of(columns["user"], columns["path"], columns["scheme"], _floats(columns["time_share"]), rates_bps)
    if max(routes.paths.max(initial=0), routes.user.max(initial=0)) >= len(nodes) or len(routes.paths) != len(routes):
        raise ValueError("a route names a node that is not there")
    return Layout(nodes, routes)


def _site_json(site: Site) -> dict[str, Any]:
    sets = {name: getattr(site, name) for name in _POINT_SETS}
    areas = {name: getattr(site, name) for name in _AREAS}
    return {
        "origin": site.origin and {"lat": site.origin[0], "lon": site.origin[1]},
        "density": site.density,
        "disc": site.disc and site.disc.model_dump(),
        "warnings": site.warnings,
        "files": site.files,
        **{name: area and shapely.geometry.mapping(area) for name, area in areas.items()},
        **{name: None if points is None else _points_json(points) for name, points in sets.items()},
    }


def _site(stored: dict[str, Any]) -> Site:
    sets: dict[str, Any] = {name: stored[name] and _points(stored[name]) for name in _POINT_SETS}
    return Site(
        **sets,
        **{name: stored[name] and shapely.geometry.shape(stored[name]) for name in _AREAS},
        origin=stored["origin"] and (stored["origin"]["lat"], stored["origin"]["lon"]),
        density=stored["density"],
        disc=stored["disc"] and Disc(**stored["disc"]),
        warnings=tuple(stored["warnings"]),
        files=tuple(stored["files"]),
    )


def _ground_json(ground: Ground | None, folder: Path) -> dict[str, Any]:
    terrain, measured = (ground.terrain, ground.measured) if ground else (None, None)
    links = measured and {name: getattr(measured, name).tolist() for name in _MEASURED}
    shadows = ground and ground.shadows
    return {
        "shadows": shadows and asdict(shadows),
        "terrain": terrain and write_terrain(terrain, folder / "terrain.npz"),
        "measured": measured and links and {"points": _points_json(measured.points), **links},
    }


def _ground(stored: dict[str, Any], reading: _Reading) -> Ground | None:
    links = stored["measured"]
    measured = links and MeasuredLosses(_points(links["points"]), *(np.array(links[name]) for name in _MEASURED))
    terrain = stored["terrain"] and load_terrain(stored["terrain"], reading.open("terrain.npz"))
    shadows = Shadows(**stored["shadows"]) if stored.get("shadows") else None  # older folders lack the key
    return Ground(terrain, measured, shadows) if terrain or measured or shadows else None


def _plan_json(plan: Plan) -> dict[str, Any]:
    evaluation = asdict(plan.evaluation)
    return {
        **{name: getattr(plan, name) for name in ("model", "solver", "seed", "status")},
        "objective": {**asdict(plan.objective), "value": evaluation.pop("value"), "bound": plan.bound, "gap": plan.gap},
        "evaluation": evaluation,
        "history": [{"value": step.value, "bound": step.bound} for step in plan.history],
        "layout": _layout_json(plan.layout),
    }


def _plan(stored: dict[str, Any]) -> Plan:
    objective, scored = stored["objective"], stored["evaluation"]
    workload, warnings, details = Workload(**scored["workload"]), tuple(scored["warnings"]), scored["details"]
    return Plan(
        _layout(stored["layout"]),
        Evaluation(objective["value"], scored["throughput_bps"], scored["baseline_bps"], workload, warnings, details),
        Objective(objective["name"], objective["unit"], objective["sense"]),
        objective["bound"],
        *(stored[name] for name in ("status", "model", "solver", "seed")),
        history=tuple(Iteration(**step) for step in stored["history"]),  # type: ignore[misc]
    )
