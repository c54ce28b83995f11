"""The `mesh` model: Wang, Cai and Agrawal, "A Multi-Rate Based Router Placement Scheme for Wireless Mesh Networks"."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from basics.options import refuse_above
from basics.points import MOST_NAMED_USERS, Floats, Points, listed
from phy.interference import ROUNDING
from phy.radio import Radio
from placement.layout import Layout, Routes, Workload
from placement.mesh.graph import NOBODY, Graph, Tree
from placement.mesh.loads import Loads
from placement.mesh.obstacles import obstacles
from placement.mesh.rules import MeshRules
from placement.mesh.search import join_routers, random_routers, random_tree
from placement.mesh.tightening import tightenings
from placement.model import Model
from placement.plan import Deadline, Evaluation, NoPlanError, Objective
from placement.shapes import square_grid
from placement.shortfall import Shortfall, Tightening
from placement.site import Site

MOST_CANDIDATES = 50_000
MOST_USERS = 20_000
MOST_ROUTERS = 5_000


class Mesh(MeshRules, Model):
    """Wang, Cai and Agrawal: the fewest multi-rate mesh routers that carry every user's demand to a gateway."""

    name: ClassVar[str] = "mesh"
    objective: ClassVar[Objective] = Objective("routers", "count", "min")
    default_mac: ClassVar[str] = "mesh"
    default_radio: ClassVar[Radio] = Radio(path_loss_exponent=3, reference_loss_db=None, rates="aironet_6")
    weighs_users: ClassVar[bool] = False
    keeps_existing: ClassVar[bool] = True
    unchecked_solvers: ClassVar[tuple[str, ...]] = ("given", "ilsearch_printed")

    @property
    def goal(self) -> Objective:
        return self.objective if self.max_routers is None else Objective("served_demand", "bit/s", "max")

    @property
    def may_leave_users_out(self) -> bool:
        return self.max_routers is not None

    def check(self, site: Site, radio: Radio, *, given: bool) -> None:
        refuse_above(MOST_USERS, len(site.users), "site.users", "users")
        refuse_above(MOST_ROUTERS, len(site.existing or ()), "site.existing", "routers")
        if given:
            refuse_above(MOST_ROUTERS, len(site.relays or ()), "site.relays", "routers")
        else:
            refuse_above(MOST_CANDIDATES, len(self.candidates(site)), "site.candidates", "candidates")

    def candidates(self, site: Site) -> Points:
        points = site.candidates
        if points is None:
            points = square_grid(Points.join(site.gateways, site.users).xy_m, self.grid_m, MOST_CANDIDATES)
        points = points[site.allows_relay(points.xy_m) & ~site.stands_already(points)].with_role("relay")
        return points.with_unique_ids(site.existing.ids) if site.existing else points

    def users(self, site: Site) -> Points:
        return replace(site.users, demand_bps=np.nan_to_num(site.users.demand_bps, nan=self.demand_bps))

    def pair_costs(self, site: Site, radio: Radio) -> Floats:
        """The length of each access link, or infinity out of range."""
        places = self.candidates(site)
        user, place, length_m = radio.links.ranges.pairs_within(site.users, places, self.access_range_m, "site.users")
        costs = np.full((len(site.users), len(places)), np.inf)
        costs[user, place] = length_m
        return costs

    def full_load_bps(self, site: Site, radio: Radio, layout: Layout) -> Floats:
        return layout.nodes.demand_bps[layout.routes.user] / (Loads.of(self, radio, layout).highest or 1)

    def graph(self, site: Site, radio: Radio, routers: Points | None = None) -> Graph:
        """The network of the candidates, or of these routers. Raises `NoPlanError` where that proves there is none."""
        users = self.users(site)
        existing, places = (
            site.existing or users[:0],
            self.candidates(site) if routers is None else site.new_among(routers),
        )
        graph = Graph.of(self, radio, site.gateways, Points.join(existing, places), users, len(existing))
        found = [] if self.may_leave_users_out else obstacles(graph, "candidate" if routers is None else "router")
        if routers is not None:  # overloaded routers of the user's own are still worth simulating
            found = found if len(np.unique(graph.access_user[graph.usable])) < len(users) else []
        if found:
            raise NoPlanError(f"No plan exists. {' '.join(found)}")
        return graph

    def draw(self, site: Site, radio: Radio, rng: np.random.Generator) -> Points:
        graph = self.graph(site, radio)
        if self.max_routers is not None:
            return graph.nodes[random_routers(graph, self.max_routers, rng)]
        return self.layout(graph, random_tree(graph, rng, Deadline(np.inf))).relays

    def assign(self, site: Site, radio: Radio, relays: Points) -> Layout:
        """The shallowest trees through these routers or, if those are overloaded, the best that a search finds."""
        graph = self.graph(site, radio, relays)
        return self.layout(graph, join_routers(graph), kept=range(graph.gateways, len(graph)))

    def layout(self, graph: Graph, tree: Tree, kept: Iterable[int] = ()) -> Layout:
        """A tree as a layout. A router that carries nobody is left out, unless it stands already or is `kept`."""
        paths = {}
        for user, node in enumerate(tree.owner):
            if node != NOBODY:
                paths[user] = path = [node]
                while path[0] >= graph.gateways:
                    path.insert(0, tree.parent[path[0]])
        used = sorted({*range(graph.gateways), *graph.existing, *kept}.union(*paths.values()))
        index = {node: i for i, node in enumerate(used)}
        numbered = [[*(index[node] for node in path), len(used) + user] for user, path in paths.items()]
        routes = Routes.of([path[-1] for path in numbered], numbered)
        return Layout.of(graph.nodes[: graph.gateways], graph.nodes[used[graph.gateways :]], graph.users, routes)

    def violations(self, site: Site, radio: Radio, layout: Layout, *, given: bool) -> list[str]:
        """Eqs. 7 to 12. Eq. 11 is left to a warning where the routers are `given`."""
        nodes, routes, loads = layout.nodes, layout.routes, Loads.of(self, radio, layout)
        serving = routes.paths[np.arange(len(routes)), routes.hop_counts - 1]
        access_m = radio.links.ranges.length_m(nodes[serving], nodes[routes.user])
        route_counts = np.bincount(routes.user, minlength=len(nodes))
        culprits = {
            "These users do not have exactly one route": (nodes.role == "user")
            & ((route_counts > 1) if self.may_leave_users_out else (route_counts != 1)),
            "These users are beyond access_range_m of their router": routes.user[
                access_m > self.access_range_m * ROUNDING**2
            ],
            "These users attach straight to a gateway": routes.user[
                (routes.hop_counts == 1) & (not self.gateways_serve_users)
            ],
            "These routers have more than one parent": np.bincount(loads.ends[:, 1], minlength=len(nodes)) > 1,
            "These routers are out of their parent's range": loads.ends[loads.rate_bps == 0, 1],
        }
        found = [f"{fault}: {listed(ids)}." for fault, which in culprits.items() if len(ids := nodes.ids[which])]
        new = site.new_among(layout.relays)
        if self.max_routers is not None and len(new) > self.max_routers:
            found.append(f"It has {len(new)} new routers, and placement.max_routers is {self.max_routers}.")
        if site.existing and len(layout.relays) - len(new) < len(site.existing):
            found.append("It leaves out routers of site.existing.")
        return found if given else found + self.strays(site, new) + self._overloads(layout, loads)

    def _overloads(self, layout: Layout, loads: Loads) -> list[str]:
        ids, (links, cells), found = layout.nodes.ids, loads.over(self.limit), []
        if len(links):
            named = [f"{ids[loads.ends[i, 1]]} to {ids[loads.ends[i, 0]]} at {loads.utilisation[i]:.2f}" for i in links]
            found.append(f"These links break eq. 11, their utilisation being over {self.limit:g}: {listed(named)}.")
        if len(cells):
            found.append(
                f"The cells of these routers are loaded past {self.limit:g}: {listed(ids[loads.cells[cells]])}."
            )
        return found

    def evaluate(self, site: Site, radio: Radio, layout: Layout) -> Evaluation:
        """All demands are scaled down together until the most loaded link or cell is just full."""
        working, ids = self._working(radio, layout), layout.nodes.ids
        loads = Loads.of(self, radio, working)
        overloads = self._overloads(layout, loads)
        if len(cut_off := ids[np.setdiff1d(layout.routes.user, working.routes.user)]):
            overloads.append(f"No rate works on a link of these users' routes: {listed(cut_off)}.")
        columns = ids[loads.ends[:, 0]], ids[loads.ends[:, 1]], loads.level, loads.rate_bps, loads.load_bps
        names = "from", "to", "channel", "rate_bps", "load_bps", "utilisation"
        rows = zip(*(column.tolist() for column in (*columns, loads.utilisation)), strict=True)
        worst = loads.utilisation.argmax() if len(loads.ends) else None
        details: dict[str, Any] = {
            "highest_utilisation": loads.highest,
            "capacity_estimate": loads.capacity_estimate(),
            "violations": overloads,
            "links": [dict(zip(names, row, strict=True)) for row in rows],
            "bottleneck_set": [] if worst is None else ids[loads.ends[loads.sets[worst], 1]].tolist(),
        }
        routers, warnings = len(site.new_among(layout.relays)), overloads
        if site.existing:
            details |= {
                "new_routers": routers,
                "existing": layout.relays.ids[site.stands_already(layout.relays)].tolist(),
            }
        if self.may_leave_users_out:
            details["left_out"] = out = ids[layout.unrouted].tolist()
            said = f"{len(out):,} of {len(layout.users):,} users are left out: {listed(out, MOST_NAMED_USERS)}."
            warnings = overloads + [said] * bool(out)
        carried_bps = loads.demand_bps / max(loads.highest, 1)
        workload = Workload("poisson", "up")
        return Evaluation(
            loads.demand_bps if self.may_leave_users_out else float(routers),
            carried_bps,
            None,
            workload,
            tuple(warnings),
            details,
        )

    def _working(self, radio: Radio, layout: Layout) -> Layout:
        """Without the routes that have a dead link, as a saved plan may under another radio."""
        nodes, routes = layout.nodes, layout.routes
        route, before, after = routes.hops()
        counts = (after != routes.user[route]) | (self.capacity == "airtime")
        kept = np.setdiff1d(
            np.arange(len(routes)), route[counts & (radio.links.two_way_rate_bps(nodes[before], nodes[after]) == 0)]
        )
        return Layout(nodes, Routes(*(column[kept] for column in vars(routes).values())))

    def baseline(self, site: Site, radio: Radio) -> None:
        return None

    def tightenings(self, site: Site, radio: Radio, short: Shortfall) -> Iterator[Tightening]:
        return tightenings(self, radio, short)

    def assumptions(self) -> list[str]:
        reach = {
            "scaled": f"within {self.interference_ratio:g} times its length",
            "rts_cts": "within the longest range",
        }
        return [
            "Routers form trees under the gateways. Each depth has its own channel, and channels are unlimited.",
            "The analysis ignores interference between links."
            if self.sets == "none"
            else f"In the analysis a link shares its channel with the links of its depth {reach[self.sets]}.",
            "The analysis counts whole RTS/CTS exchanges of 1500 bytes, on links and in cells, but no collisions."
            if self.capacity == "airtime"
            else "The analysis takes a link's bit rate for its capacity, and access links as unlimited. "
            'placement.capacity = "airtime" counts what the MAC costs.',
        ]
