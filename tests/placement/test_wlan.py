from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from basics.options import BadInputError
from basics.points import Points
from benchmarks.sites import AP, disc_site, irregular_site
from placement import baselines
from placement.plan import Deadline, NoPlanError, Solution
from placement.site import Site
from placement.solve import solve
from placement.wlan import SOLVERS, Wlan, costs
from placement.wlan.disc import DiscTimes, disc_hops
from placement.wlan.disc_bound import disc_bound_s

RADIO = Wlan.default_radio


def radio(**changes):
    return RADIO.model_copy(update=changes)


def plan(site, solver="auto", radio=RADIO, seed=1, limit_s=60, **options):
    return solve(Wlan(**options), (SOLVERS | baselines.SOLVERS)[solver], solver, site, radio, seed, limit_s)


def value_s(site, relays, radio=RADIO):
    try:
        return Wlan().evaluate(site, radio, Wlan().assign(site, radio, relays)).value
    except NoPlanError:
        return np.inf


@pytest.mark.parametrize(
    ("user_m", "relays", "time_ms"), [(100, [], 2.67956), (400, [], 16.64436), (400, [200, 0], 11.83192)]
)
def test_reference_transaction_times(user_m, relays, time_ms):
    found = plan(Site(AP, Points.at([user_m, 0]), relays=Points.at(relays, prefix="r")), "given")
    assert 1e3 * found.value == pytest.approx(time_ms, abs=1e-5)
    assert found.evaluation.throughput_bps == pytest.approx(16_000 / found.value)


@pytest.mark.parametrize("solver", ["auto", "exact", "lagrangian"])
def test_reference_small_disc(solver):
    found = plan(disc_site(8, 12), solver, relays=4)
    assert 1e3 * found.value == pytest.approx(9.24730, abs=1e-5)
    assert 1e3 * 16_000 / found.evaluation.baseline_bps == pytest.approx(11.03156, abs=1e-5)
    assert np.hypot(*found.layout.relays.xy_m.T) == pytest.approx(150)


def test_reference_large_disc():
    found = plan(disc_site(100, 96))
    assert 1e3 * 16_000 / found.evaluation.baseline_bps == pytest.approx(9.95246, abs=1e-5)
    assert 7.48023 <= 1e3 * found.value <= 7.48414 * 1.001
    assert 1e3 * found.bound <= 7.48414
    assert found.gap < 0.002


@given(st.integers(0, 10**6), st.integers(1, 3), st.floats(2.2, 3.1), st.sampled_from(["rayleigh", "none"]))
def test_solvers_against_brute_force(seed, relays, exponent, fading):
    site, changed = irregular_site(seed, 9, 7), radio(path_loss_exponent=exponent, fading=fading)
    optimum_s = min(value_s(site, site.candidates[list(some)], changed) for some in combinations(range(7), relays))
    for solver in ("auto", "exact"):
        if optimum_s == np.inf:
            with pytest.raises(NoPlanError, match="out of reach"):
                plan(site, solver, changed, relays=relays)
        else:
            found = plan(site, solver, changed, relays=relays)
            assert found.value == pytest.approx(optimum_s, rel=1e-6)
            assert found.status == "optimal"
    if exponent < 2.9 and fading == "rayleigh":
        found = plan(site, "lagrangian", changed, relays=relays)
        assert found.bound * (1 - 1e-9) <= optimum_s <= found.value * (1 + 1e-9)


@pytest.mark.parametrize(("seed", "relays", "exponent"), [(1, 4, 2.6), (2, 9, 2.6), (3, 16, 2.8), (4, 4, 3.1)])
def test_auto_is_as_good_as_highs_on_hundreds_of_users(seed, relays, exponent):
    site, changed = irregular_site(seed, 250, 200, ponds=3), radio(path_loss_exponent=exponent)
    auto, exact = (plan(site, solver, changed, relays=relays) for solver in ("auto", "exact"))
    assert auto.bound * (1 - 1e-6) <= exact.value <= auto.value * (1 + 1e-6)
    assert auto.value <= exact.value * 1.0005
    assert auto.gap <= 0.002
    assert not shapely.contains_xy(site.keep_out, auto.layout.relays.xy_m).any()


def test_tabulated_costs_are_close_to_the_true_ones_and_never_above(monkeypatch):
    site = irregular_site(1, 200, 150)
    true = Wlan().solver_costs(site, RADIO, site.candidates).via
    monkeypatch.setattr(costs, "_MOST_EXACT_PAIRS", 0)
    tabulated = Wlan().solver_costs(site, RADIO, site.candidates).via
    assert tabulated.dtype == np.float32
    assert (tabulated <= true).all()
    assert tabulated == pytest.approx(true, rel=3e-4)


@pytest.mark.parametrize(("rings", "sectors", "relays", "exponent"), [(8, 12, 5, 2.6), (6, 9, 7, 2.8), (10, 4, 9, 2.7)])
def test_the_disc_bound_holds_for_asymmetric_optima(rings, sectors, relays, exponent):
    site, changed = disc_site(rings, sectors), radio(path_loss_exponent=exponent)
    disc = DiscTimes(site, disc_hops(site, Wlan().route_times(site, changed), Wlan().candidates(site)))
    everyone = np.arange(rings * sectors)
    poor_layout_s = disc.between_cells_s(everyone[-relays:], everyone)
    optimum_s = plan(site, "exact", changed, relays=relays).value
    assert 0.97 * optimum_s < disc_bound_s(disc, relays, poor_layout_s, Deadline(60)) <= optimum_s


