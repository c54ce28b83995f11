"""The frames of one attempt, worked out once for each payload size and rate."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from phy.airtime import BLOCK_ACK_REQUEST_BYTES, CTS_BYTES, RTS_BYTES, Timing, ack_bytes
from sim.medium import FrameType

LARGEST_PAYLOAD_BYTES = 65_535
LOCK_SINR_DB = 4.0
"""What detecting a preamble needs."""

Mode = tuple[float, float]


class Modes(NamedTuple):
    """How each frame of an exchange is sent."""

    rts: Mode
    cts: Mode
    data: Mode
    ack: Mode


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

    def __init__(self, timing: Timing, mpdu_bytes: int, modes: Modes):
        self._timing = timing
        self._mpdu_bytes = mpdu_bytes
        self._modes = modes
        self.most_packets = timing.most_packets(mpdu_bytes, modes.data[0])
        self.frames = cache(self._frames)

    def _frames(self, packets: int) -> Frames:
        """Last to first, since each frame's reservation covers those that follow it."""
        timing = self._timing
        modes = self._modes
        ack = self._control("BLOCK_ACK" if packets > 1 else "ACK", ack_bytes(packets), modes.ack, followed_by=None)
        data = FrameType(
            "DATA",
            size_bytes=timing.data_bytes(self._mpdu_bytes, packets),
            rate_bps=modes.data[0],
            duration_ns=timing.data_frame_ns(self._mpdu_bytes, modes.data[0], packets),
            least_sinr=10 ** (modes.data[1] / 10),
            reserves_ns=self._reservation_ns(ack),
        )
        cts = self._control("CTS", CTS_BYTES, modes.cts, followed_by=data)
        rts = self._control("RTS", RTS_BYTES, modes.rts, followed_by=cts)
        request = self._control("BLOCK_ACK_REQUEST", BLOCK_ACK_REQUEST_BYTES, modes.rts, followed_by=ack)
        return Frames(rts, cts, data, replace(data, retry=True), ack, request)

    def _control(self, kind: str, size_bytes: int, mode: Mode, followed_by: FrameType | None) -> FrameType:
        duration_ns = self._timing.ofdm_frame_ns(size_bytes, mode[0])
        reserves_ns = 0 if followed_by is None else self._reservation_ns(followed_by)
        return FrameType(kind, size_bytes, mode[0], duration_ns, 10 ** (mode[1] / 10), reserves_ns)

    def _reservation_ns(self, following: FrameType) -> int:
        return self._timing.sifs_ns + following.duration_ns + following.reserves_ns


def frame_assumptions(timing: Timing) -> list[str]:
    if not timing.aggregates:
        return []
    return [
        "One stream in 20 MHz, without OFDMA. Packets that wait for the same next hop go as one A-MPDU under a block "
        "ACK. An aggregate is decoded or lost whole, which is pessimistic where a hidden station spoils a part of it."
    ]
