"""Trees of routers that a search can change, with the overload kept up to date link by link.

This is the search's inner loop, so it is plain lists and bit masks: NumPy is slow on arrays this small.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from phy.interference import ROUNDING
from placement.masks import bits, mask
from placement.mesh.graph import NOBODY, Graph, Tree

T = TypeVar("T")
_FULL = 1 + 1e-10
_MOST_DENSE_NODES = 6_000
# What any overload costs beyond its size, so that a slight one is still worth mending.
_OVERLOAD_STEP = 0.05

Link = tuple[int, int, int, float, float, float]
"""Child, parent, depth, what it adds to the sets that hold it, what its own set may hold, and that set's radius."""


class _OnDemand(dict[int, T], Generic[T]):
    def __init__(self, make: Any):
        self._make = make

    def __missing__(self, node: int) -> T:
        self[node] = made = self._make(node)
        return made


class _Far(dict[int, float]):
    def __missing__(self, node: int) -> float:
        return np.inf


class Tables:
    """The graph by node, each row made when a router first stands there."""

    def __init__(self, graph: Graph):
        self.graph, self.gateways, self.price = graph, graph.gateways, graph.price.tolist()
        self.demand_bps: list[float] = graph.users.demand_bps.tolist()
        self.shares: list[dict[int, float]] = [{} for _ in range(len(graph))]
        """For each node, the users that it can serve, and what each takes of its cell."""
        self.places: list[list[int]] = [[] for _ in self.demand_bps]
        entries = graph.access_user, graph.access_m.indices, graph.cell_share
        for user, node, share in zip(*(column[graph.usable].tolist() for column in entries), strict=True):
            self.shares[node][user] = share
            self.places[user].append(node)
        self.covers = [mask(users) for users in self.shares]
        self.place_masks = _OnDemand[int](lambda user: mask(self.places[user]))
        self.links = _OnDemand[dict[int, tuple[float, float, float]]](self._links)
        """For each neighbour, nearest first: the link's weight for a bit a second, its set's limit, and its radius."""
        self.neighbours = _OnDemand[list[int]](lambda node: list(self.links[node]))
        self.neighbour_masks = _OnDemand[int](lambda node: mask(self.links[node]))
        self.apart_m = _OnDemand[Any](self._apart_m)
        self._radii_m = graph.rules.set_radius_m(graph.radio, graph.length_m.data) * ROUNDING**2

    def _links(self, node: int) -> dict[int, tuple[float, float, float]]:
        graph, own = self.graph, self.graph.links_of(node)
        order = np.argsort(graph.length_m.data[own], kind="stable")
        capacity_bps, ones = graph.capacity_bps[own], np.ones(len(order))
        weight, room = (1 / capacity_bps, ones) if graph.rules.capacity == "airtime" else (ones, capacity_bps)
        columns = (column[order].tolist() for column in (weight, room * _FULL, self._radii_m[own]))
        return dict(zip(graph.length_m.indices[own][order].tolist(), zip(*columns, strict=True), strict=True))

    def _apart_m(self, node: int) -> list[float] | Mapping[int, float]:
        nodes, reach_m = self.graph.nodes, self._radii_m.max(initial=0)
        near, apart_m = self.graph.radio.links.ranges.near(nodes[[node]], nodes, reach_m)
        row: Any = [np.inf] * len(nodes) if len(nodes) <= _MOST_DENSE_NODES else _Far()
        for other, length_m in zip(near.tolist(), apart_m.tolist(), strict=True):
            row[other] = length_m
        row[node] = 0.0
        return row


