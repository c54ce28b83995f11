"""What the two ends of a transfer share: sending a packet, and waiting for one or for a timer."""

from typing import Any, NamedTuple

from sim.events import Call, Signal
from sim.metrics import FlowStats
from sim.network import Network
from sim.packet import Flow, Packet


class Ack(NamedTuple):
    """The number of the next segment wanted, and a bit for each segment from there on that has arrived."""

    expected: int
    sacked: int


class Endpoint:
    """One end: it sends along `outgoing`, and gets what arrives along `incoming`."""

    def __init__(self, network: Network, outgoing: Flow, incoming: Flow):
        self._network = network
        self._outgoing = outgoing
        self._packet_stats = FlowStats()  # the user's own count segments, not packets
        self._wake = Signal(network.env)
        self._deadline_ns: int | None = None
        self._alarm_ns: int | None = None
        network.receivers[incoming] = self._wake.give

    def send(self, message: Any, born_ns: int) -> None:
        self._network.offer(Packet(self._outgoing, self._packet_stats, born_ns, message=message))

    def next_packet(self, deadline_ns: int | None) -> Signal:
        """The event of the next packet's arrival, or of `None` at the deadline.

        A deadline moves with nearly every packet, so an alarm that is already set for earlier is left to ring.
        """
        self._deadline_ns = deadline_ns
        if deadline_ns is not None and (self._alarm_ns is None or deadline_ns < self._alarm_ns):
            self._alarm_ns = deadline_ns
            Call(self._network.env, deadline_ns, self._ring, deadline_ns)
        return self._wake

    def _ring(self, alarm: Call) -> None:
        now_ns = alarm.argument
        if now_ns != self._alarm_ns:
            return  # an earlier one has taken its place
        self._alarm_ns = None
        if self._deadline_ns == now_ns:
            self._wake.give(None)
        else:
            self.next_packet(self._deadline_ns)
