"""The stations' side, as SimPy processes: they request slots, take part in the bursts granted, and resend."""

from simpy import Timeout

from mac.wimax.connections import Burst, Hop, Listener
from mac.wimax.frame import FRAME_NS, HEADER_BYTES, MOST_ATTEMPTS, UPLINK_NS
from mac.wimax.schedulers import BaseStation
from phy.fading import power_gains
from sim.network import Network, Process
from sim.reception import lucks
from sim.trace import TracedFrame


class BurstExchange:
    """What happens to the bursts of one cell."""

    def __init__(self, network: Network, base_station: BaseStation):
        self._network = network
        self._env = network.env
        self._base_station = base_station
        self._fades = power_gains(network.radio.fading_law, network.streams.arrays("fading"))
        self._lucks = lucks(network.streams.arrays("errors"))

    def send_uplink(self, hop: Hop) -> Process:
        """An MS signals when a packet finds its connection idle, and sends as granted until nothing is requested."""
        env = self._env
        while True:
            if not hop.queue.packets:
                yield hop.queue.arrival()
            until_control_symbols_ns = (UPLINK_NS - int(env.now)) % FRAME_NS
            yield Timeout(env, until_control_symbols_ns)
            self._base_station.signalled.append(hop)
            yield from self._next_bursts(hop.listener)
            while hop.known_packets:
                yield from self._next_bursts(hop.listener)

    def follow_maps(self, listener: Listener) -> Process:
        """A relay on its link to the BS, or an MS on its downlink."""
        while True:
            yield from self._next_bursts(listener)

    def watch_queue(self, hop: Hop) -> None:
        """The BS needs no request to see that a packet has come to one of its own queues."""
        hop.queue.arrival().callbacks.append(lambda _: _report_backlog(hop))

    def _next_bursts(self, listener: Listener) -> Process:
        """Wait for a MAP that names the station, and take part in each of its bursts in that frame."""
        if not listener.bursts:
            yield listener.next_grant()
        bursts = listener.bursts
        listener.bursts = []
        now_ns = int(self._env.now)
        for burst in bursts:
            if burst.end_ns > now_ns:
                yield Timeout(self._env, burst.end_ns - now_ns)
                now_ns = burst.end_ns
            self._end_burst(burst, now_ns)

    def _end_burst(self, burst: Burst, now_ns: int) -> None:
        hop = burst.hop
        link = hop.link
        link.control_ns += burst.map_ns
        if burst.is_request:
            decoded = True
            link.control_ns += burst.airtime_ns
        else:
            profile = hop.profile
            snr = profile.mean_snr * next(self._fades)
            sinr = snr / (1 + burst.interference)
            bits = 8 * (HEADER_BYTES + burst.payload_bytes)
            decoded = profile.decoder.decodes(snr, sinr, bits, next(self._lucks))
            link.data_frames += 1
            link.rate_sum_bps += profile.rate_bps
            if decoded:
                link.data_ns += burst.airtime_ns
            else:
                link.lost_ns += burst.airtime_ns
                hop.lost_a_fragment = True
        self._log(burst, decoded)
        if burst.ends_packet and not burst.is_request:
            self._end_attempt(hop, now_ns)
        _report_backlog(hop)  # every uplink burst carries a request

    def _end_attempt(self, hop: Hop, now_ns: int) -> None:
        """A packet with a lost fragment is sent again, whole."""
        hop.link.attempts += 1
        if hop.failed_attempts:
            hop.link.retries += 1
        hop.packets_in_line -= 1
        if hop.lost_a_fragment:
            hop.lost_a_fragment = False
            hop.failed_attempts += 1
            if hop.failed_attempts < MOST_ATTEMPTS:
                return
        else:
            self._network.hand_on(hop.queue.packets[0], now_ns)

        hop.failed_attempts = 0
        self._network.release(hop.queue, now_ns)
        if hop.next_hop is not None:
            _report_backlog(hop.next_hop)
        if hop.previous_hop is not None:  # the relay has room again
            hop.previous_hop.zone.reconsider(hop.previous_hop)
        if hop.sender == self._base_station.node and not hop.queue.packets:
            self.watch_queue(hop)

    def _log(self, burst: Burst, decoded: bool) -> None:
        if burst.schedule_row is not None:
            burst.schedule_row["decoded"] = decoded
        trace = self._network.trace
        if trace is None:
            return
        hop = burst.hop
        frame = TracedFrame(
            start_ns=burst.start_ns,
            end_ns=burst.end_ns,
            sender=hop.sender,
            receiver=hop.receiver,
            kind="REQUEST" if burst.is_request else "BURST",
            size_bytes=hop.profile.slot_bytes if burst.is_request else HEADER_BYTES + burst.payload_bytes,
            rate_bps=hop.profile.rate_bps,
            reserves_ns=0,
            decoded=decoded,
            retry=hop.failed_attempts > 0 and not burst.is_request,
        )
        trace.log(frame)


def _report_backlog(hop: Hop) -> None:
    """The scheduler learns how many packets wait on this hop."""
    hop.known_packets = len(hop.queue.packets)
    hop.zone.reconsider(hop)
