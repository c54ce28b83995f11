"""Each constraint of `wlan`, `coop_single` and `coop_multi`: just inside passes, and just outside is refused."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from basics.points import Points
from benchmarks.sites import AP
from placement.coop_multi import CoopMulti
from placement.coop_single import CoopSingle
from placement.layout import Layout, Routes
from placement.site import Site
from placement.wlan import Wlan

CANDIDATES = Points.at([[300, 0], [600, 0], [300, 50]], prefix="c")
SITE = Site(AP, Points.at([[1000, 0], [0, 1000]], prefix="u"), CANDIDATES)
BARELY = 1e-6


def violations(model, paths, relays=CANDIDATES[:1], shares=0.5, scheme=None, site=SITE, given=False):
    """Node 0 is the gateway. The relays come next, and then the users."""
    routes = Routes.of([path[-1] for path in paths], paths, scheme, shares)
    layout = Layout.of(site.gateways, relays, model.users(site), routes)
    return model.violations(site, model.default_radio, layout, given=given)


def shannon_bps(distance_m):
    """The cooperative papers' 1 W arrives at an SNR of 1 over 1 km, and fades with the cube of distance."""
    return 20e6 * np.log2(1 + (1000 / distance_m) ** 3)


def demanding(*demands_bps):
    return replace(SITE, users=replace(SITE.users, demand_bps=np.array(demands_bps, dtype=float)))


ONE_RELAY_PATHS = [[0, 1, 2], [0, 3]]
DIRECT_PATHS = [[0, 2], [0, 3]]


@pytest.mark.parametrize("given", [False, True])
def test_a_wlan_route_has_at_most_two_hops(given):
    model = Wlan(relays=2)
    assert violations(model, [[0, 1, 3], [0, 4]], CANDIDATES[:2], given=given) == []
    assert violations(model, [[0, 1, 2, 3], [0, 4]], CANDIDATES[:2], given=given) == ["A route has more than two hops."]


@pytest.mark.parametrize("wanted", [0, 2])
def test_wlan_places_exactly_its_number_of_relays_unless_they_are_given(wanted):
    assert violations(Wlan(relays=1), DIRECT_PATHS) == []
    assert violations(Wlan(relays=wanted), DIRECT_PATHS) == [f"It has 1 relays, not {wanted}."]
    assert violations(Wlan(relays=wanted), DIRECT_PATHS, given=True) == []


@pytest.mark.parametrize("model", [Wlan(relays=1), CoopSingle(), CoopMulti(demand_bps=0)], ids=lambda model: model.name)
def test_a_relay_stands_on_a_candidate_unless_it_is_given(model):
    moved = Points.at([300.01, 0], ["c0"])
    assert violations(model, DIRECT_PATHS) == []
    assert violations(model, DIRECT_PATHS, moved) == ["These relays are not on distinct, allowed candidates: c0."]
    assert violations(model, DIRECT_PATHS, moved, given=True) == []


@pytest.mark.parametrize(
    ("paths", "relays"), [([[0, 2]], 1), ([[0, 2], [0, 2]], 1), ([[0, 1], [0, 2]], 0), ([[0, 3], [0, 4]], 2)]
)
def test_coop_single_has_one_relay_and_one_route_a_user(paths, relays):
    refusal = "It must have one relay, and one route for each user."
    assert violations(CoopSingle(), paths, CANDIDATES[:relays]) == [refusal]


def test_coop_singles_shares_fit_in_the_time():
    refusal = "Time shares must be 0 or more, and sum to at most 1."
    assert violations(CoopSingle(), DIRECT_PATHS, shares=[0, 1]) == []
    for shares in ([BARELY, 1], [-BARELY, 1], [np.nan, 0]):
        assert violations(CoopSingle(), DIRECT_PATHS, shares=shares) == [refusal]


