"""The `coop_multi` model: Lin and Ho, "Dimensioning and Location Planning for Wireless Networks under Multi-level
Cooperative Relaying"."""

from collections import defaultdict
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from basics.options import NonNegative, refuse_above
from basics.points import Floats, Ints, Points, listed
from phy.cooperative import Cooperation, Triangle, multi_level_bps, multi_level_snr
from phy.radio import Radio
from placement.coop_multi.routes import Chains, route_count
from placement.cooperation import SLACK, Cooperative, papers_radio, shortfalls, with_demands
from placement.layout import Layout, Routes, Workload
from placement.plan import Evaluation, NoPlanError, Objective
from placement.shapes import Extent, square_grid
from placement.site import Site

MOST_ROUTES = 10_000_000
MOST_ROUTES_FOR_ALL_USERS = 1_000_000_000
MOST_PLACES = 50_000
MOST_PAIRS = 50_000_000

Needs = dict[int, list[Ints]]
"""For each user that needs relays: by size, the least sets of candidates that serve it, fastest first."""


class CoopMulti(Cooperative):
    """Lin and Ho: the fewest relays, in chains that cooperate, that meet every user's demand."""

    name: ClassVar[str] = "coop_multi"
    objective: ClassVar[Objective] = Objective("relays", "count", "min")
    default_radio: ClassVar[Radio] = papers_radio(relay_dbm=30)

    max_relays_per_route: Annotated[int, Field(ge=0)] = 2
    """The paper's ML."""
    cooperation: Cooperation = "coherent"
    """`coherent` is the paper's, and spends more power than the others. `noncoherent` suits real sites."""
    demand_bps: NonNegative | None = None
    """For users without their own."""
    grid_m: Extent | None = None
    """The spacing of candidates where the site gives none. Default: a twentieth of its longer side."""

    def users(self, site: Site) -> Points:
        return with_demands(site.users, self.demand_bps)

    def check(self, site: Site, radio: Radio, *, given: bool) -> None:
        super().check(site, radio, given=given)
        users, places = len(self.users(site)), len((site.relays or ()) if given else self.candidates(site))
        routes, key = route_count(places, self.max_relays_per_route), "placement.max_relays_per_route"
        refuse_above(MOST_ROUTES, routes, key, f"routes of up to {self.max_relays_per_route} relays among {places:,}")
        refuse_above(MOST_ROUTES_FOR_ALL_USERS, routes * users, key, "routes times users")
        refuse_above(MOST_PAIRS, places * users, "site.candidates", "pairs with a user")

    def candidates(self, site: Site) -> Points:
        points = site.candidates
        if points is None:
            xy_m = Points.join(site.gateways, site.users).xy_m
            points = square_grid(xy_m, self.grid_m or max(float(np.ptp(xy_m, axis=0).max()) / 20, 1), MOST_PLACES)
        return points[site.allows_relay(points.xy_m)].with_role("relay")

    def needed_bps(self, users: Points) -> Floats:
        """The rate that each user's route must reach. On a shared channel that is the total demand."""
        return users.demand_bps if self.channel == "per_user" else users.demand_bps.sum() * (users.demand_bps > 0)

    def needs(self, site: Site, radio: Radio, places: Points) -> Needs:
        """Raises `NoPlanError` for users that no route through these places serves."""
        needs = self.least_sets(site, radio, places)
        if hopeless := [user for user, by_size in needs.items() if not any(map(len, by_size))]:
            raise self._no_plan(site, radio, places, hopeless, "exists")
        return needs

    def least_sets(self, site: Site, radio: Radio, places: Points) -> Needs:
        users = self.planned_users(site)
        least_snr = np.expm1(np.minimum(self.needed_bps(users) * SLACK / radio.bandwidth_hz * np.log(2), 700))
        far = np.flatnonzero(radio.snr("gateway", radio.propagation.loss_db(site.gateways, users)) < least_snr)
        chains = self._chains(site, radio, places, least_snr[far].min(initial=np.inf))
        return {user: chains.least_sets(user, least_snr[user]) for user in far.tolist()}

    def _chains(self, site: Site, radio: Radio, places: Points, least_snr: float) -> Chains:
        return Chains(radio, self.cooperation, site.gateways, places, site.users, self.max_relays_per_route, least_snr)

    def _no_plan(self, site: Site, radio: Radio, places: Points, short: list[int], verdict: str) -> NoPlanError:
        users, chains = self.planned_users(site), self._chains(site, radio, places, 0)
        best_bps = radio.bandwidth_hz * np.log2([1 + chains.fastest(user)[1] for user in short])
        shared = " On a shared channel every route must reach the total demand." * (self.channel == "shared")
        return NoPlanError(
            f"No plan {verdict}: {shortfalls(users[short], self.needed_bps(users)[short], best_bps)}.{shared} "
            "Lower the demands, add candidates on the way to them, or raise placement.max_relays_per_route."
        )

    def draw(self, site: Site, radio: Radio, rng: np.random.Generator) -> Points:
        """For each user in turn that is not yet served, any of its least sets."""
        places = self.candidates(site)
        chosen = np.zeros(len(places), dtype=bool)
        for by_size in self.needs(site, radio, places).values():
            if not any(chosen[sets].all(axis=1).any() for sets in by_size):
                sizes = np.array([len(sets) for sets in by_size])
                chosen[rng.choice(by_size[rng.choice(len(sizes), p=sizes / sizes.sum())])] = True
        return places[chosen]

    def assign(self, site: Site, radio: Radio, relays: Points) -> Layout:
        """Each user takes its fastest route."""
        layout = self._layout(site, radio, relays)
        if short := np.flatnonzero(
            self.route_rates_bps(radio, layout) < self.needed_bps(self.planned_users(site)) * SLACK**2
        ).tolist():
            raise self._no_plan(site, radio, relays, short, "exists with these relays")
        return layout

    def _layout(self, site: Site, radio: Radio, relays: Points) -> Layout:
        users, chains, first = self.planned_users(site), self._chains(site, radio, relays, 0), 1 + len(relays)
        paths = [[0, *(1 + relay for relay in chains.fastest(user)[0]), first + user] for user in range(len(users))]
        schemes = [self.cooperation if len(path) > 2 else "direct" for path in paths]
        demand_bps = users.demand_bps if users.demand_bps.any() else np.ones(len(users))
        shares = demand_bps / demand_bps.sum() if self.channel == "shared" else 1.0
        routes = Routes.of(first + np.arange(len(users)), paths, schemes, shares)
        return Layout.of(site.gateways, relays.with_role("relay"), self.users(site), routes)

    def baseline(self, site: Site, radio: Radio) -> Layout:
        return self._layout(site, radio, site.gateways[:0])

    def route_rates_bps(self, radio: Radio, layout: Layout) -> Floats:
        paths = (layout.nodes[list(route.path)] for route in layout.routes)
        return np.array([multi_level_bps(radio, path, self.cooperation).min() for path in paths])

    def pair_costs(self, site: Site, radio: Radio) -> Floats:
        """Minus each user's rate through that relay alone."""
        own = Triangle.of(radio, site.gateways, self.candidates(site), site.users, None)
        snr = np.minimum(own.backhaul, multi_level_snr([own.direct, own.access], self.cooperation))
        return -radio.bandwidth_hz * np.log2(1 + snr).T

    def full_load_bps(self, site: Site, radio: Radio, layout: Layout) -> Floats:
        return self.route_rates_bps(radio, layout) * layout.routes.time_share

    def violations(self, site: Site, radio: Radio, layout: Layout, *, given: bool) -> list[str]:
        routes, first = layout.routes, 1 + len(layout.relays)
        if sorted(routes.user) != list(range(first, first + len(site.users))):
            return ["Each user must have one route."]
        needed_bps = self.needed_bps(self.planned_users(site))[routes.user - first]
        culprits: dict[str, Any] = {
            "These users' routes are too long": routes.hop_counts > self.max_relays_per_route + 1,
            "These users' routes pass a node twice": [len(set(route.path)) < len(route.path) for route in routes],
            "These users' demands are not met": self.route_rates_bps(radio, layout) < needed_bps * SLACK**2,
        }
        ids = layout.nodes.ids[routes.user]
        found = [f"{fault}: {listed(ids[which])}." for fault, which in culprits.items() if np.any(which)]
        if not (routes.time_share.sum() * SLACK <= (1 if self.channel == "shared" else len(routes))):
            found.append("The time shares are missing, or sum to too much.")
        return found if given else found + self.strays(site, layout.relays)

    def evaluate(self, site: Site, radio: Radio, layout: Layout) -> Evaluation:
        rates_bps, without = self.route_rates_bps(radio, layout), self.baseline(site, radio)
        demand_bps = layout.nodes.demand_bps[layout.routes.user]
        time = float((demand_bps / rates_bps).sum())
        shared_bps = float(demand_bps.sum() / time if time else rates_bps.mean())
        details: dict[str, Any] = {
            "shared_channel_bps": shared_bps if time * SLACK <= 1 else None,
            "shared_channel_time": time,
            "peak_power_dbm": self._peak_powers_dbm(radio, layout),
        }
        carried_bps = float(rates_bps @ layout.routes.time_share)
        baseline_bps = float(self.route_rates_bps(radio, without) @ without.routes.time_share)
        return Evaluation(
            float(len(layout.relays)), carried_bps, baseline_bps, Workload("saturated", "down"), (), details
        )

    def _peak_powers_dbm(self, radio: Radio, layout: Layout) -> dict[str, float]:
        """The most that each node spends on one channel. Under `coherent` it sends a layer for every node after it."""
        layers: defaultdict[int, int] = defaultdict(int)
        for route in layout.routes:
            for place, node in enumerate(route.path[:-1]):
                layers[node] = max(layers[node], len(route.path) - 1 - place if self.cooperation == "coherent" else 1)
        power = radio.power_dbm
        return {
            layout.nodes.ids[node]: (power.relay if node else power.gateway) + 10 * float(np.log10(count))
            for node, count in sorted(layers.items())
        }

    def assumptions(self) -> list[str]:
        return [*super().assumptions(), "Relays are full duplex, and each serves any number of users at full rate."]
