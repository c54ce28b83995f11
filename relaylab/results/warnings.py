"""Warnings about what a simulation could not measure."""

from collections.abc import Iterator

import pandas as pd

from basics.points import listed
from relaylab.results.result import BASELINE, PLAN, Result
from relaylab.results.statistics import measured
from sim.trace import MOST_FRAMES
from sim.traffic import RATED_KINDS

_FEW_PACKETS = 1000
_FEW_ROUNDS = 5
_WIDE_INTERVAL = 0.05
_LONGER = "Raise simulation.duration_s."


def cautions(result: Result) -> Iterator[str]:
    assert result.runs is not None and result.users is not None
    options, figures = result.scenario.simulation, measured(result.runs)
    if options.rate_bps is not None and result.workload.traffic not in RATED_KINDS:
        yield f"simulation.rate_bps has no effect on {result.workload.traffic} traffic."
    own = result.users[result.users["variant"] == PLAN]
    if len(unserved := own.loc[~own["served"], "user"].tolist()):
        yield f"Unserved, being out of range or without a route: {listed(unserved)}."
    if options.replications == 1:
        yield "One replication gives no interval. Raise simulation.replications."

    has_baseline = figures.baseline_bps is not None
    variants = [(PLAN, "With the relays, the" if has_baseline else "The", figures.throughput_bps, figures.ci95_bps)]
    if has_baseline:
        variants.append((BASELINE, "Without relays, the", figures.baseline_bps, figures.baseline_ci95_bps))
    for variant, opening, mean_bps, ci95_bps in variants:
        shortfall = _too_short(result, result.users[result.users["variant"] == variant])
        if shortfall is None and mean_bps and ci95_bps and ci95_bps > _WIDE_INTERVAL * mean_bps:
            shortfall = f"is too short for a close figure: its interval is ±{ci95_bps / mean_bps:.0%}. {_LONGER}"
        if shortfall:
            yield f"{opening} run {shortfall}"
    if result.trace is not None and len(result.trace) >= MOST_FRAMES:
        yield f"The trace holds only the first {MOST_FRAMES:,} frames."


def _too_short(result: Result, users: pd.DataFrame) -> str | None:
    options, legs = result.scenario.simulation, result.workload.legs()
    served = users[users["served"]]
    if not len(served):
        return None
    turn_bits = 8 * sum(size for _, size in legs)
    turns = float(served["throughput_bps"].sum()) * (options.duration_s or 0) / turn_bits
    if result.workload.traffic == "round_robin":
        if (rounds := turns / len(served)) < _FEW_ROUNDS:
            return f"is too short: a replication gave each user {rounds:.2g} turns on average. {_LONGER}"
    elif len(starved := served.loc[(served["throughput_bps"] == 0) & (served["offered"] > 0), "user"].tolist()):
        return f"delivered nothing for {listed(starved)}: they are starved, or the run is too short."
    if (packets := turns * len(legs) * options.replications) < _FEW_PACKETS:
        return f"is too short: it measured only {packets:,.0f} packets. {_LONGER}"
    return None
