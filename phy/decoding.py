"""Whether a frame is decoded. Its power must reach the rate's sensitivity, and its bits must survive their SINR.

Under a threshold, bits survive if the SINR is never below the rate's. On an error curve, errors strike at random:
b bits at a steady SINR of s dB have the *hazard* ln 2 · b/12,288 · 10^((S − s)/w), which is the number of errors
expected, and they all survive with the chance exp(−hazard). S is the rate's SINR, and w the width of its curve.
"""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from basics.points import Floats
from phy.fading import Fading, NoFading
from phy.rates import THRESHOLD_SLACK_DB, Requirement

Reception = Literal["threshold", "error_curve"]

_HALF_LOST_BITS = 12_288
_HAZARD_PER_BIT = math.log(2) / _HALF_LOST_BITS
_HOPELESS_SHORTFALL = 1e6  # so that no power of it overflows
_QUANTILES = 24
_EXPONENTIAL_QUANTILES = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)


@dataclass(frozen=True, slots=True)
class Decoder:
    """One rate's two conditions, as ratios.

    Attributes
    ----------
    least_snr
        The sensitivity over the noise.
    least_sinr
        The threshold, or the middle of the error curve.
    width_decades
        The curve's width in decades of SINR, which is w/10. A threshold has 0.
    noise
        Its channel's noise over the radio's, against which every SNR and SINR given to it is counted.
    """

    rate_bps: float
    least_snr: float
    least_sinr: float
    width_decades: float = 0.0
    noise: float = 1.0

    @classmethod
    def of(cls, rate_bps: float, needs: Requirement, noise_dbm: float, reception: Reception) -> Self:
        """A link that planning accepts at exactly its threshold must not fail here on rounding."""
        slack_db = 2 * THRESHOLD_SLACK_DB
        return cls(
            rate_bps,
            least_snr=10 ** ((needs.sensitivity_dbm - noise_dbm - slack_db) / 10),
            least_sinr=10 ** ((needs.sinr_db - slack_db) / 10),
            width_decades=needs.curve_width_db / 10 if reception == "error_curve" else 0.0,
        )

    def decodes(self, snr: float, sinr: float, bits: float, luck: float) -> bool:
        """At a steady SINR. `luck` is a draw from the standard exponential: the hazard that these bits outlast."""
        return snr >= self.least_snr and self.in_own_noise(snr, sinr) >= self.needed_sinr(bits, luck)

    def in_own_noise(self, snr: float, sinr: float) -> float:
        """The SINR once its own channel's noise is counted."""
        return sinr if self.noise == 1 else 1 / (1 / sinr + (self.noise - 1) / snr)

    def needed_sinr(self, bits: float, luck: float) -> float:
        """The steady SINR at which the hazard of so many bits equals their `luck`."""
        return self.least_sinr * (_HAZARD_PER_BIT * bits / luck) ** self.width_decades

    def median_sinr(self, bits: float) -> float:
        """The steady SINR at which so many bits survive half the time."""
        return self.needed_sinr(bits, math.log(2))

    def hazard_per_bit(self, sinr: float) -> float:
        if not self.width_decades:
            return 0.0 if sinr >= self.least_sinr else math.inf
        shortfall = min(self.least_sinr / sinr, _HOPELESS_SHORTFALL)
        return _HAZARD_PER_BIT * shortfall ** (1 / self.width_decades)

    def success_chance(self, mean_snr: Floats, bits: float, fading: Fading) -> Floats:
        """The chance that so many bits are decoded on links without interference, in the shape of `mean_snr`."""
        if isinstance(fading, NoFading):
            return np.where(mean_snr >= self.least_snr, self._steady_chance(mean_snr / self.noise, bits), 0.0)
        # Beside fading the curve is narrow, so a few quantiles of luck stand for all of it.
        lucks = _EXPONENTIAL_QUANTILES if self.width_decades else [1.0]
        needed_snrs = [max(self.noise * self.needed_sinr(bits, luck), self.least_snr) for luck in lucks]
        mean_snr_db = 10 * np.log10(mean_snr)
        chances = [np.exp(fading.log_chance_above(10 * math.log10(snr) - mean_snr_db)) for snr in needed_snrs]
        return np.mean(chances, axis=0)

    def _steady_chance(self, sinr: Floats, bits: float) -> Floats:
        if not self.width_decades:
            return np.where(sinr >= self.least_sinr, 1.0, 0.0)
        shortfall = np.clip(self.least_sinr / sinr, 1 / _HOPELESS_SHORTFALL, _HOPELESS_SHORTFALL)
        return np.exp(-_HAZARD_PER_BIT * bits * shortfall ** (1 / self.width_decades))
