"""Every node of a layout as a station on one channel."""

from functools import cache, partial
from itertools import pairwise

from mac.dcf.frames import DcfOptions, header_sinr_db
from mac.ieee80211.contention import Contention, Station
from mac.ieee80211.exchange import LOCK_SINR_DB, NextHops, send
from sim.network import Network
from sim.sinr_medium import SinrMedium


def start_stations(network: Network, options: DcfOptions) -> None:
    """Put every node on a route on one medium, and start a process for each that sends."""
    radio, nodes, timing = network.radio, network.nodes, options.timing
    hops = list(dict.fromkeys((*hop, flow.payload_bytes) for flow in network.flows for hop in pairwise(flow.path)))
    stations = {node: Station(node, network.env, timing) for node in sorted({node for hop in hops for node in hop[:2]})}
    sinrs = 10 ** (LOCK_SINR_DB / 10), 10 ** (header_sinr_db(radio) / 10)
    medium = SinrMedium(list(stations.values()), nodes, radio, timing, *sinrs, network.streams.arrays("fading"))
    network.add_medium(medium)
    contention = Contention(network.env, medium, timing, network.streams.scalars("backoff"))

    received_dbm = radio.received_dbm(nodes[[hop[0] for hop in hops]], nodes[[hop[1] for hop in hops]])
    exchange = cache(partial(options.exchange, radio))
    next_hops: dict[int, NextHops] = {}
    for (sender, receiver, size), rate_bps in zip(hops, options.link_rates_bps(radio, received_dbm), strict=True):
        link = network.links[sender, receiver]
        next_hops.setdefault(sender, {})[receiver, size] = stations[receiver], exchange(size, float(rate_bps)), link
    for node, own_hops in next_hops.items():
        queue = network.add_queue(node, options.queue_packets, batch_packets=timing.batch_packets)
        network.env.process(send(network, timing, options.rts_cts, contention, stations[node], queue, own_hops))
