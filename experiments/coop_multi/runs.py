"""The runs behind Lin and Ho's figures. Their layouts and demands are lost, so random ones stand in."""

import time
from functools import partial
from itertools import compress, product
from typing import Any

import numpy as np
import pandas as pd

import relaylab
from basics.points import Floats
from experiments.paper import Bench, Measured
from placement.coop_multi import CoopMulti

Settings = dict[str, Any]

DEMAND_BPS = 92.086e6  # a direct link's rate at 350 m, so that plain relaying needs several hops
PLANNERS: dict[str, Settings] = {
    "coherent": {},
    "two_phase": {"placement.solver": "two_phase"},
    "noncoherent": {"placement.cooperation": "noncoherent", "placement.max_relays_per_route": 4},
    "none": {"placement.cooperation": "none", "placement.max_relays_per_route": 4},
}
TIME_LIMIT_S = 8
_LARGEST_EXHAUSTIVE_SIZE = 75
_MOST_SEEDS = 100_000


def measure(bench: Bench) -> dict[str, Measured]:
    sites = 4 if bench.quick else 50
    user_counts = (4, 10) if bench.quick else (4, 5, 6, 7, 8, 9, 10)
    duration_s = 0.1 if bench.quick else 10.0
    seeds = _servable_seeds(bench, sites)
    counts = pd.DataFrame(bench.map(relays_needed, list(product(seeds, user_counts)), "coop_multi: relays"))
    sizes = (12, 24, 48, 60, 300, 600) if bench.quick else (12, 18, 24, 30, 36, 48, 75, 150, 300, 600, 1200)
    cases = [(solver, size) for solver in ("two_phase", "exact", "exhaustive") for size in sizes]
    cases = [(solver, size) for solver, size in cases if solver != "exhaustive" or size <= _LARGEST_EXHAUSTIVE_SIZE]
    times = pd.DataFrame(bench.map(timed, cases, "coop_multi: times"))
    modes = list(product(("coherent", "noncoherent", "none"), (("none", 0), ("rayleigh", 0), ("rayleigh", 6))))
    packets = pd.concat(bench.map(partial(in_packets, seeds[0], duration_s), modes, "coop_multi: packets"))

    site = "40 candidates uniform within 1 km, and users 500 to 1000 m away who each demand 92 Mbit/s"
    lengths = "Plain and noncoherent relaying may use 4 relays a route, and coherent 2."
    tight = "A third are users, who demand 80 to 100% of their best rates; the rest are candidates"
    return {
        "fig03": Measured(_map(seeds[0]), f"10 users who demand 80 to 100% of their best rates; seed {seeds[0]}."),
        "fig04": Measured(times, f"{tight}. One site for each size; time limit {TIME_LIMIT_S} s."),
        "table2": Measured(
            counts,
            f"The first {sites} sites that all can serve: {site}. {lengths}",
        ),
        "packets": Measured(
            packets, f"The coherent plan for 4 users of the first site; {duration_s:g} s in 1 ms blocks."
        ),
    }


def _servable_seeds(bench: Bench, count: int) -> list[int]:
    """The first seeds whose sites every planner can serve. Few are, so they are tried in large batches."""
    seeds: list[int] = []
    batch_size = 20 * count
    for first in range(0, _MOST_SEEDS, batch_size):
        batch = range(first, first + batch_size)
        seeds += compress(batch, bench.map(is_servable, batch, "coop_multi: sites"))
        if len(seeds) >= count:
            break
    return seeds[:count]


def site_of(seed: int, users: int, candidates: int = 40) -> dict[str, Any]:
    """A random site. With one seed, a site of fewer users has the first users of a larger one."""

    def in_ring(stream: int, count: int, inner_m: float) -> Floats:
        area, turn = np.random.default_rng([seed, stream]).random((count, 2)).T
        at_m = np.sqrt(inner_m**2 + area * (1000**2 - inner_m**2)) * np.exp(2j * np.pi * turn)
        return np.column_stack([at_m.real, at_m.imag])

    return {
        "gateways": [[0, 0]],
        "candidates": in_ring(0, candidates, 0).tolist(),
        "users": in_ring(1, users, 500).tolist(),
    }


