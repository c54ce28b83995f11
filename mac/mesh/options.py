"""The mesh MAC's options, and the rates and frames that they give each link."""

from typing import Annotated

from pydantic import Field

from mac.ieee80211.frames import LOCK_SINR_DB, Decoders, sturdiest_decoder
from mac.ieee80211.options import WifiOptions
from phy.airtime import STANDARDS, Standard, Timing
from phy.link_kinds import LinkKind
from phy.radio import Radio
from phy.rates import THRESHOLD_SLACK_DB
from sim.sinr_medium import Detection

_POWER_ROUNDING_DB = 1e-3  # the medium counts powers in whole units


class MeshOptions(WifiOptions):
    standard: Standard = "802.11a"
    """Sets the slot, the gaps, the frame times and aggregation. Default: `radio.preset`, if there is one."""
    far_interference: bool = False
    """Whether signals from beyond the longest range add to interference and to carrier sense, as real ones do."""
    queue_packets: Annotated[int, Field(ge=1, le=1_000_000)] = 100
    """For each radio, drop-tail, counting the packet being sent."""
    header_bytes: Annotated[int, Field(ge=0, le=1000)] = 28
    """MAC header and checksum. The payload includes the LLC header."""

    @property
    def standard_timing(self) -> Timing:
        return STANDARDS[self.standard]

    @property
    def rts_cts(self) -> bool:
        return True

    def detection(self, radio: Radio) -> Detection:
        """A frame is detected wherever the table's sturdiest rate works."""
        timing = self.standard_timing
        weakest_dbm = radio.weakest_dbm - 2 * THRESHOLD_SLACK_DB
        lock_sinr_db = min(LOCK_SINR_DB - _POWER_ROUNDING_DB, weakest_dbm - radio.noise_dbm)
        header_sinr = sturdiest_decoder(radio.link_kinds.usual, timing.base_rate_bps).median_sinr(timing.header_bits)
        return Detection(
            lock_sinr=10 ** (lock_sinr_db / 10),
            header_sinr=header_sinr / 10 ** (_POWER_ROUNDING_DB / 10),
            floor_dbm=None if self.far_interference else weakest_dbm,
        )

    @property
    def rates_work_both_ways(self) -> bool:
        """As in the model."""
        return True

    @property
    def data_rate_bps(self) -> None:
        return None

    def decoders(self, there: LinkKind, back: LinkKind, rate_bps: float) -> Decoders:
        """Control frames go at the standard's slowest rate, and reach as far as the table's sturdiest."""
        base_rate_bps = self.standard_timing.base_rate_bps
        reply = sturdiest_decoder(back, base_rate_bps)
        return Decoders(sturdiest_decoder(there, base_rate_bps), cts=reply, data=there.decoder(rate_bps), ack=reply)
