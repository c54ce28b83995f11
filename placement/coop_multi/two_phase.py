"""The paper's Algorithm 1."""

import numpy as np

from basics.points import Ints
from phy.radio import Radio
from placement.coop_multi.model import CoopMulti, Needs
from placement.plan import Deadline, Solution
from placement.site import Site


def two_phase(model: CoopMulti, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """The paper's method: tabulate each user's shortest feasible routes, then drop the least used candidates."""
    deadline, places = Deadline(time_limit_s), model.candidates(site)
    chosen, bound = filtered(model.needs(site, radio, places), len(places), deadline)
    return Solution(model.assign(site, radio, places[chosen]), bound, deadline.fired)


def filtered(needs: Needs, places: int, deadline: Deadline) -> tuple[Ints, int]:
    """Phase II: the relays, and the bound, which is the most that one user needs.

    As printed, lines 28 and 29 loop for ever. We take the least used of the candidates that are not yet fixed.
    """
    tables = [next(sets for sets in by_size if len(sets)) for by_size in needs.values()]
    if not tables:
        return np.zeros(0, dtype=int), 0
    bound, columns = max(table.shape[1] for table in tables), np.array([len(table) for table in tables])
    uses = np.column_stack([np.bincount(table.ravel(), minlength=places) for table in tables])  # ξ
    totals = uses.sum(axis=1)  # Ξ
    kept, unfixed = totals > 0, totals > 0
    while unfixed.any() and not deadline.passed():
        spread = np.ptp(totals[kept])  # Δ
        place = np.flatnonzero(unfixed)[totals[unfixed].argmin()]
        unfixed[place] = False
        if not (uses[place] == columns).any():
            kept[place] = False
            for user in np.flatnonzero(uses[place]):
                holds = np.logical_or.reduce([column == place for column in tables[user].T])
                lost = np.bincount(tables[user][holds].ravel(), minlength=places)
                tables[user], columns[user] = tables[user].compress(~holds, axis=0), columns[user] - holds.sum()
                uses[:, user] -= lost
                totals -= lost
        if spread == 0 or (columns == 1).all() or kept.sum() == bound:
            break
    return np.unique(np.concatenate([table[0] for table in tables])).astype(int), bound
