"""A router's up, down and access radios, each with its own channel, backoff and queue."""

from collections import defaultdict
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from mac.ieee80211.channel import start_senders
from mac.ieee80211.contention import Contention, Station
from mac.ieee80211.frames import LOCK_SINR_DB
from mac.mesh.channels import channels
from mac.mesh.frames import MeshOptions, least_sinr_db
from sim.medium import Frame, Transceiver
from sim.network import Link, Network
from sim.packet import Flow
from sim.sinr_medium import Detection, SinrMedium


class _Radio(Station):
    __slots__ = ("busy_sum_ns",)

    busy_sum_ns: int
    """Each busy spell subtracts its start and adds its end."""


class _Channel(SinrMedium):
    """It also times how long each radio finds it busy."""

    def begin(self, frame: Frame) -> list[Transceiver]:
        turned_busy: Any = super().begin(frame)
        for radio in turned_busy:
            radio.busy_sum_ns -= frame.start_ns
        return turned_busy

    def end(self, frame: Frame, now_ns: int) -> list[Transceiver]:
        turned_idle: Any = super().end(frame, now_ns)
        for radio in turned_idle:
            radio.busy_sum_ns += now_ns
        return turned_idle


def start_radios(network: Network, options: MeshOptions) -> None:
    """Give each channel a medium, and start a process for each radio that sends on it."""
    flows_on: defaultdict[int, defaultdict[Link, list[Flow]]] = defaultdict(lambda: defaultdict(list))
    for flow in network.flows:
        for channel, link in zip(channels(flow.path, network.nodes.role), pairwise(flow.path), strict=True):
            flows_on[channel][link].append(flow)
    senders: dict[Link, _Radio] = {}
    exchange = cache(partial(options.exchange, network.radio))
    for channel, flows in sorted(flows_on.items()):
        senders |= _start_channel(network, options, channel, flows, exchange)
    network.gauges["channel_busy"] = lambda now_ns: {
        link: radio.busy_sum_ns + now_ns * radio.busy for link, radio in senders.items()
    }


def _start_channel(
    network: Network, options: MeshOptions, channel: int, flows: dict[Link, list[Flow]], exchange: Any
) -> dict[Link, _Radio]:
    radio, nodes, timing = network.radio, network.nodes, options.timing
    radios = {node: _Radio(node, network.env, timing) for node in sorted({node for link in flows for node in link})}
    for each in radios.values():
        each.busy_sum_ns = 0
    header_db, rng = least_sinr_db(radio), network.streams.arrays(f"fading {channel}")
    sinrs = 10 ** (min(LOCK_SINR_DB - 1e-3, header_db) / 10), 10 ** ((header_db - 1e-3) / 10)
    floor_dbm = None if options.far_interference else radio.noise_dbm + header_db
    medium = _Channel(list(radios.values()), nodes, radio, timing, Detection(*sinrs, floor_dbm), rng)
    network.add_medium(medium)
    air = Contention(network.env, medium, timing, network.streams.scalars(f"backoff {channel}"))

    ends = (nodes[list(column)] for column in zip(*flows, strict=True))
    rates_bps = np.maximum(radio.two_way(*ends)[0], radio.rate_table.steps[1][0])
    rate_on = dict(zip(flows, rates_bps.tolist(), strict=True))
    start_senders(
        network, air, radios, flows, lambda link, size: exchange(size, rate_on[link]), True, options.queue_packets
    )
    return {link: radios[link[0]] for link in flows}
