"""The draws of log-normal shadowing, against the normal law."""

import numpy as np
import pytest
from scipy import stats

from basics.points import Points
from phy.propagation import LogDistance
from phy.ranges import Ranges
from phy.shadowing import Shadowed, Shadows

FLAT = LogDistance(3.0, 40.0)
GRID = Points.at([(10 * x, 10 * y) for x in range(-12, 13) for y in range(-12, 13)])
either_key = pytest.mark.parametrize("ends_by", ["position", "id"])


def shadowing_db(senders, receivers, ends_by, seed=1):
    shadowed = Shadowed(FLAT, Shadows(seed, ends_by), 6.0)
    return shadowed.loss_matrix_db(senders, receivers) - FLAT.loss_matrix_db(senders, receivers)


@either_key
def test_draws_are_normal_and_cut_off(ends_by):
    draws_db = shadowing_db(GRID, GRID, ends_by)[np.triu_indices(len(GRID), 1)]
    standard_error_db = 6 / np.sqrt(len(draws_db))
    assert draws_db.mean() == pytest.approx(0, abs=4 * standard_error_db)
    assert draws_db.std() == pytest.approx(6, abs=4 * standard_error_db)
    assert stats.kstest(draws_db, stats.norm(0, 6).cdf).pvalue > 0.001
    assert 22 < np.abs(draws_db).max() <= 24


@either_key
def test_neighbouring_pairs_and_seeds_are_independent(ends_by):
    ones, others = GRID[:300], GRID[300:]
    draws_db = shadowing_db(ones, others, ends_by)
    next_seed_db = shadowing_db(ones, others, ends_by, seed=2)
    for a, b in (draws_db[1:], draws_db[:-1]), (draws_db[:, 1:], draws_db[:, :-1]), (draws_db, next_seed_db):
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / np.sqrt(a.size)


@either_key
def test_a_draw_is_the_same_both_ways_and_in_any_company(ends_by):
    among_all_db = shadowing_db(GRID, GRID, ends_by)
    assert np.array_equal(among_all_db, among_all_db.T)
    assert np.array_equal(shadowing_db(GRID[[9, 4]], GRID[[77]], ends_by), among_all_db[[9, 4]][:, [77]])


def test_two_users_at_one_spot_share_only_a_draw_by_position():
    twins = Points.at([(30.5, 0), (30.5 - 1e-9, -0.0)], ["a", "b"])
    by_position_db = shadowing_db(twins, GRID[:1], "position")
    by_id_db = shadowing_db(twins, GRID[:1], "id")
    assert by_position_db[0] == pytest.approx(by_position_db[1])
    assert by_id_db[0] != pytest.approx(by_id_db[1])


def test_a_search_by_range_finds_every_link_that_shadowing_helps():
    shadowed = Shadowed(FLAT, Shadows(1, "position"), 6.0)
    in_range = shadowed.loss_matrix_db(GRID, GRID) <= FLAT.loss_at_db(25)
    pairs = Ranges(shadowed, FLAT).pairs_within(GRID, GRID, 25, "site")
    assert np.array_equal([pairs.sender, pairs.receiver], np.nonzero(in_range))
    assert FLAT.loss_matrix_db(GRID, GRID)[in_range].max() > FLAT.loss_at_db(100)
