"""The paper's ILSearch (Section 4) as solvers, with our ways out of the places where it sticks or overloads links."""

from typing import Any, NamedTuple

import numpy as np

from basics.options import BadInputError
from basics.points import listed
from phy.radio import Radio
from placement.mesh.graph import NOBODY, Graph, Tree
from placement.mesh.ilsearch_stages import Construction
from placement.mesh.loads import Loads
from placement.mesh.model import Mesh
from placement.mesh.tables import Tables
from placement.plan import Deadline, NoPlanError, Solution
from placement.site import Site


class Stages(NamedTuple):
    """The plan after the second stage, in which a root has the parent `NOBODY`, and after the last."""

    aggregated: Tree
    connected: Tree
    way_out: str | None
    """What it took to get unstuck: `"no_interference_test"`, `"restart"`, or `None` for the algorithm as printed."""

    def details(self, graph: Graph) -> dict[str, Any]:
        ids = graph.nodes.ids
        parents = self.aggregated.parent
        trees = {ids[router]: None if parent == NOBODY else ids[parent] for router, parent in parents.items()}
        return {"aggregation_trees": trees, "way_out": self.way_out}


def ilsearch_printed(
    model: Mesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float
) -> Solution:
    """The paper's ILSearch as printed. Its plan is kept, and marked, even if it overloads links."""
    deadline = Deadline(time_limit_s)
    graph = model.graph(site, radio)
    built = stages(graph, deadline)
    return Solution(model.layout(graph, built.connected), None, deadline.fired, details=built.details(graph))


def ilsearch(model: Mesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """The paper's ILSearch, with overloaded links then split until all meet eq. 11."""
    deadline = Deadline(time_limit_s)
    graph = model.graph(site, radio)
    built = stages(graph, deadline)
    _split_overloaded_links(model, graph, built.connected, deadline)
    return Solution(model.layout(graph, built.connected), None, deadline.fired, details=built.details(graph))


def stages(graph: Graph, deadline: Deadline) -> Stages:
    """Run the three stages.

    The paper stops silently when it is stuck. We go on without the interference test, and failing that start again
    with every uplink capped at the next lower rate.
    """
    if graph.rules.is_capped:
        key = "budget" if graph.rules.max_routers is None else "max_routers"
        raise BadInputError(f'placement.{key}: ILSearch covers every user, so it has no cap; use solver = "auto"')
    tables = Tables(graph)
    caps_bps = sorted(np.unique(graph.capacity_bps).tolist(), reverse=True) or [np.inf]
    for cap_bps in caps_bps:
        plan = Construction(tables, cap_bps)
        if not plan.cover():
            break
        plan.aggregate()
        aggregated = plan.tree()
        restart = "restart" if cap_bps < caps_bps[0] else None
        if plan.add_relays(with_interference=True):
            return Stages(aggregated, plan.tree(), restart)
        if plan.add_relays(with_interference=False):
            return Stages(aggregated, plan.tree(), restart or "no_interference_test")
        if deadline.passed():
            raise NoPlanError('No plan was found in time. Raise placement.time_limit_s, or try solver = "auto".')
    stuck = graph.users.ids[plan.stuck_users()]
    raise NoPlanError(f'No plan was found: ILSearch is stuck with {listed(stuck)}. Try solver = "auto".')


def _split_overloaded_links(model: Mesh, graph: Graph, tree: Tree, deadline: Deadline) -> None:
    """Section 3.3's "shorter link": split the worst link that can be split, until none is overloaded."""
    node_named = {name: node for node, name in enumerate(graph.nodes.ids)}
    while True:
        layout = model.layout(graph, tree)
        loads = Loads.of(model, graph.radio, layout)
        overloaded = loads.overloaded_links(model.limit)
        if not len(overloaded):
            return
        children = [node_named[name] for name in layout.nodes.ids[loads.links.child[overloaded]]]
        if deadline.passed() or not _split_first_uplink(graph, tree, children):
            cause = "time ran out" if deadline.fired else "no candidate can split them"
            raise NoPlanError(
                f"No plan was found: ILSearch leaves the links above {listed(graph.nodes.ids[children])} overloaded, "
                f'and {cause}. Try solver = "auto".'
            )


def _split_first_uplink(graph: Graph, tree: Tree, children: list[int]) -> bool:
    """Put a router on the first uplink that one shortens, where the longer half is shortest. Returns whether it did."""
    in_use = [*range(graph.gateways), *tree.parent]
    for child in children:
        parent = tree.parent[child]
        from_child_m, from_parent_m = graph.length_m[[child, parent]].toarray()  # 0 where there is no link
        reaches_both = (from_child_m > 0) & (from_parent_m > 0)
        longer_half_m = np.where(reaches_both, np.maximum(from_child_m, from_parent_m), np.inf)
        longer_half_m[in_use] = np.inf
        middle = int(longer_half_m.argmin())
        if longer_half_m[middle] < from_child_m[parent]:
            tree.parent[middle] = parent
            tree.parent[child] = middle
            return True
    return False
