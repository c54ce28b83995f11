"""802.11 intervals and frame durations, in whole nanoseconds."""

import math
from dataclasses import dataclass

import numpy as np

from phy.points import Floats

US = 1_000
SECOND = 1_000_000_000

RTS_BYTES = 20
CTS_BYTES = ACK_BYTES = 14
OFDM_RATES_BPS = (6e6, 9e6, 12e6, 18e6, 24e6, 36e6, 48e6, 54e6)
DSSS_RATES_BPS = (1e6, 2e6, 5.5e6, 11e6)
_MANDATORY_RATES_BPS = (6e6, 12e6, 24e6)


def to_ns(seconds: float) -> int:
    """A Python integer, because a NumPy delay would change the type of SimPy's clock."""
    return round(float(seconds) * SECOND)


@dataclass(frozen=True)
class Timing:
    """The intervals of one 802.11 physical layer."""

    slot_ns: int
    sifs_ns: int
    cw_min: int
    slowest_ack_ns: int
    extension_ns: int = 0
    cw_max: int = 1023
    header_ns: int = 20 * US
    sensing_ns: int = 4 * US
    """How long a frame is on the air before others notice it."""

    @property
    def difs_ns(self) -> int:
        return self.sifs_ns + 2 * self.slot_ns

    @property
    def eifs_ns(self) -> int:
        """The wait after a garbled frame: long enough for the ACK that it may have earned."""
        return self.sifs_ns + self.slowest_ack_ns + self.difs_ns

    @property
    def reply_timeout_ns(self) -> int:
        return self.sifs_ns + self.slot_ns + self.header_ns

    def ofdm_frame_ns(self, size_bytes: int, rate_bps: float) -> int:
        """The header, then whole 4 µs symbols that hold 22 service and tail bits and the frame."""
        symbols = math.ceil((22 + 8 * size_bytes) / (4 * rate_bps / 1e6))
        return self.header_ns + 4 * US * symbols + self.extension_ns


STANDARDS = {
    "802.11a": Timing(slot_ns=9 * US, sifs_ns=16 * US, cw_min=15, slowest_ack_ns=44 * US),
    "802.11g": Timing(slot_ns=20 * US, sifs_ns=10 * US, cw_min=15, slowest_ack_ns=304 * US, extension_ns=6 * US),
}

# 802.11g among 802.11b stations, as in So and Liang's cell: control frames go at 1 Mbit/s.
MIXED_BG = Timing(slot_ns=20 * US, sifs_ns=10 * US, cw_min=31, slowest_ack_ns=304 * US)


def mixed_bg_frame_ns(size_bytes: int, rate_bps: float) -> int:
    """A 192 µs preamble at 802.11b's rates or 26 µs at others, then the bits, not rounded to symbols."""
    preamble_ns = 192 * US if rate_bps in DSSS_RATES_BPS else 26 * US
    return preamble_ns + to_ns(8 * size_bytes / rate_bps)


def rts_cts_goodput_bps(rate_bps: Floats, payload_bytes: int = 1500, header_bytes: int = 28) -> Floats:
    """What a lone 802.11a link carries at each rate, with mean backoff and control frames at 6 Mbit/s."""
    timing = STANDARDS["802.11a"]
    control_ns = sum(timing.sifs_ns + timing.ofdm_frame_ns(size, 6e6) for size in (RTS_BYTES, CTS_BYTES, ACK_BYTES))
    fixed_ns = timing.difs_ns + timing.cw_min / 2 * timing.slot_ns + control_ns
    rates_bps, where = np.unique(rate_bps, return_inverse=True)
    data_ns = np.array([timing.ofdm_frame_ns(payload_bytes + header_bytes, r) if r else np.inf for r in rates_bps])
    return (8 * payload_bytes * SECOND / (fixed_ns + data_ns))[where]


def reply_rate_bps(rate_bps: float) -> float:
    """CTS and ACK use the fastest mandatory OFDM rate that is not above the frame they answer."""
    return max(mandatory for mandatory in _MANDATORY_RATES_BPS if mandatory <= rate_bps)
