"""What a link sends: a standard, a channel's width and a number of streams, and the rates and times that they give."""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from phy.airtime import MCS_BITS, SECOND, STANDARDS, US, Timing

BASE_WIDTH_HZ = 20e6
_OLDEST_FIRST = ("802.11b", "802.11g", "802.11a", "802.11n", "802.11ac", "802.11ax")


class _Format(NamedTuple):
    """Of a standard that has several widths and streams."""

    data_subcarriers: dict[float, int]
    """By width."""
    most_streams: int
    mcs_count: int
    training_field_ns: int


_FORMATS = {
    "802.11n": _Format({20e6: 52, 40e6: 108}, 4, 8, 4 * US),
    "802.11ac": _Format({20e6: 52, 40e6: 108, 80e6: 234, 160e6: 468}, 8, 10, 4 * US),
    "802.11ax": _Format({20e6: 234, 40e6: 468, 80e6: 980, 160e6: 1960}, 8, 12, 8 * US),
}
# By width and MCS: the numbers of streams at which 802.11ac leaves it out, as its bits do not divide evenly.
_LEFT_OUT_OF_802_11AC = {(20e6, 9): (1, 2, 4, 5, 7, 8), (80e6, 6): (3, 7), (80e6, 9): (6,), (160e6, 9): (3,)}


def older_standard(one: str, other: str) -> str:
    return min(one, other, key=_OLDEST_FIRST.index)


def widths_hz(standard: str) -> tuple[float, ...]:
    return tuple(_FORMATS[standard].data_subcarriers) if standard in _FORMATS else (BASE_WIDTH_HZ,)


def most_streams(standard: str) -> int:
    return _FORMATS[standard].most_streams if standard in _FORMATS else 1


class Signal(NamedTuple):
    """`standard` is `None` for a radio that is known only by a table of rates. The guard is 0.8 µs."""

    standard: str | None = None
    width_hz: float = BASE_WIDTH_HZ
    streams: int = 1

    def shared_with(self, other: "Signal") -> "Signal":
        """The lesser standard, width and streams of a link's two ends."""
        standard = None
        if self.standard is not None and other.standard is not None:
            standard = older_standard(self.standard, other.standard)
        return Signal(standard, min(self.width_hz, other.width_hz), min(self.streams, other.streams))

    @property
    def widening_db(self) -> float:
        """How much more noise it lets in than 20 MHz does."""
        return 10 * math.log10(self.width_hz / BASE_WIDTH_HZ)

    @property
    def has_mcs(self) -> bool:
        return self.standard in _FORMATS

    def rates_bps(self) -> dict[int, float]:
        """By MCS, or for an older standard by its place among the rates."""
        return _rates_bps(self)

    def timing(self, usual: Timing) -> Timing:
        """The channel's intervals, with this signal's data frames."""
        if self.standard is None:
            return usual
        own = STANDARDS[self.standard]
        preamble_ns = own.data_preamble_ns
        if self.has_mcs:
            training_fields = 1 if self.streams == 1 else 2 * math.ceil(self.streams / 2)
            preamble_ns += (training_fields - 1) * _FORMATS[self.standard].training_field_ns
        return replace(
            usual,
            rates_bps=tuple(self.rates_bps().values()),
            data_preamble_ns=preamble_ns,
            data_symbol_ns=own.data_symbol_ns,
            most_aggregate_bytes=own.most_aggregate_bytes,
        )


@cache
def _rates_bps(signal: Signal) -> dict[int, float]:
    if signal.standard is None:
        return {}
    timing = STANDARDS[signal.standard]
    if not signal.has_mcs:
        return dict(enumerate(timing.rates_bps))
    form = _FORMATS[signal.standard]
    rates_bps = {}
    for mcs, bits in enumerate(MCS_BITS[: form.mcs_count]):
        if signal.standard == "802.11ac" and signal.streams in _LEFT_OUT_OF_802_11AC.get((signal.width_hz, mcs), ()):
            continue
        symbol_bits = math.floor(form.data_subcarriers[signal.width_hz] * signal.streams * bits + 1e-9)
        rates_bps[mcs] = symbol_bits * SECOND / timing.data_symbol_ns
    return rates_bps
