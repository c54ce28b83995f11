"""A trace as a pcap file of radiotap and 802.11 frames, for Wireshark."""

import struct
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from basics.points import Points
from phy.airtime import SECOND, STANDARDS, US
from relaylab.formats import radiotap

_NANOSECOND_MAGIC = 0xA1B23C4D
_RADIOTAP_LINK = 127
_LONGEST_PACKET_BYTES = 0x40000

_FRAME_CONTROL = {"RTS": 0xB4, "CTS": 0xC4, "ACK": 0xD4, "DATA": 0x08, "BLOCK_ACK_REQUEST": 0x84, "BLOCK_ACK": 0x94}
_QOS_SUBTYPE = 0x80
_RETRY_FLAG = 0x08
_LONGEST_DURATION_US = 0x7FFF
_SEQUENCE_NUMBERS = 4096
_BEST_EFFORT = bytes(2)  # the QoS field
_COMPRESSED_BITMAP = struct.pack("<H", 0b100)  # the control field of a block ACK or its request
_ALL_RECEIVED = 2**64 - 1
_BSSID = bytes.fromhex("020000000000")
_LLC_EXPERIMENTAL = bytes.fromhex("aaaa0300000088b5")
_PAYLOAD_KEPT_BYTES = 16
_CHECKSUM_BYTES = 4

_UNNUMBERED = -1


class _Frame(NamedTuple):
    """The columns of a trace that a capture shows."""

    start_ns: int
    sender: str
    receiver: str
    kind: str
    size_bytes: int
    rate_bps: float
    reserves_ns: int
    retry: bool
    sequence: int
    bitmap: int


def is_802_11(trace: pd.DataFrame) -> bool:
    return set(trace["kind"]) <= set(_FRAME_CONTROL)


def write_pcap(
    trace: pd.DataFrame, nodes: Points, frequency_hz: float, file: Path, standard: str | None = None
) -> None:
    """Node n, counted from 1, has the address 02:00:00:00:00:n. Frames keep their lengths, but payloads are cut.

    An aggregate is one long frame, with the sequence number of its first MPDU.
    """
    encoder = _Encoder(nodes, uses_qos=standard is not None and STANDARDS[standard].aggregates)
    radio_header = cache(partial(radiotap.header, frequency_hz))
    with file.open("wb") as out:
        out.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, 2, 4, 0, 0, _LONGEST_PACKET_BYTES, _RADIOTAP_LINK))
        for frame in _frames(trace):
            header = radio_header(frame.rate_bps, standard if frame.kind == "DATA" else None)
            kept = header + encoder.encode(frame)
            whole_bytes = max(len(header) + frame.size_bytes - _CHECKSUM_BYTES, len(kept))
            seconds, nanoseconds = divmod(frame.start_ns, SECOND)
            out.write(struct.pack("<IIII", seconds, nanoseconds, len(kept), whole_bytes) + kept)


def _frames(trace: pd.DataFrame) -> Iterator[_Frame]:
    """A stored trace may have no numbering. Its aggregates were received whole or not at all."""
    table = trace.rename(columns={"from": "sender", "to": "receiver"})
    if "sequence" not in table:
        table = table.assign(sequence=_UNNUMBERED, bitmap=_ALL_RECEIVED)
    return map(_Frame._make, table[list(_Frame._fields)].itertuples(index=False, name=None))


class _Encoder:
    """It turns frames into bytes, in order. Data that has no sequence number is counted by its sender, from 0."""

    def __init__(self, nodes: Points, uses_qos: bool):
        self._address = {name: b"\x02\x00" + number.to_bytes(4, "big") for number, name in enumerate(nodes.ids, 1)}
        self._uses_qos = uses_qos
        self._sent_by: Counter[str] = Counter()
        self._latest_sequence: dict[tuple[str, str], int] = {}

    def encode(self, frame: _Frame) -> bytes:
        control = _FRAME_CONTROL[frame.kind]
        if frame.kind == "DATA" and self._uses_qos:
            control |= _QOS_SUBTYPE
        flags = _RETRY_FLAG if frame.retry else 0
        duration_us = min(-(-frame.reserves_ns // US), _LONGEST_DURATION_US)  # rounded up
        encoded = struct.pack("<BBH", control, flags, duration_us) + self._address[frame.receiver]
        if frame.kind in ("CTS", "ACK"):
            return encoded

        encoded += self._address[frame.sender]
        if frame.kind == "DATA":
            encoded += _BSSID + _sequence_control(self._data_sequence(frame))
            if self._uses_qos:
                encoded += _BEST_EFFORT
            encoded += _LLC_EXPERIMENTAL
            payload_bytes = max(frame.size_bytes - _CHECKSUM_BYTES - len(encoded), 0)
            encoded += bytes(min(payload_bytes, _PAYLOAD_KEPT_BYTES))
        elif frame.kind == "BLOCK_ACK_REQUEST":
            encoded += _COMPRESSED_BITMAP + self._window_start(frame, (frame.sender, frame.receiver))
        elif frame.kind == "BLOCK_ACK":
            encoded += _COMPRESSED_BITMAP + self._window_start(frame, (frame.receiver, frame.sender))
            encoded += struct.pack("<Q", frame.bitmap)
        return encoded

    def _data_sequence(self, frame: _Frame) -> int:
        if frame.sequence != _UNNUMBERED:
            return frame.sequence
        link = frame.sender, frame.receiver
        if not frame.retry or link not in self._latest_sequence:
            self._latest_sequence[link] = self._sent_by[frame.sender]
            self._sent_by[frame.sender] += 1
        return self._latest_sequence[link]

    def _window_start(self, frame: _Frame, data_link: tuple[str, str]) -> bytes:
        if frame.sequence == _UNNUMBERED:
            return _sequence_control(self._latest_sequence.get(data_link, 0))
        return _sequence_control(frame.sequence)


def _sequence_control(sequence: int) -> bytes:
    """The low four bits number a fragment."""
    return struct.pack("<H", (sequence % _SEQUENCE_NUMBERS) << 4)
