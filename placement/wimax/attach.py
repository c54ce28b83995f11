"""The best use of relays that are already chosen: a generalised assignment problem."""

from dataclasses import replace

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import coo_array

from basics.points import Floats, Ints
from placement.milp import minimise
from placement.plan import Deadline
from placement.wimax.problem import NOBODY, Problem, first_fit

# HiGHS gets at most this many pairs to decide as whole numbers, and this many to decide as fractions.
_MOST_WHOLE_PAIRS = 120
_MOST_SPLIT_PAIRS = 60_000
_GAP, _NODES = 2e-4, 10


def attach(problem: Problem, deadline: Deadline | None = None) -> Ints:
    """Each user's relay, when all the problem's relays are open.

    The work is bounded. The answer is optimal if users' loads are equal or the users are few, and otherwise near it.
    """
    deadline, via = deadline or Deadline(np.inf), np.full(len(problem.load), NOBODY)
    by_trs, gains, trs = np.zeros(len(via)), problem.gains, ~problem.is_ntrs[problem.pair_relay]
    best_last = np.flatnonzero(trs)[np.argsort(gains.data[trs], kind="stable")]
    via[gains.indices[best_last]], by_trs[gains.indices[best_last]] = (
        problem.pair_relay[best_last],
        gains.data[best_last],
    )

    extra = gains.copy()
    extra.data = np.maximum(gains.data - by_trs[gains.indices], 0)
    extra.eliminate_zeros()
    owner = _share_out(replace(problem, gains=extra), deadline)
    return np.where(owner == NOBODY, via, owner)


def _share_out(problem: Problem, deadline: Deadline) -> Ints:
    """Solve with users split, keep the clearest of those decisions, and solve for the rest with users whole."""
    pairs, relay, user = np.arange(problem.gains.nnz), problem.pair_relay, problem.gains.indices
    nobody, room = np.full(len(problem.load), NOBODY), np.full(len(problem), problem.capacity)
    if not 0 < len(pairs) <= _MOST_SPLIT_PAIRS:
        return _filled(problem, nobody, pairs[:0])
    used = _solved(problem, pairs, room, False, deadline)
    rounded = _filled(problem, nobody, pairs[used > 1 - 1e-6])
    if not (split := (used > 1e-6) & (used < 1 - 1e-6)).any():
        return rounded

    # A user is in doubt if it is split, or is nearly the last that some NTRS took, or the first that it refused.
    density = problem.gains.data / problem.load[user]
    last = np.full(len(problem), np.inf)
    np.minimum.at(last, relay[used > 1e-6], density[used > 1e-6])
    clearness = np.full(len(problem.load), np.inf)
    np.minimum.at(clearness, user, np.where(split, -1, abs(density - last[relay])))
    doubtful_first = np.argsort(clearness, kind="stable")
    counts = np.bincount(user, minlength=len(clearness))[doubtful_first].cumsum()
    free = np.isin(user, doubtful_first[counts <= _MOST_WHOLE_PAIRS])
    if not free.any():
        return rounded
    kept = pairs[~free & (used > 1 - 1e-6)]
    room = np.maximum(room - np.bincount(relay[kept], problem.load[user[kept]], len(room)), 0)
    chosen = pairs[free][_solved(problem, pairs[free], room, True, deadline) > 0.5]
    return max(_filled(problem, nobody, np.concatenate([kept, chosen])), rounded, key=problem.value)


def _solved(problem: Problem, pairs: Ints, room: Floats, whole: bool, deadline: Deadline) -> Floats:
    """How much of each of these pairs is used."""
    user, column = problem.gains.indices[pairs], np.arange(len(pairs))
    loads = coo_array((problem.load[user], (problem.pair_relay[pairs], column)), shape=(len(problem), len(pairs)))
    rows = [
        LinearConstraint(coo_array((np.ones(len(pairs)), (user, column))), ub=1),
        LinearConstraint(loads / problem.capacity, ub=room / problem.capacity),
    ]
    found = minimise(-problem.gains.data[pairs], rows, np.full(len(pairs), whole), deadline, _GAP, _NODES)
    return np.zeros(len(pairs)) if found.x is None else found.x


def _filled(problem: Problem, nobody: Ints, pairs: Ints) -> Ints:
    """These pairs, less any that pass a capacity by HiGHS's tolerance, and then whoever else still fits."""
    wished, owner = nobody.copy(), nobody.copy()
    wished[problem.gains.indices[pairs]] = problem.pair_relay[pairs]
    for relay in np.flatnonzero(problem.sizes).tolist():
        users, gains = problem.served(relay)
        own = wished[users] == relay
        order = np.lexsort((-gains / problem.load[users], ~own))
        users = users[order[(own | ((wished[users] == NOBODY) & (owner[users] == NOBODY)))[order]]]
        owner[users[first_fit(problem.load[users], problem.capacity)]] = relay
    return owner
