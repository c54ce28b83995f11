"""Annealing over sets of relays: close a few, refill by marginal gain, and let the users move."""

import math
from typing import NamedTuple

import numpy as np

from basics.points import Bools, Floats, Ints
from phy.propagation import distance_m
from placement.plan import Deadline
from placement.wimax.cell import Cell
from placement.wimax.problem import Problem

# Temperatures, as shares of what the mean open relay gains.
_HOT = 0.03
_COLD = 0.002
_MOST_MOVES_PER_RELAY = 5  # a small problem has few neighbours to try
_KEPT_SHARE_OF_BEST = 0.98

_MOST_CLOSED = 5
_NEWCOMER_CHANCE = 0.5
_SCATTER_CHANCE = 0.4  # that the relays to close are not near each other
_DISTANCE_NOISE = (0.5, 1.5)
_BIDS_AFTER_A_CHANGE = 6
_FREE_RELAY_COST = 1e-3  # of the dearest relay's, so that a gain per cost is finite
_MOST_REPRICINGS = 4
_LEAST_ADDED_GAIN = 1e-5  # of the largest pair's

# Work is counted in array elements touched; each step of Python costs about this many more.
_STEP_WORK = 30_000
_STEPS_PER_REFILL = 3
_BID_WORK_PER_USER = 8
_REPRICING_WORK_PER_USER = 30


class Visited(NamedTuple):
    """A set of relays that the search met, at the best that it reached."""

    value: float
    via: Ints


def anneal(problem: Problem, start: Ints, work: float, rng: np.random.Generator, deadline: Deadline) -> list[Visited]:
    """The good sets of relays met from the `start` set on, best first."""
    search = _Search(problem, rng)
    cell = search.refilled(Cell.empty(problem), opened=start.tolist(), closed=[], barred=[], deadline=deadline)
    value = cell.value
    best_value = value
    visited = {frozenset(cell.relays): Visited(value, cell.via)}
    most_moves = _MOST_MOVES_PER_RELAY * len(problem)
    for move in range(most_moves):
        progress = max(search.work / work, move / most_moves)
        if progress >= 1 or not cell.relays or deadline.passed():
            break
        trial = search.neighbour(cell, deadline)
        trial_value = trial.value
        temperature = best_value / len(cell.relays) * _HOT * (_COLD / _HOT) ** progress
        if trial_value <= value + temperature * math.log(1 - rng.random()):
            continue
        cell = trial
        value = trial_value
        best_value = max(best_value, value)
        relays = frozenset(cell.relays)
        value_before = visited[relays].value if relays in visited else 0.0
        if value > max(value_before, _KEPT_SHARE_OF_BEST * best_value):
            visited[relays] = Visited(value, cell.via)
    return sorted(visited.values(), key=lambda visit: -visit.value)


