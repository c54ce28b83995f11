"""Radiotap: the header that tells Wireshark a frame's channel and rate."""

import struct

from phy.airtime import DSSS_RATES_BPS, STANDARDS

# The bits that say which fields are present. The fields follow in this order.
_FLAGS = 1 << 1
_RATE = 1 << 2
_CHANNEL = 1 << 3
_HT = 1 << 19
_VHT = 1 << 21
_HE = 1 << 23

# A channel's flags.
_CCK = 0x20
_OFDM = 0x40
_BAND_2GHZ = 0x80
_BAND_5GHZ = 0x100

_FIXED_PART = struct.Struct("<BxHIBBHH")  # version, length, present, flags, rate or padding, MHz, channel's flags
_RATE_STEP_BPS = 500e3
_MOST_RATE_STEPS = 0xFF
_LEAST_5GHZ_BAND_MHZ = 3000


def header(frequency_hz: float, rate_bps: float, standard: str | None = None) -> bytes:
    """With a standard, a rate that is one of its MCSs is given as that.

    Any other is in steps of 0.5 Mbit/s, and is left out above 127.5, which radiotap cannot say.
    """
    megahertz = min(round(frequency_hz / 1e6), 0xFFFF)
    band = _BAND_2GHZ if megahertz < _LEAST_5GHZ_BAND_MHZ else _BAND_5GHZ
    modulation = _CCK if rate_bps in DSSS_RATES_BPS else _OFDM

    present = _FLAGS | _CHANNEL
    rate_steps = 0
    mcs_field = b""
    if standard in _MCS_FIELDS and rate_bps in STANDARDS[standard].rates_bps:
        present_bit, pack = _MCS_FIELDS[standard]
        present |= present_bit
        mcs_field = pack(STANDARDS[standard].rates_bps.index(rate_bps))
    elif round(rate_bps / _RATE_STEP_BPS) <= _MOST_RATE_STEPS:
        present |= _RATE
        rate_steps = round(rate_bps / _RATE_STEP_BPS)
    length = _FIXED_PART.size + len(mcs_field)
    return _FIXED_PART.pack(0, length, present, 0, rate_steps, megahertz, band | modulation) + mcs_field


# Every frame has one stream in 20 MHz with the 0.8 µs guard. In each field, that width and that guard are zeros.


def _ht_field(mcs: int) -> bytes:
    known = 0x01 | 0x02 | 0x04 | 0x08  # width, MCS, guard, format
    return struct.pack("<BxB", known, mcs)


def _vht_field(mcs: int) -> bytes:
    known = 0x01 | 0x04 | 0x40  # space-time coding, guard, width
    streams = 1
    return struct.pack("<H2xB7x", known, mcs << 4 | streams)


def _he_field(mcs: int) -> bytes:
    known = 0x0020 | 0x0040 | 0x0200 | 0x4000  # MCS, dual carriers, space-time coding, width
    guard_is_known = 0x0002
    streams = 1
    return struct.pack("<HHH4xH", known, guard_is_known, mcs << 8, streams)


_MCS_FIELDS = {"802.11n": (_HT, _ht_field), "802.11ac": (_VHT, _vht_field), "802.11ax": (_HE, _he_field)}
