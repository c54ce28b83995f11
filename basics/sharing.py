"""Max-min fair rates under limits on time."""

import numpy as np

from basics.points import Floats


def fair_rates(wanted: Floats, shares: Floats) -> Floats:
    """Raise all rates together. Each stops at what it wants, or when a resource that it uses is full.

    Parameters
    ----------
    wanted
        The most that each of `n` senders would take, finite, (n,).
    shares
        The share of each resource that a unit of each sender's rate takes, (resources, n).
    """
    rates = np.zeros(len(wanted))
    rising = wanted > 0
    while rising.any():
        least_first = np.flatnonzero(rising)[np.argsort(wanted[rising], kind="stable")]
        full_at = _filling_rates(wanted[least_first], shares[:, least_first], free=1 - shares @ rates)
        bottleneck = full_at.argmin()
        stopped = rising
        if np.isfinite(full_at[bottleneck]):
            stopped = rising & (shares[bottleneck] > 0)
        rates[stopped] = np.minimum(wanted[stopped], full_at[bottleneck])
        rising = rising & ~stopped
    return rates


def _filling_rates(wanted: Floats, shares: Floats, free: Floats) -> Floats:
    """The common rate at which each resource's `free` share runs out, (resources,); infinite if it never does.

    `wanted` is in rising order. In column k below, the senders before k have what they want, and the rest one rate.
    """
    taken = shares * wanted
    taken_by_earlier = np.cumsum(taken, axis=1) - taken
    left = np.maximum(free[:, None] - taken_by_earlier, 0)
    shares_of_rest = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    common_rate = np.divide(left, shares_of_rest, out=np.full(shares.shape, np.inf), where=shares_of_rest > 0)
    falls_short = common_rate < wanted
    at_first_shortfall = common_rate[np.arange(len(free)), falls_short.argmax(axis=1)]
    return np.where(falls_short.any(axis=1), at_first_shortfall, np.inf)
