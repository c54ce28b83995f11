"""The paper's integer program, eqs. 3 and 5 to 11, in a form that HiGHS can take.

The paper defines t and n as products, so its relaxation is not linear. Here they are variables of their own,
with x ≤ t, y ≤ n and load ≤ capacity × n.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import coo_array, diags_array, eye_array, hstack

from basics.points import Floats, Ints
from placement.milp import minimise
from placement.plan import Deadline
from placement.wimax.cliques import all_cliques
from placement.wimax.problem import NOBODY, Problem, first_fit, opened


def linear_bound(problem: Problem, deadline: Deadline) -> float | None:
    """The optimum of the paper's P″, which has no spacing rule. `None` if the clock stopped HiGHS."""
    if not problem.gains.nnz:
        return 0.0
    costs, rows = _program(replace(problem, spacing_m=0.0))
    bound = minimise(costs, rows, np.zeros(len(costs), dtype=bool), deadline).bound
    return None if bound is None else -bound


def solve_program(
    problem: Problem, deadline: Deadline, gap: float = 1e-7, most_nodes: int | None = None, split_below: float = 0.0
) -> tuple[Ints, float]:
    """Each user's relay, and a bound. Users with a load under `split_below` may be split, and are then rounded."""
    via, ceiling = np.full(len(problem.load), NOBODY), ceiling_of(problem)
    if not problem.gains.nnz:
        return via, ceiling
    costs, rows = _program(problem)
    relay, user = problem.pair_relay, problem.gains.indices
    # With the relays chosen, a user has no reason to split itself between TRSs.
    whole = problem.is_ntrs[relay] & (problem.load[user] >= split_below)
    found = minimise(costs, rows, np.concatenate([np.ones(len(problem), dtype=bool), whole]), deadline, gap, most_nodes)
    if found.x is not None:
        is_open = found.x[: len(problem)] > 0.5
        via = rounded(problem, np.where(problem.is_ntrs[relay], found.x[len(problem) :], 1.0) * is_open[relay])
        if problem.cost[opened(via)].sum() > problem.budget:  # within HiGHS's tolerance, but not within ours
            via[via == max(opened(via), key=lambda relay: problem.cost[relay])] = NOBODY
    return via, ceiling if found.bound is None else min(-found.bound, ceiling)


def ceiling_of(problem: Problem) -> float:
    """The simplest bound: every user through its best relay."""
    return float(problem.gains.max(axis=0).sum()) if problem.gains.nnz else 0.0


def rounded(problem: Problem, used: Floats) -> Ints:
    """Each user takes its best pair of those more than half `used`, as far as NTRSs have room."""
    via = np.full(len(problem.load), NOBODY)
    pairs = np.flatnonzero(used > 0.5)
    pairs = pairs[np.argsort(problem.gains.data[pairs], kind="stable")]
    via[problem.gains.indices[pairs]] = problem.pair_relay[pairs]
    for relay in opened(via):
        if problem.is_ntrs[relay]:
            users = np.flatnonzero(via == relay)
            users = users[np.argsort(-problem.load[users], kind="stable")]
            via[np.delete(users, first_fit(problem.load[users], problem.capacity))] = NOBODY
    return via


def _program(problem: Problem) -> tuple[Floats, list[LinearConstraint]]:
    """The variables are t or n for each relay, then x or y for each pair."""
    relays, pairs = len(problem), problem.gains.nnz
    relay, user, pair = problem.pair_relay, problem.gains.indices, np.arange(pairs)
    of_relay = coo_array((np.ones(pairs), (pair, relay)), shape=(pairs, relays))
    served_once = coo_array((np.ones(pairs), (user, relays + pair)), shape=(len(problem.load), relays + pairs))
    loads = coo_array((problem.load[user] / (problem.capacity or 1), (relay, pair)), shape=(relays, pairs))
    within_capacity = hstack([diags_array(-np.ones(relays)), loads], format="csr")[np.flatnonzero(problem.is_ntrs)]
    cliques = all_cliques(problem)
    # In units of the dearest relay, since HiGHS's tolerances are absolute.
    unit = problem.cost.max() or 1.0
    rows = [
        LinearConstraint(served_once, ub=1),
        LinearConstraint(hstack([-of_relay, eye_array(pairs)]), ub=0),
        LinearConstraint(hstack([cliques, coo_array((cliques.shape[0], pairs))]), ub=1),
        LinearConstraint(within_capacity, ub=0),
        LinearConstraint(np.append(problem.cost / unit, np.zeros(pairs)), ub=min(problem.budget / unit, relays)),
    ]
    return np.append(np.zeros(relays), -problem.gains.data), rows
