"""Wang, Cai and Agrawal's claims, each tested on the run's tables. Their site is lost, so counts have 20% of room."""

import numpy as np
import pandas as pd

from experiments.paper import Claims, Finding, Tables

CLAIMS = Claims()
_COUNT_TOLERANCE = 0.2
_ROUTERS_WITHOUT_A_PLAN = 1e9


def _means(table: pd.DataFrame, axis: str) -> pd.DataFrame:
    """A row for each value on the x axis, and a column for each radio."""
    return table.groupby([axis, "radio"])["routers"].mean().unstack()


def _ends(values: pd.Series, first: float, last: float) -> Finding:
    """Whether the first and last values are near the published ones."""
    ours = values.iloc[[0, -1]].to_numpy()
    return Finding(bool(np.allclose(ours, [first, last], rtol=_COUNT_TOLERANCE)), f"{ours[0]:.1f} to {ours[1]:.1f}")


@CLAIMS.add("M1", "fig05", "23 coverage routers form 7 trees, and 28 routers in all")
def example_counts(data: Tables) -> Finding:
    """Each within 20%."""
    merged = data["fig04"].query("role in ('coverage', 'relay')")
    coverage = len(merged)
    trees = int(merged["to_x_m"].isna().sum())  # a tree's root is not yet attached to anything
    in_all = len(data["fig05"].query("role in ('coverage', 'relay')"))
    holds = np.allclose((coverage, trees, in_all), (23, 7, 28), rtol=_COUNT_TOLERANCE)
    return Finding(bool(holds), f"{coverage} coverage routers, {trees} trees, {in_all} in all")


@CLAIMS.add("M2", "routers_and_delivery", "ILSearch's plans meet every constraint")
def meets_constraints(data: Tables) -> Finding:
    """Every plan of the algorithm as printed meets eq. 11."""
    plans = data["routers_and_delivery"].query("solver == 'ilsearch_printed' and capacity == 'nominal'").dropna()
    meets = plans["meets_eq_11"].astype(bool)
    ours = f"{meets.sum()} of {len(plans)} do; they deliver {plans['delivered'].mean():.0%} of their traffic"
    return Finding(bool(meets.all()), ours, "It tests only each new link, not those that the link disturbs.")


@CLAIMS.add("M3", "fig06", "Multi-rate placement grows from 25 to 32 routers with the demand")
def multi_rate_by_demand(data: Tables) -> Finding:
    """Both ends within 20%."""
    return _ends(_means(data["fig06"], "demand_mbps")["multi-rate"], 25, 32)


@CLAIMS.add("M4", "fig06", "A fixed 6 Mbit/s grows faster with the demand, and the ideal radio is flat")
def baselines_by_demand(data: Tables) -> Finding:
    """Fixed 6 grows by more than multi-rate, and ideal by at most one router."""
    means = _means(data["fig06"], "demand_mbps")
    growth = means.iloc[-1] - means.iloc[0]
    ours = "growth: " + ", ".join(f"{radio} {routers:.1f}" for radio, routers in growth.items())
    return Finding(bool(growth["fixed 6"] > growth["multi-rate"] and abs(growth["ideal"]) <= 1), ours)


@CLAIMS.add("M5", "fig07", "Multi-rate placement grows from 31 to 61 routers with the users")
def multi_rate_by_users(data: Tables) -> Finding:
    """Both ends within 20%."""
    return _ends(_means(data["fig07"], "users")["multi-rate"], 31, 61)


@CLAIMS.add("M6", "fig07", "A fixed 6 Mbit/s grows from 53 to 156 routers")
def fixed_six_by_users(data: Tables) -> Finding:
    """Both ends within 20%."""
    return _ends(_means(data["fig07"], "users")["fixed 6"], 53, 156)


@CLAIMS.add("M7", "fig07", "Routers needed: ideal < multi-rate < fixed 6 < fixed 54")
def order_of_radios(data: Tables) -> Finding:
    """So at every number of users. A radio that has no plan counts as needing the most."""
    means = _means(data["fig07"], "users")[["ideal", "multi-rate", "fixed 6", "fixed 54"]]
    ours = ", ".join("no plan" if np.isnan(routers) else f"{routers:.0f}" for routers in means.iloc[-1])
    remark = "At 34 m these candidates do not form a connected network." if means["fixed 54"].isna().any() else ""
    in_order = (np.diff(means.fillna(_ROUTERS_WITHOUT_A_PLAN)) > 0).all()
    return Finding(bool(in_order), f"at {means.index[-1]} users: {ours}", remark)


@CLAIMS.add("M8", "fig08", "The capacity of ideal plans falls with the users, at worst to 0.5")
def capacity_falls(data: Tables) -> Finding:
    """Eq. 14's mean ends lower than it starts, and its least is within 0.1 of 0.5."""
    means = data["fig08"].groupby("users")[["estimate", "delivered"]].mean()
    ours = "; ".join(f"{name} {shares.iloc[0]:.2f} to {shares.iloc[-1]:.2f}" for name, shares in means.items())
    estimate = means["estimate"]
    return Finding(bool(estimate.iloc[-1] < estimate.iloc[0] and abs(estimate.min() - 0.5) <= 0.1), ours)


@CLAIMS.add("M9", "fig08", "Eq. 14's worked example gives 0.41")
def worked_example(data: Tables) -> Finding:
    """To two decimals."""
    ours = data["fig08"]["worked_example"].iloc[0]
    return Finding(bool(round(ours, 2) == 0.41), f"{ours:.3f}", "The paper rounds 10.33 to 10 on the way.")


@CLAIMS.add("M10", "fig07", "Spanning 198 m at 34 m a hop takes 6 relays")
def relays_in_line(data: Tables) -> Finding:
    """Exactly, on a line with a candidate every metre."""
    ours = int(data["fig07"]["relays_over_198_m"].iloc[0])
    return Finding(ours == 6, f"{ours} relays, in {ours + 1} hops")
