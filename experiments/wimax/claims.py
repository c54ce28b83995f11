"""Lu, Liao and Lin's claims, each tested on the run's tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from experiments.paper import Claims, Finding, Tables

CLAIMS = Claims()
_HOTSPOT, _UNIFORM = "fig07", "fig08"


def _row(
    table: pd.DataFrame, budget: int, solver: str = "greedy", spacing: bool = False, cell: str = "default"
) -> pd.Series:
    return table.set_index(["budget", "solver", "spacing", "cell"]).loc[budget, solver, spacing, cell]


def _by_density(values: pd.Series, densities: pd.Series, describe: Callable[[pd.Series], str]) -> str:
    return "; ".join(f"{density} {describe(own)}" for density, own in values.groupby(densities, sort=False))


@CLAIMS.add("X1", "fig05", "Choosing by gain prefers NTRSs; by gain per cost, TRSs")
def kinds_preferred(data: Tables) -> Finding:
    """Without spacing, most relays are of that kind."""
    by_gain, per_cost = (data[name].query("not spacing")["role"] for name in ("fig05", "fig04"))
    ntrs, trs = by_gain == "ntrs", per_cost == "trs"
    ours = f"{ntrs.sum()} of {len(ntrs)} are NTRSs; {trs.sum()} of {len(trs)} are TRSs"
    return Finding(bool(ntrs.mean() > 0.5 and trs.mean() > 0.5), ours)


@CLAIMS.add("X2", "fig04", "The spacing rule spreads the relays out")
def spacing_spreads(data: Tables) -> Finding:
    """With the rule, the two nearest relays are no closer in either figure, and further apart in one."""
    near_km = np.array(
        [[pdist(own[["x_m", "y_m"]]).min() / 1000 for _, own in data[n].groupby("spacing")] for n in ("fig04", "fig05")]
    )
    wider_km = near_km[:, 1] - near_km[:, 0]
    ours = "; ".join(f"from {before:.1f} to {after:.1f} km" for before, after in near_km)
    return Finding(bool(wider_km.min() > -1e-6 and wider_km.max() > 1e-3), ours, "The rule sets a least distance.")


@CLAIMS.add("X3", "fig06", "By gain and without spacing, the greedy reaches 90% of the bound")
def greedy_near_bound(data: Tables) -> Finding:
    """At every budget, on both densities."""
    own = data["fig06"].query("solver == 'greedy' and not spacing")
    percent = own["percent_of_bound"]
    ours = _by_density(percent, own["density"], lambda part: f"{part.min():.0f} to {part.max():.0f}%")
    return Finding(bool(percent.min() >= 90), ours)


@CLAIMS.add("X4", "fig06", "The other variants mostly reach 65% of the bound")
def others_near_bound(data: Tables) -> Finding:
    """In more than half the cases, on each density."""
    own = data["fig06"].query("solver == 'greedy_per_cost' or (solver == 'greedy' and spacing)")
    reached = own["percent_of_bound"] >= 65
    ours = _by_density(reached, own["density"], lambda part: f"{part.sum()} of {len(part)} cases")
    return Finding(bool(reached.groupby(own["density"]).mean().min() > 0.5), ours)


@CLAIMS.add("X5", "fig08", "NTRSs raise the throughput greatly")
def ntrs_raise_throughput(data: Tables) -> Finding:
    """By gain, uniform MSs gain at least 1.2 at budgets 20 and 45."""
    gains = [_row(data[_UNIFORM], budget)["gain"] for budget in (20, 45)]
    return Finding(bool(min(gains) >= 1.2), f"{gains[0]:.2f} at budget 20; {gains[1]:.2f} at 45")


@CLAIMS.add("X6", "fig07", "The gain is greater in a hotspot")
def hotspot_gains_more(data: Tables) -> Finding:
    """By gain at budget 20, in both cells."""
    pairs = {
        cell: [_row(data[n], 20, cell=cell)["gain"] for n in (_HOTSPOT, _UNIFORM)] for cell in ("default", "narrow")
    }
    ours = "; ".join(f"{cell} cell {hot:.2f} against {even:.2f}" for cell, (hot, even) in pairs.items())
    return Finding(all(hot > even for hot, even in pairs.values()), ours)


@CLAIMS.add("X7", "fig07", "A hotspot takes fewer relays")
def hotspot_takes_fewer(data: Tables) -> Finding:
    """By gain at budget 45."""
    hot, even = (_row(data[name], 45)[["trs", "ntrs"]].sum() for name in (_HOTSPOT, _UNIFORM))
    return Finding(bool(hot < even), f"{hot:g} against {even:g}")


@CLAIMS.add("X8", "fig08", "Without spacing the budget is mostly spent, and the gain is higher")
def no_spacing_spends(data: Tables) -> Finding:
    """On each density of the default cell, most plans spend 90% of the budget, and the mean gain is higher."""
    said, holds = [], True
    for density, name in (("uniform", _UNIFORM), ("hotspot", _HOTSPOT)):
        free, spaced = (own for _, own in data[name].query("cell == 'default'").groupby("spacing"))
        spent = free["cost"] >= 0.9 * free["budget"]
        holds &= bool(spent.mean() > 0.5 and free["gain"].mean() > spaced["gain"].mean())
        gains = f"{free['gain'].mean():.2f} against {spaced['gain'].mean():.2f}"
        said.append(f"{density}: {spent.sum()} of {len(spent)} spend it, gain {gains}")
    return Finding(holds, "; ".join(said))


@CLAIMS.add("X9", "fig07", "In a hotspot the cost stops growing at a budget of about 45")
def hotspot_cost_saturates(data: Tables) -> Finding:
    """By gain and without spacing, the most spent is 35 to 50. Untestable if the hotspot's size decides it."""
    own = data[_HOTSPOT].query("cell == 'default' and solver == 'greedy' and not spacing")
    small, large = own["cost"].max(), own["most_cost_at_8_km_spread"].max()
    ours = f"{small:g} for a radius of 5 km; {large:g} for 8 km"
    if small < 35 <= large:
        return Finding(None, ours, "The paper does not give its hotspot.")
    return Finding(bool(35 <= small < own["budget"].max()), ours)


