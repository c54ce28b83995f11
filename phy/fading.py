"""Fading: random power gains, and the statistics of a link that adapts its rate to them."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from basics.points import Floats
from phy.rates import THRESHOLD_SLACK_DB, RateTable

Fading = Literal["none", "rayleigh"]

# A link that needs e^230 (1e100) tries counts as needing just that, so a product of two still fits a float.
MOST_LOG_TRIES = 230.0


def power_gains(fading: Fading, rng: np.random.Generator) -> Iterator[float]:
    """Endless independent power gains with mean 1 (So and Liang, eq. 24)."""
    while True:
        yield from rng.standard_exponential(1024).tolist() if fading == "rayleigh" else [1.0] * 1024


def log_mean_tries(fading: Fading, rates: RateTable, mean_dbm: Floats) -> Floats:
    """-ln p_s, where p_s is the chance that the link carries any rate (So and Liang, eqs. 26 and 27)."""
    if fading == "none":
        return np.where(mean_dbm >= rates.weakest_dbm - THRESHOLD_SLACK_DB, 0.0, MOST_LOG_TRIES)
    return np.minimum(_ratio(rates.weakest_dbm - mean_dbm), MOST_LOG_TRIES)


def mean_over_rates(fading: Fading, rates: RateTable, mean_dbm: Floats, value_at_step: Floats) -> Floats:
    """The mean of a value that depends on the rate chosen, given that the link works (So and Liang, eq. 25).

    `value_at_step` has one entry for each of `rates.steps`. The result has the shape of `mean_dbm`.
    """
    thresholds_dbm = rates.steps[0]
    if fading == "none":
        step = np.searchsorted(thresholds_dbm - THRESHOLD_SLACK_DB, mean_dbm, side="right") - 1
        return value_at_step[np.maximum(step, 0)]
    # The exponential has no memory, so conditioning on success divides nothing by a vanishing p_s.
    shortfall = _ratio(thresholds_dbm[0] - mean_dbm)
    mean = np.full(np.shape(mean_dbm), float(value_at_step[0]))
    for threshold_dbm, change in zip(thresholds_dbm[1:], np.diff(value_at_step), strict=True):
        mean += change * np.exp(shortfall * (1 - 10 ** ((threshold_dbm - thresholds_dbm[0]) / 10)))
    return mean


def _ratio(decibels: Floats) -> Floats:
    return np.exp(np.minimum(decibels, 300) * (np.log(10) / 10))
