"""The 802.16j TDD frame, and the MAC's options.

The frame is So-In, Jain and Al Tamimi's ("Capacity Evaluation for IEEE 802.16e Mobile WiMAX"). The sizes of a MAP
entry, the subheaders and the checksum are recalled, not verified.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from basics.options import Options
from basics.points import Floats, Ints
from phy.airtime import SECOND
from phy.radio import Radio
from phy.rates import wimax_uplink_subchannels

FRAME_NS = 5_000_000
SYMBOL_NS = 102_857
UPLINK_NS = 29 * SYMBOL_NS + 105_700
"""When the uplink's three control symbols start."""
UPLINK_COLUMNS = 5
HEADER_BYTES = 14  # header 6, fragmentation 2, piggybacked request 2, checksum 4
MAP_SLOTS_PER_GRANT = 4 / 1.5
ATTEMPTS = 4


class WimaxOptions(Options):
    """IEEE 802.16j frames, with transparent and non-transparent relays."""

    ntrs_bands: Literal["own", "shared"] = "own"
    """Whether each NTRS has a band to itself, or all share one and interfere."""
    relay_columns: Annotated[int, Field(ge=1, lt=UPLINK_COLUMNS)] | None = None
    """Fix the relay zone at this many columns. Default: the BS splits each frame by backlog."""
    queue_packets: Annotated[int, Field(ge=1, le=100_000)] = 50
    """For each connection at each hop, drop-tail, counting the packet being sent."""


@dataclass(frozen=True)
class Subframe:
    """One direction's slots, numbered down each column in turn."""

    name: str
    start_ns: int
    columns: int
    subchannels: int
    column_ns: int

    @classmethod
    def uplink(cls, radio: Radio) -> Self:
        subchannels = wimax_uplink_subchannels(radio.bandwidth_hz)
        return cls("up", UPLINK_NS + 3 * SYMBOL_NS, UPLINK_COLUMNS, subchannels, 3 * SYMBOL_NS)

    @classmethod
    def downlink(cls, radio: Radio, has_relays: bool) -> Self:
        """It follows the preamble. Relays need two of its symbols to switch between receiving and sending."""
        subchannels = max(int(radio.bandwidth_hz * 30 / 10e6), 1)
        return cls("down", SYMBOL_NS, 13 if has_relays else 14, subchannels, 2 * SYMBOL_NS)

    @property
    def slots(self) -> int:
        return self.columns * self.subchannels


def map_slots(grants: int) -> int:
    return math.ceil(grants * MAP_SLOTS_PER_GRANT - 1e-9)


def grants_in(slots: int) -> int:
    """How many grants a MAP of this size can announce."""
    return int(slots / MAP_SLOTS_PER_GRANT + 1e-9)


def slot_bytes(radio: Radio, rates_bps: Floats) -> Ints:
    """What a slot holds in each burst profile. A profile's rate is that of a whole uplink."""
    return np.floor(rates_bps * (FRAME_NS / SECOND / 8) / Subframe.uplink(radio).slots + 1e-9).astype(int)
