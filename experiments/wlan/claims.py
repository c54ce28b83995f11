"""So and Liang's claims, each tested on the run's tables. Gains are in percent, as in their eq. 32."""

from collections.abc import Iterable

import pandas as pd

from experiments.paper import Claims, Finding, Tables
from experiments.wlan.runs import DEFAULT_EXPONENT

CLAIMS = Claims()

# Where relays gain less, the best layout's shape is a matter of rounding.
_LEAST_GAIN_PERCENT = 1


def _grid(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of Figs. 10 to 15, with a row for each value on the x axis and a column for each N."""
    return table.pivot(index=table.columns[0], columns="relays", values=column)


def _where_relays_gain(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["gain_percent"] >= _LEAST_GAIN_PERCENT]


def _joined(values: Iterable[float], form: str = "g") -> str:
    return ", ".join(format(value, form) for value in values) or "none"


def _against(values: pd.Series, form: str, unit: str, axis: str) -> str:
    """Such as "18.2, 28.9 points at N = 4, 8"."""
    return f"{_joined(values, form)}{unit} at {axis} = {_joined(values.index)}"


def _rises(values: pd.Series, slack: float) -> bool:
    """It ends higher than it starts, and no step falls by more than `slack`."""
    return bool(values.iloc[-1] > values.iloc[0] and values.diff().min() >= -slack)


@CLAIMS.add("W1", "fig07", "The gap falls to 2% within 40 iterations, and within 200 at every setting tried")
def converges(data: Tables) -> Finding:
    """At most 40 iterations in Fig. 7, and at most 200 in every case of Figs. 10 to 15, on Fig. 8's grid."""
    last = data["fig07"].groupby("path_loss_exponent").last()
    cases = pd.concat(data[figure] for figure in ("fig10", "fig12", "fig14"))
    in_time = cases["lagrangian_converged"] & (cases["lagrangian_iterations"] <= 200)
    holds = bool((last["iteration"] <= 40).all() and (last["gap_percent"] <= 2).all() and in_time.all())
    ours = (
        f"{_against(last['iteration'], 'g', ' iterations', 'α')}; within 200 in {in_time.sum()} of {len(cases)} cases"
    )
    return Finding(holds, ours, "Iterations are counted over all the numbers of sectors tried.")


@CLAIMS.add("W2", "fig08", "Section V cuts the time to a 2% gap from over an hour to under 5 minutes")
def section_v_is_faster(data: Tables) -> Finding:
    """With Section V the gap reaches 2% at least 12 times as soon."""
    last = data["fig08"].groupby("section_v").last()
    plain = last.loc[False]
    fast = last.loc[True]
    reached = "to 2%" if plain["gap_percent"] <= 2 else f"and still at {plain['gap_percent']:.1f}%"
    ours = f"{fast['elapsed_s']:.2g} s with it; {plain['elapsed_s']:.2g} s without, {reached}"
    if fast["gap_percent"] <= 2 and plain["elapsed_s"] >= 12 * fast["elapsed_s"]:
        return Finding(True, ours)
    # A run that stops short of 2% gives only a least time, which can prove the claim but not refute it.
    is_refuted = plain["gap_percent"] <= 2 or fast["gap_percent"] > 2
    return Finding(False if is_refuted else None, ours)


@CLAIMS.add("W3", "fig10", "At a large path loss exponent the gain exceeds 120")
def large_gain(data: Tables) -> Finding:
    """With 16 relays the gain exceeds 120 at some α up to 2.8."""
    gain = _grid(data["fig10"], "gain_percent")[16].loc[2.2:]
    remark = "It does so only where the cell's edge is nearly out of reach without relays."
    return Finding(bool(gain.max() > 120), _against(gain, ".1f", "", "α"), remark if gain.iloc[-2] < 120 else "")


@CLAIMS.add("W4", "fig11", "4, 8 and 12 relays form one tier; 16 and 20 form two")
def tiers_by_count(data: Tables) -> Finding:
    """So at every α where relays gain 1% or more. Two tiers: a step in the sorted radii exceeds 20% of their median."""
    cases = _where_relays_gain(data["fig11"])
    published_tiers = cases["relays"].map(lambda relays: 2 if relays >= 16 else 1)
    agrees = (cases["tiers"] == published_tiers).groupby(cases["path_loss_exponent"]).all()
    ours = f"so at α = {_joined(agrees.index[agrees])}; not at {_joined(agrees.index[~agrees])}"
    return Finding(bool(agrees.all()), ours)


@CLAIMS.add("W5", "fig11", "Relays move towards the AP as the path loss exponent grows")
def relays_move_in(data: Tables) -> Finding:
    """The mean radius of 8 relays falls with α, no step rising by more than 10 m."""
    radius_m = _grid(_where_relays_gain(data["fig11"]), "mean_radius_m")[8].dropna()
    return Finding(_rises(-radius_m, slack=10), _against(radius_m, ".0f", " m", "α"))


@CLAIMS.add("W6", "fig10", "Past 8 relays, four more add only a few points of gain")
def returns_diminish(data: Tables) -> Finding:
    """At α = 2.6, each step past 8 relays adds at most 5 points."""
    gain = _grid(data["fig10"], "gain_percent").loc[DEFAULT_EXPONENT]
    return Finding(bool(gain.loc[8:].diff().max() <= 5), _against(gain, ".1f", "", "N"))


@CLAIMS.add("W7", "fig10", "The best layout gains far more than a random one")
def beats_random(data: Tables) -> Finding:
    """At α = 2.6 and every N, it gains at least 1.25 times as much as the mean random layout."""
    best = _grid(data["fig10"], "gain_percent").loc[DEFAULT_EXPONENT]
    random = _grid(data["fig10"], "random_gain_percent").loc[DEFAULT_EXPONENT]
    return Finding(bool((best >= 1.25 * random).all()), f"random: {_against(random, '.1f', '', 'N')}")


@CLAIMS.add("W8", "fig12", "Gain and radii grow with the uplink's share")
def uplink_needs_relays(data: Tables) -> Finding:
    """For 8 relays both rise as β falls, no step falling by more than 0.1 points or 10 m."""
    gain = _grid(data["fig13"], "gain_percent")[8].iloc[::-1]
    radius_m = _grid(data["fig13"], "mean_radius_m")[8].iloc[::-1]
    ours = f"gain {_joined(gain, '.1f')} and {_against(radius_m, '.0f', ' m', 'β')}"
    return Finding(_rises(gain, slack=0.1) and _rises(radius_m, slack=10), ours)


@CLAIMS.add("W9", "fig13", "12 relays form two tiers only when the uplink dominates")
def twelve_split_on_uplink(data: Tables) -> Finding:
    """Two tiers at some β under 0.5, and at none from 0.5 up."""
    tiers = _grid(data["fig13"], "tiers")[12]
    two = tiers.index[tiers == 2]
    return Finding(bool(len(two) and two.max() < 0.5), f"two tiers at β = {_joined(two)}")


@CLAIMS.add("W10", "fig12", "With uplink only, 20 relays gain 12 points more than 8")
def uplink_only(data: Tables) -> Finding:
    """Within 3 points of 12."""
    gain = _grid(data["fig12"], "gain_percent").loc[0]
    return Finding(bool(abs(gain[20] - gain[8] - 12) <= 3), f"{gain[20] - gain[8]:.1f} points")


@CLAIMS.add("W11", "fig14", "Gain and radii grow with the power ratio")
def weak_users_need_relays(data: Tables) -> Finding:
    """For 8 relays both rise wherever they gain 1% or more, no step falling by more than 0.1 points or 10 m."""
    cases = _where_relays_gain(data["fig15"])
    gain = _grid(cases, "gain_percent")[8].dropna()
    radius_m = _grid(cases, "mean_radius_m")[8].dropna()
    ours = f"gain {_joined(gain, '.1f')} and {_against(radius_m, '.0f', ' m', 'ratio')} dB"
    return Finding(_rises(gain, slack=0.1) and _rises(radius_m, slack=10), ours)


@CLAIMS.add("W12", "fig14", "At a large power ratio, 20 relays can gain over 100 points more than 4")
def many_relays_pay(data: Tables) -> Finding:
    """The difference exceeds 100 at some ratio up to 20 dB."""
    gain = _grid(data["fig14"], "gain_percent").loc[10:]
    more = gain[20] - gain[4]
    return Finding(bool(more.max() > 100), f"{_against(more, '.0f', ' points', 'ratio')} dB")


@CLAIMS.add("W13", "fig15", "12 relays form two tiers at a large power ratio; 4 and 8 never do")
def twelve_split_on_power(data: Tables) -> Finding:
    """12 relays form one tier at the least ratio and two at the greatest; 4 and 8 form one at all."""
    tiers = _grid(_where_relays_gain(data["fig15"]), "tiers")
    twelve = tiers[12].dropna()
    few_split = bool((tiers[[4, 8]] == 2).any(axis=None))
    ours = f"12 form two at {_joined(twelve.index[twelve == 2])} dB; 4 and 8 {'sometimes' if few_split else 'never'} do"
    return Finding(bool(twelve.iloc[0] == 1 and twelve.iloc[-1] == 2 and not few_split), ours)
