"""A user's packet queue as a stream of bits, from which messages are cut."""

import heapq

from mac.coop_tdma.signals import Message
from sim.network import Network
from sim.queues import PacketQueue


class BitStream:
    """A packet stays in the queue until the user has decoded its last bit, and all bits before it."""

    def __init__(self, network: Network, queue: PacketQueue, packet_bits: int, hops: int):
        self._network, self.queue, self._packet_bits, self._hops = network, queue, packet_bits, hops
        self._released = self._decoded = self._cut = 0
        self._again: list[tuple[int, int]] = []
        self._early: dict[int, int] = {}

    def cut(self, most_bits: int, nodes: int) -> Message | None:
        """The next message, lost bits first, or `None` if there is nothing to send."""
        spans, left, is_retry = [], most_bits, bool(self._again)
        while self._again and left:
            start, end = heapq.heappop(self._again)
            if end - start > left:
                heapq.heappush(self._again, (start + left, end))
                end = start + left
            spans.append((start, end))
            left -= end - start
        if fresh := min(left, self._released + len(self.queue.packets) * self._packet_bits - self._cut):
            spans.append((self._cut, self._cut + fresh))
            self._cut += fresh
        return Message(most_bits - left + fresh, nodes, spans, is_retry) if spans else None

    def settle(self, message: Message, now_ns: int) -> None:
        """The message has had its last chance."""
        if not message.decoded[-1]:
            for span in message.spans:
                heapq.heappush(self._again, span)
            return
        self._early.update(message.spans)
        while self._decoded in self._early:
            self._decoded = self._early.pop(self._decoded)
        network, queue = self._network, self.queue
        while self._released + self._packet_bits <= self._decoded:
            self._released += self._packet_bits
            network.hand_on(queue.packets[0], now_ns, self._hops)
            network.release(queue, now_ns)
