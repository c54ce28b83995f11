"""Cliques: sets of relays of which at most one can be opened. They put eq. 8 and the spacing rule as rows."""

import numpy as np
from scipy.sparse import csr_array, vstack

from basics.points import Bools
from phy.propagation import distance_m
from placement.wimax.problem import SLACK_M, Problem

_CENTRES_PER_SPACING = 5
_MOST_CENTRES_ACROSS = 40


def same_candidate(problem: Problem) -> csr_array:
    """Eq. 8: (candidates, relays)."""
    _, row = np.unique(problem.candidate, return_inverse=True)
    return csr_array((np.ones(len(problem)), (row, np.arange(len(problem)))))


def some_cliques(problem: Problem) -> csr_array:
    """Eq. 8, and with spacing the relays round each point of a grid. Quick, but it misses some clashing pairs."""
    if not problem.spacing_m:
        return same_candidate(problem)
    west_m, south_m = problem.xy_m.min(axis=0)
    east_m, north_m = problem.xy_m.max(axis=0)
    across_m = float(max(east_m - west_m, north_m - south_m))
    step_m = max(problem.spacing_m / _CENTRES_PER_SPACING, across_m / _MOST_CENTRES_ACROSS)
    northings_m = np.arange(south_m, north_m + step_m, step_m)
    spacing_m = problem.spacing_m - SLACK_M

    rows = [same_candidate(problem)]
    for easting_m in np.arange(west_m, east_m + step_m, step_m):
        centres_m = np.column_stack([np.full(len(northings_m), easting_m), northings_m])
        away_m = distance_m(centres_m[:, None], problem.xy_m[None])  # (centres, relays)
        # Any two points of a disc are less than its diameter apart.
        any_kind = away_m < spacing_m / 2
        ntrs_only = (away_m < spacing_m) & problem.is_ntrs
        for cliques in (any_kind, ntrs_only):
            has_several = cliques.sum(axis=1) > 1
            rows.append(csr_array(cliques[has_several], dtype=float))
    return vstack(rows, format="csr")


def all_cliques(problem: Problem) -> csr_array:
    """Rows that between them hold every clashing pair."""
    if not problem.spacing_m:
        return same_candidate(problem)
    clashes = np.array([problem.clashes(relay) for relay in range(len(problem))])
    np.fill_diagonal(clashes, False)
    uncovered = clashes.copy()
    rows = [same_candidate(problem)]
    for relay in range(len(problem)):
        cliques = []
        while uncovered[relay].any():
            other = int(uncovered[relay].argmax())
            members = _grown_clique(problem, clashes, relay, other)
            uncovered[np.ix_(members, members)] = False
            cliques.append(np.bincount(members, minlength=len(problem)))
        if cliques:
            rows.append(csr_array(np.array(cliques), dtype=float))
    return vstack(rows, format="csr")


def _grown_clique(problem: Problem, clashes: Bools, one: int, other: int) -> list[int]:
    """Two clashing relays, and then the nearest others, until no relay clashes with all of them."""
    members = [one, other]
    can_join = clashes[one] & clashes[other]
    away_m = distance_m(problem.xy_m, problem.xy_m[members].mean(axis=0))
    nearest_first = np.flatnonzero(can_join)[np.argsort(away_m[can_join], kind="stable")]
    for relay in nearest_first.tolist():
        if can_join[relay]:
            members.append(relay)
            can_join &= clashes[relay]
    return members
