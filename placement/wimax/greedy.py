"""The paper's heuristic (Section IV-A and Fig. 3), and the linear bound that it is measured against (IV-B)."""

import numpy as np

from basics.points import Bools, Ints
from phy.radio import Radio
from placement.plan import Deadline, Solution
from placement.site import Site
from placement.wimax.model import Wimax
from placement.wimax.problem import NOBODY, Problem, first_fit
from placement.wimax.program import linear_bound

MOST_BOUNDED_PAIRS = 30_000
_TIE = 1e-12


def greedy(model: Wimax, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """The paper's heuristic: open the relay that gains most, until the budget is spent."""
    return _solved(model, site, radio, Deadline(time_limit_s), per_cost=False)


def greedy_per_cost(
    model: Wimax, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float
) -> Solution:
    """The paper's heuristic by gain per unit of cost."""
    return _solved(model, site, radio, Deadline(time_limit_s), per_cost=True)


def _solved(model: Wimax, site: Site, radio: Radio, deadline: Deadline, per_cost: bool) -> Solution:
    choices = model.choices(site, radio)
    problem = model.problem(site, radio, choices)
    via = open_greedily(problem, per_cost, deadline)
    bound = linear_bound(problem, deadline) if problem.gains.nnz <= MOST_BOUNDED_PAIRS else None
    bound = None if bound is None else max(bound, problem.value(via))
    return Solution(model.layout(site, radio, choices, via), bound, deadline.fired)


def open_greedily(problem: Problem, per_cost: bool, deadline: Deadline) -> Ints:
    """Each user's relay. Users never move, and ties go to the first relay.

    It stops when no relay gains; the paper waits for a budget of zero, which may never come.
    """
    via, left = np.full(len(problem.load), NOBODY), problem.budget
    # Free relays go first, by gain.
    price = np.maximum(problem.cost, 1e-9 * problem.cost.max(initial=0) or 1) if per_cost else np.ones(len(problem))
    # Lists only shrink, so an old ceiling stays one, and most relays need no second look.
    ceiling = problem.gains.sum(axis=1) / price
    while True:
        ceiling[problem.cost > left] = 0
        best, best_score, best_users, waiting = NOBODY, 0.0, via[:0], via == NOBODY
        for relay in np.argsort(-ceiling, kind="stable").tolist():
            if ceiling[relay] <= best_score * (1 - _TIE):
                break
            users, gain, most = _serving_list(problem, relay, waiting)
            score, ceiling[relay] = gain / price[relay], most / price[relay]
            if score > best_score * (1 + _TIE) or (score >= best_score * (1 - _TIE) and relay < best):
                best, best_score, best_users = relay, score, users
        if best == NOBODY:
            return via
        via[best_users] = best
        left -= problem.cost[best]
        ceiling[problem.clashes(best)] = 0
        if deadline.passed():
            return via


def _serving_list(problem: Problem, relay: int, waiting: Bools) -> tuple[Ints, float, float]:
    """The waiting users that a relay would take, their gain, and a ceiling on what it can ever gain from now on."""
    users, gains = problem.served(relay)
    users, gains = users[waiting[users]], gains[waiting[users]]
    loads = problem.load[users]
    if not problem.is_ntrs[relay] or loads.sum() <= problem.capacity:
        return users, float(gains.sum()), float(gains.sum())
    # Single precision makes equals of users that differ only by rounding, and those go in their own order.
    order = np.argsort(-(gains / loads / (gains / loads).max()).astype(np.float32), kind="stable")
    taken = order[first_fit(loads[order], problem.capacity)]
    most = np.interp(problem.capacity, loads[order].cumsum(), gains[order].cumsum()) * (1 + 1e-6)
    return users[taken], float(gains[taken].sum()), float(most)
