"""A connection's hops, and the bursts that carry their packets."""

from dataclasses import dataclass, field
from typing import Any

from simpy import Environment, Event

from mac.wimax.frame import HEADER_BYTES
from sim.metrics import LinkStats
from sim.queues import PacketQueue


class Listener:
    """A station that reads a MAP. Its process sleeps until one names it."""

    __slots__ = ("_env", "_named", "bursts")

    def __init__(self, env: Environment):
        self._env = env
        self._named: Event | None = None
        self.bursts: list[Burst] = []

    def named(self) -> Event:
        self._named = self._env.event()
        return self._named

    def grant(self, burst: "Burst") -> None:
        self.bursts.append(burst)
        if self._named is not None:
            self._named.succeed()
            self._named = None


@dataclass(eq=False, slots=True)
class Hop:
    """One connection on one link."""

    sender: int
    receiver: int
    queue: PacketQueue
    link: LinkStats
    listener: Listener
    """The end that is further from the BS, whose process runs the bursts."""
    zone: Any
    payload_bytes: int
    slot_bytes: int
    rate_bps: float
    snr: float
    least_sinr: float
    stride: float
    """How much a packet advances `tag`: 1 for a whole MS."""
    before: "Hop | None" = None
    after: "Hop | None" = None
    known: int = 0
    """How many packets the scheduler believes are queued."""
    planned: int = 0
    """How many of those it has put in line."""
    tag: float = 0.0
    """The round in which its next packet is due."""
    competing: bool = False
    spoiled: bool = False
    """A fragment of the packet at the head was lost."""
    failures: int = 0

    def slots_for(self, payload_bytes: int) -> int:
        return -(-(payload_bytes + HEADER_BYTES) // self.slot_bytes)

    def wants_grant(self) -> bool:
        """It has a packet that is not yet in line, and the relay has room for that."""
        after = self.after
        has_room = after is None or len(after.queue.packets) + self.planned < after.queue.capacity
        return self.known > self.planned and has_room


@dataclass(eq=False, slots=True)
class Burst:
    """Whole slots for a packet, a fragment or a request. `first_slot` counts within the subframe."""

    hop: Hop
    slots: int
    payload_bytes: int
    is_request: bool = False
    ends_packet: bool = True
    first_slot: int = 0
    start_ns: int = 0
    end_ns: int = 0
    airtime_ns: int = 0
    interference: float = 0.0
    """The most in any of its slots, over the noise."""
    record: dict[str, Any] | None = field(default=None, repr=False)
