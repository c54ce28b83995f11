"""Each constraint of the WiMAX model, on small fixed layouts: just inside passes, and just outside is refused."""

import math

import pytest
from scipy.optimize import brentq

from basics.points import Points
from placement.layout import Layout, Routes
from placement.site import Site
from placement.wimax import Wimax

BS = Points.at([(0, 0)], ["BS"])
STEP_M = 0.01


def violations(relays, users, paths, *, candidates=None, given=True, budget=100, **options):
    """Relays are (x_m, y_m, role), and users (x_m, y_m, weight). A path is ids joined by spaces."""
    relays = Points.at([relay[:2] for relay in relays], prefix="r", role=[relay[2] for relay in relays])
    users = Points.at([user[:2] for user in users], prefix="u", weight=[user[2] for user in users])
    ids = [*BS.ids, *relays.ids, *users.ids]
    numbered = [[ids.index(name) for name in path.split()] for path in paths]
    layout = Layout.of(BS, relays, users, Routes.of([path[-1] for path in numbered], numbered))
    model = Wimax(budget=budget, **options)
    return model.violations(Site(BS, users, candidates), Wimax.default_radio, layout, given=given)


def relays_alone(*relays, **options):
    return violations(relays, [(1000, 0, 1)], ["BS u0"], **options)


def test_a_relay_is_of_one_of_the_two_kinds():
    assert relays_alone((9000, 0, "trs"), (0, 9000, "ntrs")) == []
    assert relays_alone((9000, 0, "relay")) == ["These relays are neither TRS nor NTRS: r0."]


def test_a_relay_stands_in_the_cell():
    assert relays_alone((15_000, 0, "trs")) == []
    assert relays_alone((15_000 + STEP_M, 0, "trs")) == ["These relays are beyond bs_range_m: r0."]


def test_a_user_in_the_cell_has_a_route_and_one_beyond_it_is_not_direct():
    on_the_edge = [(15_000, 0, 1)]
    beyond = [(15_000 + STEP_M, 0, 1)]
    assert violations([], on_the_edge, ["BS u0"]) == []
    assert violations([], on_the_edge, []) == ["These users in the cell have no route: u0."]
    assert violations([], beyond, []) == []
    assert violations([], beyond, ["BS u0"]) == ["These direct users are beyond bs_range_m: u0."]


@pytest.mark.parametrize("role", ["trs", "ntrs"])
def test_a_user_is_within_range_of_its_relay(role):
    def at(x_m):
        return violations([(13_000, 0, role)], [(x_m, 0, 1)], ["BS r0 u0"])

    assert at(18_000) == []
    assert at(18_000 + STEP_M) == ["These users are beyond relay_range_m of their relay: u0."]


def test_a_user_has_one_route_of_at_most_two_hops():
    relays = [(10_000, 0, "trs"), (13_000, 0, "trs")]
    users = [(14_000, 0, 1)]
    assert violations(relays, users, ["BS r1 u0"]) == []
    assert violations(relays, users, ["BS r0 r1 u0"]) == ["These users have more than two hops: u0."]
    assert violations(relays, users, ["BS r1 u0", "BS u0"]) == ["These users have more than one route: u0."]


def test_an_ntrs_serves_up_to_its_capacity_and_a_trs_any_load():
    def serving(weights, role="ntrs", **options):
        users = [(14_000, 0, weight) for weight in weights]
        paths = [f"BS r0 u{user}" for user in range(len(users))]
        return violations([(13_000, 0, role)], users, paths, **options)

    refusal = ["These NTRSs serve more than ntrs_capacity: r0."]
    assert serving([10, 15]) == []
    assert serving([10, 15.001]) == refusal
    assert serving([10, 500], "trs") == []
    assert serving([10, 500], capacity_counts="points", ntrs_capacity=2) == []
    assert serving([0.1] * 3, capacity_counts="points", ntrs_capacity=2) == refusal


def test_two_hops_through_an_ntrs_are_no_slower_than_one():
    def bit_time(power_dbm, length_m):
        loss_db = 20 * math.log10(4 * math.pi * 2.5e9 * length_m / 299_792_458)
        return 1 / math.log2(1 + 10 ** ((power_dbm - loss_db + 104) / 10))

    def saving(x_m):
        return bit_time(25, x_m) - bit_time(36, 10_000) - bit_time(25, 10_000 - x_m)

    def at(x_m):
        return violations([(10_000, 0, "ntrs")], [(x_m, 0, 1)], ["BS r0 u0"])

    break_even_m = brentq(saving, 5_000, 9_999)
    assert at(break_even_m + STEP_M) == []
    assert at(break_even_m - STEP_M) == ["These users are slower through their NTRS than direct (eq. 11): u0."]


@pytest.mark.parametrize(
    ("one", "other", "least_m"), [("trs", "trs", 5_000), ("trs", "ntrs", 5_000), ("ntrs", "ntrs", 10_000)]
)
def test_spacing_keeps_relays_apart_where_it_is_on(one, other, least_m):
    def apart(distance_m, spacing=True):
        return relays_alone((0, 9_000, one), (distance_m, 9_000, other), spacing=spacing)

    assert apart(least_m) == []
    assert apart(least_m - STEP_M) == ["These relays are closer than spacing allows: r0, r1."]
    assert apart(1, spacing=False) == []


def test_the_relays_cost_no_more_than_the_budget():
    relays = (9000, 0, "trs"), (0, 9000, "ntrs")
    assert relays_alone(*relays, budget=5) == []
    assert relays_alone(*relays, budget=0.3, trs_cost=0.1, ntrs_cost=0.2) == []
    assert relays_alone(*relays, budget=4.999) == ["The relays cost 5, and placement.budget is 4.999."]


def test_a_solvers_relays_stand_on_candidates():
    candidates = Points.at([(9000, 0)], prefix="r")
    assert relays_alone((9000, 0, "trs"), candidates=candidates, given=False) == []
    refusal = ["These relays are not on distinct, allowed candidates: r0."]
    assert relays_alone((9000 + STEP_M, 0, "trs"), candidates=candidates, given=False) == refusal
