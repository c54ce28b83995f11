"""Links near and past the 1,349 m that 802.11a's ACK timeout covers."""

import pytest

import relaylab
from phy.airtime import US
from tests.scenarios import frames, layout

FREE_SPACE = {"path_loss_exponent": 2, "antenna_gain_dbi": 20}


def link(length_m, **simulation):
    return layout({"u": 0, "g": length_m}, ["u g"], FREE_SPACE, duration_s=0.02, **simulation)


@pytest.mark.parametrize(("length_m", "warns"), [(1348, False), (1350, True)])
def test_a_link_draws_a_warning_once_its_round_trip_is_over_a_slot(length_m, warns):
    warnings = relaylab.simulate(link(length_m)).warnings
    assert any("longer than the 1,349 m" in warning for warning in warnings) == warns


def test_a_late_cts_is_sent_in_full_but_no_data_follows_it():
    too_long = link(3000, coverage_m=1, rts_cts=True)
    assert {frame.kind for frame in frames(too_long)} == {"RTS", "CTS"}
    rts, cts, next_rts, *_ = frames(too_long)
    assert cts.start_ns == rts.end_ns + 10_007 + 16 * US
    assert next_rts.start_ns > cts.end_ns
    assert (cts.kind, next_rts.kind) == ("CTS", "RTS")


@pytest.mark.parametrize(("coverage_m", "sentence"), [(0, "no time to travel"), (450, "the slot is 12 µs")])
def test_the_assumptions_say_whether_frames_take_time_to_travel(coverage_m, sentence):
    assert sentence in " ".join(link(100, coverage_m=coverage_m).mac.assumptions())
