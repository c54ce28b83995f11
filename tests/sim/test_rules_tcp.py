"""TCP's timer and scoreboard, against RFC 6298 and RFC 6675 worked by hand."""

import pytest

from sim.tcp.endpoint import Ack
from sim.tcp.scoreboard import Scoreboard
from sim.tcp.sender import RoundTrips

MS = 1_000_000


def with_segments(count):
    """Segment n was first sent at 100 + n."""
    scoreboard = Scoreboard()
    scoreboard.first_sent_ns.extend(range(100, 100 + count))
    return scoreboard


def resend_all(scoreboard):
    resent = []
    while scoreboard.has_loss:
        number, first_sent_ns = scoreboard.take_lost()
        assert first_sent_ns == 100 + number
        resent.append(number)
    return resent


@pytest.mark.parametrize(
    ("round_trips_ms", "timeout_ms"),
    [([], 1000), ([400], 1200), ([400, 800], 450 + 4 * 250), ([400, 80], 360 + 4 * 230), ([1], 200), ([30e3], 60e3)],
)
def test_the_timeout_is_the_smoothed_round_trip_plus_four_variations(round_trips_ms, timeout_ms):
    round_trips = RoundTrips()
    for round_trip_ms in round_trips_ms:
        round_trips.add(round_trip_ms * MS)
    assert round_trips.timeout_ns == timeout_ms * MS


@pytest.mark.parametrize(
    ("sacked", "lost"), [(0b110, []), (0b1110, [0]), (0b1010100, [0, 1]), (0b1110100, [0, 1, 3]), (0b10000000, [])]
)
def test_a_segment_is_lost_once_three_later_ones_have_arrived(sacked, lost):
    scoreboard = with_segments(8)
    scoreboard.note_sacks(Ack(0, sacked))
    assert scoreboard.in_flight == 8 - sacked.bit_count() - len(lost)
    assert resend_all(scoreboard) == lost
    scoreboard.note_sacks(Ack(0, sacked))
    assert resend_all(scoreboard) == []


def test_the_scoreboard_slides_with_the_acknowledged_segments():
    scoreboard = with_segments(10)
    scoreboard.note_sacks(Ack(0, 0b11101010))
    assert [scoreboard.take_lost()[0] for _ in range(2)] == [0, 2]
    scoreboard.advance(2)
    scoreboard.note_sacks(Ack(0, 0b11101010))  # an old acknowledgement says nothing new
    assert (scoreboard.next_new, scoreboard.in_flight) == (10, 3)
    assert resend_all(scoreboard) == [4]


def test_a_segment_that_was_sent_twice_is_not_timed():
    scoreboard = with_segments(6)
    assert scoreboard.timed_since_ns() == 100
    scoreboard.note_sacks(Ack(0, 0b111010))
    assert resend_all(scoreboard) == [0, 2]
    timed_since_ns = []
    for oldest in range(4):
        scoreboard.advance(oldest)
        timed_since_ns.append(scoreboard.timed_since_ns())
    assert timed_since_ns == [None, 101, None, 103]


def test_after_a_timeout_all_that_has_not_arrived_goes_again():
    scoreboard = with_segments(4)
    scoreboard.note_sacks(Ack(0, 0b0100))
    scoreboard.give_up_on_all()
    assert scoreboard.in_flight == 0
    assert resend_all(scoreboard) == [0, 1, 3]
