"""An exchange's frames, and the block ACK window, one rule at a time."""

import random

import pytest

from basics.points import Points
from mac.ieee80211.block_ack import BlockAckHop
from mac.ieee80211.contention import Contention, Station
from mac.ieee80211.frames import Decoders, Exchange
from mac.ieee80211.hops import Hop
from phy.airtime import STANDARDS, US
from phy.decoding import Decoder
from phy.radio import Radio
from sim.medium import Frame, Medium
from sim.network import Network
from sim.packet import Flow, Packet
from sim.streams import Streams
from sim.trace import Trace


def exchange(standard, data_bps):
    control = Decoder(6e6, 0, 1)
    return Exchange(STANDARDS[standard], 128, Decoders(control, control, Decoder(data_bps, 0, 1), control))


class ScriptedHop:
    """One hop with a full queue, on which the test decides the fate of each frame."""

    def __init__(self, packets, standard="802.11n", use_rts=False):
        flow = Flow(1, (0, 1), 100)
        network = Network(Points.at([[0, 0], [1, 0]]), Radio(), [flow], Streams(1), Trace())
        self.trace = network.trace
        self.queue = network.add_queue(0, 500)
        self.counts = network.users[1].counts
        for _ in range(packets):
            network.offer(Packet(flow, network.users[1], 0))
        timing = STANDARDS[standard]
        air = Contention(network.env, Medium(), timing, random.Random(1))
        self.stations = [Station(node, network.env, timing) for node in (0, 1)]
        hop_type = BlockAckHop if timing.aggregates else Hop
        frames = exchange(standard, timing.rates_bps[-1])
        self.hop = hop_type(network, air, *self.stations, self.queue, frames, use_rts)

    def attempt(self, loses=None, lost_mpdus=(), now_ns=0):
        """`loses` is the kind of frame that is lost. Returns the last frame that the sender sent."""
        replies = 0
        for request_type, reply_type, draws_reply in self.hop.next_attempt():
            request = Frame(request_type, *self.stations, 0)
            request.decoded = request_type.kind != loses
            request.lost_mpdus = lost_mpdus
            self.trace.log_frame(request)
            if not draws_reply(request, 0) or reply_type.kind == loses:
                break
            self.trace.log_frame(Frame(reply_type, *self.stations[::-1], 0))
            replies += 1
        self.hop.conclude(replies, now_ns)
        return request_type

    def delivered_dropped_queued(self):
        return self.counts.delivered, self.counts.dropped, len(self.queue.packets)


def test_each_frame_reserves_the_medium_to_the_end_of_the_ack():
    frames = exchange("802.11a", 6e6).frames(1)
    in_order = [frames.rts, frames.cts, frames.data, frames.ack]
    assert [frame.duration_ns / US for frame in in_order] == [52, 44, 196, 44]
    assert [frame.reserves_ns / US for frame in in_order] == [3 * 16 + 44 + 196 + 44, 2 * 16 + 196 + 44, 16 + 44, 0]


@pytest.mark.parametrize(("packets", "kind", "size_bytes"), [(1, "ACK", 14), (2, "BLOCK_ACK", 32)])
def test_only_several_packets_draw_a_block_ack(packets, kind, size_bytes):
    ack = exchange("802.11n", 65e6).frames(packets).ack
    assert (ack.kind, ack.size_bytes) == (kind, size_bytes)


def test_only_lost_mpdus_go_again_and_later_ones_wait_for_them():
    hop = ScriptedHop(5)
    first = hop.attempt(lost_mpdus=[1, 3])
    assert hop.delivered_dropped_queued() == (1, 0, 4)
    second = hop.attempt(lost_mpdus=[1])
    assert hop.delivered_dropped_queued() == (3, 0, 2)
    third = hop.attempt()
    assert hop.delivered_dropped_queued() == (5, 0, 0)
    assert [(data.mpdus, data.retry) for data in (first, second, third)] == [(5, False), (2, True), (1, True)]
    assert (hop.hop.link.attempts, hop.hop.link.retries) == (3, 2)


def test_the_window_reaches_64_packets_past_the_oldest_lost_one():
    hop = ScriptedHop(200)
    assert hop.attempt(lost_mpdus=[10]).mpdus == 64
    assert hop.attempt().mpdus == 1 + 10
    assert hop.attempt().mpdus == 64
    assert hop.delivered_dropped_queued() == (138, 0, 62)


