"""802.11's frame exchange, as one SimPy process for each sending radio. The `dcf` and `mesh` MACs share it."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from simpy import Event, Timeout

from mac.ieee80211.contention import LONG_RETRY_LIMIT, SHORT_RETRY_LIMIT, Contention, Station
from phy.airtime import BLOCK_ACK_REQUEST_BYTES, CTS_BYTES, RTS_BYTES, Timing, ack_bytes
from sim.medium import Frame, FrameType
from sim.metrics import LinkStats
from sim.network import Network, Process
from sim.packet import Packet
from sim.queues import PacketQueue

LOCK_SINR_DB = 4.0

Mode = tuple[float, float]
"""A rate, and the SINR in dB that it needs."""


@dataclass(frozen=True, slots=True)
class Exchange:
    """The frames that carry one payload size at one rate, each reserving the medium to the end of the ACK."""

    rts: FrameType
    cts: FrameType
    data: FrameType
    data_again: FrameType
    ack: FrameType
    request: FrameType
    """Asks again for a block ACK that did not come."""
    most_packets: int
    holding: Callable[[int], "Exchange"]
    """The same exchange for an aggregate of so many packets."""

    @classmethod
    def of(cls, timing: Timing, size_bytes: int, rts: Mode, cts: Mode, data: Mode, ack: Mode) -> "Exchange":
        """For one packet."""

        def frame(kind: str, size_bytes: int, mode: Mode, before: FrameType | None, data_ns: int = 0) -> FrameType:
            reserves_ns = timing.sifs_ns + before.duration_ns + before.reserves_ns if before else 0
            duration_ns = data_ns or timing.ofdm_frame_ns(size_bytes, mode[0])
            return FrameType(kind, size_bytes, mode[0], duration_ns, 10 ** (mode[1] / 10), reserves_ns)

        @cache
        def holding(packets: int) -> "Exchange":
            ack_frame = frame("BLOCK_ACK" if packets > 1 else "ACK", ack_bytes(packets), ack, None)
            data_ns = timing.data_frame_ns(size_bytes, data[0], packets)
            data_frame = frame("DATA", timing.data_bytes(size_bytes, packets), data, ack_frame, data_ns)
            cts_frame = frame("CTS", CTS_BYTES, cts, before=data_frame)
            rts_frame = frame("RTS", RTS_BYTES, rts, before=cts_frame)
            request = frame("BLOCK_ACK_REQUEST", BLOCK_ACK_REQUEST_BYTES, rts, before=ack_frame)
            again = replace(data_frame, retry=True)
            return cls(rts_frame, cts_frame, data_frame, again, ack_frame, request, most, holding)

        most = timing.most_packets(size_bytes, data[0])
        return holding(1)


# By next node and payload size: who receives, in which frames, and where that is counted.
NextHops = dict[tuple[int, int], tuple[Station, Exchange, LinkStats]]


def send(
    network: Network,
    timing: Timing,
    use_rts: bool,
    air: Contention,
    station: Station,
    queue: PacketQueue,
    next_hops: NextHops,
) -> Process:
    """Contend, then run one attempt from its first frame to its last, the receiver's replies included."""
    env, packets = network.env, queue.packets
    sifs_ns, reply_timeout_ns = timing.sifs_ns, timing.reply_timeout_ns
    most_aggregates = LONG_RETRY_LIMIT if use_rts else SHORT_RETRY_LIMIT
    now_ns = lost_aggregates = 0
    while True:
        if not packets:
            air.resume(now_ns)
            yield queue.arrival()
            now_ns = int(env.now)
            air.notice_packet(station, now_ns)
        packet = packets[0]
        flow = packet.flow
        receiver, frames, link = next_hops[flow.path[packet.hop + 1], flow.payload_bytes]
        now_ns = yield air.access(station, now_ns)
        batch: Sequence[Packet] = (packet,)
        if frames.most_packets > 1:
            batch = queue.gather(_next_hop, frames.most_packets)
            frames = frames.holding(len(batch))
        link.attempts += 1
        if station.short_retries or station.long_retries or lost_aggregates:
            link.retries += 1

        cleared, acknowledged = not use_rts, False
        if use_rts:
            air.begin(rts := Frame(frames.rts, station, receiver, now_ns))
            yield Timeout(env, frames.rts.duration_ns)
            now_ns += frames.rts.duration_ns
            air.end(rts, now_ns)
            air.expire_unused(rts, frames.cts.duration_ns)
            link.count_control(rts)
            timeout_at_ns = now_ns + reply_timeout_ns
            if rts.decoded and receiver.reserved_until_ns <= now_ns:
                air.resume(now_ns, now_ns + sifs_ns + frames.cts.duration_ns)
                yield Timeout(env, sifs_ns)
                air.begin(cts := Frame(frames.cts, receiver, station, now_ns + sifs_ns))
                yield Timeout(env, frames.cts.duration_ns)
                now_ns += sifs_ns + frames.cts.duration_ns
                air.end(cts, now_ns)
                link.count_control(cts)
                if cleared := cts.decoded:
                    air.resume(now_ns, now_ns + sifs_ns + frames.data.duration_ns)
                    yield Timeout(env, sifs_ns)
                    now_ns += sifs_ns

        if cleared:
            sent_before = station.long_retries if use_rts else station.short_retries
            air.begin(
                data := Frame(
                    frames.data_again if sent_before or lost_aggregates else frames.data, station, receiver, now_ns
                )
            )
            yield Timeout(env, frames.data.duration_ns)
            now_ns += frames.data.duration_ns
            air.end(data, now_ns)
            link.count_data(data)
            timeout_at_ns = now_ns + reply_timeout_ns
            if data.decoded:
                for packet in batch:
                    network.hand_on(packet, now_ns)
                air.resume(now_ns, now_ns + sifs_ns + frames.ack.duration_ns)
                yield Timeout(env, sifs_ns)
                air.begin(ack := Frame(frames.ack, receiver, station, now_ns + sifs_ns))
                yield Timeout(env, frames.ack.duration_ns)
                now_ns += sifs_ns + frames.ack.duration_ns
                air.end(ack, now_ns)
                link.count_control(ack)
                acknowledged = ack.decoded

        if acknowledged:
            air.succeed(station)
        else:
            station.hold_until_ns = timeout_at_ns
        finished = acknowledged or air.fail(station, after_cts=use_rts and cleared)
        if cleared and not finished and len(batch) > 1:
            now_ns, answered = yield from _ask_again(network, timing, air, station, receiver, frames, link, now_ns)
            lost_aggregates += 1
            finished = not answered or data.decoded or lost_aggregates == most_aggregates
        if finished:
            lost_aggregates = 0
            for _ in batch:
                network.release(queue, now_ns)
        air.back_off(station)


