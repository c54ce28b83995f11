"""Proven bounds from set cover, with rows for connection and for the gateways' capacity."""

import math

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import coo_array, csr_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import connected_components, dijkstra

from basics.points import Bools, Floats, Ints
from placement.mesh.graph import Graph
from placement.milp import minimise
from placement.plan import Deadline

_NODES, _ROUNDS, _MOST_CUT_USERS = 60, 3, 40
# Past this many attachments HiGHS's first node alone can take minutes, so the linear relaxation stands in.
_MOST_WHOLE_ENTRIES = 40_000
_MOST_RING_ENTRIES = 300_000


def cover_bound(graph: Graph, deadline: Deadline) -> tuple[int, Ints]:
    """The bound, and routers that reach every user."""
    reaches = _reaches(graph)
    rows, whole = reaches, reaches.nnz <= _MOST_WHOLE_ENTRIES
    intake, levels = _intake_rows(graph)
    costs, bound = np.append(graph.price, np.zeros(levels)), 0
    chosen: Floats = np.zeros(len(graph))
    for _ in range(_ROUNDS if len(graph) < 1500 else 1):
        padded = csr_array((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], len(costs)))
        found = minimise(
            costs, [LinearConstraint(padded, lb=1), *intake], np.full(len(costs), whole), deadline, 1e-4, _NODES
        )
        bound = max(bound, math.ceil((found.bound or 0) - 1e-6))
        if found.x is None:
            break
        chosen = found.x[: len(graph)]
        if not whole or not (cuts := _separators(graph, reaches, chosen > 0.5)) or deadline.passed():
            break
        rows = vstack([rows, csr_array(np.array(cuts), dtype=float)], format="csr")
    return bound, _rounded(graph, reaches, chosen)


def served_bound_bps(graph: Graph, most_routers: int, deadline: Deadline) -> float:
    """The most demand that so many routers serve. A served user has one in reach, and one in each ring round it."""
    reaches, demand_bps, size = _reaches(graph), graph.users.demand_bps, len(graph)
    reached = np.flatnonzero(np.diff(reaches.indptr))
    at_gateways_bps = demand_bps.sum() - graph.backbone_demand_bps()
    bound_bps = float(min(demand_bps[reached].sum(), at_gateways_bps + graph.gateway_intake_bps().sum()))
    rows, owners = [reaches], list(range(len(demand_bps)))
    for user in reached[np.argsort(-demand_bps[reached], kind="stable")][: _MOST_RING_ENTRIES // size]:
        hops = dijkstra(graph.length_m, indices=reaches[[user]].indices, unweighted=True, min_only=True)
        rings = np.arange(1, hops[: graph.gateways].min())
        rows.append(csr_array(hops == rings[:, None], dtype=float))
        owners += [user] * len(rings)
    covered = hstack([vstack(rows), -eye_array(len(demand_bps), format="csr")[owners]])
    limits = [
        LinearConstraint(covered, lb=0),
        LinearConstraint(np.append(graph.price, 0 * demand_bps), ub=most_routers),
    ]
    costs = np.append(np.zeros(size), -demand_bps)
    found = minimise(costs, limits, np.full(len(costs), reaches.nnz <= _MOST_WHOLE_ENTRIES), deadline, 1e-7, _NODES)
    return bound_bps if found.bound is None else min(bound_bps, max(-found.bound, 0.0))


def _reaches(graph: Graph) -> csr_array:
    entries = graph.access_user[graph.usable], graph.access_m.indices[graph.usable]
    return csr_array((np.ones(len(entries[0])), entries), shape=(len(graph.users), len(graph)))


def _intake_rows(graph: Graph) -> tuple[list[LinearConstraint], int]:
    """A gateway takes no more than its fastest link in use. There is a variable for each gateway and speed."""
    if graph.rules.sets == "none" or not (demand_bps := graph.backbone_demand_bps()):
        return [], 0
    row, column, gains = list[int](), list[int](), list[float]()
    for gateway in range(graph.gateways):
        own = graph.links_of(gateway)
        speeds_bps = np.unique(graph.capacity_bps[own])
        for speed_bps, step_bps in zip(speeds_bps, np.diff(speeds_bps, prepend=0), strict=True):
            fast = graph.length_m.indices[own][graph.capacity_bps[own] >= speed_bps].tolist()
            row += [len(gains)] * (len(fast) + 1)
            column += [*fast, len(graph) + len(gains)]
            gains.append(step_bps / demand_bps)
    signs = np.where(np.array(column) < len(graph), 1.0, -1.0)
    has_link = coo_array((signs, (row, column)), shape=(len(gains), len(graph) + len(gains)))
    enough = np.append(np.zeros(len(graph)), np.minimum(gains, 1))
    return [LinearConstraint(has_link, lb=0), LinearConstraint(enough, lb=1 - 1e-9)], len(gains)


def _separators(graph: Graph, reaches: csr_array, chosen: Bools) -> list[Bools]:
    """For users that the chosen routers leave cut off: sets of candidates that every route of theirs must cross."""
    chosen[: graph.gateways] = True
    nodes = np.flatnonzero(chosen)
    part = np.full(len(graph), -1)
    part[nodes] = connected_components(graph.length_m[nodes][:, nodes], directed=False)[1]
    cuts = []
    for user in np.flatnonzero(reaches @ np.isin(part, part[: graph.gateways]) == 0)[:_MOST_CUT_USERS]:
        own = reaches[[user]].indices
        island = np.flatnonzero(np.isin(part, part[own][part[own] >= 0]))
        for inside in (own, np.union1d(own, island)):
            hops = dijkstra(graph.length_m, indices=inside, unweighted=True, min_only=True)
            cuts += [hops == ring for ring in range(1, int(hops[: graph.gateways].min()))]
    return cuts


def _rounded(graph: Graph, reaches: csr_array, chosen: Floats) -> Ints:
    """The routers that are more than half chosen, and for each user still unreached its most chosen."""
    taken = (chosen > 0.5) & graph.connected
    taken[: graph.gateways] = True
    for user in np.flatnonzero(reaches @ taken == 0):
        if len(own := reaches.indices[reaches.indptr[user] : reaches.indptr[user + 1]]) and not taken[own].any():
            taken[own[chosen[own].argmax()]] = True
    return np.flatnonzero(taken)[graph.gateways :]
