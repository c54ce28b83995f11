"""Every node of a layout as a station on one channel."""

from collections import defaultdict
from functools import cache, partial
from itertools import pairwise

from mac.dcf.frames import DcfOptions, header_sinr_db
from mac.ieee80211.channel import start_senders
from mac.ieee80211.contention import Contention, Station
from mac.ieee80211.frames import LOCK_SINR_DB, Exchange
from sim.network import Link, Network
from sim.packet import Flow
from sim.sinr_medium import Detection, SinrMedium


def start_stations(network: Network, options: DcfOptions) -> None:
    """Put every node on a route on one medium, and start a process for each that sends."""
    radio, nodes, timing = network.radio, network.nodes, options.timing
    flows: defaultdict[Link, list[Flow]] = defaultdict(list)
    for flow in network.flows:
        for link in pairwise(flow.path):
            flows[link].append(flow)
    stations = {node: Station(node, network.env, timing) for node in sorted({node for link in flows for node in link})}
    detection = Detection(10 ** (LOCK_SINR_DB / 10), 10 ** (header_sinr_db(radio) / 10))
    medium = SinrMedium(list(stations.values()), nodes, radio, timing, detection, network.streams.arrays("fading"))
    network.add_medium(medium)
    air = Contention(network.env, medium, timing, network.streams.scalars("backoff"))

    senders, receivers = (nodes[list(ends)] for ends in zip(*flows, strict=True))
    rates_bps = options.link_rates_bps(radio, radio.links.received_dbm(senders, receivers))
    rate_on = dict(zip(flows, rates_bps.tolist(), strict=True))
    exchange = cache(partial(options.exchange, radio))

    def exchange_on(link: Link, payload_bytes: int) -> Exchange:
        return exchange(payload_bytes, rate_on[link])

    start_senders(network, air, stations, flows, exchange_on, options.rts_cts, options.queue_packets)
