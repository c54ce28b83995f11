"""From `radio.survey` to measurements on a site, and to the loss law that fits them."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from basics.options import BadInputError
from basics.points import Floats, Points
from phy.calibration import FEWEST_POINTS, Calibration
from phy.ground import Ground
from phy.measured import MOST_LOSS_DB
from phy.radio import Radio
from phy.survey import Survey, SurveyFile
from placement.site import Site
from relaylab.formats.delimited import unguarded
from relaylab.formats.numbers import read_numbers
from relaylab.formats.records import Records
from relaylab.inputs.coordinates import Frame
from relaylab.inputs.measured_loss import indices_by_id, only_index
from relaylab.inputs.site_files import Log, read_samples
from relaylab.inputs.site_options import FileSource

KEY = "radio.survey"
_MEASURES = ("loss_db", "received_dbm")


def read_survey(file: Path, source: SurveyFile, site: Site, nodes: Points, radio: Radio) -> tuple[Survey, Log]:
    """Each row's sender is one of the `nodes`, and its receiver has a user's radio."""
    frame = Frame(site.origin, (site.gateways or nodes).xy_m[0])
    positions = FileSource(**source.model_dump(exclude={"sender", *_MEASURES}))
    log = Log()
    spots, columns = read_samples(file, positions, frame, KEY, log, partial(_read_columns, source, log))
    if len(spots) < FEWEST_POINTS:
        raise BadInputError(f"a fit needs at least {FEWEST_POINTS} points, and it has {len(spots)}")

    senders = _at_their_heights(_senders(columns["from"], spots.ids, nodes), radio)
    receivers = _at_their_heights(spots.with_role("user"), radio)
    from_levels = "received_dbm" in columns
    if from_levels:
        loss_db = radio.transceivers.lossless_dbm(senders, receivers) - columns["received_dbm"]
        _refuse_impossible_levels(loss_db, columns["received_dbm"], spots.ids)
    else:
        loss_db = columns["loss_db"]
    return Survey(senders, receivers, loss_db, radio.frequency_hz, from_levels), log


def calibrate(survey: Survey, ground: Ground, radio: Radio) -> Calibration:
    """Fit what the ground leaves unexplained. Drawn shadowing is no part of a real place, so it explains nothing."""
    bare_ground = replace(ground, measured=None, shadows=None, calibration=None)
    as_surveyed = radio.model_copy(update={"frequency_hz": survey.frequency_hz}).on(bare_ground)
    parts_db = as_surveyed.propagation.itemised_db(survey.senders, survey.receivers)
    by_distance_db, *by_obstacles_db = parts_db.values()
    length_m = as_surveyed.flat_law.length_at_m(by_distance_db)
    explained_db = sum(by_obstacles_db, np.zeros(len(survey)))
    return Calibration.of(survey, length_m, explained_db, radio.path_loss_exponent)


def _read_columns(source: SurveyFile, log: Log, records: Records, mark: str | None) -> dict[str, np.ndarray]:
    """Each row's sender, and its loss or its level. Bad cells are noted in the records."""
    sender_column = records.require(source.sender or "from", "survey.sender" if source.sender else "survey")
    measure, column = _measure_column(records, source)
    log.files[-1]["columns"] |= {"sender": records.names[sender_column], measure: records.names[column]}

    ids = records.columns[sender_column]
    if records.geometries is None:  # a table, which may be one that we wrote
        ids = [unguarded(cell) for cell in ids]
    for row, name in enumerate(ids):
        if not name:
            records.problems.setdefault(row, f"{records.names[sender_column]} is blank")

    cells = records.columns[column]
    values, problems = read_numbers(cells, mark)
    if measure == "loss_db":
        for row in np.flatnonzero((values < 0) | (values > MOST_LOSS_DB)).tolist():
            problems[row] = f"{cells[row]!r} is not from 0 to {MOST_LOSS_DB}; a level in dBm goes under received_dbm"
    for row, problem in problems.items():
        records.problems.setdefault(row, f"{records.names[column]} {problem}")
    return {"from": np.array(ids, dtype=object), measure: values}


def _measure_column(records: Records, source: SurveyFile) -> tuple[str, int]:
    """Whether the file gives losses or levels, and in which column."""
    named = [measure for measure in _MEASURES if getattr(source, measure)]
    if len(named) > 1:
        raise BadInputError("name a column for either loss_db or received_dbm, not for both")
    if named:
        return named[0], records.require(getattr(source, named[0]), f"survey.{named[0]}")
    present = [(measure, column) for measure in _MEASURES if (column := records.find(measure)) is not None]
    if len(present) == 1:
        return present[0]
    example = f'survey = {{file = "{source.file}", received_dbm = "COLUMN"}}'
    if present:
        raise BadInputError(f"it has both loss_db and received_dbm; name the one to use, as in {example}")
    raise BadInputError(f"no column is named loss_db or received_dbm; {records.columns_found()}. Name one: {example}")


def _senders(ids: np.ndarray, places: np.ndarray, nodes: Points) -> Points:
    indices = indices_by_id(nodes, set(ids))
    return nodes[[only_index(indices, name, place) for name, place in zip(ids, places, strict=True)]]


def _at_their_heights(points: Points, radio: Radio) -> Points:
    """Heights are written out, so that a later change to a role's height does not move a past measurement."""
    return replace(points, height_m=radio.transceivers.heights_m(points))


def _refuse_impossible_levels(loss_db: Floats, received_dbm: Floats, places: np.ndarray) -> None:
    for row in np.flatnonzero((loss_db < 0) | (loss_db > MOST_LOSS_DB)).tolist():
        level = f"{places[row]}: received_dbm {received_dbm[row]:g}"
        if loss_db[row] > 0:
            raise BadInputError(f"{level} is far below what any radio hears")
        sent_dbm = loss_db[row] + received_dbm[row]
        raise BadInputError(f"{level} is above the {sent_dbm:g} dBm of power and gains; is a minus sign missing?")
