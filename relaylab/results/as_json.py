"""A result as the one JSON object of `--json`."""

import math
from typing import Any

import pandas as pd

from basics.points import Points
from relaylab.formats.projection import Origin, to_lon_lat
from relaylab.results.result import PLAN, Result
from relaylab.results.statistics import Figures, compare, highest_bps, jain_fairness
from relaylab.simulation.measurements import link_geometry

FORMAT = 1
_COUNTS = ("offered", "delivered", "dropped", "in_flight")
_USER_FIGURES = ["throughput_bps", "offered_bps", "loss", "delay_s", "delay_median_s", "delay_p95_s", "served"]


def summary(result: Result) -> dict[str, Any]:
    plan, layout, comparison = result.plan, result.layout, compare(result)
    nodes, hops = layout.nodes, layout.routes.links()
    routes = []
    if result.on_density:
        nodes, hops = nodes[nodes.role != "user"], hops[nodes.role[hops[:, 1]] != "user"]
    else:
        for route in layout.routes:
            routes.append(
                {"user": nodes.ids[route.user], "path": nodes.ids[list(route.path)].tolist(), "scheme": route.scheme}
            )
            if not math.isnan(route.time_share):
                routes[-1]["time_share"] = route.time_share
    return {
        "format": FORMAT,
        "model": plan and plan.model,
        "solver": plan and plan.solver,
        "status": plan and plan.status,
        "objective": plan and {**vars(plan.objective), "value": plan.value, "bound": plan.bound, "gap": plan.gap},
        "details": plan and plan.evaluation.details,
        "nodes": records(node_table(nodes, result.site.origin)),
        "routes": routes,
        "links": records(link_geometry(layout, result.scenario.radio, hops).drop(columns="snr_db")),
        "predicted": {
            **vars(result.predicted),
            "gain": comparison.analysis.gain,
            "gain_with_overheads": comparison.with_overheads.gain,
        },
        "simulated": _simulated(result, comparison.simulated, comparison.saturated),
        **({} if result.capacity is None else {"capacity": _capacity(result.capacity)}),
        **({} if result.verified is None else {"verified": dict(vars(result.verified))}),
        "warnings": list(result.warnings),
        "timing": {"place_s": result.place_s, "simulate_s": result.simulate_s},
    }


def _simulated(result: Result, figures: Figures, saturated: Figures) -> dict[str, Any] | None:
    if result.users is None:
        return None
    users = result.users[result.users["variant"] == PLAN]
    return {
        **vars(figures),
        "gain": figures.gain,
        **{count: int(users[count].sum()) for count in _COUNTS},
        "fairness": jain_fairness(users["throughput_bps"].to_numpy()),
        "unserved": users.loc[~users["served"], "user"].tolist(),
        "saturated": None if saturated.baseline_bps is None else {**vars(saturated), "gain": saturated.gain},
        "users": records(users[["user", *_USER_FIGURES]].rename(columns={"user": "id"})),
    }


def _capacity(table: pd.DataFrame) -> dict[str, Any]:
    loads = records(table)
    return {"simulated_bps": highest_bps(table), "analysis_bps": loads[0]["analysis_bps"], "loads": loads}


def node_table(nodes: Points, origin: Origin | None) -> pd.DataFrame:
    table = pd.DataFrame({"id": nodes.ids, "role": nodes.role, "x_m": nodes.xy_m[:, 0], "y_m": nodes.xy_m[:, 1]})
    if origin is None:
        return table
    lon, lat = to_lon_lat(nodes.xy_m, origin).T.round(10)
    return table.assign(lat=lat, lon=lon)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as plain values, with `None` where there is no figure."""
    return table.astype(object).where(table.notna(), None).to_dict("records")
