"""802.11 contention, written once: backoff, NAV, EIFS and retries.

There is no event per slot or per listener. A station's backoff is a deadline, which a busy medium turns back into
slots by subtraction, and one timeout serves all the stations that saw the medium fall idle together.
"""

import random
from operator import attrgetter
from typing import Any

from simpy import Environment, Event, Timeout

from phy.airtime import Timing
from sim.medium import Frame, Medium, Transceiver

_NEVER = 1 << 62
SHORT_RETRY_LIMIT = 7
LONG_RETRY_LIMIT = 4
LARGEST_PAYLOAD_BYTES = 65_535

_DUE = attrgetter("due_ns")


class Grant(Event):
    """A station's turn to send, whose value is the time.

    It runs the station's process on the spot. `succeed` would cost a second trip through the event queue,
    and would leave the losers unfrozen until after their next alarm had been set.
    """

    def give(self, now_ns: int) -> None:
        self._ok, self._value = True, now_ns
        (resume_process,), self.callbacks = self.callbacks, []
        resume_process(self)


class Station(Transceiver):
    """A transceiver that contends."""

    __slots__ = (
        "alarm",
        "counting",
        "cw",
        "due_ns",
        "grant",
        "hold_until_ns",
        "long_retries",
        "short_retries",
        "slots",
        "waits",
    )

    def __init__(self, node: int, env: Environment, timing: Timing):
        super().__init__(node)
        self.cw = timing.cw_min
        self.slots = 0
        """The backoff counter when it last started or stopped counting."""
        self.counting = True
        self.due_ns = 0
        """While it is counting: when the counter reaches zero, if the medium stays idle."""
        self.hold_until_ns = 0
        """Its own reason to stay quiet, such as a reply timeout. DIFS starts after it."""
        self.short_retries = self.long_retries = 0
        self.grant = Grant(env)
        self.waits = False
        """Its process is waiting for `grant`."""
        self.alarm: list[Station] | None = None
        """The group whose timeout will wake it."""


