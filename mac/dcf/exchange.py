"""DCF's frame exchange: one SimPy process for each sending station."""

from functools import cache, partial
from itertools import pairwise

from simpy import Timeout

from mac.contention import Contention, Station
from mac.dcf.frames import LOCK_SINR_DB, DcfOptions, Exchange, header_sinr_db
from sim.medium import Frame
from sim.metrics import LinkStats
from sim.network import Network, Process
from sim.queues import PacketQueue
from sim.sinr_medium import SinrMedium

# By next node and payload size: who receives, in which frames, and where that is counted.
NextHops = dict[tuple[int, int], tuple[Station, Exchange, LinkStats]]


def start_stations(network: Network, options: DcfOptions) -> None:
    """Put every node on a route on one medium, and start a process for each that sends."""
    radio, nodes, timing = network.radio, network.nodes, options.timing
    hops = list(dict.fromkeys((*hop, flow.payload_bytes) for flow in network.flows for hop in pairwise(flow.path)))
    stations = {node: Station(node, network.env, timing) for node in sorted({node for hop in hops for node in hop[:2]})}
    sinrs = 10 ** (LOCK_SINR_DB / 10), 10 ** (header_sinr_db(radio) / 10)
    medium = SinrMedium(list(stations.values()), nodes, radio, timing, *sinrs, network.streams.arrays("fading"))
    network.add_medium(medium)
    contention = Contention(network.env, medium, timing, network.streams.scalars("backoff"))

    received_dbm = radio.received_dbm(nodes[[hop[0] for hop in hops]], nodes[[hop[1] for hop in hops]])
    exchange = cache(partial(options.exchange, radio))
    next_hops: dict[int, NextHops] = {}
    for (sender, receiver, size), rate_bps in zip(hops, options.link_rates_bps(radio, received_dbm), strict=True):
        link = network.links[sender, receiver]
        next_hops.setdefault(sender, {})[receiver, size] = stations[receiver], exchange(size, float(rate_bps)), link
    for node, own_hops in next_hops.items():
        queue = network.add_queue(node, options.queue_packets)
        network.env.process(_send(network, options, contention, stations[node], queue, own_hops))


def _send(
    network: Network, options: DcfOptions, air: Contention, station: Station, queue: PacketQueue, next_hops: NextHops
) -> Process:
    """Contend, then run one attempt from its first frame to its last, the receiver's replies included."""
    env, packets, use_rts = network.env, queue.packets, options.rts_cts
    sifs_ns, reply_timeout_ns = options.timing.sifs_ns, options.timing.reply_timeout_ns
    now_ns = 0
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
        link.attempts += 1
        if station.short_retries or station.long_retries:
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
            air.begin(data := Frame(frames.data_again if sent_before else frames.data, station, receiver, now_ns))
            yield Timeout(env, frames.data.duration_ns)
            now_ns += frames.data.duration_ns
            air.end(data, now_ns)
            link.count_data(data)
            timeout_at_ns = now_ns + reply_timeout_ns
            if data.decoded:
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
            network.release(queue, now_ns)
        else:
            station.hold_until_ns = timeout_at_ns
            if air.fail(station, after_cts=use_rts and cleared):
                network.release(queue, now_ns)
        air.back_off(station)
