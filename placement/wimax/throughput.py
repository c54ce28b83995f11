"""The uplink throughput of a layout at the rate table's rates, with no overhead."""

import numpy as np

from basics.points import Bools, Floats
from basics.sharing import fair_rates
from phy.radio import Radio
from placement.layout import Layout


def uplink_bps(layout: Layout, radio: Radio) -> float:
    """Every MS gets its demand, or an equal share of what there is."""
    users, (works, per_bit_s) = layout.nodes[layout.routes.user], _band_times(layout, radio)
    return float(users.weight[works] @ fair_rates(users.demand_bps[works], per_bit_s))


def full_uplink_bps(layout: Layout, radio: Radio) -> Floats:
    """Each route's demand, all scaled until a band is full. A route that carries nothing has 0."""
    demand_bps, (works, per_bit_s) = layout.nodes.demand_bps[layout.routes.user], _band_times(layout, radio)
    return works * demand_bps / ((per_bit_s @ demand_bps[works]).max() or np.inf)


def _band_times(layout: Layout, radio: Radio) -> tuple[Bools, Floats]:
    """Which routes work, and for each band the time that a bit from all the stations of each of those takes.

    The BS's band carries all but the NTRSs' access links. An NTRS has one radio, so its access links
    get only the time that the relay zone leaves.
    """
    nodes, routes = layout.nodes, layout.routes
    users, relayed = nodes[routes.user], routes.hop_counts == 2
    heard_by = np.where(relayed, routes.paths[:, 1], routes.paths[:, 0])
    access_bps = radio.links.rate_bps(users, nodes[heard_by])
    onward_bps = radio.links.rate_bps(nodes[heard_by], layout.gateways)
    works = (access_bps > 0) & (~relayed | (onward_bps > 0)) & (users.weight > 0)

    stations, heard_by = users.weight[works], heard_by[works]
    access_s = stations / access_bps[works]
    onward_s = stations / np.where(relayed, onward_bps, np.inf)[works]
    by_ntrs = nodes.role[heard_by] == "ntrs"
    on_band = np.vstack([~by_ntrs, np.unique(heard_by[by_ntrs])[:, None] == heard_by])
    return works, on_band * access_s + onward_s
