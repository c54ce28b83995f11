"""Fading: random power gains of mean 1, and the statistics of a link that adapts its rate to them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain, repeat
from typing import Literal, Protocol

import numpy as np
import scipy

from basics.points import Floats
from phy.rates import THRESHOLD_SLACK_DB, RateTable

FadingName = Literal["none", "rayleigh", "nakagami", "rician"]

MOST_LOG_TRIES = 230.0
"""A link that needs e^230 (1e100) tries counts as needing just that, so a product of two still fits a float."""
DEAD_CHANCE = 0.01
"""A link on which fewer of the attempts succeed is dead."""
_MOST_DB = 300
_DRAWN_AT_ONCE = 1024


class Fading(Protocol):
    """The distribution of a link's power gain."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent gains."""

    def log_chance_above(self, gain_db: Floats) -> Floats:
        """The natural logarithm of the chance that the gain is at least this."""


@dataclass(frozen=True)
class NoFading:
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return np.ones(count)

    def log_chance_above(self, gain_db: Floats) -> Floats:
        return np.where(gain_db <= THRESHOLD_SLACK_DB, 0.0, -np.inf)


@dataclass(frozen=True)
class Rayleigh:
    """Many paths and no direct one: the gain is exponential (So and Liang, eq. 24)."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_exponential(count)

    def log_chance_above(self, gain_db: Floats) -> Floats:
        return -_ratio(gain_db)


@dataclass(frozen=True)
class Nakagami:
    """The gain is gamma-distributed with the shape `m`. At 1 it is Rayleigh's, and it fades less as `m` grows."""

    m: float

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_gamma(self.m, count) / self.m

    def chance_above(self, gain: Floats) -> Floats:
        return scipy.special.gammaincc(self.m, self.m * gain)

    def log_chance_above(self, gain_db: Floats) -> Floats:
        return np.interp(gain_db, *_log_chances(self))


@dataclass(frozen=True)
class Rician:
    """A direct path with `k` times the power of all the scattered ones."""

    k: float

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.noncentral_chisquare(2, 2 * self.k, count) / (2 * (self.k + 1))

    def chance_above(self, gain: Floats) -> Floats:
        scaled = 2 * (self.k + 1) * gain
        # SciPy overflows in deep fades of a strong path. A fade this deep has a chance under e^-50, and counts as none.
        is_too_deep = np.sqrt(scaled) < np.sqrt(2 * self.k) - 10
        is_fade = (gain < 1) & ~is_too_deep
        is_peak = gain >= 1
        chance = np.ones(np.shape(gain))
        chance[is_fade] = 1 - scipy.stats.ncx2.cdf(scaled[is_fade], 2, 2 * self.k)
        chance[is_peak] = scipy.stats.ncx2.sf(scaled[is_peak], 2, 2 * self.k)
        return chance

    def log_chance_above(self, gain_db: Floats) -> Floats:
        return np.interp(gain_db, *_log_chances(self))


@cache
def _log_chances(fading: Nakagami | Rician) -> tuple[Floats, Floats]:
    """Gains in dB and `log_chance_above` at each. A solver asks millions of times, and the exact forms are slow."""
    deep_fades_db = np.arange(-200, -20, 0.1)
    gains_db = np.concatenate([deep_fades_db, np.arange(-20, 35, 0.005)])
    chances = fading.chance_above(_ratio(gains_db))
    representable = chances > 1e-300
    # Past the last chance that a float holds, the logarithm goes on falling steeply.
    return np.append(gains_db[representable], 10 * _MOST_DB), np.append(np.log(chances[representable]), -1e15)


def power_gains(fading: Fading, rng: np.random.Generator) -> Iterator[float]:
    """Endless independent gains."""
    return chain.from_iterable(fading.draw(rng, count).tolist() for count in repeat(_DRAWN_AT_ONCE))


def dead_below_db(fading: Fading) -> float:
    """How far under its threshold a link's mean power may be before the link is dead."""
    gains_db = np.arange(0, 30, 0.01)
    return float(gains_db[fading.log_chance_above(gains_db) >= np.log(DEAD_CHANCE)].max())


def log_mean_tries(fading: Fading, rates: RateTable, mean_dbm: Floats) -> Floats:
    """-ln p_s, where p_s is the chance that the link carries any rate (So and Liang, eqs. 26 and 27)."""
    return np.minimum(-fading.log_chance_above(rates.weakest_dbm - mean_dbm), MOST_LOG_TRIES)


def mean_over_rates(fading: Fading, rates: RateTable, mean_dbm: Floats, value_at_step: Floats) -> Floats:
    """The mean of a value that depends on the rate chosen, given that the link works (So and Liang, eq. 25).

    `value_at_step` has one entry for each of `rates.steps`. The result has the shape of `mean_dbm`.
    """
    thresholds_dbm = rates.steps.thresholds_dbm
    if isinstance(fading, NoFading):
        step = np.searchsorted(thresholds_dbm - THRESHOLD_SLACK_DB, mean_dbm, side="right") - 1
        return value_at_step[np.maximum(step, 0)]
    mean = np.full(np.shape(mean_dbm), float(value_at_step[0]))
    log_chances = _log_chances_given_success(fading, thresholds_dbm, mean_dbm)
    for change, log_chance in zip(np.diff(value_at_step), log_chances, strict=True):
        mean += change * np.exp(log_chance)
    return mean


def _log_chances_given_success(fading: Fading, thresholds_dbm: Floats, mean_dbm: Floats) -> Iterator[Floats]:
    """Of reaching each threshold after the first, given that the first is reached. No vanishing p_s divides."""
    log_success = fading.log_chance_above(thresholds_dbm[0] - mean_dbm)
    for threshold_dbm in thresholds_dbm[1:]:
        if isinstance(fading, Rayleigh):  # its logarithm is in proportion to the gain, which halves the work
            yield log_success * (10 ** ((threshold_dbm - thresholds_dbm[0]) / 10) - 1)
        else:
            yield fading.log_chance_above(threshold_dbm - mean_dbm) - log_success


def _ratio(decibels: Floats) -> Floats:
    return np.exp(np.minimum(decibels, _MOST_DB) * (np.log(10) / 10))
