"""Error curves, against their closed form."""

import math

import numpy as np
import pytest

from basics.points import Points
from phy.airtime import STANDARDS, US
from phy.decoding import Decoder
from phy.fading import Nakagami, NoFading, Rayleigh, power_gains
from phy.radio import Radio
from sim.medium import Frame, FrameType, Transceiver
from sim.quick_medium import QuickMedium
from sim.reception import lost_mpdus, lucks
from sim.sinr_medium import Detection

CURVES = Radio(reception="error_curve")
AT_24M = CURVES.decoder(24e6)  # half lost at 12.9 dB, and 0.72 dB wide
PAYLOAD_NS = 512 * US  # 12,288 bits


def hazard(sinr_db, share_of_bits=1.0):
    return math.log(2) * share_of_bits * 10 ** ((12.9 - sinr_db) / 0.72)


def data(decoder=AT_24M, mpdus=1):
    return FrameType("DATA", 1536, decoder, 20 * US + mpdus * PAYLOAD_NS, 20 * US, mpdus=mpdus)


def loss_by_place(frame_type, stretches_db, tries=6000):
    draws, losses = lucks(np.random.default_rng(1)), np.zeros(frame_type.mpdus)
    stretches = [(start_ns, 10 ** (sinr_db / 10)) for start_ns, sinr_db in stretches_db]
    for _ in range(tries):
        losses[lost_mpdus(Frame(frame_type, None, None, 0), stretches, draws)] += 1
    return losses / tries


def test_hazards_add_over_the_stretches_and_the_preamble_holds_no_bits():
    stretches_db = [(0, -5), (20 * US, 13.2), (20 * US + PAYLOAD_NS // 8, 12.2), (20 * US + PAYLOAD_NS // 4, 30)]
    expected = 1 - math.exp(-hazard(13.2, 1 / 8) - hazard(12.2, 1 / 8))
    assert loss_by_place(data(), stretches_db) == pytest.approx([expected], abs=0.02)


def test_each_mpdu_lives_or_dies_by_itself():
    stretches_db = [(0, 12.9), (20 * US + 2 * PAYLOAD_NS, 30), (20 * US + 7 * PAYLOAD_NS // 2, 0), (2100 * US, 30)]
    assert loss_by_place(data(mpdus=6), stretches_db) == pytest.approx([0.5, 0.5, 0, 1, 1, 0], abs=0.02)
    by_threshold = data(Radio().decoder(24e6), mpdus=6)
    assert loss_by_place(by_threshold, stretches_db, tries=1).tolist() == [0, 0, 0, 1, 1, 0]


@pytest.mark.parametrize(("starts_us", "overlap_us"), [(-480, 32), (200, 64), (468, 64)])
@pytest.mark.parametrize("interferer_m", [28, 37], ids=["sensed", "unsensed"])
def test_a_brief_overlap_costs_only_its_share(starts_us, overlap_us, interferer_m):
    """It is on the air first, lies within the frame, or outlasts it."""
    interferer_dbm = -20 - 40 * math.log10(interferer_m)
    sender_m = 10 ** ((-20 - (10 * math.log10(10 ** (interferer_dbm / 10) + 10**-9.4) + 12.2)) / 40)
    nodes = Points.at([[0, 0], [sender_m, 0], [-interferer_m, 0]], role="user")
    listener, sender, interferer = radios = [Transceiver(node) for node in range(3)]
    medium = QuickMedium(radios, nodes, CURVES, STANDARDS["802.11a"], Detection(2.5, 1.5), np.random.default_rng(2))
    length_us = {-480: 532, 200: 64, 468: 300}[starts_us]
    noise_type = FrameType("DATA", 100, AT_24M, length_us * US, 20 * US)
    decoded = []
    for _ in range(2000):
        wanted = Frame(data(), sender, listener, 0)
        other = Frame(noise_type, interferer, sender, starts_us * US)
        events = [
            (frame.start_ns + frame.type.duration_ns * ends, ends, frame)
            for frame in (wanted, other)
            for ends in (0, 1)
        ]
        for time_ns, ends, frame in sorted(events, key=lambda event: event[:2]):
            medium.end(frame, time_ns) if ends else medium.begin(frame)
        decoded.append(wanted.decoded)
    is_locked_on_the_other = starts_us < 0 and interferer_dbm >= -82
    expected = 0 if is_locked_on_the_other else math.exp(-hazard(12.2, overlap_us / 512))
    assert np.mean(decoded) == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize("fading", [NoFading(), Rayleigh(), Nakagami(4)], ids=repr)
@pytest.mark.parametrize("least_snr", [0, 10**1.4])
@pytest.mark.parametrize("snr_db", [12.7, 15])
def test_the_chance_that_chooses_rates_matches_draws(fading, least_snr, snr_db):
    decoder = Decoder(24e6, least_snr, AT_24M.least_sinr, AT_24M.width_decades)
    rng, snr = np.random.default_rng(3), 10 ** (snr_db / 10)
    draws = zip(power_gains(fading, rng), lucks(rng), range(20_000), strict=False)
    share = np.mean([decoder.decodes(snr * gain, snr * gain, 4000, luck) for gain, luck, _ in draws])
    assert decoder.success_chance(np.array([snr]), 4000, fading) == pytest.approx([share], abs=0.012)
