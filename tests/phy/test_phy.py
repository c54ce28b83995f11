import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from basics.points import Points
from basics.streams import stream
from phy.airtime import STANDARDS, US, mixed_bg_frame_ns
from phy.fading import Nakagami, NoFading, Rayleigh, Rician, log_mean_tries, mean_over_rates, power_gains
from phy.propagation import LogDistance, free_space_loss_at_1m_db
from phy.radio import Radio

AIRONET = Radio(rates="aironet_1100", noise_dbm=-99).rate_table
FADINGS = [Rayleigh(), Nakagami(0.5), Nakagami(3), Rician(0.1), Rician(4)]


def test_free_space_loss_at_2_4_ghz():
    assert free_space_loss_at_1m_db(2.4e9) == pytest.approx(40.052, abs=1e-3)


def test_loss_grows_by_decades_and_stops_falling_at_one_metre():
    receivers = Points.at([[0, 0], [0.5, 0], [6, 8], [0, -100]])
    assert LogDistance(3, 40).loss_db(Points.at([0, 0]), receivers) == pytest.approx([40, 40, 70, 100])


def test_rates_that_a_faster_one_always_beats_are_never_chosen():
    assert (AIRONET.steps[1] / 1e6).tolist() == [1, 2, 6, 11, 12, 18, 24, 36, 54]
    assert (AIRONET.fastest_bps([-95.01, -95, -89, -72]) / 1e6).tolist() == [0, 1, 6, 54]


@pytest.mark.parametrize("threshold", [{"snr_db": 34}, {"sensitivity_dbm": -60}, {"range_m": 10}])
def test_a_threshold_means_the_same_in_each_form(threshold):
    assert Radio(rates=[{"rate_bps": 1e6, **threshold}]).rate_table.weakest_dbm == pytest.approx(-60)


@pytest.mark.parametrize("fading", FADINGS, ids=repr)
@pytest.mark.parametrize("mean_dbm", [-98.0, -88.0, -70.0])
def test_fading_statistics_match_draws(fading, mean_dbm):
    gains = np.fromiter(power_gains(fading, stream(1, "test")), float, 300_000)
    assert gains.mean() == pytest.approx(1, rel=0.01)
    rates_bps = AIRONET.fastest_bps(mean_dbm + 10 * np.log10(gains))
    works, at = rates_bps > 0, np.array([mean_dbm])
    assert np.exp(-log_mean_tries(fading, AIRONET, at)) == pytest.approx(works.mean(), rel=0.02)
    assert mean_over_rates(fading, AIRONET, at, 1 / AIRONET.steps[1]) == pytest.approx(
        (1 / rates_bps[works]).mean(), rel=0.02
    )


@given(st.sampled_from([NoFading(), *FADINGS, Nakagami(1000), Rician(1000)]), st.floats(-400, 100), st.floats(0, 30))
def test_a_weaker_link_is_never_better(fading, mean_dbm, weaker_db):
    """The tabulated bounds rest on this."""
    both = np.array([mean_dbm, mean_dbm - weaker_db])
    for strong, weak in (
        log_mean_tries(fading, AIRONET, both),
        mean_over_rates(fading, AIRONET, both, 1 / AIRONET.steps[1]),
    ):
        assert np.isfinite(weak)
        assert strong <= weak * (1 + 1e-12)


@pytest.mark.parametrize(
    ("name", "difs_us", "eifs_us", "timeout_us", "data_us"),
    [("802.11a", 34, 94, 45, 248), ("802.11g", 50, 364, 50, 254)],
)
def test_intervals_are_the_standards(name, difs_us, eifs_us, timeout_us, data_us):
    timing = STANDARDS[name]
    found_ns = timing.difs_ns, timing.eifs_ns, timing.reply_timeout_ns, timing.control_frame_ns(1536, 54e6)
    assert found_ns == (difs_us * US, eifs_us * US, timeout_us * US, data_us * US)


def test_control_frames_at_one_megabit():
    assert (mixed_bg_frame_ns(20, 1e6), mixed_bg_frame_ns(14, 1e6)) == (352 * US, 304 * US)


def test_replies_use_mandatory_rates():
    assert [STANDARDS["802.11a"].reply_rate_bps(mbps * 1e6) / 1e6 for mbps in (6, 9, 12, 18, 24, 54)] == [
        6,
        6,
        12,
        12,
        24,
        24,
    ]


@given(st.lists(st.sampled_from(["a", "b", "a~2", "a~3"]), max_size=9), st.sets(st.sampled_from(["a", "b~2"])))
def test_ids_become_unique_and_first_uses_keep_theirs(ids, taken):
    unique = Points.at(np.zeros((len(ids), 2)), ids).with_unique_ids(taken).ids.tolist()
    assert len(set(unique) - taken) == len(ids)
    assert all(unique[ids.index(name)] == name for name in set(ids) - taken)
