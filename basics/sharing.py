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
    rates, rising = np.zeros(len(wanted)), wanted > 0
    while rising.any():
        order = np.flatnonzero(rising)[np.argsort(wanted[rising], kind="stable")]
        own, steps = shares[:, order], wanted[order]
        # With the first k senders content and the rest at one level, a resource is full at this level.
        left = 1 - (shares @ rates)[:, None] - (np.cumsum(own * steps, axis=1) - own * steps)
        slope = np.cumsum(own[:, ::-1], axis=1)[:, ::-1]
        level = np.divide(np.maximum(left, 0), slope, out=np.full(own.shape, np.inf), where=slope > 0)
        short = level < steps
        full_at = np.where(short.any(axis=1), level[np.arange(len(level)), short.argmax(axis=1)], np.inf)
        stopped = rising & (shares[full_at.argmin()] > 0) if short.any() else rising
        rates[stopped] = np.minimum(wanted[stopped], full_at.min())
        rising = rising & ~stopped
    return rates
