"""Good choices of p columns: greedy, then swaps."""

import numpy as np

from basics.points import Floats, Ints
from placement.plan import Deadline

FAR_BELOW_CEILING = 100
"""Costs are capped to keep their sums precise. A total this many times under the cap calls for a lower one."""
_BLOCK_ENTRIES = 2**18
_COLLAPSE = 8  # once the total has fallen this many times, updating the sums would leave mostly rounding
_CLEARLY_CHEAPER = 1 - 1e-12
_REFRESH_OVERHEAD = 20_000  # the fixed work of refreshing one member, in entries


def total(costs: Floats, chosen: Ints) -> float:
    """What the users pay when each takes its cheapest chosen column."""
    return float(costs[:, chosen].min(axis=1).sum(dtype=float))


def capped_sums(costs: Floats, rows: Ints, *ceilings: Floats) -> Floats:
    """For each ceiling, (users,), each column's sum over `rows` of min(cost, ceiling): (ceilings, columns)."""
    sums = np.zeros((len(ceilings), costs.shape[1]))
    step = max(_BLOCK_ENTRIES // costs.shape[1], 1)
    for start in range(0, len(rows), step):
        block_rows = rows[start : start + step]
        block = costs[block_rows]
        for into, ceiling in zip(sums, ceilings, strict=True):
            into += np.add.reduce(np.minimum(block, ceiling[block_rows, None]), axis=0)
    return sums


def greedy(costs: Floats, count: int, deadline: Deadline) -> Ints:
    """Add the column that lowers the total most, `count` times."""
    everyone = np.arange(len(costs))
    paid = costs.max(axis=1)
    (totals,) = capped_sums(costs, everyone, paid)  # with each column added
    total_when_summed = totals.min()
    chosen: list[int] = []
    while len(chosen) < count:
        totals[chosen] = np.inf
        column = int(totals.argmin())
        chosen.append(column)
        if deadline.passed():  # fill up from the totals as they stand
            continue
        paid_before = paid
        paid = np.minimum(paid, costs[:, column])
        if totals[column] < total_when_summed / _COLLAPSE:
            total_when_summed = totals[column]
            (totals,) = capped_sums(costs, everyone, paid)
        else:
            old_sums, new_sums = capped_sums(costs, np.flatnonzero(paid < paid_before), paid_before, paid)
            totals += new_sums - old_sums
    return np.array(chosen)


class Swaps:
    """A choice of two or more columns, and the total that each possible swap would give.

    Of the users served by the choice's member k, `_kept[k, c]` is what they pay once column c is added,
    and `_dropped[k, c]` what they pay once c replaces k. A swap changes only the rows of nearby members.

    Attributes
    ----------
    first, second
        Each user's cost at its cheapest and its second cheapest member, (users,).
    """

    def __init__(self, costs: Floats, chosen: Ints):
        self._costs = costs
        self.chosen = chosen.copy()
        self._paid = costs[:, chosen]  # (users, members)
        self._member = np.zeros(len(costs), dtype=int)  # each user's cheapest
        self.first = np.empty(len(costs), dtype=costs.dtype)
        self.second = np.empty(len(costs), dtype=costs.dtype)
        self._kept = np.zeros((len(chosen), costs.shape[1]))
        self._dropped = np.zeros((len(chosen), costs.shape[1]))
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
            if totals[member, column] == np.inf or after >= self.value * _CLEARLY_CHEAPER:
                return
            self.replace(np.array([member]), np.array([column]))

    def move_to(self, chosen: Ints) -> None:
        """Become another choice, at a cost that follows how much it differs."""
        leaving_members = np.flatnonzero(~np.isin(self.chosen, chosen))
        new_columns = chosen[~np.isin(chosen, self.chosen)]
        self.replace(leaving_members, new_columns)

    def replace(self, members: Ints, columns: Ints) -> None:
        """Put these columns in these members' places."""
        if not len(members):
            return
        new_costs = self._costs[:, columns]
        loses_a_choice = self._paid[:, members].min(axis=1) <= self.second
        gains_a_choice = new_costs.min(axis=1) < self.second
        rows = np.flatnonzero(loses_a_choice | gains_a_choice)
        self.chosen[members] = columns
        self._paid[:, members] = new_costs

        old_member = self._member[rows]
        old_first = self.first[rows]
        old_second = self.second[rows]
        self._rank(rows)
        new_member = self._member[rows]
        changed = (old_member != new_member) | (old_first != self.first[rows]) | (old_second != self.second[rows])
        stale = np.union1d(old_member[changed], new_member[changed])
        rows_read = self._refresh(stale)
        self.work += 2 * rows_read * self._costs.shape[1] + _REFRESH_OVERHEAD * (len(stale) + 4)

    def _rank(self, rows: Ints) -> None:
        """Find these users' two cheapest members."""
        paid = self._paid[rows]
        every_row = np.arange(len(rows))
        cheapest = paid.argmin(axis=1)
        self._member[rows] = cheapest
        self.first[rows] = paid[every_row, cheapest]
        paid[every_row, cheapest] = np.inf
        self.second[rows] = paid.min(axis=1)

    def _refresh(self, members: Ints) -> int:
        """Sum these members' users afresh. Returns how many rows of the costs that read."""
        rows_read = 0
        for member in members:
            rows = np.flatnonzero(self._member == member)
            self._kept[member], self._dropped[member] = capped_sums(self._costs, rows, self.first, self.second)
            rows_read += len(rows)
        return rows_read