def _ask_again(
    network: Network,
    timing: Timing,
    air: Contention,
    station: Station,
    receiver: Station,
    frames: Exchange,
    link: LinkStats,
    now_ns: int,
) -> Generator[Event, Any, tuple[int, bool]]:
    """After an aggregate without a block ACK, contend for requests. The time, and whether one was answered."""
    env = network.env
    while True:
        air.back_off(station)
        now_ns = yield air.access(station, now_ns)
        air.begin(request := Frame(frames.request, station, receiver, now_ns))
        yield Timeout(env, frames.request.duration_ns)
        now_ns += frames.request.duration_ns
        air.end(request, now_ns)
        link.count_control(request)
        timeout_at_ns = now_ns + timing.reply_timeout_ns
        if request.decoded:
            air.resume(now_ns, now_ns + frames.request.reserves_ns)
            yield Timeout(env, timing.sifs_ns)
            air.begin(ack := Frame(frames.ack, receiver, station, now_ns + timing.sifs_ns))
            yield Timeout(env, frames.ack.duration_ns)
            now_ns += frames.request.reserves_ns
            air.end(ack, now_ns)
            link.count_control(ack)
            if ack.decoded:
                air.succeed(station)
                return now_ns, True
        station.hold_until_ns = timeout_at_ns
        if air.fail(station, after_cts=False):
            return now_ns, False


def _next_hop(packet: Packet) -> tuple[int, int]:
    return packet.flow.path[packet.hop + 1], packet.flow.payload_bytes


def frame_assumptions(timing: Timing) -> list[str]:
    if not timing.aggregates:
        return []
    return [
        "One stream in 20 MHz, without OFDMA. Packets that wait for the same next hop go as one A-MPDU under a block "
        "ACK. An aggregate is decoded or lost whole, which is pessimistic where a hidden station spoils a part of it."
    ]
