"""Lu, Liao and Lin's claims, each tested on the run's tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from experiments.paper import Claims, Finding, Tables

CLAIMS = Claims()
_HOTSPOT = "fig07"
_UNIFORM = "fig08"


def _row(
    table: pd.DataFrame, budget: int, solver: str = "greedy", spacing: bool = False, cell: str = "default"
) -> pd.Series:
    return table.set_index(["budget", "solver", "spacing", "cell"]).loc[budget, solver, spacing, cell]


def _by_density(values: pd.Series, densities: pd.Series, describe: Callable[[pd.Series], str]) -> str:
    return "; ".join(f"{density} {describe(part)}" for density, part in values.groupby(densities, sort=False))


def _nearest_two_km(relays: pd.DataFrame) -> list[float]:
    """The least distance between two relays, without the spacing rule and with it."""
    return [pdist(plan[["x_m", "y_m"]]).min() / 1000 for _, plan in relays.groupby("spacing")]


@CLAIMS.add("X1", "fig05", "Choosing by gain prefers NTRSs; by gain per cost, TRSs")
def kinds_preferred(data: Tables) -> Finding:
    """Without spacing, most relays are of that kind."""
    ntrs = data["fig05"].query("not spacing")["role"] == "ntrs"
    trs = data["fig04"].query("not spacing")["role"] == "trs"
    ours = f"{ntrs.sum()} of {len(ntrs)} are NTRSs; {trs.sum()} of {len(trs)} are TRSs"
    return Finding(bool(ntrs.mean() > 0.5 and trs.mean() > 0.5), ours)


@CLAIMS.add("X2", "fig04", "The spacing rule spreads the relays out")
def spacing_spreads(data: Tables) -> Finding:
    """With the rule, the two nearest relays are no closer in either figure, and further apart in one."""
    near_km = np.array([_nearest_two_km(data["fig04"]), _nearest_two_km(data["fig05"])])
    wider_km = near_km[:, 1] - near_km[:, 0]
    ours = "; ".join(f"from {before:.1f} to {after:.1f} km" for before, after in near_km)
    return Finding(bool(wider_km.min() > -1e-6 and wider_km.max() > 1e-3), ours, "The rule sets a least distance.")


@CLAIMS.add("X3", "fig06", "By gain and without spacing, the greedy reaches 90% of the bound")
def greedy_near_bound(data: Tables) -> Finding:
    """At every budget, on both densities."""
    cases = data["fig06"].query("solver == 'greedy' and not spacing")
    percent = cases["percent_of_bound"]
    ours = _by_density(percent, cases["density"], lambda part: f"{part.min():.0f} to {part.max():.0f}%")
    return Finding(bool(percent.min() >= 90), ours)


@CLAIMS.add("X4", "fig06", "The other variants mostly reach 65% of the bound")
def others_near_bound(data: Tables) -> Finding:
    """In more than half the cases, on each density."""
    cases = data["fig06"].query("solver == 'greedy_per_cost' or (solver == 'greedy' and spacing)")
    reached = cases["percent_of_bound"] >= 65
    ours = _by_density(reached, cases["density"], lambda part: f"{part.sum()} of {len(part)} cases")
    return Finding(bool(reached.groupby(cases["density"]).mean().min() > 0.5), ours)


@CLAIMS.add("X5", "fig08", "NTRSs raise the throughput greatly")
def ntrs_raise_throughput(data: Tables) -> Finding:
    """By gain, uniform MSs gain at least 1.2 at budgets 20 and 45."""
    gains = [_row(data[_UNIFORM], budget)["gain"] for budget in (20, 45)]
    return Finding(bool(min(gains) >= 1.2), f"{gains[0]:.2f} at budget 20; {gains[1]:.2f} at 45")


@CLAIMS.add("X6", "fig07", "The gain is greater in a hotspot")
def hotspot_gains_more(data: Tables) -> Finding:
    """By gain at budget 20, in both cells."""
    holds = True
    phrases = []
    for cell in ("default", "narrow"):
        hotspot = _row(data[_HOTSPOT], 20, cell=cell)["gain"]
        uniform = _row(data[_UNIFORM], 20, cell=cell)["gain"]
        holds &= bool(hotspot > uniform)
        phrases.append(f"{cell} cell {hotspot:.2f} against {uniform:.2f}")
    return Finding(holds, "; ".join(phrases))


@CLAIMS.add("X7", "fig07", "A hotspot takes fewer relays")
def hotspot_takes_fewer(data: Tables) -> Finding:
    """By gain at budget 45."""
    hotspot = _row(data[_HOTSPOT], 45)[["trs", "ntrs"]].sum()
    uniform = _row(data[_UNIFORM], 45)[["trs", "ntrs"]].sum()
    return Finding(bool(hotspot < uniform), f"{hotspot:g} against {uniform:g}")


@CLAIMS.add("X8", "fig08", "Without spacing the budget is mostly spent, and the gain is higher")
def no_spacing_spends(data: Tables) -> Finding:
    """On each density of the default cell, most plans spend 90% of the budget, and the mean gain is higher."""
    phrases = []
    holds = True
    for density, name in (("uniform", _UNIFORM), ("hotspot", _HOTSPOT)):
        free = data[name].query("cell == 'default' and not spacing")
        spaced = data[name].query("cell == 'default' and spacing")
        spent = free["cost"] >= 0.9 * free["budget"]
        holds &= bool(spent.mean() > 0.5 and free["gain"].mean() > spaced["gain"].mean())
        gains = f"{free['gain'].mean():.2f} against {spaced['gain'].mean():.2f}"
        phrases.append(f"{density}: {spent.sum()} of {len(spent)} spend it, gain {gains}")
    return Finding(holds, "; ".join(phrases))


@CLAIMS.add("X9", "fig07", "In a hotspot the cost stops growing at a budget of about 45")
def hotspot_cost_saturates(data: Tables) -> Finding:
    """By gain and without spacing, the most spent is 35 to 50. Untestable if the hotspot's size decides it."""
    cases = data[_HOTSPOT].query("cell == 'default' and solver == 'greedy' and not spacing")
    small = cases["cost"].max()
    large = cases["most_cost_at_8_km_spread"].max()
    ours = f"{small:g} for a radius of 5 km; {large:g} for 8 km"
    if small < 35 <= large:
        return Finding(None, ours, "The paper does not give its hotspot.")
    return Finding(bool(35 <= small < cases["budget"].max()), ours)


