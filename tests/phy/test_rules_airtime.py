"""Frame times and rate tables, against the standard's arithmetic worked by hand."""

import math

import numpy as np
import pytest

from phy.airtime import STANDARDS, US, mixed_bg_frame_ns, rts_cts_goodput_bps
from phy.error_curves import standard_curve
from phy.presets import preset_options, preset_radio
from phy.radio import Radio
from phy.rates import RATE_TABLES, wimax_uplink_subchannels


@pytest.mark.parametrize(
    ("standard", "mbps"),
    [
        ("802.11a", [6, 9, 12, 18, 24, 36, 48, 54]),
        ("802.11b", [1, 2, 5.5, 11]),
        ("802.11n", [6.5, 13, 19.5, 26, 39, 52, 58.5, 65]),
        ("802.11ac", [6.5, 13, 19.5, 26, 39, 52, 58.5, 65, 78]),
        ("802.11ax", [8.6, 17.2, 25.8, 34.4, 51.6, 68.8, 77.4, 86, 103.2, 114.7, 129, 143.4]),
    ],
)
def test_rates_are_those_of_data_sheets(standard, mbps):
    timing = STANDARDS[standard]
    assert [timing.exact_rate_bps(rate * 1e6) for rate in mbps] == list(timing.rates_bps)
    assert [row.rate_bps for row in RATE_TABLES[standard]] == list(timing.rates_bps)
    assert timing.exact_rate_bps(7e6) == 7e6


@pytest.mark.parametrize(("size_bytes", "symbols"), [(3, 2), (4, 3), (6, 3), (7, 4)])
def test_a_frame_is_whole_symbols_of_its_bytes_and_22_more_bits(size_bytes, symbols):
    assert STANDARDS["802.11a"].data_frame_ns(size_bytes, 6e6) == (20 + 4 * symbols) * US
    assert STANDARDS["802.11g"].data_frame_ns(size_bytes, 6e6) == (26 + 4 * symbols) * US
    assert STANDARDS["802.11g"].control_frame_ns(size_bytes, 6e6) == (26 + 4 * symbols) * US


def test_a_mixed_cells_frames_are_not_rounded():
    assert mixed_bg_frame_ns(11, 11e6) == 200 * US
    assert mixed_bg_frame_ns(3, 12e6) == 28 * US


@pytest.mark.parametrize(("mpdu_bytes", "padded_bytes"), [(1530, 1536), (1531, 1540), (1534, 1540)])
def test_every_subframe_but_the_last_is_padded_to_four_bytes(mpdu_bytes, padded_bytes):
    assert STANDARDS["802.11n"].data_bytes(mpdu_bytes, 3) == 2 * padded_bytes + mpdu_bytes + 6


@pytest.mark.parametrize(
    ("standard", "mpdu_bytes", "mcs", "packets"),
    [
        pytest.param("802.11n", 100, 7, 64, id="by the window"),
        pytest.param("802.11n", 1530, 7, 28, id="by 5,484 us, which hold 44,262 bytes"),
        pytest.param("802.11n", 1530, 0, 2, id="or 4,423 at the slowest rate"),
        pytest.param("802.11n", 2300, 0, 1, id="but one always goes"),
        pytest.param("802.11a", 100, 7, 1, id="no aggregates"),
    ],
)
def test_an_aggregate_is_limited(standard, mpdu_bytes, mcs, packets):
    timing = STANDARDS[standard]
    assert timing.most_packets(mpdu_bytes, timing.rates_bps[mcs]) == packets


@pytest.mark.parametrize(("standard", "frame_us"), [("802.11n", 132), ("802.11ac", 132), ("802.11ax", 125.6)])
def test_an_mcs_frame_has_its_own_preamble_symbols_and_replies(standard, frame_us):
    """68 bytes with their subframe's 6 are 614 bits: 24 symbols of 26 bits, or 6 of 117."""
    timing = STANDARDS[standard]
    assert timing.data_frame_ns(68, timing.rates_bps[0]) == round(frame_us * US)
    assert timing.difs_ns == 43 * US
    replies_mbps = [timing.reply_rate_bps(rate_bps) / 1e6 for rate_bps in timing.rates_bps]
    assert replies_mbps == [6, 12, 12] + [24] * (len(timing.rates_bps) - 3)


@pytest.mark.parametrize(("distance_m", "slot_us"), [(1, 12), (450, 12), (451, 15), (4500, 39)])
def test_each_450_m_of_coverage_adds_3_us_to_the_slot(distance_m, slot_us):
    assert STANDARDS["802.11a"].covering(distance_m).slot_ns == slot_us * US


