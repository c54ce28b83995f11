"""Buildings and trees as obstacles."""

import math

import numpy as np
import pytest
import shapely

from basics.points import Points
from phy.buildings import Buildings
from phy.ground import Ground
from phy.radio import Radio
from phy.terrain import Terrain

RADIO = Radio(frequency_hz=2.4e9, path_loss_exponent=2)


def among(footprints, heights_m, terrain=None, radio=RADIO):
    buildings = Buildings("town", np.array(footprints, dtype=object), np.array(heights_m, dtype=float))
    return radio.on(Ground(terrain, buildings=buildings))


def diffraction_db(radio, a, b):
    """Between two (x, y, height)."""
    ends = Points.at([a[:2], b[:2]], height_m=[a[2], b[2]])
    return radio.propagation.itemised_db(ends[:1], ends[1:])["diffraction"].item()


def by_hand_db(length_m, a_m, b_m, tops):
    """Bullington's method as P.526 words it, on a flat Earth. `tops` are (distance from a, height)."""
    if not tops:
        return 0.0
    from_a = max((top - a_m) / d for d, top in tops)
    if from_a >= (b_m - a_m) / length_m:
        from_b = max((top - b_m) / (length_m - d) for d, top in tops)
        d = (b_m - a_m + from_b * length_m) / (from_a + from_b)
        tops = [(d, a_m + from_a * d)]
    nu = max(
        (top - a_m - (b_m - a_m) * d / length_m) * math.sqrt(2 * length_m / (RADIO.wavelength_m * d * (length_m - d)))
        for d, top in tops
    )
    edge_db = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > -0.78 else 0
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02 * length_m / 1000)


def test_a_thin_wall_is_a_knife_edge_and_a_path_beside_it_is_clear():
    radio = among([shapely.box(499.99, -20, 500.01, 20)], [12])
    # nu = 6 m × √(2 × 1000 / (0.1249 × 500 × 500)) = 1.519, J = 16.88 dB, and the correction is 9.42 dB.
    assert diffraction_db(radio, (0, 0, 6), (1000, 0, 6)) == pytest.approx(26.30, abs=0.01)
    assert diffraction_db(radio, (0, 21, 6), (1000, 21, 6)) == 0
    assert diffraction_db(radio, (0, 0, 6), (499, 0, 6)) == 0
    assert diffraction_db(radio, (0, 0, 20), (1000, 0, 20)) == 0


def test_a_town_matches_shapelys_crossings():
    rng = np.random.default_rng(2)
    blocks = shapely.buffer(shapely.points(rng.uniform(-150, 150, (30, 2))), rng.uniform(3, 30, 30), quad_segs=1)
    blocks[0] = shapely.box(-60, -60, 60, 60).difference(shapely.box(-50, -50, 50, 50))
    heights_m = rng.uniform(3, 20, 30)
    xy_m = np.vstack([rng.uniform(-170, 170, (22, 2)), [[0, 7], [-165, 7]]])  # one path runs due west
    points = Points.at(xy_m, height_m=rng.uniform(1, 12, 24))
    radio = among(blocks, heights_m)
    found_db = radio.propagation.loss_matrix_db(points, points) - RADIO.propagation.loss_matrix_db(points, points)

    roofs_m = [heights_m[shapely.intersects_xy(blocks, *at)].max(initial=0) for at in xy_m]
    antennas_m = points.height_m + roofs_m
    assert 2 < np.count_nonzero(roofs_m) < 20
    for a, b in zip(*np.triu_indices(24, 1), strict=True):
        line = shapely.LineString(xy_m[[a, b]])
        tops = []
        for piece, height_m in zip(shapely.intersection(blocks, line), heights_m, strict=True):
            if 0 < piece.length < line.length - 1e-6:
                from_a_m = np.hypot(*(shapely.get_coordinates(shapely.segmentize(piece, 0.5)) - xy_m[a]).T)
                tops += [(d, height_m) for d in from_a_m if 0.01 < d < line.length - 0.01]
        expected_db = by_hand_db(line.length, antennas_m[a], antennas_m[b], tops)
        assert found_db[a, b] == found_db[b, a] == pytest.approx(expected_db, abs=0.01)
    assert 0.2 < (found_db > 0).mean() < 0.95


def test_a_point_in_a_footprint_stands_on_its_roof():
    radio = among([shapely.box(-10, -10, 10, 10), shapely.box(100, -10, 120, 10)], [30, 12])
    assert diffraction_db(radio, (0, 0, 3), (300, 0, 10)) == 0
    assert diffraction_db(radio, (10, 0, 3), (20, 0, 1.5)) == 0  # on the parapet, looking down
    assert diffraction_db(radio, (0, 0, 3), (20, 0, 1.5)) > 30  # the roof's edge does hide the street
    ends = Points.at([[0, 0], [300, 0]], height_m=[3, 10])
    profile = radio.propagation.profile(ends[:1], ends[1:])
    assert profile.antennas_m.tolist() == [33, 10]
    assert np.trapezoid(profile.obstacles_m - profile.ground_m, profile.along_m) == pytest.approx(10 * 30 + 20 * 12)


def test_a_wide_roof_just_under_the_ray_costs_most_at_its_middle():
    radio = among([shapely.box(10, -10, 190, 10)], [12])
    expected_db = by_hand_db(200, 13, 13, [(100, 12)])
    assert by_hand_db(200, 13, 13, [(10, 12), (190, 12)]) == 0 < expected_db
    assert diffraction_db(radio, (0, 0, 13), (200, 0, 13)) == pytest.approx(expected_db)


def test_on_a_slope_a_roof_is_flat_and_stands_on_the_ground():
    slope = Terrain("slope", np.array([[100.0, 200], [100, 200]]), lambda xy_m: xy_m / 1000, 5)
    radio = among([shapely.box(180, -10, 220, 10)], [12], slope)
    assert radio.surface.footing_m(np.array([[185, 0], [215, 0], [225, 0]])) == pytest.approx([132, 132, 122.5])
    expected_db = by_hand_db(400, 106, 146, [(180, 132), (220, 132)])
    assert diffraction_db(radio, (0, 0, 6), (400, 0, 6)) == pytest.approx(expected_db, abs=0.02)


@pytest.mark.parametrize("terrain", [None, Terrain("coarse", np.zeros((2, 2)), lambda xy_m: xy_m / 1000, 500)])
def test_trees_stand_everywhere_but_near_the_ends(terrain):
    radio = RADIO.model_copy(update={"clutter_m": 12}).on(Ground(terrain))
    assert diffraction_db(radio, (0, 0, 6), (99, 0, 6)) == 0
    expected_db = by_hand_db(400, 6, 8, [(50, 12), (350, 12)])
    assert diffraction_db(radio, (0, 0, 6), (400, 0, 8)) == pytest.approx(expected_db, abs=0.02)
    assert diffraction_db(radio, (0, 0, 13), (400, 0, 13)) == pytest.approx(
        by_hand_db(400, 13, 13, [(200, 12)]), abs=0.02
    )
    assert diffraction_db(radio, (0, 0, 20), (400, 0, 20)) == 0
