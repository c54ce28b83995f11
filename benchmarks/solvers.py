"""`python -m benchmarks.solvers`: the `wlan` solvers at scale, and the p-median core beside spopt."""

import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely
from cyclopts import App
from threadpoolctl import threadpool_limits

from basics.points import Floats, Points
from benchmarks.measuring import measured, print_table
from benchmarks.sites import AP, OUTSIDE_DATA, disc_site, irregular_site, or_library_set
from phy.radio import Radio
from placement.plan import Deadline, NoPlanError, Plan
from placement.pmedian.search import Median, solve_p_median
from placement.site import Site
from placement.solve import solve
from placement.wlan import SOLVERS, Wlan
from relaylab.formats.projection import to_metres

Part = Literal["scale", "random", "haryana", "orlib", "spopt"]
Row = tuple[object, ...]
Options = dict[str, Any]

_PLANS = "Site", "Solver", "T, ms", "Proven gap", "CPU s", "Peak MB"

app = App(name="python -m benchmarks.solvers", version_flags=())


@app.default
def main(*parts: Part, data: Path = OUTSIDE_DATA) -> None:
    """Measure the solvers, on one core.

    Parameters
    ----------
    parts
        Which tables to make. Default: all.
    data
        A folder with orlib/pmed1.txt to pmed40.txt and pmedopt.txt, and sites/haryana_habitations_state.shp.zip.
    """
    parts = parts or ("scale", "random", "haryana", "orlib", "spopt")
    if "scale" in parts:
        print_table("Large sites", _PLANS, _at_scale())
    if "random" in parts:
        header = "Sites", "auto over exact, worst", "Proven gap, worst", "auto, worst CPU s", "exact, worst CPU s"
        print_table("Random sites of 200 to 500 users and candidates", header, [_against_exact(40)])
    if not data.is_dir():
        print(f"\nSkipped the tables that need outside data: {data} is absent. See --help.")
        return
    if "haryana" in parts:
        print_table("Haryana's habitations as users and candidates", _PLANS, _haryana(data))
    if "orlib" in parts:
        print_table("OR-Library", ("Set", "Optimum", "Ours", "Proven gap", "CPU s"), _or_library(data / "orlib"))
    if "spopt" in parts:
        header = "Set", "Ours", "Proven gap", "CPU s", "spopt", "Proven gap", "CPU s", "Times as fast"  # type: ignore[assignment]
        print_table("Beside spopt with HiGHS", header, _beside_spopt(data / "orlib"))


def _plan(site: Site, solver: str, options: Options, radio: Options) -> Plan:
    changed = Radio.model_validate(Wlan.default_radio.model_dump() | radio)
    return solve(Wlan(**options), SOLVERS[solver], solver, site, changed, seed=1, time_limit_s=600)


def _scored(site: Site, solver: str, options: Options, radio: Options) -> tuple[str, str]:
    try:
        plan = _plan(site, solver, options, radio)
    except NoPlanError as error:
        return str(error).partition(" (")[0], ""
    return f"{1e3 * plan.value:.5f}", f"{plan.gap:.3%}"


def _row(name: str, site: Site, solver: str = "auto", radio: Options | None = None, **options: Any) -> Row:
    run = measured(_scored, site, solver, options, radio or {})
    return name, solver, *run.value, f"{run.cpu_s:.2f}", f"{run.peak_mb:.0f}"


def _at_scale() -> Iterator[Row]:
    fine = disc_site(250, 400)
    coarse = disc_site(100, 100)
    yield _row("100,000 cells", fine)
    yield _row("100,000 cells, α = 2.8, 20 relays", fine, radio={"path_loss_exponent": 2.8}, relays=20)
    yield _row("100,000 cells, uplink only, 12 relays", fine, downlink_share=0, relays=12)
    yield _row("100,000 cells", fine, "lagrangian")
    yield _row("10,000 cells", coarse)
    yield _row("10,000 cells, without Section V", coarse, "lagrangian", reduced_angles=False, adaptive_sectors=False)
    for seed, relays in enumerate((8, 16, 30)):
        site = irregular_site(seed, 10_000, 2_000, ponds=4)
        yield _row(f"10,000 users × 2,000 candidates, keep-outs, {relays} relays", site, relays=relays)


