import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import relaylab
from basics.points import Points
from phy.cooperative import Triangle, multi_level_bps
from tests.scenarios import cooperative

USERS = [(400, 100, 80), (300, 600, 40), (900, 700, 15)]


def single(users=USERS, **options):
    return relaylab.place(cooperative("coop_single", users, **options))


def multi(users, candidates, **options):
    return relaylab.place(cooperative("coop_multi", users, site={"candidates": candidates}, **options))


def test_a_given_relays_capacity_and_shares():
    result = single(relays=[[275, 221]])
    assert result.plan.value == pytest.approx(155.632e6, rel=1e-4)
    assert result.layout.routes.time_share == pytest.approx([0.1294, 0.8617, 0.0089], abs=1e-4)


@pytest.mark.parametrize(
    ("users", "options", "mbps"),
    [
        (USERS, {}, 162.092),
        (USERS, {"duplex": "full"}, 188.565),
        ([(x_m, y_m, 10) for x_m, y_m, _ in USERS], {"channel": "shared"}, 66.763),
    ],
)
def test_the_best_position(users, options, mbps):
    plan = single(users, **options).plan
    assert plan.value == pytest.approx(mbps * 1e6, rel=1.2e-4)
    assert plan.gap <= 1e-4 and plan.bound >= mbps * 1e6 * (1 - 1e-5)
    assert plan.value * 0.999 <= single(users, solver="grid", **options).plan.value <= plan.bound


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["half", "full"]), st.sampled_from(["per_user", "shared"]))
def test_one_relay_matches_a_linear_program_at_every_place_and_keeps_out(seed, duplex, channel):
    rng = np.random.default_rng(seed)
    users = np.column_stack([rng.uniform(200, 900, (3, 2)), rng.uniform(2, 25 if channel == "per_user" else 8, 3)])
    places = rng.uniform(0, 600, (25, 2))
    places = places[np.abs(places - 150).max(axis=1) > 150]
    options, pond = {"duplex": duplex, "channel": channel}, {"keep_out": [[0, 0], [300, 0], [300, 300], [0, 300]]}
    case = cooperative("coop_single", users.tolist(), site=pond, **options)
    nodes = Points.at([0, 0], role="gateway"), Points.at(places, role="relay"), Points.at(users[:, :2], role="user")
    own = Triangle.of(case.radio, *nodes, case.model.listen)
    floor = own.direct_bps() / 1e6 * (channel == "per_user")
    gains = np.maximum(np.maximum(own.decode_forward_bps(), own.compress_forward_bps()), own.direct_bps()) / 1e6 - floor
    programs = [linprog(-gain, -np.diag(gain), floor - users[:, 2], np.ones((1, 3)), 1) for gain in gains]
    best = [1e6 * (floor.sum() - found.fun) for found in programs if found.success]
    if not best:
        with pytest.raises(relaylab.NoPlanError, match="No plan exists"):
            single(users.tolist(), site={"candidates": places.tolist()}, **options)
        return
    plan = single(users.tolist(), site={"candidates": places.tolist()}, solver="exact", **options).plan
    assert (plan.value, plan.status) == (pytest.approx(max(best), rel=1e-6), "optimal")
    anywhere = relaylab.place(case)
    assert anywhere.plan.bound >= max(best) and anywhere.plan.gap <= 1e-4
    assert np.abs(anywhere.layout.relays.xy_m - 150).max() >= 150


@pytest.mark.parametrize(
    ("demands", "said"),
    [
        ((80, 60, 30), r"could be met alone, but together they need 2\d\d\.\d%"),
        ((80, 40, 45), "u2 needs 45 Mbit/s and gets 3"),
    ],
)
def test_demands_that_cannot_be_met_are_explained(demands, said):
    with pytest.raises(relaylab.NoPlanError, match=f"No plan exists.*{said}"):
        single([(x_m, y_m, mbps) for (x_m, y_m, _), mbps in zip(USERS, demands, strict=True)])


def test_the_two_phase_algorithm_stops_short_of_the_optimum():
    site = [(700, 0, 60), (600, 400, 60), (300, 600, 60)], [[100, 0], [100, 300], [300, -200], [600, 300]]
    plans = [multi(*site, solver=solver).plan for solver in ("auto", "exhaustive", "two_phase")]
    assert [(plan.value, plan.bound) for plan in plans] == [(1, 1), (1, 1), (2, 1)]


@given(
    st.integers(0, 10**6),
    st.sampled_from(["coherent", "noncoherent", "none"]),
    st.integers(1, 4),
    st.sampled_from(["per_user", "shared"]),
)
def test_the_fewest_relays_match_brute_force(seed, cooperation, longest, channel):
    rng, radio = np.random.default_rng(seed), cooperative("coop_multi", USERS).radio
    places, users = rng.uniform((50, -300), (900, 300), (6, 2)), rng.uniform((700, -400), (1100, 400), (3, 2))
    rates = [{}, {}, {}]
    for order in (order for count in range(longest + 1) for order in itertools.permutations(range(6), count)):
        for user, own in zip(users, rates, strict=True):
            route = Points.at([[0, 0], *places[list(order)], user], role=["gateway", *["relay"] * len(order), "user"])
            own[order] = multi_level_bps(radio, route, cooperation).min()
    best = np.array([max(own.values()) for own in rates])
    demands = (best if channel == "per_user" else best.min() / 3) * rng.uniform(0.7, 1, 3)
    needed = demands if channel == "per_user" else [demands.sum()] * 3
    fewest = min(
        len(chosen)
        for chosen in (set(subset) for count in range(7) for subset in itertools.combinations(range(6), count))
        if all(
            any(r >= need and chosen >= set(o) for o, r in own.items()) for own, need in zip(rates, needed, strict=True)
        )
    )
    site = np.column_stack([users, demands / 1e6]).tolist(), places.tolist()
    options = {"cooperation": cooperation, "max_relays_per_route": longest, "channel": channel}
    exact, every, papers = (multi(*site, solver=name, **options).plan for name in ("exact", "exhaustive", "two_phase"))
    assert (exact.value, exact.status, every.value) == (fewest, "optimal", fewest)
    assert papers.bound <= fewest <= papers.value


def test_a_user_that_no_route_serves_is_named_with_its_best_rate():
    with pytest.raises(relaylab.NoPlanError, match=r"exists: u0 needs 120 Mbit/s and gets 104\.99 at best"):
        multi([(1000, 0, 120)], [[300, 0], [600, 0]])


@pytest.mark.parametrize(("longest", "count"), [(4, 40), (3, 60), (2, 800)])
def test_long_routes_run_up_to_the_limit_and_are_refused_past_it(longest, count):
    places = np.random.default_rng(1).uniform(-200, 1000, (5 * count, 2)).tolist()
    assert multi([(900, 400, 90)], places[:count], max_relays_per_route=longest).plan.status == "optimal"
    with pytest.raises(relaylab.BadInputError, match=r"max_relays_per_route: [\d,]+ routes .* limit of 10,000,000"):
        multi([(900, 400, 90)], places, max_relays_per_route=longest)


def test_coherent_relaying_reports_its_true_power_and_whether_one_channel_would_do():
    result = multi([(1000, 0, 100), (1000, 1, 100)], [[300, 0], [600, 0]])
    details = result.plan.evaluation.details
    assert details["peak_power_dbm"] == pytest.approx({"g0": 34.77, "c0": 33.01, "c1": 30}, abs=0.01)
    assert (details["shared_channel_bps"], details["shared_channel_time"]) == (
        None,
        pytest.approx(200 / 104.987, rel=1e-4),
    )
