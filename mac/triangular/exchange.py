"""The triangular handshake as SimPy processes: one that sends, at the AP and each host, and one that answers.

    source       RRTS1               DATA
    relay              RRTS2              DATA
    destination              RCTS              ACK

A user without a relay uses RTS, CTS, DATA, ACK. Frames are SIFS apart.
"""

from itertools import pairwise

from simpy import Environment, Event, Timeout

from mac.ieee80211.contention import Contention, Station
from mac.triangular.frames import Frames, TriangularOptions
from phy.airtime import Timing
from phy.fading import power_gains
from sim.cell_medium import CellMedium
from sim.medium import Frame, FrameType, Medium
from sim.network import Network, Process
from sim.packet import Packet
from sim.queues import PacketQueue
from sim.sinr_medium import Detection, SinrMedium


class Node(Station):
    """An AP, relay or host. `inbox` is the event of the next frame addressed to it."""

    __slots__ = ("inbox",)

    def __init__(self, node: int, env: Environment, timing: Timing):
        super().__init__(node, env, timing)
        self.inbox: Event | None = None


class Attempt:
    """One try at a packet or aggregate: the channel that it meets, and what its frames have told the parties."""

    __slots__ = ("answered", "data", "fades", "packets", "path", "reply_fade", "steps")

    def __init__(self, packets: list[Packet], path: list[Node], fades: list[float], reply_fade: float | None):
        self.packets = packets
        self.path = path
        self.fades = fades
        self.reply_fade = reply_fade
        self.steps: tuple[int, ...] = ()
        self.data: list[FrameType] = []
        """Each hop's data frame, then the ACK."""
        self.answered = False


class HandshakeFrame(Frame):
    """A frame of an attempt, on its hop number `hop`."""

    __slots__ = ("attempt", "hop")

    attempt: Attempt
    hop: int


