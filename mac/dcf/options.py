"""DCF's options, and the rates and frames that they give each link."""

from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from basics.options import Positive
from basics.points import Floats, Points
from mac.ieee80211.frames import LOCK_SINR_DB, Decoders, Exchange
from mac.ieee80211.options import WifiOptions
from mac.ieee80211.rates import LinkOdds
from phy.airtime import STANDARDS, Standard, Timing
from phy.radio import Radio
from sim.sinr_medium import Detection


class DcfOptions(WifiOptions):
    """The keys of `mac = "dcf"`."""

    standard: Standard = "802.11a"
    """Sets slot, gaps, frame times and aggregation. 802.11g is ERP with the long slot. Default: `radio.preset`."""
    data_rate_bps: Positive | None = None
    """For routes that fix none of their own. Omitted: each link takes its best, as `radio.reception` says."""
    control_rate_bps: Positive = 6e6
    """The rate of RTS frames. Under 802.11b the default is 1 Mbit/s."""
    rts_cts: bool = False
    """Open each attempt with RTS and CTS."""
    queue_packets: Annotated[int, Field(ge=1, le=1_000_000)] = 50
    """Per node, drop-tail, counting the packet being sent."""
    header_bytes: Annotated[int, Field(ge=0, le=1000)] = 36
    """MAC header, LLC header and checksum."""

    @model_validator(mode="before")
    @classmethod
    def _rates_of_the_standard(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(table.get("standard"), str):
            return table
        timing = STANDARDS.get(table["standard"])
        if timing is None:
            return table
        table = {"control_rate_bps": timing.base_rate_bps, **table}
        if type(table.get("data_rate_bps")) in (int, float):
            table["data_rate_bps"] = timing.exact_rate_bps(table["data_rate_bps"])
        return table

    @property
    def standard_timing(self) -> Timing:
        return STANDARDS[self.standard]

    def detection(self, radio: Radio) -> Detection:
        """Every header goes at the slowest rate."""
        timing = self.standard_timing
        header_sinr = radio.decoder(timing.base_rate_bps).median_sinr(timing.header_bits)
        return Detection(10 ** (LOCK_SINR_DB / 10), header_sinr)

    def odds(self, radio: Radio, senders: Points, receivers: Points) -> LinkOdds:
        return LinkOdds(radio, self.detection(radio), self.rts_cts, radio.links.both_ways_dbm(senders, receivers))

    def link_rates_bps(self, radio: Radio, senders: Points, receivers: Points, payload_bytes: int) -> Floats:
        if self.data_rate_bps is not None:
            return np.full(len(senders), self.data_rate_bps)
        return self.odds(radio, senders, receivers).best_rates_bps(partial(self.exchange, radio, payload_bytes))

    def exchange(self, radio: Radio, payload_bytes: int, rate_bps: float) -> Exchange:
        timing = self.timing
        decoders = Decoders(
            rts=radio.decoder(self.control_rate_bps),
            cts=radio.decoder(timing.reply_rate_bps(self.control_rate_bps)),
            data=radio.decoder(rate_bps),
            ack=radio.decoder(timing.reply_rate_bps(rate_bps)),
        )
        return Exchange(timing, payload_bytes + self.header_bytes, decoders)
