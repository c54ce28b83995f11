"""The SINR medium's thresholds, each just met and just missed. Noise is -94 dBm, and carrier sense -82."""

import numpy as np
import pytest

from basics.points import Points
from phy.airtime import STANDARDS, US
from phy.decoding import Decoder
from phy.radio import Radio
from sim.medium import Frame, FrameType, Transceiver
from sim.neighbours import faintest_dbm
from sim.quick_medium import QuickMedium
from sim.sinr_medium import Detection, SinrMedium

pytestmark = pytest.mark.parametrize("medium_type", [SinrMedium, QuickMedium])
LOCK_DB = 4
HEADER_DB = 2


class Air:
    """A listener, which is node 0, and senders whose frames reach it at these powers."""

    def __init__(self, medium_type, *received_dbm, **radio):
        distances_m = [10 ** ((-20 - dbm) / 40) for dbm in received_dbm]
        nodes = Points.at([[0, 0], *([(-1) ** i * m, 0] for i, m in enumerate(distances_m))], role="user")
        self.radios = [Transceiver(node) for node in range(len(nodes))]
        self.listener = self.radios[0]
        detection = Detection(10 ** (LOCK_DB / 10), 10 ** (HEADER_DB / 10))
        rng = np.random.default_rng(1)
        self.medium = medium_type(self.radios, nodes, Radio(**radio), STANDARDS["802.11a"], detection, rng)

    def frame(self, sender, start_us=0, duration_us=420, sinr_db=10, snr_db=0, receiver=0, mpdus=1, fade=None):
        decoder = Decoder(6e6, 10 ** (snr_db / 10), 10 ** (sinr_db / 10))
        frame_type = FrameType("DATA", 100, decoder, duration_us * US, 20 * US, reserves_ns=60 * US, mpdus=mpdus)
        return Frame(frame_type, self.radios[sender], self.radios[receiver], round(start_us * US), fade)

    def play(self, *frames):
        """Returns the times in µs at which the listener turned busy and idle, by turns."""
        events = [(frame.start_ns, True, frame) for frame in frames]
        events += [(frame.start_ns + frame.type.duration_ns, False, frame) for frame in frames]
        changes_us = []
        for now_ns, begins, frame in sorted(events, key=lambda event: event[:2]):
            changed = self.medium.begin(frame) if begins else self.medium.end(frame, now_ns)
            if self.listener in changed:
                changes_us.append(now_ns / US)
            assert self.listener.busy == (len(changes_us) % 2 == 1)
        return changes_us


def under_dbm(signal_dbm, sinr_db):
    """The interference that, with the noise, leaves this SINR."""
    return 10 * np.log10(10 ** ((signal_dbm - sinr_db) / 10) - 10**-9.4)


@pytest.mark.parametrize("excess_db", [-0.01, 0.01])
@pytest.mark.parametrize("condition", ["sinr_db", "snr_db"])
def test_a_lone_frame_needs_its_sinr_and_its_sensitivity(medium_type, condition, excess_db):
    air = Air(medium_type, -64 + excess_db)
    frame = air.frame(1, **{condition: 30})
    assert air.play(frame) == [0, 420]
    assert (frame.decoded, air.listener.corrupted) == (excess_db > 0, excess_db < 0)
    assert (air.listener.received_ns, air.listener.nav_until_ns) == (420 * US, 0)


@pytest.mark.parametrize(("received_dbm", "changes_us"), [(-81.99, [0, 420]), (-82.01, [])])
def test_a_frame_is_sensed_from_the_carrier_sense_level(medium_type, received_dbm, changes_us):
    air = Air(medium_type, received_dbm)
    assert air.play(air.frame(1)) == changes_us


@pytest.mark.parametrize(("each_dbm", "changes_us"), [(-85.0, [100, 420]), (-85.02, [])])
def test_two_faint_frames_are_sensed_only_together(medium_type, each_dbm, changes_us):
    air = Air(medium_type, each_dbm, each_dbm)
    assert air.play(air.frame(1), air.frame(2, 100)) == changes_us


@pytest.mark.parametrize("excess_db", [-0.01, 0.01])
@pytest.mark.parametrize(("signal_dbm", "other_starts_us"), [(-60, 300), (-75, 300), (-75, 0)])
def test_the_threshold_is_on_noise_plus_interference(medium_type, signal_dbm, other_starts_us, excess_db):
    air = Air(medium_type, signal_dbm, under_dbm(signal_dbm, 10 + excess_db))
    frame = air.frame(1, 100)
    air.play(frame, air.frame(2, other_starts_us, receiver=1))
    assert frame.decoded == (excess_db > 0)


