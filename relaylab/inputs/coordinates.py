"""A site's frame of reference: what its coordinates mean, and where they land in metres."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from basics.options import BadInputError
from basics.points import Floats
from phy.propagation import distance_m
from placement.shapes import FARTHEST_M
from relaylab.formats.projection import Origin, coordinate_system, from_system, to_metres

# "bare" is columns named x and y; "geojson" is the same, except that the format prefers degrees.
Units = Literal["degrees", "metres", "bare", "geojson"]


@dataclass
class Frame:
    """The first position that it is given, the first gateway's, decides whether the site is in degrees."""

    origin: Origin | None = None
    gateway_m: Floats | None = None

    def place(self, xy: Floats, units: Units, crs: str | None, where: Callable[[int], str]) -> Floats:
        """(n, 2) positions, east first, in metres. `where` names a row for a refusal."""
        to_degrees = self._conversion(xy, units, crs)
        if self.gateway_m is None and to_degrees is not None:
            lon, lat = to_degrees(xy[:1])[0]
            if not (abs(lon) <= 180 and abs(lat) <= 90):
                raise BadInputError(f"{where(0)}: {_shown(xy[0], units)} is not on the Earth; are they swapped?")
            self.origin = float(lat), float(lon)

        def in_metres(xy: Floats) -> Floats:
            return xy if to_degrees is None or self.origin is None else to_metres(to_degrees(xy), self.origin)

        xy_m = in_metres(xy)
        if self.gateway_m is None:
            self.gateway_m = xy_m[0]
        away_m = distance_m(xy_m, self.gateway_m)
        if len(far := np.flatnonzero(~(away_m <= FARTHEST_M))):
            row = int(far[0])
            swap_fits = distance_m(in_metres(xy[[row], ::-1]), self.gateway_m)[0] <= FARTHEST_M
            how_far = f"is {away_m[row] / 1000:,.0f} km from" if np.isfinite(away_m[row]) else "is nowhere near"
            raise BadInputError(
                f"{where(row)}: {_shown(xy[row], units)} {how_far} the first gateway, past the limit of "
                f"{FARTHEST_M / 1000:.0f} km{'; the two coordinates seem swapped' if swap_fits else ''}"
            )
        return xy_m

    def _conversion(self, xy: Floats, units: Units, crs: str | None) -> Callable[[Floats], Floats] | None:
        """How these coordinates become longitude and latitude, or `None` where they are the site's own metres."""
        is_first, in_degrees = self.gateway_m is None, self.origin is not None
        if crs == "local" and units != "degrees":
            return None
        system = coordinate_system(crs) if crs and crs != "local" else None
        if system is not None and (units != "degrees" or system.is_geographic):
            if is_first or in_degrees:
                return lambda xy: from_system(xy, system)
            raise BadInputError(f"its positions are in {system.name}, so give the first gateway as lat and lon")
        if units in ("bare", "geojson"):
            fits_degrees = bool((np.abs(xy) <= (180, 90)).all())
            # A stray or swapped row among degrees is a bad row, which `place` will name.
            mostly_fits = (
                np.mean(np.abs(xy).max(axis=1) <= 180) > 0.5 and np.ptp(np.percentile(xy[:, 0], [25, 75])) < 20
            )
            if (in_degrees and (fits_degrees or mostly_fits)) or (is_first and units == "geojson" and fits_degrees):
                units = "degrees"
            elif not in_degrees and not fits_degrees:
                units = "metres"
            else:
                gateway = "" if is_first else f", but the first gateway is in {'degrees' if in_degrees else 'metres'}"
                raise BadInputError(
                    f"x and y are ambiguous: they look like {'degrees' if fits_degrees else 'metres'}{gateway}. Say "
                    'which with {file = "...", crs = "EPSG:..."}: "EPSG:4326" for degrees, or "local" for plain metres'
                )
        if units == "metres":
            return None
        if not is_first and not in_degrees:
            raise BadInputError("it is in degrees, but the first gateway is in metres; give that as lat and lon")
        return lambda xy: xy


def _shown(xy: Floats, units: Units) -> str:
    return f"lat {xy[1]:.10g}, lon {xy[0]:.10g}" if units == "degrees" else f"x {xy[0]:.10g}, y {xy[1]:.10g}"
