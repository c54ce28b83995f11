"""One 802.11 channel: its stations, their rates, and a process for each that sends."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Protocol

import numpy as np

from basics.points import Floats, Points
from mac.ieee80211.block_ack import BlockAckHop
from mac.ieee80211.contention import Contention, Station
from mac.ieee80211.exchange import send
from mac.ieee80211.frames import Exchange
from mac.ieee80211.hops import Hop, HopKey
from mac.ieee80211.long_links import DelayedContention
from phy.airtime import Timing
from phy.radio import Radio
from sim.network import Link, Network
from sim.packet import Flow
from sim.sinr_medium import SinrMedium

FlowsByLink = Mapping[Link, Sequence[Flow]]


class ChannelRules(Protocol):
    """What a MAC's options say about a channel."""

    @property
    def timing(self) -> Timing: ...
    @property
    def coverage_m(self) -> float: ...
    @property
    def rts_cts(self) -> bool: ...
    @property
    def queue_packets(self) -> int: ...

    def exchange(self, radio: Radio, payload_bytes: int, rate_bps: float) -> Exchange:
        """The frames for packets of this size at this rate."""

    def link_rates_bps(self, radio: Radio, senders: Points, receivers: Points, payload_bytes: int) -> Floats:
        """The data rate of each link whose routes fix none."""


def start_channel(
    network: Network,
    rules: ChannelRules,
    medium: SinrMedium,
    stations: Mapping[int, Station],
    flows: FlowsByLink,
    backoff_rng: random.Random,
) -> None:
    """Give each sender one queue for all its flows on this channel, and start its process."""
    timing = rules.timing
    network.add_medium(medium)
    if rules.coverage_m:
        air: Contention = DelayedContention(network.env, medium, timing, backoff_rng, network.nodes, network.trace)
    else:
        air = Contention(network.env, medium, timing, backoff_rng)
    rate_on = _rates_bps(network, rules, flows)
    exchange_for = cache(partial(rules.exchange, network.radio))

    receivers_of: defaultdict[int, list[int]] = defaultdict(list)
    for sender, receiver in flows:
        receivers_of[sender].append(receiver)
    for sender, receivers in receivers_of.items():
        leaving = [flow for receiver in receivers for flow in flows[sender, receiver]]
        queue = network.add_queue(sender, rules.queue_packets, leaving, batch_packets=timing.batch_packets)
        hops: dict[HopKey, Hop] = {}
        for receiver in receivers:
            for payload_bytes in {flow.payload_bytes for flow in flows[sender, receiver]}:
                exchange = exchange_for(payload_bytes, rate_on[sender, receiver])
                hop_type = BlockAckHop if timing.aggregates else Hop
                hop = hop_type(network, air, stations[sender], stations[receiver], queue, exchange, rules.rts_cts)
                hops[receiver, payload_bytes] = hop
        network.env.process(send(network, air, stations[sender], queue, hops))


def _rates_bps(network: Network, rules: ChannelRules, flows: FlowsByLink) -> dict[Link, float]:
    """A link has one rate: that of a route which fixes it, or else the one that suits its largest packets."""
    rate_on: dict[Link, float] = {}
    free_links_by_size: defaultdict[int, list[Link]] = defaultdict(list)
    for link, its_flows in flows.items():
        fixed_bps = [flow.data_rate_bps for flow in its_flows if flow.data_rate_bps is not None]
        if fixed_bps:
            rate_on[link] = rules.timing.exact_rate_bps(fixed_bps[0])
        else:
            free_links_by_size[max(flow.payload_bytes for flow in its_flows)].append(link)
    for payload_bytes, links in free_links_by_size.items():
        senders, receivers = np.transpose(links)
        rates_bps = rules.link_rates_bps(network.radio, network.nodes[senders], network.nodes[receivers], payload_bytes)
        rate_on.update(zip(links, rates_bps.tolist(), strict=True))
    return rate_on
