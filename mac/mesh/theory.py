"""What a mesh carries if each link shares its airtime with the links that it can hear on its channel."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from mac.mesh.channels import channels
from mac.mesh.frames import MeshOptions
from phy.airtime import rts_cts_goodput_bps
from phy.interference import interference_sets
from phy.radio import Radio
from placement.layout import Layout, Workload


def scaled_demand_bps(options: MeshOptions, layout: Layout, radio: Radio, workload: Workload) -> float | None:
    """The offered load, scaled down until the fullest set just fits. It counts no collisions.

    `None` for fading, and for saturated users unless there is just one: contention does not serve them alike.
    """
    nodes, sizes = layout.nodes, {size for _, size in workload.legs()}
    alone = workload.traffic == "saturated" and len(layout.routes) == len(workload.legs()) == 1
    demand_bps = (
        np.full(len(nodes), 1e12 if alone else workload.rate_bps) if alone or workload.rate_bps else nodes.demand_bps
    )
    unrated = workload.traffic in ("saturated", "round_robin") and not alone
    if unrated or radio.fading != "none" or len(sizes) > 1 or np.isnan(demand_bps[layout.routes.user]).any():
        return None
    loads_bps: defaultdict[int, defaultdict[tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
    for route in layout.routes:
        for channel, link in zip(channels(route.path, nodes.role), pairwise(route.path), strict=True):
            loads_bps[channel][link] += demand_bps[route.user]
    highest = 1.0
    for own in loads_bps.values():
        ends = np.array(list(own))
        goodput_bps = rts_cts_goodput_bps(
            options.timing, radio.two_way(nodes[ends[:, 0]], nodes[ends[:, 1]])[0], min(sizes), options.header_bytes
        )
        if not goodput_bps.all():
            return None
        masts, among = np.unique(ends, return_inverse=True)
        apart_m, radius_m = (
            radio.links.ranges.apart_m(nodes[masts], radio.heard_range_m),
            np.full(len(ends), radio.heard_range_m),
        )
        sets = interference_sets(apart_m, among.reshape(-1, 2), np.zeros(len(ends), dtype=int), radius_m)
        highest = max(highest, (sets @ (np.array(list(own.values())) / goodput_bps)).max())
    return float(demand_bps[layout.routes.user].sum() / highest)
