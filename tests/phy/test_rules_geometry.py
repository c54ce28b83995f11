"""Ranges, the elevation grid and interference sets, on cases small enough to work by hand."""

import numpy as np
import pytest

from basics.options import BadInputError
from basics.points import Points
from phy.ground import Ground
from phy.interference import interference_sets
from phy.measured import MeasuredLosses
from phy.radio import Radio
from phy.terrain import Terrain

POINTS = Points.at([[0, 0], [0.5, 0], [30, 40], [1000, 0], [0, 50.01]], list("abcde"), role="relay")


def measured_links():
    """From a to d loses as much as 10 m does, and back as much as 100 m. Between a and c it is 1 km."""
    losses = MeasuredLosses.of(POINTS, np.array([0, 3, 0]), np.array([3, 0, 2]), np.array([80.0, 120.0, 160.0]))
    return Radio().on(Ground(measured=losses)).links


def test_on_flat_ground_a_range_includes_its_end_and_no_link_is_under_a_metre():
    ranges = Radio().links.ranges
    first = POINTS[:1]
    assert ranges.length_m(first, POINTS) == pytest.approx([1, 1, 50, 1000, 50.01])
    assert ranges.apart_m(POINTS, 50)[0, :3].tolist() == [0, 1, 50]
    assert ranges.within(first, POINTS, 50).receiver.tolist() == [0, 1, 2]
    for indices, length_m in (ranges.pairs_within(first, POINTS, 50, "site")[1:], ranges.near(first, POINTS, 50)):
        assert (indices.tolist(), length_m.tolist()) == ([0, 1, 2], [1, 1, 50])


def test_a_link_must_work_its_worse_way_and_interferes_its_better_way():
    ranges = measured_links().ranges
    first = POINTS[:1]
    assert ranges.length_m(first, POINTS) == pytest.approx([1, 1, 1000, 100, 50.01])
    assert ranges.within(first, POINTS, 99).receiver.tolist() == [0, 1, 4]
    assert ranges.within(first, POINTS, 100).receiver.tolist() == [0, 1, 3, 4]
    indices, length_m = ranges.near(first, POINTS, 60)
    assert indices.tolist() == [0, 1, 3, 4]
    assert length_m == pytest.approx([1, 1, 10, 50.01])
    apart_m = ranges.apart_m(POINTS, 60)
    assert [apart_m[0, 3], apart_m[3, 0], apart_m[0, 4], apart_m[3, 3]] == pytest.approx([10, 10, 50.01, 0])


def test_a_measured_point_is_known_by_its_place_and_its_id():
    others = Points.at([[1000, 0], [1000, 0], [1000, 1e-3]], ["d~2", "stranger", "d"], role="relay")
    assert measured_links().propagation.loss_db(POINTS[:1], others) == pytest.approx([80, 160, 160])
    assert measured_links().propagation.loss_db(others[1:2], POINTS[:1]) == pytest.approx([160])


def grid(heights_m):
    """Cells of 10 m, the first centred on the origin."""
    return Terrain("grid", np.array(heights_m, dtype=float), lambda xy_m: xy_m / 10, step_m=5)


def test_heights_are_bilinear_and_the_grid_ends_half_a_cell_past_its_outer_centres():
    terrain = grid([[1, 11, 31], [101, 151, 231]])
    inside_m = np.array([[10, 0], [15, 5], [2.5, 7.5], [-5, -5], [25, 15], [25, 0]])
    assert terrain.height_m(inside_m) == pytest.approx([11, 106, 86, 1, 231, 31])
    assert not terrain.covers(np.array([[-5.1, 0], [0, -5.1], [25.1, 0], [0, 15.1]])).any()


def test_a_point_without_a_height_is_refused_with_the_reason():
    points = Points.at([[0, 0], [20, 0], [99, 0]], ["fine", "hole", "far"])
    with pytest.raises(BadInputError, match=r"off the elevation grid: far; .* void in the elevation grid: hole$"):
        grid([[0, 0, np.nan], [0, 0, 0]]).known_height_m(points)


def test_a_profile_has_the_bulge_of_a_four_thirds_earth():
    flat = Terrain("flat", np.full((2, 2), 7.0), lambda xy_m: xy_m / 1e5, step_m=5000)
    along_m, ground_m = flat.profile_m(np.array([1000, 1000]), np.array([13_000, 17_000]))
    assert along_m.tolist() == [0, 5000, 10_000, 15_000, 20_000]
    assert ground_m == pytest.approx(7 + np.array([0, 75, 100, 75, 0]) / 16.99, abs=0.001)  # d1 d2 / 17, in km


@pytest.mark.parametrize("ends", [[[0, 1], [2, 3]], [[1, 0], [2, 3]], [[0, 1], [3, 2]], [[1, 0], [3, 2]]])
def test_links_of_one_channel_interfere_by_their_nearest_ends_and_their_own_radius(ends):
    x_m = np.array([0, 10, 30, 45])
    apart_m = np.abs(x_m[:, None] - x_m)
    radius_m = np.array([20, 19.99])
    assert interference_sets(apart_m, np.array(ends), np.array([1, 1]), radius_m).tolist() == [[1, 1], [0, 1]]
    assert interference_sets(apart_m, np.array(ends), np.array([1, 2]), radius_m).tolist() == [[1, 0], [0, 1]]
