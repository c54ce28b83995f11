"""Bounded drop-tail queues."""

from collections import deque
from collections.abc import Callable
from itertools import islice

from simpy import Environment, Event

from sim.packet import Packet


class PacketQueue:
    """First in, first out. The packet being sent stays at the head, and counts against `capacity`."""

    __slots__ = ("_arrival", "_env", "batch_packets", "capacity", "packets")

    def __init__(self, env: Environment, capacity: int, batch_packets: int = 1):
        self._env = env
        self._arrival: Event | None = None
        self.capacity = capacity
        self.batch_packets = batch_packets
        """The most that its MAC takes at once, which a saturated source must have waiting."""
        self.packets: deque[Packet] = deque()

    def put(self, packet: Packet) -> bool:
        """Add a packet, unless the queue is full."""
        if len(self.packets) >= self.capacity:
            return False
        self.packets.append(packet)
        if self._arrival is not None:
            self._arrival.succeed()
            self._arrival = None
        return True

    def first_of_a_kind(self, kind: Callable[[Packet], object], most: int) -> list[Packet]:
        """Up to `most` packets of the head's kind, in their order. They stay where they are."""
        wanted = kind(self.packets[0])
        return list(islice((packet for packet in self.packets if kind(packet) == wanted), most))

    def gather(self, kind: Callable[[Packet], object], most: int) -> list[Packet]:
        """Bring up to `most` packets of the head's kind to the front, in their order, and return them."""
        packets = self.packets
        wanted = kind(packets[0])
        batch: list[Packet] = []
        passed_over: list[Packet] = []
        while packets and len(batch) < most:
            packet = packets.popleft()
            if kind(packet) == wanted:
                batch.append(packet)
            else:
                passed_over.append(packet)
        packets.extendleft(reversed(batch + passed_over))
        return batch

    def arrival(self) -> Event:
        """An event for the one process that serves this queue: the next packet has come."""
        self._arrival = self._env.event()
        return self._arrival
