"""The most demand that a limited number of routers serve. Every forest that the search keeps is within all limits."""

import math
import random

from placement.masks import bits, mask
from placement.mesh.forest import Forest
from placement.mesh.graph import NOBODY
from placement.mesh.moves import Moves
from placement.plan import Deadline

# In users of mean demand.
_HOT, _COLD, _ROUTER_COST, _LEAST_WEIGHT = 0.6, 0.1, 1e-4, 1e-3


class CappedSearch:
    def __init__(self, start: Forest, most_routers: float, rng: random.Random):
        self._tables, self._most, self._draw = start.tables, most_routers, rng.random
        demand_bps = self._tables.demand_bps
        mean_bps = sum(demand_bps) / len(demand_bps) or 1
        self._weights = [each_bps / mean_bps or _LEAST_WEIGHT for each_bps in demand_bps]
        self._moves = Moves(start, rng, self._weights)
        self._users = [user for user, places in enumerate(self._tables.places) if places]
        self._reachable = mask(self._users)

    def cost(self, forest: Forest) -> float:
        return self._moves.weight_of(forest.unserved) + _ROUTER_COST * forest.count

    def within_limits(self, forest: Forest) -> Forest:
        """A copy without its least useful leaves, and without the users that overload it."""
        forest = forest.copy()
        self._trim(forest)
        while forest.count > self._most:
            leaves = [slot for slot in self._routers(forest) if not forest.children[slot]]
            slot = min(leaves, key=lambda slot: self._moves.weight_of(forest.members[slot]))
            forest.settle()
            forest = self._moves.drop(forest, slot, math.inf) or forest
            self._trim(forest)
        return self._shed(forest)

    def annealed(self, forest: Forest, steps: int, deadline: Deadline, fixed: bool = False) -> Forest:
        """The best forest met. With `fixed`, the routers stay where they are."""
        best, cost = forest, self.cost(forest)
        least = cost
        for step in range(steps):
            if not best.unserved & self._reachable or (not step % 100 and deadline.passed()):
                break
            tolerated = -_HOT * (_COLD / _HOT) ** (step / steps) * math.log(1 - self._draw())
            if (trial := self._trial(forest, tolerated, fixed)) is None or self.cost(trial) > cost + tolerated:
                continue
            if (trial_cost := self.cost(self._shed(trial))) < cost + tolerated:
                forest, cost = trial, trial_cost
                if cost < least:
                    best, least = forest, cost
        return best

    def _trial(self, forest: Forest, tolerated: float, fixed: bool) -> Forest | None:
        moves, kind, routers = self._moves, self._draw(), self._routers(forest)
        user = moves.pick(list(bits(forest.unserved & self._reachable)) or self._users)
        slot = moves.pick(routers) if routers else NOBODY
        if kind < 0.12 or (fixed and (kind < 0.6 or not routers)):
            return moves.move_user(forest, user if self._draw() < 0.6 else moves.pick(self._users))
        if routers and (fixed or kind < 0.2):
            return moves.rehang(forest, slot)
        if kind < 0.4 or not routers:
            trial = moves.add_for(forest, user, math.inf)
        elif kind < 0.45:
            trial = moves.split(forest, slot)
        elif kind < 0.5:
            trial = moves.drop(forest, slot, tolerated)
        else:
            trial = moves.reach(forest, user, tolerated) if kind < 0.65 else moves.shift(forest, slot, tolerated)
        while trial is not None:
            self._trim(trial)
            if trial.count <= self._most:
                break
            trial = self._dropped(trial)
        return trial

    def _dropped(self, forest: Forest) -> Forest | None:
        """Make room by closing a router: the lighter of two drawn at random."""
        forest.settle()
        routers = self._routers(forest)
        drawn = sorted((self._moves.pick(routers) for _ in range(2)), key=forest.load.__getitem__)
        return self._moves.drop(forest, drawn[0], math.inf)

    def _routers(self, forest: Forest) -> list[int]:
        return [slot for slot in forest.slot.values() if slot >= self._tables.gateways]

    def _trim(self, forest: Forest) -> None:
        """Close the routers that cost something and carry nobody."""
        for slot in self._routers(forest):
            while forest.node[slot] != NOBODY and self._tables.price[forest.node[slot]]:
                if forest.children[slot] or forest.members[slot]:
                    break
                forest.remove(slot)
                slot = forest.parent[slot]

    def _shed(self, forest: Forest) -> Forest:
        """Leave users out, from below the overloaded links or else from anywhere, until everything fits."""
        forest.settle()
        while forest.overload and (sore := forest.overloaded()):
            below = [self._moves.pick(sore)]
            for slot in below:
                below += forest.children[slot]
            own = [user for slot in below for user in bits(forest.members[slot])]
            forest.attach(self._moves.pick(own or [u for u in self._users if forest.owner[u] != NOBODY]), NOBODY)
            forest.settle()
        return forest
