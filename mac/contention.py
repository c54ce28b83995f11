"""802.11 contention, written once: backoff, NAV, EIFS and retries.

There is no event per slot or per listener. A station's backoff is a deadline, which a busy medium turns back into
slots by subtraction, and one timeout serves all the stations that saw the medium fall idle together.
"""

import random
from collections.abc import Sequence
from typing import Any

from simpy import Environment, Event, Timeout

from phy.airtime import Timing
from sim.medium import NEVER, Frame, Medium, Transceiver

SHORT_RETRY_LIMIT = 7
LONG_RETRY_LIMIT = 4
LARGEST_PAYLOAD_BYTES = 65_535


class Station(Transceiver):
    """A transceiver that contends."""

    __slots__ = ("alarm", "cw", "due_ns", "grant", "hold_until_ns", "long_retries", "short_retries", "slots")

    def __init__(self, node: int, timing: Timing):
        super().__init__(node)
        self.cw = timing.cw_min
        self.slots = 0
        """The backoff counter when the medium last fell idle or, while it is busy, now."""
        self.due_ns = 0
        """When the counter reaches zero, if the medium stays idle."""
        self.hold_until_ns = 0
        """Its own reason to stay quiet, such as a reply timeout. DIFS starts after it."""
        self.short_retries = self.long_retries = 0
        self.grant: Event | None = None
        self.alarm: Sequence[Station] | None = None
        """The group whose timeout will wake it."""


class Contention:
    """The distributed coordination function on one medium. Every frame goes through `begin` and `end`."""

    def __init__(self, env: Environment, medium: Medium, timing: Timing, rng: random.Random):
        self._env = env
        self._medium: Any = medium  # its transceivers are all Stations
        self._timing = timing
        self._random = rng.random
        self._slot_ns, self._difs_ns, self._sensing_ns = timing.slot_ns, timing.difs_ns, timing.sensing_ns
        self._eifs_extra_ns = timing.eifs_ns - timing.difs_ns

    def begin(self, frame: Frame) -> None:
        """Start a frame, and freeze the backoff of those who sense it."""
        sensed_ns, slot_ns = frame.start_ns + self._sensing_ns, self._slot_ns
        for station in self._medium.begin(frame):
            slots_left = -((sensed_ns - station.due_ns) // slot_ns)
            if slots_left <= 0:
                station.slots = 0  # its alarm stands: it sends before it can sense this frame, and collides
            else:
                station.alarm = None
                if slots_left < station.slots:
                    station.slots = slots_left

    def end(self, frame: Frame, now_ns: int) -> None:
        """End a frame, and resume the backoff of those for whom the medium is idle again."""
        self._resume(self._medium.end(frame, now_ns), now_ns)

    def back_off(self, station: Station, now_ns: int) -> None:
        """Draw a backoff. One follows every attempt, even with an empty queue."""
        station.slots = int(self._random() * (station.cw + 1))
        if not station.busy:
            self._resume((station,), now_ns)

    def notice_packet(self, station: Station, now_ns: int) -> None:
        """A packet has reached an empty queue. With counter and medium idle too, it waits only DIFS."""
        if station.slots and (station.busy or station.due_ns > now_ns):
            return
        if station.busy or station.reserved_until_ns > now_ns:
            self.back_off(station, now_ns)
        else:
            station.slots = 0
            self._resume((station,), now_ns)

    def access(self, station: Station, now_ns: int) -> Event:
        """The event of the station's backoff running out."""
        station.grant = grant = Event(self._env)
        if not station.busy:
            station.alarm = alone = (station,)
            self._set_alarm(alone, station.due_ns - now_ns)
        return grant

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
        ended_ns, freed = rts.start_ns + rts.type.duration_ns, []
        for station, _ in rts.near:
            if station.received_ns == ended_ns and station.reserved_by is rts and station.reserved_until_ns > now_ns:
                locked = station.locked
                if locked is None or locked.start_ns + self._timing.header_ns > now_ns:
                    station.reserved_until_ns = now_ns
                    if not station.busy:
                        freed.append(station)
        self._resume(freed, now_ns)

    def _resume(self, stations: Sequence[Station], now_ns: int) -> None:
        slot_ns, difs_ns, eifs_extra_ns, first_ns = self._slot_ns, self._difs_ns, self._eifs_extra_ns, NEVER
        for station in stations:
            free_ns = station.garbled_ns + eifs_extra_ns
            if free_ns < now_ns:
                free_ns = now_ns
            if free_ns < station.reserved_until_ns:
                free_ns = station.reserved_until_ns
            if free_ns < station.hold_until_ns:
                free_ns = station.hold_until_ns
            station.due_ns = due_ns = free_ns + difs_ns + station.slots * slot_ns
            if station.grant is not None:
                station.alarm = stations
                if due_ns < first_ns:
                    first_ns = due_ns
        if first_ns != NEVER:
            self._set_alarm(stations, first_ns - now_ns)

    def _set_alarm(self, stations: Sequence[Station], delay_ns: int) -> None:
        Timeout(self._env, delay_ns, stations).callbacks.append(self._ring)

    def _ring(self, timer: Any) -> None:
        """Grant the medium to the group's members that are due, and set the alarm for the next of the rest."""
        stations, now_ns, next_ns = timer.value, int(self._env.now), NEVER
        for station in stations:
            if station.alarm is stations:
                if station.due_ns <= now_ns:
                    station.grant.succeed()
                    station.grant = station.alarm = None
                elif station.due_ns < next_ns:
                    next_ns = station.due_ns
        if next_ns != NEVER:
            self._set_alarm(stations, next_ns - now_ns)
