"""The `coop_single` model: Lin, Ho, Xie and Shen, "Optimal Relay Station Placement in IEEE 802.16j Networks"."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from basics.options import BadInputError, NonNegative, refuse_above
from basics.points import Floats, Points, listed
from phy.cooperative import Triangle
from phy.radio import Radio
from placement.coop_single.boxes import bounding_square
from placement.coop_single.shares import best_shares, capacity_bps, needed_shares
from placement.cooperation import SLACK, Cooperative, papers_radio, shortfalls, with_demands
from placement.layout import NO_NODE, Layout, Routes, Workload
from placement.plan import Evaluation, NoPlanError, Objective
from placement.site import Site

MOST_USERS = 10_000
MOST_PAIRS = 200_000_000
GRID_POINTS_ACROSS = 101
_BLOCK_PAIRS = 2**15


class CoopSingle(Cooperative):
    """Lin, Ho, Xie and Shen: the place and the time shares of one cooperative relay that give the most capacity."""

    name: ClassVar[str] = "coop_single"
    objective: ClassVar[Objective] = Objective("capacity", "bit/s", "max")
    default_radio: ClassVar[Radio] = papers_radio(relay_dbm=26.9897)

    duplex: Literal["half", "full"] = "half"
    """Whether the relay can listen while it sends."""
    listen_fraction: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """The share of a block in which a half-duplex relay listens: the paper's y."""
    scheme: Literal["best", "df", "cf"] = "best"
    """Decode-forward, compress-forward, or for each user the better."""
    gap: Annotated[float, Field(ge=1e-7, le=1)] = 1e-4
    """`auto` stops once it has proven this gap. Its work grows as 1/gap."""
    demand_bps: NonNegative = 0.0
    """For users without their own."""

    @property
    def listen(self) -> float | None:
        return self.listen_fraction if self.duplex == "half" else None

    def users(self, site: Site) -> Points:
        return with_demands(site.users, self.demand_bps)

    def check(self, site: Site, radio: Radio, *, given: bool) -> None:
        super().check(site, radio, given=given)
        refuse_above(MOST_USERS, len(site.users), "site.users", "users")
        if given and site.relays is not None and len(site.relays) != 1:
            raise BadInputError(f"site.relays: the coop_single model takes one relay, not {len(site.relays)}")
        if not given and site.candidates is not None:
            refuse_above(MOST_PAIRS, len(site.users) * len(site.candidates), "site.candidates", "pairs with a user")
            if not len(self.candidates(site)):
                raise BadInputError("site.candidates: there is none that keep_out and keep_in allow")

    def candidates(self, site: Site) -> Points:
        points = site.candidates
        if points is None:
            centre_m, half_m = bounding_square(site)
            steps_m = np.linspace(-half_m, half_m, GRID_POINTS_ACROSS)
            points = Points.at(centre_m + np.stack(np.meshgrid(steps_m, steps_m), axis=-1), prefix="c")
        return points[site.allows_relay(points.xy_m)].with_role("relay")

    def scheme_rates_bps(self, triangle: Triangle) -> dict[str, Floats]:
        """The rate of each allowed scheme. Ties go to the first."""
        rates = {"direct": triangle.direct_bps, "df": triangle.decode_forward_bps, "cf": triangle.compress_forward_bps}
        return {name: rate() for name, rate in rates.items() if name == "direct" or self.scheme in ("best", name)}

    def rates_bps(self, triangle: Triangle) -> tuple[Floats, Floats]:
        """What each user gets within its share of the time, and outside it."""
        direct_bps, *relayed_bps = self.scheme_rates_bps(triangle).values()
        within_bps = np.maximum(direct_bps, np.maximum(relayed_bps[0], relayed_bps[-1]))
        return within_bps, direct_bps * (self.channel == "per_user")

    def at_each(self, site: Site, radio: Radio, places: Points) -> tuple[Floats, Floats, Floats]:
        """For each place the capacity and the share of time that the demands need; for each user its best rate."""
        users, step = self.planned_users(site), max(_BLOCK_PAIRS // len(site.users), 1)
        capacity, needed, best_bps = np.zeros(len(places)), np.zeros(len(places)), np.zeros(len(users))
        for start in range(0, len(places), step):
            block = slice(start, start + step)
            rates_bps = self.rates_bps(Triangle.of(radio, site.gateways, places[block], users, self.listen))
            capacity[block] = capacity_bps(*rates_bps, users.demand_bps)
            needed[block] = needed_shares(*rates_bps, users.demand_bps).sum(axis=1)
            best_bps = np.maximum(best_bps, rates_bps[0].max(axis=0))
        return capacity, needed, best_bps

    def no_plan(self, site: Site, best_bps: Floats, needed: float, verdict: str, where: str) -> NoPlanError:
        """Name the users that cannot be served even alone, or else say how much time they need together."""
        users = self.planned_users(site)
        if (short := best_bps < users.demand_bps * SLACK).any():
            cause = shortfalls(users[short], users.demand_bps[short], best_bps[short])
        else:
            whose = "the relay's" if self.channel == "per_user" else "the channel's"
            cause = f"each demand could be met alone, but together they need {needed:.1%} of {whose} time {where}"
        more = ', or use duplex = "full"' if self.duplex == "half" else ""
        return NoPlanError(f"No plan {verdict}: {cause}. Lower the demands, raise radio.power_dbm{more}.")

    def draw(self, site: Site, radio: Radio, rng: np.random.Generator) -> Points:
        """Any candidate, or any point of the grid, at which the demands can be met."""
        places = self.candidates(site)
        capacity, needed, best_bps = self.at_each(site, radio, places)
        if not len(feasible := np.flatnonzero(np.isfinite(capacity))):
            raise self.no_plan(site, best_bps, needed.min(initial=np.inf), "was found", "at the best place tried")
        return places[[int(rng.choice(feasible))]]

    def assign(self, site: Site, radio: Radio, relays: Points) -> Layout:
        users = self.planned_users(site)
        triangle = Triangle.of(radio, site.gateways, relays, users, self.listen)
        rate_bps, floor_bps = self.rates_bps(triangle)
        if (needed := float(needed_shares(rate_bps[0], floor_bps, users.demand_bps).sum())) > 1:
            raise self.no_plan(site, rate_bps[0], needed, "exists with the relay there", "from there")
        shares, by_scheme = best_shares(rate_bps[0], floor_bps, users.demand_bps), self.scheme_rates_bps(triangle)
        fastest = np.vstack(list(by_scheme.values())).argmax(axis=0) * (shares > 0)
        node = 2 + np.arange(len(users))
        paths = np.column_stack([0 * node, np.where(fastest, 1, node), np.where(fastest, node, NO_NODE)])
        routes = Routes.of(node, paths, np.array(list(by_scheme), dtype=object)[fastest], shares)
        return Layout.of(site.gateways, relays.with_role("relay"), self.users(site), routes)

    def baseline(self, site: Site, radio: Radio) -> Layout | None:
        """Every user direct. On a shared channel there is none unless the demands fit."""
        users = self.users(site)
        direct_bps = radio.shannon_bps("gateway", radio.propagation.loss_db(site.gateways, users))
        shares, node = np.zeros(len(users)), 1 + np.arange(len(users))
        if self.channel == "shared":
            if needed_shares(direct_bps, 0 * direct_bps, users.demand_bps).sum() > 1:
                return None
            shares = best_shares(direct_bps, 0 * direct_bps, users.demand_bps)  # type: ignore[assignment]
        routes = Routes.of(node, np.column_stack([0 * node, node]), "direct", shares)
        return Layout.of(site.gateways, site.gateways[:0], users, routes)

    def route_rates_bps(self, radio: Radio, layout: Layout) -> tuple[Floats, Floats, Floats]:
        """For each route: its direct rate, its rate under its own scheme, and its throughput."""
        routes, relay = layout.routes, layout.relays if len(layout.relays) else layout.gateways
        triangle = Triangle.of(radio, layout.gateways, relay[:1], layout.nodes[routes.user], self.listen)
        by_scheme = self.scheme_rates_bps(triangle)
        rate_bps = np.select([routes.scheme == name for name in by_scheme], [np.ravel(r) for r in by_scheme.values()])
        outside_bps = by_scheme["direct"] * (self.channel == "per_user")
        return by_scheme["direct"], rate_bps, routes.time_share * rate_bps + (1 - routes.time_share) * outside_bps

    def pair_costs(self, site: Site, radio: Radio) -> Floats:
        """Minus each user's rate while the relay helps it."""
        return -self.rates_bps(Triangle.of(radio, site.gateways, self.candidates(site), site.users, self.listen))[0].T

    def full_load_bps(self, site: Site, radio: Radio, layout: Layout) -> Floats:
        return self.route_rates_bps(radio, layout)[2]

    def violations(self, site: Site, radio: Radio, layout: Layout, *, given: bool) -> list[str]:
        routes, users, found = layout.routes, self.planned_users(site), []
        if len(layout.relays) != 1 or sorted(routes.user) != list(range(2, 2 + len(users))):
            return ["It must have one relay, and one route for each user."]
        if not ((routes.time_share >= 0).all() and routes.time_share.sum() * SLACK <= 1):
            found.append("Time shares must be 0 or more, and sum to at most 1.")
        elif (unmet := self.route_rates_bps(radio, layout)[2] < users.demand_bps[routes.user - 2] * SLACK**3).any():
            found.append(f"These users' demands are not met: {listed(layout.nodes.ids[routes.user[unmet]])}.")
        if not site.allows_relay(layout.relays.xy_m).all():
            found.append("keep_out or keep_in forbids the relay's position.")
        return found if given or site.candidates is None else found + self.strays(site, layout.relays)

    def evaluate(self, site: Site, radio: Radio, layout: Layout) -> Evaluation:
        """Eq. 12 on the layout's own schemes and shares."""
        users, without = layout.nodes[layout.routes.user], self.baseline(site, radio)
        value_bps = float(self.route_rates_bps(radio, layout)[2].sum())
        baseline_bps = None if without is None else float(self.route_rates_bps(radio, without)[2].sum())
        rate_bps = self.rates_bps(Triangle.of(radio, layout.gateways, layout.relays, users, self.listen))[0][0]
        shared_bps = float(capacity_bps(rate_bps, 0 * rate_bps, users.demand_bps))
        direct, both_powers = radio.snr("gateway", radio.propagation.loss_db(site.gateways, users)), self._pooled(radio)
        details = {
            "shared_channel_bps": shared_bps if np.isfinite(shared_bps) else None,
            "shared_channel_time": float(needed_shares(rate_bps, 0 * rate_bps, users.demand_bps).sum()),
            "power_ratio": both_powers,
            "pooled_power_direct_bps": float(radio.bandwidth_hz * np.log2(1 + both_powers * direct).sum()),
        }
        return Evaluation(value_bps, value_bps, baseline_bps, Workload("saturated", "down"), (), details)

    @staticmethod
    def _pooled(radio: Radio) -> float:
        return float(1 + 10 ** ((radio.power_dbm.relay - radio.power_dbm.gateway) / 10))

    def mac_defaults(self) -> dict[str, Any]:
        return super().mac_defaults() | {"duplex": self.duplex, "listen_fraction": self.listen_fraction}
