"""Diffraction, fading and two-hop rates, against their textbook forms."""

import numpy as np
import pytest

from basics.points import Points
from phy.cooperative import Triangle
from phy.fading import Nakagami, NoFading, Rician
from phy.ground import Ground
from phy.radio import Radio
from phy.terrain import Terrain
from tests.p526 import delta_bullington_db


def test_paths_in_any_direction_over_a_bent_grid_lose_what_the_recommendation_says():
    rng = np.random.default_rng(1)
    terrain = Terrain("hills", 25 * rng.random((14, 14)), lambda xy_m: xy_m / 300 + (xy_m[:, ::-1] / 3000) ** 2, 150)
    xy_m = np.vstack([3000 * rng.random((9, 2)), [[500, 100], [500, 2900], [520, 2950]]])
    points = Points.at(xy_m, height_m=40 * rng.random(len(xy_m)))
    radio = Radio(frequency_hz=9e8).on(Ground(terrain))
    loss_db = radio.propagation.loss_matrix_db(points, points)
    assert np.array_equal(loss_db, loss_db.T)

    added_db = loss_db - radio.flat_law.loss_matrix_db(points, points)
    antennas_m = terrain.height_m(xy_m) + points.height_m
    for first, second in zip(*np.triu_indices(len(points), 1), strict=True):
        path_m = xy_m[second] - xy_m[first]
        length_m = np.hypot(*path_m)
        shares = np.linspace(0, 1, max(int(np.ceil(length_m / 150)), 2) + 1)
        ground_m = terrain.height_m(xy_m[first] + shares[:, None] * path_m)
        expected_db = delta_bullington_db(shares * length_m, ground_m, *antennas_m[[first, second]], radio.wavelength_m)
        assert added_db[first, second] == pytest.approx(expected_db, abs=1e-5)
    assert (added_db == 0).sum() > len(points) and added_db.max() > 15


@pytest.mark.parametrize("fading", [Nakagami(1), Rician(1e-9)], ids=repr)
def test_the_tabulated_laws_are_rayleighs_in_the_limit_even_in_deep_fades(fading):
    gain_db = np.array([-60.0, -30, -20, -3, 0, 10, 20])
    assert fading.log_chance_above(gain_db) == pytest.approx(-(10 ** (gain_db / 10)), rel=1e-3)


@pytest.mark.parametrize(("listen", "rates_bps"), [(None, [20, 30]), (0.5, [10, 15])])
def test_two_plain_hops_go_at_the_slower_ones_rate_and_take_turns_in_half_duplex(listen, rates_bps):
    triangle = Triangle(10, direct=np.ones(2), backhaul=np.array([3, 15]), access=np.array([15, 7]), listen=listen)
    assert triangle.two_hop_bps() == pytest.approx(rates_bps)


@pytest.mark.parametrize(("name", "law"), [("rician", Rician(100)), ("nakagami", Nakagami(3)), ("none", NoFading())])
def test_the_name_of_the_fading_chooses_its_law_whatever_other_shapes_are_given(name, law):
    assert Radio(fading=name, nakagami_m=3, rician_k_db=20).fading_law == law
