"""802.11 intervals and frame durations, in whole nanoseconds."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from basics.points import Floats

US = 1_000
SECOND = 1_000_000_000

RTS_BYTES = 20
CTS_BYTES = ACK_BYTES = 14
BLOCK_ACK_REQUEST_BYTES, BLOCK_ACK_BYTES = 24, 32
MOST_MPDUS = 64
_MOST_AGGREGATE_BYTES, _LONGEST_AGGREGATE_NS = 65_535, 5_484 * US
_QOS_BYTES, _DELIMITER_BYTES = 2, 4
OFDM_RATES_BPS: tuple[float, ...] = (6e6, 9e6, 12e6, 18e6, 24e6, 36e6, 48e6, 54e6)
DSSS_RATES_BPS = (1e6, 2e6, 5.5e6, 11e6)
_MANDATORY_RATES_BPS = (6e6, 12e6, 24e6)
# For each MCS from 0: the bits that a subcarrier carries in a symbol, and the OFDM rate that it counts as.
_MCS_BITS = (1 / 2, 1, 3 / 2, 2, 3, 4, 9 / 2, 5, 6, 20 / 3, 15 / 2, 25 / 3)
_MCS_REFERENCE_BPS = (6e6, 12e6, 18e6, *[24e6] * 9)

Standard = Literal["802.11a", "802.11g", "802.11n", "802.11ac", "802.11ax"]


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
    idle_slots: int = 2
    """Those of DIFS or, where stations use QoS, of best effort's AIFS."""
    rates_bps: tuple[float, ...] = OFDM_RATES_BPS
    data_preamble_ns: int = 20 * US
    data_symbol_ns: int = 4 * US
    aggregates: bool = False
    """Data frames are A-MPDUs, and several packets draw one block ACK."""

    @property
    def difs_ns(self) -> int:
        return self.sifs_ns + self.idle_slots * self.slot_ns

    @property
    def batch_packets(self) -> int:
        """The most packets in any data frame."""
        return MOST_MPDUS if self.aggregates else 1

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

    def data_bytes(self, mpdu_bytes: int, packets: int = 1) -> int:
        """What a data frame holds. In an aggregate each packet has a QoS field, a delimiter, and padding to 4 bytes."""
        if not self.aggregates:
            return mpdu_bytes
        each_bytes = mpdu_bytes + _QOS_BYTES + _DELIMITER_BYTES
        return (packets - 1) * 4 * math.ceil(each_bytes / 4) + each_bytes

    def data_frame_ns(self, mpdu_bytes: int, rate_bps: float, packets: int = 1) -> int:
        symbol_bits = round(rate_bps * self.data_symbol_ns / SECOND, 9)
        symbols = math.ceil((22 + 8 * self.data_bytes(mpdu_bytes, packets)) / symbol_bits)
        return self.data_preamble_ns + self.data_symbol_ns * symbols + self.extension_ns

    def most_packets(self, mpdu_bytes: int, rate_bps: float) -> int:
        """How many one data frame may hold."""
        fitting = (
            packets
            for packets in range(self.batch_packets, 1, -1)
            if self.data_bytes(mpdu_bytes, packets) <= _MOST_AGGREGATE_BYTES
            and self.data_frame_ns(mpdu_bytes, rate_bps, packets) <= _LONGEST_AGGREGATE_NS
        )
        return next(fitting, 1)

    def reply_rate_bps(self, rate_bps: float) -> float:
        """CTS and ACK use the fastest mandatory OFDM rate that is not above the frame they answer."""
        if self.aggregates and rate_bps in self.rates_bps:
            rate_bps = _MCS_REFERENCE_BPS[self.rates_bps.index(rate_bps)]
        return max(mandatory for mandatory in _MANDATORY_RATES_BPS if mandatory <= rate_bps)


def ack_bytes(packets: int) -> int:
    return BLOCK_ACK_BYTES if packets > 1 else ACK_BYTES


_A = Timing(slot_ns=9 * US, sifs_ns=16 * US, cw_min=15, slowest_ack_ns=44 * US)


def _aggregating(subcarriers: int, symbol_ns: int, preamble_ns: int, schemes: int) -> Timing:
    """One stream in 20 MHz at 5 GHz, with the 0.8 µs guard."""
    rates_bps = tuple(round(subcarriers * bits) * SECOND / symbol_ns for bits in _MCS_BITS[:schemes])
    return replace(
        _A, idle_slots=3, rates_bps=rates_bps, data_preamble_ns=preamble_ns, data_symbol_ns=symbol_ns, aggregates=True
    )


STANDARDS: dict[str, Timing] = {
    "802.11a": _A,
    "802.11g": Timing(slot_ns=20 * US, sifs_ns=10 * US, cw_min=15, slowest_ack_ns=304 * US, extension_ns=6 * US),
    "802.11n": _aggregating(52, 4 * US, 36 * US, schemes=8),
    "802.11ac": _aggregating(52, 4 * US, 36 * US, schemes=9),
    "802.11ax": _aggregating(234, 13_600, 44 * US, schemes=12),
}

# 802.11g among 802.11b stations, as in So and Liang's cell: control frames go at 1 Mbit/s.
MIXED_BG = Timing(slot_ns=20 * US, sifs_ns=10 * US, cw_min=31, slowest_ack_ns=304 * US)


def mixed_bg_frame_ns(size_bytes: int, rate_bps: float) -> int:
    """A 192 µs preamble at 802.11b's rates or 26 µs at others, then the bits, not rounded to symbols."""
    preamble_ns = 192 * US if rate_bps in DSSS_RATES_BPS else 26 * US
    return preamble_ns + to_ns(8 * size_bytes / rate_bps)


def rts_cts_goodput_bps(timing: Timing, rate_bps: Floats, payload_bytes: int = 1500, header_bytes: int = 28) -> Floats:
    """What a lone link carries at each rate, in full frames, with mean backoff and control frames at 6 Mbit/s."""

    def goodput_bps(rate_bps: float) -> float:
        packets = timing.most_packets(payload_bytes + header_bytes, rate_bps)
        sizes = RTS_BYTES, CTS_BYTES, ack_bytes(packets)
        control_ns = sum(timing.sifs_ns + timing.ofdm_frame_ns(size, 6e6) for size in sizes)
        data_ns = timing.data_frame_ns(payload_bytes + header_bytes, rate_bps, packets)
        waiting_ns = timing.difs_ns + timing.cw_min / 2 * timing.slot_ns
        return 8 * payload_bytes * packets * SECOND / (waiting_ns + control_ns + data_ns)

    rates_bps, where = np.unique(rate_bps, return_inverse=True)
    return np.array([goodput_bps(each) if each else 0.0 for each in rates_bps.tolist()])[where]
