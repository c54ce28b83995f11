"""The paper's integer program, with a binary and a flow for each link at each depth.

An *arc* is a link from a child to its parent at one depth. The variables come in three groups: whether each arc is
used, each arc's flow as a share of all demand, and whether each usable attachment is used.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import block_array, coo_array, csr_array, diags_array, eye_array

from basics.points import Floats, Ints
from placement.mesh.graph import NOBODY, Graph, Tree
from placement.mesh.loads import link_sets
from placement.milp import MilpResult, minimise
from placement.plan import Deadline


class _Arcs(NamedTuple):
    """Arrays are (arcs,)."""

    link: Ints
    child: Ints
    parent: Ints
    level: Ints
    """The child's depth, less 1."""
    levels: int


class _Rows(NamedTuple):
    """Constraints, with a sparse matrix for each group of variables that they involve."""

    arc_used: Any = None
    flow: Any = None
    attached: Any = None
    at_least: Floats | float = -np.inf
    at_most: Floats | float = np.inf


def solve_program(
    graph: Graph, most_routers: float, deadline: Deadline, most_nodes: int | None = None
) -> tuple[Tree | None, MilpResult]:
    """It minimises new routers or, under `max_routers`, minus the demand that is served."""
    arcs = _possible_arcs(graph, most_routers)
    arc_count = len(arcs.link)
    user = graph.access_user[graph.usable]
    node = graph.access_node[graph.usable]

    rows = _stacked(_constraints(graph, arcs, most_routers))
    if graph.rules.max_routers is None:
        costs = np.concatenate([graph.price[arcs.child], np.zeros(arc_count + len(user))])
    else:
        costs = np.concatenate([np.zeros(2 * arc_count), -graph.users.demand_bps[user]])
    is_binary = np.repeat([True, False, True], [arc_count, arc_count, len(user)])
    result = minimise(costs, [rows], is_binary, deadline, most_nodes=most_nodes)
    if result.x is None:
        return None, result

    is_used = result.x[:arc_count] > 0.5
    is_attached = result.x[2 * arc_count :] > 0.5
    parent = dict(zip(arcs.child[is_used].tolist(), arcs.parent[is_used].tolist(), strict=True))
    owner = np.full(len(graph.users), NOBODY)
    owner[user[is_attached]] = node[is_attached]
    return Tree(parent, owner.tolist()), result


def _possible_arcs(graph: Graph, most_routers: float) -> _Arcs:
    child = graph.link_start
    parent = graph.link_end
    deepest = min(most_routers + len(graph.existing), len(graph))
    depths = np.arange(1, deepest + 1, dtype=int)
    # These broadcast to (links, depths).
    child_is_router = (child >= graph.gateways)[:, None]
    gateways_only_at_top = (parent < graph.gateways)[:, None] == (depths == 1)
    parent_can_be_above = graph.hops[parent][:, None] < depths
    link, level = np.nonzero(child_is_router & gateways_only_at_top & parent_can_be_above)
    return _Arcs(link, child[link], parent[link], level, len(depths))


