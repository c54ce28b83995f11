"""A trace as a pcap file of radiotap and 802.11 frames, for Wireshark."""

import struct
from collections import Counter
from pathlib import Path

import pandas as pd

from basics.points import Points
from phy.airtime import DSSS_RATES_BPS, SECOND, US

_NANOSECOND_MAGIC, _RADIOTAP_LINK = 0xA1B23C4D, 127
_FLAGS_RATE_AND_CHANNEL = 0b1110
_CCK, _OFDM, _BAND_2GHZ, _BAND_5GHZ = 0x20, 0x40, 0x80, 0x100
_CHECKSUM_BYTES = 4
_RETRY = 0x08
_FRAME_CONTROL = {"RTS": 0xB4, "CTS": 0xC4, "ACK": 0xD4, "DATA": 0x08}
_FRAME_CONTROL |= {"BLOCK_ACK_REQUEST": 0x84, "BLOCK_ACK": 0x94}
_ALL_ACKNOWLEDGED = struct.pack("<HHQ", 0b100, 0, 2**64 - 1)  # a compressed bitmap
_BSSID = bytes.fromhex("020000000000")
_LLC_EXPERIMENTAL = bytes.fromhex("aaaa0300000088b5")
_PAYLOAD_KEPT_BYTES = 16


def is_802_11(trace: pd.DataFrame) -> bool:
    return set(trace["kind"]) <= set(_FRAME_CONTROL)


def write_pcap(trace: pd.DataFrame, nodes: Points, frequency_hz: float, file: Path) -> None:
    """Node n, counted from 1, has the address 02:00:00:00:00:n. Frames keep their lengths, but payloads are cut.

    An aggregate is one long frame. Radiotap's rates are in steps of 0.5 Mbit/s, up to 127.5.
    """
    address = {name: b"\x02\x00" + number.to_bytes(4, "big") for number, name in enumerate(nodes.ids, 1)}
    megahertz = min(round(frequency_hz / 1e6), 0xFFFF)
    band = _BAND_2GHZ if megahertz < 3000 else _BAND_5GHZ
    sequence: Counter[str] = Counter()
    columns = ["start_ns", "from", "to", "kind", "size_bytes", "rate_bps", "reserves_ns", "retry"]
    with file.open("wb") as out:
        out.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, 0x40000, _RADIOTAP_LINK))
        for start_ns, sender, receiver, kind, size, rate_bps, reserves_ns, retry in trace[columns].to_numpy().tolist():
            channel = band | (_CCK if rate_bps in DSSS_RATES_BPS else _OFDM)
            rate = min(round(rate_bps / 500e3), 0xFF)
            radiotap = struct.pack("<BxHIBBHH", 0, 14, _FLAGS_RATE_AND_CHANNEL, 0, rate, megahertz, channel)
            duration_us = min(-(-reserves_ns // US), 0x7FFF)
            frame = struct.pack("<BBH", _FRAME_CONTROL[kind], _RETRY * retry, duration_us) + address[receiver]
            if kind == "DATA":
                sequence[sender] += not retry
                frame += address[sender] + _BSSID + struct.pack("<H", sequence[sender] % 4096 << 4) + _LLC_EXPERIMENTAL
                frame += bytes(min(max(size - _CHECKSUM_BYTES - len(frame), 0), _PAYLOAD_KEPT_BYTES))
            elif kind.startswith("BLOCK_ACK"):
                frame += address[sender] + _ALL_ACKNOWLEDGED[: None if kind == "BLOCK_ACK" else 4]
            elif kind == "RTS":
                frame += address[sender]
            lengths = len(radiotap) + len(frame), len(radiotap) + max(size - _CHECKSUM_BYTES, len(frame))
            out.write(struct.pack("<IIII", *divmod(start_ns, SECOND), *lengths) + radiotap + frame)