@pytest.mark.parametrize(("use_rts", "limit"), [(False, 7), (True, 4)])
def test_an_mpdu_is_dropped_at_the_retry_limit_which_frees_those_behind_it(use_rts, limit):
    hop = ScriptedHop(3, use_rts=use_rts)
    for _ in range(limit):
        assert hop.delivered_dropped_queued() == (0, 0, 3)
        hop.attempt(lost_mpdus=[0])
    assert hop.delivered_dropped_queued() == (2, 1, 0)


@pytest.mark.parametrize("use_rts", [False, True])
def test_a_lost_block_ack_is_asked_for_until_it_comes(use_rts):
    hop = ScriptedHop(66, use_rts=use_rts)
    hop.attempt(loses="BLOCK_ACK")
    assert hop.attempt(loses="BLOCK_ACK_REQUEST").kind == "BLOCK_ACK_REQUEST"
    assert hop.delivered_dropped_queued() == (64, 0, 66)
    assert hop.attempt().kind == "BLOCK_ACK_REQUEST"
    assert hop.delivered_dropped_queued() == (64, 0, 2)
    following = hop.attempt()
    assert (following.kind, following.retry) == ("DATA", False)
    assert (hop.hop.link.attempts, hop.hop.link.retries) == (2, 0)


def test_an_aggregate_that_is_never_answered_is_given_up_after_512_ms_and_the_next_one_goes():
    hop = ScriptedHop(66)
    hop.attempt(loses="DATA", now_ns=1000)
    for _ in range(20):
        hop.attempt(loses="BLOCK_ACK_REQUEST", now_ns=512_000_999)
    assert hop.delivered_dropped_queued() == (0, 0, 66)
    assert hop.stations[0].cw == 1023
    hop.attempt(loses="BLOCK_ACK_REQUEST", now_ns=512_001_000)
    assert hop.stations[0].cw == 15
    assert hop.delivered_dropped_queued() == (0, 64, 2)
    assert hop.attempt().kind == "DATA"


@pytest.mark.parametrize("standard", ["802.11a", "802.11n"])
@pytest.mark.parametrize(
    ("use_rts", "loses", "is_retry"), [(True, "CTS", False), (True, "ACK", True), (False, "ACK", True)]
)
def test_a_lone_packet_goes_again_and_is_marked_only_if_its_data_was_sent(standard, use_rts, loses, is_retry):
    hop = ScriptedHop(1, standard, use_rts)
    hop.attempt(loses)
    again = hop.attempt()
    assert (again.kind, again.retry) == ("DATA", is_retry)
    assert hop.delivered_dropped_queued() == (1, 0, 0)
    assert (hop.hop.link.attempts, hop.hop.link.retries) == (2, 1)


def test_an_aggregate_whose_rts_failed_owes_no_request():
    hop = ScriptedHop(3, use_rts=True)
    hop.attempt(loses="RTS")
    assert hop.attempt().kind == "DATA"


@pytest.mark.parametrize(("nav_until_ns", "last_sent"), [(0, "DATA"), (1, "RTS")])
def test_a_cts_needs_the_nav_to_have_ended(nav_until_ns, last_sent):
    hop = ScriptedHop(1, "802.11a", use_rts=True)
    hop.stations[1].nav_until_ns = nav_until_ns
    assert hop.attempt().kind == last_sent


def test_a_trace_numbers_the_window_and_only_a_block_ack_has_a_bitmap():
    hop = ScriptedHop(5)
    hop.attempt(lost_mpdus=[2, 3])
    hop.attempt(lost_mpdus=[1])
    numbering = [(frame.kind, frame.sequence, frame.bitmap) for frame in hop.trace.frames]
    assert numbering == [("DATA", 0, 0), ("BLOCK_ACK", 0, 0b10011), ("DATA", 2, 0), ("BLOCK_ACK", 2, 0b101)]


def test_an_aggregates_bits_are_shared_among_its_mpdus():
    """Each subframe is 136 bytes. The service bits and the last symbol's padding add a little."""
    assert exchange("802.11n", 65e6).frames(50).data.mpdu_bits == pytest.approx(8 * 136, rel=0.005)
