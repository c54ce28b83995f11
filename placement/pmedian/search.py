"""A good choice with a proven bound: swaps for the choice, and Lagrangian branch and bound for the proof."""

import heapq
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from basics.points import Floats, Ints
from placement.plan import Deadline, Iteration
from placement.pmedian.dual import CLOSED, FREE, Ascent, Pairs, ascend
from placement.pmedian.swaps import FAR_BELOW_CEILING, Swaps, greedy, total

_SOLVED_GAP = 2e-7
# Work is counted in matrix entries read, of which a core does about 400 million a second.
_BASE_WORK = 2.5e8
_WORK_PER_ENTRY = 45
_SWAP_SPEEDUP = 3  # swaps read entries this many times as fast as the bounds do
# A wide gap earns more work than a narrow one: (gap above, multiple of the budget).
_EFFORT = ((1.5e-3, 2.5), (4e-4, 1.0), (_SOLVED_GAP, 0.25))
# Prices are scaled to the first choice, so one this much cheaper calls for new ones.
_FRESH_START = 0.8
_MOST_PAIRS = 15_000_000
_FEW_PAIRS = 150_000  # so few that none need be left out
_USERS_TO_ESTIMATE_PAIRS = 200
_USERS_TO_COMPARE_COLUMNS = 400

_FIRST_PRICE = 0.3  # of the way from a user's first choice to its second
_PRICE_REACH = 0.25  # of a price's whole range, in one ascent
_ROOT_STEPS = 60
_NODE_STEPS = 40
_LEAST_ROOT_ROUNDS = 3
_GOOD_ROOT_PROGRESS = 0.8  # the gap after a round, over the gap before it
_NODE_SWAP_SHARE = 0.4  # below the root, swaps may take this share of the bounds' work
# A neighbourhood to branch on grows until it has this usage, and at least this much more than its centre.
_NEIGHBOURHOOD_USAGE = 0.6
_LEAST_NEIGHBOURS_USAGE = 0.02


@dataclass(frozen=True, eq=False)
class Median:
    """The columns chosen, their total, and a bound under every other choice's."""

    chosen: Ints
    value: float
    bound: float
    history: tuple[Iteration, ...] = ()


@dataclass(order=True)
class _Node:
    """The choices that obey `group` (see `ascend`). Nodes sort by bound, and then by age."""

    bound: float
    serial: int
    group: Ints = field(compare=False)
    prices: Floats = field(compare=False)
    usage: Floats | None = field(compare=False, default=None)

    @property
    def is_root(self) -> bool:
        return self.serial == 0


def solve_p_median(costs: Floats, count: int, rng: np.random.Generator, deadline: Deadline) -> Median:
    """Choose `count` >= 1 columns of `costs`, (users, columns), whose entries are finite and not negative.

    Entries too dear to be part of any good choice are lowered in place.
    """
    if count == costs.shape[1]:
        everything = np.arange(count)
        value = total(costs, everything)
        return Median(everything, value, value)
    if count == 1:
        totals = costs.sum(axis=0, dtype=float)
        return Median(totals.argmin(keepdims=True), float(totals.min()), float(totals.min()))
    chosen = greedy(costs, count, deadline)
    while True:
        swaps = good_swaps(costs, chosen, deadline)
        restart_under = swaps.value * _FRESH_START
        median = _Search(costs, swaps, rng, deadline).run(give_up_under=restart_under)
        if median.value >= restart_under:
            return median
        chosen = median.chosen


def good_swaps(costs: Floats, chosen: Ints, deadline: Deadline) -> Swaps:
    """Swap two or more chosen columns until that no longer helps. Entries over twice the total are lowered to that."""
    while True:
        # Sums of entries that span a hundred orders of magnitude would lose the ones that matter.
        ceiling = 2 * total(costs, chosen)
        np.minimum(costs, ceiling or np.inf, out=costs)
        swaps = Swaps(costs, chosen)
        swaps.descend(deadline)
        if swaps.value >= ceiling / FAR_BELOW_CEILING:
            return swaps
        chosen = swaps.chosen