class Cell:
    """The nodes of one run, on one channel."""

    def __init__(self, network: Network, options: TriangularOptions):
        radio, places = network.radio, network.nodes
        self._network, self._env, self._options = network, network.env, options
        self._frames, timing = Frames(options, radio), options.timing
        self._sifs_ns, self._batch_packets = timing.sifs_ns, timing.batch_packets
        self._nodes = {
            node: Node(node, self._env, timing)
            for node in sorted({node for flow in network.flows for node in flow.path})
        }
        self._gains = power_gains(radio.fading, network.streams.arrays("hop fading"))

        hops = list(dict.fromkeys(hop for flow in network.flows for hop in pairwise(flow.path)))
        received_dbm = radio.received_dbm(places[[hop[0] for hop in hops]], places[[hop[1] for hop in hops]])
        self._mean_snr = dict(zip(hops, (10 ** ((received_dbm - radio.noise_dbm) / 10)).tolist(), strict=True))

        self._medium: Medium
        if options.ideal_control:
            self._medium = CellMedium(self._mean_snr)
        else:
            sinr, rng = self._frames.control_sinr, network.streams.arrays("fading")
            self._medium = SinrMedium(list(self._nodes.values()), places, radio, timing, Detection(sinr, sinr), rng)
        network.add_medium(self._medium)
        self._air = Contention(self._env, self._medium, timing, network.streams.scalars("backoff"))

    def start(self) -> None:
        for source in sorted({flow.path[0] for flow in self._network.flows}):
            queue = self._network.add_queue(source, self._options.queue_packets, batch_packets=self._batch_packets)
            self._env.process(self._source(self._nodes[source], queue))
        for node in self._nodes.values():
            self._env.process(self._responder(node))

    def _source(self, node: Node, queue: PacketQueue) -> Process:
        """Send the queue's packets. Every attempt follows a backoff, even on an idle medium."""
        env, air = self._env, self._air
        while True:
            if not queue.packets:
                yield queue.arrival()
            self._medium.watch(node)
            air.back_off(node)
            yield air.access(node, int(env.now))
            self._medium.unwatch(node)

            attempt = self._new_attempt(queue.gather(_way, self._batch_packets))
            probe = self._frames.rts if len(attempt.path) == 2 else self._frames.rrts1
            yield from self._ask(attempt, probe)
            if cleared := attempt.answered:
                yield Timeout(env, self._sifs_ns)
                yield from self._ask(attempt, attempt.data[0])

            if attempt.answered:
                air.succeed(node)
            if attempt.answered or air.fail(node, after_cts=cleared):
                for _ in attempt.packets:
                    self._network.release(queue, int(env.now))

    def _ask(self, attempt: Attempt, kind: FrameType) -> Process:
        """Send on the first hop, and time out at the moment when the destination's answer would end."""
        attempt.answered = False
        yield from self._transmit(attempt, kind, hop=0)
        yield Timeout(self._env, kind.reserves_ns)
        yield Timeout(self._env, 0)  # an answer that ends at this very instant is in time

    def _responder(self, node: Node) -> Process:
        """Act on each frame addressed to this node, as the relay or as the destination."""
        while True:
            node.inbox = Event(self._env)
            frame = yield node.inbox
            attempt, hop = frame.attempt, frame.hop
            if frame.type.kind != "DATA":
                if self._reserved_for_another(node, attempt):
                    continue
                snr = self._mean_snr[frame.sender.node, node.node] * attempt.fades[hop]
                attempt.steps += (self._frames.fastest_step(snr),)
            role = self._destination if node is attempt.path[-1] else self._relay
            yield from role(node, frame)

    def _relay(self, node: Node, frame: HandshakeFrame) -> Process:
        attempt = frame.attempt
        onward = attempt.data[1] if frame.type.kind == "DATA" else self._frames.rrts2
        node.hold_until_ns = int(self._env.now) + frame.type.reserves_ns
        yield Timeout(self._env, self._sifs_ns)
        yield from self._transmit(attempt, onward, hop=1)

    def _destination(self, node: Node, frame: HandshakeFrame) -> Process:
        attempt, now_ns = frame.attempt, int(self._env.now)
        if frame.type.kind == "DATA":
            for packet in attempt.packets:
                self._network.hand_on(packet, now_ns, hops=len(attempt.path) - 1)
            answer = attempt.data[-1]
        else:
            payload_bytes, retry = attempt.packets[0].flow.payload_bytes, attempt.path[0].long_retries > 0
            del attempt.packets[self._frames.most_packets(payload_bytes, min(attempt.steps)) :]
            answer, *attempt.data = self._frames.after_probing(
                payload_bytes, len(attempt.packets), attempt.steps, retry
            )
        # It may not hear the source, and must not start an exchange of its own over the first hop.
        node.hold_until_ns = now_ns + self._sifs_ns + answer.duration_ns + answer.reserves_ns
        yield Timeout(self._env, self._sifs_ns)
        yield from self._transmit(attempt, answer, hop=-1)

    def _transmit(self, attempt: Attempt, kind: FrameType, hop: int) -> Process:
        """Send one frame along a hop or, with `hop` -1, from the destination straight back to the source."""
        path, now_ns = attempt.path, int(self._env.now)
        sender, receiver = path[hop], path[hop + 1]
        frame = HandshakeFrame(kind, sender, receiver, now_ns, attempt.fades[hop] if hop >= 0 else attempt.reply_fade)
        frame.attempt, frame.hop = attempt, hop
        self._air.begin(frame)
        yield Timeout(self._env, kind.duration_ns)
        self._air.end(frame, now_ns + kind.duration_ns)
        self._air.resume(now_ns + kind.duration_ns)
        self._count(frame)
        if hop < 0:
            attempt.answered = frame.decoded
        elif frame.decoded and receiver.inbox is not None:
            receiver.inbox.succeed(frame)
            receiver.inbox = None

    def _new_attempt(self, packets: list[Packet]) -> Attempt:
        path = [self._nodes[node] for node in packets[0].flow.path]
        fades = [next(self._gains) for _ in path[1:]]
        if self._options.ideal_control:
            return Attempt(packets, path, fades, None)
        # A direct reply retraces its probe's hop; a relayed one crosses the triangle's third side.
        return Attempt(packets, path, fades, fades[0] if len(path) == 2 else next(self._gains))

    def _reserved_for_another(self, node: Node, attempt: Attempt) -> bool:
        """No answer while NAV is set, unless this source's own handshake set it."""
        by = node.nav_set_by
        return (
            node.nav_until_ns > self._env.now
            and isinstance(by, HandshakeFrame)
            and by.attempt.path[0] is not attempt.path[0]
        )

    def _count(self, frame: HandshakeFrame) -> None:
        path, source = frame.attempt.packets[0].flow.path, frame.attempt.path[0]
        link = self._network.links[path[frame.hop : frame.hop + 2] if frame.hop >= 0 else path[-2:]]  # type: ignore[index]
        if frame.type.kind == "DATA":
            link.count_data(frame)
            return
        link.count_control(frame)
        if frame.hop >= 0:
            link.attempts += 1
            link.retries += bool(source.short_retries or source.long_retries)


def _way(packet: Packet) -> tuple[tuple[int, ...], int]:
    return packet.flow.path, packet.flow.payload_bytes
