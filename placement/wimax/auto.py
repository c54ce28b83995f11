"""Our own method: the best plan that we can find, always with a proven bound."""

import numpy as np

from basics.points import Ints
from phy.radio import Radio
from placement.plan import Deadline, Iteration, Solution
from placement.site import Site
from placement.wimax.anneal import anneal
from placement.wimax.attach import attach
from placement.wimax.dual import Dual, lagrangian_bound
from placement.wimax.greedy import open_greedily
from placement.wimax.model import Wimax
from placement.wimax.problem import NOBODY, Problem, opened, renumbered
from placement.wimax.program import ceiling_of, solve_program

# Each step has a budget of work, so that a seed repeats. A large site has more of it.
_LARGE_PAIRS = 40_000
_DUAL_ROUNDS, _LARGE_DUAL_ROUNDS = 16, 24
_ANNEALS, _ANNEAL_WORK, _LARGE_ANNEAL_WORK = 3, 2.5e8, 7e8
_ANNEALED_RELAYS, _MOST_ANNEALED_CELLS = 600, 10_000_000
_POOL_PAIRS, _SPACED_POOL_PAIRS, _LARGE_POOL_PAIRS = 700, 1_500, 4_000
_POOL_RELAYS = 150
_POOL_GAP, _POOL_NODES = 2e-3, 1
_SPLIT_SHARE, _WHOLE_PAIR_WORK = 1 / 8, 3
_TINY_PAIRS, _TINY_NODES = 120, 500
_PROVEN = 1 + 1e-7


def auto(model: Wimax, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Annealing and a Lagrangian bound, then the integer program over the relays that either one favoured."""
    deadline, choices = Deadline(time_limit_s), model.choices(site, radio)
    problem = model.problem(site, radio, choices)
    useful = np.flatnonzero(problem.sizes)
    best = _Best(problem.only(useful), deadline)
    if len(useful):
        _search(best, rng, deadline)
    layout = model.layout(site, radio, choices, renumbered(best.via, useful))
    return Solution(layout, best.bound, deadline.fired, tuple(best.history))


class _Best:
    """The best plan and the best bound so far."""

    def __init__(self, problem: Problem, deadline: Deadline):
        self.problem, self._deadline = problem, deadline
        self.via: Ints = np.full(len(problem.load), NOBODY)
        self.value, self.bound = 0.0, ceiling_of(problem)
        self.history: list[Iteration] = []

    def offer(self, via: Ints, bound: float = np.inf) -> None:
        if (value := self.problem.value(via)) > self.value:
            self.via, self.value = via, value
        self.bound = min(self.bound, bound)
        self.history.append(Iteration(self.value, self.bound, self._deadline.elapsed_s))

    def offer_relays(self, relays: Ints) -> None:
        self.offer(renumbered(attach(self.problem.only(relays), self._deadline), relays))

    def finished(self) -> bool:
        return self.bound <= self.value * _PROVEN or self._deadline.passed()


def _search(best: _Best, rng: np.random.Generator, deadline: Deadline) -> None:
    problem, large = best.problem, best.problem.gains.nnz > _LARGE_PAIRS
    starts = [open_greedily(problem, per_cost, deadline) for per_cost in (False, True)]
    for via in starts:
        best.offer(via)
    if problem.gains.nnz <= _TINY_PAIRS and not best.finished():
        best.offer(*solve_program(problem, deadline, most_nodes=_TINY_NODES))
    if best.finished():
        return
    dual = lagrangian_bound(problem, best.value, _LARGE_DUAL_ROUNDS if large else _DUAL_ROUNDS, deadline)
    best.offer(best.via, dual.bound)

    favoured_first = np.lexsort((-dual.ceiling, -dual.favour))
    core = favoured_first[: min(_ANNEALED_RELAYS, _MOST_ANNEALED_CELLS // len(problem.load))]
    met = []
    for start in [opened(via) for via in starts] + [core[:0]] * (_ANNEALS - len(starts)):
        relays = np.union1d(core, start)
        if best.finished() or len(relays) * len(problem.load) > 2 * _MOST_ANNEALED_CELLS:
            break
        work = _LARGE_ANNEAL_WORK if large else _ANNEAL_WORK
        found = anneal(problem.only(relays), np.searchsorted(relays, start), work, rng, deadline)
        best.offer(renumbered(found[0][1], relays))
        met.append([relays[opened(via)] for _, via in found[:_POOL_RELAYS]])
    if not best.finished():
        best.offer_relays(opened(best.via))
    if not best.finished():
        most_pairs = _LARGE_POOL_PAIRS if large else _SPACED_POOL_PAIRS if problem.spacing_m else _POOL_PAIRS
        _recombine(best, _pool(best, dual, met, most_pairs), deadline)


def _pool(best: _Best, dual: Dual, met: list[list[Ints]], most_pairs: int) -> Ints:
    """The best plan's relays; then, while there is room, those of other good plans and those that the bound favours."""
    rank = np.full(len(best.problem), np.inf)
    for sets in met:
        for place, relays in enumerate(sets):
            rank[relays] = np.minimum(rank[relays], 1 + place)
    rank = np.minimum(rank, 0.15 / (dual.favour + 1e-4))
    rank[dual.ceiling < best.value] = np.inf  # proven to be in no better plan
    rank[opened(best.via)] = 0
    order = np.argsort(rank, kind="stable")[: min(np.isfinite(rank).sum(), _POOL_RELAYS)]
    part = best.problem.only(order)
    whole = part.is_ntrs[part.pair_relay] & (part.load[part.gains.indices] >= part.capacity * _SPLIT_SHARE)
    work = part.sizes + _WHOLE_PAIR_WORK * np.bincount(part.pair_relay, whole, len(part))
    return np.sort(order[work.cumsum() <= most_pairs])


def _recombine(best: _Best, pool: Ints, deadline: Deadline) -> None:
    """The integer program over a pool of relays. Light users may be split in it, which makes it quick."""
    if np.isin(pool, opened(best.via)).all():
        return
    problem = best.problem.only(pool)
    via, _ = solve_program(problem, deadline, _POOL_GAP, _POOL_NODES, split_below=problem.capacity * _SPLIT_SHARE)
    best.offer(renumbered(via, pool))
    if not best.finished():
        best.offer_relays(pool[opened(via)])