class _Search:
    """Keeps a ceiling on what each relay would add. An NTRS's rests on its last price, and is checked before use."""

    def __init__(self, problem: Problem, rng: np.random.Generator):
        self._problem = problem
        self._rng = rng
        # Single precision is twice as fast but has less range, so gains are scaled to at most 1.
        self._scale = 1 / problem.pair_gain.max()
        # (users, relays): each gain, less the relay's last price for the user's load.
        self._offers = (problem.gains.T * self._scale).astype(np.float32).toarray(order="C")
        # (users,): `Cell.worth` as it was when the ceilings were last brought up to date.
        self._worth = np.zeros(problem.users, dtype=np.float32)
        self._ceiling: Floats = self._offers.sum(axis=0, dtype=float)
        self._clashes: dict[int, Bools] = {}
        least_cost = _FREE_RELAY_COST * problem.cost.max() or 1
        self._positive_cost = np.maximum(problem.cost, least_cost)
        self.work = 0

    def neighbour(self, cell: Cell, deadline: Deadline) -> Cell:
        """Close some relays round a centre. That is one of them, or a newcomer that is forced in."""
        problem = self._problem
        rng = self._rng
        relays = np.array(cell.relays)
        centre = int(relays[rng.integers(len(relays))])
        has_newcomer = rng.random() < _NEWCOMER_CHANCE
        if has_newcomer:
            centre = int(rng.integers(len(problem)))

        away_m = distance_m(problem.xy_m[relays], problem.xy_m[centre])
        closing_order = relays[np.argsort(away_m * rng.uniform(*_DISTANCE_NOISE, len(relays)))]
        if rng.random() < _SCATTER_CHANCE:
            rng.shuffle(closing_order[1:])
        most_closed = rng.integers(1, _MOST_CLOSED + 1)  # two draws, so that small counts are likelier
        closed = closing_order[: rng.integers(1, most_closed + 1)].tolist()

        if not has_newcomer:  # the first to close may not simply come back
            return self.refilled(cell.copy(), opened=[], closed=closed, barred=closed[:1], deadline=deadline)
        closed = self._with_room_for(centre, relays, closed, closing_order)
        return self.refilled(cell.copy(), opened=[centre], closed=closed, barred=[], deadline=deadline)

    def refilled(self, cell: Cell, opened: list[int], closed: list[int], barred: list[int], deadline: Deadline) -> Cell:
        """Make these changes to the cell, then spend what is left on relays that are not `barred`."""
        problem = self._problem
        bidders = cell.close(closed)
        for relay in opened:
            bidders |= cell.open(relay)
        cell.settle(bidders, _BIDS_AFTER_A_CHANGE * (1 + len(opened)))

        # A relay scores its gain times its appeal. An exponent of 0 ranks by gain, and 1 by gain per cost.
        exponent = min(2 * self._rng.random(), 1.0)
        appeal = self._positive_cost**-exponent
        appeal[barred] = 0
        for relay in cell.relays:
            appeal[self._clashing(relay)] = 0
        budget_left = problem.budget - problem.cost[cell.relays].sum()
        while True:
            appeal[problem.cost > budget_left] = 0
            if not appeal.any() or deadline.passed():
                break
            best = self._best_to_open(cell, appeal)
            if best is None:
                break
            cell.settle(cell.open(best), _BIDS_AFTER_A_CHANGE)
            appeal[self._clashing(best)] = 0
            budget_left -= problem.cost[best]

        bid_work = _STEP_WORK + _BID_WORK_PER_USER * problem.users
        self.work += (_STEPS_PER_REFILL + cell.bids) * bid_work + len(cell.relays) * problem.users
        return cell

    def _with_room_for(self, newcomer: int, relays: Ints, closed: list[int], closing_order: Ints) -> list[int]:
        """`closed`, then the open relays that clash with the newcomer, then more until the budget can pay for it."""
        cost = self._problem.cost
        clashing = relays[self._clashing(newcomer)[relays]].tolist()
        closed = closed + [relay for relay in clashing if relay not in closed]
        overspent = cost[relays].sum() - cost[closed].sum() + cost[newcomer] - self._problem.budget
        for relay in closing_order.tolist():
            if overspent > 0 and relay not in closed:
                closed.append(relay)
                overspent -= cost[relay]
        return closed

    def _clashing(self, relay: int) -> Bools:
        if relay not in self._clashes:
            self._clashes[relay] = self._problem.clashes(relay)
        return self._clashes[relay]

    def _best_to_open(self, cell: Cell, appeal: Floats) -> int | None:
        """The relay of the highest score, if any adds something. An NTRS must be repriced before it can win."""
        self._update_ceilings(cell)
        is_ntrs = self._problem.is_ntrs
        repriced: list[int] = []
        while True:
            scores = self._ceiling * appeal
            best = int(scores.argmax())
            if best in repriced or not is_ntrs[best]:
                break
            if len(repriced) >= _MOST_REPRICINGS and self._ceiling[repriced].max() > 0:
                # Settle for a TRS, or for an NTRS whose ceiling is known to be tight.
                scores[is_ntrs] = 0
                scores[repriced] = self._ceiling[repriced] * appeal[repriced]
                best = int(scores.argmax())
                break
            self._reprice(best)
            repriced.append(best)
        return best if appeal[best] and self._ceiling[best] > _LEAST_ADDED_GAIN else None

    def _update_ceilings(self, cell: Cell) -> None:
        """A user adds max(offer, worth) − worth to a ceiling, so only those whose worth has changed are summed."""
        worth = (cell.worth * self._scale).astype(np.float32)
        changed = (worth != self._worth).nonzero()[0]
        offers = self._offers[changed]
        before = self._worth[changed, None]
        after = worth[changed, None]
        rise_in_maxima = (np.maximum(offers, after) - np.maximum(offers, before)).sum(axis=0)
        self._ceiling += rise_in_maxima - (after - before).sum()
        self._worth = worth
        self.work += _STEP_WORK + offers.size

    def _reprice(self, relay: int) -> None:
        """Solve an NTRS's knapsack with users split. At that price its ceiling is tight."""
        problem = self._problem
        users, unscaled_gains = problem.servable(relay)
        gains = unscaled_gains * self._scale
        loads = problem.load[users]
        worth = self._worth[users]
        density = (gains - worth) / loads
        densest_first = (-density).argsort()
        first_refused = loads[densest_first].cumsum().searchsorted(problem.capacity)
        price = max(density[densest_first[first_refused]], 0.0) if first_refused < len(users) else 0.0
        offers = gains - price * loads
        self._offers[users, relay] = offers
        self._ceiling[relay] = price * problem.capacity + np.maximum(offers - worth, 0).sum()
        self.work += _STEP_WORK // 2 + _REPRICING_WORK_PER_USER * len(users)
