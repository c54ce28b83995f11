"""A Lagrangian bound: the search for the prices at which the relaxed problem's value is lowest."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from basics.points import Floats, Ints
from placement.plan import Deadline
from placement.wimax.cliques import some_cliques
from placement.wimax.problem import Problem
from placement.wimax.relaxation import relax

PROVEN = 1 + 1e-7
"""A plan is taken as optimal once the bound is within this factor of it."""

_STEPS_PER_ROUND = 25
_SMOOTHING = 0.1  # the weight of the newest subgradient in the average
_LEAST_GAP = 0.01  # that a step aims to close, as a share of the known value

# The step size, and the factors by which a step changes it.
_FIRST_PACE = 0.3
_LEAST_PACE = 1e-3
_MOST_PACE = 2.0
_RISE_IF_STILL_DOWNHILL = 1.3
_RISE = 1.05
_FALL = 0.95

# A relay's favour is a moving average of whether the steps opened it.
_FAVOUR_DECAY = 0.99
_FAVOUR_STEP = 0.01
_RECENT_FAVOUR = 0.004

# The *core* is the relays that a round's steps see: enough for this many pairs, or for one pair in so many.
_CORE_PAIRS = 60_000
_PAIRS_PER_CORE_PAIR = 25


@dataclass(frozen=True)
class Dual:
    bound: float
    ceiling: Floats
    """(relays,): a bound on every plan that opens the relay."""
    favour: Floats
    """(relays,): how often the later steps opened it."""


def lagrangian_bound(problem: Problem, known_value: float, rounds: int, deadline: Deadline) -> Dual:
    """Averaged subgradient steps towards a known plan's value. Steps see a core of relays; bounds see them all."""
    cliques = some_cliques(problem).tocsc()
    descent = _Descent(problem, cliques, known_value)
    latest = descent.first
    best = latest
    best_prices = descent.prices
    for _ in range(rounds):
        if best.bound <= known_value * PROVEN or deadline.passed():
            break
        descent.run_round(_core(problem, latest.earnings, descent.favour))
        latest = relax(problem, cliques, descent.prices)
        descent.favour[latest.chosen] += _FAVOUR_STEP
        if latest.bound < best.bound:
            best = latest
            best_prices = descent.prices
    ceiling = _ceilings(problem, best.earnings, float(best_prices.sum()))
    return Dual(best.bound, ceiling, descent.favour)


class _Descent:
    """The volume algorithm's steps: along an average of subgradients, and only where the bound falls."""

    def __init__(self, problem: Problem, cliques: csr_array, known_value: float):
        self._problem = problem
        self._cliques = cliques
        self._known_value = known_value
        clique_count = cliques.shape[0]
        best_gain = problem.gains.max(axis=0).toarray().ravel()  # (users,)
        mean_best_gain = best_gain.sum() / np.count_nonzero(best_gain)
        # Each price moves in proportion to its natural size.
        self._price_scale = np.concatenate([best_gain, np.full(clique_count, mean_best_gain)])
        self.prices: Floats = np.concatenate([best_gain / 2, np.zeros(clique_count)])
        self.first = relax(problem, cliques, self.prices)
        self.favour = np.zeros(len(problem))
        self._mean_slack = self.first.slack
        self._pace = _FIRST_PACE

    def run_round(self, core: Ints) -> None:
        problem = self._problem.only(core)
        cliques = self._cliques[:, core]
        bound = relax(problem, cliques, self.prices).bound
        for _ in range(_STEPS_PER_ROUND):
            slack = self._mean_slack
            can_move = (self.prices > 0) | (slack < 0)
            direction = np.where(can_move, slack, 0.0) * self._price_scale
            gap = max(bound - self._known_value, _LEAST_GAP * self._known_value)
            step = self._pace * gap / (direction @ slack or 1)
            trial_prices = np.maximum(self.prices - step * direction, 0)
            trial = relax(problem, cliques, trial_prices)

            self._mean_slack = slack + _SMOOTHING * (trial.slack - slack)
            self.favour *= _FAVOUR_DECAY
            self.favour[core[trial.chosen]] += _FAVOUR_STEP
            if trial.bound < bound:
                self.prices = trial_prices
                bound = trial.bound
                rise = _RISE_IF_STILL_DOWNHILL if trial.slack @ direction > 0 else _RISE
                self._pace = min(self._pace * rise, _MOST_PACE)
            else:
                self._pace = max(self._pace * _FALL, _LEAST_PACE)


def _core(problem: Problem, earnings: Floats, favour: Floats) -> Ints:
    """The relays opened of late, then those that earn most for their cost."""
    is_recent = favour > _RECENT_FAVOUR
    surplus = earnings - _price_of_money(problem, earnings) * problem.cost
    best_first = np.lexsort((-surplus, -np.where(is_recent, favour, 0.0)))
    pairs = max(_CORE_PAIRS, problem.pairs // _PAIRS_PER_CORE_PAIR)
    enough_for_pairs = problem.pair_counts[best_first].cumsum().searchsorted(pairs)
    count = max(enough_for_pairs, np.count_nonzero(is_recent), 1)
    return np.sort(best_first[:count])


def _price_of_money(problem: Problem, earnings: Floats) -> float:
    """The earnings per cost of the relay at which the budget runs out, when the best are bought first."""
    worth_paying_for = (problem.cost > 0) & (earnings > 0)
    cost = problem.cost[worth_paying_for]
    per_cost = earnings[worth_paying_for] / cost
    best_first = np.argsort(-per_cost)
    first_refused = cost[best_first].cumsum().searchsorted(problem.budget)
    return float(per_cost[best_first[first_refused]]) if first_refused < len(cost) else 0.0


def _ceilings(problem: Problem, earnings: Floats, total_prices: float) -> Floats:
    """With the budget relaxed too, opening a relay that does not pay its way lowers the bound by its loss."""
    price = _price_of_money(problem, earnings)
    surplus = earnings - price * problem.cost
    bound = total_prices + price * problem.budget + np.maximum(surplus, 0).sum()
    return bound + np.minimum(surplus, 0)
