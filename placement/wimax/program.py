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
    if not problem.pairs:
        return 0.0
    costs, rows = _program(replace(problem, spacing_m=0.0))
    result = minimise(costs, rows, np.zeros(len(costs), dtype=bool), deadline)
    return None if result.bound is None else -result.bound


def solve_program(
    problem: Problem, deadline: Deadline, gap: float = 1e-7, most_nodes: int | None = None, split_below: float = 0.0
) -> tuple[Ints, float]:
    """Each user's relay, and a bound. Users with a load under `split_below` may be split, and are then rounded."""
    ceiling = ceiling_of(problem)
    if not problem.pairs:
        return problem.no_relays(), ceiling
    costs, rows = _program(problem)
    # With the relays chosen, a user has no reason to split itself between TRSs.
    is_whole_pair = problem.is_ntrs[problem.pair_relay] & (problem.load[problem.pair_user] >= split_below)
    is_binary = np.concatenate([np.ones(len(problem), dtype=bool), is_whole_pair])
    result = minimise(costs, rows, is_binary, deadline, gap, most_nodes)
    via = problem.no_relays() if result.x is None else _plan_from(problem, result.x)
    bound = ceiling if result.bound is None else min(-result.bound, ceiling)
    return via, bound


def ceiling_of(problem: Problem) -> float:
    """The simplest bound: every user through its best relay."""
    return float(problem.gains.max(axis=0).sum()) if problem.pairs else 0.0


def _plan_from(problem: Problem, variables: Floats) -> Ints:
    """Each user takes its best pair among the open TRSs and the NTRSs that hold more than half of it."""
    is_open = variables[: len(problem)] > 0.5
    is_mostly_used = variables[len(problem) :] > 0.5
    by_trs = ~problem.is_ntrs[problem.pair_relay]
    pairs = np.flatnonzero(is_open[problem.pair_relay] & (by_trs | is_mostly_used))
    best_last = pairs[np.argsort(problem.pair_gain[pairs], kind="stable")]
    via = problem.no_relays()
    via[problem.pair_user[best_last]] = problem.pair_relay[best_last]  # the last write to a user stands

    # Rounding may overfill an NTRS.
    for relay in opened(via):
        if problem.is_ntrs[relay]:
            users = np.flatnonzero(via == relay)
            heaviest_first = users[np.argsort(-problem.load[users], kind="stable")]
            fitting = first_fit(problem.load[heaviest_first], problem.capacity)
            via[np.delete(heaviest_first, fitting)] = NOBODY

    bought = opened(via)
    if problem.cost[bought].sum() > problem.budget:  # within HiGHS's tolerance, but not within ours
        dearest = bought[problem.cost[bought].argmax()]
        via[via == dearest] = NOBODY
    return via


def _program(problem: Problem) -> tuple[Floats, list[LinearConstraint]]:
    """The costs and the rows. The variables are t or n for each relay, then x or y for each pair."""
    relays = len(problem)
    pairs = problem.pairs
    pair = np.arange(pairs)
    relay = problem.pair_relay
    user = problem.pair_user

    by_user = coo_array((np.ones(pairs), (user, relays + pair)), shape=(problem.users, relays + pairs))
    one_relay_a_user = LinearConstraint(by_user, ub=1)  # eq. 5

    relay_of_pair = coo_array((np.ones(pairs), (pair, relay)), shape=(pairs, relays))
    pair_needs_relay = LinearConstraint(hstack([-relay_of_pair, eye_array(pairs)]), ub=0)

    cliques = all_cliques(problem)
    no_clashes = LinearConstraint(hstack([cliques, coo_array((cliques.shape[0], pairs))]), ub=1)  # eq. 8, and spacing

    capacity_share = problem.load[user] / (problem.capacity or 1)
    load_by_relay = coo_array((capacity_share, (relay, pair)), shape=(relays, pairs))
    load_less_capacity = hstack([diags_array(-np.ones(relays)), load_by_relay], format="csr")
    within_capacity = LinearConstraint(load_less_capacity[np.flatnonzero(problem.is_ntrs)], ub=0)  # eq. 9

    # In units of the dearest relay, since HiGHS's tolerances are absolute.
    unit = problem.cost.max() or 1.0
    spent = np.append(problem.cost / unit, np.zeros(pairs))
    within_budget = LinearConstraint(spent, ub=min(problem.budget / unit, relays))

    costs = np.append(np.zeros(relays), -problem.pair_gain)
    return costs, [one_relay_a_user, pair_needs_relay, no_clashes, within_capacity, within_budget]
