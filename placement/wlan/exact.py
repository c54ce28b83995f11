"""So and Liang's integer program, eqs. 11 to 16, given to HiGHS."""

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import coo_array

from basics.options import refuse_above
from phy.radio import Radio
from placement.milp import minimise
from placement.plan import Deadline, Solution
from placement.pmedian.swaps import greedy, total
from placement.site import Site
from placement.wlan.costs import site_costs
from placement.wlan.model import Wlan

MOST_USEFUL_PAIRS = 500_000
_MOST_PAIRS = 20 * MOST_USEFUL_PAIRS


def exact(model: Wlan, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """The paper's integer program, solved to optimality by HiGHS. For hundreds of users and candidates."""
    deadline = Deadline(time_limit_s)
    if not model.relays:
        return model.without_relays(site, radio)
    pairs = len(site.users) * len(model.candidates(site))
    refuse_above(_MOST_PAIRS, pairs, 'placement.solver = "exact"', "pairs of user and candidate")
    costs = site_costs(model, site, radio)
    chosen, bound_s = greedy(costs.via, model.relays, deadline), None
    while True:
        # No good plan pays more for one user than a known plan pays for all, and HiGHS needs costs of like size.
        ceiling = 2 * total(costs.via, chosen)
        found, bound_s = _solve(
            np.minimum(costs.via, ceiling), np.minimum(costs.direct, ceiling), model.relays, deadline
        )
        if found is not None and total(costs.via, found) < total(costs.via, chosen):
            chosen = found
        if total(costs.via, chosen) >= ceiling / 100 or deadline.passed():
            break
    bound_s = max(bound_s or 0.0, float(costs.via.min(axis=1).sum(dtype=float)))
    bound_s = min(bound_s, total(costs.via, chosen))
    return Solution(model.assign(site, radio, costs.candidates[np.sort(chosen)]), bound_s, deadline.fired)


def _solve(
    via: np.ndarray, direct: np.ndarray, relays: int, deadline: Deadline
) -> tuple[np.ndarray | None, float | None]:
    """The variables are X for each candidate, then Y for each useful pair, then Y for each direct route."""
    users, candidates = via.shape
    user, candidate = np.nonzero(via < direct[:, None])
    pairs = len(user)
    refuse_above(MOST_USEFUL_PAIRS, pairs, 'placement.solver = "exact"', "pairs in which the relay helps the user")
    pair, size = candidates + np.arange(pairs), candidates + pairs + users

    def rows(count: int, row: np.ndarray, column: np.ndarray, sign: float = 1.0) -> coo_array:
        return coo_array((np.full(len(row), sign), (row, column)), shape=(count, size))

    served_once = rows(users, user, pair) + rows(users, np.arange(users), size - users + np.arange(users))
    so_many_relays = rows(1, np.zeros(candidates, dtype=int), np.arange(candidates))
    only_if_placed = rows(pairs, np.arange(pairs), pair) + rows(pairs, np.arange(pairs), candidate, -1.0)
    constraints = [
        LinearConstraint(served_once, 1, 1),
        LinearConstraint(so_many_relays, relays, relays),
        LinearConstraint(only_if_placed, ub=0),
    ]
    objective = np.concatenate([np.zeros(candidates), via[user, candidate], np.minimum(direct, via.max(axis=1))])
    found = minimise(objective, constraints, np.arange(size) < candidates, deadline)
    return None if found.x is None else np.argsort(-found.x[:candidates], kind="stable")[:relays], found.bound
