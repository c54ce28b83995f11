"""The nodes of a cell, the ways that packets take through them, and one attempt along a way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from simpy import Environment, Event

from basics.points import Floats, Points
from mac.ieee80211.contention import Station
from mac.ieee80211.window import BlockAckWindow, OnePacket
from mac.triangular.frames import Transfer
from mac.triangular.options import TriangularOptions
from phy.airtime import Timing
from sim.medium import Frame
from sim.metrics import LinkStats
from sim.network import Network
from sim.packet import Packet

WayKey = tuple[tuple[int, ...], int]
"""A path and a payload's size."""
BACK = -1
"""In place of a hop's number: from the destination straight back to the source."""


def way_key(packet: Packet) -> WayKey:
    return packet.flow.path, packet.flow.payload_bytes


class Node(Station):
    """An AP, relay or host. `inbox` is the event of the next frame addressed to it."""

    __slots__ = ("inbox",)

    def __init__(self, node: int, env: Environment, timing: Timing):
        super().__init__(node, env, timing)
        self.inbox: Event | None = None


@dataclass(slots=True)
class Way:
    """One path, for packets of one size.

    Attributes
    ----------
    links, delays_ns
        For each hop, and last for the way `BACK`, whose frames count on the last hop.
    answers_in_time
        The timeout leaves a slot for each hop's round trip.
    """

    nodes: list[Node]
    payload_bytes: int
    window: BlockAckWindow | OnePacket
    links: list[LinkStats]
    delays_ns: list[int]
    round_trip_ns: int
    answers_in_time: bool

    @classmethod
    def of(
        cls,
        network: Network,
        options: TriangularOptions,
        nodes: Mapping[int, Node],
        key: WayKey,
        window: BlockAckWindow | OnePacket,
    ) -> "Way":
        path, payload_bytes = key
        links = [network.links[link] for link in pairwise(path)]
        delays_ns = [0] * len(path)
        if options.coverage_m:
            delays_ns = triangle_delays_ns(options, network.nodes, path).astype(int).tolist()
        round_trip_ns = sum(delays_ns)
        answers_in_time = round_trip_ns <= len(links) * options.timing.slot_ns
        way_nodes = [nodes[node] for node in path]
        return cls(way_nodes, payload_bytes, window, [*links, links[-1]], delays_ns, round_trip_ns, answers_in_time)


def triangle_delays_ns(options: TriangularOptions, places: Points, path: Sequence[int]) -> Floats:
    """Along each hop, and then from the destination straight back to the source."""
    return options.delays_ns(places[list(path)], places[np.roll(path, -1)])


class Attempt:
    """One try at a packet or aggregate: the channel that it meets, and what its frames have told the parties."""

    __slots__ = ("answered", "fades", "lost_mpdus", "rates_bps", "transfer", "way")

    transfer: Transfer

    def __init__(self, way: Way, fades: list[float | None]):
        self.way = way
        self.fades = fades
        """For each hop, and last for the way `BACK`, which has none if replies always arrive."""
        self.rates_bps: tuple[float, ...] = ()
        """Of the hops that have been probed."""
        self.lost_mpdus: Sequence[int] = ()
        """On any hop so far."""
        self.answered = False


class HandshakeFrame(Frame):
    """A frame of an attempt, on its hop number `hop`."""

    __slots__ = ("attempt", "hop")

    attempt: Attempt
    hop: int