def _against_exact(sites: int) -> Row:
    figures = []
    for seed in range(sites):
        rng = np.random.default_rng(seed)
        users, candidates = rng.integers(200, 500, 2).tolist()
        site = irregular_site(seed, users, candidates)
        options = {"relays": int(rng.integers(2, 20))}
        radio = {"path_loss_exponent": rng.uniform(2.3, 2.9)}
        started = time.process_time()
        auto = _plan(site, "auto", options, radio)
        auto_done = time.process_time()
        exact = _plan(site, "exact", options, radio)
        exact_done = time.process_time()
        figures.append((auto.value / exact.value - 1, auto.gap, auto_done - started, exact_done - auto_done))
    excess, gap, auto_s, exact_s = np.array(figures, dtype=float).max(axis=0)
    return sites, f"{excess:.4%}", f"{gap:.4%}", f"{auto_s:.2f}", f"{exact_s:.2f}"


def _haryana(data: Path) -> Iterator[Row]:
    import pyogrio.raw

    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(data / "sites/haryana_habitations_state.shp.zip") as zipped,
    ):
        zipped.extractall(folder)
        shapefile = next(Path(folder).rglob("*.shp"))
        _, _, geometries, _ = pyogrio.raw.read(shapefile)
    xy_m = to_metres(shapely.get_coordinates(shapely.from_wkb(geometries)), (29.2, 76.4))
    site = Site(AP, Points.at(xy_m, prefix="u"), Points.at(xy_m, prefix="c"))
    strong = {"path_loss_exponent": 2, "power_dbm": {"gateway": 43, "relay": 43, "user": 43}}
    yield _row(f"{len(xy_m):,} points, exponent 2, 43 dBm, 20 relays", site, radio=strong, relays=20)
    yield _row("The same at the default radio", site, relays=20)


def _p_median(costs: Floats, count: int) -> tuple[Median, float]:
    with threadpool_limits(1):
        started = time.process_time()
        median = solve_p_median(costs.copy(), count, np.random.default_rng(1), Deadline(600))
        return median, time.process_time() - started


def _or_library(folder: Path) -> Iterator[Row]:
    excess = []
    for number in range(1, 41):
        costs, count, optimum = or_library_set(folder, number)
        median, cpu_s = _p_median(costs, count)
        excess.append(median.value / optimum - 1)
        yield number, optimum, f"{median.value:.0f}", f"{1 - median.bound / median.value:.3%}", f"{cpu_s:.2f}"
    yield "All", f"reached on {excess.count(0)} of 40", f"at worst {max(excess):+.3%}", "", ""


def _beside_spopt(folder: Path) -> Iterator[Row]:
    """Each side's time runs from the cost matrix to the answer, so spopt's includes building its model."""
    import pulp
    from spopt.locate import PMedian

    ratios = []
    for number in range(1, 16):
        costs, count, _ = or_library_set(folder, number)
        median, ours_s = _p_median(costs, count)
        started = time.process_time()
        model = PMedian.from_cost_matrix(costs, np.ones(len(costs)), count)
        model.solve(pulp.HiGHS(msg=False, threads=1), results=False)
        theirs_s = time.process_time() - started
        proven = model.problem.solverModel.getInfo()
        ratios.append(theirs_s / ours_s)
        ours = f"{median.value:.0f}", f"{1 - median.bound / median.value:.3%}", f"{ours_s:.2f}"
        theirs = f"{proven.objective_function_value:.0f}", f"{proven.mip_gap:.3%}", f"{theirs_s:.1f}"
        yield number, *ours, *theirs, f"{ratios[-1]:.0f}"
    yield "Geometric mean", *[""] * 6, f"{np.exp(np.mean(np.log(ratios))):.0f}"


if __name__ == "__main__":
    app()
