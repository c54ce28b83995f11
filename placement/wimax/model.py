"""The `wimax` model: Lu, Liao and Lin, "Relay Station Placement Strategy in IEEE 802.16j WiMAX Networks"."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from basics.options import BadInputError, NonNegative, refuse_above
from basics.points import Bools, Floats, Ints, Points, listed
from phy.propagation import distance_m
from phy.radio import Radio
from phy.transceivers import PowerByRole
from placement.layout import NO_NODE, Layout, Routes, Workload
from placement.model import Model
from placement.plan import Evaluation, Objective
from placement.shapes import Disc, Extent
from placement.shortfall import Shortfall, Tightening, more_margin
from placement.site import Site
from placement.wimax.attach import attach
from placement.wimax.gains import saved_s, useful_pairs
from placement.wimax.problem import NOBODY, ROUNDING, SLACK_M, Problem, opened, too_close
from placement.wimax.throughput import full_uplink_bps, uplink_bps

TRS, NTRS = "trs", "ntrs"
DEMAND_BPS = 16_000.0
MOST_PAIRS = 100_000_000
MOST_PAIRS_IN_RANGE = 10_000_000
_WORKLOAD = Workload("cbr", "up", 200, 200, per_station=True)


class Wimax(Model):
    """Lu, Liao and Lin: the transparent and non-transparent 802.16j relays that save most airtime within a budget."""

    name: ClassVar[str] = "wimax"
    objective: ClassVar[Objective] = Objective("airtime_saved", "s/Mbit", "max")
    default_mac: ClassVar[str] = "wimax"
    relay_roles: ClassVar[dict[str, str]] = {TRS: "TRS", NTRS: "NTRS"}
    # The paper gives none of these. At 25 dBm the lowest burst profile ends at its 15 km.
    default_radio: ClassVar[Radio] = Radio(
        path_loss_exponent=2,
        frequency_hz=2.5e9,
        bandwidth_hz=10e6,
        reference_loss_db=None,
        noise_dbm=-104,
        power_dbm=PowerByRole(gateway=43, relay=36, user=25),
        rates="wimax",
    )

    budget: NonNegative
    """The most that the relays may cost together."""
    trs_cost: NonNegative = 1.0
    """The cost of a transparent relay."""
    ntrs_cost: NonNegative = 4.0
    """The cost of a non-transparent relay."""
    ntrs_capacity: NonNegative = 25.0
    """The most load that an NTRS serves."""
    capacity_counts: Literal["stations", "points"] = "stations"
    """An NTRS's load is its users' weights, as the paper's text says, or their number, as its eq. 9 does."""
    bs_range_m: Extent = 15_000.0
    """Relays stand within this range of the BS, and users beyond it need one."""
    relay_range_m: Extent = 5_000.0
    """The longest link between a user and its relay: the paper's r."""
    spacing: bool = False
    """Keep NTRSs 2r apart, and other pairs of relays r."""

    def check(self, site: Site, radio: Radio, *, given: bool) -> None:
        if len(site.gateways) != 1:
            raise BadInputError(f"site.gateways: the wimax model takes one gateway, not {len(site.gateways)}")
        if given and site.relays is not None and len(unfit := site.relays.ids[~_has_kind(site.relays)]):
            raise BadInputError(f'site.relays: role must be "{TRS}" or "{NTRS}", and is not for {listed(unfit)}')
        key, places = ("site.relays", site.relays) if given else ("site.candidates", self.candidates(site))
        if places:
            refuse_above(MOST_PAIRS, len(places) * len(site.users), key, "pairs of user and place")
            in_range = KDTree(places.xy_m).count_neighbors(KDTree(site.users.xy_m), self.relay_range_m)
            refuse_above(MOST_PAIRS_IN_RANGE, in_range, key, "pairs of user and place within relay_range_m")

    def candidates(self, site: Site) -> Points:
        points = site.candidates
        if points is None:
            grid = Disc(radius_m=self.bs_range_m, rings=15, sectors=24, at="centre")
            points = grid.points("site.candidates", site.gateways.xy_m[0], None, prefix="c")
        near = distance_m(points.xy_m, site.gateways.xy_m) <= self.bs_range_m + SLACK_M
        return points[site.allows_relay(points.xy_m) & (near | bool(site.ground and site.ground.measured))]

    def _in_cell(self, site: Site, radio: Radio, points: Points) -> Bools:
        inside = np.zeros(len(points), dtype=bool)
        inside[radio.links.ranges.within(site.gateways, points, self.bs_range_m + SLACK_M)[1]] = True
        return inside

    def costs(self, relays: Points) -> Floats:
        """What each relay costs, by its role."""
        return np.where(relays.role == NTRS, self.ntrs_cost, self.trs_cost)

    def loads(self, users: Points) -> Floats:
        """What each user takes of an NTRS's capacity."""
        return users.weight if self.capacity_counts == "stations" else np.ones(len(users))

    def choices(self, site: Site, radio: Radio) -> Points:
        """Every relay that the budget could buy: a TRS on each candidate in the cell, then an NTRS on each."""
        places = self.candidates(site).with_role("relay")
        places = places[self._in_cell(site, radio, places)]
        relays = Points.join(places.with_role(TRS), places.with_role(NTRS))
        return relays[self.costs(relays) <= self.budget * ROUNDING]

    def problem(self, site: Site, radio: Radio, relays: Points) -> Problem:
        """The choice among these relays. Those of one id share a candidate."""
        users, is_ntrs, capacity = site.users, relays.role == NTRS, self.ntrs_capacity * ROUNDING
        _, first, candidate = np.unique(relays.ids, return_index=True, return_inverse=True)
        place, user, by_trs_s, by_ntrs_s = useful_pairs(radio, site.gateways, relays[first], users, self.relay_range_m)
        share, load = users.weight / users.weight.sum(), self.loads(users)
        data = np.concatenate([share[user] * by_trs_s, (share * (load <= capacity))[user] * by_ntrs_s])
        starts = np.concatenate([[0], np.tile(np.bincount(place, minlength=len(first)), 2).cumsum()])
        both = csr_array((data, np.tile(user, 2), starts), shape=(2 * len(first), len(users)))
        both.eliminate_zeros()
        return Problem(
            gains=both[candidate + len(first) * is_ntrs],
            load=load,
            capacity=capacity,
            is_ntrs=is_ntrs,
            cost=self.costs(relays),
            budget=self.budget * ROUNDING,
            candidate=candidate,
            xy_m=relays.xy_m,
            spacing_m=self.relay_range_m * self.spacing,
        )

    def users(self, site: Site) -> Points:
        return replace(site.users, demand_bps=np.nan_to_num(site.users.demand_bps, nan=DEMAND_BPS))

    def pair_costs(self, site: Site, radio: Radio) -> Floats:
        """Minus the airtime that each relay would save each user."""
        return -self.problem(site, radio, self.choices(site, radio)).gains.T.toarray()

    def full_load_bps(self, site: Site, radio: Radio, layout: Layout) -> Floats:
        """For each of the user's stations."""
        return full_uplink_bps(layout, radio)

    def draw(self, site: Site, radio: Radio, rng: np.random.Generator) -> Points:
        """Either kind on any candidate, with equal chances, until the budget or the room runs out."""
        relays = self.choices(site, radio)
        costs, is_ntrs, free = self.costs(relays), relays.role == NTRS, np.ones(len(relays), dtype=bool)
        left, drawn, taken = self.budget * ROUNDING, [], set()
        for relay in rng.permutation(len(relays)).tolist():
            if free[relay] and costs[relay] <= left and relays.ids[relay] not in taken:
                drawn.append(relay)
                taken.add(relays.ids[relay])
                left -= costs[relay]
                if self.spacing:
                    free &= ~too_close(relays.xy_m, is_ntrs, relay, self.relay_range_m)
        return relays[sorted(drawn)]

    def assign(self, site: Site, radio: Radio, relays: Points) -> Layout:
        """The users shared out among these relays so as to save the most airtime."""
        return self._layout(site, radio, relays, attach(self.problem(site, radio, relays)))

    def layout(self, site: Site, radio: Radio, choices: Points, via: Ints) -> Layout:
        """The layout in which each user goes `via` one of the `choices`. A relay that serves nobody is not bought."""
        used = opened(via)
        return self._layout(site, radio, choices[used], np.where(via == NOBODY, NOBODY, np.searchsorted(used, via)))

    def _layout(self, site: Site, radio: Radio, relays: Points, via: Ints) -> Layout:
        users, via = site.users, via.copy()
        # A user of no weight gains nothing, so no solver attaches it; it takes the best relay that it does not load.
        idle = np.flatnonzero(users.weight == 0)
        free = np.flatnonzero((relays.role == TRS) | (self.capacity_counts == "stations"))
        relay, user, saving_s, _ = useful_pairs(radio, site.gateways, relays[free], users[idle], self.relay_range_m)
        best_last = np.argsort(saving_s, kind="stable")
        via[idle[user[best_last]]] = free[relay[best_last]]

        node, direct = 1 + len(relays) + np.arange(len(users)), via == NOBODY
        paths = np.column_stack([np.zeros_like(node), np.where(direct, node, 1 + via), np.where(direct, NO_NODE, node)])
        served = ~direct | self._in_cell(site, radio, users)
        return Layout.of(site.gateways, relays, self.users(site), Routes.of(node[served], paths[served]))

    def violations(self, site: Site, radio: Radio, layout: Layout, *, given: bool) -> list[str]:
        nodes, routes, relays = layout.nodes, layout.routes, layout.relays
        relay, user = _relayed(layout)
        direct, is_ntrs = nodes[routes.user[routes.hop_counts == 1]], relays.role == NTRS
        loads = np.bincount(relay, self.loads(nodes[user]), len(nodes))
        far = radio.links.ranges.length_m(nodes[relay], nodes[user]) > self.relay_range_m + SLACK_M
        slower = (saved_s(radio, site.gateways, nodes[relay], nodes[user])[0] < 0) & (nodes.role[relay] == NTRS)
        route_counts = np.bincount(routes.user, minlength=len(nodes))
        culprits = {
            "These relays are neither TRS nor NTRS": relays.ids[~_has_kind(relays)],
            "These relays are beyond bs_range_m": relays.ids[~self._in_cell(site, radio, relays)],
            "These NTRSs serve more than ntrs_capacity": nodes.ids[
                (nodes.role == NTRS) & (loads > self.ntrs_capacity * ROUNDING**2)
            ],
            "These users have more than two hops": nodes.ids[routes.user[routes.hop_counts > 2]],
            "These users have more than one route": nodes.ids[route_counts > 1],
            "These users in the cell have no route": nodes.ids[
                (nodes.role == "user") & (route_counts == 0) & self._in_cell(site, radio, nodes)
            ],
            "These direct users are beyond bs_range_m": direct.ids[~self._in_cell(site, radio, direct)],
            "These users are beyond relay_range_m of their relay": nodes.ids[user[far]],
            "These users are slower through their NTRS than direct (eq. 11)": nodes.ids[user[slower]],
        }
        if self.spacing:
            crowded = [too_close(relays.xy_m, is_ntrs, i, self.relay_range_m).sum() > 1 for i in range(len(relays))]
            culprits["These relays are closer than spacing allows"] = relays.ids[np.array(crowded, dtype=bool)]
        found = [f"{fault}: {listed(ids)}." for fault, ids in culprits.items() if len(ids)]
        if (cost := self.costs(relays).sum()) > self.budget * ROUNDING**2:
            found.append(f"The relays cost {cost:g}, and placement.budget is {self.budget:g}.")
        return found if given else found + self.strays(site, relays)

    def evaluate(self, site: Site, radio: Radio, layout: Layout) -> Evaluation:
        """Eq. 3 on the layout's own routes. Unserved users count in the total weight, and save nothing."""
        nodes, (relay, user) = layout.nodes, _relayed(layout)
        by_trs_s, by_ntrs_s = saved_s(radio, site.gateways, nodes[relay], nodes[user])
        saving_s = np.where(nodes.role[relay] == NTRS, by_ntrs_s, by_trs_s)
        value = float(nodes.weight[user] / site.users.weight.sum() @ saving_s)
        without = self._layout(site, radio, site.gateways[:0], np.full(len(site.users), NOBODY))
        warnings = () if len(layout.relays) else self._why_no_relay(site, radio)
        return Evaluation(value, uplink_bps(layout, radio), uplink_bps(without, radio), _WORKLOAD, warnings)

    def _why_no_relay(self, site: Site, radio: Radio) -> tuple[str, ...]:
        if (cheapest := min(self.trs_cost, self.ntrs_cost)) > self.budget * ROUNDING:
            cause = f"A budget of {self.budget:g} buys nothing, since the cheapest relay costs {cheapest:g}"
        elif site.relays is not None and not len(site.relays):
            return ()
        elif not len(self.choices(site, radio)):
            cause = "No allowed candidate lies within bs_range_m of the gateway"
        else:
            cause = "No relay that the budget buys would save any user airtime"
        return (f"{cause}: this is the plan without relays.",)

    def tightenings(self, site: Site, radio: Radio, short: Shortfall) -> Iterator[Tightening]:
        """Bursts that are lost need a margin. Users that are left out, or starved of slots, need relays."""
        if short.failed.max(initial=0) > 0.01:
            yield more_margin(radio)
        budget = self.budget + max(self.budget / 2, self.trs_cost, self.ntrs_cost)
        yield Tightening({"placement.budget": budget}, f"A budget of {budget:g}")

    def assumptions(self) -> list[str]:
        return [
            "The objective is the uplink airtime that relays save, at Shannon's rates. A user beyond the base "
            "station's range counts as a saving once a relay admits it, so a better objective need not carry more.",
            "A user's weight is its number of mobile stations. The analysis gives each served station its demand "
            "on the uplink, or an equal share, at the rate table's rates and with no overhead.",
        ]


def _has_kind(relays: Points) -> Bools:
    return (relays.role == TRS) | (relays.role == NTRS)


def _relayed(layout: Layout) -> tuple[Ints, Ints]:
    """The relay and the user of each route of two hops, as nodes."""
    two_hops = layout.routes.hop_counts == 2
    return layout.routes.paths[two_hops, 1], layout.routes.user[two_hops]
