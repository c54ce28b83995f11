"""Annealing on routers plus penalties for overload and unserved users. The penalties rise while they are being paid."""

import math
import random
from collections.abc import Sequence
from functools import reduce
from operator import or_

from placement.masks import bits
from placement.mesh.forest import Forest
from placement.mesh.graph import NOBODY
from placement.mesh.moves import Moves
from placement.plan import Deadline

_HOT, _COLD = 0.15, 0.08
_STEPS_A_SPELL = 100
# Work is counted in steps that are turned down at sight. One that is tried out costs about this many.
_TRIAL_WORK = 12
_FIRST_PENALTY, _MENDING_PENALTY, _LEAST_PENALTY, _MOST_PENALTY = 1.0, 5.0, 0.25, 20.0
_MOST_RELIEF = 2.0
_URGENT_RISE, _RISE, _FALL = 1.15, 1.05, 0.9
# A move is not tried if the users that it loses outweigh this share of the penalty for overload.
_LIKELY_RELIEF = 0.1


def rank(forest: Forest) -> tuple[float, float]:
    """Lower is better: first what is wrong with it, then its size."""
    return round(forest.overload + forest.unserved.bit_count(), 6), forest.count


def anneal(
    start: Forest,
    work: float,
    rng: random.Random,
    deadline: Deadline,
    *,
    enough: float = 0,
    within: Sequence[int] | None = None,
    fixed: bool = False,
    mending: bool = False,
    heat: float = 1.0,
) -> Forest:
    """The best forest met. It stops early at a sound one of `enough` routers.

    Parameters
    ----------
    within
        Only routers on these nodes, and their users, start a move.
    fixed
        The routers stay where they are.
    mending
        Spend routers freely on the faults, and stop once none is left `within`.
    heat
        Multiplies the first temperature, to get out of a trap.
    """
    search = _Search(start, rng, within, fixed, mending)
    while search.work < work and search.best_rank > (0, enough) and search.users and not deadline.passed():
        had_faults = search.spell(heat * _HOT * (_COLD / _HOT / heat) ** (search.work / work))
        if mending and not had_faults:
            break
        search.adjust_penalties()
    return search.best


class _Search:
    def __init__(self, start: Forest, rng: random.Random, within: Sequence[int] | None, fixed: bool, mending: bool):
        self._tables, self._draw, self._fixed = start.tables, rng.random, fixed
        self._penalty = _MENDING_PENALTY if mending else _FIRST_PENALTY
        self._weights = [self._penalty] * len(start.owner)
        self._moves, self._sore_share = Moves(start, rng, self._weights), 0.7 if mending else 0.3
        self._area = set(range(len(self._tables.covers)) if within is None else within)
        self._area_users = reduce(or_, (self._tables.covers[node] for node in self._area), 0)
        self._forest = self.best = start
        self.users, self.best_rank, self.work = sorted(bits(self._area_users)), rank(start), 0.0

    def spell(self, temperature: float) -> bool:
        """Some steps at fixed penalties. Returns whether the area had a fault at their start."""
        forest, moves, draw, penalty = self._forest, self._moves, self._draw, self._penalty
        slots = [slot for node, slot in forest.slot.items() if slot >= self._tables.gateways and node in self._area]
        sore = [slot for slot in forest.overloaded() if slot in slots] if forest.overload else []
        had_faults = bool(sore or forest.unserved & self._area_users)
        lacking = moves.weight_of(forest.unserved)
        cost = forest.count + penalty * forest.overload + lacking
        at_stake = penalty * min(forest.overload, _MOST_RELIEF) * bool(sore)
        self.work += _STEPS_A_SPELL
        for _ in range(_STEPS_A_SPELL):
            tolerated = -temperature * math.log(1 - draw())
            slot = moves.pick(sore if sore and draw() < self._sore_share else slots) if slots else NOBODY
            if (trial := self._trial(forest, slot, tolerated, at_stake)) is None:
                continue
            self.work += _TRIAL_WORK
            trial.settle()
            trial_lacking = lacking if trial.unserved == forest.unserved else moves.weight_of(trial.unserved)
            trial_cost = trial.count + penalty * trial.overload + trial_lacking
            if trial_cost < cost + tolerated:
                forest, cost, lacking = trial, trial_cost, trial_lacking
                at_stake = penalty * min(forest.overload, _MOST_RELIEF)
                if rank(forest) < self.best_rank:
                    self.best, self.best_rank = forest, rank(forest)
        self._forest = forest
        return had_faults

    def _trial(self, forest: Forest, slot: int, tolerated: float, at_stake: float) -> Forest | None:
        """One move, of a kind drawn at random. `at_stake` is the most that less overload could save."""
        moves, kind, allowance = self._moves, self._draw(), tolerated + _LIKELY_RELIEF * at_stake
        if kind < 0.25 and (waiting := forest.unserved & self._area_users):
            user = moves.pick(list(bits(waiting)))
            if self._fixed:
                return moves.move_user(forest, user)
            return (moves.add_for if kind < 0.03 or slot == NOBODY else moves.reach)(forest, user, allowance)
        if slot == NOBODY or forest.node[slot] == NOBODY or kind > 0.93:
            own = forest.members[slot] if at_stake and slot != NOBODY else 0
            return moves.move_user(forest, moves.pick(list(bits(own)) or self.users))
        if kind > 0.89 or self._fixed:
            return moves.rehang(forest, slot) if kind > 0.4 else moves.move_user(forest, moves.pick(self.users))
        if kind > 0.8:
            return moves.drop(forest, slot, allowance)
        if kind > 0.72 and tolerated + at_stake > 1:
            if kind < 0.78 or not forest.members[slot]:
                return moves.split(forest, slot)
            return moves.add_for(forest, moves.pick(list(bits(forest.members[slot]))), tolerated + at_stake)
        return moves.shift(forest, slot, allowance)

    def adjust_penalties(self) -> None:
        forest, weights, is_urgent = self._forest, self._weights, bool(self.best_rank[0])
        change = (_URGENT_RISE if is_urgent else _RISE) if forest.overload else _FALL
        self._penalty = min(max(self._penalty * change, _LEAST_PENALTY), _MOST_PENALTY)
        for user in self.users:
            if forest.owner[user] == NOBODY:
                weights[user] = min(weights[user] * (_URGENT_RISE if is_urgent else 1) + 0.05, 5 * _MOST_PENALTY)
            elif is_urgent:
                weights[user] = max(weights[user], self._penalty / 2)
            elif weights[user] > _LEAST_PENALTY:
                weights[user] *= 0.998
