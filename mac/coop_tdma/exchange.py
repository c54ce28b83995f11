"""Channels as SimPy processes that run block by block, and the turns that share a relay or a channel."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from simpy import Timeout

from mac.coop_tdma.options import CoopOptions
from mac.coop_tdma.signals import Gains, Message, Pipeline
from mac.coop_tdma.sizing import sized_pipeline
from mac.coop_tdma.stream import BitStream
from mac.coop_tdma.turns import time_shares
from phy.airtime import SECOND, to_ns
from phy.fading import power_gains
from placement.layout import Layout
from sim.medium import Medium
from sim.network import Network, Process
from sim.packet import Flow
from sim.trace import TracedFrame


class _Band(Medium):
    def carried(self, time_ns: int) -> None:
        self._busy_ns += time_ns


class _Way:
    """One way to reach a user: its nodes, their mean gains, and the messages on the air."""

    def __init__(self, network: Network, options: CoopOptions, path: Sequence[int], scheme: str):
        radio, nodes, self.path = network.radio, network.nodes[list(path)], path
        loss_db = radio.propagation.loss_matrix_db(nodes, nodes)
        gains = np.triu([radio.snr(role, row) for role, row in zip(nodes.role, loss_db, strict=True)], 1)
        gains = np.tril(gains, 1) if scheme == "none" else gains  # each node hears only the one before it
        self.gains: Gains = (gains * 10 ** (radio.margin_db / 10)).tolist()  # reception has the radio's margin to spare
        samples, planned = radio.bandwidth_hz * to_ns(options.block_s) / SECOND, gains / 10 ** (options.margin_db / 10)
        self.pipeline: Pipeline = sized_pipeline(scheme, planned.tolist(), samples, options.listen)
        self.links = [network.links[link] for link in pairwise(path)]


class _User:
    """A user's queue, its route, and the direct link that it falls back on while others have the relay."""

    def __init__(self, network: Network, options: CoopOptions, flow: Flow, scheme: str, band: _Band):
        self._network, self._band, self._block_ns = network, band, to_ns(options.block_s)
        self._bandwidth_hz, self._is_fading = network.radio.bandwidth_hz, network.radio.fading != "none"
        self._fades = power_gains(network.radio.fading_law, network.streams.arrays(f"fading {flow.path}"))
        self.route = _Way(network, options, flow.path, scheme)
        ends = flow.path[0], flow.path[-1]
        self.direct = self.route if flow.path == ends else _Way(network, options, ends, "direct")
        blocks = 2 * min(max(options.blocks_per_turn, 25), 200) + len(flow.path)
        roomy = min(math.ceil(blocks * sum(self.route.pipeline.sizes) / (8 * flow.payload_bytes)) + 50, 1_000_000)
        room = options.queue_packets or roomy
        queue = network.add_queue(flow.path[0], room, [flow], batch_packets=room)
        self._stream = BitStream(network, queue, 8 * flow.payload_bytes, len(flow.path) - 1)

    def own_channel(self) -> Process:
        """The pipeline never drains, and sleeps only while the queue is empty."""
        queue = self._stream.queue
        while True:
            if not queue.packets:
                yield queue.arrival()
            yield from self.blocks(self.route, 1)

    def blocks(self, way: _Way, count: float, drain: int = 0) -> Process:
        """Feed the pipeline for so many blocks, the last perhaps short, and then let it drain."""
        env, pipeline, stream = self._network.env, way.pipeline, self._stream
        for number in range(math.ceil(count) + drain):
            part = min(count - number, 1) if number < count else 1
            new = [stream.cut(int(bits * part * (number < count)), pipeline.nodes) for bits in pipeline.sizes]
            yield Timeout(env, time_ns := round(part * self._block_ns))
            gains = (
                [[gain and gain * next(self._fades) for gain in row] for row in way.gains]
                if self._is_fading
                else way.gains
            )
            ended = pipeline.block(new, gains, self._bandwidth_hz * part * self._block_ns / SECOND)
            for message in ended:
                stream.settle(message, int(env.now))
            if ended:
                self._count(way, ended, time_ns)

    def _count(self, way: _Way, ended: list[Message], time_ns: int) -> None:
        bits, decoded = sum([message.bits for message in ended]), ended[0].decoded[-1]
        self._band.carried(time_ns)
        for link in way.links:
            link.attempts += 1
            link.retries += ended[0].is_retry
            link.data_frames += 1
            link.rate_sum_bps += bits * SECOND / max(time_ns, 1)
            link.data_ns += time_ns * decoded
            link.lost_ns += time_ns * (not decoded)
        if (trace := self._network.trace) is not None:
            now_ns, rate_bps = int(self._network.env.now), bits * SECOND / max(time_ns, 1)
            what = "BLOCK", bits // 8, rate_bps, 0, decoded, ended[0].is_retry
            trace.log(TracedFrame(now_ns - time_ns, now_ns, way.path[-2], way.path[-1], *what))


def start_channels(network: Network, layout: Layout, options: CoopOptions) -> None:
    """There must be one flow for each route, in their order."""
    bands = [_Band() for _ in (network.flows if options.channel == "per_user" else [None])]
    network.media += bands
    users = [
        _User(network, options, flow, scheme, bands[number % len(bands)])
        for number, (flow, scheme) in enumerate(zip(network.flows, layout.routes.scheme, strict=True))
    ]
    if (shares := time_shares(layout.routes, options.channel)) is None:
        for user in users:
            network.env.process(user.own_channel())
    else:
        network.env.process(_take_turns(network, options, users, shares.tolist()))


def _take_turns(network: Network, options: CoopOptions, users: list[_User], shares: list[float]) -> Process:
    """Give the relay, or the shared channel, to each user in turn. Users with own channels go on directly."""
    env, messages, block_ns, guard_ns = (
        network.env,
        options.blocks_per_turn,
        to_ns(options.block_s),
        to_ns(options.guard_s),
    )
    turns_ns = [(messages + user.route.pipeline.drain_blocks) * block_ns + guard_ns for user in users]
    for number in _by_deficit(turns_ns, shares):
        holder, running = users[number], []
        if options.channel == "per_user":
            others = [user for user in users if user is not holder or user.route is user.direct]
            running = [env.process(user.blocks(user.direct, turns_ns[number] / block_ns)) for user in others]
        if len(running) < len(users):
            yield from holder.blocks(holder.route, messages, holder.route.pipeline.drain_blocks)
            yield Timeout(env, guard_ns)
        yield env.all_of(running)


def _by_deficit(turns_ns: list[int], shares: list[float]) -> Iterator[int]:
    """Whoever is furthest behind its share of the time goes next, counting half of the turn to come."""
    due = sorted(
        (turn_ns / share / 2, n) for n, (turn_ns, share) in enumerate(zip(turns_ns, shares, strict=True)) if share
    )
    while True:
        when, number = due[0]
        heapq.heapreplace(due, (when + turns_ns[number] / shares[number], number))
        yield number
