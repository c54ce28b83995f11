"""The error curves of 802.11's rates, fitted to the NIST error model of ns-3.37."""

from typing import NamedTuple

from phy.airtime import DSSS_RATES_BPS, OFDM_RATES_BPS, ROUNDED_RATE_BPS, STANDARDS

USUAL_WIDTH_DB = 0.7
"""For a rate that is none of 802.11's, such as 802.16's. Convolutional codes lie between 0.65 and 0.86."""


class ErrorCurve(NamedTuple):
    """Half of all 1,536-byte frames are lost at `sinr_db`. Each `width_db` more makes errors ten times as rare."""

    sinr_db: float
    width_db: float


_DSSS = [(-3.84, 1.0), (0.72, 1.1), (3.32, 1.0), (6.33, 1.0)]
_OFDM = [
    (3.43, 0.65), (6.29, 0.69), (6.44, 0.65), (9.30, 0.69), (12.92, 0.72), (16.02, 0.73), (20.76, 0.73), (22.0, 0.77),
]  # fmt: skip
# MCS 0 to 6 have the modulations and codes of the OFDM rates, less 9 Mbit/s.
_MCS = [_OFDM[0], *_OFDM[2:], (23.16, 0.78), (27.83, 0.82), (29.05, 0.81), (33.66, 0.86), (34.92, 0.84)]
MCS_CURVES = [ErrorCurve(*curve) for curve in _MCS]

_CURVES = {
    rate_bps: ErrorCurve(*curve)
    for rates_bps, curves in (
        (DSSS_RATES_BPS, _DSSS),
        (OFDM_RATES_BPS, _OFDM),
        (STANDARDS["802.11ac"].rates_bps, _MCS),
        (STANDARDS["802.11ax"].rates_bps, _MCS),
    )
    for rate_bps, curve in zip(rates_bps, curves, strict=False)
}


def standard_curve(rate_bps: float) -> ErrorCurve | None:
    """The curve of one of 802.11's rates, for one stream in 20 MHz."""
    nearest_bps = min(_CURVES, key=lambda listed_bps: abs(listed_bps - rate_bps))
    return _CURVES[nearest_bps] if abs(nearest_bps - rate_bps) < ROUNDED_RATE_BPS else None
