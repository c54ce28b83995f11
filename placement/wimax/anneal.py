"""Annealing over sets of relays: close a few, refill by marginal gain, and let the users move."""

import math

import numpy as np

from basics.points import Bools, Floats, Ints
from phy.propagation import distance_m
from placement.plan import Deadline
from placement.wimax.cell import Cell
from placement.wimax.problem import Problem

_MOST_CLOSED = 5
_BIDS_AFTER_A_CHANGE = 6
_SECOND_LOOKS = 4
# Temperatures, as shares of what the mean open relay gains.
_HOT, _COLD = 0.03, 0.002
# Work is counted in array elements touched; each step of Python costs about this many more.
_STEP_WORK = 30_000


def anneal(
    problem: Problem, start: Ints, work: float, rng: np.random.Generator, deadline: Deadline
) -> list[tuple[float, Ints]]:
    """The sets of relays met from the `start` set on, best first, each as its value and its users' relays."""
    search = _Search(problem, rng)
    cell = search.refilled(Cell.empty(problem), start.tolist(), [], [], deadline)
    value = best = cell.value
    found = {frozenset(cell.relays): (value, cell.via)}
    # A small problem has few neighbours to try.
    for move in range(moves := 5 * len(problem)):
        progress = max(search.work / work, move / moves)
        if progress >= 1 or not cell.relays or deadline.passed():
            break
        trial = search.neighbour(cell, deadline)
        temperature = best / len(cell.relays) * _HOT * (_COLD / _HOT) ** progress
        if (trial_value := trial.value) > value + temperature * math.log(1 - rng.random()):
            cell, value, best, key = trial, trial_value, max(best, trial_value), frozenset(trial.relays)
            if value > max(found.get(key, (0.0,))[0], 0.98 * best):
                found[key] = value, cell.via
    return sorted(found.values(), key=lambda entry: -entry[0])


class _Search:
    """Keeps a ceiling on what each relay would add. An NTRS's rests on its last price, and is checked before use."""

    def __init__(self, problem: Problem, rng: np.random.Generator):
        self._problem, self._rng = problem, rng
        self._scale = 1 / problem.gains.data.max()  # single precision is twice as fast, and has less range
        self._offers = (problem.gains.T * self._scale).astype(np.float32).toarray(order="C")
        self._worth = np.zeros(len(problem.load), dtype=np.float32)
        self._adds: Floats = self._offers.sum(axis=0, dtype=float)
        self._clashes: dict[int, Bools] = {}
        self._price = np.maximum(problem.cost, 1e-3 * problem.cost.max() or 1)
        self.work = 0

    def neighbour(self, cell: Cell, deadline: Deadline) -> Cell:
        """Close some relays, near each other or not. Half the time a newcomer is forced in, and pushes them out."""
        problem, rng, relays = self._problem, self._rng, np.array(cell.relays)
        newcomers, centre = [], int(relays[rng.integers(len(relays))])
        if rng.random() < 0.5:
            centre = int(rng.integers(len(problem)))
            newcomers = [centre]
        away_m = distance_m(problem.xy_m[relays], problem.xy_m[centre])
        order = relays[np.argsort(away_m * rng.uniform(0.5, 1.5, len(relays)))]
        if rng.random() < 0.4:
            rng.shuffle(order[1:])
        closed = order[: rng.integers(1, 1 + rng.integers(1, _MOST_CLOSED + 1))].tolist()
        if newcomers:
            closed += [relay for relay in relays[self._clashing(centre)[relays]].tolist() if relay not in closed]
            over = problem.cost[relays].sum() - problem.cost[closed].sum() + problem.cost[centre] - problem.budget
            for relay in order.tolist():
                if over > 0 and relay not in closed:
                    closed.append(relay)
                    over -= problem.cost[relay]
        return self.refilled(cell.copy(), newcomers, closed, [] if newcomers else closed[:1], deadline)

    def refilled(self, cell: Cell, opened: list[int], closed: list[int], barred: list[int], deadline: Deadline) -> Cell:
        """Make these changes, then spend what is left. The measure is drawn between gain and gain per cost."""
        problem = self._problem
        restless = cell.close(closed)
        for relay in opened:
            restless |= cell.open(relay)
        cell.settle(restless, _BIDS_AFTER_A_CHANGE * (1 + len(opened)))
        appeal = self._price ** -min(2 * self._rng.random(), 1.0)
        appeal[barred] = 0
        for relay in cell.relays:
            appeal[self._clashing(relay)] = 0
        left = problem.budget - problem.cost[cell.relays].sum()
        while (appeal := appeal * (problem.cost <= left)).any() and not deadline.passed():
            if (best := self._best(cell, appeal)) is None:
                break
            cell.settle(cell.open(best), _BIDS_AFTER_A_CHANGE)
            appeal[self._clashing(best)] = 0
            left -= problem.cost[best]
        self.work += (3 + cell.bids) * (_STEP_WORK + 8 * len(problem.load)) + len(cell.relays) * len(problem.load)
        return cell

    def _clashing(self, relay: int) -> Bools:
        if relay not in self._clashes:
            self._clashes[relay] = self._problem.clashes(relay)
        return self._clashes[relay]

    def _best(self, cell: Cell, appeal: Floats) -> int | None:
        worth = (cell.worth * self._scale).astype(np.float32)
        changed = (worth != self._worth).nonzero()[0]
        offers, before, after = self._offers[changed], self._worth[changed, None], worth[changed, None]
        self._adds += (np.maximum(offers, after) - np.maximum(offers, before)).sum(axis=0) - (after - before).sum()
        self._worth = worth
        self.work += _STEP_WORK + offers.size
        checked: list[int] = []
        while True:
            scores = self._adds * appeal
            best = int(scores.argmax())
            if best in checked or not self._problem.is_ntrs[best]:
                break
            if len(checked) >= _SECOND_LOOKS and self._adds[checked].max() > 0:
                scores[self._problem.is_ntrs] = 0
                scores[checked] = self._adds[checked] * appeal[checked]
                best = int(scores.argmax())
                break
            self._reprice(best)
            checked.append(best)
        return best if appeal[best] and self._adds[best] > 1e-5 else None

    def _reprice(self, relay: int) -> None:
        """Solve an NTRS's knapsack with users split. At that price its ceiling is tight."""
        problem = self._problem
        users, gains = problem.served(relay)
        gains, loads, worth = gains * self._scale, problem.load[users], self._worth[users]
        density = (gains - worth) / loads
        order = (-density).argsort()
        first_out = loads[order].cumsum().searchsorted(problem.capacity)
        price = max(density[order[first_out]], 0.0) if first_out < len(order) else 0.0
        self._offers[users, relay] = offers = gains - price * loads
        self._adds[relay] = price * problem.capacity + np.maximum(offers - worth, 0).sum()
        self.work += _STEP_WORK // 2 + 30 * len(users)