def with_tight_demands(site: dict[str, Any], seed: int, low: float = 0.8, high: float = 1.0) -> dict[str, Any]:
    """Each user demands a random share of the rate that it would get with a relay on every candidate."""
    scenario = _scenario(site, {"placement.demand_bps": 0})
    model = scenario.model
    points = relaylab.read_site(scenario)
    assert isinstance(model, CoopMulti)
    layout = model.assign(points, scenario.radio, model.candidates(points))
    best_bps = model.route_rates_bps(scenario.radio, layout)
    demands_bps = best_bps * np.random.default_rng([seed, 2]).uniform(low, high, len(best_bps))
    users = zip(site["users"], demands_bps.tolist(), strict=True)
    return site | {"users": [{"x_m": x_m, "y_m": y_m, "demand_bps": bps} for (x_m, y_m), bps in users]}


def _scenario(site: dict[str, Any], settings: Settings) -> relaylab.Scenario:
    fixed = {"site": site, "placement.demand_bps": DEMAND_BPS, "placement.time_limit_s": TIME_LIMIT_S}
    return relaylab.load_scenario("coop_multi", fixed | settings)


def is_servable(seed: int) -> bool:
    for name in ("none", "coherent"):
        scenario = _scenario(site_of(seed, 10), PLANNERS[name])
        model = scenario.model
        site = relaylab.read_site(scenario)
        assert isinstance(model, CoopMulti)
        needs = model.least_sets(site, scenario.radio, model.candidates(site))
        for by_size in needs.values():
            if not any(len(sets) for sets in by_size):
                return False
    return True


def relays_needed(case: tuple[int, int]) -> dict[str, Any]:
    seed, users = case
    row: dict[str, Any] = {"seed": seed, "users": users}
    proven = True
    for name, settings in PLANNERS.items():
        plan = relaylab.place(_scenario(site_of(seed, users), settings)).plan
        assert plan is not None
        row[name] = plan.value
        if name != "two_phase" and plan.status != "optimal":
            proven = False
    return row | {"proven": proven}


def timed(case: tuple[str, int]) -> dict[str, Any]:
    solver, size = case
    site = with_tight_demands(site_of(1, size // 3, size - size // 3), 1)
    scenario = _scenario(site, {"placement.solver": solver})
    started = time.process_time()
    plan = relaylab.place(scenario).plan
    assert plan is not None
    cpu_s = time.process_time() - started
    return {"solver": solver, "size": size, "cpu_s": cpu_s, "relays": plan.value, "status": plan.status}


def in_packets(seed: int, duration_s: float, case: tuple[str, tuple[str, int]]) -> pd.DataFrame:
    cooperation, (fading, margin_db) = case
    site = site_of(seed, 4)
    relays = relaylab.place(_scenario(site, {})).layout.relays.xy_m.tolist()
    settings = {"placement.solver": "given", "placement.demand_bps": 0, "placement.cooperation": cooperation}
    settings |= {"radio.fading": fading, "simulation.margin_db": margin_db, "simulation.replications": 1}
    scenario = _scenario(site | {"relays": relays}, settings | {"simulation.duration_s": duration_s})
    result = relaylab.simulate(scenario, baseline=False)
    assert isinstance(scenario.model, CoopMulti) and result.users is not None
    rates = {
        "analysis_mbps": scenario.model.route_rates_bps(scenario.radio, result.layout) / 1e6,
        "simulated_mbps": result.users["throughput_bps"] / 1e6,
    }
    labels = {"cooperation": cooperation, "fading": fading, "margin_db": margin_db}
    return pd.DataFrame({**labels, "user": result.users["user"], **rates})


def _map(seed: int) -> pd.DataFrame:
    """The points, then each hop."""
    result = relaylab.place(_scenario(with_tight_demands(site_of(seed, 10), seed), {"placement.solver": "two_phase"}))
    nodes = result.layout.nodes
    places = result.site.candidates
    assert places is not None
    rows = [("candidate", *at_m, np.nan, np.nan, np.nan) for at_m in places.xy_m]
    rows += [
        (role, *at_m, bps / 1e6, np.nan, np.nan)
        for role, at_m, bps in zip(nodes.role, nodes.xy_m, nodes.demand_bps, strict=True)
    ]
    rows += [("hop", *nodes.xy_m[one], np.nan, *nodes.xy_m[other]) for one, other in result.layout.routes.links()]
    return pd.DataFrame(rows, columns=["kind", "x_m", "y_m", "demand_mbps", "to_x_m", "to_y_m"])
