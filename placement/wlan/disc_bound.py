"""A lower bound for every layout on a uniform disc, symmetric or not.

Give all the cells of a ring one price t, at most their direct time. A relay then earns the same anywhere on its own
ring: the weighted sum of max(t - T, 0) over all cells. The mean price, less what the best N relays earn, is a
Lagrangian bound (So and Liang, eq. 17) in only as many unknowns as there are rings.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from basics.points import Floats, Ints
from placement.plan import Deadline
from placement.wlan.disc import DiscTimes

_WORKING_ENTRIES = 3_000_000


def disc_bound_s(disc: DiscTimes, count: int, layout_times_s: Floats, deadline: Deadline) -> float:
    """The bound for `count` relays. A good layout's times, (relays, cells), give the first prices."""
    direct_s = np.repeat(disc.ring_direct_s[:, None], disc.sectors, axis=1)
    first_s, second_s = direct_s.copy(), direct_s.copy()
    for times_s in layout_times_s.reshape(count, disc.rings, -1):
        np.minimum(second_s, np.maximum(first_s, times_s), out=second_s)
        np.minimum(first_s, times_s, out=first_s)
    ceiling_s = np.minimum(second_s.max(axis=1), 4 * first_s.max(axis=1))
    prices_s = np.minimum(first_s.max(axis=1), ceiling_s)
    value_s = first_s.sum(axis=1) @ disc.share

    # Prices are tuned against a sample of rings; only a pass over all of them proves anything.
    every_ring = np.arange(disc.rings)
    working = every_ring[:: -(-(disc.rings**2) * disc.sectors // (2 * _WORKING_ENTRIES))]
    best_s, softnesses = 0.0, [1e-2, 2e-3, 4e-4, 8e-5]
    for _ in range(3):
        earnings = _Earnings(disc, working, ceiling_s)
        for softness in softnesses:
            if not deadline.passed():
                prices_s = _raised(disc, earnings, count, prices_s, ceiling_s, value_s, softness * value_s / count)
        if len(working) == disc.rings:
            earned_s = earnings.at(prices_s)[0]
        else:
            earned_s = np.array([_Earnings(disc, ring, prices_s).at(prices_s)[0][0] for ring in every_ring[:, None]])
        top_s = np.sort(earned_s)[::-1] @ np.clip(count - disc.sectors * every_ring, 0, disc.sectors)
        best_s = max(best_s, float(disc.sectors * disc.share @ prices_s - top_s))
        missed = np.flatnonzero(earned_s > earned_s[working].max() + 2e-5 * value_s / count)
        if not len(missed) or deadline.passed():
            break
        working = np.union1d(working, missed[np.argsort(-earned_s[missed])[: len(working)]])
        softnesses = softnesses[-2:]
    return best_s


class _Earnings:
    """What one relay on each of some rings earns, at prices up to a ceiling."""

    def __init__(self, disc: DiscTimes, relay_rings: Ints, ceiling_s: Floats):
        offsets = np.arange(disc.sectors // 2 + 1)
        mirrored = np.where((offsets == 0) | (2 * offsets == disc.sectors), 1, 2)
        parts = []
        for ring in relay_rings:
            times_s = disc.from_ring_s(ring, offsets)
            user_ring, offset = np.nonzero(times_s < ceiling_s[:, None])
            parts.append((user_ring, times_s[user_ring, offset], disc.share[user_ring] * mirrored[offset]))
        self._user_ring, self._times_s, self._weight = map(np.concatenate, zip(*parts, strict=True))
        self._shape = len(relay_rings), disc.rings
        self._ring_pair = np.repeat(np.arange(len(parts)) * disc.rings, [len(p[0]) for p in parts]) + self._user_ring
        self._starts = np.flatnonzero(np.diff(self._ring_pair, prepend=-1))
        self._weighted_s = self._weight * self._times_s

    def at(self, prices_s: Floats) -> tuple[Floats, Floats]:
        """Each relay's earnings, and the weight that it wins in each ring, (relays, rings)."""
        won = self._times_s < prices_s.take(self._user_ring)
        weight_won, time_won_s = np.zeros((2, self._shape[0] * self._shape[1]))
        if len(self._starts):
            weight_won[self._ring_pair[self._starts]] = np.add.reduceat(self._weight * won, self._starts)
            time_won_s[self._ring_pair[self._starts]] = np.add.reduceat(self._weighted_s * won, self._starts)
        weight_won = weight_won.reshape(self._shape)
        return weight_won @ prices_s - time_won_s.reshape(self._shape).sum(axis=1), weight_won


def _raised(
    disc: DiscTimes, earnings: _Earnings, count: int, prices_s: Floats, ceiling_s: Floats, value_s: float, soft_s: float
) -> Floats:
    """Better prices, by L-BFGS-B on the bound with its maximum over rings softened by `soft_s`."""
    ring_share = disc.sectors * disc.share
    unit_s = 0.05 * np.sqrt(ceiling_s * value_s / ring_share)

    def loss_and_slope(scaled: Floats) -> tuple[float, Floats]:
        earned_s, weight_won = earnings.at(scaled * unit_s)
        odds = np.exp((earned_s - earned_s.max()) / soft_s)
        bound_s = ring_share @ (scaled * unit_s) - count * (earned_s.max() + soft_s * np.log(odds.sum()))
        return -bound_s / value_s, (count * (odds / odds.sum()) @ weight_won - ring_share) * unit_s / value_s

    options = {"maxfun": 30, "maxiter": 30, "ftol": 1e-8, "gtol": 0}
    limits = Bounds(0, ceiling_s / unit_s)
    found = minimize(loss_and_slope, prices_s / unit_s, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    return np.minimum(found.x * unit_s, ceiling_s)
