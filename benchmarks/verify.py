"""`python -m benchmarks.verify`: plans that hold, loss over real ground, and a cap on routers."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
from cyclopts import App

import relaylab
from benchmarks.jacksboro import jacksboro_site
from benchmarks.measuring import measured, print_table
from benchmarks.sites import OUTSIDE_DATA
from benchmarks.towns import links_across_footprints, menlo_park, write_town
from relaylab.results.as_json import summary
from relaylab.simulation.workers import cores

Part = Literal["holding", "far", "terrain", "buildings", "capped"]
Row = tuple[object, ...]

_SEEDS = range(1, 17)
_PAPERS = {"placement.capacity": "nominal", "simulation.duration_s": 10, "simulation.replications": 5}
_DEMAND_BPS = 512e3  # of each user in the mesh example
_FOOTPRINTS = 5000
_TOWN_SHARE = 0.07  # of the grid's width: about 2 km, so that the footprints cover a third of the ground
_LOSS_HEADER = "Width, km", "Footprints", "CPU s", "Peak MB"
_FAR = {"simulation.far_interference": True}

app = App(name="python -m benchmarks.verify", version_flags=())


@app.default
def main(*parts: Part) -> None:
    """Measure `run --verify` on 16 mesh sites of the paper's size, the loss over real ground, and `max_routers`.

    Parameters
    ----------
    parts
        Which tables to make. Default: all.
    """
    parts = parts or ("holding", "far", "terrain", "buildings", "capped")
    header = "Seed", "ilsearch_printed", "First plan", "Routers", "Rounds", "Margin, dB", "Delivered", "Worst user"
    if "holding" in parts:
        print_table("Plans that hold", (*header, "Holds", "Seconds"), _verified({}))
    if "far" in parts:
        rows = _verified(_FAR | {"radio.margin_db": 3})
        print_table("With far interference, from a margin of 3 dB", (*header, "Holds", "Seconds"), rows)
    if "terrain" in parts:
        print_table("1,000 by 500 losses on the Jacksboro grid", _LOSS_HEADER, _loss_rows((1.0, 0)))
    if "buildings" in parts:
        rows = _loss_rows((1.0, _FOOTPRINTS), (_TOWN_SHARE, _FOOTPRINTS))
        print_table("The same among buildings", _LOSS_HEADER, rows)
        if OUTSIDE_DATA.is_dir():
            print_table("Menlo Park", ("Seed", "Planned", "Routers", "Links across a footprint", "Unserved"), _campus())
    if "capped" in parts:
        print_table("Users served of 70, over 4 sites", ("Routers", "random", "auto", "Bound", "Slowest, s"), _capped())


def _verified(settings: dict[str, Any]) -> Iterator[Row]:
    rows = []
    for seed in _SEEDS:
        scenario = relaylab.load_scenario("mesh", _PAPERS | settings | {"seed": seed})
        started = time.perf_counter()
        result = relaylab.verify(scenario, jobs=cores())
        elapsed_s = time.perf_counter() - started
        verdict = result.verified
        assert verdict is not None and result.rounds is not None
        figures = (
            _routers_as_printed(scenario),
            result.rounds["relays"][0],
            len(result.layout.relays),
            verdict.rounds,
            result.scenario.radio.margin_db,
            verdict.delivered,
            verdict.worst_user,
            verdict.holds,
            elapsed_s,
        )
        rows.append(figures)
        yield seed, *(f"{figure:.4g}" for figure in figures)
    yield "Mean", *(f"{figure:.4g}" for figure in np.nanmean(rows, axis=0))


def _routers_as_printed(scenario: relaylab.Scenario) -> float:
    """Under the paper's algorithm, or `nan` where that finds no plan."""
    try:
        result = relaylab.place(scenario.with_settings({"placement.solver": "ilsearch_printed"}))
    except relaylab.NoPlanError:
        return np.nan
    return len(result.layout.relays) or np.nan


def _loss_rows(*cases: tuple[float, int]) -> Iterator[Row]:
    """Each case is a share of the grid's width, and a number of footprints."""
    for share, footprints in cases:
        run = measured(_loss_matrix, share, footprints)
        yield f"{run.value / 1000:.0f}", footprints, f"{run.cpu_s:.1f}", f"{run.peak_mb:.0f}"


def _loss_matrix(share: float, footprints: int) -> float:
    """Returns the site's width."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = jacksboro_site(Path(folder), users=1000, candidates=500, share=share)
        site = relaylab.read_site(scenario)
        xy_m = site.users.xy_m
        if footprints:
            town = write_town(Path(folder, "town.geojson"), footprints, xy_m.min(axis=0), xy_m.max(axis=0), site.origin)
            scenario = scenario.with_settings({"radio.buildings": town.name})
            site = relaylab.read_site(scenario)
    assert site.candidates is not None
    scenario.over(site).radio.propagation.loss_matrix_db(site.users, site.candidates)
    return float(np.ptp(xy_m[:, 0]))


def _campus() -> Iterator[Row]:
    """Both plans are simulated among the buildings."""
    for seed in _SEEDS[:3]:
        scenario = menlo_park(OUTSIDE_DATA / "sites", seed).with_settings({"simulation.duration_s": 2})
        blind = relaylab.place(scenario.with_settings({"radio.buildings": None}))
        results = {
            "with them": relaylab.run(scenario),
            "without them": relaylab.simulate(blind, {"radio.buildings": scenario.tables["radio"]["buildings"]}),
        }
        for name, result in results.items():
            crossing = f"{links_across_footprints(result)} of {len(result.layout.routes.links())}"
            yield seed, name, len(result.layout.relays), crossing, len(summary(result)["simulated"]["unserved"])


def _capped() -> Iterator[Row]:
    for most in (5, 10, 15, 20):
        served_bps = []
        times_s = []
        for seed in _SEEDS[:4]:
            scenario = relaylab.load_scenario("mesh", {"seed": seed, "placement.max_routers": most})
            drawn = relaylab.place(scenario.with_settings({"placement.solver": "random"}))
            auto = relaylab.place(scenario.with_settings({"placement.solver": "auto"}))
            assert drawn.plan is not None and auto.plan is not None and auto.plan.bound is not None
            served_bps.append((drawn.plan.value, auto.plan.value, auto.plan.bound))
            times_s.append(auto.place_s or 0)
        mean_users = np.mean(np.divide(served_bps, _DEMAND_BPS), axis=0)
        yield most, *mean_users.round(1), f"{max(times_s):.1f}"


if __name__ == "__main__":
    app()
