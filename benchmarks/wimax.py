"""`python -m benchmarks.wimax`: the `wimax` solvers beside HiGHS and the greedy, and the MAC beside its theory."""

import time
from collections.abc import Iterator
from itertools import product
from typing import Any, Literal

import numpy as np
from cyclopts import App

import relaylab
from benchmarks.measuring import measured, print_table
from benchmarks.sites import AP, village_site
from placement.plan import Plan
from placement.shapes import Disc, Hotspot
from placement.site import Site
from placement.solve import solve
from placement.wimax import SOLVERS, Wimax

Part = Literal["paper", "irregular", "scale", "packets"]
Row = tuple[object, ...]

app = App(name="python -m benchmarks.wimax", version_flags=())


@app.default
def main(*parts: Part) -> None:
    """Measure the wimax solvers and MAC, on one core.

    Parameters
    ----------
    parts
        Which tables to make. Default: all.
    """
    parts = parts or ("paper", "irregular", "scale", "packets")
    if "paper" in parts:
        header = "Density", "Budget", "auto, s/Mbit", "Over greedy", "Proven gap", "CPU s"
        print_table("The paper's grid", header, _on_the_papers_grid())
    if "irregular" in parts:
        header = "Users × candidates", "Spacing", "Of exact, mean", "Of exact, worst", "Gap, worst", "CPU s, worst"
        print_table("Irregular sites", header, _irregular())
    if "scale" in parts:
        run = measured(_large_gap)
        row = f"{run.value:.2%}", f"{run.cpu_s:.1f}", f"{run.peak_mb:.0f}"
        print_table("5,760 users × 4,320 candidates", ("Proven gap", "CPU s", "Peak MB"), [row])
    if "packets" in parts:
        header = "Direction", "Traffic", "Cells", "Least", "Most", "CPU s per simulated s, worst"
        print_table("Simulated throughput over the prediction with overheads", header, _packets())


def _plan(site: Site, solver: str, time_limit_s: float, **options: Any) -> tuple[Plan, float]:
    started = time.process_time()
    plan = solve(Wimax(**options), SOLVERS[solver], solver, site, Wimax.default_radio, 1, time_limit_s)
    return plan, time.process_time() - started


def _cell(shape: type[Disc], rings: int = 20, sectors: int = 24) -> Site:
    cells = shape(radius_m=20_000, rings=rings, sectors=sectors, at="centre", stations=200)
    return Site(AP, cells.points("users", np.zeros(2), None, "u"), density=True)


def _on_the_papers_grid() -> Iterator[Row]:
    ratios = []
    shapes: list[type[Disc]] = [Disc, Hotspot]
    for shape, budget in product(shapes, (20, 30, 45)):
        auto, cpu_s = _plan(_cell(shape), "auto", 60, budget=budget)
        greedy, _ = _plan(_cell(shape), "greedy", 60, budget=budget)
        ratios.append(auto.value / greedy.value)
        yield shape.__name__, budget, f"{auto.value:.6f}", f"{ratios[-1]:.3f}", f"{auto.gap:.2%}", f"{cpu_s:.2f}"
    yield "Mean", "", "", f"{np.mean(ratios):.3f}", "", ""


def _irregular() -> Iterator[Row]:
    """`exact` has 30 s for each site, and its best plan counts even if it is not proven."""
    for users, candidates, sites, limit_s, spacing in (
        (300, 200, 8, 4, False),
        (300, 200, 4, 4, True),
        (2500, 1000, 3, 8, False),
    ):
        by_site = []
        for seed in range(sites):
            site = village_site(seed, users, candidates)
            options = {"budget": 12 + 11 * (seed % 4), "spacing": spacing}
            auto, cpu_s = _plan(site, "auto", limit_s, **options)
            exact, _ = _plan(site, "exact", 30, **options)
            by_site.append((auto.value / exact.value, auto.gap, cpu_s))
        share, gap, times_s = np.array(by_site, dtype=float).T
        figures = f"{share.mean():.2%}", f"{share.min():.2%}", f"{gap.max():.2%}", f"{times_s.max():.1f}"
        yield f"{users:,} × {candidates:,}, {sites} sites", spacing, *figures


def _large_gap() -> float | None:
    grid = Disc(radius_m=15_000, rings=60, sectors=72, at="centre").points("candidates", np.zeros(2), None, "c")
    site = Site(AP, _cell(Disc, 80, 72).users, grid)
    plan, _ = _plan(site, "auto", 60, budget=45)
    return plan.gap


def _packets() -> Iterator[Row]:
    """200 MSs on each of the paper's densities, under four plans, in 10 and in 5 MHz."""
    plans = [("greedy", 0), ("greedy", 22), ("greedy", 45), ("greedy_per_cost", 20)]
    narrow = {"radio.bandwidth_hz": 5e6, "radio.power_dbm.relay": 30}
    short = {"simulation.duration_s": 4, "simulation.warmup_s": 4, "simulation.replications": 1}
    placed = []
    for shape, (solver, budget), radio in product(("disc", "hotspot"), plans, ({}, narrow)):
        settings = {"site.users.shape": shape, "placement.solver": solver, "placement.budget": budget}
        placed.append(relaylab.place(relaylab.load_scenario("wimax", settings | radio | short)))
    for direction, traffic in product(("up", "down", "both"), ("cbr", "saturated")):
        ratios = []
        slowest_s = 0.0
        for result in placed:
            started = time.process_time()
            settings = {"simulation.direction": direction, "simulation.traffic": traffic}
            figures = relaylab.compare(relaylab.simulate(result, settings, baseline=False))
            ratios.append((figures.simulated.throughput_bps or 0) / (figures.with_overheads.throughput_bps or np.nan))
            slowest_s = max(slowest_s, time.process_time() - started)
        cpu_share = slowest_s / (short["simulation.warmup_s"] + short["simulation.duration_s"])
        yield direction, traffic, len(ratios), f"{min(ratios):.3f}", f"{max(ratios):.3f}", f"{cpu_share:.2f}"


if __name__ == "__main__":
    app()
