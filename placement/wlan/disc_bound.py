"""A lower bound for every layout on a uniform disc, symmetric or not.

Give all the cells of a ring one price t, at most their direct time. A relay then earns the same anywhere on its own
ring: the weighted sum of max(t - T, 0) over all cells. The mean price, less what the best N relays earn, is a
Lagrangian bound (So and Liang, eq. 17) in only as many unknowns as there are rings.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from basics.points import Floats, Ints
from placement.plan import Deadline
from placement.wlan.disc import DiscTimes

_WORKING_ENTRIES = 3_000_000  # about so many times are held while prices are tuned
_ROUNDS = 3
_HIGHEST_PRICE = 4  # times the ring's slowest cell under the known layout
# These two are shares of the objective for each relay.
_SOFTNESSES = (1e-2, 2e-3, 4e-4, 8e-5)
_NEGLIGIBLE_EARNINGS = 2e-5
_PRICE_UNIT = 0.05  # scales the optimiser's first step
_LBFGS_OPTIONS = {"maxfun": 30, "maxiter": 30, "ftol": 1e-8, "gtol": 0}


def disc_bound_s(disc: DiscTimes, count: int, layout_times_s: Floats, deadline: Deadline) -> float:
    """The bound for `count` relays. A good layout's times, (relays, cells), give the first prices."""
    first_s, second_s = _two_fastest_s(disc, layout_times_s)
    ceiling_s = np.minimum(second_s.max(axis=1), _HIGHEST_PRICE * first_s.max(axis=1))
    prices_s = np.minimum(first_s.max(axis=1), ceiling_s)
    value_s = first_s.sum(axis=1) @ disc.share

    # Prices are tuned against relays on a sample of rings; only a pass over all of them proves anything.
    stride = math.ceil(disc.rings**2 * disc.sectors / (2 * _WORKING_ENTRIES))
    sampled_rings = np.arange(0, disc.rings, stride)
    softnesses: tuple[float, ...] = _SOFTNESSES
    best_s = 0.0
    for _ in range(_ROUNDS):
        earnings = _Earnings(disc, sampled_rings, ceiling_s)
        for softness in softnesses:
            if not deadline.passed():
                prices_s = _raised(disc, earnings, count, prices_s, ceiling_s, value_s, softness * value_s / count)
        if len(sampled_rings) == disc.rings:
            earned_s = earnings.at(prices_s).earned_s
        else:
            earned_s = _earned_on_every_ring_s(disc, prices_s)
        best_s = max(best_s, _bound_s(disc, count, prices_s, earned_s))

        # Rings that earn more than any in the sample join it.
        missed = np.flatnonzero(earned_s > earned_s[sampled_rings].max() + _NEGLIGIBLE_EARNINGS * value_s / count)
        if not len(missed) or deadline.passed():
            break
        richest_first = missed[np.argsort(-earned_s[missed])]
        sampled_rings = np.union1d(sampled_rings, richest_first[: len(sampled_rings)])
        softnesses = _SOFTNESSES[-2:]
    return best_s


def _two_fastest_s(disc: DiscTimes, layout_times_s: Floats) -> tuple[Floats, Floats]:
    """Each cell's least and second least time, neither above its direct time. Both are (rings, sectors)."""
    first_s = np.repeat(disc.ring_direct_s[:, None], disc.sectors, axis=1)
    second_s = first_s.copy()
    for times_s in layout_times_s.reshape(-1, disc.rings, disc.sectors):
        np.minimum(second_s, np.maximum(first_s, times_s), out=second_s)
        np.minimum(first_s, times_s, out=first_s)
    return first_s, second_s


def _earned_on_every_ring_s(disc: DiscTimes, prices_s: Floats) -> Floats:
    """One ring at a time, to save memory."""
    earned_s = [_Earnings(disc, np.array([ring]), prices_s).at(prices_s).earned_s for ring in range(disc.rings)]
    return np.concatenate(earned_s)


