import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import relaylab
from basics.sharing import fair_rates
from tests.scenarios import scenario

USERS = [(6, 0, 1), (12, 0, 10), (13, 2, 20), (17, 0, 5), (0, 14, 8), (0, 19.5, 2)]
CANDIDATES = [(10, 0), (13, 0), (0, 11)]


def placed(users=USERS, candidates=CANDIDATES, relays=None, **placement):
    site = {
        "gateways": [[0, 0]],
        "users": [{"x_m": 1e3 * x, "y_m": 1e3 * y, "weight": weight} for x, y, weight in users],
        "candidates": [[1e3 * x, 1e3 * y] for x, y in candidates],
        "relays": relays,
    }
    return relaylab.place(scenario(site=site, placement={"model": "wimax", **placement}))


@pytest.mark.parametrize(
    ("options", "by_gain", "best"),
    [
        ({"budget": 5}, 0.0172026, 0.0172026),
        ({"budget": 5, "capacity_counts": "points"}, 0.0218322, 0.0218322),
        ({"budget": 9}, 0.0222625, 0.0226928),
        ({"budget": 9, "spacing": True}, 0.0199429, 0.0199429),
    ],
)
def test_reference_values(options, by_gain, best):
    values = [placed(solver=solver, **options).plan.value for solver in ("greedy", "greedy_per_cost", "exact", "auto")]
    assert values == pytest.approx([by_gain, 0.0117863, best, best], abs=1e-7)


@pytest.mark.parametrize(
    ("shape", "budget", "optimum"),
    [("disc", 20, 0.012139), ("disc", 45, 0.018772), ("hotspot", 20, 0.01998), ("hotspot", 45, 0.02593)],
)
def test_auto_brackets_the_optimum_on_the_papers_grid(shape, budget, optimum):
    plan = relaylab.place(relaylab.load_scenario("wimax", {"site.users.shape": shape, "placement.budget": budget})).plan
    assert 0.99 * optimum <= plan.value <= optimum * 1.0003
    assert optimum * 0.9997 <= plan.bound <= 1.03 * optimum


def brute_force(users, candidates, budget, capacity, spacing):
    """Every kind on every candidate, and every user on every relay, straight from eqs. 3 to 11."""

    def megabit_s(power_dbm, one, other):
        loss_db = 20 * np.log10(4 * np.pi * 2.5e9 * max(1e3 * np.hypot(*np.subtract(one, other)), 1) / 299_792_458)
        return 1e6 / (10e6 * np.log2(1 + 10 ** ((power_dbm - loss_db + 104) / 10)))

    best, total = 0, sum(weight for *_, weight in users)
    for costs in itertools.product((0, 1, 4), repeat=len(candidates)):
        relays = [(at, cost == 4) for at, cost in zip(candidates, costs, strict=True) if cost]
        pairs = itertools.combinations(relays, 2)
        crowded = any(np.hypot(*np.subtract(a, b)) < 5 + 5 * (m and n) for (a, m), (b, n) in pairs)
        if sum(costs) > budget or (spacing and crowded):
            continue
        options = []
        for *user, weight in users:
            options.append([(None, 0, 0)])
            for at, is_ntrs in relays:
                by_ntrs = megabit_s(25, user, (0, 0)) - megabit_s(36, at, (0, 0))
                by_trs = by_ntrs - megabit_s(25, user, at)
                if np.hypot(*np.subtract(user, at)) <= 5 and by_trs >= 0:
                    options[-1].append((at, weight * is_ntrs, weight / total * (by_ntrs if is_ntrs else by_trs)))
        for choice in itertools.product(*options):
            if all(sum(load for own, load, _ in choice if own == at) <= capacity for at, _ in relays):
                best = max(best, sum(gain for *_, gain in choice))
    return best


@given(st.integers(0, 10**6), st.integers(1, 10), st.booleans())
def test_exact_and_auto_match_brute_force_and_the_others_stay_within_their_bounds(seed, budget, spacing):
    rng = np.random.default_rng(seed)
    users = np.column_stack([rng.uniform(9, 19, 5), rng.uniform(-5, 5, 5), rng.integers(1, 20, 5)]).tolist()
    candidates = [tuple(at) for at in np.column_stack([rng.uniform(8, 14, 3), rng.uniform(-5, 5, 3)]).tolist()]
    best = brute_force(users, candidates, budget, 25, spacing)
    for solver in ("exact", "auto", "greedy", "greedy_per_cost", "random"):
        plan = placed(users, candidates, budget=budget, spacing=spacing, solver=solver).plan
        assert plan.value <= best + 1e-12
        assert solver == "random" or plan.bound >= best - 1e-9
        assert solver not in ("exact", "auto") or plan.value == pytest.approx(best, rel=1e-6)


def test_a_budget_that_buys_nothing_gives_the_plan_without_relays():
    result = placed(budget=0.5)
    assert (len(result.layout.relays), result.plan.value, result.plan.gap) == (0, 0, 0)
    assert "buys nothing" in result.warnings[0]
    assert len(result.layout.routes) == 4, "the two users beyond the BS's range have no route"
    assert result.predicted.throughput_bps == result.predicted.baseline_bps == pytest.approx(39 * 16e3)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"budget": 5, "ntrs_cost": -1}, "placement.ntrs_cost"),
        ({}, "placement.budget: missing"),
        ({"budget": 5, "solver": "given", "relays": [{"id": "mast", "x_m": 1e4, "y_m": 0}]}, "role.*mast"),
    ],
)
def test_refusals_name_the_cause(options, said):
    with pytest.raises(relaylab.BadInputError, match=said):
        placed(**options)


@given(st.integers(0, 10**6))
def test_fair_rates_are_feasible_and_nobody_can_rise_except_at_a_poorer_senders_cost(seed):
    rng = np.random.default_rng(seed)
    wanted, shares = rng.uniform(0, 1, 6), rng.uniform(0, 1, (3, 6)) * (rng.random((3, 6)) < 0.6)
    rates = fair_rates(wanted, shares)
    assert (shares @ rates <= 1 + 1e-9).all() and (rates <= wanted).all()
    for sender, rate in enumerate(rates):
        limits = np.column_stack([np.where(rates <= rate + 1e-9, rates * (1 - 1e-12), 0), wanted])
        assert -linprog(-np.eye(6)[sender], shares, np.ones(3), bounds=limits).fun == pytest.approx(rate, abs=1e-6)
