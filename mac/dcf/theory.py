"""Saturation throughput of one cell.

G. Bianchi, "Performance Analysis of the IEEE 802.11 Distributed Coordination Function", with a retry limit.
"""

import numpy as np
from scipy.optimize import brentq

from mac.contention import SHORT_RETRY_LIMIT
from mac.dcf.frames import DcfOptions
from phy.airtime import SECOND, Timing
from phy.radio import Radio
from placement.layout import Layout, Workload

_MOST_STATIONS = 1000


def saturation_bps(stations: int, timing: Timing, payload_bytes: int, success_ns: int, collision_ns: int) -> float:
    """Bianchi's throughput. The two times run from an attempt's first frame to its last, without DIFS."""
    windows = np.minimum((timing.cw_min + 1) * 2 ** np.arange(SHORT_RETRY_LIMIT), timing.cw_max + 1)

    def attempt_chance(collision_chance: float) -> float:
        reaches_stage = collision_chance ** np.arange(SHORT_RETRY_LIMIT)
        return float(reaches_stage.sum() / (reaches_stage * (windows + 1) / 2).sum())

    tau = attempt_chance(brentq(lambda p: 1 - (1 - attempt_chance(p)) ** (stations - 1) - p, 0, 1))
    idle = (1 - tau) ** stations
    success = stations * tau * (1 - tau) ** (stations - 1)
    busy_ns = success * success_ns + (1 - idle - success) * collision_ns + (1 - idle) * timing.difs_ns
    return success * 8 * payload_bytes * SECOND / (idle * timing.slot_ns + busy_ns)


def cell_throughput_bps(options: DcfOptions, layout: Layout, radio: Radio, workload: Workload) -> float | None:
    """Bianchi's throughput for a layout, or `None` unless it is one saturated cell whose stations send alike."""
    routes, nodes = layout.routes, layout.nodes
    sizes = {size for _, size in workload.legs()}
    if workload.traffic != "saturated" or radio.fading != "none" or len(sizes) > 1 or set(routes.hop_counts) != {1}:
        return None
    hops = np.concatenate([routes.paths[:, 1::-1] if uplink else routes.paths[:, :2] for uplink, _ in workload.legs()])
    senders = np.unique(hops[:, 0])
    if len(senders) > _MOST_STATIONS:
        return None
    received_dbm = radio.received_dbm(nodes[hops[:, 0]], nodes[hops[:, 1]])
    rates_bps = np.unique(options.link_rates_bps(radio, received_dbm))
    one, other = (nodes[index.ravel()] for index in np.meshgrid(senders, senders))
    if (
        len(rates_bps) > 1
        or received_dbm.min() < options.least_data_power_dbm(radio)
        or radio.received_dbm(one, other).min() < radio.carrier_sense_dbm
    ):
        return None
    payload_bytes = sizes.pop()
    frames = options.exchange(radio, payload_bytes, float(rates_bps[0]))
    first = frames.rts if options.rts_cts else frames.data
    success_ns = first.duration_ns + first.reserves_ns
    return saturation_bps(len(senders), options.timing, payload_bytes, success_ns, first.duration_ns)