def _bound_s(disc: DiscTimes, count: int, prices_s: Floats, earned_s: Floats) -> float:
    """Eq. 17. The relays fill the ring that earns most, one to a cell, then the next, and so on."""
    relays_by_rank = np.clip(count - disc.sectors * np.arange(disc.rings), 0, disc.sectors)
    most_earned_s = np.sort(earned_s)[::-1] @ relays_by_rank
    return float(disc.sectors * disc.share @ prices_s - most_earned_s)


class _Won(NamedTuple):
    """Each relay's earnings, (relays,), and the weight of the cells that it wins in each ring, (relays, rings)."""

    earned_s: Floats
    weight: Floats


class _Earnings:
    """What one relay on each of some rings earns, at prices up to a ceiling.

    It keeps an entry for each relay and each cell that is under the ceiling, in order of relay and then of ring.
    """

    def __init__(self, disc: DiscTimes, relay_rings: Ints, ceiling_s: Floats):
        # Only the cells on one side of a relay are kept. Each also stands for its mirror image, if it has one.
        offsets = np.arange(disc.sectors // 2 + 1)
        copies = np.where((offsets == 0) | (2 * offsets == disc.sectors), 1, 2)
        user_rings = []
        times_s = []
        weights = []
        for relay_ring in relay_rings:
            from_ring_s = disc.from_ring_s(relay_ring, offsets)
            user_ring, offset = np.nonzero(from_ring_s < ceiling_s[:, None])
            user_rings.append(user_ring)
            times_s.append(from_ring_s[user_ring, offset])
            weights.append(disc.share[user_ring] * copies[offset])
        self._user_ring = np.concatenate(user_rings)
        self._times_s = np.concatenate(times_s)
        self._weight = np.concatenate(weights)
        self._weighted_s = self._weight * self._times_s
        self._shape = len(relay_rings), disc.rings

        # A run is the entries of one relay and one ring of users.
        relay = np.repeat(np.arange(len(relay_rings)), [len(entries) for entries in user_rings])
        flat_index = relay * disc.rings + self._user_ring
        self._run_starts = np.flatnonzero(np.diff(flat_index, prepend=-1))
        self._run_indices = flat_index[self._run_starts]

    def at(self, prices_s: Floats) -> _Won:
        is_won = self._times_s < prices_s.take(self._user_ring)
        weight_won = self._summed_by_run(self._weight * is_won)
        time_won_s = self._summed_by_run(self._weighted_s * is_won)
        return _Won(weight_won @ prices_s - time_won_s.sum(axis=1), weight_won)

    def _summed_by_run(self, values: Floats) -> Floats:
        """(relays, rings)."""
        sums = np.zeros(self._shape)
        if len(self._run_starts):
            sums.put(self._run_indices, np.add.reduceat(values, self._run_starts))
        return sums


def _raised(
    disc: DiscTimes, earnings: _Earnings, count: int, prices_s: Floats, ceiling_s: Floats, value_s: float, soft_s: float
) -> Floats:
    """Better prices, by L-BFGS-B on the bound with its maximum over rings softened by `soft_s`."""
    ring_share = disc.sectors * disc.share
    unit_s = _PRICE_UNIT * np.sqrt(ceiling_s * value_s / ring_share)

    def loss_and_slope(scaled: Floats) -> tuple[float, Floats]:
        trial_s = scaled * unit_s
        earned_s, weight_won = earnings.at(trial_s)
        odds = np.exp((earned_s - earned_s.max()) / soft_s)
        soft_maximum_s = earned_s.max() + soft_s * np.log(odds.sum())
        bound_s = ring_share @ trial_s - count * soft_maximum_s
        excess_weight = count * (odds / odds.sum()) @ weight_won - ring_share
        return -bound_s / value_s, excess_weight * unit_s / value_s

    limits = Bounds(0, ceiling_s / unit_s)
    start = prices_s / unit_s
    result = minimize(loss_and_slope, start, jac=True, method="L-BFGS-B", bounds=limits, options=_LBFGS_OPTIONS)
    return np.minimum(result.x * unit_s, ceiling_s)
