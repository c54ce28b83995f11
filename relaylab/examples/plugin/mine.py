"""A solver in one file. Try: relaylab run plugin.toml --plugin mine.py --set placement.solver=mine"""

import numpy as np

import relaylab


@relaylab.solver("wlan")
def mine(problem: relaylab.Problem) -> list[int]:
    """Greedy: add the relay that saves the most, until all are placed."""
    costs = problem.costs  # (users, candidates): each user's share of the objective through each candidate
    paid = np.full(len(costs), np.inf)
    chosen: list[int] = []
    while len(chosen) < problem.model.relays:
        totals = np.minimum(costs, paid[:, None]).sum(axis=0)
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        paid = np.minimum(paid, costs[:, chosen[-1]])
    return chosen  # indices into problem.candidates; problem.score(chosen) would give the objective
