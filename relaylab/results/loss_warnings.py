"""Warnings about the loss law: where an environment or a survey does not apply, or cannot be trusted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from basics.points import listed
from phy.calibration import EXPONENT_LIMITS, NARROW_SPAN, Calibration, span_of
from phy.environments import ENVIRONMENTS, LAW_KEYS
from phy.propagation import free_space
from phy.radio import Radio
from phy.survey import Survey
from relaylab.inputs.scenario import Scenario

_FEW_POINTS = 20
# A survey is one-sided if this share of its points lies within this arc. The second allows for a few strays.
_ONE_SIDED_ARCS_DEG = {1.0: 180, 0.9: 120}
_BELOW_FREE_SPACE_DB = 10  # a reflection off the ground gains 6 dB at most
# How many times the surveyed distances a link may be. A short link has loss to spare, so it gets more room.
_FAR_BEYOND = 2.0
_FAR_WITHIN = 0.25


def loss_warnings(scenario: Scenario, links: pd.DataFrame | None = None) -> Iterator[str]:
    """The scenario's radio must be on its site. `links` are the planned ones, if there is a plan yet."""
    radio = scenario.radio
    if scenario.mac.uses_rate_table:
        yield from _table_of_ranges(radio)
    calibration = radio.calibration
    if calibration is None:
        yield from _environment(radio)
        return
    yield from _replaced_keys(scenario, calibration)
    yield from _coverage(calibration.survey)
    yield from _exponent(calibration)
    yield from _below_free_space(calibration.survey)
    if links is not None:
        yield from _beyond_the_survey(calibration.survey, links)


def _table_of_ranges(radio: Radio) -> Iterator[str]:
    if (radio.survey or radio.environment) and any(row.range_m for row in radio.rate_rows):
        key = "survey" if radio.survey else "environment"
        yield (
            f"radio.{key} does not change how far a link reaches, because radio.rates is a table of ranges in metres. "
            "Set radio.preset or radio.device, or give rows of rates with sensitivity_dbm."
        )


def _environment(radio: Radio) -> Iterator[str]:
    if radio.environment is None:
        return
    exponent = ENVIRONMENTS[radio.environment].exponent
    if radio.path_loss_exponent != exponent:
        yield (
            f"The given radio.path_loss_exponent, {radio.path_loss_exponent:g}, wins over the {exponent:g} of "
            f'radio.environment = "{radio.environment}".'
        )
    elif radio.environment != "open" and radio.maps_obstacles:
        yield (
            f'The exponent of radio.environment = "{radio.environment}" already stands for obstacles, so those on '
            'the map count twice. Set it to "open", or give a radio.survey.'
        )


def _replaced_keys(scenario: Scenario, calibration: Calibration) -> Iterator[str]:
    fitted_keys = [*LAW_KEYS, "environment"] if calibration.fits_exponent else ["reference_loss_db"]
    given_keys = scenario.given_keys or frozenset()
    if replaced := [f"radio.{key}" for key in fitted_keys if f"radio.{key}" in given_keys]:
        yield f"The survey's fit takes the place of {' and '.join(replaced)}."
    surveyed_hz = calibration.survey.frequency_hz
    if scenario.radio.frequency_hz != surveyed_hz:
        yield (
            f"The survey was made at {surveyed_hz / 1e6:,g} MHz. Its fit is moved to radio.frequency_hz as free "
            "space would be, which walls and trees are not."
        )


def _coverage(survey: Survey) -> Iterator[str]:
    if len(survey) < _FEW_POINTS:
        yield (
            f"The survey is too small to trust: it has only {len(survey)} points. "
            f"Measure at least {_FEW_POINTS}, scattered over the site."
        )
    for share, one_sided_deg in _ONE_SIDED_ARCS_DEG.items():
        if (arc_deg := survey.arc_deg(share)) < one_sided_deg:
            yield (
                f"The survey is one-sided: seen from their senders, {share:.0%} of its points lie within "
                f"{arc_deg:.0f}°. In other directions the fit may be wrong by far more than its stated error."
            )
            break


def _exponent(calibration: Calibration) -> Iterator[str]:
    length_m = calibration.length_m
    exponent = calibration.law.exponent
    if span_of(length_m) < NARROW_SPAN:
        kept = "" if calibration.fits_exponent else f" It stays at {exponent:g}, and only the loss at 1 m is fitted."
        yield (
            f"The survey's span of distances, {length_m.min():,.0f} to {length_m.max():,.0f} m, is too narrow to fix "
            f"an exponent.{kept} Measure both near and far, at least {NARROW_SPAN:g} times apart."
        )
    if calibration.fits_exponent and exponent in EXPONENT_LIMITS:
        yield (
            f"The survey's losses do not grow with distance as a radio path's do, so the exponent stops at its limit "
            f"of {exponent:g}. Check the positions and the senders."
        )


def _below_free_space(survey: Survey) -> Iterator[str]:
    free_space_db = free_space(survey.frequency_hz).loss_at_db(survey.length_m)
    too_strong = survey.loss_db < free_space_db - _BELOW_FREE_SPACE_DB
    if too_strong.any():
        yield (
            f"Some of the survey's points lose over {_BELOW_FREE_SPACE_DB} dB less than free space allows "
            f"({listed(survey.receivers.ids[too_strong], 4)}). Check them, and radio.frequency_hz, the power and "
            "the gains."
        )


def _beyond_the_survey(survey: Survey, links: pd.DataFrame) -> Iterator[str]:
    nearest_m = survey.length_m.min()
    farthest_m = survey.length_m.max()
    length_m = np.maximum(links["length_m"], 1.0)
    outside = links[(length_m > _FAR_BEYOND * farthest_m) | (length_m < _FAR_WITHIN * nearest_m)]
    if len(outside):
        longest_first = outside.sort_values("length_m", ascending=False, kind="stable")
        ends = zip(longest_first["from"], longest_first["to"], longest_first["length_m"], strict=True)
        names = [f"{sender} to {receiver} ({link_m:,.0f} m)" for sender, receiver, link_m in ends]
        yield (
            f"Some links lie far outside the survey's distances of {nearest_m:,.0f} to {farthest_m:,.0f} m, where its "
            f"fit and its error are guesses: {listed(names, 4)}."
        )