@pytest.mark.parametrize(("channel", "time_on_air"), [("per_user", 1), ("shared", 0.5)])
@pytest.mark.parametrize("headroom", [1, 2])
def test_coop_single_meets_each_demand_with_its_headroom(channel, time_on_air, headroom):
    model = CoopSingle(channel=channel, headroom={"u1": headroom})
    most_bps = time_on_air * shannon_bps(1000) / headroom
    assert violations(model, DIRECT_PATHS, site=demanding(0, most_bps * 0.9999)) == []
    assert violations(model, DIRECT_PATHS, site=demanding(0, most_bps * 1.0001)) == [
        "These users' demands are not met: u1."
    ]


@pytest.mark.parametrize(
    "areas", [{"keep_out": shapely.box(300, -9, 400, 9)}, {"keep_in": shapely.box(200, -9, 300, 9)}], ids=["out", "in"]
)
def test_coop_singles_free_relay_may_stand_on_a_boundary_but_not_past_it(areas):
    site = replace(SITE, candidates=None, **areas)
    assert violations(CoopSingle(), DIRECT_PATHS, Points.at([300, 0]), site=site) == []
    assert violations(CoopSingle(), DIRECT_PATHS, Points.at([300.01, 0]), site=site) == [
        "keep_out or keep_in forbids the relay's position."
    ]


@pytest.mark.parametrize("paths", [[[0, 2]], [[0, 2], [0, 2]], [[0, 2], [0, 3], [0, 1, 3]]])
def test_coop_multi_has_one_route_a_user(paths):
    assert violations(CoopMulti(demand_bps=0), paths) == ["Each user must have one route."]


def test_coop_multi_limits_the_relays_on_a_route():
    paths = [[0, 1, 2, 3], [0, 1, 4]]
    assert violations(CoopMulti(demand_bps=0, max_relays_per_route=2), paths, CANDIDATES[:2]) == []
    assert violations(CoopMulti(demand_bps=0, max_relays_per_route=1), paths, CANDIDATES[:2]) == [
        "These users' routes are too long: u0."
    ]


def test_a_coop_multi_route_passes_no_node_twice():
    assert violations(CoopMulti(demand_bps=0), [[0, 1, 1, 2], [0, 3]]) == ["These users' routes pass a node twice: u0."]


def test_a_coop_multi_route_is_as_fast_as_its_slowest_hop():
    model = CoopMulti(cooperation="none")
    most_bps = shannon_bps(700)
    assert violations(model, ONE_RELAY_PATHS, site=demanding(most_bps * 0.9999, 0)) == []
    assert violations(model, ONE_RELAY_PATHS, site=demanding(most_bps * 1.0001, 0)) == [
        "These users' demands are not met: u0."
    ]


def test_on_a_shared_channel_every_coop_multi_route_carries_the_total_demand():
    model = CoopMulti(cooperation="none", channel="shared")
    half_bps = shannon_bps(1000) / 2
    assert violations(model, ONE_RELAY_PATHS, site=demanding(half_bps * 0.9998, half_bps)) == []
    assert violations(model, ONE_RELAY_PATHS, site=demanding(half_bps * 1.0002, half_bps)) == [
        "These users' demands are not met: u1."
    ]


@pytest.mark.parametrize(("channel", "share"), [("per_user", 1), ("shared", 0.5)])
def test_coop_multis_shares_fit_in_its_channels(channel, share):
    model = CoopMulti(demand_bps=0, channel=channel)
    assert violations(model, DIRECT_PATHS, shares=share) == []
    for shares in (share + BARELY, np.nan):
        assert violations(model, DIRECT_PATHS, shares=shares) == ["The time shares are missing, or sum to too much."]


@pytest.mark.parametrize(
    ("channel", "shares"), [("per_user", [-BARELY, 1]), ("per_user", [1 + BARELY, 0]), ("shared", [-0.5, 1.5])]
)
def test_each_of_coop_multis_shares_is_from_0_to_1(channel, shares):
    model = CoopMulti(demand_bps=0, channel=channel)
    assert violations(model, DIRECT_PATHS, shares=[0, 1]) == []
    assert violations(model, DIRECT_PATHS, shares=shares) == ["Each time share must be from 0 to 1."]
