"""Rate tables: what each bit rate needs, and so which of them a received power carries."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from basics.options import Decibels, Options, Positive
from basics.points import Floats
from phy.airtime import DSSS_RATES_BPS, STANDARDS, Timing
from phy.error_curves import USUAL_WIDTH_DB, standard_curve

# A link at exactly its threshold must not fail on rounding.
THRESHOLD_SLACK_DB = 1e-9


class RateRow(Options):
    """One rate and what it needs, as an SINR, a sensitivity or both, or else as a range."""

    rate_bps: Annotated[float, Field(ge=1, le=1e12)]
    """The bit rate."""
    snr_db: Decibels | None = None
    """The least SINR, or the middle of the error curve. Default: 802.11's for this rate, or sensitivity less noise."""
    sensitivity_dbm: Decibels | None = None
    """The least received power."""
    range_m: Positive | None = None
    """The longest link from a relay's transmitter."""

    @model_validator(mode="after")
    def _levels_or_a_range(self) -> Self:
        has_levels = self.snr_db is not None or self.sensitivity_dbm is not None
        if has_levels == (self.range_m is not None):
            raise ValueError("a rate needs snr_db, sensitivity_dbm or both, or else range_m alone")
        return self


def _rows(threshold: str, by_mbps: dict[float, float]) -> tuple[RateRow, ...]:
    return tuple(RateRow(rate_bps=mbps * 1e6, **{threshold: value}) for mbps, value in by_mbps.items())


_AIRONET_RANGES_M: dict[float, float] = {
    1: 213, 2: 210, 5.5: 201, 6: 198, 9: 168, 11: 149, 12: 145, 18: 122, 24: 99, 36: 69, 48: 61, 54: 34,
}  # fmt: skip

# IEEE 802.11's minimum receiver sensitivities in 20 MHz, slowest rate first, from secondary sources:
# 802.11-2020's Tables 17-18 (a, g), 19-23 (n) and 21-25 (ac), and 802.11ax-2021's Table 27-51.
_OFDM_DBM = (-82, -81, -79, -77, -74, -70, -66, -65)
MCS_SENSITIVITIES_DBM = (-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52)
# For 802.11b the standard has only two figures, at 2 and at 11 Mbit/s. Each stands for the slower rate too.
_DSSS_DBM = (-80, -80, -76, -76)
_AIRONET_1100_DBM: dict[float, float] = {
    1: -95, 2: -91, 5.5: -89, 6: -90, 9: -84, 11: -88, 12: -82, 18: -80, 24: -77, 36: -73, 48: -72, 54: -72,
}  # fmt: skip


def _preset_rows(timing: Timing) -> tuple[RateRow, ...]:
    sensitivities_dbm: tuple[int, ...] = _OFDM_DBM
    if timing.aggregates:
        sensitivities_dbm = MCS_SENSITIVITIES_DBM
    elif timing.is_dsss:
        sensitivities_dbm = _DSSS_DBM
    pairs = zip(timing.rates_bps, sensitivities_dbm, strict=False)
    return tuple(RateRow(rate_bps=rate_bps, sensitivity_dbm=dbm) for rate_bps, dbm in pairs)


RATE_TABLES = {
    # So and Liang cite the Cisco Aironet 1100 but print no thresholds. These are recalled, not verified.
    "aironet_1100": _rows("sensitivity_dbm", _AIRONET_1100_DBM),
    "aironet_1100_b": _rows("sensitivity_dbm", {bps / 1e6: _AIRONET_1100_DBM[bps / 1e6] for bps in DSSS_RATES_BPS}),
    # The SINR at which ns-3.37's NIST error model loses half of its 1500-byte frames.
    "ofdm": _rows("snr_db", {6: 3.4, 9: 6.3, 12: 6.4, 18: 9.3, 24: 12.9, 36: 16.0, 48: 20.8, 54: 22.0}),
    "dsss": _rows("snr_db", {1: -3.8, 2: 0.7, 5.5: 3.3, 11: 6.3}),
    # Wang, Cai and Agrawal's Table 1, and the six of its rows that their Section 5 keeps.
    "aironet_12": _rows("range_m", _AIRONET_RANGES_M),
    "aironet_6": _rows("range_m", {mbps: _AIRONET_RANGES_M[mbps] for mbps in (6, 9, 18, 24, 48, 54)}),
    # 802.16e's Table 338, at second hand. A rate is what a whole uplink of 10 MHz carries in that burst profile.
    "wimax": _rows("snr_db", {1.68: 5, 2.52: 8, 3.36: 10.5, 5.04: 14, 6.72: 18, 7.56: 20}),
    **{name: _preset_rows(timing) for name, timing in STANDARDS.items()},
}
DSSS_TABLES = {"ofdm": "dsss", "aironet_1100": "aironet_1100_b"}
"""What takes a default table's place under 802.11b."""


