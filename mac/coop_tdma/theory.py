"""The cooperative rates, less the margin, the draining and the guards."""

import numpy as np

from basics.points import Floats, Points
from mac.coop_tdma.options import CoopOptions
from mac.coop_tdma.turns import ONE_RELAY_SCHEMES, time_shares
from phy.cooperative import Cooperation, Triangle, multi_level_bps
from phy.radio import Radio
from placement.layout import Layout, Workload

_COOPERATION: dict[str, Cooperation] = {"coherent": "coherent", "none": "none"}


def capacities_bps(options: CoopOptions, layout: Layout, radio: Radio) -> Floats:
    """What each route carries when it always has bits to send."""
    radio = radio.model_copy(update={"noise_dbm": radio.noise_dbm + options.margin_db})
    routes = layout.routes
    route_bps = np.zeros(len(routes))
    direct_bps = np.zeros(len(routes))
    drain_blocks = np.zeros(len(routes))
    for i, route in enumerate(routes):
        nodes = layout.nodes[list(route.path)]
        route_bps[i] = _rate_bps(options, radio, nodes, route.scheme)
        direct_bps[i] = multi_level_bps(radio, nodes[[0, -1]], "none")[0]
        drain_blocks[i] = _drain_blocks(options, route.scheme, relays=len(nodes) - 2)

    shares = time_shares(routes, options.channel)
    if shares is None:
        return route_bps
    turn_blocks = options.blocks_per_turn + drain_blocks + options.guard_s / options.block_s
    useful_share = options.blocks_per_turn / turn_blocks
    in_turns_bps = shares * useful_share * route_bps
    if options.channel == "shared":
        return in_turns_bps
    between_turns_bps = (1 - shares) * direct_bps
    return np.where(routes.hop_counts == 1, direct_bps, in_turns_bps + between_turns_bps)


def carried_bps(options: CoopOptions, layout: Layout, radio: Radio, workload: Workload) -> float | None:
    """`None` under fading, and for round robin."""
    demand_bps = workload.rate_bps or layout.nodes.demand_bps[layout.routes.user]
    offered_bps = np.inf if workload.traffic == "saturated" else demand_bps
    if radio.fading != "none" or workload.traffic == "round_robin" or np.isnan(offered_bps).any():
        return None
    return float(np.minimum(capacities_bps(options, layout, radio), offered_bps).sum())


def _drain_blocks(options: CoopOptions, scheme: str, relays: int) -> int:
    """Each full-duplex relay delays a message by a block. A half-duplex one forwards within the block."""
    if scheme in ONE_RELAY_SCHEMES:
        return 1 if options.listen is None else 0
    return relays


def _rate_bps(options: CoopOptions, radio: Radio, nodes: Points, scheme: str) -> float:
    if scheme in ONE_RELAY_SCHEMES:
        triangle = Triangle.of(radio, gateway=nodes[:1], relays=nodes[1:2], users=nodes[2:], listen=options.listen)
        rate_bps = triangle.decode_forward_bps() if scheme == "df" else triangle.compress_forward_bps()
        return rate_bps.item()
    return float(multi_level_bps(radio, nodes, _COOPERATION.get(scheme, "noncoherent")).min())
