"""Round-robin throughput of the triangular MAC, with the overheads that So and Liang leave out."""

import numpy as np

from basics.points import Floats
from mac.ieee80211.contention import SHORT_RETRY_LIMIT
from mac.triangular.frames import TriangularOptions, probed_rates
from phy.airtime import SECOND
from phy.fading import MOST_LOG_TRIES, log_mean_tries, mean_over_rates
from phy.radio import Radio
from placement.layout import Layout, Workload


def round_robin_bps(options: TriangularOptions, layout: Layout, radio: Radio, workload: Workload) -> float | None:
    """A turn's payload over its weighted mean time. `None` where a dead link would stall the round for good."""
    weight = layout.nodes.weight[layout.routes.user]
    visited = weight > 0
    turn_ns = sum(_packet_ns(options, layout, radio, uplink, size)[visited] for uplink, size in workload.legs())
    if not visited.any() or not np.isfinite(turn_ns).all():
        return None
    bits = 8 * sum(size for _, size in workload.legs())
    return bits * SECOND / float(np.average(turn_ns, weights=weight[visited] / weight.max()))


def _packet_ns(options: TriangularOptions, layout: Layout, radio: Radio, uplink: bool, payload_bytes: int) -> Floats:
    """The mean time to deliver one packet along each route, (routes,)."""
    routes, rates, timing, reply_ns = layout.routes, probed_rates(radio), options.timing, options.reply_ns()
    route, before, after = routes.hops()
    senders, receivers = (after, before) if uplink else (before, after)
    mean_dbm = radio.received_dbm(layout.nodes[senders], layout.nodes[receivers])

    frame_ns = np.array([options.data_ns(payload_bytes, rate) for rate in rates.steps[1]])
    data_ns = np.bincount(
        route, timing.sifs_ns + mean_over_rates(radio.fading, rates, mean_dbm, frame_ns.astype(float))
    )
    log_tries = np.bincount(route, log_mean_tries(radio.fading, rates, mean_dbm))
    attempt_ns = timing.difs_ns + routes.hop_counts * (options.probe_ns + timing.sifs_ns) + reply_ns

    # An attempt is at backoff stage k in proportion to q^k: a packet out of retries starts again at stage 0.
    stages = np.arange(SHORT_RETRY_LIMIT)
    windows = np.minimum((timing.cw_min + 1) * 2**stages - 1, timing.cw_max)
    at_stage = (-np.expm1(-log_tries))[:, None] ** stages
    backoff_ns = timing.slot_ns / 2 * (at_stage * windows).sum(axis=1) / at_stage.sum(axis=1)

    tries = np.where(log_tries < MOST_LOG_TRIES, np.exp(log_tries), np.inf)
    return tries * (attempt_ns + backoff_ns) + data_ns + timing.sifs_ns + reply_ns
