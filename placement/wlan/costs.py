"""The `wlan` model as a p-median problem: eq. 11's coefficients."""

from dataclasses import dataclass

import numpy as np

from basics.options import refuse_above
from basics.points import Floats, Points
from phy.propagation import distance_m
from phy.radio import Radio
from placement.site import Site
from placement.wlan.model import OUT_OF_REACH_S, Wlan, counted_users, shares
from placement.wlan.times import row_blocks, tabulated

MOST_PAIRS = 100_000_000
_MOST_EXACT_PAIRS = 2_000_000
# Single precision rounds to nearest; shrinking first keeps the stored cost at or under the true one.
_ROUND_DOWN = 1 - 2.0**-23


@dataclass(frozen=True, eq=False)
class Costs:
    """Each user's share of the objective, in seconds.

    `via` is (users, candidates), never above `direct`, (users,), and never above the true cost.
    A large site's are single precision, from tabulated link terms.
    """

    candidates: Points
    direct: Floats
    via: Floats


def site_costs(model: Wlan, site: Site, radio: Radio) -> Costs:
    """The costs of all the users that have weight, through all the allowed candidates."""
    users, candidates = counted_users(site), model.candidates(site)
    pairs = len(users) * len(candidates)
    refuse_above(MOST_PAIRS, pairs, "site.users and site.candidates", "pairs of user and candidate")
    times, propagation, share = model.times(radio), radio.reciprocal.propagation, shares(users)

    # However little it weighs, a user out of reach costs more than all the others can.
    out_of_reach = 2 * OUT_OF_REACH_S
    direct_s = times.direct_s(propagation.loss_db(site.gateways, users))
    direct = np.where(direct_s < OUT_OF_REACH_S, share * direct_s, out_of_reach)
    backbone = times.backbone(propagation.loss_db(site.gateways, candidates))

    exact = pairs <= _MOST_EXACT_PAIRS
    longest_m = sum(distance_m(points.xy_m, site.gateways.xy_m).max(initial=0) for points in (users, candidates))
    access = times.access if exact or site.ground else tabulated(times.access, radio, longest_m, steps=2**18)
    via = np.empty((len(users), len(candidates)), dtype=np.float64 if exact else np.float32)
    for block in row_blocks(*via.shape):
        time_s = times.relayed_s(backbone, access(propagation.loss_matrix_db(users[block], candidates)))
        cost = np.where(time_s < OUT_OF_REACH_S, share[block, None] * time_s, out_of_reach)
        np.minimum(cost, direct[block, None], out=cost)
        via[block] = cost if exact else cost * _ROUND_DOWN
    return Costs(candidates, direct if exact else (direct * _ROUND_DOWN).astype(np.float32), via)
