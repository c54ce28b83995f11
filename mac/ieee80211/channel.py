"""One 802.11 channel: its stations, and a process for each that sends."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from mac.ieee80211.block_ack import BlockAckHop
from mac.ieee80211.contention import Contention, Station
from mac.ieee80211.exchange import send
from mac.ieee80211.frames import Exchange
from mac.ieee80211.hops import Hop, HopKey
from sim.network import Link, Network
from sim.packet import Flow

FlowsByLink = Mapping[Link, Sequence[Flow]]


def start_senders(
    network: Network,
    air: Contention,
    stations: Mapping[int, Station],
    flows: FlowsByLink,
    exchange_on: Callable[[Link, int], Exchange],
    use_rts: bool,
    queue_packets: int,
) -> None:
    """Give each sender one queue for all its flows on this channel. `exchange_on` takes a link and a payload's size."""
    links_from: defaultdict[int, list[Link]] = defaultdict(list)
    for link in flows:
        links_from[link[0]].append(link)
    for sender, links in links_from.items():
        leaving = [flow for link in links for flow in flows[link]]
        queue = network.add_queue(sender, queue_packets, leaving, batch_packets=air.timing.batch_packets)
        hops: dict[HopKey, Hop] = {}
        for link in links:
            _, receiver = link
            for payload_bytes in {flow.payload_bytes for flow in flows[link]}:
                exchange = exchange_on(link, payload_bytes)
                hop_type = BlockAckHop if exchange.most_packets > 1 else Hop
                hop = hop_type(network, air, stations[sender], stations[receiver], queue, exchange, use_rts)
                hops[receiver, payload_bytes] = hop
        network.env.process(send(network, air, stations[sender], queue, hops))
