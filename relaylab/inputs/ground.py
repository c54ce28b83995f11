"""From a scenario's `terrain`, `measured_loss`, `survey` and known shadowing to a site's ground."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from basics.options import BadInputError
from basics.points import Points
from basics.streams import stream
from phy.ground import Ground
from phy.measured import MeasuredLosses
from phy.radio import Radio
from phy.shadowing import Shadows
from phy.survey import Survey, SurveyFile
from phy.terrain import Terrain
from placement.model import GIVEN
from placement.site import Site
from relaylab.formats.elevation import read_terrain
from relaylab.formats.errors import inside
from relaylab.inputs import measured_loss, survey
from relaylab.inputs.sources import SiteSources

# Read a little more than the site, for the map's edges and for a relay that is placed freely.
_SURROUND_SHARE = 0.15


def terrain_files(radio: Radio) -> tuple[str, ...]:
    if isinstance(radio.terrain, str):
        return (radio.terrain,)
    return radio.terrain or ()


def ground_files(radio: Radio) -> list[str]:
    """Every file that `[radio]` names."""
    names = list(terrain_files(radio))
    if isinstance(radio.measured_loss, str):
        names.append(radio.measured_loss)
    if source := _survey_file(radio):
        names.append(source.file)
    return names


def on_ground(site: Site, scenario: SiteSources, before: Radio | None = None) -> Site:
    """The site on the ground that the scenario names. What the radio `before` named too is not read again."""
    if not scenario.radio.needs_site:
        return replace(site, ground=None)
    with inside(scenario.file):
        site, surveyed = _with_survey_read(site, scenario, before)
        ground = _with_files_read(site, scenario, before, surveyed)
        with inside(survey.KEY):
            calibration = None if surveyed is None else survey.calibrate(surveyed, ground, scenario.radio)
    return replace(site, ground=replace(ground, shadows=_known_shadows(site, scenario), calibration=calibration))


def _survey_file(radio: Radio) -> SurveyFile | None:
    return SurveyFile(file=radio.survey) if isinstance(radio.survey, str) else radio.survey


def _with_survey_read(site: Site, scenario: SiteSources, before: Radio | None) -> tuple[Site, Survey | None]:
    """The survey, and the site with a note of what was read from its file."""
    source = _survey_file(scenario.radio)
    if source is None:
        return site, None
    if before is not None and before.calibration is not None and _survey_file(before) == source:
        return site, before.calibration.survey
    nodes = _points(site, site.candidates)
    with inside(f"{survey.KEY}: {source.file}"):
        surveyed, log = survey.read_survey(_path_of(scenario, source.file), source, site, nodes, scenario.radio)
    other_files = [file for file in site.files if file["key"] != survey.KEY]
    return replace(site, files=(*other_files, *log.files), warnings=(*site.warnings, *log.warnings)), surveyed


def _known_shadows(site: Site, scenario: SiteSources) -> Shadows | None:
    """Once drawn they belong to the site, so a saved plan keeps them under another seed."""
    if not scenario.radio.has_known_shadowing:
        return None
    if site.ground is not None and site.ground.shadows is not None:
        return site.ground.shadows
    return Shadows.drawn(stream(scenario.seed, "radio.shadowing"), ends_by="position")


def _with_files_read(site: Site, scenario: SiteSources, before: Radio | None, surveyed: Survey | None) -> Ground:
    """The site's ground, with the terrain and the measured links that the scenario names."""
    radio = scenario.radio
    if not radio.terrain and not radio.measured_loss:
        return Ground()
    ground = site.ground or Ground()
    same_terrain = before is not None and before.terrain == radio.terrain
    same_rows = before is not None and before.measured_loss == radio.measured_loss
    if same_terrain and same_rows:
        return ground

    flat_site = replace(site, ground=None)
    candidates = site.candidates
    if scenario.model is not None and not candidates and scenario.solver != GIVEN:  # the model lays its own grid
        candidates = scenario.model.candidates(flat_site)
    points = _points(site, candidates)
    covered = points if surveyed is None else Points.join(points, surveyed.receivers)
    if not same_terrain:
        ground = replace(ground, terrain=_terrain(site, scenario, covered))
    if not same_rows:
        ground = replace(ground, measured=_measured(scenario, points))
    if ground.terrain is not None:
        allowed = site.candidates and site.candidates[flat_site.allows_relay(site.candidates.xy_m)]
        ground.terrain.known_height_m(_points(site, allowed))  # refuses a point that has no height
    return ground


def _points(site: Site, candidates: Points | None) -> Points:
    """All the site's points, with these in place of its own candidates."""
    sets = (site.gateways, site.users, candidates, site.relays, site.existing)
    return Points.join(*(points for points in sets if points))


def _terrain(site: Site, scenario: SiteSources, points: Points) -> Terrain | None:
    names = terrain_files(scenario.radio)
    if not names:
        return None
    with inside("radio.terrain"):
        if site.origin is None:
            raise BadInputError(
                f"{names[0]}: the site is in plain metres, so nothing says where on the grid it lies; "
                "give the first gateway as lat and lon, or in a file with a crs"
            )
        low_m = points.xy_m.min(axis=0)
        high_m = points.xy_m.max(axis=0)
        surround_m = _SURROUND_SHARE * np.max(high_m - low_m)
        files = {name: _path_of(scenario, name) for name in names}
        return read_terrain(files, site.origin, low_m - surround_m, high_m + surround_m)


def _measured(scenario: SiteSources, points: Points) -> MeasuredLosses | None:
    given = scenario.radio.measured_loss
    if not given:
        return None
    if not isinstance(given, str):
        with inside("radio.measured_loss"):
            return measured_loss.measured_losses(measured_loss.rows_of_scenario(given), points)
    with inside(f"radio.measured_loss: {given}"):
        return measured_loss.measured_losses(measured_loss.rows_of_file(_path_of(scenario, given)), points)


def _path_of(scenario: SiteSources, name: str) -> Path:
    """Beside the scenario. A name that is set on a run folder counts from the working folder, unless it is there."""
    beside = scenario.copies.get(name, scenario.file.parent / name)
    is_run_folder = scenario.file.name == "scenario.json"
    return Path(name) if is_run_folder and not beside.exists() else beside
