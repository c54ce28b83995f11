"""Proven lower bounds, by relaxing "each user is served once" with a price λ for each user.

For any prices, Σλ minus the largest total of p columns' revenues Σ max(λ - cost, 0) is a lower bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basics.points import Bools, Floats, Ints
from placement.plan import Deadline

# A column's group is one of these, or the number of a set of columns of which at least one must be chosen.
FREE = -1
CLOSED = -2

_BLOCK_ENTRIES = 2**20
_STEP_OVERHEAD = 25_000  # the fixed cost of a step, in pairs

# The volume algorithm's step factor grows after a step that helped, and shrinks after several that did not.
_FIRST_STEP_FACTOR = 0.3
_LEAST_STEP_FACTOR = 1e-3
_MOST_STEP_FACTOR = 2
_STEP_GROWTH = 1.2
_STEP_SHRINKAGE = 0.6
_MISSES_TO_SHRINK = 6
_LEAST_NEW_WEIGHT = 0.1  # of the newest subgradient, in the running mean that gives the direction
_OVERSHOOT = 1 + 1e-4  # aiming a little past the target keeps the steps from dying just short of it
_STEPS_BETWEEN_SCORES = 4


@dataclass(frozen=True, eq=False)
class Pairs:
    """The entries under each user's `ceiling`, column by column. No other earns anything at prices up to it.

    `user` and `cost` are (entries,). `counts` is the number of entries in each column.
    """

    ceiling: Floats
    user: Ints
    cost: Floats
    counts: Ints

    @classmethod
    def under(cls, costs: Floats, ceiling: Floats) -> "Pairs":
        users = []
        values = []
        counts = []
        step = max(_BLOCK_ENTRIES // len(costs), 16)
        for start in range(0, costs.shape[1], step):
            block = np.ascontiguousarray(costs[:, start : start + step].T)
            cheap = block < ceiling
            users.append(np.nonzero(cheap)[1].astype(np.int32))
            values.append(block[cheap])
            counts.append(cheap.sum(axis=1))
        return cls(ceiling.astype(float), np.concatenate(users), np.concatenate(values), np.concatenate(counts))

    def without(self, columns: Bools) -> "Pairs":
        """The same with these columns emptied."""
        kept = np.repeat(~columns, self.counts)
        return Pairs(self.ceiling, self.user[kept], self.cost[kept], np.where(columns, 0, self.counts))

    def within(self, ceiling: Floats, columns: Bools) -> "Pairs":
        """Those under a lower ceiling in some of the columns, in the types that are fastest to work on."""
        ceiling = np.minimum(ceiling, self.ceiling)
        kept = np.flatnonzero(np.repeat(columns, self.counts) & (self.cost < ceiling.take(self.user)))
        counts = np.diff(np.searchsorted(kept, np.cumsum(self.counts)), prepend=0)
        return Pairs(ceiling, self.user[kept].astype(np.intp), self.cost[kept].astype(float), counts)


@dataclass(frozen=True, eq=False)
class Ascent:
    """The best prices found and what they prove."""

    bound: float
    prices: Floats
    penalty: Floats
    """For each column, how much the bound rises if it must be chosen."""
    usage: Floats
    """For each column, how often it was picked lately: near the linear relaxation's solution."""
    best_pick: Ints
    """The cheapest of the choices met on the way."""
    work: int
    """In matrix entries read."""


class _Relaxed(NamedTuple):
    """The relaxed problem's solution at some prices."""

    prices: Floats
    bound: float
    revenue: Floats
    """(columns,)."""
    chosen: Ints
    paid: Floats
    """The chosen columns' costs, (users, chosen)."""

    def subgradient(self) -> Floats:
        """For each user, 1 less the number of chosen columns that serve it."""
        return 1.0 - (self.paid < self.prices[:, None]).sum(axis=1)

    def true_total(self) -> float:
        """What the choice costs when each user is served once."""
        return self.paid.min(axis=1).sum(dtype=float)


