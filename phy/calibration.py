"""The law of distance that fits a survey best, and how far it is likely to be wrong on a link that was not measured."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from basics.points import Floats
from phy.propagation import LogDistance
from phy.survey import Survey

FEWEST_POINTS = 3  # two fix a line, and one is held out
EXPONENT_LIMITS = (1.0, 10.0)  # those of `path_loss_exponent`
NARROW_SPAN = 3.0
"""Distances that differ by less than this factor fix an exponent only if the losses hardly scatter."""
LEAST_MARGIN_DB = 6.0

_SPAN_PERCENTILES = (5, 95)  # so that one stray point does not make a survey wide
_LOOSE_EXPONENT = 0.5  # as a standard error
_FOLDS = 10
_COVERED_SHARE = 0.9
_NINE_IN_TEN_DEVIATIONS = 1.28  # a normal error is below this many standard deviations 90% of the time


@dataclass(frozen=True, eq=False)
class Calibration:
    """A survey and its fit.

    Attributes
    ----------
    length_m
        (points,): the distances that the law counts. They slant between the antennas where heights do.
    explained_db
        (points,): the part of each loss that the terrain and the buildings account for. The law is fitted to the rest.
    law
        At the survey's carrier.
    held_out_db
        (points,): how much more each lost than the fit says, when its tenth of the points is left out of that fit.
    fits_exponent
        False if the distances could not fix the exponent, so that only the loss at 1 m was fitted.
    """

    survey: Survey
    length_m: Floats
    explained_db: Floats
    law: LogDistance
    held_out_db: Floats
    fits_exponent: bool

    @classmethod
    def of(cls, survey: Survey, length_m: Floats, explained_db: Floats, usual_exponent: float) -> Self:
        """By least squares. `usual_exponent` is kept where the survey cannot give one."""
        loss_db = survey.loss_db - explained_db
        fits_exponent = span_of(length_m) >= NARROW_SPAN or _exponent_error(length_m, loss_db) <= _LOOSE_EXPONENT
        kept_exponent = None if fits_exponent else usual_exponent
        law = _least_squares(length_m, loss_db, kept_exponent)
        held_out_db = _held_out_db(length_m, loss_db, kept_exponent)
        return cls(survey, length_m, explained_db, law, held_out_db, fits_exponent)

    def law_at(self, frequency_hz: float) -> LogDistance:
        """On another carrier, the loss moves as that of free space does."""
        moved_db = 20 * math.log10(frequency_hz / self.survey.frequency_hz)
        return replace(self.law, reference_loss_db=self.law.reference_loss_db + moved_db)

    @property
    def above_fit_db(self) -> Floats:
        """How much more each point lost than the law and the ground together give."""
        return self.survey.loss_db - self.explained_db - self.law.loss_at_db(self.length_m)

    @property
    def held_out_rms_db(self) -> float:
        return float(np.sqrt(np.mean(self.held_out_db**2)))

    @property
    def advised_margin_db(self) -> float:
        """Obstacles skew the errors towards more loss, so it must cover nine in ten of the held-out points too."""
        ninth_decile_db = float(np.quantile(self.held_out_db, _COVERED_SHARE, method="higher"))
        return max(advised_margin_db(self.held_out_rms_db), float(math.ceil(ninth_decile_db)))


def advised_margin_db(error_db: float) -> float:
    """In whole dB, a margin that covers nine links in ten if their errors are normal with this RMS."""
    return max(float(math.ceil(_NINE_IN_TEN_DEVIATIONS * error_db)), LEAST_MARGIN_DB)


def span_of(length_m: Floats) -> float:
    """How many times farther the far points are than the near ones."""
    near_m, far_m = np.percentile(length_m, _SPAN_PERCENTILES)
    return float(far_m / near_m)


def _least_squares(length_m: Floats, loss_db: Floats, exponent: float | None) -> LogDistance:
    """The best line of loss against 10·log10(length), with this slope if one is given."""
    length_db = 10 * np.log10(length_m)
    if exponent is None:
        exponent = float(np.clip(_slope(length_db, loss_db), *EXPONENT_LIMITS))
    return LogDistance(exponent, float(np.mean(loss_db - exponent * length_db)))


def _slope(length_db: Floats, loss_db: Floats) -> float:
    """0 if all the lengths are the same."""
    centred_db = length_db - length_db.mean()
    return float(centred_db @ loss_db / (centred_db @ centred_db)) if np.ptp(length_db) else 0.0


def _exponent_error(length_m: Floats, loss_db: Floats) -> float:
    """The standard error of the fitted exponent. Lengths within a metre of each other fix none."""
    if np.ptp(length_m) < 1:
        return math.inf
    residual_db = loss_db - _least_squares(length_m, loss_db, None).loss_at_db(length_m)
    variance = residual_db @ residual_db / (len(loss_db) - 2)
    length_db = 10 * np.log10(length_m)
    return math.sqrt(variance / (len(length_db) * length_db.var()))


def _held_out_db(length_m: Floats, loss_db: Floats, exponent: float | None) -> Floats:
    """Cross-validation. Points are dealt to the folds by distance, so the order of the file does not matter."""
    folds = min(_FOLDS, len(loss_db))
    fold_of = np.empty(len(loss_db), dtype=int)
    fold_of[np.lexsort((loss_db, length_m))] = np.arange(len(loss_db)) % folds
    error_db = np.empty(len(loss_db))
    for fold in range(folds):
        held_out = fold_of == fold
        law = _least_squares(length_m[~held_out], loss_db[~held_out], exponent)
        error_db[held_out] = loss_db[held_out] - law.loss_at_db(length_m[held_out])
    return error_db