def _constraints(graph: Graph, arcs: _Arcs, most_routers: float) -> list[_Rows]:
    nodes = len(graph)
    user = graph.access_user[graph.usable]
    node = graph.access_node[graph.usable]
    total_bps = float(graph.users.demand_bps.sum()) or 1.0
    capacity = graph.capacity_bps[arcs.link] / total_bps
    most_flow = np.minimum(capacity, 1)
    # These are (nodes, arcs) or (nodes, attachments).
    leaving = _summed_by(arcs.child, nodes)
    entering = _summed_by(arcs.parent, nodes)
    offered = _summed_by(node, nodes, graph.users.demand_bps[user] / total_bps)
    cell_load = _summed_by(node, nodes, graph.cell_share[graph.usable])

    one_parent = _Rows(arc_used=leaving, at_most=1)
    flow_needs_arc = _Rows(arc_used=-diags_array(most_flow), flow=eye_array(len(arcs.link)), at_most=0)

    routers = slice(graph.gateways, None)
    flow_is_conserved = _Rows(flow=(leaving - entering)[routers], attached=-offered[routers], at_least=0, at_most=0)

    least_routers = 1 if graph.rules.max_routers is None else 0
    one_router_a_user = _Rows(attached=_summed_by(user, len(graph.users)), at_least=least_routers, at_most=1)

    on_router = np.flatnonzero(node >= graph.gateways)
    each_on_router = eye_array(len(user), format="csr")[on_router]
    attachment_needs_router = _Rows(arc_used=-leaving[node[on_router]], attached=each_on_router, at_most=0)

    # An unused arc's set is let off by a big M: the most by which the set could pass its limit.
    set_shares = _set_shares(graph, arcs, capacity)
    big_m = np.maximum(set_shares @ most_flow - 1, 0)
    sets_fit = _Rows(arc_used=diags_array(big_m), flow=set_shares, at_most=1 + big_m)

    cells_fit = _Rows(attached=cell_load, at_most=1)
    few_routers = _Rows(arc_used=csr_array(graph.price[arcs.child][None]), at_most=most_routers)
    return [
        one_parent,
        _parent_is_one_level_up(arcs, nodes),
        flow_needs_arc,
        flow_is_conserved,  # eq. 9
        one_router_a_user,  # eq. 7
        attachment_needs_router,
        cells_fit,
        sets_fit,  # eq. 11
        few_routers,
    ]


def _parent_is_one_level_up(arcs: _Arcs, nodes: int) -> _Rows:
    """An arc below the first level is used only if an arc leaves its parent on the level above."""
    leaving_by_node_and_level = _summed_by(arcs.child * arcs.levels + arcs.level, nodes * max(arcs.levels, 1))
    deep = np.flatnonzero(arcs.level > 0)
    above = leaving_by_node_and_level[arcs.parent[deep] * arcs.levels + arcs.level[deep] - 1]
    return _Rows(arc_used=eye_array(len(arcs.link), format="csr")[deep] - above, at_most=0)


def _set_shares(graph: Graph, arcs: _Arcs, capacity: Floats) -> csr_array:
    """(arcs, arcs): what a unit of the column's flow takes of the limit of the row's interference set."""
    ends = np.column_stack([graph.link_start, graph.link_end])
    one_level = np.zeros(len(ends), dtype=int)
    sets = link_sets(graph.rules, graph.radio, graph.nodes, ends, one_level, graph.length_m.data)
    pairs = [np.zeros((2, 0), dtype=int)]
    for level in np.unique(arcs.level):
        on_level = np.flatnonzero(arcs.level == level)
        links = arcs.link[on_level]
        interfering = np.array(np.nonzero(sets[np.ix_(links, links)]))
        pairs.append(on_level[interfering])
    row, column = np.concatenate(pairs, axis=1)
    # A flow takes airtime at its own link's rate. The paper measures it against the rate of the set's link.
    measured_by = column if graph.rules.capacity == "airtime" else row
    return csr_array((1 / capacity[measured_by], (row, column)), shape=(len(capacity), len(capacity)))


def _summed_by(group: Ints, groups: int, weights: Floats | float = 1.0) -> csr_array:
    """(groups, variables): the matrix that sums the weighted variables of each group."""
    variables = len(group)
    entries = weights * np.ones(variables)
    return csr_array(coo_array((entries, (group, np.arange(variables))), shape=(groups, variables)))


def _stacked(constraints: list[_Rows]) -> LinearConstraint:
    blocks = []
    at_least = []
    at_most = []
    for rows in constraints:
        matrices = [rows.arc_used, rows.flow, rows.attached]
        height = next(matrix.shape[0] for matrix in matrices if matrix is not None)
        blocks.append(matrices)
        at_least.append(np.broadcast_to(rows.at_least, height))
        at_most.append(np.broadcast_to(rows.at_most, height))
    return LinearConstraint(block_array(blocks), np.concatenate(at_least), np.concatenate(at_most))
