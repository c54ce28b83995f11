"""Antenna heights that a site file holds outside its `height_m` column."""

import numpy as np
import shapely

from basics.points import Floats
from relaylab.formats.records import Records, plain_name

ALTITUDES = "the altitudes"
"""What `check` names as the source of heights that came from KML's coordinates."""

_SHORT_NAMES = ("h", "hm", "ht", "hgt", "agl", "aglm")


def likely_height_column(records: Records) -> str | None:
    """The first column whose name suggests a height, and that is not blank."""
    for name, cells in zip(records.names, records.columns, strict=True):
        if ("height" in plain_name(name) or plain_name(name) in _SHORT_NAMES) and any(cells):
            return name
    return None


def with_altitudes(records: Records, heights_m: Floats | None, used: dict[str, str]) -> Floats | None:
    """A point with no height in the column takes its altitude above the ground, if it has one."""
    if records.altitudes_m is None:
        return heights_m
    is_point = shapely.get_dimensions(np.array(records.geometries, dtype=object)) == 0
    altitudes_m = np.where(is_point, records.altitudes_m, np.nan)
    if heights_m is None:
        heights_m = np.full(len(altitudes_m), np.nan)
    if (np.isnan(heights_m) & np.isfinite(altitudes_m)).any():
        used["height_m"] = f"{used['height_m']} and {ALTITUDES}" if "height_m" in used else ALTITUDES
    return np.where(np.isnan(heights_m), altitudes_m, heights_m)


def unread_heights(records: Records, heights_m: Floats | None) -> str | None:
    """A sentence on anything that looks like a height, but was not read as one."""
    if heights_m is None and (column := likely_height_column(records)):
        remedy = f'put height_m = "{column}" beside file'
        return f"the column {column!r} is not read. If it holds the antennas' heights in metres, {remedy}."
    unread = [row for row in records.unusable_altitudes if heights_m is None or np.isnan(heights_m[row])]
    if not unread:
        return None
    return (
        f"{len(unread):,} placemarks have an altitude that is absolute, negative or not one figure, so they take their "
        f"role's height; the first is at {records.place_of(unread[0])}. "
        "Make it relative to the ground, or give a data field height_m."
    )
