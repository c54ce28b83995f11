"""A bound by Lagrangian relaxation of eq. 5 and of the clashes between relays.

Each user is paid a price and may then use every relay; each set of clashing relays is paid one too. What is
left falls apart into a knapsack for each NTRS and one for the budget. Any prices at all give a proven bound.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from basics.points import Floats, Ints
from placement.plan import Deadline
from placement.wimax.cliques import some_cliques
from placement.wimax.problem import Problem

_STEPS_A_ROUND = 25
_CORE_PAIRS = 60_000
_SMOOTHING = 0.1


@dataclass(frozen=True)
class Dual:
    bound: float
    ceiling: Floats
    """(relays,): a bound on every plan that opens the relay."""
    favour: Floats
    """(relays,): how often the later steps opened it."""


@dataclass(frozen=True)
class _Relaxed:
    bound: float
    earnings: Floats
    chosen: Ints
    slack: Floats
    """The subgradient: how far each user and each clique is from being used once."""


def lagrangian_bound(problem: Problem, known: float, rounds: int, deadline: Deadline) -> Dual:
    """Averaged subgradient steps towards a `known` plan's value. Steps see a core of relays; bounds see them all."""
    cliques = some_cliques(problem).tocsc()
    best_gain = problem.gains.max(axis=0).toarray().ravel()
    # Each price moves in proportion to its natural size.
    reach = np.concatenate([best_gain, np.full(cliques.shape[0], best_gain.sum() / np.count_nonzero(best_gain))])
    prices = best_prices = np.concatenate([best_gain / 2, np.zeros(cliques.shape[0])])
    best = whole = _relax(problem, cliques, prices)
    favour, pace, slack = np.zeros(len(problem)), 0.3, best.slack
    for _ in range(rounds):
        if best.bound <= known * (1 + 1e-7) or deadline.passed():
            break
        core = _core(problem, whole.earnings, favour)
        part, part_cliques = problem.only(core), cliques[:, core]
        here = _relax(part, part_cliques, prices).bound
        for _ in range(_STEPS_A_ROUND):
            direction = np.where((prices > 0) | (slack < 0), slack, 0.0) * reach
            length = pace * max(here - known, 0.01 * known) / (direction @ slack or 1)
            trial = np.maximum(prices - length * direction, 0)
            relaxed = _relax(part, part_cliques, trial)
            agrees = relaxed.slack @ direction > 0
            slack = slack + _SMOOTHING * (relaxed.slack - slack)
            favour *= 0.99
            favour[core[relaxed.chosen]] += 0.01
            if relaxed.bound < here:
                prices, here, pace = trial, relaxed.bound, min(pace * (1.3 if agrees else 1.05), 2.0)
            else:
                pace = max(pace * 0.95, 1e-3)
        whole = _relax(problem, cliques, prices)
        favour[whole.chosen] += 0.01
        if whole.bound < best.bound:
            best, best_prices = whole, prices
    return Dual(best.bound, _ceilings(problem, best.earnings, float(best_prices.sum())), favour)


def _core(problem: Problem, earnings: Floats, favour: Floats) -> Ints:
    """The relays opened of late, then those that earn most for their cost."""
    order = np.lexsort((-_surplus(problem, earnings)[0], -favour * (favour > 0.004)))
    pairs = max(_CORE_PAIRS, problem.gains.nnz // 25)
    return np.sort(order[: max(problem.sizes[order].cumsum().searchsorted(pairs), np.count_nonzero(favour > 0.004), 1)])


def _relax(problem: Problem, cliques: csr_array, prices: Floats) -> _Relaxed:
    users = len(problem.load)
    margin = problem.gains.data - prices[problem.gains.indices]
    pairs = np.flatnonzero(margin > 0)
    margin, relay, user = margin[pairs], problem.pair_relay[pairs], problem.gains.indices[pairs]
    load, part = problem.load[user], np.ones(len(pairs))
    wanted = np.bincount(relay, load, len(problem))
    crowded = np.flatnonzero((problem.is_ntrs & (wanted > problem.capacity))[relay])
    if len(crowded):
        # One sort serves every knapsack. Its key may misorder near equals, so it only sets each one's price.
        density = margin[crowded] / load[crowded]
        order = np.argsort(relay[crowded] - density * (0.5 / density.max()))
        crowded, density = crowded[order], density[order]
        full = problem.is_ntrs & (wanted > problem.capacity)
        room = (np.cumsum(wanted * full) - wanted + problem.capacity)[relay[crowded]] - load[crowded].cumsum()
        part[crowded] = np.clip(1 + room / load[crowded], 0, 1)
        price, out = np.zeros(len(problem)), np.flatnonzero(room < 0)[::-1]
        price[relay[crowded[out]]] = density[out]
        earnings = price * problem.capacity + np.bincount(
            relay, np.maximum(margin - price[relay] * load, 0), len(price)
        )
    else:
        earnings = np.bincount(relay, margin, len(problem)).astype(float)
    earnings = earnings - prices[users:] @ cliques
    chosen = _best_buy(problem, earnings)
    is_open = np.bincount(chosen, minlength=len(problem))
    slack = 1 - np.concatenate([np.bincount(user, part * is_open[relay], users), cliques @ is_open])
    return _Relaxed(float(prices.sum() + earnings[chosen].sum()), earnings, chosen, slack)


def _best_buy(problem: Problem, earnings: Floats) -> Ints:
    """The relays that earn most within the budget. There are only two costs, so every split can be tried."""
    order = np.argsort(-earnings, kind="stable")[: np.count_nonzero(earnings > 0)]
    trs, ntrs = order[~problem.is_ntrs[order]], order[problem.is_ntrs[order]]
    trs_cost, ntrs_cost, trs_sum, ntrs_sum = (
        np.concatenate([[0.0], column[kind].cumsum()]) for column in (problem.cost, earnings) for kind in (trs, ntrs)
    )
    left = problem.budget - ntrs_cost[ntrs_cost <= problem.budget]
    trs_count = trs_cost.searchsorted(left, side="right") - 1
    best = int((ntrs_sum[: len(left)] + trs_sum[trs_count]).argmax())
    return np.concatenate([trs[: trs_count[best]], ntrs[:best]])


def _surplus(problem: Problem, earnings: Floats) -> tuple[Floats, float]:
    """Earnings less cost, at the price of money that just spends the budget; and that price."""
    paid = np.flatnonzero((problem.cost > 0) & (earnings > 0))
    yields = earnings[paid] / problem.cost[paid]
    order = np.argsort(-yields)
    first_out = problem.cost[paid[order]].cumsum().searchsorted(problem.budget)
    price = float(yields[order[first_out]]) if first_out < len(order) else 0.0
    return earnings - price * problem.cost, price


def _ceilings(problem: Problem, earnings: Floats, paid_out: float) -> Floats:
    """With the budget relaxed too, opening a relay that does not pay its way lowers the bound by its loss."""
    surplus, price = _surplus(problem, earnings)
    return paid_out + price * problem.budget + np.maximum(surplus, 0).sum() + np.minimum(surplus, 0)
