"""Bands: where in the frame each burst goes, and what interferes with it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mac.wimax.connections import Burst
from mac.wimax.frame import FRAME_NS, SYMBOL_NS, Subframe, map_slots
from placement.layout import NO_NODE
from sim.medium import Medium
from sim.network import Network

RECORDED_FRAMES = 20


class Band(Medium):
    """The frames of one scheduler: the BS's, which is number 0, or an NTRS's."""

    def __init__(self, network: Network, node: int, number: int):
        super().__init__()
        self._network, self.node, self._number = network, node, number
        network.media.append(self)

    def announce(self, frame_ns: int, down: Subframe, first_slot: int, grants: int, gap_ns: int = 0) -> int:
        """Send a MAP, and return the slot after it."""
        if not (slots := map_slots(grants)):
            return first_slot
        self._busy_ns += slots * down.column_ns // down.subchannels
        if self._is_recorded(frame_ns):
            start_ns, end_ns = _span_ns(frame_ns + gap_ns, down, first_slot, slots)
            self._record(frame_ns, down, "map", "map", first_slot, slots, start_ns, end_ns, self.node, NO_NODE)
        return first_slot + slots

    def grant(
        self, frame_ns: int, part: Subframe, zone: str, first_slot: int, bursts: Sequence[Burst], gap_ns: int = 0
    ) -> None:
        """Lay the bursts end to end from a slot on, and wake the stations that the MAP names."""
        recorded = self._is_recorded(frame_ns)
        for burst in bursts:
            hop, slots = burst.hop, burst.slots
            burst.first_slot = first_slot
            burst.start_ns, burst.end_ns = span_ns = _span_ns(frame_ns + gap_ns, part, first_slot, slots)
            burst.airtime_ns = slots * part.column_ns // part.subchannels
            self._busy_ns += burst.airtime_ns
            if recorded:
                kind, ends = "request" if burst.is_request else "data", (hop.sender, hop.receiver)
                burst.record = self._record(frame_ns, part, zone, kind, first_slot, slots, *span_ns, *ends)
                burst.record["payload_bytes"] = burst.payload_bytes
            hop.listener.grant(burst)
            first_slot += slots

    def _is_recorded(self, frame_ns: int) -> bool:
        return 0 <= frame_ns - self._network.warmup_ns < RECORDED_FRAMES * FRAME_NS

    def _record(self, frame_ns: int, part: Subframe, *values: Any) -> dict[str, Any]:
        names = "zone", "use", "first_slot", "slots", "start_ns", "end_ns", "from", "to"
        row = {"frame": frame_ns // FRAME_NS, "band": self._number, "direction": part.name}
        row |= dict(zip(names, values, strict=True)) | {"payload_bytes": 0, "decoded": True}
        self._network.schedule.append(row)
        return row


def switching_gap_ns(down: Subframe) -> int:
    """The pause before the downlink's access zone, in which relays turn from receiving to sending."""
    return SYMBOL_NS if down.columns == 13 else 0


def _span_ns(frame_ns: int, part: Subframe, first_slot: int, slots: int) -> tuple[int, int]:
    """From the start of a burst's first column to the end of its last."""
    first, last = first_slot // part.subchannels, (first_slot + slots - 1) // part.subchannels
    return frame_ns + part.start_ns + first * part.column_ns, frame_ns + part.start_ns + (last + 1) * part.column_ns


def interfere(bands: Sequence[Sequence[Burst]], slots: int, snr: Callable[[int, int], float]) -> None:
    """Set each burst's interference, for NTRSs that share a band. `snr` is from any sender to any receiver."""
    for own in bands:
        heard: dict[int, np.ndarray] = {}
        for burst in own:
            if (receiver := burst.hop.receiver) not in heard:
                heard[receiver] = power = np.zeros(slots)
                for other in (other for band in bands if band is not own for other in band):
                    power[other.first_slot : other.first_slot + other.slots] += snr(other.hop.sender, receiver)
            burst.interference = float(heard[receiver][burst.first_slot : burst.first_slot + burst.slots].max())
