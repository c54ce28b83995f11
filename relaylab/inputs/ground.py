"""From a scenario's `terrain` and `measured_loss` to a site's ground."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from basics.options import BadInputError
from basics.points import Points
from phy.ground import Ground
from phy.measured import MeasuredLosses
from phy.radio import Radio
from phy.terrain import Terrain
from placement.model import GIVEN
from placement.site import Site
from relaylab.formats.elevation import read_terrain
from relaylab.formats.errors import inside
from relaylab.inputs import measured_loss
from relaylab.inputs.sources import SiteSources

# Read a little more than the site, for the map's edges and for a relay that is placed freely.
_SURROUND_SHARE = 0.15


def terrain_files(radio: Radio) -> tuple[str, ...]:
    return (radio.terrain,) if isinstance(radio.terrain, str) else radio.terrain or ()


def ground_files(radio: Radio) -> list[str]:
    return [*terrain_files(radio), *([radio.measured_loss] if isinstance(radio.measured_loss, str) else [])]


def on_ground(site: Site, scenario: SiteSources, before: Radio | None = None) -> Site:
    """The site on the ground that the scenario names. What the radio `before` named too is not read again."""
    radio, known, flat = scenario.radio, site.ground or Ground(), replace(site, ground=None)
    if not terrain_files(radio) and not radio.measured_loss:
        return flat
    same_terrain = before is not None and before.terrain == radio.terrain
    same_rows = before is not None and before.measured_loss == radio.measured_loss
    if same_terrain and same_rows:
        return site
    with inside(scenario.file):
        lays_grid = not site.candidates and scenario.solver != GIVEN
        every = _points(site, scenario.model.candidates(flat) if scenario.model and lays_grid else site.candidates)
        terrain = known.terrain if same_terrain else _terrain(site, scenario, every)
        measured = known.measured if same_rows else _measured(scenario, every)
        if terrain is not None:
            allowed = site.candidates and site.candidates[flat.allows_relay(site.candidates.xy_m)]
            terrain.known_height_m(_points(site, allowed))
    return replace(site, ground=Ground(terrain, measured))


def _points(site: Site, candidates: Points | None) -> Points:
    return Points.join(*filter(None, (site.gateways, site.users, candidates, site.relays, site.existing)))


def _terrain(site: Site, scenario: SiteSources, points: Points) -> Terrain | None:
    if not (names := terrain_files(scenario.radio)):
        return None
    with inside("radio.terrain"):
        if site.origin is None:
            raise BadInputError(
                f"{names[0]}: the site is in plain metres, so nothing says where on the grid it lies; "
                "give the first gateway as lat and lon, or in a file with a crs"
            )
        low_m, high_m = points.xy_m.min(axis=0), points.xy_m.max(axis=0)
        surround_m = _SURROUND_SHARE * np.max(high_m - low_m)
        files = {name: _found(scenario, name) for name in names}
        return read_terrain(files, site.origin, low_m - surround_m, high_m + surround_m)


def _measured(scenario: SiteSources, points: Points) -> MeasuredLosses | None:
    if not (given := scenario.radio.measured_loss):
        return None
    if not isinstance(given, str):
        with inside("radio.measured_loss"):
            return measured_loss.measured_losses(measured_loss.rows_of_scenario(given), points)
    with inside(f"radio.measured_loss: {given}"):
        return measured_loss.measured_losses(measured_loss.rows_of_file(_found(scenario, given)), points)


def _found(scenario: SiteSources, name: str) -> Path:
    """Beside the scenario. A name that is set on a run folder counts from the working folder, unless it is there."""
    beside = scenario.copies.get(name, scenario.file.parent / name)
    return Path(name) if scenario.file.name == "scenario.json" and not beside.exists() else beside
