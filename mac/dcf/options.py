"""DCF's options, and the rates and frames that they give each link."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from basics.options import Positive
from mac.ieee80211.frames import LOCK_SINR_DB, Decoders
from mac.ieee80211.options import WifiOptions
from phy.airtime import STANDARDS, Standard, Timing
from phy.link_kinds import LinkKind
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

    @property
    def rates_work_both_ways(self) -> bool:
        return False

    def decoders(self, there: LinkKind, back: LinkKind, rate_bps: float) -> Decoders:
        timing = self.standard_timing
        return Decoders(
            rts=there.decoder(self.control_rate_bps),
            cts=back.decoder(timing.reply_rate_bps(self.control_rate_bps)),
            data=there.decoder(rate_bps),
            ack=back.decoder(there.timing(timing).reply_rate_bps(rate_bps)),
        )
