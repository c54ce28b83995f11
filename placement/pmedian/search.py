"""A good choice with a proven bound: swaps for the choice, and Lagrangian branch and bound for the proof."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from basics.points import Floats, Ints
from placement.plan import Deadline, Iteration
from placement.pmedian.dual import CLOSED, FREE, Ascent, Pairs, ascend
from placement.pmedian.swaps import Swaps, greedy, total

_SOLVED_GAP = 2e-7
# Work is counted in matrix entries read, of which a core does about 400 million a second.
_BASE_WORK, _WORK_PER_ENTRY = 2.5e8, 45
# A wide gap earns more work than a narrow one: (gap above, multiple of the budget).
_EFFORT = ((1.5e-3, 2.5), (4e-4, 1.0), (_SOLVED_GAP, 0.25))
# Prices are scaled to the first choice, so one this much cheaper calls for new ones.
_FRESH_START = 0.8
_MOST_PAIRS = 15_000_000
_SAMPLED_USERS = 400


@dataclass(frozen=True, eq=False)
class Median:
    """The columns chosen, their total, and a bound under every other choice's."""

    chosen: Ints
    value: float
    bound: float
    history: tuple[Iteration, ...] = ()


@dataclass(order=True)
class _Node:
    """The choices that obey `group` (see `ascend`)."""

    bound: float
    serial: int
    group: Ints = field(compare=False)
    prices: Floats = field(compare=False)
    usage: Floats | None = field(compare=False, default=None)


def solve_p_median(costs: Floats, count: int, rng: np.random.Generator, deadline: Deadline) -> Median:
    """Choose `count` >= 1 columns of `costs`, (users, columns), whose entries are finite and not negative.

    Entries too dear to be part of any good choice are lowered in place.
    """
    if count == costs.shape[1]:
        value = total(costs, everything := np.arange(count))
        return Median(everything, value, value)
    if count == 1:
        totals = costs.sum(axis=0, dtype=float)
        return Median(totals.argmin(keepdims=True), float(totals.min()), float(totals.min()))
    chosen = greedy(costs, count, deadline)
    while True:
        swaps = good_swaps(costs, chosen, deadline)
        started_at = swaps.value
        found = _Search(costs, swaps, rng, deadline).run(give_up_under=started_at * _FRESH_START)
        if found.value >= started_at * _FRESH_START:
            return found
        chosen = found.chosen


def good_swaps(costs: Floats, chosen: Ints, deadline: Deadline) -> Swaps:
    """Swap two or more chosen columns until that no longer helps. Entries over twice the total are lowered to that."""
    while True:
        # Sums of entries that span a hundred orders of magnitude would lose the ones that matter.
        ceiling = 2 * total(costs, chosen)
        np.minimum(costs, ceiling or np.inf, out=costs)
        swaps = Swaps(costs, chosen)
        swaps.descend(deadline)
        if swaps.value >= ceiling / 100:
            return swaps
        chosen = swaps.chosen


