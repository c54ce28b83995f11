import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from basics.points import Points
from phy.ground import Ground
from phy.measured import MeasuredLosses
from phy.radio import Radio
from phy.shadowing import Shadows
from phy.terrain import Terrain

RADIO = Radio(frequency_hz=2.4e9)


def along_a_line(heights_m, cell_m):
    """Ground that changes only from west to east."""
    terrain = Terrain("line", np.tile(heights_m, (2, 1)), lambda xy_m: xy_m / cell_m, cell_m / 2)
    return RADIO.on(Ground(terrain))


def diffraction_db(radio, length_m, first_m, second_m):
    ends = Points.at([[0, 0], [length_m, 0]], height_m=[first_m, second_m])
    return (radio.propagation.loss_db(ends[:1], ends[1:]) - RADIO.flat_law.loss_at_db(length_m)).item()


@pytest.mark.parametrize(
    ("length_m", "masts_m", "edges_m", "expected_db"),
    [
        (10_000, (10, 10), {5000: 50}, 33.27),
        (10_000, (10, 10), {3000: 50, 7000: 40}, 36.51),
        (5000, (10, 1.5), {}, 10.50),
        (5000, (60, 60), {}, 0),
    ],
)
def test_bullingtons_loss(length_m, masts_m, edges_m, expected_db):
    heights_m = np.zeros(1001)
    heights_m[[at_m // 10 for at_m in edges_m]] = list(edges_m.values())
    assert diffraction_db(along_a_line(heights_m, 10), length_m, *masts_m) == pytest.approx(expected_db, abs=0.02)


@given(st.lists(st.floats(0, 200), min_size=12, max_size=12), st.floats(0, 80), st.floats(0, 80), st.floats(0, 50))
def test_loss_is_the_same_both_ways_and_never_grows_with_a_mast(heights_m, first_m, second_m, more_m):
    there, back = (along_a_line(np.array(each), 100) for each in (heights_m, heights_m[::-1]))
    loss_db = diffraction_db(there, 1100, first_m, second_m)
    assert loss_db == pytest.approx(diffraction_db(back, 1100, second_m, first_m), abs=1e-3)
    assert -1e-9 <= diffraction_db(there, 1100, first_m + more_m, second_m) <= loss_db + 1e-6


def test_shortcuts_by_range_agree_with_the_whole_matrix():
    rng = np.random.default_rng(1)
    terrain = Terrain("hills", 30 * rng.random((20, 20)), lambda xy_m: xy_m / 50, 25)
    links, points = RADIO.on(Ground(terrain)).links, Points.at(950 * rng.random((40, 2)), role="relay")
    within = links.propagation.loss_matrix_db(points, points) <= RADIO.flat_law.loss_at_db(600)
    assert 40 < within.sum() < 1000
    assert np.array_equal(np.nonzero(within), links.ranges.pairs_within(points, points, 600, "points")[:2])
    assert np.array_equal(within, links.ranges.apart_m(points, 600) <= 600)
    assert np.array_equal(np.flatnonzero(within[3]), links.ranges.near(points[[3]], points, 600)[0])


def test_the_parts_of_a_loss_sum_to_it_and_a_measured_link_has_one():
    hill = Terrain("hill", np.tile([0.0, 0, 50, 0, 0], (2, 1)), lambda xy_m: xy_m / 250, 125)
    points = Points.at([[0, 0], [1000, 0], [900, 0]], height_m=10)
    measured = MeasuredLosses.of(points, np.array([0]), np.array([2]), np.array([99.0]))
    radio = Radio(shadowing_db=6).on(Ground(hill, measured, Shadows(1, "position")))
    parts_db = radio.propagation.itemised_db(points[:1], points[1:])
    assert list(parts_db) == ["distance law", "diffraction", "shadowing", "measured"]
    assert sum(parts_db.values()) == pytest.approx(radio.propagation.loss_db(points[:1], points[1:]))
    assert parts_db["distance law"][0] == pytest.approx(40 + 40 * 3)
    assert [part_db[1] for part_db in parts_db.values()] == [0, 0, 0, 99]

    profile = radio.propagation.profile(points[:1], points[1:2])
    assert profile.along_m[profile.ground_m.argmax()] == 500
    assert profile.antennas_m == pytest.approx([10, 10])
    assert Radio().propagation.profile(points[:1], points[1:2]) is None
