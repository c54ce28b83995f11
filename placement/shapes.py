"""Generated sets of points: discs, hotspots and rectangles."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from basics.options import BadInputError, Count, Options, Positive, refuse_above
from basics.points import Floats, Points
from phy.propagation import distance_m

MOST_POINTS = 2_000_000
FARTHEST_M = 500_000.0
_ROUNDING_M = 1e-3

Extent = Annotated[float, Field(gt=0, le=FARTHEST_M)]
Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]


class Disc(Options):
    """A uniform density round the first gateway, in cells of equal length and angle (So and Liang, Fig. 4)."""

    shape: Literal["disc"] = "disc"
    radius_m: Extent
    """The outer radius."""
    rings: Count
    """Cells along a radius."""
    sectors: Count
    """Cells round a ring."""
    at: Literal["corner", "centre"] = "corner"
    """Where a cell's point stands: at its outer corner or in its middle."""
    stations: Positive | None = None
    """What the weights sum to. Without it, a cell of ring i weighs 2i − 1."""

    @property
    def count(self) -> int:
        return self.rings * self.sectors

    @property
    def radii_m(self) -> Floats:
        offset = 0.5 if self.at == "centre" else 1.0
        return (np.arange(self.rings) + offset) * self.radius_m / self.rings

    @property
    def angles_rad(self) -> Floats:
        offset = 0.5 if self.at == "centre" else 0.0
        return (np.arange(self.sectors) + offset) * 2 * np.pi / self.sectors

    def points(self, key: str, centre_m: Floats, rng: np.random.Generator | None, prefix: str) -> Points:
        """Ring by ring from the inside, each anticlockwise from east, weighted by area."""
        directions = np.column_stack([np.cos(self.angles_rad), np.sin(self.angles_rad)])
        xy_m = centre_m + self.radii_m[:, None, None] * directions
        weight = np.repeat(2.0 * np.arange(self.rings) + 1, self.sectors)
        return scaled_to(Points.at(xy_m, prefix=prefix, weight=weight), self.stations)


class Hotspot(Disc):
    """The cells of a disc that lie within `spread_m` of `centre_m`, which counts from the first gateway."""

    shape: Literal["hotspot"] = "hotspot"  # type: ignore[assignment]
    centre_m: tuple[Coordinate, Coordinate] = (12_000.0, 0.0)
    """East and north of the first gateway."""
    spread_m: Extent = 5_000.0
    """The hotspot's radius."""

    def points(self, key: str, centre_m: Floats, rng: np.random.Generator | None, prefix: str) -> Points:
        cells = super().points(key, centre_m, rng, prefix)
        inside = cells[distance_m(cells.xy_m, centre_m + self.centre_m) <= self.spread_m + _ROUNDING_M]
        if not len(inside):
            raise BadInputError(f"{key}: no cell lies within spread_m = {self.spread_m:g} of centre_m")
        return scaled_to(inside, self.stations)


class Rectangle(Options):
    """Points drawn uniformly between (0, 0) and (`width_m`, `height_m`)."""

    shape: Literal["rectangle"] = "rectangle"
    width_m: Extent
    """East to west."""
    height_m: Extent
    """South to north."""
    count: Count
    """How many points."""
    stations: Positive | None = None
    """What the weights sum to. Without it, each is 1."""

    def points(self, key: str, centre_m: Floats, rng: np.random.Generator, prefix: str) -> Points:
        xy_m = rng.random((self.count, 2)) * (self.width_m, self.height_m)
        return scaled_to(Points.at(xy_m, prefix=prefix), self.stations)


def square_grid(xy_m: Floats, spacing_m: float, most: int) -> Points:
    """Candidates that span these positions, with one on the first of them."""
    anchor_m = xy_m[0]
    # The grid's corners, in steps east and north of the anchor.
    low = np.floor((xy_m.min(axis=0) - anchor_m) / spacing_m)
    high = np.ceil((xy_m.max(axis=0) - anchor_m) / spacing_m)
    refuse_above(most, float(np.prod(high - low + 1)), "placement.grid_m", "grid points")
    east, north = np.meshgrid(np.arange(low[0], high[0] + 1), np.arange(low[1], high[1] + 1))
    return Points.at(anchor_m + spacing_m * np.column_stack([east.ravel(), north.ravel()]), prefix="c")


def scaled_to(points: Points, stations: float | None) -> Points:
    """The points with weights that sum to `stations`, if that is given."""
    if stations is None or not points.weight.any():
        return points
    return replace(points, weight=points.weight * (stations / points.weight.sum()))