class _Search:
    def __init__(self, costs: Floats, swaps: Swaps, rng: np.random.Generator, deadline: Deadline):
        self._costs, self._swaps, self._rng, self._deadline = costs, swaps, rng, deadline
        self._count = len(swaps.chosen)
        self._best, self._value = swaps.chosen.copy(), swaps.value
        self._floor = costs.min(axis=1).astype(float)
        self._pairs = Pairs.under(costs, self._highest_prices())
        self._sample = costs[np.sort(rng.permutation(len(costs))[:_SAMPLED_USERS])]
        self._tried: set[bytes] = set()
        self._dual_work = self._serial = 0

    def _highest_prices(self) -> Floats:
        """A price seldom passes its user's second or third choice, and the entries above it need no attention."""
        paid = np.sort(self._costs[:, self._best], axis=1)
        options = [self._costs.max(axis=1), *(paid[:, rank] for rank in (2, 1) if rank < self._count)]
        some = slice(None, None, max(len(paid) // 200, 1))
        for ceiling, most_pairs in zip(options, (_MOST_PAIRS / 100, _MOST_PAIRS, _MOST_PAIRS), strict=False):
            if (self._costs[some] < ceiling[some, None]).mean() * self._costs.size <= most_pairs:
                return ceiling
        return (paid[:, 0] + paid[:, 1]) / 2

    @property
    def _target(self) -> float:
        return self._value * (1 - _SOLVED_GAP)

    def run(self, give_up_under: float) -> Median:
        first, second = self._swaps.first.astype(float), self._swaps.second
        root = _Node(self._floor.sum(), 0, np.full(self._costs.shape[1], FREE), first + 0.3 * (second - first))
        history, open_nodes, root_rounds = [], [root], 0
        budget = _BASE_WORK + _WORK_PER_ENTRY * self._costs.size
        while True:
            bound = float(min(open_nodes[0].bound if open_nodes else np.inf, self._target))
            history.append(Iteration(self._value, bound, self._deadline.elapsed_s))
            gap = 1 - bound / self._value if bound < self._target else 0
            effort = next((multiple for above, multiple in _EFFORT if gap > above), 0)
            spent = self._dual_work + self._swaps.work / 3 >= effort * budget
            if spent or self._value < give_up_under or self._deadline.passed():
                break
            node = heapq.heappop(open_nodes)
            # The root is worth raising for as long as that closes a good part of the gap.
            if node is root and (root_rounds < 3 or (gap < 0.8 * (1 - history[-2].bound / history[-2].value))):
                root_rounds += 1
                children = [root]
            else:
                children = self._branch(node)
            for child in children:
                if self._tighten(child, steps=60 if child is root else 40):
                    heapq.heappush(open_nodes, child)
        improved = [
            now for before, now in zip([None, *history], history, strict=False) if not before or before[:2] != now[:2]
        ]
        return Median(np.sort(self._best), self._value, bound, tuple(improved))

    def _tighten(self, node: _Node, steps: int) -> bool:
        """Raise a node's bound and close its hopeless columns. Returns whether it may still hold a better choice."""
        if not self._feasible(node.group):
            return False
        # Prices move only so far in one call, which leaves fewer pairs to read.
        reach = node.prices + 0.25 * (self._pairs.ceiling - self._floor)
        pairs = self._pairs.within(reach, node.group != CLOSED)
        ascent = ascend(
            self._costs, pairs, self._floor, self._count, node.group, node.prices, self._target, steps, self._deadline
        )
        self._dual_work += ascent.work + 3 * len(self._pairs.cost)
        node.bound, node.prices, node.usage = max(node.bound, ascent.bound), ascent.prices, ascent.usage
        if node.bound < self._target:
            self._restart_from(ascent, is_root=node.serial == 0)
        node.group = np.where(ascent.bound + ascent.penalty >= self._target, CLOSED, node.group)
        if node.serial == 0:
            self._pairs = self._pairs.without(node.group == CLOSED)
        # A picked column has no penalty, so while the node stands, each of its groups keeps a member.
        return node.bound < self._target

    def _feasible(self, group: Ints) -> bool:
        return bool(group.max() < self._count <= np.count_nonzero(group != CLOSED))

    def _restart_from(self, ascent: Ascent, is_root: bool) -> None:
        """Swap on from the choices that the relaxation favours, while that takes no more work than the bounds."""
        self._offer(ascent.best_pick, total(self._costs, ascent.best_pick))
        for start in (self._rounded(ascent.usage), ascent.best_pick):
            key = np.sort(start).tobytes()
            if key not in self._tried and self._swaps.work / 3 <= self._dual_work * (1 if is_root else 0.4):
                self._tried.add(key)
                self._swaps.move_to(start)
                self._swaps.descend(self._deadline)
                self._offer(self._swaps.chosen, self._swaps.value)

    def _rounded(self, usage: Floats) -> Ints:
        """A choice drawn at random, each column's odds growing with its usage."""
        return (usage * usage * self._rng.random(len(usage))).argpartition(-self._count)[-self._count :]

    def _offer(self, chosen: Ints, value: float) -> None:
        if value < self._value:
            self._best, self._value = chosen.copy(), value

    def _branch(self, node: _Node) -> list[_Node]:
        """Split on a neighbourhood that is about half used: it holds a chosen column, or it holds none.

        Splitting on one column would prove little, since its neighbours would stand in for it.
        """
        group, usage = node.group, node.usage
        assert usage is not None
        sizes = np.bincount(group[group >= 0], minlength=1)
        settled = (group == CLOSED) | ((group >= 0) & (sizes[np.maximum(group, 0)] == 1))
        if np.count_nonzero(group != CLOSED) == self._count or settled.all():
            only = np.flatnonzero(group != CLOSED)
            self._offer(only, total(self._costs, only))
            return []
        centre = int(np.where(settled, -1, np.minimum(usage, 1 - usage)).argmax())
        peers = np.flatnonzero(group == group[centre])
        unlike = np.abs(self._sample[:, peers] - self._sample[:, [centre]]).sum(axis=0)
        nearest_first = peers[np.lexsort((peers != centre, unlike))]
        used = np.cumsum(usage[nearest_first])
        size = np.searchsorted(used, max(0.6, used[0] + 0.02))
        around = nearest_first[: np.clip(size, 1, max(len(peers) // 2, 1))]
        self._dual_work += self._sample.size

        with_one, with_none = group.copy(), group.copy()
        with_none[around] = CLOSED
        with_one[peers] = FREE
        with_one[around] = group[centre] if group[centre] >= 0 else max(group.max(), FREE) + 1
        self._serial += 2
        return [
            _Node(node.bound, self._serial - i, child, node.prices) for i, child in enumerate((with_one, with_none))
        ]
