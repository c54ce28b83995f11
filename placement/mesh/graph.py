"""The candidate network: which links and which attachments are possible, and what each would carry."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from basics.points import Bools, Floats, Ints, Points
from phy.radio import Radio
from placement.mesh.rules import MeshRules

NOBODY = -1


class Tree(NamedTuple):
    """A plan on the candidate network: each router's parent, and each user's router or `NOBODY`."""

    parent: dict[int, int]
    owner: list[int]


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes are the gateways, existing routers, then candidates. Lengths are over flat ground at equal loss."""

    rules: MeshRules
    radio: Radio
    nodes: Points
    gateways: int
    users: Points
    length_m: csr_array
    """(nodes, nodes): the possible links."""
    rate_bps: csr_array
    access_m: csr_array
    """(users, nodes): the possible attachments."""
    access_bps: Floats
    """The rate of each entry of `access_m`, or 0."""
    price: Floats
    """(nodes,): what each adds to the count of routers."""
    existing: range

    @classmethod
    def of(
        cls, rules: MeshRules, radio: Radio, gateways: Points, places: Points, users: Points, existing: int = 0
    ) -> "Graph":
        """The first of the places are `existing` routers."""
        nodes, loss = Points.join(gateways.with_role("gateway"), places.with_role("relay")), radio.links.ranges
        size = len(nodes)
        one, other, _ = loss.pairs_within(nodes, nodes, radio.links.longest_range_m, "site.candidates")
        kept = (one < other) & (other >= len(gateways))
        one, other = one[kept], other[kept]
        rate_bps = radio.links.two_way_rate_bps(nodes[one], nodes[other])
        length_m = radio.links.ranges.length_m(nodes[one], nodes[other])
        works = np.tile(rate_bps > 0, 2)
        both_ways = np.concatenate([one, other])[works], np.concatenate([other, one])[works]
        lengths, rates = (
            csr_array((np.tile(v, 2)[works], both_ways), shape=(size, size)) for v in (length_m, rate_bps)
        )

        user, node, access_m = loss.pairs_within(users, nodes, rules.access_range_m, "site.users")
        access_bps = radio.links.two_way_rate_bps(users[user], nodes[node])
        kept = ((node >= len(gateways)) | rules.gateways_serve_users) & (
            (access_bps > 0) | (rules.capacity == "nominal")
        )
        starts = np.concatenate([[0], np.bincount(user[kept], minlength=len(users)).cumsum()])
        access = csr_array((access_m[kept], node[kept], starts), shape=(len(users), size))
        price = (np.arange(size) >= len(gateways) + existing).astype(float)
        standing = range(len(gateways), len(gateways) + existing)
        return cls(rules, radio, nodes, len(gateways), users, lengths, rates, access, access_bps[kept], price, standing)

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def hops(self) -> Floats:
        """The paper's h: the fewest hops to a gateway, or infinity."""
        return np.asarray(dijkstra(self.length_m, indices=range(self.gateways), unweighted=True, min_only=True))

    @cached_property
    def connected(self) -> Bools:
        return np.isfinite(self.hops)

    @cached_property
    def capacity_bps(self) -> Floats:
        """What each entry of `length_m` may carry alone, within the limit on utilisation."""
        limit = self.rules.limit * self.rules.allowed_share(self.nodes.xy_m)
        at_ends = np.repeat(limit, np.diff(self.length_m.indptr)), limit[self.length_m.indices]
        return np.minimum(*at_ends) * self.rules.capacity_bps(self.radio, self.rate_bps.data)

    @cached_property
    def access_user(self) -> Ints:
        """The user of each entry of `access_m`."""
        return np.repeat(np.arange(len(self.users)), np.diff(self.access_m.indptr))

    @cached_property
    def cell_share(self) -> Floats:
        """What each entry of `access_m` takes of its cell's limit. Under nominal capacity, access is free."""
        if self.rules.capacity == "nominal":
            return np.zeros(self.access_m.nnz)
        limit = self.rules.limit * self.rules.allowed_share(self.nodes.xy_m)[self.access_m.indices]
        allowed_bps = limit * self.rules.capacity_bps(self.radio, self.access_bps)
        return self.users.demand_bps[self.access_user] / allowed_bps

    @cached_property
    def usable(self) -> Bools:
        """The entries of `access_m` whose router has a way to a gateway, and whose user fits in a cell."""
        return self.connected[self.access_m.indices] & (self.cell_share <= 1 + 1e-10)

    def links_of(self, node: int) -> slice:
        """A node's entries of `length_m`."""
        return slice(self.length_m.indptr[node], self.length_m.indptr[node + 1])

    def gateway_intake_bps(self) -> Floats:
        """The most that each gateway can take over the backbone. Its links share one set, unless there are none."""
        own = [self.capacity_bps[self.links_of(gateway)] for gateway in range(self.gateways)]
        return np.array([each.sum() if self.rules.sets == "none" else each.max(initial=0) for each in own])

    def backbone_demand_bps(self) -> float:
        """The demand of the users that no gateway can serve itself."""
        at_gateway = self.access_user[self.access_m.indices < self.gateways]
        return float(np.delete(self.users.demand_bps, at_gateway).sum())
