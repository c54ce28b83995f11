"""Degrees and map grids to metres east and north of a site's first gateway, and back."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from basics.options import BadInputError
from basics.points import Floats
from phy.propagation import map_bearing_deg

if TYPE_CHECKING:  # pyproj loads only for sites that need it
    from pyproj import CRS, Proj

Origin = tuple[float, float]
"""Latitude and longitude."""


@lru_cache(maxsize=8)
def projection(origin: Origin) -> "Proj":
    from pyproj import Proj

    # Ellipsoidal azimuthal equidistant: lengths err by 3e-6 within 25 km, and by 1e-3 at 500 km.
    return Proj(proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84")


def to_metres(lon_lat: Floats, origin: Origin) -> Floats:
    """(n, 2) positions in metres; infinite where the degrees are no position."""
    return np.column_stack(projection(origin)(lon_lat[:, 0].tolist(), lon_lat[:, 1].tolist()))


def to_lon_lat(xy_m: Floats, origin: Origin) -> Floats:
    return np.column_stack(projection(origin)(xy_m[:, 0].tolist(), xy_m[:, 1].tolist(), inverse=True))


def bearing_deg(from_m: Floats, to_m: Floats, origin: Origin | None) -> Floats:
    """Clockwise from true north or, for a site in metres, from its y axis."""
    if origin is None or not len(from_m):
        return map_bearing_deg(from_m, to_m)
    from pyproj import Geod

    from_lon, from_lat = to_lon_lat(from_m, origin).T.tolist()
    to_lon, to_lat = to_lon_lat(to_m, origin).T.tolist()
    forward_deg, _, _ = Geod(ellps="WGS84").inv(from_lon, from_lat, to_lon, to_lat)
    return np.array(forward_deg) % 360


def coordinate_system(name: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(name)
    except CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise BadInputError(f'crs: {name!r} is not a known map coordinate system, such as "EPSG:32619" or "local"')
    return crs


def from_system(xy: Floats, crs: "CRS") -> Floats:
    """(n, 2) longitudes and latitudes from positions in any system, east first."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise BadInputError(f"crs: {crs.name} cannot be converted to WGS 84") from None
    return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
