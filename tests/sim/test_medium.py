"""The medium's rules, one scripted overlap each. With the default radio, 10 m is -60 dBm and 35 m is -82."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from basics.points import Points
from phy.airtime import STANDARDS, US
from phy.decoding import Decoder
from phy.radio import Radio
from sim.medium import Frame, FrameType, Transceiver
from sim.sinr_medium import NOISE, Detection, SinrMedium
from tests.scenarios import frames, layout


def overlap(first_m, second_m, second_starts_us, least_sinr_db=10):
    """Two 500 µs frames to a listener at the origin. Returns which it decoded, and if it was corrupted and busy."""
    listener, *senders = radios = [Transceiver(node) for node in range(3)]
    nodes = Points.at([[0, 0], [first_m, 0], [-second_m, 0]], role="user")
    medium = SinrMedium(
        radios, nodes, Radio(), STANDARDS["802.11a"], Detection(10**0.4, 10**0.34), np.random.default_rng(1)
    )
    kind = FrameType("DATA", 100, Decoder(6e6, 0, 10 ** (least_sinr_db / 10)), 500 * US, 20 * US, reserves_ns=60 * US)
    sent = [
        Frame(kind, sender, listener, at_us * US) for sender, at_us in zip(senders, (0, second_starts_us), strict=True)
    ]
    for frame in sent:
        medium.begin(frame)
    was_busy = listener.busy
    for frame in sent:
        medium.end(frame, frame.start_ns + kind.duration_ns)
    assert all(radio.total_power == NOISE and not radio.busy and radio.locked is None for radio in radios)
    assert medium.busy_ns(10**9) == (500 + second_starts_us) * US
    return [frame.decoded for frame in sent], listener.corrupted, was_busy


@pytest.mark.parametrize(
    ("first_m", "second_m", "second_starts_us", "decoded", "corrupted"),
    [
        pytest.param(10, 30, 100, [True, False], False, id="a locked frame survives a weak one"),
        pytest.param(10, 12, 100, [False, False], True, id="a frame ruined in its payload is corrupted"),
        pytest.param(30, 5, 100, [False, False], True, id="a later frame never takes the lock"),
        pytest.param(30, 5, 3, [False, True], False, id="but one within 4 us does"),
        pytest.param(10, 10, 0, [False, False], False, id="an equal collision is never locked on to"),
        pytest.param(10, 10, 15, [False, False], False, id="a frame ruined in its header is let go"),
        pytest.param(10, 14, 15, [False, False], True, id="a header can survive what its payload cannot"),
        pytest.param(30, 40, 100, [False, False], True, id="a frame too weak to sense still interferes"),
    ],
)
def test_overlapping_frames(first_m, second_m, second_starts_us, decoded, corrupted):
    assert overlap(first_m, second_m, second_starts_us)[:2] == (decoded, corrupted)


def test_powers_add_up_to_a_busy_medium():
    assert overlap(40, 40, 100) == ([False, False], False, True)
    assert overlap(40, 90, 100) == ([False, False], False, False)


@given(
    st.lists(st.tuples(st.integers(-40, 40), st.integers(-40, 40)), min_size=6, max_size=6),
    st.sampled_from([{}, {"reception": "error_curve"}, {"preset": "802.11a"}, {"preset": "802.11ax"}]).map(
        lambda radio: radio | {"reference_loss_db": 40}
    ),
    st.booleans(),
)
def test_the_short_cut_for_lone_frames_changes_nothing(positions, radio, rts_cts):
    nodes = dict(zip(["u1", "g1", "u2", "g2", "u3", "g3"], positions, strict=True))
    pairs = layout(nodes, ["u1 g1", "u2 g2", "u3 g3"], radio, rts_cts=rts_cts, duration_s=0.1)
    with mock.patch("mac.dcf.stations.QuickMedium", SinrMedium):
        plain = frames(pairs)
    assert plain
    assert frames(pairs) == plain
