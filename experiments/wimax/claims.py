"""Lu, Liao and Lin's claims, each tested on one setting's tables.

A gain here is the analysis with overheads. Figs. 7 and 8 show how closely the packets follow it.
"""

import pandas as pd

from experiments.paper import Claims, Erratum, Evidence, Finding

from .cases import TRS_ONLY
from .tables import GREEDIES

CLAIMS = Claims()
ERRATA = [
    Erratum(
        "X12",
        "IV-B",
        "The paper finds the optimum beyond the mathematical tools of its day. The solver exact now proves it on the "
        "paper's grid.",
    )
]
_HOTSPOT = "fig07"
_UNIFORM = "fig08"
_PAPERS_BUDGET = 45


def _by_budget(table: pd.DataFrame, solver: str = "greedy", spacing: bool = False) -> pd.DataFrame:
    return table[(table["solver"] == solver) & (table["spacing"] == spacing)].set_index("budget")


def _four_variants(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["solver"].isin(GREEDIES)]


def _joined(values: pd.Series) -> str:
    return ", ".join(f"{value:.2f}" for value in values)


@CLAIMS.add("X1", "fig05 fig04", "V", 'By total gain "NTRSs are preferred", and by gain per cost TRSs')
def kinds_preferred(data: Evidence) -> Finding:
    """Without spacing, most of the relays are of that kind."""
    ntrs = data["fig05"].query("not spacing")["role"] == "ntrs"
    trs = data["fig04"].query("not spacing")["role"] == "trs"
    ours = f"{ntrs.sum()} of {len(ntrs)} are NTRSs; {trs.sum()} of {len(trs)} are TRSs"
    return Finding(ntrs.mean() > 0.5 and trs.mean() > 0.5, ours)


@CLAIMS.add(
    "X2",
    "fig04 fig05",
    "V",
    'With the spacing rule the relays "tend to spread out across the cell"',
    if_not="The rule keeps relays apart, but also leaves fewer of them.",
)
def spacing_spreads(data: Evidence) -> Finding:
    """With the rule, more of the MSs are within range of a relay, on average over Figs. 4 and 5."""
    per_cost, by_gain = (data[name].groupby("spacing")["covered_share"].first() for name in ("fig04", "fig05"))
    ours = (
        f"by gain, it takes their share from {by_gain[False]:.0%} to {by_gain[True]:.0%}; "
        f"per cost, from {per_cost[False]:.0%} to {per_cost[True]:.0%}"
    )
    return Finding(by_gain[True] + per_cost[True] > by_gain[False] + per_cost[False], ours)


@CLAIMS.add(
    "X3", "fig06", "V", 'By gain and without spacing, the greedy achieves "at least 90% of the optimal solution"'
)
def greedy_near_bound(data: Evidence) -> Finding:
    """It reaches 90% of the linear bound, as the paper measures it, at every budget and on both densities."""
    percent = data["fig06"].query("solver == 'greedy' and not spacing").groupby("density")["percent_of_bound"]
    ours = "; ".join(f"{density} {part.min():.0f} to {part.max():.0f}%" for density, part in percent)
    least = percent.min().min()
    return Finding(least >= data.published["greedy"], ours, {"greedy": least})


@CLAIMS.add(
    "X4", "fig06", "V", 'For the other variants, "in most cases, the approximation ratios are no worse than" 65%'
)
def others_near_bound(data: Evidence) -> Finding:
    """More than half of all their cases reach 65% of the linear bound."""
    percent = data["fig06"].query("solver == 'greedy_per_cost' or (solver == 'greedy' and spacing)")["percent_of_bound"]
    reached = percent >= data.published["other variants"]
    return Finding(
        reached.mean() > 0.5, f"{reached.sum()} of {len(reached)} cases", {"other variants": percent.median()}
    )


@CLAIMS.add("X5", "fig08", "V", 'The throughput "can be greatly improved when NTRSs are deployed"')
def ntrs_raise_throughput(data: Evidence) -> Finding:
    """For uniform MSs at budgets of 20 and 45, the plan by gain, which buys NTRSs, raises the throughput by 20% or
    more, and by no less than the plan by gain per cost, which buys mostly TRSs."""
    budgets = [20, _PAPERS_BUDGET]
    ntrs = _by_budget(data[_UNIFORM]).loc[budgets, "gain"]
    trs = _by_budget(data[_UNIFORM], "greedy_per_cost").loc[budgets, "gain"]
    return Finding((ntrs >= trs.clip(lower=1.2)).all(), f"gains of {_joined(ntrs)}, against {_joined(trs)} per cost")


