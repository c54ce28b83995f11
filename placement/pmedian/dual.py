"""Proven lower bounds, by relaxing "each user is served once" with a price λ for each user.

For any prices, Σλ minus the largest total of p columns' revenues Σ max(λ - cost, 0) is a lower bound.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from basics.points import Bools, Floats, Ints
from placement.plan import Deadline

FREE, CLOSED = -1, -2
_BLOCK_ENTRIES = 2**20
_STEP_OVERHEAD = 25_000  # the fixed cost of a step, in pairs


@dataclass(frozen=True, eq=False)
class Pairs:
    """The entries under each user's `ceiling`, column by column. No other earns anything at prices up to it."""

    ceiling: Floats
    user: Ints
    cost: Floats
    counts: Ints

    @classmethod
    def under(cls, costs: Floats, ceiling: Floats) -> "Pairs":
        users, values, counts = [], [], []
        step = max(_BLOCK_ENTRIES // len(costs), 16)
        for start in range(0, costs.shape[1], step):
            block = np.ascontiguousarray(costs[:, start : start + step].T)
            cheap = block < ceiling
            users.append(np.nonzero(cheap)[1].astype(np.int32))
            values.append(block[cheap])
            counts.append(cheap.sum(axis=1))
        return cls(ceiling.astype(float), np.concatenate(users), np.concatenate(values), np.concatenate(counts))

    def without(self, columns: Bools) -> "Pairs":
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
    pick = _picker(group, count)
    filled = np.flatnonzero(pairs.counts)
    starts = (np.cumsum(pairs.counts) - pairs.counts)[filled]
    unearned = np.where(group == CLOSED, -np.inf, 0.0)
    earning = np.empty(len(pairs.cost))
    ceiling = pairs.ceiling
    # Heavy users' prices have further to go.
    stride = np.sqrt(ceiling - floor)

    def relax(prices: Floats) -> tuple[float, Floats, Ints, Floats]:
        np.subtract(prices.take(pairs.user, out=earning, mode="clip"), pairs.cost, out=earning)
        revenue = unearned.copy()
        if len(filled):
            revenue[filled] = np.add.reduceat(np.maximum(earning, 0, out=earning), starts)
        chosen = pick(revenue)
        return float(prices.sum() - revenue[chosen].sum()), revenue, chosen, costs.take(chosen, axis=1)

    prices = np.clip(prices, floor, ceiling)
    bound, revenue, best_pick, paid = relax(prices)
    direction = 1.0 - (paid < prices[:, None]).sum(axis=1)
    usage = np.bincount(best_pick, minlength=len(group)).astype(float)
    best_value, step_factor, misses, step = paid.min(axis=1).sum(dtype=float), 0.3, 0, 0
    while step < steps and bound < target and step_factor > 1e-3 and not deadline.passed():
        step += 1
        move = direction * stride
        move[np.where(direction > 0, prices >= ceiling, prices <= floor)] = 0
        if (slope := move @ direction) <= 0:
            break
        # Aiming a little past the target keeps the steps from dying just short of it.
        trial = prices + step_factor * (target * (1 + 1e-4) - bound) / slope * move
        trial = np.minimum(np.maximum(trial, floor, out=trial), ceiling, out=trial)
        trial_bound, trial_revenue, chosen, paid = relax(trial)
        subgradient = 1.0 - (paid < trial[:, None]).sum(axis=1)
        memory = max(0.1, 1 / (step + 1))
        direction += memory * (subgradient - direction)
        usage *= 1 - memory
        usage[chosen] += memory
        if step % 4 == 0 and (value := paid.min(axis=1).sum(dtype=float)) < best_value:
            best_value, best_pick = value, chosen
        if trial_bound > bound:
            bound, prices, revenue, misses = trial_bound, trial, trial_revenue, 0
            if subgradient @ move >= 0:
                step_factor = min(step_factor * 1.2, 2)
        elif (misses := misses + 1) == 6:
            step_factor, misses = step_factor * 0.6, 0
    work = (step + 3) * (len(earning) + 3 * len(costs) * count + _STEP_OVERHEAD)
    return Ascent(bound, prices, _penalties(revenue, pick(revenue), group), usage, best_pick, work)


def _picker(group: Ints, count: int) -> Callable[[Floats], Ints]:
    """A function that picks the `count` columns of most revenue, with at least one from each group."""
    members = [np.flatnonzero(group == number) for number in range(group.max() + 1)]

    def pick(revenue: Floats) -> Ints:
        if members:
            revenue = revenue.copy()
            revenue[[columns[revenue[columns].argmax()] for columns in members]] = np.inf
        return revenue.argpartition(-count)[-count:]

    return pick


def _penalties(revenue: Floats, chosen: Ints, group: Ints) -> Floats:
    """A forced column displaces the weakest pick that no group needs, or else its own group's best."""
    best_of_group = np.full(len(group), np.inf)
    spare = chosen.tolist()
    for number in range(group.max() + 1):
        best = max((column for column in chosen if group[column] == number), key=revenue.__getitem__)
        best_of_group[group == number] = revenue[best]
        spare.remove(best)
    return np.maximum(np.minimum(revenue[spare].min(initial=np.inf), best_of_group) - revenue, 0)
