"""How loaded a layout's links and cells are: eqs. 5, 11 and 14."""

from dataclasses import dataclass

import numpy as np

from basics.points import Bools, Floats, Ints
from phy.interference import ROUNDING, interference_sets
from phy.radio import Radio
from placement.layout import Layout
from placement.mesh.rules import MeshRules


@dataclass(frozen=True, eq=False)
class Loads:
    """The backbone's links, each as its parent and child, and the cells, each as its router."""

    ends: Ints
    level: Ints
    """A link's channel: the depth of its child."""
    rate_bps: Floats
    load_bps: Floats
    sets: Bools
    utilisation: Floats
    cells: Ints
    cell_utilisation: Floats
    demand_bps: float
    pressure: tuple[Floats, Floats]
    """The utilisation of the links and of the cells, as it counts against the limit: higher in tight spots."""

    @classmethod
    def of(cls, rules: MeshRules, radio: Radio, layout: Layout) -> "Loads":
        nodes, routes = layout.nodes, layout.routes
        route, position = np.nonzero(routes.paths[:, 1:] >= 0)
        hops = np.column_stack([routes.paths[route, position], routes.paths[route, position + 1], position + 1])
        demand_bps, backbone = nodes.demand_bps[routes.user[route]], hops[:, 1] != routes.user[route]
        links, link = np.unique(hops[backbone], axis=0, return_inverse=True)
        ends, level = links[:, :2], links[:, 2]
        load_bps = np.bincount(link.ravel(), demand_bps[backbone], len(links)).astype(float)
        rate_bps = radio.links.two_way_rate_bps(nodes[ends[:, 0]], nodes[ends[:, 1]])
        length_m = radio.links.ranges.length_m(nodes[ends[:, 0]], nodes[ends[:, 1]])
        masts, among = np.unique(ends, return_inverse=True)
        radius_m = rules.set_radius_m(radio, length_m)
        apart_m = radio.links.ranges.apart_m(nodes[masts], radius_m.max(initial=0))
        sets = interference_sets(apart_m, among.reshape(-1, 2), level, radius_m)
        capacity_bps = np.maximum(rules.capacity_bps(radio, rate_bps), 1e-9)
        by_airtime = rules.capacity == "airtime"
        allowed = rules.allowed_share(nodes.xy_m)
        utilisation, pressure = (
            sets @ (load_bps / each_bps) if by_airtime else sets @ load_bps / each_bps
            for each_bps in (capacity_bps, capacity_bps * allowed[ends].min(axis=1))
        )

        cells, cell = np.unique(hops[~backbone, 0], return_inverse=True)
        access_bps = rules.capacity_bps(
            radio, radio.links.two_way_rate_bps(nodes[hops[~backbone, 0]], nodes[hops[~backbone, 1]])
        )
        cell_shares = by_airtime * demand_bps[~backbone] / np.maximum(access_bps, 1e-9)
        in_cells, total_bps = (
            np.bincount(cell, cell_shares, len(cells)).astype(float),
            float(demand_bps[~backbone].sum()),
        )
        return cls(
            ends,
            level,
            rate_bps,
            load_bps,
            sets,
            utilisation,
            cells,
            in_cells,
            total_bps,
            (pressure, in_cells / allowed[cells]),
        )

    @property
    def highest(self) -> float:
        return float(max(self.utilisation.max(initial=0), self.cell_utilisation.max(initial=0)))

    def over(self, limit: float) -> tuple[Ints, Ints]:
        """The links, worst first, and the cells that are loaded past the limit."""
        on_links, in_cells = self.pressure
        links = np.argsort(-on_links, kind="stable")[: (on_links > limit * ROUNDING).sum()]
        return links, np.flatnonzero(in_cells > limit * ROUNDING)

    def capacity_estimate(self) -> float:
        """Eq. 14 with α = 1."""
        first = self.level == 1
        return capacity_estimate((self.sets @ self.load_bps)[first], self.rate_bps[first], self.demand_bps)


def capacity_estimate(set_loads_bps: Floats, rates_bps: Floats, demand_bps: float, alpha: float = 1.0) -> float:
    """Eq. 14: the share of the demand that is left once the worst first-level set has overflowed, in Mbit/s."""
    overflow_mbps = float(np.max(set_loads_bps - rates_bps, initial=0)) / 1e6
    return max(1 - overflow_mbps**alpha / (demand_bps / 1e6), 0.0) if overflow_mbps else 1.0
