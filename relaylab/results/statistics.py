"""Analysis beside simulation, with intervals."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from basics.points import Floats
from relaylab.results.result import BASELINE, PLAN, Result
from sim.traffic import RATED_KINDS


@dataclass(frozen=True)
class Figures:
    """Throughput with and without the relays, and their ratio. Intervals are half-widths at 95%."""

    throughput_bps: float | None = None
    baseline_bps: float | None = None
    ci95_bps: float | None = None
    baseline_ci95_bps: float | None = None
    gain_ci95: float | None = None

    @property
    def gain(self) -> float | None:
        if self.throughput_bps is None or not self.baseline_bps:
            return None
        return self.throughput_bps / self.baseline_bps


@dataclass(frozen=True)
class Comparison:
    """The paper's analysis, the analysis with MAC overheads, the packets, and the packets with all users saturated."""

    analysis: Figures
    with_overheads: Figures
    simulated: Figures
    saturated: Figures


def compare(result: Result) -> Comparison:
    """A result's four views of throughput. A figure that does not apply, or was not run, is `None`."""
    predicted = result.predicted
    return Comparison(
        Figures(predicted.throughput_bps, predicted.baseline_bps),
        Figures(predicted.with_overheads_bps, predicted.baseline_with_overheads_bps),
        measured(result.runs),
        measured(result.runs if result.workload.traffic == "saturated" else result.saturated),
    )


def measured(runs: pd.DataFrame | None) -> Figures:
    """Means and Student's t intervals over replications."""
    if runs is None:
        return Figures()
    plan_bps, baseline_bps = (
        runs[runs["variant"] == variant].groupby("replication")["throughput_bps"].sum().to_numpy()
        for variant in (PLAN, BASELINE)
    )
    if not len(baseline_bps):
        return Figures(float(plan_bps.mean()), ci95_bps=ci95(plan_bps))
    # The variants share their seeds, so the ratio's interval comes from paired residuals (the delta method).
    mean_bps, base_bps = float(plan_bps.mean()), float(baseline_bps.mean())
    gain_ci95 = ci95((plan_bps - mean_bps / base_bps * baseline_bps) / base_bps) if base_bps else None
    return Figures(mean_bps, base_bps, ci95(plan_bps), ci95(baseline_bps), gain_ci95)


@dataclass(frozen=True)
class Delivery:
    """How much of the offered payload arrived, in all and for the user that fared worst."""

    offered_bps: float
    share: float
    worst_user: str
    worst_share: float


def delivery(result: Result) -> Delivery | None:
    """`None` unless packets were offered at set rates."""
    if result.users is None or result.workload.traffic not in RATED_KINDS:
        return None
    users = result.users[(result.users["variant"] == PLAN) & (result.users["offered_bps"] > 0)].set_index("user")
    if not len(users):
        return None
    shares, share = delivered_shares(users)
    return Delivery(float(users["offered_bps"].sum()), share, str(shares.index[0]), float(shares.iloc[0]))


def delivered_shares(users: pd.DataFrame) -> tuple[pd.Series, float]:
    """For users that offered something: each one's share that arrived, worst first, and that of all.

    A queue that drains can make a share pass 1, so it is capped.
    """
    shares = (users["throughput_bps"] / users["offered_bps"]).clip(upper=1)
    return shares.sort_values(kind="stable"), min(
        float(users["throughput_bps"].sum() / users["offered_bps"].sum()), 1.0
    )


def highest_bps(table: pd.DataFrame) -> float:
    """From a `capacity` table: the highest load that was carried with every lower one, or 0."""
    return float(table.loc[table["carried"].cummin(), "load_bps"].to_numpy().max(initial=0))


def ci95(samples: Floats) -> float | None:
    """Half the width of the mean's 95% interval, or `None` from a single sample."""
    if len(samples) < 2:
        return None
    return float(stdtrit(len(samples) - 1, 0.975) * np.std(samples, ddof=1) / math.sqrt(len(samples)))


def jain_fairness(throughput_bps: Floats) -> float | None:
    """1 when all get the same, 1/n when one gets everything, and `None` when nobody gets anything."""
    if not throughput_bps.any():
        return None
    return float(throughput_bps.sum() ** 2 / (len(throughput_bps) * (throughput_bps**2).sum()))
