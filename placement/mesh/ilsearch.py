"""The paper's ILSearch (Section 4): coverage routers, aggregation trees, then relay routers."""

from dataclasses import dataclass, field

import numpy as np

from basics.options import BadInputError
from basics.points import listed
from phy.interference import ROUNDING
from phy.propagation import distance_m
from phy.radio import Radio
from placement.mesh.forest import Tables
from placement.mesh.graph import NOBODY, Graph, Tree
from placement.mesh.loads import Loads
from placement.mesh.model import Mesh
from placement.plan import Deadline, NoPlanError, Solution
from placement.site import Site


def ilsearch_printed(
    model: Mesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float
) -> Solution:
    """The paper's ILSearch as printed. Its plan is kept, and marked, even if it overloads links."""
    deadline, graph = Deadline(time_limit_s), model.graph(site, radio)
    return Solution(model.layout(graph, stages(graph, deadline)[-1]), None, deadline.fired)


def ilsearch(model: Mesh, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """The paper's ILSearch, with overloaded links then split until all meet eq. 11."""
    deadline, graph = Deadline(time_limit_s), model.graph(site, radio)
    return Solution(
        model.layout(graph, _repaired(model, graph, stages(graph, deadline)[-1], deadline)), None, deadline.fired
    )


def stages(graph: Graph, deadline: Deadline) -> list[Tree]:
    """The plan after each of the three stages. A root that has no parent yet has `NOBODY`.

    The paper stops silently when it is stuck. We go on without the interference test, and failing that start again
    with every uplink capped at the next lower rate.
    """
    if graph.rules.max_routers is not None:
        raise BadInputError('placement.max_routers: ILSearch covers every user, so it has no cap; use solver = "auto"')
    tables, search = Tables(graph), None
    for cap_bps in np.unique(graph.capacity_bps)[::-1] if graph.capacity_bps.size else [np.inf]:
        search = _Search(tables, cap_bps)
        if not search.cover():
            break
        found = [search.tree()]
        search.aggregate()
        found.append(search.tree())
        if search.add_relays(True) or search.add_relays(False):
            return [*found, search.tree()]
        if deadline.passed():
            break
    assert search is not None
    stuck = search.stuck_users()
    raise NoPlanError(
        f'No plan was found: ILSearch is stuck with {listed(graph.users.ids[stuck])}. Try solver = "auto".'
    )


@dataclass
class _Search:
    """It keeps the paper's levels, which count hops in the candidate network."""

    tables: Tables
    cap_bps: float
    parent: dict[int, int] = field(default_factory=dict)
    load_bps: dict[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._graph = graph = self.tables.graph
        self._level, self.owner = graph.hops.tolist(), [NOBODY] * len(graph.users)
        gateways_m = graph.nodes.xy_m[: graph.gateways]
        self._away_m = np.min([distance_m(graph.nodes.xy_m, at_m) for at_m in gateways_m], axis=0).tolist()
        start = np.repeat(np.arange(len(graph)), np.diff(graph.length_m.indptr))
        upward = graph.hops[graph.length_m.indices] < graph.hops[start]
        uplink_bps = np.zeros(len(graph))
        np.maximum.at(uplink_bps, start[upward], np.minimum(graph.capacity_bps[upward], self.cap_bps))  # eq. 13
        uplink_bps[: graph.gateways] = np.inf
        self._uplink_bps = (uplink_bps * ROUNDING).tolist()

    def tree(self) -> Tree:
        return Tree(dict(self.parent), list(self.owner))

    def stuck_users(self) -> list[int]:
        return [user for user, node in enumerate(self.owner) if node == NOBODY or self._is_loose(self._top(node))]

    def cover(self) -> bool:
        """Section 4.1.1. Ties go to the first candidate, and its nearest users are taken first."""
        graph, demand_bps = self._graph, self.tables.demand_bps
        by_node = graph.access_m.tocsc()
        waiting_near = np.bincount(graph.access_m.indices[graph.usable], minlength=len(graph))
        gateways = list(range(graph.gateways))
        while gateways or waiting_near.max() > 0:
            node, load_bps, cell = gateways.pop(0) if gateways else int(waiting_near.argmax()), 0.0, 0.0
            own, shares = slice(by_node.indptr[node], by_node.indptr[node + 1]), self.tables.shares[node]
            for user in by_node.indices[own][np.argsort(by_node.data[own], kind="stable")].tolist():
                fits = load_bps + demand_bps[user] <= self._uplink_bps[node] and cell + shares.get(user, 2) <= 1
                if self.owner[user] == NOBODY and fits:
                    self.owner[user], load_bps, cell = node, load_bps + demand_bps[user], cell + shares[user]
                    waiting_near[self.tables.places[user]] -= 1
                    if node >= graph.gateways:
                        self.parent[node], self.load_bps[node] = NOBODY, load_bps
            waiting_near[node] = 0
        return NOBODY not in self.owner

    def aggregate(self) -> None:
        """Section 4.1.2: trees join routers of a lower level, until none can."""
        while [root for root in self._roots() if self._merge(root, True, initial=True)]:
            pass

    def add_relays(self, with_interference: bool) -> bool:
        """Algorithm 1. Returns whether every tree has reached a gateway."""
        moving = True
        while moving:
            moving = False
            for root in self._roots():
                if self._is_loose(root):
                    moving |= self._merge(root, with_interference) or self._add_relay(root, with_interference)
        return not self._roots()

    def _add_relay(self, root: int, with_interference: bool) -> bool:
        for node in self._nearest_gateway_first(root):
            closer = self._level[node] <= self._level[root] and self._away_m[node] < self._away_m[root]
            free = node >= self._graph.gateways and node not in self.parent
            fits = self._uplink_bps[node] >= self.load_bps[root]
            if closer and free and fits and self._carries(root, node, with_interference):
                self.parent[node], self.load_bps[node] = NOBODY, 0.0
                self._join(root, node)
                for other in self._roots():
                    if other != node and node in self.tables.links[other]:
                        self._try_joining(other, node, with_interference)
                self._merge(node, with_interference)
                return True
        return False

    def _merge(self, root: int, with_interference: bool, initial: bool = False) -> bool:
        for node in self._nearest_gateway_first(root):
            if initial and (node not in self.parent or self._level[node] >= self._level[root]):
                continue
            if (node in self.parent or node < self._graph.gateways) and self._try_joining(
                root, node, with_interference
            ):
                return True
        return False

    def _try_joining(self, root: int, node: int, with_interference: bool) -> bool:
        top = self._top(node)
        room_bps = self._uplink_bps[top] - self.load_bps.get(top, 0)
        fits = top != root and self._level[node] <= self._level[root] and room_bps >= self.load_bps[root]
        if fits and self._carries(root, node, with_interference):
            self._join(root, node)
            return True
        return False

    def _carries(self, root: int, node: int, with_interference: bool) -> bool:
        """Only the new link is tested, not those whose sets it joins or whose load it raises."""
        links, apart_m = self.tables.links, self.tables.apart_m
        weight, room, radius_m = links[root][node]
        total = weight * self.load_bps[root]
        for child, parent in self.parent.items() if with_interference and total <= room else ():
            if parent != NOBODY and self._level[child] == self._level[root]:
                gap_m = min(apart_m[end][other] for end in (root, node) for other in (child, parent))
                total += links[child][parent][0] * self.load_bps[child] * (gap_m <= radius_m)
        return bool(total <= room)

    def _join(self, root: int, node: int) -> None:
        self.parent[root] = node
        while node in self.parent:
            self.load_bps[node] += self.load_bps[root]
            node = self.parent[node]

    def _nearest_gateway_first(self, node: int) -> list[int]:
        return sorted(self.tables.links[node], key=lambda other: (self._away_m[other], other))

    def _roots(self) -> list[int]:
        """Of the trees that have not reached a gateway, highest level first."""
        return sorted(filter(self._is_loose, self.parent), key=lambda root: (-self._level[root], -self._away_m[root]))

    def _is_loose(self, node: int) -> bool:
        return self.parent.get(node) == NOBODY

    def _top(self, node: int) -> int:
        """The highest router above a node."""
        while self.parent.get(node) in self.parent:
            node = self.parent[node]
        return node


def _repaired(model: Mesh, graph: Graph, tree: Tree, deadline: Deadline) -> Tree:
    """Section 3.3's "shorter link": split the worst link that can be split, where its longer half is shortest."""
    node_of, lengths_m = {name: node for node, name in enumerate(graph.nodes.ids)}, graph.length_m
    while True:
        layout = model.layout(graph, tree)
        loads = Loads.of(model, graph.radio, layout)
        if not len(overloaded := loads.over(model.limit)[0]):
            return tree
        children = [node_of[name] for name in layout.nodes.ids[loads.ends[overloaded, 1]]]
        for child in children if not deadline.passed() else ():
            halves_m = lengths_m[[child, tree.parent[child]]].toarray()
            longer_m = np.where(halves_m.all(axis=0), halves_m.max(axis=0), np.inf)
            longer_m[[*range(graph.gateways), *tree.parent]] = np.inf
            if longer_m.min() < halves_m[0, tree.parent[child]]:
                tree.parent[node := int(longer_m.argmin())] = tree.parent[child]
                tree.parent[child] = node
                break
        else:
            raise NoPlanError(
                f"No plan was found: ILSearch leaves the links above {listed(graph.nodes.ids[children])} overloaded, "
                f'and {"time ran out" if deadline.fired else "no candidate can split them"}. Try solver = "auto".'
            )
