"""Round robin within a zone, and the split of a subframe between zones."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import count

from mac.wimax.connections import Burst, Hop
from mac.wimax.frame import HEADER_BYTES

# A backlog that would not fill a column waits this long for company, while another zone can use the column.
_PATIENCE_FRAMES = 8


class Zone:
    """The hops that share one zone of one band. Each round gives each of them a packet.

    Parameters
    ----------
    map_slots
        What a grant's MAP entry takes of this same zone.
    """

    def __init__(self, map_slots: float = 0.0):
        self._map_slots = map_slots
        self._competing: list[tuple[float, int, Hop]] = []
        self._serial = count()
        self._line_slots = 0
        self.line: deque[Burst] = deque()
        """The next grants, decided only a column ahead."""
        self.round = 0.0
        self.waited_frames = 0

    @property
    def is_idle(self) -> bool:
        return not self.line and not self._competing

    def notice(self, hop: Hop) -> None:
        """The hop's backlog, or the room at its relay, has changed."""
        if not hop.competing and hop.wants_grant():
            hop.competing = True
            heapq.heappush(self._competing, (max(hop.tag, self.round), next(self._serial), hop))

    def poll(self, hop: Hop) -> None:
        """An idle MS has signalled: it gets one slot, to say how much it has."""
        self.line.append(Burst(hop, 1, 0, is_request=True))
        self._line_slots += 1

    def fills(self, slots: float) -> bool:
        """Whether its backlog would fill so many slots."""
        line = self.line
        while self._line_slots + self._map_slots * len(line) < slots:
            if not self._competing:
                return False
            tag, _, hop = heapq.heappop(self._competing)
            self.round = max(self.round, tag)
            hop.tag, hop.competing = tag + hop.stride, False
            hop.planned += 1
            line.append(burst := Burst(hop, hop.slots_for(hop.payload_bytes), hop.payload_bytes))
            self._line_slots += burst.slots
            if hop.wants_grant():
                hop.competing = True
                heapq.heappush(self._competing, (hop.tag, next(self._serial), hop))
        return True

    def grant(self, slots: float, most_grants: int) -> list[Burst]:
        """The bursts for a zone of this size. The packet at its end is fragmented."""
        self.fills(slots)
        line, bursts = self.line, list[Burst]()
        while line and len(bursts) < most_grants:
            slots -= self._map_slots
            burst, room = line[0], math.floor(slots + 1e-9)
            if burst.slots > room:
                hop = burst.hop
                if (carried_bytes := room * hop.slot_bytes - HEADER_BYTES) > 0:
                    bursts.append(Burst(hop, room, carried_bytes, ends_packet=False))
                    burst.payload_bytes -= carried_bytes
                    self._line_slots -= burst.slots - hop.slots_for(burst.payload_bytes)
                    burst.slots = hop.slots_for(burst.payload_bytes)
                break
            bursts.append(line.popleft())
            self._line_slots -= burst.slots
            slots -= burst.slots
        self.waited_frames = self.waited_frames + 1 if line and not bursts else 0
        return bursts


def relay_columns(
    columns: int,
    subchannels: int,
    relay: Zone,
    access: Sequence[Zone],
    least_access: int = 0,
    taken_slots: Callable[[], int] = int,
) -> int:
    """How many columns the relay zone gets. The `access` zones, the BS's and each NTRS's, run side by side in the rest.

    Each column goes to the zone that is furthest behind in its rounds, among those that can fill it.
    So every connection gets the same packet rate, and few slots stay empty.
    `taken_slots` says how much of the relay zone the MAP needs so far.
    """
    relayed, direct = 0, least_access
    zones = [zone for zone in (relay, *access) if not zone.is_idle]
    while relayed + direct < columns:
        if taken_slots() > relayed * subchannels:
            relayed += 1
            continue
        full, partial = [], []
        for zone in zones:
            granted_slots = relayed * subchannels - taken_slots() if zone is relay else direct * subchannels
            if zone.fills(granted_slots + subchannels):
                full.append(zone)
            elif zone.fills(granted_slots + 1):
                partial.append(zone)
        if not full and not partial:
            break
        if full:
            winner = min(full, key=lambda zone: zone.round)
            for zone in (relay, *access):  # a zone saves up no turns while it has little to send
                if zone.round < winner.round - 1 and zone not in full:
                    zone.round = winner.round - 1
        else:
            winner = max(partial, key=lambda zone: zone.waited_frames)
        for zone in (*full, *partial):
            if zone.waited_frames >= _PATIENCE_FRAMES and zone in partial:
                winner, zone.waited_frames = zone, 0
                break
        relayed, direct = (relayed + 1, direct) if winner is relay else (relayed, direct + 1)
    return relayed
