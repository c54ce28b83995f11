"""The mesh MAC's options, and the frames that they give each link."""

from typing import Annotated

from pydantic import Field

from basics.options import Options
from mac.ieee80211.frames import Exchange, Modes
from phy.airtime import STANDARDS, Standard, Timing
from phy.radio import Radio
from phy.rates import THRESHOLD_SLACK_DB

CONTROL_RATE_BPS = 6e6


class MeshOptions(Options):
    standard: Standard = "802.11a"
    """Sets the slot, the gaps, the frame times and aggregation. Default: `radio.preset`, if there is one."""
    far_interference: bool = False
    """Whether signals from beyond the longest range add to interference and to carrier sense, as real ones do."""
    queue_packets: Annotated[int, Field(ge=1, le=1_000_000)] = 100
    """For each radio, drop-tail, counting the packet being sent."""
    header_bytes: Annotated[int, Field(ge=0, le=1000)] = 28
    """MAC header and checksum. The payload includes the LLC header."""

    @property
    def timing(self) -> Timing:
        return STANDARDS[self.standard]

    def exchange(self, radio: Radio, payload_bytes: int, rate_bps: float) -> Exchange:
        """Control frames go at 6 Mbit/s, and reach as far as the table's slowest rate."""
        control = CONTROL_RATE_BPS, least_sinr_db(radio)
        data = rate_bps, radio.reception_table.sensitivity_dbm[rate_bps] - radio.noise_dbm - 2 * THRESHOLD_SLACK_DB
        return Exchange(self.timing, payload_bytes + self.header_bytes, Modes(control, control, data, control))


def least_sinr_db(radio: Radio) -> float:
    return radio.reception_table.weakest_dbm - radio.noise_dbm - 2 * THRESHOLD_SLACK_DB
