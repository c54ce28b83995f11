"""The delta-Bullington method against ITU's own cases, and the curved Earth without terrain."""

import numpy as np
import pandas as pd
import pytest

from basics.points import Points
from phy.diffraction import Edges, Paths, SmoothSurface, smooth_heights_m
from phy.ground import Ground
from phy.radio import Radio
from phy.smooth_earth import Conditions, spherical_earth_db
from phy.terrain import Terrain

CURVED = Radio(frequency_hz=2.437e9, path_loss_exponent=2, earth="curved")


def parts_db(radio, length_m, first_m, second_m):
    ends = Points.at([[0, 0], [length_m, 0]], height_m=[first_m, second_m])
    return {label: part.item() for label, part in radio.propagation.itemised_db(ends[:1], ends[1:]).items()}


def test_itus_validation_cases(outside_data):
    cases = pd.read_csv(outside_data / "measured/p452_delta_bullington.csv")
    profiles = pd.read_csv(outside_data / "measured/p452_profiles.csv").groupby("profile")
    assert len(cases) == 178
    for case in cases.itertuples():
        profile = profiles.get_group(case.profile)
        from_a_m = 1000 * profile["km"].to_numpy()
        along = from_a_m[None] / from_a_m[-1]
        ground_m = profile["height_m"].to_numpy()[None]
        paths = Paths(from_a_m[-1:], ground_m[:, 0] + case.tx_m, ground_m[:, -1] + case.rx_m)
        polarisation = "horizontal" if case.pol == 1 else "vertical"
        conditions = Conditions(0.299792458 / case.f_ghz, 1000 * case.earth_km, polarisation, case.sea_share)

        smooth = SmoothSurface.of(paths, along, ground_m, conditions)
        edges = Edges.of(paths, along[:, 1:-1], ground_m[:, 1:-1], conditions.earth_radius_m)
        loss_db = edges.loss_db(paths.length_m, conditions.wavelength_m) + smooth.added_db(paths.length_m, conditions)
        sphere_db = spherical_earth_db(paths.length_m, smooth.a_m, smooth.b_m, conditions)
        surface_m = np.concatenate(smooth_heights_m(paths, along, ground_m))
        assert surface_m == pytest.approx([case.hstd_m, case.hsrd_m], abs=1e-4), case
        assert sphere_db.item() == pytest.approx(case.ldsph_db, abs=0.01), case
        assert loss_db.item() == pytest.approx(case.ld50_db, abs=0.01), case


@pytest.mark.parametrize("clutter_m", [0, 8])
def test_a_curved_earth_is_finely_sampled_level_terrain(clutter_m):
    rng = np.random.default_rng(1)
    xy_m = np.column_stack([np.append(0, np.geomspace(30, 60_000, 25)), np.zeros(26)])
    points = Points.at(xy_m, height_m=rng.uniform(1, 40, 26))
    level = Terrain("level", np.full((2, 2), 300.0), lambda xy_m: xy_m / 60_000, 2)
    radio = CURVED.model_copy(update={"clutter_m": clutter_m})
    without_db = radio.propagation.loss_matrix_db(points, points)
    assert without_db == pytest.approx(radio.on(Ground(level)).propagation.loss_matrix_db(points, points), abs=0.01)
    assert np.array_equal(without_db, without_db.T)


def test_well_within_the_horizon_level_ground_loses_as_two_rays_do():
    two_rays_db = -20 * np.log10(2 * np.sin(2 * np.pi * 3 * 1.5 / (CURVED.wavelength_m * 1500)))
    assert parts_db(CURVED, 1500, 3, 1.5)["diffraction"] == pytest.approx(two_rays_db, abs=2.5)


def test_distances_slant_only_on_a_curved_earth():
    at_1m_db = CURVED.flat_law.reference_loss_db
    assert parts_db(CURVED, 30, 41.5, 1.5) == pytest.approx(
        {"distance law": at_1m_db + 33.979, "diffraction": 0}, abs=1e-3
    )
    assert parts_db(Radio(path_loss_exponent=2), 30, 41.5, 1.5) == pytest.approx({"distance law": 69.542}, abs=1e-3)


def test_antennas_on_the_ground_or_at_one_spot_have_a_finite_loss():
    points = Points.at([[0, 0], [0, 0], [0, 0], [1, 0], [5e5, 0]], height_m=[0, 0, 30, 1e5, 0])
    assert np.isfinite(CURVED.propagation.loss_matrix_db(points, points)).all()
    assert CURVED.propagation.loss_matrix_db(points[:0], points).shape == (0, 5)
