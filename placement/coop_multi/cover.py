"""The fewest relays: a set cover with one binary for each candidate, whose rows are found as they are needed."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array

from basics.points import Floats
from phy.radio import Radio
from placement.coop_multi.model import CoopMulti, Needs
from placement.coop_multi.two_phase import filtered
from placement.coop_multi.wants import Wants, mask_of
from placement.masks import bits, mask
from placement.milp import minimise
from placement.plan import Deadline, Iteration, Solution
from placement.site import Site

_LINEAR_ROUNDS, _STALLED_ROUNDS = 60, 4
_ROWS_FOR_A_FAILED_USER = 4
_REBUILDS = 40


def auto(model: CoopMulti, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Set cover with lazy rows, from the paper's plan on, until the optimum is proven or time runs out."""
    deadline, places = Deadline(time_limit_s), model.candidates(site)
    cover = _Cover(model.needs(site, radio, places), len(places), rng, deadline)
    cover.solve()
    relays = places[sorted(bits(cover.best))]
    return Solution(model.assign(site, radio, relays), cover.bound, deadline.fired, tuple(cover.history))


def exhaustive(
    model: CoopMulti, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float
) -> Solution:
    """Every set of candidates, smallest first. If time runs out, the paper's plan, and the size reached as a bound."""
    deadline, places = Deadline(time_limit_s), model.candidates(site)
    needs = model.needs(site, radio, places)
    fallback = filtered(needs, len(places), deadline)[0]
    wants = [Wants(by_size, len(places)) for by_size in needs.values()]
    for size in range(len(fallback) + 1):
        for subset in combinations([1 << place for place in range(len(places))], size):
            if all(want.is_served(sum(subset)) for want in wants):
                return Solution(model.assign(site, radio, places[sorted(bits(sum(subset)))]), size)
            if deadline.passed():
                return Solution(model.assign(site, radio, places[fallback]), size, timed_out=True)
    raise AssertionError("the paper's plan is one of the sets")


class _Cover:
    def __init__(self, needs: Needs, places: int, rng: np.random.Generator, deadline: Deadline):
        self._places, self._rng, self._deadline = places, rng, deadline
        chosen, self.bound = filtered(needs, places, deadline)
        self.best, self.history = mask(chosen.tolist()), list[Iteration]()
        self._wants = [Wants(by_size, places) for by_size in needs.values()]
        self._rows = {tuple(want.involved.tolist()): want.fewest.shape[1] for want in self._wants}

    def _is_done(self) -> bool:
        return self.best.bit_count() <= self.bound or self._deadline.passed()

    def solve(self) -> None:
        self._offer(self.best, np.zeros(self._places))
        values = [-np.inf] * _STALLED_ROUNDS
        while not self._is_done() and len(values) < _LINEAR_ROUNDS and (x := self._solved(False)) is not None:
            values.append(float(x.sum()))
            self._offer(mask_of(x > 0.6), x)
            if not self._add_rows(x, self._wants) or values[-1] < values[-1 - _STALLED_ROUNDS] + 0.02:
                break
        while not self._is_done():
            self._rebuild()
            if self._is_done() or (x := self._solved(True)) is None:
                return
            chosen = mask_of(x > 0.5)
            self._offer(chosen, x)
            failed = [want for want in self._wants if not want.is_served(chosen)]
            if not sum(self._add_rows(x.round(), failed, shuffled) for shuffled in range(_ROWS_FOR_A_FAILED_USER)):
                return

    def _solved(self, whole: bool) -> Floats | None:
        sizes = [len(row) for row in self._rows]
        entries = np.ones(sum(sizes)), np.concatenate(list(self._rows)), np.cumsum([0, *sizes])
        rows = LinearConstraint(csr_array(entries, shape=(len(sizes), self._places)), lb=list(self._rows.values()))
        found = minimise(np.ones(self._places), [rows], np.full(self._places, whole), self._deadline)
        self.bound = max(self.bound, math.ceil((found.bound or 0) - 1e-6))
        return found.x

    def _add_rows(self, x: Floats, wants: list[Wants], shuffled: int = 0) -> int:
        """The rows that `x` breaks. Among equals, candidates in few sets go first, which keeps the rows short."""
        before = len(self._rows)
        for want in wants:
            uses = want.uses * (self._rng.random(self._places) ** 2 if shuffled else 1)
            skipped = want.blocking(x - 1e-6 * uses / (1 + np.max(uses)))
            if x[skipped].sum() < 1 - 1e-4:
                self._rows.setdefault(tuple(sorted(skipped)), 1)
        return len(self._rows) - before

    def _rebuild(self) -> None:
        """Take a few relays out of the best plan and mend it, a number of times."""
        for _ in range(_REBUILDS):
            if not self._is_done():
                own = list(bits(self.best))
                out = self._rng.choice(own, min(len(own), int(self._rng.integers(2, 6))), replace=False).tolist()
                self._offer(self.best & ~mask(out), self._rng.random(self._places))

    def _offer(self, chosen: int, preference: Floats) -> None:
        """Add relays until all are served, drop those that are then spare, and keep the result if it is no worse."""
        waiting = self._wants
        while waiting := [want for want in waiting if not want.is_served(chosen)]:
            votes = Counter(place for want in waiting for place in bits(want.completing(chosen)))
            if votes:
                chosen |= 1 << max(votes, key=lambda place: votes[place] + 0.99 * preference[place])
            else:
                sets = waiting[0].fewest
                chosen |= mask(sets[preference[sets].sum(axis=1).argmax()].tolist())
        for place in sorted(bits(chosen), key=lambda place: preference[place]):
            if all(want.is_served(chosen ^ 1 << place) for want in self._wants if want.mask >> place & 1):
                chosen ^= 1 << place
        if chosen.bit_count() <= self.best.bit_count():
            self.best = chosen
        step = Iteration(self.best.bit_count(), self.bound, self._deadline.elapsed_s)
        if not self.history or self.history[-1][:2] != step[:2]:
            self.history.append(step)