def test_a_large_disc_keeps_its_relays_out_of_a_pond():
    pond = shapely.Point(150, 0).buffer(110)
    free, found = (plan(replace(disc_site(120, 120), keep_out=area), relays=6) for area in (None, pond))
    assert not shapely.contains_xy(pond, found.layout.relays.xy_m).any()
    assert found.bound <= free.value < found.value < 1.03 * free.value


def test_section_v_reduced_angles_change_nothing_but_the_work():
    full, reduced = (plan(disc_site(12, 24), "lagrangian", relays=8, reduced_angles=on) for on in (False, True))
    assert np.array(reduced.history)[:, :2] == pytest.approx(np.array(full.history)[:, :2], rel=1e-9)


def test_section_v_sectors_give_a_symmetric_plan_sooner_and_a_valid_bound():
    site = disc_site(20, 32)
    plain, sectors = (plan(site, "lagrangian", adaptive_sectors=on) for on in (False, True))
    assert len(sectors.history) < len(plain.history) / 2
    assert sectors.layout.relays.xy_m.sum(axis=0) == pytest.approx([0, 0], abs=1e-6)
    assert max(plain.bound, sectors.bound) <= plan(site).value
    values, bounds, _ = np.array(plain.history).T
    assert (np.diff(values) <= 0).all()
    assert (np.diff(bounds) >= 0).all()


def test_random_relays_are_uniform_by_area_and_follow_the_seed():
    site = disc_site(40, 48)
    first, again, other = (plan(site, "random", seed=seed, relays=200).layout.relays for seed in (1, 1, 2))
    assert first.ids.tolist() == again.ids.tolist() != other.ids.tolist()
    assert np.hypot(*first.xy_m.T).mean() == pytest.approx(400 * 2 / 3, rel=0.08)


def test_default_candidates_reach_the_farthest_user():
    candidates = Wlan().candidates(Site(AP, Points.at([[30, 40], [0, 10]])))
    assert len(candidates) == 50 * 96
    assert np.hypot(*candidates.xy_m.T).max() == pytest.approx(50)


@pytest.mark.parametrize("solver", ["auto", "exact", "lagrangian", "random"])
def test_no_relays_is_the_baseline_and_every_candidate_can_be_used(solver):
    site = irregular_site(1, 20, 6)
    found = plan(site, solver, relays=0)
    assert found.evaluation.throughput_bps == pytest.approx(found.evaluation.baseline_bps)
    assert len(plan(site, solver, relays=6).layout.relays) == 6
    with pytest.raises(BadInputError, match="7 relays are more than the 6 candidates"):
        plan(site, solver, relays=7)


@pytest.mark.parametrize("solver", ["auto", "exact", "lagrangian"])
def test_users_out_of_reach_are_named_and_nothing_overflows(solver):
    site = Site(AP, Points.at([[50, 0], [90_000, 0]], ["near", "far"]), Points.at([[100, 0], [200, 0], [0, 9]]))
    with pytest.raises(NoPlanError, match=r"No plan exists.* 1 of 2 users are out of reach \(far\)"):
        plan(site, solver, relays=2)


def test_a_user_of_no_weight_may_be_out_of_reach():
    site = Site(AP, Points.at([[100, 0], [90_000, 0]], weight=[1, 0]), Points.at([[50, 0]], prefix="c"))
    assert 1e3 * plan(site, relays=1).value == pytest.approx(2.67956, abs=1e-5)


def test_there_is_no_gain_where_only_relays_reach_a_user():
    found = plan(Site(AP, Points.at([1400, 0]), Points.at([700, 0], prefix="c")), relays=1)
    assert found.evaluation.baseline_bps is None
    assert "out of reach" in found.evaluation.warnings[0]


def test_a_few_dominating_users_draw_a_warning():
    users = Points.at([[50, 0]] * 39 + [[600, 0]], [*map(str, range(39)), "edge"])
    assert "(edge" in plan(Site(AP, users), relays=0).evaluation.warnings[0]


@pytest.mark.parametrize("solver", ["auto", "exact", "lagrangian"])
def test_the_time_limit_gives_a_plan_and_says_so(solver):
    site = irregular_site(1, 300, 300)
    found = plan(site, solver, limit_s=1e-9, relays=8)
    assert found.status == "time_limit"
    assert found.bound <= plan(site, relays=8).value


def test_a_solver_cannot_break_the_rules_or_overstate_its_bound():
    site, model = irregular_site(1, 20, 6), Wlan(relays=2)

    def run(relays, bound=None):
        return solve(
            model, lambda *_, **__: Solution(model.assign(site, RADIO, relays), bound), "mine", site, RADIO, 1, 9
        )

    with pytest.raises(NoPlanError, match="3 relays, not 2"):
        run(site.candidates[:3])
    with pytest.raises(NoPlanError, match="not on distinct, allowed candidates"):
        run(site.candidates[[0, 0]])
    with pytest.raises(RuntimeError, match="which its own plan beats"):
        run(site.candidates[:2], bound=1.0)


def test_too_many_pairs_are_refused_before_any_work():
    with pytest.raises(BadInputError, match=r"121,000,000 pairs .* limit of 100,000,000"):
        plan(irregular_site(1, 11_000, 11_000))
