"""Where the one relay goes: on the best candidate, on the best point of a grid, or provably near the best anywhere."""

from dataclasses import replace

import numpy as np

from basics.points import MOST_NAMED_USERS, Floats, Points
from phy.cooperative import Triangle
from phy.radio import Radio
from placement.coop_single.boxes import Best, best_position
from placement.coop_single.model import CoopSingle
from placement.coop_single.shares import capacity_bps, needed_shares
from placement.plan import Deadline, NoPlanError, Solution
from placement.site import Site

_EXPLAINING_GAP = 1e-4


def auto(model: CoopSingle, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Every candidate scored or, without candidates, branch and bound over boxes until `gap` is proven.

    The boxes' bounds rest on distance, so on terrain a site without candidates gets the grid, and no bound.
    """
    if site.candidates is not None or radio.terrain:
        return grid(model, site, radio, rng=rng, time_limit_s=time_limit_s)
    deadline = Deadline(time_limit_s)
    best = _search(model, site, radio, model.gap, deadline)
    if best.xy_m is None:
        raise _explained(model, site, radio, best.bound == -np.inf, deadline)
    return Solution(model.assign(site, radio, Points.at(best.xy_m, ["relay"])), best.bound, deadline.fired)


def grid(model: CoopSingle, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """The best of the candidates, or of 101 by 101 points, which prove nothing."""
    places, is_whole = model.candidates(site), site.candidates is not None
    capacity, needed, best_bps = model.at_each(site, radio, places)
    if not np.isfinite(capacity).any():
        verdict, where = ("exists", "on the best candidate") if is_whole else ("was found", "at the grid's best point")
        raise model.no_plan(site, best_bps, needed.min(initial=np.inf), verdict, where)
    return Solution(model.assign(site, radio, places[[int(capacity.argmax())]]), capacity.max() if is_whole else None)


def _search(model: CoopSingle, site: Site, radio: Radio, gap: float, deadline: Deadline, need: bool = False) -> Best:
    """For the most capacity, or with `need` for minus the least share of time that the demands take."""
    users, loss_at_db = model.planned_users(site), radio.flat_law.loss_at_db
    direct = radio.snr("gateway", radio.propagation.loss_db(site.gateways, users))

    def score(apart_m: Floats) -> Floats:
        backhaul, access = (
            radio.snr("gateway", loss_at_db(apart_m[:, :1])),
            radio.snr("relay", loss_at_db(apart_m[:, 1:])),
        )
        rates_bps = model.rates_bps(Triangle(radio.bandwidth_hz, direct, backhaul, access, model.listen))
        return (
            -needed_shares(*rates_bps, users.demand_bps).sum(axis=1)
            if need
            else capacity_bps(*rates_bps, users.demand_bps)
        )

    return best_position(site, np.vstack([site.gateways.xy_m, users.xy_m]), score, gap, deadline)


def _explained(model: CoopSingle, site: Site, radio: Radio, is_proven: bool, deadline: Deadline) -> NoPlanError:
    users, places = model.planned_users(site), model.candidates(site)
    best_bps = model.at_each(site, radio, places[:: 1 + len(users) // 100])[2]
    for count, user in enumerate(np.flatnonzero(best_bps < users.demand_bps).tolist()):
        alone = site.with_users(replace(users[[user]], demand_bps=np.zeros(1)))
        best_bps[user] = _search(
            model, alone, radio, _EXPLAINING_GAP if count < MOST_NAMED_USERS else 0.02, deadline
        ).value
    if not np.isfinite(best_bps).all():
        return NoPlanError("No plan exists: keep_out and keep_in leave the relay nowhere to stand.")
    needed = np.inf if (best_bps < users.demand_bps).any() else -_search(model, site, radio, 1e-3, deadline, True).value
    return model.no_plan(site, best_bps, needed, "exists" if is_proven else "was found", "at the best position")
