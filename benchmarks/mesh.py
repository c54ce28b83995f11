"""`python -m benchmarks.mesh`: the `mesh` solvers side by side, and what their plans deliver."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from cyclopts import App

import relaylab
from benchmarks.measuring import measured, print_table
from relaylab.results.statistics import delivery
from relaylab.simulation.workers import cores, no_progress, run_tasks

Part = Literal["solvers", "scale"]
Row = tuple[object, ...]

_SEEDS = range(1, 17)
_HOLDING_SHARE = 0.98
_PLANNERS = [("ilsearch_printed", "nominal"), ("ilsearch", "nominal"), ("auto", "nominal"), ("auto", "airtime")]

app = App(name="python -m benchmarks.mesh", version_flags=())


@app.default
def main(*parts: Part) -> None:
    """Measure the mesh solvers on 16 sites of the paper's size, and on one ten times as large.

    Parameters
    ----------
    parts
        Which tables to make. Default: all.
    """
    parts = parts or ("solvers", "scale")
    if "solvers" in parts:
        header = (
            "Solver",
            "Capacity",
            "Routers",
            "Bound",
            "Slowest, s",
            "Meet eq. 11",
            "Delivered",
            "Hold",
            "Worst user",
        )
        print_table("16 sites", header, _solvers())
    if "scale" in parts:
        runs = {capacity: measured(_ten_times, capacity) for capacity in ("nominal", "airtime")}
        rows = [(capacity, *run.value, f"{run.cpu_s:.0f}", f"{run.peak_mb:.0f}") for capacity, run in runs.items()]
        print_table("Ten times the site", ("Capacity", "Routers", "Bound", "CPU s", "Peak MB"), rows)


def _solvers() -> Iterator[Row]:
    for solver, capacity in _PLANNERS:
        cases = [{"seed": seed, "placement.solver": solver, "placement.capacity": capacity} for seed in _SEEDS]
        sites = [row for _, row in run_tasks(_one_site, cases, len(cases), cores(), "", no_progress)]
        routers, bound, place_s, meets, delivered, worst_user = np.array(sites, dtype=float).T
        yield (
            solver,
            capacity,
            f"{routers.mean():.2f}",
            "" if np.isnan(bound).any() else f"{bound.mean():.2f}",
            f"{place_s.max():.1f}",
            int(meets.sum()),
            f"{delivered.mean():.1%}",
            (delivered >= _HOLDING_SHARE).sum(),
            f"{worst_user.min():.0%}",
        )


def _one_site(settings: dict[str, Any]) -> Row:
    short = {"simulation.duration_s": 5, "simulation.replications": 1}
    result = relaylab.run(relaylab.load_scenario("mesh", settings | short))
    plan = result.plan
    arrived = delivery(result)
    assert plan is not None and arrived is not None
    meets = not plan.evaluation.details["violations"]
    return plan.value, plan.bound, result.place_s, meets, arrived.share, arrived.worst_share


def _ten_times(capacity: str) -> Row:
    """The paper's site, five times across and twice up."""
    gateways = [
        [x_m + 1000 * column, y_m + 800 * row]
        for column in range(5)
        for row in range(2)
        for x_m, y_m in ((250, 200), (750, 200), (500, 600))
    ]
    area = {"shape": "rectangle", "width_m": 5000, "height_m": 1600}
    site = {"gateways": gateways, "users": area | {"count": 700}, "candidates": area | {"count": 4970}}
    plan = relaylab.place(relaylab.load_scenario("mesh", {"site": site, "placement.capacity": capacity})).plan
    assert plan is not None
    return plan.value, plan.bound


if __name__ == "__main__":
    app()
