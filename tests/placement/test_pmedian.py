from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.sites import or_library_set
from placement.plan import Deadline
from placement.pmedian import search
from placement.pmedian.swaps import Swaps, total


def solved(costs, count, limit_s=60):
    return search.solve_p_median(costs.copy(), count, np.random.default_rng(1), Deadline(limit_s))


def brute_force(costs, count):
    return min(total(costs, list(chosen)) for chosen in combinations(range(costs.shape[1]), count))


@st.composite
def problems(draw):
    """Costs with no geometry have wide duality gaps, so the search must branch."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.integers(1, 25)), draw(st.integers(1, 13))
    kinds = [rng.random(shape), rng.integers(0, 3, shape).astype(float), np.exp(rng.normal(0, 12, shape))]
    return kinds[draw(st.integers(0, 2))], draw(st.integers(1, min(shape[1], 5)))


@settings(max_examples=120)
@given(problems())
def test_matches_brute_force_and_never_bounds_above_it(problem):
    costs, count = problem
    found, optimum = solved(costs, count), brute_force(costs, count)
    assert len(set(found.chosen)) == count
    assert total(costs, found.chosen) == pytest.approx(optimum, rel=1e-6)
    assert found.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_the_bound_holds_even_when_swaps_find_nothing(seed, monkeypatch):
    """With a good plan in hand, a bound that cuts off the optimum would go unseen."""
    monkeypatch.setattr(Swaps, "descend", lambda self, deadline: None)
    monkeypatch.setattr(search, "greedy", lambda costs, count, deadline: np.arange(count))
    costs = np.random.default_rng(seed).random((30, 14)) + 1
    found, optimum = solved(costs, 4), brute_force(costs, 4)
    assert found.bound <= optimum * (1 + 1e-9)
    assert found.value == pytest.approx(optimum, rel=1e-3)


def test_no_single_swap_helps_after_a_descent():
    costs = np.random.default_rng(3).random((60, 30))
    swaps = Swaps(costs, np.arange(5))
    swaps.descend(Deadline(60))
    neighbours = [[*np.delete(swaps.chosen, out), into] for out in range(5) for into in range(30)]
    assert swaps.value == pytest.approx(total(costs, swaps.chosen))
    assert swaps.value <= min(total(costs, chosen) for chosen in neighbours) + 1e-12


def test_out_of_time_it_still_gives_a_choice_and_a_bound():
    costs = np.random.default_rng(1).random((20, 12))
    found = solved(costs, 3, limit_s=0)
    assert found.bound <= brute_force(costs, 3) <= total(costs, found.chosen)


@pytest.mark.parametrize("number", [1, 2, 5, 6, 9, 12, 15, 17, 22, 30])
def test_reaches_or_library_optima(outside_data, number):
    costs, count, optimum = or_library_set(outside_data / "orlib", number)
    found = solved(costs, count)
    assert found.bound <= optimum == found.value
