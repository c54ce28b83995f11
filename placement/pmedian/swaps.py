"""Good choices of p columns: greedy, then swaps."""

import numpy as np

from basics.points import Floats, Ints
from placement.plan import Deadline

FAR_BELOW_CEILING = 100
"""Costs are capped to keep their sums precise. A total this many times under the cap calls for a lower one."""
_BLOCK_ENTRIES = 2**18


def total(costs: Floats, chosen: Ints) -> float:
    """What the users pay when each takes its cheapest chosen column."""
    return float(costs[:, chosen].min(axis=1).sum(dtype=float))


def capped_sums(costs: Floats, rows: Ints, *ceilings: Floats) -> Floats:
    """For each ceiling, (users,), each column's sum over `rows` of min(cost, ceiling): (ceilings, columns)."""
    sums = np.zeros((len(ceilings), costs.shape[1]))
    step = max(_BLOCK_ENTRIES // costs.shape[1], 1)
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        block = costs[some]
        for into, ceiling in zip(sums, ceilings, strict=True):
            into += np.add.reduce(np.minimum(block, ceiling[some, None]), axis=0)
    return sums


def greedy(costs: Floats, count: int, deadline: Deadline) -> Ints:
    """Add the column that lowers the total most, `count` times."""
    everyone = np.arange(len(costs))
    paid = costs.max(axis=1)
    totals = capped_sums(costs, everyone, paid)[0]
    scale = totals.min()
    chosen: list[int] = []
    while len(chosen) < count:
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        if deadline.passed():
            continue
        before, paid = paid, np.minimum(paid, costs[:, chosen[-1]])
        if totals[chosen[-1]] < scale / 8:  # the total has collapsed, and an update would be all rounding
            totals, scale = capped_sums(costs, everyone, paid)[0], totals[chosen[-1]]
        else:
            old, new = capped_sums(costs, np.flatnonzero(paid < before), before, paid)
            totals += new - old
    return np.array(chosen)


class Swaps:
    """A choice of two or more columns, and the total that each possible swap would give.

    Of the users served by the choice's member k, `_kept[k, c]` is what they pay once column c is added,
    and `_dropped[k, c]` what they pay once c replaces k. A swap changes only the rows of nearby members.
    """

    def __init__(self, costs: Floats, chosen: Ints):
        self._costs = costs
        self.chosen = chosen.copy()
        self._paid = costs[:, chosen]
        self._member = np.zeros(len(costs), dtype=int)
        self.first, self.second = np.empty((2, len(costs)), dtype=costs.dtype)
        self._kept, self._dropped = np.zeros((2, len(chosen), costs.shape[1]))
        self._rank(np.arange(len(costs)))
        self._refresh(np.arange(len(chosen)))
        self.work = 2 * costs.size
        """Matrix entries read so far."""

    @property
    def value(self) -> float:
        return float(self.first.sum(dtype=float))

    def descend(self, deadline: Deadline) -> None:
        """Make the best swap until none helps."""
        while not deadline.passed():
            totals = self._dropped - self._kept
            totals += self._kept.sum(axis=0)
            totals[:, self.chosen] = np.inf
            self.work += 2 * totals.size
            member, column = divmod(int(totals.argmin()), totals.shape[1])
            # The sums may be single precision, so the swap must prove itself on the users' own costs.
            without = np.where(self._member == member, self.second, self.first)
            after = np.minimum(without, self._costs[:, column]).sum(dtype=float)
            if totals[member, column] == np.inf or after >= self.value * (1 - 1e-12):
                return
            self.replace(np.array([member]), np.array([column]))

    def move_to(self, chosen: Ints) -> None:
        """Become another choice, at a cost that follows how much it differs."""
        self.replace(np.flatnonzero(~np.isin(self.chosen, chosen)), chosen[~np.isin(chosen, self.chosen)])

    def replace(self, members: Ints, columns: Ints) -> None:
        if not len(members):
            return
        leaving, coming = self._paid[:, members].min(axis=1), self._costs[:, columns]
        rows = np.flatnonzero((leaving <= self.second) | (coming.min(axis=1) < self.second))
        self.chosen[members] = columns
        self._paid[:, members] = coming
        member, first, second = self._member[rows], self.first[rows], self.second[rows]
        self._rank(rows)
        changed = (member != self._member[rows]) | (first != self.first[rows]) | (second != self.second[rows])
        stale = np.union1d(member[changed], self._member[rows[changed]])
        self.work += 2 * self._refresh(stale) * self._costs.shape[1] + 20_000 * (len(stale) + 4)

    def _rank(self, rows: Ints) -> None:
        paid, at = self._paid[rows], np.arange(len(rows))
        self._member[rows] = member = paid.argmin(axis=1)
        self.first[rows] = paid[at, member]
        paid[at, member] = np.inf
        self.second[rows] = paid.min(axis=1)

    def _refresh(self, members: Ints) -> int:
        read = 0
        for member in members:
            rows = np.flatnonzero(self._member == member)
            self._kept[member], self._dropped[member] = capped_sums(self._costs, rows, self.first, self.second)
            read += len(rows)
        return read
