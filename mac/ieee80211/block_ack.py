"""A hop on which packets go together as an A-MPDU, under a block ACK."""

from typing import Any

from mac.ieee80211.contention import LONG_RETRY_LIMIT, SHORT_RETRY_LIMIT
from mac.ieee80211.hops import Attempt, Handshake, Hop, hop_key
from sim.medium import Frame
from sim.packet import Packet


class BlockAckHop(Hop):
    """After an aggregate that draws no block ACK, the next attempts ask for it."""

    def __init__(self, *arguments: Any):
        super().__init__(*arguments)
        self._batch: list[Packet] = []
        self._owes_request = False
        self._lost_aggregates = 0
        self._most_aggregates = LONG_RETRY_LIMIT if self._use_rts else SHORT_RETRY_LIMIT

    def next_attempt(self) -> Attempt:
        if self._owes_request:
            return (Handshake(self._frames.block_ack_request, self._frames.ack, self._request_ends),)
        self._batch = self._queue.gather(hop_key, self._exchange.most_packets)
        self._frames = self._exchange.frames(len(self._batch))
        self.link.attempts += 1
        if self._sender.short_retries or self._sender.long_retries or self._lost_aggregates:
            self.link.retries += 1
        return self._attempt(self._frames, self._data_was_sent() or self._lost_aggregates > 0)

    def conclude(self, replies: int, now_ns: int) -> None:
        if self._owes_request and replies:
            self._air.succeed(self._sender)
            self._owes_request = False
            self._lost_aggregates += 1
            if self._batch[-1].handed_on or self._lost_aggregates == self._most_aggregates:
                self._release(now_ns)
        elif replies == self._replies_to_succeed:
            self._air.succeed(self._sender)
            self._release(now_ns)
        elif self._air.fail(self._sender, after_cts=replies > 0):
            self._release(now_ns)
        elif replies == self._replies_to_succeed - 1 and len(self._batch) > 1:
            self._owes_request = True

    def _release(self, now_ns: int) -> None:
        self._owes_request = False
        self._lost_aggregates = 0
        for _ in self._batch:
            self._network.release(self._queue, now_ns)

    def _data_ends(self, data: Frame, now_ns: int) -> bool:
        self.link.count_data(data)
        if data.decoded:
            for packet in self._batch:
                self._network.hand_on(packet, now_ns)
        return data.decoded

    def _request_ends(self, request: Frame, now_ns: int) -> bool:
        self.link.count_control(request)
        return request.decoded
