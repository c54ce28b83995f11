"""Place, simulate, tighten the model where the packets fell short, and place again until the plan holds."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from basics.options import BadInputError
from basics.points import MOST_NAMED_USERS, listed
from placement.layout import Layout
from placement.plan import NoPlanError
from placement.shortfall import Shortfall
from relaylab.inputs.scenario import Scenario, Verify
from relaylab.plugins.errors import blaming_plugins
from relaylab.results.result import PLAN, Result, Verdict
from relaylab.results.statistics import delivered_shares
from relaylab.simulation.workers import Progress, no_progress
from relaylab.studies import pipeline
from sim.traffic import RATED_KINDS

# A trial takes half as long as a replication of the verdict, but where that allows, at least this long.
_TRIAL_REPLICATIONS, _TRIAL_S = 2, 6.0
# The first verdict uses a run's ordinary streams, which are numbered from 0. No stream is ever used twice.
_STREAMS_A_VERDICT, _FIRST_TRIAL_STREAM = 10_000, 10_000_000
# A trial may use only this share of the loss that is allowed, so that chance seldom turns the verdict.
_GUARD = 0.7
_MOST_FRUITLESS_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class _Round:
    change: str
    planned: Result
    without: Layout | None
    tried: Result
    """The same plan with packets."""
    shares: pd.Series
    delivered: float
    is_verdict: bool = False
    """Its packets are those of a whole run, on fresh seeds."""

    def holds(self, wanted: Verify) -> bool:
        return bool(self.delivered >= wanted.delivered and self.shares.min() >= wanted.worst_user)

    def excess(self, wanted: Verify) -> float:
        """How much more was lost than a trial may lose. At or under 0, it passes."""
        pairs = (self.delivered, wanted.delivered), (self.shares.min(), wanted.worst_user)
        return sum(max(_guarded(least) - share, 0) for share, least in pairs)


@blaming_plugins()
def verify(scenario: Scenario, *, jobs: int = 1, progress: Progress = no_progress) -> Result:
    """As `run`, but plan again under stricter options until the packets meet the shares in `[verify]`.

    The result's `verified` is the verdict, from seeds that no round saw, and its `rounds` has a row for each plan
    that was tried. Its `scenario` has the stricter options. If no plan holds, it is the best one.
    """
    rounds: list[_Round] = []
    wanted, started = scenario.verify, time.perf_counter()

    def judged(own: _Round) -> _Round:
        first = _STREAMS_A_VERDICT * sum(each.is_verdict for each in rounds)
        result = pipeline.simulated(own.planned, own.without, jobs, progress, first)
        return _Round(own.change, own.planned, own.without, result, *_shares(result), is_verdict=True)

    final = None
    for change, planned, without in _plans(scenario, rounds, progress):
        progress("Trying plans", len(rounds), len(rounds) + 1)
        tried = _trial(planned, len(rounds), jobs)
        rounds.append(best := _Round(change, planned, without, tried, *_shares(tried)))
        progress("Trying plans", len(rounds), len(rounds))
        if not best.excess(wanted):
            if (verdict := judged(best)).holds(wanted):
                final = verdict
                break
            rounds[-1] = verdict  # these seeds are now seen, and the next plan is judged on others
        best = _best(rounds, wanted)
        if len(rounds) in (wanted.max_rounds, rounds.index(best) + 1 + _MOST_FRUITLESS_ROUNDS):
            break
    final = final or (best if best.is_verdict else judged(best))
    result, place_s = final.tried, sum(each.planned.place_s or 0 for each in rounds)
    short = final.shares.index[final.shares < wanted.worst_user].tolist()
    warning = (
        f"These users get under {wanted.worst_user:.0%} of their payload through: {listed(short, MOST_NAMED_USERS)}."
    )
    return replace(
        result,
        verified=Verdict(final.holds(wanted), final.delivered, float(final.shares.min()), len(rounds)),
        rounds=pd.DataFrame(_row(number, each, each is best) for number, each in enumerate(rounds, 1)),
        warnings=(*result.warnings, *[warning] * bool(short)),
        place_s=result.place_s and place_s,
        simulate_s=time.perf_counter() - started - place_s,
    )


def _best(rounds: list[_Round], wanted: Verify) -> _Round:
    """Of plans that did alike, the earliest."""
    return min(rounds, key=lambda each: (not each.holds(wanted), round(each.excess(wanted), 3)))


def _trial(planned: Result, number: int, jobs: int) -> Result:
    options = planned.scenario.simulation
    assert options.duration_s is not None
    duration_s = max(options.duration_s / 2, min(options.duration_s, _TRIAL_S))
    brief = options.model_copy(update={"replications": _TRIAL_REPLICATIONS, "duration_s": duration_s, "trace": False})
    trial = replace(planned, scenario=replace(planned.scenario, simulation=brief))
    return pipeline.simulated(trial, None, jobs, no_progress, _FIRST_TRIAL_STREAM + _TRIAL_REPLICATIONS * number)


def _plans(scenario: Scenario, rounds: list[_Round], progress: Progress) -> Iterator[tuple[str, Result, Layout | None]]:
    """The scenario's own plan, and then one that answers the last of the `rounds`, for as long as there is one."""
    planned, without = pipeline.prepared(scenario, None, progress)
    site, is_rated = planned.site, planned.workload.traffic in RATED_KINDS
    _require_demands(planned)
    if not is_rated:
        scenario = scenario.with_settings({"simulation.traffic": "poisson"})
        options = planned.scenario.simulation.model_copy(
            update={"traffic": "poisson", "duration_s": scenario.simulation.duration_s}
        )
        again = replace(planned, scenario=replace(planned.scenario, simulation=options))
        planned, without = pipeline.prepared(again, None, no_progress)
    yield "The scenario as given", planned, without
    while scenario.model is not None and scenario.solver != "given":
        short = _shortfall(rounds, scenario.verify)
        for tightening in scenario.model.tightenings(site, planned.scenario.radio, short):
            with suppress(NoPlanError):
                stricter = scenario.with_settings(tightening.settings).over(site)
                planned, without = pipeline.prepared(pipeline.placed(stricter, site), None, no_progress)
                break
        else:
            return
        scenario = stricter
        yield tightening.said, planned, without


