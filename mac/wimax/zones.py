"""Round robin among the hops of one zone."""

import heapq
import math
from collections import deque
from itertools import count

from mac.wimax.connections import Burst, Hop
from mac.wimax.frame import HEADER_BYTES, ROUNDING_SLACK


class Zone:
    """The hops that share one zone of one band. Each round gives each of them a packet.

    Parameters
    ----------
    entry_slots
        What a grant's MAP entry takes of this same zone.
    """

    def __init__(self, entry_slots: float = 0.0):
        self._entry_slots = entry_slots
        self._competing: list[tuple[float, int, Hop]] = []
        """A heap of virtual time, order of arrival and hop. Plain tuples, since one is made for every packet."""
        self._arrivals = count()
        self._line_slots = 0
        self.line: deque[Burst] = deque()
        """The next grants, decided only a column ahead."""
        self.map_slots = 0
        """What an NTRS's MAP takes of its downlink zone before any downlink entry."""
        self.round = 0.0
        """The latest virtual time that has been put in line."""
        self.waited_frames = 0
        """For how many frames in a row its line has had no grant."""

    @property
    def is_idle(self) -> bool:
        return not self.line and not self._competing

    def reconsider(self, hop: Hop) -> None:
        """The hop's backlog, or the room at its relay, has changed."""
        if not hop.is_competing and hop.wants_grant():
            hop.is_competing = True
            virtual_time = max(hop.virtual_time, self.round)  # an idle hop saves up no turns
            heapq.heappush(self._competing, (virtual_time, next(self._arrivals), hop))

    def poll(self, hop: Hop) -> None:
        """An idle MS has signalled: it gets one slot, to say how much it has."""
        self.line.append(Burst(hop, slots=1, payload_bytes=0, is_request=True))
        self._line_slots += 1

    def line_up(self, slots: float) -> bool:
        """Put packets in line until they fill so many slots. Returns whether the backlog was enough."""
        line = self.line
        while self._line_slots + self._entry_slots * len(line) < slots:
            if not self._competing:
                return False
            virtual_time, _, hop = heapq.heappop(self._competing)
            self.round = max(self.round, virtual_time)
            hop.virtual_time = virtual_time + hop.stride
            hop.packets_in_line += 1
            burst = Burst(hop, hop.slots_for(hop.payload_bytes), hop.payload_bytes)
            line.append(burst)
            self._line_slots += burst.slots
            hop.is_competing = hop.wants_grant()
            if hop.is_competing:
                heapq.heappush(self._competing, (hop.virtual_time, next(self._arrivals), hop))
        return True

    def grant(self, slots: float, most_grants: int) -> list[Burst]:
        """The bursts for a zone of this size. The packet at its end is fragmented."""
        self.line_up(slots)
        line = self.line
        bursts: list[Burst] = []
        while line and len(bursts) < most_grants:
            slots -= self._entry_slots
            whole_slots = math.floor(slots + ROUNDING_SLACK)
            if line[0].slots > whole_slots:
                if fragment := self._cut_fragment(line[0], whole_slots):
                    bursts.append(fragment)
                break
            burst = line.popleft()
            bursts.append(burst)
            self._line_slots -= burst.slots
            slots -= burst.slots

        if line and not bursts:
            self.waited_frames += 1
        else:
            self.waited_frames = 0
        return bursts

    def _cut_fragment(self, burst: Burst, slots: int) -> Burst | None:
        """Take from a burst in line what so many slots hold, unless that is no more than a header."""
        hop = burst.hop
        carried_bytes = slots * hop.profile.slot_bytes - HEADER_BYTES
        if carried_bytes <= 0:
            return None
        burst.payload_bytes -= carried_bytes
        remaining_slots = hop.slots_for(burst.payload_bytes)
        self._line_slots -= burst.slots - remaining_slots
        burst.slots = remaining_slots
        return Burst(hop, slots, carried_bytes, ends_packet=False)