@pytest.mark.parametrize(
    ("other_starts_us", "sinr_db", "is_followed"),
    [(4, LOCK_DB + 0.01, True), (4, LOCK_DB - 0.01, False), (4.001, LOCK_DB - 0.01, True),
     (19.999, HEADER_DB + 0.01, True), (19.999, HEADER_DB - 0.01, False), (20, HEADER_DB - 0.01, True)],
)  # fmt: skip
def test_a_frame_is_let_go_if_its_preamble_or_header_is_ruined(medium_type, other_starts_us, sinr_db, is_followed):
    air = Air(medium_type, -60, under_dbm(-60, sinr_db))
    frame = air.frame(1, 1000, sinr_db=0)
    air.play(frame, air.frame(2, 1000 + other_starts_us, receiver=1))
    assert frame.decoded == is_followed


@pytest.mark.parametrize(
    ("sinr_db", "decoded", "corrupted"), [(10.01, True, False), (9.99, False, True), (3.99, False, False)]
)
def test_a_newcomer_within_4_us_is_judged_against_the_first_frame(medium_type, sinr_db, decoded, corrupted):
    air = Air(medium_type, under_dbm(-60, sinr_db), -60)
    newcomer = air.frame(2, 2)
    air.play(air.frame(1), newcomer)
    assert (newcomer.decoded, air.listener.corrupted) == (decoded, corrupted)


@pytest.mark.parametrize(("sinr_db", "nav_us"), [(10, 480), (50, 0)])
def test_a_bystander_sets_its_nav_if_it_reads_the_frame(medium_type, sinr_db, nav_us):
    air = Air(medium_type, -60, -60)
    air.play(air.frame(1, sinr_db=sinr_db, snr_db=50, receiver=2))
    assert (air.listener.nav_until_ns, air.listener.corrupted) == (nav_us * US, not nav_us)


@pytest.mark.parametrize("sends_at_us", [0, 200])
def test_a_radio_that_sends_receives_nothing_and_owes_no_eifs(medium_type, sends_at_us):
    air = Air(medium_type, -60)
    air.listener.corrupted = True
    frame = air.frame(1, 100)
    changes_us = air.play(frame, air.frame(0, sends_at_us, duration_us=150, receiver=1))
    assert changes_us == [min(sends_at_us, 100), 520]
    assert not frame.decoded
    assert not air.listener.corrupted


@pytest.mark.parametrize("other_dbm", [-75, -83], ids=["sensed", "unsensed"])
@pytest.mark.parametrize(
    ("starts_us", "duration_us", "lost"), [(130, 50, [1]), (210, 20, [1, 2]), (400, 99, [3]), (30, 400, None)]
)
def test_an_overlap_costs_an_aggregate_only_the_mpdus_under_it(medium_type, other_dbm, starts_us, duration_us, lost):
    air = Air(medium_type, -75, other_dbm)
    aggregate = air.frame(1, 1000, mpdus=4)  # 100 µs each, after 20 of preamble
    air.play(aggregate, air.frame(2, 1000 + starts_us, duration_us, receiver=1))
    assert (aggregate.lost_mpdus if aggregate.decoded else None) == lost


@pytest.mark.parametrize(("fade", "decoded"), [(0.101, True), (0.099, False)])
def test_a_fade_that_the_mac_holds_is_the_receivers(medium_type, fade, decoded):
    air = Air(medium_type, -64, fading="rayleigh")
    frame = air.frame(1, sinr_db=20, fade=fade)
    air.play(frame)
    assert frame.decoded == decoded


@pytest.mark.parametrize(("other_dbm", "decoded"), [(-100.9, False), (-101.1, True)])
def test_only_links_under_ns3s_floor_are_ignored(medium_type, other_dbm, decoded):
    air = Air(medium_type, -64, other_dbm)
    frame = air.frame(1, sinr_db=29.9)
    air.play(frame, air.frame(2, 100, receiver=1))
    assert frame.decoded == decoded
    radios = [Radio(noise_dbm=-100), Radio(noise_dbm=-80), Radio(carrier_sense_dbm=-105), Radio(fading="rayleigh")]
    assert [faintest_dbm(radio) for radio in radios] == [-107, -101, -105, -111]


@pytest.mark.parametrize(("sinr_db", "is_detected"), [(LOCK_DB + 0.01, True), (LOCK_DB - 0.01, False)])
def test_a_preamble_must_stand_out_from_what_is_already_on_the_air(medium_type, sinr_db, is_detected):
    air = Air(medium_type, -80, under_dbm(-80, sinr_db))
    frame = air.frame(1, 100, sinr_db=0)
    air.play(frame, air.frame(2, receiver=1))
    assert frame.decoded == is_detected
