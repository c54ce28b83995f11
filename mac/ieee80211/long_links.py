"""802.11 where frames take time to travel. Each listener meets a frame at its own moment."""

import random
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from simpy import Environment

from basics.points import Floats, Points
from mac.ieee80211.contention import Contention
from phy.airtime import SECOND, Timing
from phy.propagation import SPEED_OF_LIGHT_MPS, distance_m
from sim.events import Call
from sim.medium import Frame, Listeners, Transceiver
from sim.sinr_medium import SinrMedium
from sim.trace import Trace

_SIMULTANEOUS_NS = 500
"""Bystanders whose delays agree to this share their events. It is far below the 4 µs that sensing takes."""


def delays_ns(senders: Points, receivers: Points) -> Floats:
    """How long a frame takes from each sender to the receiver of the same index, in whole nanoseconds."""
    return np.round(distance_m(senders.xy_m, receivers.xy_m) / SPEED_OF_LIGHT_MPS * SECOND)


class Arrival(Frame):
    """A frame as the listeners at one distance meet it."""

    __slots__ = ("is_at_receiver", "original")

    def __init__(self, original: Frame, delay_ns: int, near: Listeners, far: Listeners):
        super().__init__(original.type, original.sender, original.receiver, original.start_ns + delay_ns)
        self.original = original
        self.least_sinr = original.least_sinr
        self.near = near
        self.far = far
        self.is_at_receiver = False


def _at_the_sender(frame: Frame) -> Arrival:
    """No listener is there, but a medium that times its radios learns so of the sender."""
    return Arrival(frame, 0, (), ())


class DelayedContention(Contention):
    """A frame costs two more events for each distance at which there are listeners."""

    def __init__(
        self,
        env: Environment,
        medium: SinrMedium,
        timing: Timing,
        rng: random.Random,
        nodes: Points,
        trace: Trace | None,
    ):
        super().__init__(env, medium, timing, rng)
        self._nodes = nodes
        self._trace = trace
        self._delays_from_ns: dict[int, list[int]] = {}
        self._arrivals_from: dict[Transceiver, list[Arrival]] = {}
        """Those of each sender's latest frame."""

    def delay_ns(self, sender: Transceiver, receiver: Transceiver) -> int:
        return self._delays_ns(sender)[receiver.node]

    def begin(self, frame: Frame) -> None:
        turned_busy = self._medium.start_sending(frame)
        self._freeze(self._medium.arrive(_at_the_sender(frame), turned_busy), frame.start_ns)
        arrivals = self._arrivals_from[frame.sender] = list(self._arrivals(frame))
        for arrival in arrivals:
            Call(self._env, arrival.start_ns, self._arrive, arrival)
            Call(self._env, arrival.start_ns + frame.type.duration_ns, self._depart, arrival)

    def end(self, frame: Frame, now_ns: int) -> None:
        """The sender stops. `frame.decoded` is set once the frame's end has reached its receiver."""
        turned_idle = self._medium.stop_sending(frame, now_ns)
        self._fallen_idle += self._medium.depart(_at_the_sender(frame), now_ns, turned_idle)

    def resume(self, now_ns: int, again_ns: int = 0) -> None:
        """No station is left for later, since a reply no longer ends everywhere when its NAV does."""
        super().resume(now_ns)

    def reset_nav_if_unused(self, rts: Frame, cts_ns: int) -> None:
        for arrival in self._arrivals_from[rts.sender]:
            if arrival.original is rts and arrival.near:
                super().reset_nav_if_unused(arrival, cts_ns)

    def _arrivals(self, frame: Frame) -> Iterator[Arrival]:
        delays_ns = self._delays_ns(frame.sender)
        receiver_delay_ns = delays_ns[frame.receiver.node]
        # By the steps of delay after the receiver, whose own arrival is exact, and is there even if it hears nothing.
        groups: defaultdict[int, tuple[list, list]] = defaultdict(lambda: ([], []), {0: ([], [])})
        for side, listeners in enumerate((frame.near, frame.far)):
            for listener in listeners:
                steps = round((delays_ns[listener[0].node] - receiver_delay_ns) / _SIMULTANEOUS_NS)
                groups[steps][side].append(listener)
        for steps, (near, far) in groups.items():
            arrival = Arrival(frame, max(receiver_delay_ns + steps * _SIMULTANEOUS_NS, 0), near, far)
            arrival.is_at_receiver = steps == 0
            yield arrival

    def _arrive(self, call: Call) -> None:
        arrival = call.argument
        self._freeze(self._medium.arrive(arrival, []), arrival.start_ns)

    def _depart(self, call: Call) -> None:
        arrival = call.argument
        now_ns = arrival.start_ns + arrival.type.duration_ns
        self._fallen_idle += self._medium.depart(arrival, now_ns, [])
        self.resume(now_ns)
        if arrival.is_at_receiver:
            arrival.original.decoded = arrival.decoded
            arrival.original.lost_mpdus = arrival.lost_mpdus
            if self._trace is not None:
                self._trace.log_frame(arrival.original)

    def _delays_ns(self, sender: Transceiver) -> list[int]:
        """To every node."""
        if sender.node not in self._delays_from_ns:
            self._delays_from_ns[sender.node] = delays_ns(self._nodes[[sender.node]], self._nodes).astype(int).tolist()
        return self._delays_from_ns[sender.node]
