"""The cooperative rates, less the margin, the draining and the guards."""

from dataclasses import replace

import numpy as np

from basics.points import Floats, Points
from mac.coop_tdma.options import CoopOptions
from mac.coop_tdma.turns import ONE_RELAY_SCHEMES, time_shares
from phy.cooperative import Cooperation, Triangle, multi_level_bps
from phy.radio import Radio
from placement.layout import Layout, Workload


def capacities_bps(options: CoopOptions, layout: Layout, radio: Radio) -> Floats:
    """What each route carries when it always has bits to send."""
    radio, found = radio.model_copy(update={"noise_dbm": radio.noise_dbm + options.margin_db}), []
    for route in layout.routes:
        nodes = layout.nodes[list(route.path)]
        direct_bps = multi_level_bps(radio, nodes[[0, -1]], "none")[0]
        drain = options.listen is None if route.scheme in ONE_RELAY_SCHEMES else len(nodes) - 2
        found.append((_rate_bps(options, radio, nodes, route.scheme), direct_bps, drain))
    rate_bps, direct_bps, drain = np.array(found, dtype=float).T
    if (shares := time_shares(layout.routes, options.channel)) is None:
        return rate_bps
    useful = options.blocks_per_turn / (options.blocks_per_turn + drain + options.guard_s / options.block_s)
    if options.channel == "shared":
        return shares * useful * rate_bps
    return np.where(layout.routes.hop_counts == 1, direct_bps, shares * useful * rate_bps + (1 - shares) * direct_bps)


def carried_bps(options: CoopOptions, layout: Layout, radio: Radio, workload: Workload) -> float | None:
    """`None` under fading, and for round robin."""
    demand_bps = workload.rate_bps or layout.nodes.demand_bps[layout.routes.user]
    offered_bps = np.inf if workload.traffic == "saturated" else demand_bps
    if radio.fading != "none" or workload.traffic == "round_robin" or np.isnan(offered_bps).any():
        return None
    return float(np.minimum(capacities_bps(options, layout, radio), offered_bps).sum())


def _rate_bps(options: CoopOptions, radio: Radio, nodes: Points, scheme: str) -> float:
    if scheme in ONE_RELAY_SCHEMES:
        triangle = replace(Triangle.of(radio, nodes[:1], nodes[1:2], nodes[2:], None), listen=options.listen)
        return (triangle.decode_forward_bps() if scheme == "df" else triangle.compress_forward_bps()).item()
    cooperation: Cooperation = "coherent" if scheme == "coherent" else "none" if scheme == "none" else "noncoherent"
    return float(multi_level_bps(radio, nodes, cooperation).min())