class Contention:
    """The distributed coordination function on one medium.

    Every frame goes through `begin` and `end`. After `end`, `back_off` or `notice_packet`, and before it yields,
    a process must call `resume` or `access`: the stations that have fallen idle then get one alarm among them.
    """

    def __init__(self, env: Environment, medium: Medium, timing: Timing, rng: random.Random):
        self._env = env
        self._medium: Any = medium  # its transceivers are all Stations
        self._timing = timing
        self._random = rng.random
        self._slot_ns, self._difs_ns = timing.slot_ns, timing.difs_ns
        self._sensing_offset_ns = timing.sensing_ns - timing.slot_ns + 1
        self._eifs_extra_ns = timing.eifs_ns - timing.difs_ns
        self._fallen_idle: list[Station] = []

    def begin(self, frame: Frame) -> None:
        """Start a frame, and freeze the backoff of those who sense it."""
        # A slot that ends before the frame is sensed has been counted. The offset makes the division round up.
        last_ns, slot_ns = frame.start_ns + self._sensing_offset_ns, self._slot_ns
        for station in self._medium.begin(frame):
            if not station.counting:
                continue
            slots_left = (station.due_ns - last_ns) // slot_ns
            if slots_left > 0:
                if slots_left < station.slots:
                    station.slots = slots_left
                station.counting = False
                station.alarm = None
            else:
                station.slots = 0
                station.counting = station.waits  # if it waits, it sends before it senses this frame, and collides

    def end(self, frame: Frame, now_ns: int) -> None:
        """End a frame, and set `frame.decoded`."""
        self._fallen_idle += self._medium.end(frame, now_ns)

    def back_off(self, station: Station) -> None:
        """Draw a backoff. One follows every attempt, even with an empty queue."""
        self._restart(station, int(self._random() * (station.cw + 1)))

    def notice_packet(self, station: Station, now_ns: int) -> None:
        """A packet has reached an empty queue. With counter and medium idle too, it waits only DIFS."""
        if station.slots and (not station.counting or station.due_ns > now_ns):
            return
        if station.busy or station.reserved_until_ns > now_ns:
            self.back_off(station)
        else:
            self._restart(station, 0)

    def _restart(self, station: Station, slots: int) -> None:
        station.slots, station.counting = slots, False
        self._fallen_idle.append(station)

    def access(self, station: Station, now_ns: int) -> Grant:
        """The event of the station's backoff running out."""
        station.waits = True
        if station.counting:  # it has been counting without a packet, and so without an alarm
            station.alarm = [station]
            self._set_alarm(station.alarm, station, now_ns)
        self.resume(now_ns)
        return station.grant

    def resume(self, now_ns: int, again_ns: int = _NEVER) -> None:
        """Let the stations that have fallen idle count again.

        A caller that will call again at `again_ns` may say so. Those whose NAV runs until then are left till then.
        """
        stations, later, first, first_ns = self._fallen_idle, [], None, _NEVER
        slot_ns, difs_ns, eifs_extra_ns = self._slot_ns, self._difs_ns, self._eifs_extra_ns
        for station in stations:
            if station.busy or station.counting:
                continue
            free_ns = station.reserved_until_ns
            if free_ns >= again_ns:
                later.append(station)
                continue
            if free_ns < now_ns:
                free_ns = now_ns
            if free_ns < station.hold_until_ns:
                free_ns = station.hold_until_ns
            if station.garbled and free_ns < station.received_ns + eifs_extra_ns:
                free_ns = station.received_ns + eifs_extra_ns
            station.counting = True
            station.due_ns = due_ns = free_ns + (difs_ns + station.slots * slot_ns)
            if station.waits:
                station.alarm = stations
                if due_ns < first_ns:
                    first, first_ns = station, due_ns
        self._fallen_idle = later
        if first is not None:
            self._set_alarm(stations, first, now_ns)

    def succeed(self, station: Station) -> None:
        """The packet was acknowledged, or given up."""
        station.cw = self._timing.cw_min
        station.short_retries = station.long_retries = 0

    def fail(self, station: Station, after_cts: bool) -> bool:
        """An attempt drew no reply. Returns whether the packet is out of retries."""
        if after_cts:
            station.short_retries = 0
            station.long_retries += 1
        else:
            station.short_retries += 1
        if station.short_retries == SHORT_RETRY_LIMIT or station.long_retries == LONG_RETRY_LIMIT:
            self.succeed(station)
            return True
        station.cw = min(2 * station.cw + 1, self._timing.cw_max)
        return False

    def expire_unused(self, rts: Frame, cts_ns: int) -> None:
        """Clear the NAV that an RTS, just ended, has set, at those who then hear no frame start."""
        timing = self._timing
        wait_ns = 2 * timing.sifs_ns + cts_ns + 2 * timing.slot_ns + timing.header_ns
        Timeout(self._env, wait_ns, rts).callbacks.append(self._clear_nav)

    def _clear_nav(self, timer: Any) -> None:
        rts, now_ns = timer.value, int(self._env.now)
        ended_ns = rts.start_ns + rts.type.duration_ns
        for station, _ in rts.near:
            if station.received_ns == ended_ns and station.reserved_by is rts and station.reserved_until_ns > now_ns:
                locked = station.locked
                if locked is None or locked.start_ns + self._timing.header_ns > now_ns:
                    station.reserved_until_ns = now_ns
                    self._restart(station, station.slots)
        self.resume(now_ns)

    def _set_alarm(self, stations: list[Station], first: Station, now_ns: int) -> None:
        Timeout(self._env, first.due_ns - now_ns, (stations, first, first.due_ns)).callbacks.append(self._ring)

    def _ring(self, timer: Any) -> None:
        """Grant the medium to the group's members that are due, and set the alarm for the next of the rest."""
        stations, first, now_ns = timer.value
        if first.alarm is stations:
            first.waits, first.alarm = False, None
            first.grant.give(now_ns)
        for station in stations:
            if station.alarm is stations:
                break
        else:
            return  # as in any one cell: the winner's frame has frozen all the others
        for station in stations:
            if station.alarm is stations and station.due_ns <= now_ns:
                station.waits, station.alarm = False, None
                station.grant.give(now_ns)
        if rest := [station for station in stations if station.alarm is stations]:
            self._set_alarm(stations, min(rest, key=_DUE), now_ns)
