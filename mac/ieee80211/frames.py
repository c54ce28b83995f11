"""The frames of one attempt, worked out once for each payload size and rate."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from phy.airtime import BLOCK_ACK_REQUEST_BYTES, CTS_BYTES, RTS_BYTES, Timing, ack_bytes
from phy.decoding import Decoder
from phy.link_kinds import LinkKind
from sim.medium import FrameType

LOCK_SINR_DB = 4.0
"""What detecting a preamble needs."""


class Decoders(NamedTuple):
    """The rate of each frame of an exchange, with what it needs."""

    rts: Decoder
    cts: Decoder
    data: Decoder
    ack: Decoder


@dataclass(frozen=True, slots=True)
class Frames:
    """Each of them reserves the medium to the end of the ACK, which is a block ACK for several packets."""

    rts: FrameType
    cts: FrameType
    data: FrameType
    data_again: FrameType
    ack: FrameType
    block_ack_request: FrameType


class Exchange:
    """How packets of one size cross a link at one rate. `frames(packets)` are the frames for so many at once."""

    def __init__(self, timing: Timing, mpdu_bytes: int, decoders: Decoders):
        self.timing = timing
        self._mpdu_bytes = mpdu_bytes
        self._decoders = decoders
        self.most_packets = timing.most_packets(mpdu_bytes, decoders.data.rate_bps)
        self.frames = cache(self._frames)

    def _frames(self, packets: int) -> Frames:
        """Last to first, since each frame's reservation covers those that follow it."""
        timing = self.timing
        decoders = self._decoders
        ack = self._control("BLOCK_ACK" if packets > 1 else "ACK", ack_bytes(packets), decoders.ack, followed_by=None)
        data = FrameType(
            "DATA",
            size_bytes=timing.data_bytes(self._mpdu_bytes, packets),
            decoder=decoders.data,
            duration_ns=timing.data_frame_ns(self._mpdu_bytes, decoders.data.rate_bps, packets),
            preamble_ns=timing.data_preamble_ns,
            reserves_ns=self._reservation_ns(ack),
            mpdus=packets,
        )
        cts = self._control("CTS", CTS_BYTES, decoders.cts, followed_by=data)
        rts = self._control("RTS", RTS_BYTES, decoders.rts, followed_by=cts)
        request = self._control("BLOCK_ACK_REQUEST", BLOCK_ACK_REQUEST_BYTES, decoders.rts, followed_by=ack)
        return Frames(rts, cts, data, replace(data, retry=True), ack, request)

    def _control(self, kind: str, size_bytes: int, decoder: Decoder, followed_by: FrameType | None) -> FrameType:
        duration_ns = self.timing.control_frame_ns(size_bytes, decoder.rate_bps)
        reserves_ns = 0 if followed_by is None else self._reservation_ns(followed_by)
        return FrameType(kind, size_bytes, decoder, duration_ns, self.timing.header_ns, reserves_ns)

    def _reservation_ns(self, following: FrameType) -> int:
        return self.timing.sifs_ns + following.duration_ns + following.reserves_ns


def sturdiest_decoder(kind: LinkKind, rate_bps: float) -> Decoder:
    """For frames at this rate that reach as far as the table's sturdiest rate, as the papers' control frames do."""
    return replace(kind.decoder(kind.reception_table.sturdiest_bps), rate_bps=rate_bps, noise=1.0)


def frame_assumptions(timing: Timing) -> list[str]:
    if not timing.aggregates:
        return []
    return [
        "There is no OFDMA or MU-MIMO. Packets that wait for the same next hop go as one A-MPDU under a block ACK. "
        "Each of them is decoded or lost by itself."
    ]
