"""Every node of a layout as a station on one channel."""

from collections import defaultdict
from itertools import pairwise

from mac.dcf.options import DcfOptions
from mac.ieee80211.channel import start_channel
from mac.ieee80211.contention import Station
from sim.network import Link, Network
from sim.packet import Flow
from sim.quick_medium import QuickMedium


def start_stations(network: Network, options: DcfOptions) -> None:
    """Put every node on a route on one medium, and start a process for each that sends."""
    flows: defaultdict[Link, list[Flow]] = defaultdict(list)
    for flow in network.flows:
        for link in pairwise(flow.path):
            flows[link].append(flow)
    start_channel(network, options, flows, Station, QuickMedium)