@CLAIMS.add("X10", "fig08", "For uniform MSs, spacing cuts the cost and keeps almost all the gain")
def spacing_is_cheap(data: Tables) -> Finding:
    """At budget 45 it cuts a variant's cost, and each variant keeps 95% of its throughput."""
    phrases = []
    cheaper = False
    kept = True
    for solver, name in (("greedy", "by gain"), ("greedy_per_cost", "per cost")):
        free = _row(data[_UNIFORM], 45, solver, spacing=False)
        spaced = _row(data[_UNIFORM], 45, solver, spacing=True)
        cheaper |= bool(spaced["cost"] < free["cost"])
        kept &= bool(spaced["gain"] >= 0.95 * free["gain"])
        phrases.append(
            f"{name}: cost {free['cost']:g} to {spaced['cost']:g}, gain {free['gain']:.2f} to {spaced['gain']:.2f}"
        )
    return Finding(cheaper and kept, "; ".join(phrases))


@CLAIMS.add("X11", "fig08", "TRSs alone may lower the throughput")
def trs_may_harm(data: Tables) -> Finding:
    """Some plan of TRSs alone has a gain under 1, interval included."""
    cases = pd.concat([data[_UNIFORM], data[_HOTSPOT]]).query("ntrs == 0 and trs > 0")
    least = cases.groupby(["cell", "density"], sort=False)["gain"].min()
    ours = "least gain: " + "; ".join(f"{cell} {density} {gain:.2f}" for (cell, density), gain in least.items())
    remark = "We picked the narrow cell (5 MHz, relays at 30 dBm) to show this."
    return Finding(bool((cases["gain"] + cases["gain_ci95"] < 1).any()), ours, remark)


@CLAIMS.add("X12", "fig06", "The optimum is out of reach of mathematical tools")
def optimum_out_of_reach(data: Tables) -> Finding:
    """HiGHS proves the optimum of fewer than half the cases on the paper's grid, in a minute each."""
    cases = data["fig06"].query("solver == 'exact'")
    proven_s = cases.loc[cases["status"] == "optimal", "place_s"]
    times = f", in {proven_s.min():.1f} to {proven_s.max():.1f} s" if len(proven_s) else ""
    return Finding(len(proven_s) < len(cases) / 2, f"proven in {len(proven_s)} of {len(cases)} cases{times}")