def test_a_lone_links_goodput_counts_every_interval_of_its_cycle():
    overhead_us = 34 + 7.5 * 9 + 3 * 16 + 52 + 44 + 44
    goodput_bps = rts_cts_goodput_bps(STANDARDS["802.11a"], np.array([54e6, 0, 6e6]))
    assert goodput_bps / 1e6 == pytest.approx([12_000 / (overhead_us + 248), 0, 12_000 / (overhead_us + 2064)])


@pytest.mark.parametrize("table", ["ofdm", "dsss"])
def test_a_threshold_is_the_middle_of_its_rates_error_curve(table):
    for row in RATE_TABLES[table]:
        assert standard_curve(row.rate_bps).sinr_db == pytest.approx(row.snr_db, abs=0.051)


@pytest.mark.parametrize("standard", STANDARDS)
def test_a_faster_rate_needs_more_and_its_curve_is_about_a_decibel_wide(standard):
    curves = [standard_curve(rate_bps) for rate_bps in STANDARDS[standard].rates_bps]
    assert (np.diff([curve.sinr_db for curve in curves]) > 0).all()
    assert all(0.6 < curve.width_db < 1.2 for curve in curves)
    sensitivities_dbm = [row.sensitivity_dbm for row in RATE_TABLES[standard]]
    assert sensitivities_dbm == sorted(sensitivities_dbm)
    assert max(sensitivities_dbm) < -50


def test_one_modulation_and_code_has_one_sensitivity_in_every_standard():
    ofdm_dbm = [row.sensitivity_dbm for row in RATE_TABLES["802.11a"] if row.rate_bps != 9e6]
    assert ofdm_dbm == [row.sensitivity_dbm for row in RATE_TABLES["802.11n"][:7]]


def test_the_cisco_tables_have_the_rates_of_802_11b_and_g():
    rates_bps = sorted(STANDARDS["802.11b"].rates_bps + STANDARDS["802.11g"].rates_bps)
    for table in ("aironet_1100", "aironet_12"):
        assert [row.rate_bps for row in RATE_TABLES[table]] == rates_bps
    assert all(row.sensitivity_dbm < -70 for row in RATE_TABLES["aironet_1100"])
    assert (np.diff([row.range_m for row in RATE_TABLES["aironet_12"]]) < 0).all()


@pytest.mark.parametrize(("bandwidth_hz", "subchannels"), [(1e3, 1), (5e6, 17), (10e6, 35), (20e6, 70)])
def test_wimax_rates_follow_the_coded_bits_and_the_subchannels(bandwidth_hz, subchannels):
    assert wimax_uplink_subchannels(bandwidth_hz) == subchannels
    bits_per_symbol = np.array([1, 1.5, 2, 3, 4, 4.5])  # from QPSK 1/2 to 64-QAM 3/4
    table = Radio(rates="wimax", bandwidth_hz=bandwidth_hz).rate_table
    assert table.steps.rates_bps == pytest.approx(48e3 * subchannels * bits_per_symbol)


def test_an_unlisted_rate_needs_the_next_usual_one_but_no_more_than_a_faster_listed_one():
    demanding = Radio(rates=[{"rate_bps": 54e6, "snr_db": 30}]).rate_table
    assert [demanding.requirement(mbps * 1e6).sinr_db for mbps in (1, 6, 7, 60)] == [-3.8, 3.4, 6.3, 22]
    lenient = Radio(rates=[{"rate_bps": 12e6, "snr_db": 1}]).rate_table
    assert [lenient.requirement(mbps * 1e6).sinr_db for mbps in (6, 24)] == [1, 12.9]


def test_an_error_curve_loses_half_at_its_middle_and_a_tenth_of_the_hazard_a_width_above():
    radio = Radio(reception="error_curve", rates=[{"rate_bps": 7e6, "snr_db": 10}])
    decoder = radio.decoder(7e6)
    snr = 10 ** (np.array([10, 10.7]) / 10)
    hazards = np.array([1, 0.1]) * math.log(2)
    assert [decoder.hazard_per_bit(ratio) * 12_288 for ratio in snr] == pytest.approx(hazards)
    assert decoder.success_chance(snr, 12_288, radio.fading_law) == pytest.approx(np.exp(-hazards))
    assert [decoder.median_sinr(bits) for bits in (12_288, 122_880)] == pytest.approx(snr)


@pytest.mark.parametrize(("preset", "mhz", "probe_us"), [("802.11b", 2437, 352), ("802.11n", 5180, 52)])
def test_a_preset_has_its_channel_and_probes_with_an_rts(preset, mhz, probe_us):
    assert preset_radio(preset)["frequency_hz"] == mhz * 1e6
    assert preset_options(preset)["probe_s"] == pytest.approx(probe_us * 1e-6)
