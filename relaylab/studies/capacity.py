"""Capacity by simulation: the highest load that a plan carries."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from basics.options import BadInputError
from basics.points import Floats
from relaylab.inputs.scenario import Scenario
from relaylab.results.result import Result
from relaylab.results.statistics import compare, delivery
from relaylab.simulation.workers import Progress, no_progress
from relaylab.studies import pipeline
from sim.traffic import RATED_KINDS

_FIRST_LOADS = (0.25, 0.5, 0.75, 1.0, 1.25)
_MOST_REPLICATIONS, _MOST_STEPS, _PRECISION = 2, 14, 1.02
_LAYOUT_LOAD_BPS = 1e6


def capacity(
    source: Scenario | Result,
    settings: Mapping[str, Any] | None = None,
    *,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> Result:
    """Find the highest load at which `verify.delivered` of the offered payload still arrives, to within 2%.

    Every user's load is scaled together, in the mix at which the analysis says that the plan is just full.
    The result's `capacity` table has a row for each load that was tried. `settings` are as for `simulate`.
    """
    started, base = time.perf_counter(), pipeline.prepared(source, settings, progress)[0]
    layout, scenario, options = base.layout, base.scenario, base.scenario.simulation
    full_bps = _full_load_bps(base)
    stations = layout.nodes.weight[layout.routes.user] if base.workload.per_station else 1
    if not (total_bps := float((full_bps * stations).sum())) > 0:
        raise BadInputError(f"{scenario.file}: no user has both a route and a demand, so there is no load to raise")
    traffic = base.workload.traffic if base.workload.traffic in RATED_KINDS else "poisson"
    changes = {"replications": min(options.replications, _MOST_REPLICATIONS), "trace": False, "rate_bps": None}
    trial = replace(
        base,
        scenario=replace(scenario, simulation=options.model_copy(update=changes)),
        workload=replace(base.workload, traffic=traffic, rate_bps=None),
    )
    rows: dict[float, dict[str, float]] = {}
    while (load := _next_load({load: bool(row["carried"]) for load, row in rows.items()})) and len(rows) < _MOST_STEPS:
        progress("Raising the load", len(rows), max(len(rows) + 1, 10))
        demand_bps = np.zeros(len(layout.nodes))
        demand_bps[layout.routes.user] = load * full_bps
        loaded = replace(trial, layout=replace(layout, nodes=replace(layout.nodes, demand_bps=demand_bps)))
        rows[load] = {"load_bps": load * total_bps, **_measured(pipeline.simulated(loaded, None, jobs, no_progress))}
    table = pd.DataFrame(rows[load] for load in sorted(rows))
    table["analysis_bps"] = np.nan if base.plan is None else total_bps
    return replace(base, capacity=table, simulate_s=time.perf_counter() - started)


def _full_load_bps(result: Result) -> Floats:
    layout, model = result.layout, result.scenario.model
    if model is not None:
        return model.full_load_bps(result.site, result.scenario.radio, layout)
    return np.nan_to_num(layout.nodes.demand_bps[layout.routes.user], nan=_LAYOUT_LOAD_BPS)


def _next_load(carried: dict[float, bool]) -> float | None:
    """A spread of loads for the curves, then outwards until one fails and one does not, then between those."""
    if untried := [load for load in _FIRST_LOADS if load not in carried]:
        return untried[0]
    if all(carried.values()):
        return 2 * max(carried)
    high = min(load for load, fits in carried.items() if not fits)
    low = max((load for load in carried if load < high), default=None)
    return high / 2 if low is None else math.sqrt(low * high) if high > _PRECISION * low else None


def _measured(result: Result) -> dict[str, float]:
    assert result.users is not None
    figures, found, users = compare(result).simulated, delivery(result), result.users.dropna(subset="delay_s")
    return {
        "offered_bps": found.offered_bps if found else 0.0,
        "throughput_bps": figures.throughput_bps or 0.0,
        "ci95_bps": np.nan if figures.ci95_bps is None else figures.ci95_bps,
        "delay_s": np.average(users["delay_s"], weights=users["throughput_bps"]) if figures.throughput_bps else np.nan,
        "delivered": found.share if found else np.nan,
        "worst_user": found.worst_share if found else np.nan,
        "carried": found is None or found.share >= result.scenario.verify.delivered,
    }
