"""Saturation throughput of one cell.

The model is G. Bianchi's, "Performance Analysis of the IEEE 802.11 Distributed Coordination Function", with three
rules of the protocol that it leaves out:

- A packet has seven attempts.
- Counters freeze while the medium is busy, so only a sender that draws zero can use the slot after its own frame.
- A bystander that locks on to one of two colliding frames sits out the next few slots, under NAV or EIFS.
"""

import numpy as np
from scipy.optimize import brentq

from basics.points import Floats
from mac.dcf.frames import DcfOptions
from mac.ieee80211.contention import SHORT_RETRY_LIMIT
from mac.ieee80211.frames import LOCK_SINR_DB
from phy.airtime import SECOND, Timing
from phy.radio import Radio
from placement.layout import Layout, Workload

_MOST_NODES = 1000


def saturation_bps(
    stations: int,
    timing: Timing,
    payload_bytes: int,
    success_ns: int,
    collision_ns: int,
    locking_share: float = 0.0,
    request_ns: tuple[int, int] | None = None,
) -> float:
    """Bianchi's throughput.

    The two times run from an attempt's first frame to its last, without DIFS. `locking_share` is the chance
    that a bystander hears one of two colliding frames well enough to lock on to it. Where block ACK requests follow
    a collision, so that only a first attempt holds data, `request_ns` is the same two times for a request.
    """
    first_window = timing.cw_min + 1
    mean_slots = (np.minimum(first_window * 2 ** np.arange(SHORT_RETRY_LIMIT), timing.cw_max + 1) + 1) / 2
    mean_slots[0] -= 0.5  # a draw of zero after a success never contends
    # Two kinds of slot: those in which all count, and those just after a collision, in which only some do.
    counting = np.array([stations, max(stations * (1 - locking_share), 1)])
    sat_out_slots = (timing.eifs_ns - timing.difs_ns) / timing.slot_ns

    def slots(collision_chance: float) -> tuple[Floats, Floats, Floats]:
        """For each kind of slot: how common it is, and its chances of being idle and of carrying a success."""
        reaches_stage = collision_chance ** np.arange(SHORT_RETRY_LIMIT)
        tau = reaches_stage.sum() / (reaches_stage @ mean_slots)
        idle, success = (1 - tau) ** counting, counting * tau * (1 - tau) ** (counting - 1)
        collision = 1 - idle - success
        spell_slots = (1 - idle[1] ** sat_out_slots) / (1 - idle[1])
        return np.array([1 - spell_slots * collision[1], spell_slots * collision[0]]), idle, success

    def mismatch(collision_chance: float) -> float:
        weight, idle, success = slots(collision_chance)
        tau = 1 - idle[0] ** (1 / stations)
        return float(1 - (weight @ success) / (tau * weight @ counting)) - collision_chance

    weight, idle, success = slots(collision_chance := brentq(mismatch, 0, 1) if stations > 1 else 0.0)
    packets = success * first_window / (first_window - 1)  # counting those sent on a draw of zero
    busy_ns = packets * (success_ns + timing.difs_ns) + (1 - idle - success) * (collision_ns + timing.difs_ns)
    if request_ns is not None:
        tau, requests = 1 - idle[0] ** (1 / stations), 1 - 1 / (collision_chance ** np.arange(SHORT_RETRY_LIMIT)).sum()
        only_requests = (1 - tau * (1 - requests)) ** counting - idle - requests * success
        busy_ns -= requests * success * (success_ns - request_ns[0]) + only_requests * (collision_ns - request_ns[1])
        packets = packets - requests * success
    return float(8 * payload_bytes * SECOND * (weight @ packets) / (weight @ (timing.slot_ns + busy_ns)))


def cell_throughput_bps(options: DcfOptions, layout: Layout, radio: Radio, workload: Workload) -> float | None:
    """Bianchi's throughput for a layout, or `None` unless it is one saturated cell whose stations send alike."""
    routes, nodes = layout.routes, layout.nodes
    sizes = {size for _, size in workload.legs()}
    if workload.traffic != "saturated" or radio.fading != "none" or len(sizes) > 1 or set(routes.hop_counts) != {1}:
        return None
    hops = np.concatenate([routes.paths[:, 1::-1] if uplink else routes.paths[:, :2] for uplink, _ in workload.legs()])
    members = np.unique(hops)
    if len(members) > _MOST_NODES:
        return None
    listener, speaker = (nodes[index.ravel()] for index in np.meshgrid(members, members, indexing="ij"))
    heard_dbm = radio.received_dbm(speaker, listener).reshape(len(members), -1)
    sender, receiver = np.searchsorted(members, hops).T
    received_dbm = heard_dbm[receiver, sender]
    rates_bps = np.unique(options.link_rates_bps(radio, received_dbm))
    in_one_cell = heard_dbm.min() >= radio.carrier_sense_dbm
    if not in_one_cell or len(rates_bps) > 1 or received_dbm.min() < options.least_data_power_dbm(radio):
        return None

    payload_bytes, stations = sizes.pop(), np.unique(sender)
    exchange = options.exchange(radio, payload_bytes, float(rates_bps[0]))
    packets = min(exchange.most_packets, options.queue_packets)
    if packets > 1 and options.queue_packets < packets * np.bincount(sender).max():
        return None  # the flows that share a queue leave each other no room for full aggregates
    frames = exchange.frames(packets)
    first = frames.rts if options.rts_cts else frames.data
    times_ns = first.duration_ns + first.reserves_ns, first.duration_ns
    locking_share = _locking_share(heard_dbm[np.ix_(stations, stations)])
    request_ns = (
        frames.block_ack_request.duration_ns + frames.block_ack_request.reserves_ns,
        frames.block_ack_request.duration_ns,
    )
    asks = packets > 1 and not options.rts_cts
    return saturation_bps(
        len(stations), options.timing, packets * payload_bytes, *times_ns, locking_share, request_ns if asks else None
    )


def _locking_share(heard_dbm: Floats) -> float:
    """Of all bystanders and pairs of other stations, the share in which one is `LOCK_SINR_DB` above the other."""
    count = len(heard_dbm)
    if count < 3:
        return 0.0
    others_dbm = np.sort(heard_dbm[~np.eye(count, dtype=bool)].reshape(count, -1), axis=1)
    unequal_pairs = sum(np.searchsorted(row, row - LOCK_SINR_DB, side="right").sum() for row in others_dbm)
    return float(unequal_pairs / (count * (count - 1) * (count - 2) / 2))