class _Relaxation:
    """Solves the relaxed problem, at any prices up to the ceiling of `pairs`."""

    def __init__(self, costs: Floats, pairs: Pairs, count: int, group: Ints):
        self._costs = costs
        self._pairs = pairs
        self._count = count
        self._groups = [np.flatnonzero(group == number) for number in range(group.max() + 1)]
        self._filled = np.flatnonzero(pairs.counts)
        self._starts = (np.cumsum(pairs.counts) - pairs.counts)[self._filled]
        self._no_revenue = np.where(group == CLOSED, -np.inf, 0.0)
        self._earnings = np.empty(len(pairs.cost))  # one buffer for every step, since this is the hot loop

    def at(self, prices: Floats) -> _Relaxed:
        earnings = self._earnings
        prices.take(self._pairs.user, out=earnings, mode="clip")
        earnings -= self._pairs.cost
        np.maximum(earnings, 0, out=earnings)
        revenue = self._no_revenue.copy()
        if len(self._filled):
            revenue[self._filled] = np.add.reduceat(earnings, self._starts)
        chosen = self._pick(revenue)
        bound = float(prices.sum() - revenue[chosen].sum())
        return _Relaxed(prices, bound, revenue, chosen, self._costs.take(chosen, axis=1))

    def _pick(self, revenue: Floats) -> Ints:
        """The columns of most revenue, with at least one from each group."""
        if self._groups:
            best_of_groups = [columns[revenue[columns].argmax()] for columns in self._groups]
            revenue = revenue.copy()
            revenue[best_of_groups] = np.inf
        return revenue.argpartition(-self._count)[-self._count :]


def ascend(
    costs: Floats,
    pairs: Pairs,
    floor: Floats,
    count: int,
    group: Ints,
    prices: Floats,
    target: float,
    steps: int,
    deadline: Deadline,
) -> Ascent:
    """Raise the bound towards `target` by Barahona and Anbil's volume algorithm, a subgradient method with memory.

    Prices stay between `floor`, each user's cheapest entry, and the ceiling of `pairs`.
    `group` restricts the choice: no column marked `CLOSED`, and at least one from each group numbered 0 and up.
    """
    relaxation = _Relaxation(costs, pairs, count, group)
    ceiling = pairs.ceiling
    stride = np.sqrt(ceiling - floor)  # heavy users' prices have further to go
    best = relaxation.at(np.clip(prices, floor, ceiling))
    direction = best.subgradient()
    usage = np.bincount(best.chosen, minlength=len(group)).astype(float)
    best_pick = best.chosen
    best_total = best.true_total()
    step_factor = _FIRST_STEP_FACTOR
    misses = 0
    step = 0
    while step < steps and best.bound < target and step_factor > _LEAST_STEP_FACTOR and not deadline.passed():
        step += 1
        move = direction * stride
        at_limit = np.where(direction > 0, best.prices >= ceiling, best.prices <= floor)
        move[at_limit] = 0
        if (slope := move @ direction) <= 0:
            break
        prices = best.prices + step_factor * (target * _OVERSHOOT - best.bound) / slope * move
        np.maximum(prices, floor, out=prices)
        np.minimum(prices, ceiling, out=prices)
        trial = relaxation.at(prices)

        subgradient = trial.subgradient()
        new_weight = max(_LEAST_NEW_WEIGHT, 1 / (step + 1))
        direction += new_weight * (subgradient - direction)
        usage *= 1 - new_weight
        usage[trial.chosen] += new_weight
        if step % _STEPS_BETWEEN_SCORES == 0 and (trial_total := trial.true_total()) < best_total:
            best_total = trial_total
            best_pick = trial.chosen

        if trial.bound > best.bound:
            best = trial
            misses = 0
            if subgradient @ move >= 0:
                step_factor = min(step_factor * _STEP_GROWTH, _MOST_STEP_FACTOR)
        else:
            misses += 1
            if misses == _MISSES_TO_SHRINK:
                step_factor *= _STEP_SHRINKAGE
                misses = 0
    work_a_step = len(pairs.cost) + 3 * len(costs) * count + _STEP_OVERHEAD
    work = (step + 3) * work_a_step  # setting up costs about three steps
    return Ascent(best.bound, best.prices, _penalties(best.revenue, best.chosen, group), usage, best_pick, work)


def _penalties(revenue: Floats, chosen: Ints, group: Ints) -> Floats:
    """How much the bound rises if each column must be chosen, (columns,).

    A forced column displaces the weakest pick that no group needs, or else its own group's best.
    """
    best_of_group = np.full(len(group), np.inf)
    spare = chosen.tolist()
    for number in range(group.max() + 1):
        picks = chosen[group[chosen] == number]
        best = picks[revenue[picks].argmax()]
        best_of_group[group == number] = revenue[best]
        spare.remove(best)
    displaced_revenue = np.minimum(revenue[spare].min(initial=np.inf), best_of_group)
    return np.maximum(displaced_revenue - revenue, 0)
