"""The paper's integer program, with a binary and a flow for each link at each depth."""

from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import block_array, coo_array, csr_array, diags_array, eye_array

from basics.points import Floats, Ints
from phy.interference import interference_sets
from placement.mesh.graph import NOBODY, Graph, Tree
from placement.milp import MilpResult, minimise
from placement.plan import Deadline


def solve_program(
    graph: Graph, most_routers: float, deadline: Deadline, most_nodes: int | None = None
) -> tuple[Tree | None, MilpResult]:
    """The variables are y for each link at each depth, then its flow as a share of all demand, then each attachment.

    It minimises routers or, under `max_routers`, minus the demand that is served.
    """
    serves_most = graph.rules.max_routers is not None
    size, users, total_bps = len(graph), len(graph.users), float(graph.users.demand_bps.sum()) or 1.0
    child, parent = np.repeat(np.arange(size), np.diff(graph.length_m.indptr)), graph.length_m.indices
    depths = np.arange(1, min(most_routers + len(graph.existing), size) + 1, dtype=int)
    possible = (child >= graph.gateways)[:, None] & ((parent < graph.gateways)[:, None] == (depths == 1))
    link, depth = np.nonzero(possible & (graph.hops[parent][:, None] < depths))
    below, above, count = child[link], parent[link], len(link)
    user, node = graph.access_user[graph.usable], graph.access_m.indices[graph.usable]

    def grouped(row: Ints, rows: int, values: Floats | float = 1.0) -> csr_array:
        return csr_array(coo_array((values * np.ones(len(row)), (row, np.arange(len(row)))), shape=(rows, len(row))))

    leaving, entering, routers = grouped(below, size), grouped(above, size), slice(graph.gateways, None)
    at_depth, deeper = grouped(below * len(depths) + depth, size * max(len(depths), 1)), np.flatnonzero(depth > 0)
    room = graph.capacity_bps[link] / total_bps
    shares = _set_shares(graph, np.column_stack([child, parent]), link, depth, room)
    spare = np.maximum(shares @ np.minimum(room, 1) - 1, 0)
    on_router, demands = np.flatnonzero(node >= graph.gateways), graph.users.demand_bps[user] / total_bps
    blocks: list[Any] = [
        ([leaving, None, None], -np.inf, 1),
        (
            [
                eye_array(count, format="csr")[deeper] - at_depth[above[deeper] * len(depths) + depth[deeper] - 1],
                None,
                None,
            ],
            -np.inf,
            0,
        ),
        ([-diags_array(np.minimum(room, 1)), eye_array(count), None], -np.inf, 0),
        ([None, (leaving - entering)[routers], -grouped(node, size, demands)[routers]], 0, 0),  # eq. 9
        ([None, None, grouped(user, users)], 0 if serves_most else 1, 1),  # eq. 7
        ([-leaving[node[on_router]], None, eye_array(len(user), format="csr")[on_router]], -np.inf, 0),
        ([None, None, grouped(node, size, graph.cell_share[graph.usable])], -np.inf, 1),
        ([diags_array(spare), shares, None], -np.inf, 1 + spare),  # eq. 11
        ([csr_array(graph.price[below][None]), None, None], -np.inf, most_routers),
    ]
    heights = [next(block.shape[0] for block in row if block is not None) for row, _, _ in blocks]
    low, high = (
        np.concatenate([np.broadcast_to(b[side], h) for b, h in zip(blocks, heights, strict=True)]) for side in (1, 2)
    )
    costs = np.concatenate([graph.price[below], np.zeros(count + len(user))])
    if serves_most:
        costs = np.concatenate([np.zeros(2 * count), -graph.users.demand_bps[user]])
    is_binary = np.repeat([True, False, True], [count, count, len(user)])
    found = minimise(
        costs,
        [LinearConstraint(block_array([row for row, _, _ in blocks]), low, high)],
        is_binary,
        deadline,
        most_nodes=most_nodes,
    )
    if found.x is None:
        return None, found
    used, attached, owner = found.x[:count] > 0.5, found.x[2 * count :] > 0.5, np.full(users, NOBODY)
    owner[user[attached]] = node[attached]
    return Tree(dict(zip(below[used].tolist(), above[used].tolist(), strict=True)), owner.tolist()), found


def _set_shares(graph: Graph, ends: Ints, link: Ints, depth: Ints, room: Floats) -> csr_array:
    """What a unit of each flow takes of each set's limit, (links at depths, links at depths)."""
    radius_m = graph.rules.set_radius_m(graph.radio, graph.length_m.data)
    masts, among = np.unique(ends, return_inverse=True)
    apart_m = graph.radio.links.ranges.apart_m(graph.nodes[masts], radius_m.max(initial=0))
    sets = interference_sets(apart_m, among.reshape(-1, 2), np.zeros(len(ends), dtype=int), radius_m)
    pairs = [np.zeros((2, 0), dtype=int)]
    for level in np.unique(depth):
        own = np.flatnonzero(depth == level)
        pairs.append(own[np.array(np.nonzero(sets[np.ix_(link[own], link[own])]))])
    row, column = np.concatenate(pairs, axis=1)
    shares = 1 / room[column if graph.rules.capacity == "airtime" else row]
    return csr_array((shares, (row, column)), shape=(len(link), len(link)))