def _require_demands(result: Result) -> None:
    users = result.layout.nodes[result.layout.routes.user] if result.plan is None else result.layout.users
    if result.workload.rate_bps is None and (np.isnan(users.demand_bps).any() or not users.demand_bps.any()):
        raise BadInputError(
            f"{result.scenario.file}: --verify checks that users get their demands, and there is none for "
            f"{listed(users.ids[~(users.demand_bps > 0)], 3)}; give each user a demand_bps, or set simulation.rate_bps"
        )


def _shares(result: Result) -> tuple[pd.Series, float]:
    """By user, worst first, the share of its payload that arrived; and the share of all. No route means none."""
    assert result.users is not None
    layout, model, workload = result.layout, result.scenario.model, result.workload
    users = result.users[result.users["variant"] == PLAN].set_index("user")
    if model is not None and not model.may_leave_users_out:
        lost = layout.nodes[layout.unrouted]
        stations = lost.weight if workload.per_station else 1
        users.loc[lost.ids, "offered_bps"] = (workload.rate_bps or lost.demand_bps) * stations
    offering = users[users["offered_bps"] > 0]
    return delivered_shares(offering) if len(offering) else (pd.Series(0.0, users.index), 0.0)


def _guarded(least: float) -> float:
    """The share that a trial must reach, where the verdict asks for `least`."""
    return 1 - _GUARD * (1 - least)


def _shortfall(rounds: list[_Round], wanted: Verify) -> Shortfall:
    """The last round's users that are under their own share, or under the total's if that is short."""
    last, fruitless = rounds[-1], rounds[::-1].index(_best(rounds, wanted))
    layout, links = last.tried.layout, last.tried.links
    node = {name: index for index, name in enumerate(layout.nodes.ids)}
    least = _guarded(wanted.delivered)
    shares = last.shares[last.shares < (least if last.delivered < least else _guarded(wanted.worst_user))]
    drops, failed = links["dropped_queue_full"] + links["dropped_retry_limit"], links["retries"] / links["attempts"]
    trouble: dict[frozenset[int], tuple[float, float, int, int]] = {}
    for sender, receiver, lost, retried in zip(links["from"], links["to"], drops, failed.fillna(0), strict=True):
        own = (lost, retried, node[sender], node[receiver])
        ends = frozenset(own[2:])
        trouble[ends] = max(own, trouble.get(ends, own))
    path, users = {route.user: route.path for route in layout.routes}, [node[name] for name in shares.index]
    worst = (max(trouble[frozenset(hop)] for hop in pairwise(path[user])) for user in users if user in path)
    found = np.array(list(dict.fromkeys(worst))).reshape(-1, 4)
    return Shortfall(
        layout, np.array(users, dtype=int), shares.to_numpy(), found[:, 2:].astype(int), found[:, 1], fruitless
    )


def _row(number: int, each: _Round, chosen: bool) -> dict[str, Any]:
    plan = each.planned.plan
    return {
        "round": number,
        "change": each.change,
        "relays": len(each.planned.site.new_among(each.planned.layout.relays)),
        "objective": np.nan if plan is None else plan.value,
        "delivered": each.delivered,
        "worst_user": float(each.shares.min()),
        "user": each.shares.index[0],
        "chosen": chosen,
    }
