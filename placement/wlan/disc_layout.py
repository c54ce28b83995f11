"""Good layouts on a large uniform disc: descend on free positions from tiered starts, snap to cells, and polish."""

import numpy as np
from scipy.optimize import minimize

from basics.points import Bools, Floats, Ints
from phy.propagation import distance_m
from placement.plan import Deadline
from placement.wlan.disc import DiscTimes

_GOLDEN_ANGLE_RAD = np.pi * (3 - np.sqrt(5))
_MOST_RELAYS_TO_DESCEND = 300
# A larger disc is worth, and can afford, more starts, more steps and finer samples.
_LARGE_DISC_CELLS = 20_000
_LARGE_DISC_EFFORT = 3
_ROUGH_STEPS = 14
_FINE_STEPS = 12
_TWO_TIER_STARTS = 5
_POLISH_ROUNDS = 30
_LEAST_POLISH_GAIN = 1e-5  # of the mean time, in one round
_NEARLY_WON = 1.04  # times a user's best time
_RING_STEPS = np.outer([1, 3], [-1, -1, -1, 0, 0, 0, 1, 1, 1])
_SECTOR_STEPS = np.outer([1, 3], [-1, 0, 1, -1, 0, 1, -1, 0, 1])


def disc_layout(
    disc: DiscTimes, count: int, allowed: Bools, rng: np.random.Generator, deadline: Deadline
) -> tuple[Ints, Floats]:
    """The relays' cells, among the `allowed`, and every cell's time through each of them, (relays, cells)."""
    if count > _MOST_RELAYS_TO_DESCEND:
        radius_m = disc.radii_m[-1]
        relays_xy_m = _spiral(count, inner_m=0.2 * radius_m, outer_m=0.9 * radius_m)
    else:
        relays_xy_m = _best_descent(disc, count, rng, deadline)
    cells = _snapped(disc, relays_xy_m, allowed)
    return cells, _polish(disc, cells, allowed, deadline)


def _best_descent(disc: DiscTimes, count: int, rng: np.random.Generator, deadline: Deadline) -> Floats:
    """Descend from every start on a rough sample of users, then from the best few on a fine one. (relays, 2)."""
    effort = 1 if len(disc.cells_xy_m) <= _LARGE_DISC_CELLS else _LARGE_DISC_EFFORT
    rough = _Sample(disc, size=(300 + 35 * count) * effort)
    fine = _Sample(disc, size=(2000 + 100 * count) * effort)
    layouts = [rough.descend(start, _ROUGH_STEPS * effort, deadline) for start in _starts(rough, count, rng, effort)]
    finalists = sorted(layouts, key=fine.mean_s)[: 1 + effort]
    refined = [fine.descend(xy_m, _FINE_STEPS * effort, deadline) for xy_m in finalists]
    return min(refined, key=fine.mean_s)


class _Sample:
    """A few users that stand for the disc: its rings in bands, with points spread evenly along each."""

    def __init__(self, disc: DiscTimes, size: int):
        self._disc = disc
        self.radius_m = float(disc.radii_m[-1])
        bands = np.array_split(np.arange(disc.rings), min(disc.rings, round(np.sqrt(size / 2))))
        positions_m = []
        weights = []
        for number, rings in enumerate(bands):
            share = disc.share[rings].sum() * disc.sectors
            points = max(round(size * share), 3)
            angles_rad = 2 * np.pi * np.arange(points) / points + number * _GOLDEN_ANGLE_RAD
            mean_radius_m = float(np.average(disc.radii_m[rings], weights=disc.share[rings]))
            positions_m.append(_polar(mean_radius_m, angles_rad))
            weights.append(np.full(points, share / points))
        self._xy_m = np.concatenate(positions_m)
        self._weight = np.concatenate(weights)
        self._direct_s = disc.direct_s(distance_m(self._xy_m, np.zeros(2)))

    def mean_s(self, relays_xy_m: Floats) -> float:
        """The mean transaction time with relays at these (relays, 2) positions."""
        relayed_s = self._disc.anywhere_s(relays_xy_m[:, None], self._xy_m).min(axis=0)
        return float(np.minimum(relayed_s, self._direct_s) @ self._weight)

    def descend(self, relays_xy_m: Floats, steps: int, deadline: Deadline) -> Floats:
        """L-BFGS on the logarithm of the mean time, which stays well scaled however steep the loss."""
        if deadline.passed():
            return relays_xy_m
        nudge_m = self.radius_m / 150
        nudges_m = nudge_m * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[:, None]  # east, west, north, south
        unit_m = self.radius_m / 8  # the first step has length 1

        def value_and_slope(flat: Floats) -> tuple[float, Floats]:
            xy_m = flat.reshape(-1, 2) * unit_m
            times_s = self._disc.anywhere_s(xy_m[:, None], self._xy_m)
            fastest_s = times_s.min(axis=0)
            mean_s = np.minimum(fastest_s, self._direct_s) @ self._weight
            # Central differences, with each relayed user staying with its relay.
            relayed = np.flatnonzero(fastest_s < self._direct_s)
            relay = times_s[:, relayed].argmin(axis=0)
            nudged_s = self._disc.anywhere_s(xy_m[relay] + nudges_m, self._xy_m[relayed])
            change_s = (nudged_s[::2] - nudged_s[1::2]) * self._weight[relayed]  # (2 axes, relayed users)
            slope = np.column_stack([np.bincount(relay, axis_s, len(xy_m)) for axis_s in change_s])
            return np.log(mean_s), slope.ravel() * (unit_m / (2 * nudge_m * mean_s))

        options = {"maxfun": steps, "maxiter": steps, "maxls": 4, "ftol": 1e-7, "gtol": 0}
        result = minimize(value_and_slope, relays_xy_m.ravel() / unit_m, jac=True, method="L-BFGS-B", options=options)
        return result.x.reshape(-1, 2) * unit_m


