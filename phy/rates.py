"""Rate tables: which bit rate a received power carries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from basics.options import Decibels, Options, Positive
from basics.points import Floats
from phy.airtime import STANDARDS

# A link at exactly its threshold must not fail on rounding.
THRESHOLD_SLACK_DB = 1e-9


class RateRow(Options):
    """One rate and what it needs, given in exactly one of three ways."""

    rate_bps: Annotated[float, Field(ge=1, le=1e12)]
    """The bit rate."""
    snr_db: Decibels | None = None
    """The least SINR."""
    sensitivity_dbm: Decibels | None = None
    """The least received power."""
    range_m: Positive | None = None
    """The longest link from a relay's transmitter."""

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if [self.snr_db, self.sensitivity_dbm, self.range_m].count(None) != 2:
            raise ValueError("a rate needs exactly one of snr_db, sensitivity_dbm and range_m")
        return self


def _rows(threshold: str, by_mbps: dict[float, float]) -> tuple[RateRow, ...]:
    return tuple(RateRow(rate_bps=mbps * 1e6, **{threshold: value}) for mbps, value in by_mbps.items())


_AIRONET_RANGES_M: dict[float, float] = {
    1: 213, 2: 210, 5.5: 201, 6: 198, 9: 168, 11: 149, 12: 145, 18: 122, 24: 99, 36: 69, 48: 61, 54: 34,
}  # fmt: skip

# IEEE 802.11's minimum receiver sensitivities in 20 MHz, slowest rate first, from secondary sources:
# 802.11-2020's Tables 17-18 (a, g), 19-23 (n) and 21-25 (ac), and 802.11ax-2021's Table 27-51.
_OFDM_DBM = (-82, -81, -79, -77, -74, -70, -66, -65)
_MCS_DBM = (-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52)
_PRESET_TABLES = {
    name: tuple(
        RateRow(rate_bps=rate_bps, sensitivity_dbm=dbm)
        for rate_bps, dbm in zip(timing.rates_bps, _MCS_DBM if timing.aggregates else _OFDM_DBM, strict=False)
    )
    for name, timing in STANDARDS.items()
}

RATE_TABLES = {
    # So and Liang cite the Cisco Aironet 1100 but print no thresholds. These are recalled, not verified.
    "aironet_1100": _rows(
        "sensitivity_dbm",
        {1: -95, 2: -91, 5.5: -89, 6: -90, 9: -84, 11: -88, 12: -82, 18: -80, 24: -77, 36: -73, 48: -72, 54: -72},
    ),
    # The SINR at which ns-3.37's NIST error model loses half of its 1500-byte frames.
    "ofdm": _rows("snr_db", {6: 3.4, 9: 6.3, 12: 6.4, 18: 9.3, 24: 12.9, 36: 16.0, 48: 20.8, 54: 22.0}),
    # Wang, Cai and Agrawal's Table 1, and the six of its rows that their Section 5 keeps.
    "aironet_12": _rows("range_m", _AIRONET_RANGES_M),
    "aironet_6": _rows("range_m", {mbps: _AIRONET_RANGES_M[mbps] for mbps in (6, 9, 18, 24, 48, 54)}),
    # 802.16e's Table 338, at second hand. A rate is what a whole uplink of 10 MHz carries in that burst profile.
    "wimax": _rows("snr_db", {1.68: 5, 2.52: 8, 3.36: 10.5, 5.04: 14, 6.72: 18, 7.56: 20}),
    **_PRESET_TABLES,
}


def describe_rates(rates: str | tuple[RateRow, ...]) -> str:
    """Where a table's rates come from, in a sentence."""
    if not isinstance(rates, str):
        return "Rates are the scenario's."
    if rates in _PRESET_TABLES:
        return f"Rates are those of {rates}, at the standard's minimum sensitivities."
    if rates == "aironet_1100":
        return f"Rates follow the table {rates}, whose thresholds are recalled from a data sheet and not verified."
    return f"Rates follow the table {rates}."


def wimax_uplink_subchannels(bandwidth_hz: float) -> int:
    """35 in 10 MHz. The 17 in 5 MHz and the 70 in 20 MHz are recalled, not verified."""
    return max(int(bandwidth_hz * 35 / 10e6), 1)


@dataclass(frozen=True, eq=False)
class RateTable:
    """The least received power at which each rate works when there is no interference."""

    sensitivity_dbm: dict[float, float]

    @cached_property
    def steps(self) -> tuple[Floats, Floats]:
        """Thresholds in dBm and their rates, both rising, without the rates that a faster one always beats."""
        kept: list[tuple[float, float]] = []
        for rate_bps, threshold_dbm in sorted(self.sensitivity_dbm.items(), reverse=True):
            if not kept or threshold_dbm < kept[-1][0]:
                kept.append((threshold_dbm, rate_bps))
        thresholds_dbm, rates_bps = np.array(kept[::-1]).T
        return thresholds_dbm, rates_bps

    @property
    def weakest_dbm(self) -> float:
        """The least power that carries any rate."""
        return float(self.steps[0][0])

    def fastest_bps(self, received_dbm: ArrayLike) -> Floats:
        """The fastest rate that each power carries, or 0."""
        thresholds_dbm, rates_bps = self.steps
        met = np.searchsorted(thresholds_dbm - THRESHOLD_SLACK_DB, received_dbm, side="right")
        return np.concatenate([[0.0], rates_bps])[met]