@CLAIMS.add("X6", "fig07 fig08", "V", 'It "can be further improved when MSs form hotspots"')
def hotspot_gains_more(data: Evidence) -> Finding:
    """By gain and without spacing, the hotspot gains more than uniform MSs do at most budgets."""
    is_more = _by_budget(data[_HOTSPOT])["gain"] > _by_budget(data[_UNIFORM])["gain"]
    return Finding(is_more.mean() > 0.5, f"at {is_more.sum()} of {len(is_more)} budgets")


@CLAIMS.add("X7", "fig07 fig08", "V", 'For the same budget, a hotspot has "less RSs to be deployed"')
def hotspot_takes_fewer(data: Evidence) -> Finding:
    """At a budget of 45, the four variants together place fewer relays in the hotspot."""
    hotspot, uniform = (
        _four_variants(data[name]).query("budget == @_PAPERS_BUDGET")[["trs", "ntrs"]].to_numpy().sum()
        for name in (_HOTSPOT, _UNIFORM)
    )
    return Finding(hotspot < uniform, f"{hotspot:g} relays against {uniform:g}")


@CLAIMS.add(
    "X8",
    "fig08 fig07",
    "V",
    'Without spacing the budget "will be depleted in most cases and the throughput gain is higher"',
)
def no_spacing_spends(data: Evidence) -> Finding:
    """Over both densities and the budgets up to 45, most plans without spacing spend 90% of the budget, and their mean
    gain is above that of the plans with it."""
    plans = _four_variants(pd.concat([data[_UNIFORM], data[_HOTSPOT]])).query("budget <= @_PAPERS_BUDGET")
    gain = plans.groupby("spacing")["gain"].mean()
    free = plans[~plans["spacing"]]
    spent = free["cost"] >= 0.9 * free["budget"]
    ours = f"{spent.sum()} of {len(spent)} spend it; a gain of {gain[False]:.2f} against {gain[True]:.2f}"
    return Finding(spent.mean() > 0.5 and gain[False] > gain[True], ours)


@CLAIMS.add(
    "X9", "fig07", "V", 'In a hotspot, "when the deployment budget reaches 45 units" the cost "will often saturate"'
)
def hotspot_cost_saturates(data: Evidence) -> Finding:
    """Given a budget of 60, a variant without spacing stops spending within a quarter of 45."""
    costs = _four_variants(data[_HOTSPOT]).query("not spacing and budget == 60")["cost"]
    misses = abs(costs / data.published["saturation"] - 1)
    ours = f"they spend {' and '.join(f'{cost:g}' for cost in costs)}"
    return Finding(misses.min() <= 0.25, ours, {"saturation": costs[misses.idxmin()]})


@CLAIMS.add("X10", "fig08", "V", 'For uniform MSs, spacing cuts the cost while the gain is "almost as high"')
def spacing_is_cheap(data: Evidence) -> Finding:
    """At a budget of 45 it cuts a variant's cost, and each variant keeps 90% of its throughput."""
    phrases = []
    is_cheaper = False
    keeps_gain = True
    for solver, name in (("greedy", "by gain"), ("greedy_per_cost", "per cost")):
        free = _by_budget(data[_UNIFORM], solver).loc[_PAPERS_BUDGET]
        spaced = _by_budget(data[_UNIFORM], solver, spacing=True).loc[_PAPERS_BUDGET]
        is_cheaper |= spaced["cost"] < free["cost"]
        keeps_gain &= spaced["gain"] >= 0.9 * free["gain"]
        kept = spaced["gain"] / free["gain"]
        phrases.append(f"{name}, the cost goes from {free['cost']:g} to {spaced['cost']:g} and it keeps {kept:.0%}")
    return Finding(is_cheaper and keeps_gain, "; ".join(phrases))


@CLAIMS.add("X11", "fig08 fig07", "V", 'For both densities, "only deploying TRSs may not increase" the throughput')
def trs_may_not_help(data: Evidence) -> Finding:
    """On each density, the greedy with TRSs alone has a gain of 1 or less at some budget."""
    least = [_by_budget(data[name], TRS_ONLY)["gain"].min() for name in (_UNIFORM, _HOTSPOT)]
    ours = f"the least gain is {least[0]:.2f} for uniform MSs, and {least[1]:.2f} in the hotspot"
    return Finding(all(gain <= 1 for gain in least), ours)
