"""The best shares of the relay's time at one position: eqs. 12 to 15, in closed form.

Arrays are (..., users). `floor_bps` is what a user gets outside its share, and `rate_bps` what it gets within it.
"""

import numpy as np

from basics.points import Floats
from placement.cooperation import SLACK

_LEAST_GAIN_BPS = 1e-9  # in place of 0, as a divisor


def needed_shares(rate_bps: Floats, floor_bps: Floats, demand_bps: Floats) -> Floats:
    """The least share that meets each demand. It is huge where the relay does not help."""
    lacking_bps = np.maximum(demand_bps * SLACK - floor_bps, 0)
    return lacking_bps / np.maximum(rate_bps - floor_bps, _LEAST_GAIN_BPS)


def best_shares(rate_bps: Floats, floor_bps: Floats, demand_bps: Floats) -> Floats:
    """At a position where the demands fit: what each user needs, and the rest to the one that gains most."""
    shares = needed_shares(rate_bps, floor_bps, demand_bps / SLACK)  # for the whole demand, with no slack
    met_without_gain = (rate_bps <= floor_bps) & (demand_bps * SLACK <= floor_bps)
    shares[met_without_gain] = 0
    shares /= max(shares.sum(), 1)
    shares[(rate_bps - floor_bps).argmax()] += max(1 - shares.sum(), 0)
    return shares


def capacity_bps(rate_bps: Floats, floor_bps: Floats, demand_bps: Floats) -> Floats:
    """Eq. 12 at the best shares, or minus infinity where the demands do not fit. It rises with every rate."""
    shares = needed_shares(rate_bps, floor_bps, demand_bps)
    gain_bps = rate_bps - floor_bps
    spare_share = 1 - shares.sum(axis=-1)
    for_demands_bps = (floor_bps + shares * gain_bps).sum(axis=-1)
    return np.where(spare_share >= 0, for_demands_bps + spare_share * gain_bps.max(axis=-1), -np.inf)
