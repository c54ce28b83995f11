import pytest

import relaylab
from benchmarks.ns3.layouts import hidden_pair, preset_cell, scattered, wide_cell
from phy.airtime import STANDARDS
from phy.signals import Signal
from tests.scenarios import assert_conserved, frames, layout, mesh, wlan


@pytest.mark.parametrize(
    ("preset", "stations", "mcs", "rts_cts", "ns3_mbps"),
    [
        ("802.11n", 1, 7, False, 60.882),
        ("802.11n", 5, 7, False, 50.186),
        ("802.11ac", 1, 8, False, 73.080),
        ("802.11ac", 20, 8, True, 71.584),
        ("802.11ax", 1, 0, False, 7.912),
        ("802.11ax", 5, 11, False, 110.482),
        ("802.11ax", 5, 11, True, 131.594),
    ],
)
def test_a_saturated_cell_and_its_theory_agree_with_ns3(preset, stations, mcs, rts_cts, ns3_mbps):
    result = relaylab.simulate(preset_cell(preset, stations, mcs, rts_cts), {"simulation.duration_s": 4})
    figures = relaylab.compare(result)
    assert figures.simulated.throughput_bps == pytest.approx(ns3_mbps * 1e6, rel=0.04)
    assert figures.with_overheads.throughput_bps == pytest.approx(ns3_mbps * 1e6, rel=0.04)
    assert_conserved(result)


@pytest.mark.parametrize(
    ("standard", "width_hz", "stations", "mcs", "rts_cts", "ns3_mbps"),
    [
        ("802.11n", 40e6, 1, 7, False, 237.387),
        ("802.11ac", 80e6, 5, 9, True, 582.365),
        ("802.11ax", 40e6, 5, 11, True, 451.397),
        ("802.11ax", 80e6, 1, 11, False, 876.143),
    ],
)
def test_two_streams_in_a_wide_channel_agree_with_ns3(standard, width_hz, stations, mcs, rts_cts, ns3_mbps):
    cell = wide_cell(Signal(standard, width_hz, streams=2), stations, mcs, rts_cts)
    result = relaylab.simulate(cell, {"simulation.duration_s": 0.5, "simulation.replications": 1})
    assert relaylab.compare(result).simulated.throughput_bps == pytest.approx(ns3_mbps * 1e6, rel=0.02)


@pytest.mark.parametrize(("preset", "ns3_mbps"), [("802.11n", 17.643), ("802.11ax", 23.624)])
def test_hidden_senders_of_aggregates_take_turns_as_in_ns3(preset, ns3_mbps):
    """Turns are long, so replications differ by 7%, and two means of three by 6%. Without turns, half is lost."""
    result = relaylab.simulate(hidden_pair(preset, rts_cts=False))
    assert relaylab.compare(result).simulated.throughput_bps == pytest.approx(ns3_mbps * 1e6, rel=0.12)


def test_senders_that_keep_ruining_each_others_aggregates_draw_a_warning_and_a_crowded_cell_does_not():
    def warnings(scenario):
        result = relaylab.simulate(scenario, {"simulation.duration_s": 2, "simulation.replications": 1})
        return [warning for warning in result.warnings if "ran out of retries" in warning]

    (warning,) = warnings(scattered(3, "802.11n"))
    assert "u0 to g0" in warning
    assert not warnings(preset_cell("802.11n", 20, 7, rts_cts=False))


def test_a_preset_sets_rates_standard_and_frequency_and_other_keys_win():
    own = layout({"g": 0, "u": 9}, ["g u"], {"preset": "802.11ax"})
    assert (own.mac.standard, own.radio.frequency_hz) == ("802.11ax", 5.18e9)
    thresholds_dbm, rates_bps = own.radio.rate_table.steps
    assert thresholds_dbm.tolist() == [-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52]
    assert (rates_bps[[0, 7, 8, 9, 10, 11]] / 1e6).round(1).tolist() == [8.6, 86, 103.2, 114.7, 129, 143.4]
    other = layout({"g": 0, "u": 9}, ["g u"], {"preset": "802.11g", "rates": "ofdm"})
    assert (other.mac.standard, other.radio.frequency_hz, other.radio.rates) == ("802.11g", 2.437e9, "ofdm")
    changed = relaylab.simulate(
        relaylab.simulate(other), {"radio.preset": "802.11n", "simulation.duration_s": 0.1}
    ).scenario
    assert (changed.mac.standard, changed.radio.frequency_hz, changed.radio.rates) == ("802.11n", 5.18e9, "802.11n")


@pytest.mark.parametrize("mac", ["dcf", "mesh", "triangular"])
def test_a_margin_lowers_the_chosen_rate_but_not_reception(mac):
    def rate_bps(received_dbm, margin_db):
        radio = {"preset": "802.11n", "margin_db": margin_db, "measured_loss": [["g", "u", 20 - received_dbm]]}
        result = relaylab.simulate(layout({"g": 0, "u": 9}, ["g u"], radio, mac=mac, duration_s=0.1))
        assert result.runs["delivered"].sum() > 0
        return result.links["rate_bps"].item()

    assert [rate_bps(-63, 0), rate_bps(-63, 5), rate_bps(-81, 5)] == [65e6, 39e6, 6.5e6]


@pytest.mark.parametrize("mac", ["dcf", "mesh", "triangular"])
def test_aggregates_fill_their_time_limit_and_draw_a_block_ack(mac):
    sent = frames(layout({"g": 0, "r": 5, "u": 9}, ["g r u"], {"preset": "802.11n"}, mac=mac, duration_s=0.2))
    assert 5_290_000 < max(frame.end_ns - frame.start_ns for frame in sent) <= 5_484_000
    assert any(frame.kind == "BLOCK_ACK" for frame in sent)


def test_a_lost_aggregate_is_asked_after():
    radio = {"preset": "802.11n", "reference_loss_db": 40}
    hidden = layout({"u1": -30, "g": 0, "u2": 30}, ["u1 g", "u2 g"], radio, duration_s=3)
    assert any(frame.kind == "BLOCK_ACK_REQUEST" for frame in frames(hidden))
    assert_conserved(relaylab.simulate(hidden))


@pytest.mark.parametrize("preset", STANDARDS)
def test_the_triangular_and_mesh_theories_follow_a_preset(preset):
    radio = {"preset": preset, "margin_db": 2}
    relayed = wlan([[30, 0], [10, 5]], [[15, 0]], radio, duration_s=3, replications=1)
    alone = mesh(
        [(60, 0, 1)],
        relays=[[50, 0]],
        radio=radio,
        simulation={"traffic": "saturated", "duration_s": 2, "replications": 1},
    )
    for case in (relayed, alone):
        figures = relaylab.compare(relaylab.simulate(case, baseline=False))
        assert figures.simulated.throughput_bps == pytest.approx(figures.with_overheads.throughput_bps, rel=0.03)
