"""The runs behind Lu, Liao and Lin's figures. The paper gives no radio, budgets or hotspot, so these are ours."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import relaylab
from experiments.paper import Bench, Measured
from placement.wimax import Wimax
from relaylab.results.statistics import ci95

Settings = dict[str, Any]

VARIANTS = list(product(("greedy", "greedy_per_cost"), (False, True)))
MAP_BUDGET = 45
DENSITIES = {"uniform": "disc", "hotspot": "hotspot"}
CELLS: dict[str, Settings] = {"default": {}, "narrow": {"radio.bandwidth_hz": 5e6, "radio.power_dbm.relay": 30}}
_PACKETS = {"simulation.duration_s": 0.5, "simulation.warmup_s": 0.2, "simulation.replications": 1}


@dataclass(frozen=True)
class Scale:
    bounded_budgets: tuple[int, ...]
    exact_budgets: tuple[int, ...]
    simulated_budgets: tuple[int, ...]
    draws: int


FULL = Scale(
    bounded_budgets=tuple(range(5, 51, 5)), exact_budgets=(20, 30, 45), simulated_budgets=(5, 20, 30, 45), draws=100
)
QUICK = Scale(bounded_budgets=(20,), exact_budgets=(20,), simulated_budgets=(20, 45), draws=2)


class Case(NamedTuple):
    density: str
    solver: str
    spacing: bool
    budget: int
    cell: str = "default"

    def place(self, more: Settings | None = None) -> relaylab.Result:
        settings = {"site.users.shape": DENSITIES[self.density], **CELLS[self.cell], **_PACKETS, **(more or {})}
        settings |= {f"placement.{key}": getattr(self, key) for key in ("solver", "spacing", "budget")}
        return relaylab.place(relaylab.load_scenario("wimax", settings))


def measure(bench: Bench) -> dict[str, Measured]:
    scale = QUICK if bench.quick else FULL
    cases = [
        Case(density, solver, spacing, budget)
        for density, (solver, spacing), budget in product(DENSITIES, VARIANTS, scale.bounded_budgets)
    ]
    cases += [Case(density, "exact", False, budget) for density, budget in product(DENSITIES, scale.exact_budgets)]
    bounds = pd.DataFrame(bench.map(against_bound, cases, "wimax: bounds"))
    linear = bounds[bounds["solver"] == "greedy"].groupby(["density", "budget"])["bound"].max().rename("linear_bound")
    bounds = bounds.drop(columns="bound").join(linear, on=["density", "budget"])
    bounds["percent_of_bound"] = 100 * bounds["value"] / bounds["linear_bound"]

    gains = _gains(bench, scale)
    grid = "20 rings by 24 sectors over 20 km, 200 stations"
    packets = (
        f"{grid}; {scale.draws} draws of 200 MSs, each sending 16 kbit/s uplink in 200-byte packets for 0.5 s after "
        "0.2 s. The default cell has 10 MHz and relays at 36 dBm. The narrow cell has 5 MHz and 30 dBm: we picked "
        "it to show X11, which needs a cell that is already full, and newcomers that cost more slots than the mean MS."
    )
    return {
        "fig04": Measured(_layouts("greedy_per_cost"), f"{grid}, uniform; budget {MAP_BUDGET}."),
        "fig05": Measured(_layouts("greedy"), f"{grid}, uniform; budget {MAP_BUDGET}."),
        "fig06": Measured(bounds, f"{grid}. The hotspot is 5 km in radius, 12 km from the BS."),
        "fig07": Measured(gains[gains["density"] == "hotspot"], packets),
        "fig08": Measured(gains[gains["density"] == "uniform"], packets),
    }


def against_bound(case: Case) -> dict[str, Any]:
    result = case.place()
    assert result.plan is not None
    figures = {"value": result.plan.value, "bound": result.plan.bound, "status": result.plan.status}
    return case._asdict() | figures | {"place_s": result.place_s}


def _gains(bench: Bench, scale: Scale) -> pd.DataFrame:
    """Every plan meets the same draws of MSs, so its gain is paired with the cell's that has no relay."""
    cases = [
        Case(density, *variant, budget, cell)
        for density, cell, variant, budget in product(DENSITIES, CELLS, VARIANTS, scale.simulated_budgets)
    ]
    bare = [Case(density, "greedy", False, 0, cell) for density, cell in product(DENSITIES, CELLS)]
    plans = dict(zip(cases + bare, bench.map(Case.place, cases + bare, "wimax: plans"), strict=True))

    def identity(case: Case) -> tuple[Any, ...]:
        """Cases with the same relays in the same cell are simulated once."""
        relays = plans[case].layout.relays
        return case.density, case.cell, *relays.ids, *relays.role

    distinct = {identity(case): plan for case, plan in plans.items()}
    drawn = bench.map(partial(draws_bps, scale.draws), list(distinct.values()), "wimax: packets")
    carried_bps = dict(zip(distinct, drawn, strict=True))
    rows = []
    for case in cases:
        with_bps = carried_bps[identity(case)]
        without_bps = carried_bps[case.density, case.cell]  # the identity of a plan with no relays
        gain = with_bps.mean() / without_bps.mean()
        interval = ci95((with_bps - gain * without_bps) / without_bps.mean())  # of a ratio, by the delta method
        rows.append(case._asdict() | _bought(plans[case]) | {"gain": gain, "gain_ci95": interval})
    table = pd.DataFrame(rows)
    wide = Case("hotspot", "greedy", False, 100).place({"site.users.spread_m": 8000})
    return table.assign(most_cost_at_8_km_spread=np.where(table["density"] == "hotspot", _bought(wide)["cost"], np.nan))


def draws_bps(draws: int, placed: relaylab.Result) -> np.ndarray:
    """The plan's relays stay put, and each draw's MSs are attached to them afresh."""
    runs = (relaylab.simulate(placed, {"seed": seed}, baseline=False) for seed in range(1, draws + 1))
    return np.array([relaylab.compare(run).simulated.throughput_bps for run in runs])


def _bought(result: relaylab.Result) -> dict[str, float]:
    model = result.scenario.model
    relays = result.layout.relays
    assert isinstance(model, Wimax)
    counts = {role: (relays.role == role).sum() for role in ("trs", "ntrs")}
    return {"cost": model.costs(relays).sum(), **counts}


def _layouts(solver: str) -> pd.DataFrame:
    parts = []
    for spacing in (False, True):
        relays = Case("uniform", solver, spacing, MAP_BUDGET).place().layout.relays
        x_m, y_m = relays.xy_m.T
        parts.append(pd.DataFrame({"spacing": spacing, "role": relays.role, "x_m": x_m, "y_m": y_m}))
    return pd.concat(parts, ignore_index=True)
