"""An 802.16j cell as SimPy processes: the BS, each relay, and each MS's connection.

    downlink:  preamble | MAP, relay zone | gap | access zone | gap
    uplink:    control  | access zone | relay zone | gap

The BS schedules its own band, which TRSs share. An NTRS schedules its access zones on another band. It has one radio,
so it is on that band only in the access zones, and on the BS's in the relay zones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

from simpy import Event, Timeout

from mac.wimax import zones
from mac.wimax.bands import Band, interfere, switching_gap_ns
from mac.wimax.connections import Burst, Hop, Listener
from mac.wimax.frame import (
    ATTEMPTS,
    FRAME_NS,
    HEADER_BYTES,
    MAP_SLOTS_PER_GRANT,
    SYMBOL_NS,
    UPLINK_NS,
    Subframe,
    WimaxOptions,
    grants_in,
    map_slots,
    slot_bytes,
)
from mac.wimax.zones import Zone
from phy.fading import power_gains
from phy.rates import THRESHOLD_SLACK_DB
from sim.network import Network, Process
from sim.packet import Flow
from sim.trace import TracedFrame


@dataclass(eq=False)
class _Ntrs:
    """An NTRS's own band, its access zones there, and this frame's bursts in them."""

    band: Band
    up: Zone = field(default_factory=Zone)
    down: Zone = field(default_factory=lambda: Zone(MAP_SLOTS_PER_GRANT))
    up_bursts: list[Burst] = field(default_factory=list)
    down_bursts: list[Burst] = field(default_factory=list)


class Cell:
    def __init__(self, network: Network, options: WimaxOptions, gateway: int):
        self._network, self._env, self._options, self._gateway = network, network.env, options, gateway
        relays = sorted({flow.path[1] for flow in network.flows if len(flow.path) == 3})
        self._relays = {relay: Listener(self._env) for relay in relays}
        self._up, self._down = Subframe.uplink(network.radio), Subframe.downlink(network.radio, bool(relays))
        self._map_entry_ns = round(MAP_SLOTS_PER_GRANT * self._down.column_ns / self._down.subchannels)
        self._band = Band(network, gateway, 0)
        own_band = [relay for relay in relays if network.nodes.role[relay] == "ntrs"]
        self._ntrs = {relay: _Ntrs(Band(network, relay, number)) for number, relay in enumerate(own_band, 1)}
        self._up_access, self._up_relay = Zone(), Zone()
        # The MAP opens the downlink, and so eats into whichever zone comes first.
        self._down_relay = Zone(MAP_SLOTS_PER_GRANT)
        self._down_access = Zone() if relays else self._down_relay
        self._signalled: list[Hop] = []
        self._next_map: Event = self._env.event()
        self._fades = power_gains(network.radio.fading_law, network.streams.arrays("fading"))
        self._snr = cache(self._mean_snr)

    def start(self) -> None:
        network, env = self._network, self._env
        for flow, hops in self._connections():
            if flow.path[-1] == self._gateway:
                env.process(self._mobile_uplink(hops[0]))
            else:
                self._await_packet(hops[0])
                env.process(self._follow_maps(hops[-1].listener))
        for listener in self._relays.values():
            env.process(self._follow_maps(listener))
        for ntrs in self._ntrs.values():
            env.process(self._ntrs_frames(ntrs))
        network.env.process(self._base_station())

    def _base_station(self) -> Process:
        up, down, band, frame_ns = self._up, self._down, self._band, 0
        while True:
            for hop in self._signalled:
                hop.zone.poll(hop)
            self._signalled.clear()

            relayed = self._uplink_relay_columns()
            up_access_slots = (up.columns - relayed) * up.subchannels
            room = grants_in(down.slots - bool(self._relays) * down.subchannels)
            up_relay = self._up_relay.grant(relayed * up.subchannels, room // 2)
            up_access = self._up_access.grant(up_access_slots, room - len(up_relay))
            grants = len(up_access) + len(up_relay)

            first_slots = self._downlink_first_columns(grants, up_access_slots) * down.subchannels
            down_access = []
            if self._relays:
                down_access = self._down_access.grant(down.slots - first_slots, grants_in(first_slots) - grants)
            grants += len(down_access)
            down_first = self._down_relay.grant(first_slots - grants * MAP_SLOTS_PER_GRANT, down.slots)

            after_map = band.announce(frame_ns, down, 0, grants + len(down_first))
            band.grant(frame_ns, down, "relay" if self._relays else "access", after_map, down_first)
            band.grant(frame_ns, down, "access", first_slots, down_access, switching_gap_ns(down))
            band.grant(frame_ns, up, "access", 0, up_access)
            band.grant(frame_ns, up, "relay", up_access_slots, up_relay)
            if self._ntrs:
                sent, self._next_map = self._next_map, self._env.event()
                sent.succeed((frame_ns, first_slots, up_access_slots))
            if self._options.ntrs_bands == "shared" and len(self._ntrs) > 1:
                Timeout(self._env, SYMBOL_NS).callbacks.append(self._interfere)
            yield Timeout(self._env, FRAME_NS)
            frame_ns += FRAME_NS

    def _uplink_relay_columns(self) -> int:
        if not self._relays or self._options.relay_columns:
            return (self._options.relay_columns or 0) * bool(self._relays)
        access = [self._up_access, *(ntrs.up for ntrs in self._ntrs.values())]
        if self._up_relay.is_idle:
            return 0
        return zones.relay_columns(self._up.columns, self._up.subchannels, self._up_relay, access)

    def _downlink_first_columns(self, uplink_grants: int, up_access_slots: int) -> int:
        """The columns for the MAP and the relay zone. The rest must hold at least each NTRS's uplink MAP."""
        columns, subchannels, access = self._down.columns, self._down.subchannels, self._down_access
        if not self._relays:
            return columns
        least = math.ceil(map_slots(uplink_grants) / subchannels)
        for ntrs in self._ntrs.values():
            ntrs.up.fills(up_access_slots)
        own_map_slots = map_slots(max((len(ntrs.up.line) for ntrs in self._ntrs.values()), default=0))
        reserved = min(math.ceil(own_map_slots / subchannels), columns - least, columns // 2)

        def taken_slots() -> int:
            return map_slots(uplink_grants + len(access.line))

        if fixed := self._options.relay_columns:
            access.fills((columns - least - fixed) * subchannels)
            return max(min(math.ceil(taken_slots() / subchannels) + fixed, columns - max(reserved, 1)), least)
        contenders = [access, *(ntrs.down for ntrs in self._ntrs.values())]
        access.fills(reserved * subchannels)
        return max(
            zones.relay_columns(columns, subchannels, self._down_relay, contenders, reserved, taken_slots), least
        )

    def _ntrs_frames(self, ntrs: _Ntrs) -> Process:
        """Read the zones from the BS's MAP, and schedule the access zones on the other band."""
        up, down, gap_ns = self._up, self._down, switching_gap_ns(self._down)
        while True:
            frame_ns, first_slot, up_slots = yield self._next_map
            down_slots = down.slots - first_slot
            ntrs.up_bursts = ntrs.up.grant(up_slots, grants_in(down_slots))
            ntrs.down_bursts = ntrs.down.grant(down_slots - len(ntrs.up_bursts) * MAP_SLOTS_PER_GRANT, down_slots)
            if grants := len(ntrs.up_bursts) + len(ntrs.down_bursts):
                after_map = ntrs.band.announce(frame_ns, down, first_slot, grants, gap_ns)
                ntrs.band.grant(frame_ns, down, "access", after_map, ntrs.down_bursts, gap_ns)
                ntrs.band.grant(frame_ns, up, "access", 0, ntrs.up_bursts)

    def _interfere(self, _: Event) -> None:
        interfere([ntrs.up_bursts for ntrs in self._ntrs.values()], self._up.slots, self._snr)
        interfere([ntrs.down_bursts for ntrs in self._ntrs.values()], self._down.slots, self._snr)

    def _mobile_uplink(self, hop: Hop) -> Process:
        """Signal when a packet finds the connection idle, and then send as granted until nothing is requested."""
        env = self._env
        while True:
            if not hop.queue.packets:
                yield hop.queue.arrival()
            yield Timeout(env, (UPLINK_NS - int(env.now)) % FRAME_NS)
            self._signalled.append(hop)
            yield from self._bursts(hop.listener)
            while hop.known:
                yield from self._bursts(hop.listener)

    def _follow_maps(self, listener: Listener) -> Process:
        """A relay on its link to the BS, or an MS's downlink."""
        while True:
            yield from self._bursts(listener)

    def _bursts(self, listener: Listener) -> Process:
        """Wait for a MAP that names the station, and take part in each of its bursts in that frame."""
        if not listener.bursts:
            yield listener.named()
        bursts, listener.bursts, now_ns = listener.bursts, [], int(self._env.now)
        for burst in bursts:
            if burst.end_ns > now_ns:
                yield Timeout(self._env, burst.end_ns - now_ns)
                now_ns = burst.end_ns
            self._arrive(burst, now_ns)

    def _arrive(self, burst: Burst, now_ns: int) -> None:
        hop, link = burst.hop, burst.hop.link
        link.control_ns += self._map_entry_ns
        decoded = burst.is_request or hop.snr * next(self._fades) >= hop.least_sinr * (1 + burst.interference)
        if burst.is_request:
            link.control_ns += burst.airtime_ns
        else:
            link.data_frames += 1
            link.rate_sum_bps += hop.rate_bps
            if decoded:
                link.data_ns += burst.airtime_ns
            else:
                link.lost_ns += burst.airtime_ns
                hop.spoiled = True
            if burst.ends_packet:
                self._end_attempt(hop, now_ns)
        self._log(burst, decoded)
        self._learn_backlog(hop)  # every uplink burst carries a request

    def _end_attempt(self, hop: Hop, now_ns: int) -> None:
        """A packet with a lost fragment is sent again, whole."""
        hop.link.attempts += 1
        hop.link.retries += hop.failures > 0
        hop.planned -= 1
        if hop.spoiled:
            hop.spoiled = False
            hop.failures += 1
            if hop.failures < ATTEMPTS:
                return
        else:
            self._network.hand_on(hop.queue.packets[0], now_ns)
        hop.failures = 0
        self._network.release(hop.queue, now_ns)
        if hop.after is not None:
            self._learn_backlog(hop.after)
        if hop.before is not None:
            hop.before.zone.notice(hop.before)
        if hop.sender == self._gateway and not hop.queue.packets:
            self._await_packet(hop)

    def _await_packet(self, hop: Hop) -> None:
        """The BS needs no request to see its own queues."""
        hop.queue.arrival().callbacks.append(lambda _: self._learn_backlog(hop))

    @staticmethod
    def _learn_backlog(hop: Hop) -> None:
        hop.known = len(hop.queue.packets)
        hop.zone.notice(hop)

    def _log(self, burst: Burst, decoded: bool) -> None:
        if burst.record is not None:
            burst.record["decoded"] = decoded
        if (trace := self._network.trace) is not None:
            hop = burst.hop
            kind, size_bytes = ("REQUEST", hop.slot_bytes) if burst.is_request else ("BURST", HEADER_BYTES)
            when_and_who = burst.start_ns, burst.end_ns, hop.sender, hop.receiver
            size_bytes += burst.payload_bytes
            trace.log(TracedFrame(*when_and_who, kind, size_bytes, hop.rate_bps, 0, decoded, hop.failures > 0))

    def _connections(self) -> Iterator[tuple[Flow, list[Hop]]]:
        """Each flow's hops, in the burst profiles that their mean SNRs allow. Without one, a flow only queues."""
        network, radio, table = self._network, self._network.radio, self._network.radio.rate_table
        links = list(dict.fromkeys(link for flow in network.flows for link in pairwise(flow.path)))
        received_dbm = radio.received_dbm(*(network.nodes[list(ends)] for ends in zip(*links, strict=True)))
        rates_bps, decoded_dbm = table.fastest_bps(received_dbm), radio.reception_table.sensitivity_dbm
        columns = rates_bps.tolist(), slot_bytes(radio, rates_bps).tolist(), received_dbm.tolist()
        profiles = dict(zip(links, zip(*columns, strict=True), strict=True))
        for flow in network.flows:
            uplink, mobile, hops = flow.path[-1] == self._gateway, Listener(self._env), []
            room = self._options.queue_packets
            queues = [network.add_queue(node, room, [flow], batch_packets=room) for node in flow.path[:-1]]
            if not all(profiles[link][0] for link in pairwise(flow.path)):
                continue
            for queue, link in zip(queues, pairwise(flow.path), strict=True):
                rate_bps, size_bytes, power_dbm = profiles[link]
                inner, outer = link[::-1] if uplink else link
                if inner == self._gateway and len(queues) == 2:
                    listener, zone = self._relays[outer], self._up_relay if uplink else self._down_relay
                elif inner in self._ntrs and len(queues) == 2:
                    listener, zone = mobile, self._ntrs[inner].up if uplink else self._ntrs[inner].down
                else:
                    listener, zone = mobile, self._up_access if uplink else self._down_access
                least_dbm = decoded_dbm[rate_bps] - 2 * THRESHOLD_SLACK_DB
                snr, least_sinr = (10 ** ((dbm - radio.noise_dbm) / 10) for dbm in (power_dbm, least_dbm))
                profile = flow.payload_bytes, size_bytes, rate_bps, snr, least_sinr, 1 / (flow.weight or 1)
                hops.append(Hop(link[0], link[1], queue, network.links[link], listener, zone, *profile))
            if len(hops) == 2:
                hops[0].after, hops[1].before = hops[1], hops[0]
            yield flow, hops

    def _mean_snr(self, sender: int, receiver: int) -> float:
        radio, nodes = self._network.radio, self._network.nodes
        return float(10 ** ((radio.received_dbm(nodes[[sender]], nodes[[receiver]])[0] - radio.noise_dbm) / 10))
