"""The loss law against the drives in the Karst."""

import pytest

from benchmarks.calibration import karst_drives, random_trials


@pytest.mark.parametrize("gateway", "ABC")
def test_fifty_random_points_predict_the_rest(outside_data, tmp_path, gateway):
    trials = random_trials(karst_drives()[gateway], points=50, draws=60, folder=tmp_path)
    assert (trials["rms_db"] - trials["least_squares_rms_db"]).max() < 1
    assert (trials["rms_db"] - trials["best_rms_db"]).mean() < 1
    assert (trials["stated_rms_db"] / trials["rms_db"] - 1).abs().quantile(0.9) < 1 / 3
    assert trials["covered"].mean() >= 0.8
