"""Sets of relays of which at most one can be opened: eq. 8 and the spacing rule as rows of a matrix."""

import numpy as np
from scipy.sparse import csr_array, vstack

from basics.points import Floats
from phy.propagation import distance_m
from placement.wimax.problem import SLACK_M, Problem

_MOST_CENTRES_ACROSS = 40


def same_candidate(problem: Problem) -> csr_array:
    """Eq. 8: (candidates, relays)."""
    _, row = np.unique(problem.candidate, return_inverse=True)
    return csr_array((np.ones(len(problem)), (row, np.arange(len(problem)))))


def some_cliques(problem: Problem) -> csr_array:
    """Eq. 8, and with spacing the relays round each point of a grid. Quick, but it misses some clashing pairs."""
    if not problem.spacing_m:
        return same_candidate(problem)
    low_m, high_m = problem.xy_m.min(axis=0), problem.xy_m.max(axis=0)
    step_m = max(problem.spacing_m / 5, float((high_m - low_m).max()) / _MOST_CENTRES_ACROSS)
    east_m, north_m = (np.arange(low, high + step_m, step_m) for low, high in zip(low_m, high_m, strict=True))
    rows = [same_candidate(problem)]
    for x_m in east_m:
        away_m = distance_m(np.column_stack([np.full(len(north_m), x_m), north_m])[:, None], problem.xy_m[None])
        radius_m = problem.spacing_m - SLACK_M
        for inside in (away_m < radius_m / 2, (away_m < radius_m) & problem.is_ntrs):
            rows.append(csr_array(inside[inside.sum(axis=1) > 1], dtype=float))
    return vstack(rows, format="csr")


def all_cliques(problem: Problem) -> csr_array:
    """Rows that between them hold every clashing pair. Each grows until no relay clashes with all of it."""
    if not problem.spacing_m:
        return same_candidate(problem)
    clashes = np.array([problem.clashes(relay) for relay in range(len(problem))])
    np.fill_diagonal(clashes, False)
    uncovered, rows = clashes.copy(), [same_candidate(problem)]
    for relay in range(len(problem)):
        grown = []
        while uncovered[relay].any():
            other = int(uncovered[relay].argmax())
            members, joinable = [relay, other], clashes[relay] & clashes[other]
            away_m: Floats = distance_m(problem.xy_m, problem.xy_m[members].mean(axis=0))
            for nearest in np.flatnonzero(joinable)[np.argsort(away_m[joinable], kind="stable")].tolist():
                if joinable[nearest]:
                    members.append(nearest)
                    joinable &= clashes[nearest]
            uncovered[np.ix_(members, members)] = False
            grown.append(np.bincount(members, minlength=len(problem)))
        if grown:
            rows.append(csr_array(np.array(grown), dtype=float))
    return vstack(rows, format="csr")
