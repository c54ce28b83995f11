"""The `wlan` model: A. So and B. Liang, "Enhancing WLAN Capacity by Strategic Placement of Tetherless Relay Points"."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from basics.options import BadInputError, Share, refuse_above
from basics.points import Floats, Points, listed
from phy.propagation import distance_m
from phy.radio import Radio
from phy.transceivers import PowerByRole
from placement.layout import NO_NODE, Layout, Routes, Workload
from placement.model import Model
from placement.plan import Evaluation, NoPlanError, Objective, Solution
from placement.shapes import Disc
from placement.shortfall import Shortfall, Tightening
from placement.site import Site
from placement.wlan.times import Times, best_routes, row_blocks

# A mean transaction of 30,000 years. Past it a figure says only how fast exp(d^α) grows.
OUT_OF_REACH_S = 1e12
MOST_USER_RELAY_PAIRS = 200_000_000
_DOMINATING_WEIGHT, _DOMINATING_TIME = 0.05, 0.25


class Wlan(Model):
    """So and Liang: a fixed number of relays that minimise a Wi-Fi cell's mean transaction time."""

    name: ClassVar[str] = "wlan"
    objective: ClassVar[Objective] = Objective("transaction_time", "s", "min")
    default_mac: ClassVar[str] = "triangular"
    default_radio: ClassVar[Radio] = Radio(
        path_loss_exponent=2.6,
        frequency_hz=2.4e9,
        reference_loss_db=None,
        power_dbm=PowerByRole(gateway=10, relay=10, user=5),
        antenna_gain_dbi=2.2,
        fading="rayleigh",
        rates="aironet_1100",
        # The paper gives neither. With these, a frame is sensed where 1 Mbit/s works, at an SNR of 4 dB.
        carrier_sense_dbm=-95,
        noise_dbm=-99,
    )

    relays: Annotated[int, Field(ge=0)] = 16
    """Exactly this many, on distinct candidates."""
    transaction_bytes: Annotated[int, Field(ge=1, le=65_535)] = 2000
    """One downlink and one uplink packet together: the paper's x."""
    downlink_share: Share = 0.7
    """The paper's β."""
    probe_s: Annotated[float, Field(ge=0, le=1)] = 352e-6
    """One probe frame. The default is an RTS at 1 Mbit/s, which works whenever any rate does."""
    reduced_angles: bool = True
    """For `lagrangian` on a uniform disc: skip the angles at which a relay helps nobody (Section V-A)."""
    adaptive_sectors: bool = True
    """For `lagrangian` on a uniform disc: solve one sector and repeat it (Section V-B)."""

    def times(self, radio: Radio) -> Times:
        bits = 8 * self.transaction_bytes
        return Times(radio.reciprocal, bits * self.downlink_share, bits * (1 - self.downlink_share), self.probe_s)

    def check(self, site: Site, radio: Radio, *, given: bool) -> None:
        if len(site.gateways) != 1:
            raise BadInputError(f"site.gateways: the wlan model takes one gateway, not {len(site.gateways)}")
        if not given and self.relays > (places := len(self.candidates(site))):
            barred = "" if site.keep_out is None and site.keep_in is None else " that keep_out and keep_in allow"
            raise BadInputError(f"placement.relays: {self.relays} relays are more than the {places} candidates{barred}")
        relays = len(site.relays or ()) if given else self.relays
        refuse_above(MOST_USER_RELAY_PAIRS, relays * len(site.users), "placement.relays", "pairs of user and relay")

    def candidates(self, site: Site) -> Points:
        points = site.candidates
        if points is None:
            centre_m = site.gateways.xy_m[0]
            farthest_m = max(float(distance_m(site.users.xy_m, centre_m).max()), 1.0)
            disc = site.disc or Disc.model_construct(radius_m=farthest_m, rings=50, sectors=96)
            points = disc.points("site.users", centre_m, None, prefix="c")
        return points[site.allows_relay(points.xy_m)].with_role("relay")

    def draw(self, site: Site, radio: Radio, rng: np.random.Generator) -> Points:
        """Uniform by area on a grid, whose weights are areas, and uniform among listed candidates."""
        places = self.candidates(site)
        chances = places.weight / (places.weight.sum() or 1)
        return places[np.sort(rng.choice(len(places), self.relays, replace=False, p=chances)) if self.relays else []]

    def assign(self, site: Site, radio: Radio, relays: Points) -> Layout:
        """Each user takes its fastest path, the same both ways. One that no path reaches has no route."""
        time_s, via = best_routes(self.times(radio), site.gateways, relays, site.users)
        user = 1 + len(relays) + np.arange(len(site.users))
        direct = via < 0
        paths = np.column_stack([np.zeros_like(user), np.where(direct, user, 1 + via), np.where(direct, NO_NODE, user)])
        reached = time_s < OUT_OF_REACH_S
        return Layout.of(site.gateways, relays.with_role("relay"), site.users, Routes.of(user[reached], paths[reached]))

    def without_relays(self, site: Site, radio: Radio) -> Solution:
        """What every solver answers to `relays = 0`: the only layout there is, and so its own bound."""
        layout = self.assign(site, radio, site.gateways[:0])
        return Solution(layout, self.evaluate(site, radio, layout).value)

    def baseline(self, site: Site, radio: Radio) -> Layout | None:
        """Without relays, a user that is out of reach would stall the round for good, so there is no baseline."""
        layout = self.assign(site, radio, site.gateways[:0])
        return layout if np.count_nonzero(layout.nodes.weight[layout.routes.user]) == _counted(site.users) else None

    def violations(self, site: Site, radio: Radio, layout: Layout, *, given: bool) -> list[str]:
        relays, found = layout.relays, []
        if (layout.routes.hop_counts > 2).any():
            found.append("A route has more than two hops.")
        if given:
            return found
        if len(relays) != self.relays:
            found.append(f"It has {len(relays)} relays, not {self.relays}.")
        return found + self.strays(site, relays)

    def evaluate(self, site: Site, radio: Radio, layout: Layout) -> Evaluation:
        """Eq. 8 on the layout's own routes, and the throughputs of eq. 31."""
        times, nodes = self.times(radio), layout.nodes
        counted = (nodes.role == "user") & (nodes.weight > 0)
        users, time_s = nodes[counted], _route_times_s(times, layout)[counted]
        if (unreached := time_s >= OUT_OF_REACH_S).any():
            raise self._out_of_reach(site, radio, users[unreached], len(layout.relays))
        share, bits = shares(users), 8 * self.transaction_bytes
        direct_s = times.direct_s(times.radio.propagation.loss_db(site.gateways, users))

        warnings = _dominance(users, time_s, "With the relays") if len(layout.relays) else []
        baseline_bps = None
        if len(stranded := users.ids[direct_s >= OUT_OF_REACH_S]):
            warnings.append(f"Without relays these users are out of reach, so there is no gain: {listed(stranded)}.")
        else:
            baseline_bps = bits / float((share * direct_s).sum())
            warnings += _dominance(users, direct_s, "Without relays")
        value_s = float((share * time_s).sum())
        down_bytes = round(self.transaction_bytes * self.downlink_share)
        workload = Workload("round_robin", "both", down_bytes, self.transaction_bytes - down_bytes)
        return Evaluation(value_s, bits / value_s, baseline_bps, workload, tuple(warnings))

    def _out_of_reach(self, site: Site, radio: Radio, users: Points, relays: int) -> NoPlanError:
        farthest_first = users[np.argsort(-distance_m(users.xy_m, site.gateways.xy_m), kind="stable")]
        places = Points.join(self.candidates(site), *([site.relays] if site.relays else []))
        sample = farthest_first[row_blocks(len(users), len(places))[0]]
        hopeless = best_routes(self.times(radio), site.gateways, places, sample)[0] >= OUT_OF_REACH_S
        reach_m = radio.propagation.reach_m(radio.budget_dbm("user") - radio.rate_table.weakest_dbm)
        farthest_m = distance_m(farthest_first.xy_m[0], site.gateways.xy_m[0])
        return NoPlanError(
            f"No plan {'exists' if hopeless.any() else 'was found'}: with {relays} relays, {len(users):,} of "
            f"{len(site.users):,} users are out of reach ({listed(farthest_first.ids)}). The farthest is "
            f"{farthest_m:,.0f} m from the gateway; a user's signal falls to the slowest rate's threshold at "
            f"{reach_m:,.0f} m, and a route has two hops at most. Raise radio.power_dbm or radio.antenna_gain_dbi, "
            f"{'add candidates halfway to them' if hopeless.any() else 'place more relays'}, or leave these users out."
        )

    def pair_costs(self, site: Site, radio: Radio) -> Floats:
        """Each user's term of the objective through each candidate, or directly if that is faster."""
        times, places, loss = self.times(radio), self.candidates(site), radio.reciprocal.propagation
        refuse_above(MOST_USER_RELAY_PAIRS, len(places) * len(site.users), "site.candidates", "pairs with a user")
        backbone, costs = times.backbone(loss.loss_db(site.gateways, places)), np.empty((len(site.users), len(places)))
        for block in row_blocks(*costs.shape):
            costs[block] = times.relayed_s(backbone, times.access(loss.loss_matrix_db(site.users[block], places)))
        np.minimum(costs, times.direct_s(loss.loss_db(site.gateways, site.users))[:, None], out=costs)
        costs *= shares(site.users)[:, None]
        return costs

    def tightenings(self, site: Site, radio: Radio, short: Shortfall) -> Iterator[Tightening]:
        """All users share one channel, and a relay saves airtime for all."""
        if (relays := min(self.relays + max(self.relays // 2, 1), len(self.candidates(site)))) > self.relays:
            yield Tightening({"placement.relays": relays}, f"Place {relays} instead of {self.relays}")

    def mac_defaults(self) -> dict[str, Any]:
        return {"probe_s": self.probe_s}

    def assumptions(self) -> list[str]:
        return [
            "The paper serves users in turn, one downlink and one uplink packet each, as often as their weights ask. "
            "That takes polling or fair queueing: plain 802.11 contention does not do it.",
            "The paper's analysis counts probes and data, and leaves out backoff, CTS, ACK, preambles and headers.",
            "Each user takes its fastest route, direct or through one relay, the same in both directions.",
        ]


def shares(users: Points) -> Floats:
    """The paper's h: weights that sum to 1."""
    return users.weight / users.weight.sum()


def counted_users(site: Site) -> Points:
    """The users that the objective depends on."""
    return site.users[site.users.weight > 0]


def _counted(users: Points) -> int:
    return int(np.count_nonzero(users.weight))


def _route_times_s(times: Times, layout: Layout) -> Floats:
    """The transaction time of each node's route, (nodes,), or infinity for one without a route."""
    nodes, routes, loss_db = layout.nodes, layout.routes, times.radio.propagation.loss_db
    time_s = np.full(len(nodes), np.inf)
    direct = routes.hop_counts == 1
    time_s[routes.user[direct]] = times.direct_s(loss_db(nodes[:1], nodes[routes.user[direct]]))
    relays, users = nodes[routes.paths[~direct, 1]], nodes[routes.user[~direct]]
    backbone, access = times.backbone(loss_db(nodes[:1], relays)), times.access(loss_db(relays, users))
    time_s[routes.user[~direct]] = times.relayed_s(backbone, access)
    return time_s


def _dominance(users: Points, time_s: Floats, when: str) -> list[str]:
    """1/p_s grows like exp(d^α), so a few weak links can set the whole figure."""
    slowest_first = np.argsort(-time_s, kind="stable")
    share = shares(users)[slowest_first]
    few = np.cumsum(share) <= _DOMINATING_WEIGHT
    time_share = (share * time_s[slowest_first])[few].sum() / (share * time_s[slowest_first]).sum()
    if time_share < _DOMINATING_TIME:
        return []
    return [
        f"{when}, a few weak links dominate: the slowest {_DOMINATING_WEIGHT:.0%} of users take {time_share:.0%} of "
        f"the time ({listed(users.ids[slowest_first[few]], 4)}). The gain is sensitive to their path loss."
    ]