def describe_rates(rates: str | tuple[RateRow, ...]) -> str:
    """Where a table's rates come from, in a sentence."""
    if not isinstance(rates, str):
        return "Rates are the scenario's."
    if rates in STANDARDS:
        return f"Rates are those of {rates}, at the standard's minimum sensitivities."
    if rates.startswith("aironet_1100"):
        return f"Rates follow the table {rates}, whose thresholds are recalled from a data sheet and not verified."
    return f"Rates follow the table {rates}."


def wimax_uplink_subchannels(bandwidth_hz: float) -> int:
    """35 in 10 MHz. The 17 in 5 MHz and the 70 in 20 MHz are recalled, not verified."""
    return max(int(bandwidth_hz * 35 / 10e6), 1)


class Requirement(NamedTuple):
    """What one rate needs. The two conditions are separate: noise and interference move only the SINR."""

    sinr_db: float
    sensitivity_dbm: float = -math.inf
    curve_width_db: float = USUAL_WIDTH_DB

    @classmethod
    def of(cls, rate_bps: float, sinr_db: float | None, sensitivity_dbm: float | None, noise_dbm: float) -> Self:
        """From one or both of the conditions."""
        curve = standard_curve(rate_bps)
        if sensitivity_dbm is None:
            sensitivity_dbm = -math.inf
        if sinr_db is None:
            sinr_db = sensitivity_dbm - noise_dbm if curve is None else curve.sinr_db
        return cls(sinr_db, sensitivity_dbm, USUAL_WIDTH_DB if curve is None else curve.width_db)


class Steps(NamedTuple):
    """Thresholds and their rates, both rising, without the rates that a faster one always beats."""

    thresholds_dbm: Floats
    rates_bps: Floats


@dataclass(frozen=True, eq=False)
class RateTable:
    """Each rate's requirement, and the powers that follow from them where there is no interference."""

    requirements: Mapping[float, Requirement]
    noise_dbm: float
    margin_db: float = 0.0

    @cached_property
    def sensitivity_dbm(self) -> dict[float, float]:
        """By rate: the least power that meets both conditions, plus the margin."""
        return {
            rate_bps: max(needs.sensitivity_dbm, self.noise_dbm + needs.sinr_db) + self.margin_db
            for rate_bps, needs in self.requirements.items()
        }

    @cached_property
    def steps(self) -> Steps:
        thresholds_dbm: list[float] = []
        rates_bps: list[float] = []
        for rate_bps, threshold_dbm in sorted(self.sensitivity_dbm.items(), reverse=True):
            if not thresholds_dbm or threshold_dbm < thresholds_dbm[0]:
                thresholds_dbm.insert(0, threshold_dbm)
                rates_bps.insert(0, rate_bps)
        return Steps(np.array(thresholds_dbm, dtype=float), np.array(rates_bps, dtype=float))

    @property
    def weakest_dbm(self) -> float:
        """The least power that carries any rate."""
        return float(self.steps.thresholds_dbm[0])

    @property
    def sturdiest_bps(self) -> float:
        """The rate that works at that power."""
        return float(self.steps.rates_bps[0])

    def fastest_bps(self, received_dbm: ArrayLike) -> Floats:
        """The fastest rate that each power carries, or 0."""
        thresholds_dbm, rates_bps = self.steps
        met = np.searchsorted(thresholds_dbm - THRESHOLD_SLACK_DB, received_dbm, side="right")
        return np.concatenate([[0.0], rates_bps])[met]

    def at_most_bps(self, rates_bps: Floats) -> Floats:
        """The fastest of its rates that is not above each of these, or its slowest."""
        listed_bps = np.array(sorted(self.requirements))
        return listed_bps[np.maximum(np.searchsorted(listed_bps, rates_bps, side="right") - 1, 0)]

    def requirement(self, rate_bps: float) -> Requirement:
        """Also for a rate that the table leaves out, as a control frame's may be.

        That needs the SINR of 802.11's next rate up, but never more than a faster rate that is listed.
        """
        if rate_bps in self.requirements:
            return self.requirements[rate_bps]
        usual_rows = RATE_TABLES["dsss" if rate_bps in DSSS_RATES_BPS else "ofdm"]
        usual = next((row for row in usual_rows if row.rate_bps >= rate_bps), usual_rows[-1])
        assert usual.snr_db is not None
        faster_db = [needs.sinr_db for listed_bps, needs in self.requirements.items() if listed_bps > rate_bps]
        return Requirement.of(usual.rate_bps, min([usual.snr_db, *faster_db]), None, self.noise_dbm)
