"""Sites on the elevation grid of the Jacksboro fault, Tennessee, which matplotlib ships (data from the USGS)."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.cbook import get_sample_data

from relaylab.inputs.scenario import Scenario, parse_scenario


def write_grid(
    file: Path, heights_m: Any, transform: tuple[float, ...], crs: str | None = "EPSG:4326", **more: Any
) -> Path:
    import rasterio

    rows, columns = heights_m.shape
    profile = {"width": columns, "height": rows, "count": 1, "dtype": heights_m.dtype, "crs": crs, **more}
    with rasterio.open(file, "w", driver="GTiff", transform=rasterio.Affine(*transform), **profile) as grid:
        grid.write(heights_m, 1)
    return file


def jacksboro() -> tuple[Any, tuple[float, ...]]:
    """The heights, and their affine transform in degrees. The sample's `ymin` is its northern edge."""
    sample: Any = get_sample_data("jacksboro_fault_dem.npz")
    step, west, north = (float(sample[name]) for name in ("dx", "xmin", "ymin"))
    return sample["elevation"], (step, 0, west, 0, -step, north)


def jacksboro_site(folder: Path, users: int, candidates: int, share: float = 1.0, seed: int = 1) -> Scenario:
    """A `wimax` cell with its gateway in the middle, and points strewn over this share of the grid's width."""
    heights_m, transform = jacksboro()
    write_grid(folder / "jacksboro.tif", heights_m, transform)
    step, _, west, _, _, north = transform
    rows, columns = heights_m.shape
    half = step * (np.array([columns, rows]) / 2)  # of the grid's width and height, in degrees
    middle = np.array([west + half[0], north - half[1]])
    rng = np.random.default_rng(seed)

    def strewn(count: int, share: float) -> list[dict[str, float]]:
        places = middle + share * (half - step) * rng.uniform(-1, 1, (count, 2))
        return [{"lat": lat, "lon": lon} for lon, lat in places.tolist()]

    tables = {
        "site": {"gateways": strewn(1, 0), "users": strewn(users, share), "candidates": strewn(candidates, share)},
        "radio": {"terrain": "jacksboro.tif", "height_m": {"gateway": 30, "relay": 20, "user": 5}},
        "placement": {"model": "wimax", "budget": 12},
    }
    return parse_scenario(tables, "jacksboro", folder / "jacksboro.toml")
