"""The rate that an 802.11 link takes on error curves, against the expected goodput worked out afresh."""

import numpy as np
import pytest

from basics.points import Points
from mac.dcf import MAC as Dcf
from mac.ieee80211.rates import LinkRates
from phy.radio import Radio

NOISE_DBM = -94


def downlinks(received_dbm, use_rts=False, fixed_bps=np.nan, **radio):
    """From a gateway to a user at each of these powers."""
    x_m = 10 ** ((-20 - np.asarray(received_dbm)) / 40)
    users = Points.at(np.column_stack([x_m, 0 * x_m]), role="user")
    gateways = Points.at(0 * users.xy_m, prefix="g", role="gateway")
    return LinkRates(Dcf(rts_cts=use_rts), Radio(**radio), gateways, users, 1500, np.full(len(users), fixed_bps))


def expected_goodput(frames, there_dbm, back_dbm, use_rts):
    """Packets in a µs, with 802.11a's DIFS of 34, SIFS of 16 and slot of 9."""

    def chance(frame, dbm):
        hazard_per_bit = np.array([frame.decoder.hazard_per_bit(snr) for snr in 10 ** ((dbm - NOISE_DBM) / 10)])
        return np.exp(-hazard_per_bit * frame.mpdu_bits)

    cleared = chance(frames.rts, there_dbm) * chance(frames.cts, back_dbm) if use_rts else 1
    success = cleared * chance(frames.data, there_dbm) * chance(frames.ack, back_dbm)
    stages = np.arange(7)
    reaching = (1 - success[:, None]) ** stages
    backoff_us = 9 / 2 * reaching @ (16 * 2**stages - 1) / reaching.sum(axis=1)
    clearing_us = 52 + 16 + 44 + 16 if use_rts else 0
    sending_us = (frames.data.duration_ns + frames.ack.duration_ns) / 1000 + 16
    return success / (34 + backoff_us + clearing_us + cleared * sending_us)


@pytest.mark.parametrize("use_rts", [False, True])
@pytest.mark.parametrize("back_weaker_db", [0, 9])
def test_each_link_takes_the_rate_of_the_best_expected_goodput(use_rts, back_weaker_db):
    radio = {"reception": "error_curve", "carrier_sense_dbm": -100, "power_dbm": {"user": 20 - back_weaker_db}}
    there_dbm = np.arange(-89.5 + back_weaker_db, -70, 0.005)
    rates_bps = np.array([54e6, 48e6, 36e6, 24e6, 18e6, 12e6, 9e6, 6e6])
    goodputs = []
    for rate_bps in rates_bps:
        frames = downlinks([-60], use_rts, rate_bps, **radio).exchange(0, 1500).frames(1)
        goodputs.append(expected_goodput(frames, there_dbm, there_dbm - back_weaker_db, use_rts))
    best_bps = rates_bps[np.argmax(goodputs, axis=0)]
    assert len(set(best_bps)) >= 4
    assert np.array_equal(downlinks(there_dbm, use_rts, **radio).rates_bps, best_bps)


@pytest.mark.parametrize(("carrier_sense_dbm", "detected_dbm"), [(-82, -82), (-100, NOISE_DBM + 4)])
def test_a_frame_counts_only_if_it_is_sensed_and_4_db_over_the_noise(carrier_sense_dbm, detected_dbm):
    links = downlinks([detected_dbm - 0.01, detected_dbm + 0.01], fixed_bps=6e6, carrier_sense_dbm=carrier_sense_dbm)
    assert links.are_certain().tolist() == [False, True]


@pytest.mark.parametrize("reception", ["threshold", "error_curve"])
def test_a_hopeless_link_tries_the_sturdiest_rate(reception):
    assert downlinks([-120, -60], reception=reception).rates_bps.tolist() == [6e6, 54e6]


@pytest.mark.parametrize(("given_bps", "exact_bps"), [(6.01e6, 6e6), (53.99e6, 54e6)])
def test_a_fixed_rate_that_was_rounded_becomes_the_standards(given_bps, exact_bps):
    assert downlinks([-60], fixed_bps=given_bps).rates_bps.tolist() == [exact_bps]