class Forest:
    """Lists are by slot: the gateways, then the routers in no order. After changes, call `settle`."""

    __slots__ = (
        *("cell", "cell_excess", "children", "count", "depth", "dirty", "excess", "free", "levels", "link", "load"),
        *("members", "node", "open", "owner", "parent", "slot", "tables", "total", "unserved"),
    )

    def __init__(self, tables: Tables):
        gateways, self.tables = tables.gateways, tables
        self.node = list(range(gateways))
        self.slot = {gateway: gateway for gateway in self.node}
        self.open = mask(self.node)
        self.free: tuple[int, ...] = ()
        self.parent, self.depth, self.members = [NOBODY] * gateways, [0] * gateways, [0] * gateways
        self.children: list[tuple[int, ...]] = [()] * gateways
        self.load, self.cell, self.total = [0.0] * gateways, [0.0] * gateways, [0.0] * gateways
        self.link: list[Link | None] = [None] * gateways
        """As of the last `settle`, like `total`, which is the load of the link's set, and `levels`."""
        self.levels: dict[int, tuple[int, ...]] = {}
        self.owner = [NOBODY] * len(tables.demand_bps)
        self.unserved = (1 << len(self.owner)) - 1
        self.count = self.excess = self.cell_excess = 0.0
        self.dirty: set[int] = set()

    def copy(self) -> "Forest":
        new = Forest.__new__(Forest)
        new.tables, new.open, new.free, new.unserved = self.tables, self.open, self.free, self.unserved
        new.count, new.excess, new.cell_excess, new.dirty = self.count, self.excess, self.cell_excess, set()
        new.node, new.parent, new.depth, new.members = self.node[:], self.parent[:], self.depth[:], self.members[:]
        new.children, new.load, new.cell, new.total = self.children[:], self.load[:], self.cell[:], self.total[:]
        new.link, new.owner, new.slot, new.levels = self.link[:], self.owner[:], self.slot.copy(), self.levels
        return new

    @property
    def overload(self) -> float:
        """Summed over links and cells. It is 0, or at least `_OVERLOAD_STEP`."""
        overload = self.excess + self.cell_excess
        return overload if overload > _OVERLOAD_STEP / 2 else 0.0

    def overloaded(self) -> list[int]:
        links = zip(self.link, self.total, self.cell, strict=True)
        return [slot for slot, (link, total, cell) in enumerate(links) if cell > _FULL or (link and total > link[4])]

    def tree(self) -> Tree:
        routers = {node: slot for node, slot in self.slot.items() if slot >= self.tables.gateways}
        parent = {node: self.node[self.parent[slot]] for node, slot in routers.items()}
        return Tree(parent, [NOBODY if slot == NOBODY else self.node[slot] for slot in self.owner])

    def add(self, node: int, parent: int) -> int:
        if not self.free:
            self.free = (len(self.node),)
            for column in (self.node, self.parent, self.depth, self.members, self.load, self.cell, self.total):
                column.append(0)
            self.children.append(())
            self.link.append(None)
        slot, self.free = self.free[0], self.free[1:]
        self.node[slot], self.slot[node], self.parent[slot], self.load[slot] = node, slot, parent, 0.0
        self.depth[slot] = self.depth[parent] + 1
        self.children[parent] += (slot,)
        self.open |= 1 << node
        self.count += self.tables.price[node]
        self.dirty.add(slot)
        return slot

    def remove(self, slot: int) -> None:
        """The router must have no children and no users."""
        node, parent = self.node[slot], self.parent[slot]
        self.children[parent] = tuple([child for child in self.children[parent] if child != slot])
        del self.slot[node]
        self.node[slot] = NOBODY
        self.open ^= 1 << node
        self.count -= self.tables.price[node]
        self.free += (slot,)
        self.dirty.add(slot)

    def shift(self, slot: int, node: int) -> None:
        """Move a router, which must reach its users from there. Links that no longer reach must then be replaced."""
        before, tables = self.node[slot], self.tables
        del self.slot[before]
        self.node[slot], self.slot[node] = node, slot
        self.open ^= (1 << before) | (1 << node)
        self.count += tables.price[node] - tables.price[before]
        self.dirty.add(slot)
        self.dirty.update(self.children[slot])
        if self.cell[slot]:
            shares = tables.shares[node]
            self._fill_cell(slot, sum([shares[user] for user in bits(self.members[slot])]))

    def hang(self, slot: int, parent: int) -> None:
        """Give a router another parent, which must not be below it."""
        before, load, children = self.parent[slot], self.load[slot], self.children
        children[before] = tuple([child for child in children[before] if child != slot])
        children[parent] += (slot,)
        self.parent[slot] = parent
        self._carry(before, -load)
        self._carry(parent, load)
        self.dirty.add(slot)
        if change := self.depth[parent] + 1 - self.depth[slot]:
            below = [slot]
            for each in below:
                self.depth[each] += change
                below += children[each]
            self.dirty.update(below)

    def attach(self, user: int, slot: int) -> None:
        """Move a user to a router, or to `NOBODY`."""
        before, tables, bit = self.owner[user], self.tables, 1 << user
        self.owner[user] = slot
        for each, sign in ((before, -1), (slot, 1)):
            if each == NOBODY:
                self.unserved ^= bit
                continue
            self.members[each] ^= bit
            self._carry(each, sign * tables.demand_bps[user])
            if share := tables.shares[self.node[each]][user]:
                self._fill_cell(each, self.cell[each] + sign * share)

    def is_below(self, slot: int, ancestor: int) -> bool:
        """A router counts as below itself."""
        while slot != NOBODY:
            if slot == ancestor:
                return True
            slot = self.parent[slot]
        return False

    def _carry(self, slot: int, more_bps: float) -> None:
        gateways, load, parent, dirty = self.tables.gateways, self.load, self.parent, self.dirty
        while slot >= gateways:
            load[slot] += more_bps
            dirty.add(slot)
            slot = parent[slot]

    def _fill_cell(self, slot: int, share: float) -> None:
        if (before := self.cell[slot]) > _FULL:
            self.cell_excess -= before - 1 + _OVERLOAD_STEP
        if share > _FULL:
            self.cell_excess += share - 1 + _OVERLOAD_STEP
        self.cell[slot] = share

    def settle(self) -> None:
        """Bring the sets up to date: take each changed link out of them, and put its new self in."""
        node, link, tables = self.node, self.link, self.tables
        before, before_total, regrouped = link[:], self.total[:], False
        changed: dict[int, None] = {}
        for slot in self.dirty:
            old, new = link[slot], None
            if (own := node[slot]) != NOBODY:
                above = node[self.parent[slot]]
                weight, room, radius_m = tables.links[own][above]
                new = own, above, self.depth[slot], weight * self.load[slot], room, radius_m
            if new != old:
                link[slot], changed[slot] = new, None
                regrouped = regrouped or not (old and new and old[2] == new[2])
        self.dirty.clear()
        levels_before = self.levels
        if regrouped:
            self._regroup(changed, before)
        touched = set(changed)
        for slot in changed:
            old, new = before[slot], link[slot]
            if old and new and old[:3] == new[:3]:
                self._enter(slot, new, new[3] - old[3], changed, touched)
                continue
            if old:
                self._leave(old, levels_before[old[2]], changed, touched)
            if new:
                self._enter(slot, new, new[3], changed, touched)
        excess, total = self.excess, self.total
        for slot in touched:
            if (old := before[slot]) and before_total[slot] > old[4]:
                excess -= before_total[slot] / old[4] - 1 + _OVERLOAD_STEP
            if (new := link[slot]) and total[slot] > new[4]:
                excess += total[slot] / new[4] - 1 + _OVERLOAD_STEP
        self.excess = excess

    def _regroup(self, changed: Mapping[int, None], before: list[Link | None]) -> None:
        self.levels = levels = defaultdict(tuple, self.levels)
        for slot in changed:
            old, new = before[slot], self.link[slot]
            if old and not (new and new[2] == old[2]):
                levels[old[2]] = tuple([other for other in levels[old[2]] if other != slot])
            if new and not (old and new[2] == old[2]):
                levels[new[2]] += (slot,)

    def _leave(self, old: Link, level: tuple[int, ...], changed: Mapping[int, None], touched: set[int]) -> None:
        link: Any = self.link
        total, from_child, from_parent = self.total, self.tables.apart_m[old[0]], self.tables.apart_m[old[1]]
        for other in level:
            if other not in changed:
                a, b, _, _, _, radius_m = link[other]
                if (
                    from_child[a] <= radius_m
                    or from_parent[b] <= radius_m
                    or from_child[b] <= radius_m
                    or from_parent[a] <= radius_m
                ):
                    total[other] -= old[3]
                    touched.add(other)

    def _enter(self, slot: int, new: Link, added: float, changed: Mapping[int, None], touched: set[int]) -> None:
        """Add to the sets of unchanged links, and sum the link's own afresh."""
        link: Any = self.link
        child, parent, depth, own_total, _, own_radius_m = new
        total, from_child, from_parent = self.total, self.tables.apart_m[child], self.tables.apart_m[parent]
        for other in self.levels[depth] if own_radius_m >= 0 else ():
            a, b, _, weight, _, radius_m = link[other]
            gap_m = from_child[a]
            if from_parent[b] < gap_m:
                gap_m = from_parent[b]
            if from_child[b] < gap_m:
                gap_m = from_child[b]
            if from_parent[a] < gap_m:
                gap_m = from_parent[a]
            if gap_m <= own_radius_m and other != slot:
                own_total += weight
            if gap_m <= radius_m and other not in changed:
                total[other] += added
                touched.add(other)
        total[slot] = own_total
