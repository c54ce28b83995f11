"""The problem with eq. 5 and the clashes between relays relaxed, solved at given prices.

Each user is paid a price and may then use every relay; each clique of clashing relays is paid one too. What is
left falls apart into a knapsack for each NTRS and one for the budget. Any prices at all give a proven bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from basics.points import Floats, Ints
from placement.wimax.problem import Problem


class Relaxed(NamedTuple):
    bound: float
    earnings: Floats
    """(relays,): what each would gain, less the prices that it would pay."""
    chosen: Ints
    """The relays that are opened."""
    slack: Floats
    """The subgradient: how far each user and each clique is from being used once."""


class _Knapsacks(NamedTuple):
    earnings: Floats
    """(relays,)"""
    taken: Floats
    """The share of each pair that its relay takes."""


def relax(problem: Problem, cliques: csr_array, prices: Floats) -> Relaxed:
    """`cliques` is (cliques, relays). The prices are the users', then the cliques'."""
    clique_prices = prices[problem.users :]
    profit = problem.pair_gain - prices[problem.pair_user]
    profitable = np.flatnonzero(profit > 0)
    relay = problem.pair_relay[profitable]
    user = problem.pair_user[profitable]
    knapsacks = _fill_knapsacks(problem, relay, profit[profitable], problem.load[user])

    earnings = knapsacks.earnings - clique_prices @ cliques
    chosen = _best_within_budget(problem, earnings)
    is_open = np.bincount(chosen, minlength=len(problem))
    user_uses = np.bincount(user, knapsacks.taken * is_open[relay], problem.users)
    clique_uses = cliques @ is_open
    slack = 1 - np.concatenate([user_uses, clique_uses])
    return Relaxed(float(prices.sum() + earnings[chosen].sum()), earnings, chosen, slack)


def _fill_knapsacks(problem: Problem, relay: Ints, profit: Floats, load: Floats) -> _Knapsacks:
    """Each relay takes its pairs by falling profit per load, and splits the last. The arguments are by pair."""
    relays = len(problem)
    taken = np.ones(len(relay))
    wanted_load = np.bincount(relay, load, relays)
    is_full = problem.is_ntrs & (wanted_load > problem.capacity)
    competing = np.flatnonzero(is_full[relay])
    if not len(competing):
        return _Knapsacks(np.bincount(relay, profit, relays).astype(float), taken)

    # One sort serves every knapsack: by relay, and then by falling density. Its key may misorder near equals, so
    # it only sets each knapsack's price, and the earnings are a bound at any price.
    density = profit[competing] / load[competing]
    order = np.argsort(relay[competing] - density * (0.5 / density.max()))
    competing = competing[order]
    density = density[order]

    load_of_earlier_relays = np.cumsum(np.where(is_full, wanted_load, 0.0)) - wanted_load
    full_at_load = load_of_earlier_relays + problem.capacity
    room_after = full_at_load[relay[competing]] - load[competing].cumsum()
    taken[competing] = np.clip(1 + room_after / load[competing], 0, 1)

    # The price of capacity is the density of the first pair that does not fit. The last write stands.
    overflowing = np.flatnonzero(room_after < 0)[::-1]
    price = np.zeros(relays)
    price[relay[competing[overflowing]]] = density[overflowing]
    profit_above_price = np.maximum(profit - price[relay] * load, 0)
    return _Knapsacks(price * problem.capacity + np.bincount(relay, profit_above_price, relays), taken)


def _best_within_budget(problem: Problem, earnings: Floats) -> Ints:
    """The relays that earn most within the budget. There are only two costs, so every count of NTRSs can be tried."""
    best_first = np.argsort(-earnings, kind="stable")[: np.count_nonzero(earnings > 0)]
    trs = best_first[~problem.is_ntrs[best_first]]
    ntrs = best_first[problem.is_ntrs[best_first]]

    # These are by the count of NTRSs bought.
    ntrs_cost = _running_totals(problem.cost[ntrs])
    budget_left = problem.budget - ntrs_cost[ntrs_cost <= problem.budget]
    trs_count = _running_totals(problem.cost[trs]).searchsorted(budget_left, side="right") - 1
    ntrs_earnings = _running_totals(earnings[ntrs])[: len(budget_left)]
    trs_earnings = _running_totals(earnings[trs])[trs_count]

    ntrs_count = int((ntrs_earnings + trs_earnings).argmax())
    return np.concatenate([trs[: trs_count[ntrs_count]], ntrs[:ntrs_count]])


def _running_totals(values: Floats) -> Floats:
    """The sums of the first 0, 1, ..., n values."""
    return np.concatenate([[0.0], values.cumsum()])
