"""The mesh MAC's options, and the rates and frames that they give each link."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from basics.points import Floats, Points
from mac.ieee80211.frames import LOCK_SINR_DB, Decoders, Exchange, sturdiest_decoder
from mac.ieee80211.options import WifiOptions
from mac.ieee80211.rates import LinkOdds
from phy.airtime import STANDARDS, Standard, Timing
from phy.link_budget import BothWays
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
        weakest_dbm = radio.reception_table.weakest_dbm - 2 * THRESHOLD_SLACK_DB
        lock_sinr_db = min(LOCK_SINR_DB - _POWER_ROUNDING_DB, weakest_dbm - radio.noise_dbm)
        header_sinr = sturdiest_decoder(radio, timing.base_rate_bps).median_sinr(timing.header_bits)
        return Detection(
            lock_sinr=10 ** (lock_sinr_db / 10),
            header_sinr=header_sinr / 10 ** (_POWER_ROUNDING_DB / 10),
            floor_dbm=None if self.far_interference else weakest_dbm,
        )

    def odds(self, radio: Radio, senders: Points, receivers: Points) -> LinkOdds:
        """As in the model, a link counts as its weaker way."""
        weaker_dbm = np.minimum(*radio.links.both_ways_dbm(senders, receivers))
        return LinkOdds(radio, self.detection(radio), self.rts_cts, BothWays(weaker_dbm, weaker_dbm))

    def link_rates_bps(self, radio: Radio, senders: Points, receivers: Points, payload_bytes: int) -> Floats:
        return self.odds(radio, senders, receivers).best_rates_bps(partial(self.exchange, radio, payload_bytes))

    def exchange(self, radio: Radio, payload_bytes: int, rate_bps: float) -> Exchange:
        """Control frames go at the standard's slowest rate, and reach as far as the table's sturdiest."""
        timing = self.timing
        control = sturdiest_decoder(radio, timing.base_rate_bps)
        decoders = Decoders(rts=control, cts=control, data=radio.decoder(rate_bps), ack=control)
        return Exchange(timing, payload_bytes + self.header_bytes, decoders)