class _Search:
    """Best-first branch and bound, which stops when its budget of work is spent."""

    def __init__(self, costs: Floats, swaps: Swaps, rng: np.random.Generator, deadline: Deadline):
        self._costs = costs
        self._swaps = swaps
        self._rng = rng
        self._deadline = deadline
        self._count = len(swaps.chosen)
        self._best = swaps.chosen.copy()
        self._value = swaps.value
        self._floor = costs.min(axis=1).astype(float)
        self._pairs = Pairs.under(costs, self._highest_prices())
        self._sample = costs[np.sort(rng.permutation(len(costs))[:_USERS_TO_COMPARE_COLUMNS])]
        self._tried: set[bytes] = set()
        self._dual_work = 0
        self._serial = 0

    def _highest_prices(self) -> Floats:
        """A price seldom passes its user's second or third choice, and the entries above it need no attention."""
        dearest = self._costs.max(axis=1)
        if self._pairs_under(dearest) <= _FEW_PAIRS:
            return dearest
        ranked = np.sort(self._costs[:, self._best], axis=1)
        for rank in (2, 1):  # the third choice, then the second
            if rank < self._count and self._pairs_under(ranked[:, rank]) <= _MOST_PAIRS:
                return ranked[:, rank]
        return (ranked[:, 0] + ranked[:, 1]) / 2

    def _pairs_under(self, ceiling: Floats) -> float:
        """An estimate, from some of the users."""
        stride = max(len(self._costs) // _USERS_TO_ESTIMATE_PAIRS, 1)
        return (self._costs[::stride] < ceiling[::stride, None]).mean() * self._costs.size

    @property
    def _target(self) -> float:
        """A node whose bound reaches this holds nothing worth finding."""
        return self._value * (1 - _SOLVED_GAP)

    @property
    def _swap_work(self) -> float:
        return self._swaps.work / _SWAP_SPEEDUP

    def run(self, give_up_under: float) -> Median:
        root = self._root()
        open_nodes = [root]
        history: list[Iteration] = []
        root_rounds = 0
        while True:
            least_open_bound = open_nodes[0].bound if open_nodes else np.inf
            bound = float(min(least_open_bound, self._target))
            history.append(Iteration(self._value, bound, self._deadline.elapsed_s))
            gap = _gap(history[-1]) if bound < self._target else 0
            if self._is_spent(gap) or self._value < give_up_under or self._deadline.passed():
                return Median(np.sort(self._best), self._value, bound, _improvements(history))
            node = heapq.heappop(open_nodes)
            # The root is worth raising for as long as that closes a good part of the gap.
            if node.is_root and (root_rounds < _LEAST_ROOT_ROUNDS or gap < _GOOD_ROOT_PROGRESS * _gap(history[-2])):
                root_rounds += 1
                children = [root]
            else:
                children = self._branch(node)
            for child in children:
                if self._tighten(child):
                    heapq.heappush(open_nodes, child)

    def _root(self) -> _Node:
        first = self._swaps.first.astype(float)
        prices = first + _FIRST_PRICE * (self._swaps.second - first)
        return _Node(self._floor.sum(), serial=0, group=np.full(self._costs.shape[1], FREE), prices=prices)

    def _is_spent(self, gap: float) -> bool:
        """Whether the work so far is all that this gap earns. A solved gap earns none."""
        effort = next((multiple for above, multiple in _EFFORT if gap > above), 0)
        budget = _BASE_WORK + _WORK_PER_ENTRY * self._costs.size
        return self._dual_work + self._swap_work >= effort * budget

    def _tighten(self, node: _Node) -> bool:
        """Raise a node's bound and close its hopeless columns. Returns whether it may still hold a better choice."""
        if not self._feasible(node.group):
            return False
        # Prices move only so far in one call, which leaves fewer pairs to read.
        reach = node.prices + _PRICE_REACH * (self._pairs.ceiling - self._floor)
        pairs = self._pairs.within(reach, node.group != CLOSED)
        steps = _ROOT_STEPS if node.is_root else _NODE_STEPS
        ascent = ascend(
            self._costs, pairs, self._floor, self._count, node.group, node.prices, self._target, steps, self._deadline
        )
        self._dual_work += ascent.work + 3 * len(self._pairs.cost)  # `within` reads each pair three times
        node.bound = max(node.bound, ascent.bound)
        node.prices = ascent.prices
        node.usage = ascent.usage
        if node.bound < self._target:
            self._restart_from(ascent, node.is_root)
        node.group = np.where(ascent.bound + ascent.penalty >= self._target, CLOSED, node.group)
        if node.is_root:
            self._pairs = self._pairs.without(node.group == CLOSED)
        # A picked column has no penalty, so while the node stands, each of its groups keeps a member.
        return node.bound < self._target

    def _feasible(self, group: Ints) -> bool:
        groups = group.max() + 1
        open_columns = np.count_nonzero(group != CLOSED)
        return bool(groups <= self._count <= open_columns)

    def _restart_from(self, ascent: Ascent, is_root: bool) -> None:
        """Swap on from the choices that the relaxation favours, while that takes no more work than the bounds."""
        self._offer(ascent.best_pick, total(self._costs, ascent.best_pick))
        allowed_work = self._dual_work * (1 if is_root else _NODE_SWAP_SHARE)
        for start in (self._rounded(ascent.usage), ascent.best_pick):
            key = np.sort(start).tobytes()
            if key not in self._tried and self._swap_work <= allowed_work:
                self._tried.add(key)
                self._swaps.move_to(start)
                self._swaps.descend(self._deadline)
                self._offer(self._swaps.chosen, self._swaps.value)

    def _rounded(self, usage: Floats) -> Ints:
        """A choice drawn at random, each column's odds growing with its usage."""
        scores = usage * usage * self._rng.random(len(usage))
        return scores.argpartition(-self._count)[-self._count :]

    def _offer(self, chosen: Ints, value: float) -> None:
        if value < self._value:
            self._best = chosen.copy()
            self._value = value

    def _branch(self, node: _Node) -> list[_Node]:
        """Split on a neighbourhood that is about half used: it holds a chosen column, or it holds none.

        Splitting on one column would prove little, since its neighbours would stand in for it.
        """
        group = node.group
        usage = node.usage
        assert usage is not None
        group_sizes = np.bincount(group[group >= 0], minlength=1)
        is_forced = (group >= 0) & (group_sizes[np.maximum(group, 0)] == 1)
        is_settled = is_forced | (group == CLOSED)
        open_columns = np.flatnonzero(group != CLOSED)
        if len(open_columns) == self._count or is_settled.all():
            self._offer(open_columns, total(self._costs, open_columns))
            return []
        doubt = np.where(is_settled, -1, np.minimum(usage, 1 - usage))
        centre = int(doubt.argmax())
        peers = np.flatnonzero(group == group[centre])
        neighbourhood = self._neighbourhood(centre, peers, usage)

        with_none = group.copy()
        with_none[neighbourhood] = CLOSED
        # The neighbourhood becomes a group. If it was part of one, it takes that one's place.
        with_one = group.copy()
        with_one[peers] = FREE
        with_one[neighbourhood] = group[centre] if group[centre] >= 0 else max(group.max(), FREE) + 1
        self._serial += 2
        return [
            _Node(node.bound, self._serial, with_one, node.prices),
            _Node(node.bound, self._serial - 1, with_none, node.prices),
        ]

    def _neighbourhood(self, centre: int, peers: Ints, usage: Floats) -> Ints:
        """The centre, and the peers whose costs are most like its own: at most half of them all."""
        difference = np.abs(self._sample[:, peers] - self._sample[:, [centre]]).sum(axis=0)
        self._dual_work += self._sample.size
        nearest_first = peers[np.lexsort((peers != centre, difference))]
        usage_so_far = np.cumsum(usage[nearest_first])
        wanted_usage = max(_NEIGHBOURHOOD_USAGE, usage_so_far[0] + _LEAST_NEIGHBOURS_USAGE)
        size = np.searchsorted(usage_so_far, wanted_usage)
        return nearest_first[: np.clip(size, 1, max(len(peers) // 2, 1))]


def _gap(iteration: Iteration) -> float:
    return 1 - iteration.bound / iteration.value


def _improvements(history: list[Iteration]) -> tuple[Iteration, ...]:
    """The first iteration, and each that changed the value or the bound."""
    changes = [now for before, now in pairwise(history) if (now.value, now.bound) != (before.value, before.bound)]
    return (history[0], *changes)
