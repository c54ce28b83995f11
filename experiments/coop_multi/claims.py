"""Lin and Ho's claims, each tested on the run's tables."""

import numpy as np
import pandas as pd

from experiments.paper import Claims, Finding, Tables

CLAIMS = Claims()
# Shorter times are mostly the fixed cost of reading a scenario.
_LEAST_TIMED_S = 0.02


def _timed(data: Tables, solver: str) -> pd.DataFrame:
    table = data["fig04"]
    return table[(table["solver"] == solver) & (table["cpu_s"] >= _LEAST_TIMED_S)]


def _span(percent: pd.Series) -> str:
    return f"{percent.min():.0f} to {percent.max():.0f}%"


@CLAIMS.add("CM1", "table2", "Cooperation saves 37.5 to 54.6% of the relays")
def saves_relays(data: Tables) -> Finding:
    """At every number of users, the mean saving is within 5 points of that range."""
    means = data["table2"].groupby("users").mean()
    coherent = 100 * (1 - means["coherent"] / means["none"])
    noncoherent = 100 * (1 - means["noncoherent"] / means["none"])
    ours = f"{_span(coherent)}; noncoherent {_span(noncoherent)}"
    remark = "Coherent relaying spends up to three times the power."
    return Finding(bool(coherent.between(32.5, 59.6).all()), ours, remark)


@CLAIMS.add("CM2", "table2", "The two-phase algorithm always finds the optimum")
def two_phase_is_optimal(data: Tables) -> Finding:
    """On every site."""
    table = data["table2"]
    worse = 100 * (table["two_phase"] > table["coherent"]).groupby(table["users"]).mean()
    return Finding(not worse.any(), f"it is worse on {_span(worse)} of sites, by the number of users")


@CLAIMS.add("CM3", "fig04", "Its time grows linearly with the size")
def time_is_linear(data: Tables) -> Finding:
    """Between the two largest sizes, time grows as size to a power of at most 1.3. It needs times of 0.2 s."""
    largest = _timed(data, "two_phase").tail(2)
    if len(largest) < 2 or largest["cpu_s"].max() < 10 * _LEAST_TIMED_S:
        return Finding(None, "too quick to tell")
    power = float(np.diff(np.log(largest["cpu_s"]))[0] / np.diff(np.log(largest["size"]))[0])
    return Finding(power <= 1.3, f"as size to the power {power:.1f}", "Phase I tests users × candidates² routes.")


@CLAIMS.add("CM4", "fig04", "Exhaustive search takes exponential time")
def exhaustive_explodes(data: Tables) -> Finding:
    """At its largest size it takes over 20 times as long as two_phase."""
    times_s = data["fig04"].pivot(index="size", columns="solver", values="cpu_s").dropna()
    last = times_s.iloc[-1]
    ours = f"at size {times_s.index[-1]}: {last['exhaustive']:.2g} s against {last['two_phase']:.2g} s"
    return Finding(bool(last["exhaustive"] > 20 * last["two_phase"]), ours)


@CLAIMS.add("CM5", "packets", "With the same relays, cooperation gives more throughput")
def same_relays_carry_more(data: Tables) -> Finding:
    """In packets without fading, no user gets less than under plain relaying, and the total is more."""
    without_fading = data["packets"].query("fading == 'none'")
    mbps = without_fading.pivot(index="user", columns="cooperation", values="simulated_mbps")
    ours = ", ".join(f"{name} {mbps[name].sum():.0f}" for name in ("coherent", "noncoherent", "none")) + " Mbit/s"
    nobody_loses = (mbps["coherent"] >= 0.999 * mbps["none"]).all()
    return Finding(bool(nobody_loses and mbps["coherent"].sum() > mbps["none"].sum()), ours)
