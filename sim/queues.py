"""Bounded drop-tail queues."""

from collections import deque

from simpy import Environment, Event

from sim.packet import Packet


class PacketQueue:
    """First in, first out. The packet being sent stays at the head, and counts against `capacity`."""

    __slots__ = ("_arrival", "_env", "capacity", "packets", "sends_batches")

    def __init__(self, env: Environment, capacity: int, sends_batches: bool = False):
        self._env = env
        self._arrival: Event | None = None
        self.capacity = capacity
        self.sends_batches = sends_batches
        """Its MAC takes many packets at once, so a saturated source must keep it full."""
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

    def arrival(self) -> Event:
        """An event for the one process that serves this queue: the next packet has come."""
        self._arrival = self._env.event()
        return self._arrival
