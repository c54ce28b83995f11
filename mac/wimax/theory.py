"""The throughput of an 802.16j cell when packets take whole slots, with their headers and MAP entries."""

import numpy as np

from basics.points import Floats
from basics.sharing import fair_rates
from mac.wimax.frame import FRAME_NS, HEADER_BYTES, MAP_SLOTS_PER_GRANT, Subframe, WimaxOptions, slot_bytes
from phy.airtime import SECOND
from phy.radio import Radio
from placement.layout import Layout, Workload


def cell_bps(options: WimaxOptions, layout: Layout, radio: Radio, workload: Workload) -> float | None:
    """Every MS gets its demand, or an equal share. `None` where bursts can be lost or the zones are fixed."""
    nodes, routes = layout.nodes, layout.routes
    relayed = routes.hop_counts == 2
    from_bs = nodes.role[routes.paths[:, 0]] == "gateway"
    last = routes.paths[np.arange(len(routes)), routes.hop_counts]
    bs, mobile = np.where(from_bs, routes.paths[:, 0], last), np.where(from_bs, last, routes.paths[:, 0])
    serving = np.where(relayed, routes.paths[:, 1], bs)
    by_ntrs = relayed & (nodes.role[serving] == "ntrs")
    ntrs = np.unique(serving[by_ntrs])
    interfering, fixed = options.ntrs_bands == "shared" and len(ntrs) > 1, options.relay_columns and relayed.any()
    if workload.traffic == "round_robin" or radio.fading != "none" or interfering or fixed:
        return None

    weight = nodes.weight[routes.user]
    stations = weight if workload.per_station else np.where(weight > 0, weight, 1.0)
    demand_bps = np.full(len(routes), workload.rate_bps) if workload.rate_bps else nodes.demand_bps[routes.user]
    if workload.traffic == "saturated":
        demand_bps = np.full(len(routes), np.inf)
    elif np.isnan(demand_bps).any():
        return None
    turn_bits = 8 * sum(size for _, size in workload.legs())
    wanted = demand_bps / turn_bits * FRAME_NS / SECOND / (1 if workload.per_station else stations)

    def packet_slots(senders: np.ndarray, receivers: np.ndarray, size_bytes: int) -> Floats:
        rates_bps = radio.rate_table.fastest_bps(radio.received_dbm(nodes[senders], nodes[receivers]))
        held_bytes = slot_bytes(radio, rates_bps)
        return np.where(held_bytes > 0, np.ceil((size_bytes + HEADER_BYTES) / np.maximum(held_bytes, 1)), np.inf)

    # A row for the BS's band, then one for each NTRS, whose access links get only what the relay zone leaves.
    on_band = np.vstack([~by_ntrs, by_ntrs & (ntrs[:, None] == serving)])
    entries = MAP_SLOTS_PER_GRANT * (on_band + relayed + (np.arange(len(on_band)) > 0)[:, None] * ~by_ntrs)
    up, down = Subframe.uplink(radio), Subframe.downlink(radio, bool(relayed.any()))
    down_left, bits = np.full(len(on_band), float(down.slots)), 0.0
    for is_up in (True, False):  # the uplink's grants come first in the MAP
        for reversed_path, size_bytes in workload.legs():
            ends = [(mobile, serving), (serving, bs)] if is_up else [(serving, mobile), (bs, serving)]
            access, onward = (packet_slots(*pair, size_bytes) for pair in ends)
            onward = np.where(relayed, onward, 0)
            used = ((from_bs == reversed_path) == is_up) & np.isfinite(access + onward) & (stations > 0)
            slots = on_band[:, used] * access[used] + onward[used]
            map_slots, room = entries[:, used], np.maximum(down_left[:, None], 1e-9)
            shares = np.vstack([slots / up.slots, map_slots / room]) if is_up else (slots + map_slots) / room
            most = np.minimum(wanted, options.queue_packets / routes.hop_counts)[used]
            packets = stations[used] * fair_rates(most, shares * stations[used])
            down_left -= map_slots @ packets if is_up else 0
            bits += 8 * size_bytes * packets.sum()
    return float(bits * SECOND / FRAME_NS)