@CLAIMS.add("X10", "fig08", "For uniform MSs, spacing cuts the cost and keeps almost all the gain")
def spacing_is_cheap(data: Tables) -> Finding:
    """At budget 45 it cuts a variant's cost, and each variant keeps 95% of its throughput."""
    said, cheaper, kept = [], False, True
    for solver, name in (("greedy", "by gain"), ("greedy_per_cost", "per cost")):
        free, spaced = (_row(data[_UNIFORM], 45, solver, spacing) for spacing in (False, True))
        cheaper |= bool(spaced["cost"] < free["cost"])
        kept &= bool(spaced["gain"] >= 0.95 * free["gain"])
        said.append(
            f"{name}: cost {free['cost']:g} to {spaced['cost']:g}, gain {free['gain']:.2f} to {spaced['gain']:.2f}"
        )
    return Finding(cheaper and kept, "; ".join(said))


@CLAIMS.add("X11", "fig08", "TRSs alone may lower the throughput")
def trs_may_harm(data: Tables) -> Finding:
    """Some plan of TRSs alone has a gain under 1, interval included."""
    own = pd.concat([data[_UNIFORM], data[_HOTSPOT]]).query("ntrs == 0 and trs > 0")
    least = own.groupby(["cell", "density"], sort=False)["gain"].min()
    ours = "least gain: " + "; ".join(f"{cell} {density} {gain:.2f}" for (cell, density), gain in least.items())
    remark = "We picked the narrow cell (5 MHz, relays at 30 dBm) to show this."
    return Finding(bool((own["gain"] + own["gain_ci95"] < 1).any()), ours, remark)


@CLAIMS.add("X12", "fig06", "The optimum is out of reach of mathematical tools")
def optimum_out_of_reach(data: Tables) -> Finding:
    """HiGHS proves the optimum of fewer than half the cases on the paper's grid, in a minute each."""
    own = data["fig06"].query("solver == 'exact'")
    proven_s = own.loc[own["status"] == "optimal", "place_s"]
    times = f", in {proven_s.min():.1f} to {proven_s.max():.1f} s" if len(proven_s) else ""
    return Finding(len(proven_s) < len(own) / 2, f"proven in {len(proven_s)} of {len(own)} cases{times}")
