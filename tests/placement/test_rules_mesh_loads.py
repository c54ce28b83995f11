"""The mesh's loads: tight spots, the order of overloads, and eq. 14."""

import numpy as np
import pytest

from basics.points import Points
from placement.layout import Layout, Routes
from placement.mesh import Mesh
from placement.mesh.loads import Loads, capacity_estimate


def loads_of(demands_mbps, **options):
    """A chain of two routers, 190 m apart and so at 6 Mbit/s, with a user beside each."""
    routers = Points.at([(190, 0), (380, 0)], prefix="r")
    users = Points.at([(190, 10), (380, 10)], prefix="u", demand_bps=np.array(demands_mbps) * 1e6)
    layout = Layout.of(Points.at([(0, 0)], prefix="g"), routers, users, Routes.of([3, 4], [[0, 1, 3], [0, 1, 2, 4]]))
    return Loads.of(Mesh(**options), Mesh.default_radio, layout)


@pytest.mark.parametrize(("radius_m", "factors"), [(10, [1, 4]), (9.99, [1, 2])])
def test_the_tightest_spot_over_a_router_counts_for_its_cell_and_its_links(radius_m, factors):
    spots = [
        {"x_m": 390, "y_m": 0, "radius_m": radius_m, "share": 0.25},
        {"x_m": 380, "y_m": 0, "radius_m": 1, "share": 0.5},
    ]
    loads = loads_of([1, 1], capacity="airtime", tight_spots=spots)
    for part in (loads.links, loads.cells):
        assert part.counted_utilisation / part.utilisation == pytest.approx(factors)


def test_overloaded_links_come_worst_first_and_a_full_one_is_not_among_them():
    loads = loads_of([3, 6])
    assert loads.links.utilisation.tolist() == [1.5, 1]
    assert loads.highest == 1.5
    assert [loads.overloaded_links(limit).tolist() for limit in (1.5, 1, 0.99)] == [[], [0], [0, 1]]
    assert loads_of([0, 0], capacity="airtime").highest == 0


@pytest.mark.parametrize(("demands_mbps", "share"), [([1, 2], 1), ([3, 3], 1), ([1, 7], 0.75)])
def test_the_capacity_estimate_is_the_share_that_fits_through_the_first_hop(demands_mbps, share):
    assert loads_of(demands_mbps).capacity_estimate() == share


@pytest.mark.parametrize(("alpha", "share"), [(0.5, 0.8), (1, 0.6), (2, 0)])
def test_eq_14_raises_the_worst_overflow_in_mbps_to_alpha(alpha, share):
    assert capacity_estimate(np.array([10e6, 11e6]), np.array([6e6, 9e6]), 10e6, alpha) == share


@pytest.mark.parametrize(("capacity", "sets"), [("nominal", "scaled"), ("airtime", "rts_cts")])
def test_each_kind_of_capacity_has_its_default_interference_sets(capacity, sets):
    assert Mesh(capacity=capacity).sets == sets


@pytest.mark.parametrize("capacity", ["nominal", "airtime"])
def test_a_set_sums_loads_under_eq_11_and_times_under_airtime(capacity):
    """Two first hops, at 6 and at 54 Mbit/s, each carry 1 Mbit/s."""
    routers = Points.at([(190, 0), (-30, 0)], prefix="r")
    users = Points.at([(190, 10), (-30, 10)], prefix="u", demand_bps=1e6)
    layout = Layout.of(Points.at([(0, 0)], prefix="g"), routers, users, Routes.of([3, 4], [[0, 1, 3], [0, 2, 4]]))
    utilisation = Loads.of(Mesh(capacity=capacity), Mesh.default_radio, layout).links.utilisation
    time_share = (2353.5 + 537.5) / 12_000  # the µs of an exchange of 12,000 bits at each rate
    assert utilisation == pytest.approx([2 / 6, 2 / 54] if capacity == "nominal" else [time_share] * 2)
