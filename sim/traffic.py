"""The five kinds of traffic."""

import heapq
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, repeat
from typing import Literal, Protocol

from phy.airtime import to_ns
from sim.network import Network, Process
from sim.packet import Flow, Packet

TrafficKind = Literal["saturated", "cbr", "poisson", "on_off", "round_robin"]
RATED_KINDS = ("cbr", "poisson", "on_off")


@dataclass(frozen=True)
class Traffic:
    """How flows make packets. `on_s` and `off_s` are the mean lengths of `on_off`'s bursts and pauses."""

    kind: TrafficKind
    on_s: float = 1.0
    off_s: float = 1.0


class Source(Protocol):
    """A source that waits for its packets to leave."""

    def left(self, packet: Packet, now_ns: int) -> None:
        """A MAC has taken the packet out of a queue, on any hop."""


def start_traffic(network: Network, traffic: Traffic) -> None:
    """Start a source for each of the network's flows. The MAC must have made its queues."""
    if traffic.kind == "round_robin":
        _RoundRobin(network)
    elif traffic.kind == "saturated":
        by_queue = defaultdict(list)
        for flow in network.flows:
            by_queue[network.queues_along[flow][0]].append(flow)
        for flows in by_queue.values():
            _Saturated(network, flows)
    else:
        for number, flow in enumerate(network.flows):
            if flow.rate_bps:
                gaps_s = _gaps_s(traffic, 8 * flow.payload_bytes / flow.rate_bps, network, number)
                network.env.process(_timed_source(network, flow, gaps_s))


class _Saturated:
    """Replaces each packet as it leaves, so no time goes on packets that a full queue would drop.

    The flows that share a queue take turns, however many there are.
    """

    def __init__(self, network: Network, flows: Sequence[Flow]):
        self._offer = network.offer
        self._turns = cycle([(flow, network.users[flow.user]) for flow in flows])
        # Two frames' worth for each flow, so that the queue never empties.
        queue = network.queues_along[flows[0]][0]
        for _ in range(min(2 * queue.batch_packets * len(flows), queue.capacity)):
            self._offer(Packet(*next(self._turns), 0, 0, self))

    def left(self, packet: Packet, now_ns: int) -> None:
        if not packet.hop:
            flow, stats = next(self._turns)
            self._offer(Packet(flow, stats, now_ns, 0, self))


class _RoundRobin:
    """One packet in the network at a time: each user in turn, down and then up, as often as its weight asks."""

    def __init__(self, network: Network):
        self._network = network
        self._turns = _turns(network.flows, network.streams.scalars("turns"))
        self._offer(next(self._turns, None), 0)

    def _offer(self, flow: Flow | None, born_ns: int) -> None:
        if flow is not None:
            self._stats = self._network.users[flow.user]
            self._delivered_before = self._delivered()
            self._network.offer(Packet(flow, self._stats, born_ns, 0, self))

    def _delivered(self) -> int:
        return self._stats.warmup.delivered + self._stats.counts.delivered

    def _in_network(self, flow: Flow) -> bool:
        return any(queue.packets for queue in self._network.queues_along[flow].values())

    def left(self, packet: Packet, now_ns: int) -> None:
        if self._in_network(packet.flow):
            return
        if self._delivered() > self._delivered_before:
            self._offer(next(self._turns), now_ns)
        else:  # dropped: it is offered again, and its delay runs on
            self._offer(packet.flow, packet.born_ns)


def _turns(flows: Sequence[Flow], rng: random.Random) -> Iterator[Flow]:
    """Stride scheduling: a user's visits are evenly spaced, 1/weight apart, from a random start."""
    by_user = defaultdict(list)
    for flow in flows:
        if flow.weight > 0:
            by_user[flow.user].append(flow)
    due = sorted((rng.random() / own[0].weight, user) for user, own in by_user.items())
    while due:
        when, user = due[0]
        heapq.heapreplace(due, (when + 1 / by_user[user][0].weight, user))
        yield from by_user[user]


def _timed_source(network: Network, flow: Flow, gaps_s: Iterator[float]) -> Process:
    timeout, stats = network.env.timeout, network.users[flow.user]
    clock_s, now_ns = 0.0, 0
    for gap_s in gaps_s:
        clock_s += gap_s  # rounding the sum, not each gap, keeps the mean rate exact
        due_ns = to_ns(min(clock_s, 1e18))
        yield timeout(due_ns - now_ns)
        now_ns = due_ns
        network.offer(Packet(flow, stats, now_ns))


def _gaps_s(traffic: Traffic, mean_s: float, network: Network, flow_number: int) -> Iterator[float]:
    """The times between one flow's packets. Every kind has the same mean from the first instant."""
    rng = network.streams.scalars(f"flow {flow_number}")
    if traffic.kind == "cbr":
        yield rng.random() * mean_s
        yield from repeat(mean_s)
    while traffic.kind == "poisson":
        yield rng.expovariate(1 / mean_s)
    on_share = traffic.on_s / (traffic.on_s + traffic.off_s)
    spacing_s = mean_s * on_share
    gap_s = 0.0 if rng.random() < on_share else rng.expovariate(1 / traffic.off_s)
    to_next_packet_s = rng.random() * spacing_s
    while True:
        burst_left_s = rng.expovariate(1 / traffic.on_s)
        while to_next_packet_s <= burst_left_s:
            yield gap_s + to_next_packet_s
            burst_left_s -= to_next_packet_s
            gap_s, to_next_packet_s = 0.0, spacing_s
        to_next_packet_s -= burst_left_s
        gap_s += burst_left_s + rng.expovariate(1 / traffic.off_s)
        if gap_s > _LONGEST_SILENCE_BURSTS * (traffic.on_s + traffic.off_s):
            # A flow this sparse would spend its time drawing empty bursts; the rest of the wait is their mean.
            yield gap_s + to_next_packet_s / on_share
            gap_s, to_next_packet_s = 0.0, spacing_s


_LONGEST_SILENCE_BURSTS = 10_000
