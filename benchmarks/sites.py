"""Sites and p-median sets that the benchmarks and the tests share."""

from pathlib import Path

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

from basics.points import Floats, Points
from placement.shapes import Disc
from placement.site import Site

OUTSIDE_DATA = Path(__file__).parents[2] / "shared" / "data"
AP = Points.at([0, 0], ["AP"], role="gateway")


def disc_site(rings: int, sectors: int) -> Site:
    """So and Liang's 400 m cell."""
    disc = Disc(radius_m=400, rings=rings, sectors=sectors)
    return Site(AP, disc.points("users", np.zeros(2), None, "u"), density=True, disc=disc)


def irregular_site(seed: int, users: int, candidates: int, ponds: int = 0) -> Site:
    """Weighted users, half of them in hotspots, and so many candidates outside some round ponds, in a 640 m square."""
    rng = np.random.default_rng(seed)
    xy_m = rng.uniform(-320, 320, (users, 2))
    hotspots_m = rng.uniform(-280, 280, (6, 2))
    xy_m[::2] = _clustered(rng, hotspots_m, len(xy_m[::2]), spread_m=35)

    keep_out = None
    if ponds:
        centres = shapely.points(rng.uniform(-250, 250, (ponds, 2)))
        keep_out = shapely.union_all(shapely.buffer(centres, 60))
    places_m = rng.uniform(-320, 320, (3 * candidates, 2))
    count = candidates
    if keep_out is not None:  # as many as it takes to have enough on dry land
        dry_so_far = np.cumsum(~shapely.contains_xy(keep_out, places_m))
        count = int(np.searchsorted(dry_so_far, candidates)) + 1
    places = Points.at(places_m[:count], prefix="c")
    weight = rng.lognormal(0, 0.8, users)
    return Site(AP, Points.at(xy_m, prefix="u", weight=weight), places, keep_out=keep_out)


def village_site(seed: int, users: int, candidates: int) -> Site:
    """200 stations within 20 km of a BS, unevenly weighted and half of them in five towns, and scattered candidates."""
    rng = np.random.default_rng(seed)

    def in_disc(count: int, radius_m: float) -> Floats:
        at = radius_m * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
        return np.column_stack([at.real, at.imag])

    xy_m = in_disc(users, 20_000)
    weight = rng.lognormal(0, 0.8, users)
    towns_m = in_disc(5, 16_000)
    xy_m[::2] = _clustered(rng, towns_m, len(xy_m[::2]), spread_m=1500)
    places = Points.at(in_disc(candidates, 15_000), prefix="c")
    return Site(AP, Points.at(xy_m, prefix="u", weight=200 * weight / weight.sum()), places)


def _clustered(rng: np.random.Generator, centres_m: Floats, count: int, spread_m: float) -> Floats:
    """(count, 2) positions, each scattered normally round one of the centres."""
    chosen = rng.integers(len(centres_m), size=count)
    return centres_m[chosen] + rng.normal(0, spread_m, (count, 2))


def or_library_set(folder: Path, number: int) -> tuple[Floats, int, int]:
    """The cost matrix, p and the published optimum of one of J. E. Beasley's OR-Library p-median sets."""
    nodes, _, count, *edges = map(int, (folder / f"pmed{number}.txt").read_text().split())
    lengths = np.zeros((nodes, nodes))
    for one, other, length in np.reshape(edges, (-1, 3)):  # where an edge repeats, the last counts
        lengths[one - 1, other - 1] = lengths[other - 1, one - 1] = length
    words = (folder / "pmedopt.txt").read_text().split()
    return shortest_path(lengths), count, int(words[words.index(f"pmed{number}") + 1])