def _starts(sample: _Sample, count: int, rng: np.random.Generator, effort: int) -> list[Floats]:
    """One tier at its best radius, two tiers in several splits, and a spiral for when two are too few."""

    def tier(relays: int, radius_m: float, turn: float) -> Floats:
        """Relays spaced evenly on a circle, and rotated by `turn` spaces."""
        return _polar(radius_m, 2 * np.pi * (np.arange(relays) + turn) / max(relays, 1))

    radii_m = np.linspace(0.2, 0.85, 14) * sample.radius_m
    best_m = min(radii_m, key=lambda radius_m: sample.mean_s(tier(count, radius_m, turn=0)))
    starts = []
    if count > 3:
        inner_m = 0.72 * best_m
        outer_m = min(1.25 * best_m, 0.9 * sample.radius_m)
        inner_counts = {round(inner) for inner in np.linspace(1, count / 2, _TWO_TIER_STARTS * effort)}
        for inner in sorted(inner_counts):
            starts.append(np.concatenate([tier(inner, inner_m, turn=0.5), tier(count - inner, outer_m, turn=0)]))
    starts.append(_spiral(count, inner_m=0.6 * best_m, outer_m=min(1.5 * best_m, 0.95 * sample.radius_m)))
    # A symmetric start can be a saddle, which descent would never leave.
    jitter_m = sample.radius_m / 200
    jittered = [start + rng.normal(0, jitter_m, start.shape) for start in starts]
    return [tier(count, best_m, turn=0), *jittered]


def _spiral(count: int, inner_m: float, outer_m: float) -> Floats:
    """A sunflower spiral, which covers the area between two radii evenly."""
    radii_m = np.sqrt(np.linspace(inner_m**2, outer_m**2, count))
    return _polar(radii_m[:, None], _GOLDEN_ANGLE_RAD * np.arange(count))


def _polar(radius_m: float | Floats, angles_rad: Floats) -> Floats:
    return radius_m * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])


def _snapped(disc: DiscTimes, relays_xy_m: Floats, allowed: Bools) -> Ints:
    """Each relay's nearest allowed cell that is still free."""
    free = allowed.copy()
    cells = []
    for xy_m in relays_xy_m:
        nearest = np.where(free, distance_m(disc.cells_xy_m, xy_m), np.inf).argmin()
        cells.append(nearest)
        free[nearest] = False
    return np.array(cells)


def _polish(disc: DiscTimes, cells: Ints, allowed: Bools, deadline: Deadline) -> Floats:
    """Move relays to nearby cells, in place, while that helps. Returns each cell's time through each relay."""
    everyone = np.arange(len(allowed))
    share = np.repeat(disc.share, disc.sectors)
    direct_s = np.repeat(disc.ring_direct_s, disc.sectors)
    times_s = np.empty((len(cells), len(everyone)), dtype=np.float32)
    for relay in range(len(cells)):
        times_s[relay] = disc.between_cells_s(cells[[relay]], everyone)
    best_s = np.minimum(times_s.min(axis=0), direct_s)

    for _ in range(_POLISH_ROUNDS):
        before_s = best_s @ share
        for relay, cell in enumerate(cells):
            if deadline.passed():
                return times_s
            nearby = np.setdiff1d(_nearby_cells(disc, cell), cells)
            options = np.concatenate([[cell], nearby[allowed[nearby]]])
            # Its own users and those it nearly wins. The rest can only gain by a move, so a gain here is real.
            users = np.flatnonzero(times_s[relay] < _NEARLY_WON * best_s)
            others_s = np.delete(times_s[:, users], relay, axis=0).min(axis=0, initial=np.inf)
            others_s = np.minimum(others_s, direct_s[users])
            totals_s = np.minimum(disc.between_cells_s(options, users), others_s) @ share[users]
            if totals_s.min() < totals_s[0]:
                cells[relay] = options[totals_s.argmin()]
                times_s[relay] = disc.between_cells_s(cells[[relay]], everyone)
                best_s[users] = others_s
                np.minimum(best_s, times_s[relay], out=best_s)
        if best_s @ share > before_s * (1 - _LEAST_POLISH_GAIN):
            break
    return times_s


def _nearby_cells(disc: DiscTimes, cell: int) -> Ints:
    """The cells one step and three steps away in each of eight directions, and the cell itself."""
    ring, sector = divmod(cell, disc.sectors)
    rings = np.clip(ring + _RING_STEPS, 0, disc.rings - 1)
    sectors = (sector + _SECTOR_STEPS) % disc.sectors
    return rings * disc.sectors + sectors
