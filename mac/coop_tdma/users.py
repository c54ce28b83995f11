"""Sending to one user, block by block, along its route or directly."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from simpy import Timeout

from mac.coop_tdma.options import CoopOptions
from mac.coop_tdma.signals import Gains, Message, Pipeline
from mac.coop_tdma.sizing import sized_pipeline
from mac.coop_tdma.stream import BitStream
from phy.airtime import SECOND, to_ns
from phy.fading import power_gains
from sim.medium import Medium
from sim.network import Network, Process
from sim.packet import Flow
from sim.trace import TracedFrame

# The default queue holds two turns, each counted as a number of blocks between these, and some spare packets.
_LEAST_TURN_BLOCKS = 25
_MOST_TURN_BLOCKS = 200
_SPARE_PACKETS = 50
_MOST_QUEUE_PACKETS = 1_000_000


class Band(Medium):
    """A channel, which only counts the time that it carries blocks."""

    def add_busy_time(self, time_ns: int) -> None:
        self._busy_ns += time_ns


class Way:
    """One way to reach a user: its nodes, their mean gains, and the messages on the air."""

    def __init__(self, network: Network, options: CoopOptions, path: Sequence[int], scheme: str):
        radio = network.radio
        nodes = network.nodes[list(path)]
        self.path = path
        self.links = [network.links[link] for link in pairwise(path)]

        planned_gains = np.triu(radio.links.snr_matrix(nodes, nodes), 1)  # less the radio's margin
        if scheme == "none":
            planned_gains = np.tril(planned_gains, 1)  # each node hears only the one before it
        self.gains: Gains = (planned_gains * 10 ** (radio.margin_db / 10)).tolist()

        sized_for_gains = planned_gains / 10 ** (options.margin_db / 10)
        block_samples = radio.bandwidth_hz * to_ns(options.block_s) / SECOND
        self.pipeline: Pipeline = sized_pipeline(scheme, sized_for_gains.tolist(), block_samples, options.listen)


class User:
    """A user's queue, its route, and the direct link that it falls back on while others have the relay."""

    def __init__(self, network: Network, options: CoopOptions, flow: Flow, scheme: str, band: Band):
        self._network = network
        self._band = band
        self._block_ns = to_ns(options.block_s)
        self._bandwidth_hz = network.radio.bandwidth_hz
        self._is_fading = network.radio.fading != "none"
        self._fades = power_gains(network.radio.fading_law, network.streams.arrays(f"fading {flow.path}"))

        self.route = Way(network, options, flow.path, scheme)
        ends = flow.path[0], flow.path[-1]
        self.direct = self.route if flow.path == ends else Way(network, options, ends, "direct")

        queue_packets = options.queue_packets or self._default_queue_packets(options, flow)
        queue = network.add_queue(flow.path[0], queue_packets, [flow], batch_packets=queue_packets)
        self._stream = BitStream(network, queue, 8 * flow.payload_bytes, hops=len(flow.path) - 1)

    def _default_queue_packets(self, options: CoopOptions, flow: Flow) -> int:
        turn_blocks = min(max(options.blocks_per_turn, _LEAST_TURN_BLOCKS), _MOST_TURN_BLOCKS)
        blocks = 2 * turn_blocks + len(flow.path)
        packets = math.ceil(blocks * sum(self.route.pipeline.sizes) / (8 * flow.payload_bytes))
        return min(packets + _SPARE_PACKETS, _MOST_QUEUE_PACKETS)

    def send_for_ever(self) -> Process:
        """For a user that takes no turns. Its pipeline never drains, and sleeps only while the queue is empty."""
        queue = self._stream.queue
        while True:
            if not queue.packets:
                yield queue.arrival()
            yield from self.send_blocks(self.route, 1)

    def send_blocks(self, way: Way, blocks: float, drain_blocks: int = 0) -> Process:
        """Feed the pipeline for so many blocks, the last perhaps short, and then let it drain."""
        env = self._network.env
        pipeline = way.pipeline
        stream = self._stream
        for number in range(math.ceil(blocks) + drain_blocks):
            if number < blocks:
                length = min(blocks - number, 1)  # as a share of a whole block
                new = [stream.cut(int(bits * length), pipeline.nodes) for bits in pipeline.sizes]
            else:
                length = 1
                new = [None for _ in pipeline.sizes]
            duration_ns = round(length * self._block_ns)
            yield Timeout(env, duration_ns)

            gains = self._faded(way.gains) if self._is_fading else way.gains
            samples = self._bandwidth_hz * length * self._block_ns / SECOND
            ended = pipeline.block(new, gains, samples)
            for message in ended:
                stream.settle(message, int(env.now))
            if ended:
                self._count(way, ended, duration_ns)

    def _faded(self, mean_gains: Gains) -> Gains:
        """One draw for each pair of nodes that hear each other."""
        return [[gain * next(self._fades) if gain else 0.0 for gain in row] for row in mean_gains]

    def _count(self, way: Way, ended: list[Message], duration_ns: int) -> None:
        """A block counts as one frame on each link. It has the fate of its first message."""
        bits = sum([message.bits for message in ended])
        rate_bps = bits * SECOND / max(duration_ns, 1)
        decoded = ended[0].decoded[-1]
        is_retry = ended[0].is_retry
        self._band.add_busy_time(duration_ns)
        for link in way.links:
            link.attempts += 1
            if is_retry:
                link.retries += 1
            link.data_frames += 1
            link.rate_sum_bps += rate_bps
            if decoded:
                link.data_ns += duration_ns
            else:
                link.lost_ns += duration_ns

        trace = self._network.trace
        if trace is not None:
            now_ns = int(self._network.env.now)
            frame = TracedFrame(
                start_ns=now_ns - duration_ns,
                end_ns=now_ns,
                sender=way.path[-2],
                receiver=way.path[-1],
                kind="BLOCK",
                size_bytes=bits // 8,
                rate_bps=rate_bps,
                reserves_ns=0,
                decoded=decoded,
                retry=is_retry,
            )
            trace.log(frame)
