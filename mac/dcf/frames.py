"""DCF's options, and the frames that they give each link."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from basics.options import Options, Positive
from basics.points import Floats
from mac.ieee80211.frames import LOCK_SINR_DB, Exchange, Modes
from phy.airtime import OFDM_RATES_BPS, STANDARDS, Standard, Timing
from phy.radio import Radio
from phy.rates import RATE_TABLES, THRESHOLD_SLACK_DB

_STANDARD_SINR_DB = {row.rate_bps: row.snr_db or 0.0 for row in RATE_TABLES["ofdm"]}


class DcfOptions(Options):
    """The keys of `mac = "dcf"`."""

    standard: Standard = "802.11a"
    """Sets slot, gaps, frame times and aggregation. 802.11g is ERP with the long slot. Default: `radio.preset`."""
    data_rate_bps: Positive | None = None
    """Omitted: each link's fastest rate by its mean SNR."""
    control_rate_bps: Positive = 6e6
    """The rate of RTS frames."""
    rts_cts: bool = False
    """Open each attempt with RTS and CTS."""
    queue_packets: Annotated[int, Field(ge=1, le=1_000_000)] = 50
    """Per node, drop-tail, counting the packet being sent."""
    header_bytes: Annotated[int, Field(ge=0, le=1000)] = 36
    """MAC header, LLC header and checksum."""

    @model_validator(mode="before")
    @classmethod
    def _exact_rate(cls, table: Any) -> Any:
        """802.11ax's rates are not round, and people write them as data sheets do, such as 143.4e6."""
        if not isinstance(table, dict) or not isinstance(given_bps := table.get("data_rate_bps"), int | float):
            return table
        rates_bps = STANDARDS["802.11ax"].rates_bps if table.get("standard") == "802.11ax" else ()
        return table | {"data_rate_bps": next((each for each in rates_bps if abs(each - given_bps) < 6e4), given_bps)}

    @property
    def timing(self) -> Timing:
        return STANDARDS[self.standard]

    def least_data_power_dbm(self, radio: Radio) -> float:
        """The least power at which a data frame is both detected and decoded."""
        rate_bps = self.data_rate_bps or float(radio.rate_table.steps[1][0])
        return max(radio.carrier_sense_dbm, radio.noise_dbm + max(least_sinr_db(radio, rate_bps), LOCK_SINR_DB))

    def link_rates_bps(self, radio: Radio, received_dbm: Floats) -> Floats:
        """Each link's data rate. A link too weak for any tries the slowest."""
        if self.data_rate_bps is not None:
            return np.full(len(received_dbm), self.data_rate_bps)
        table = radio.rate_table
        return np.maximum(table.fastest_bps(received_dbm), table.steps[1][0])

    def exchange(self, radio: Radio, payload_bytes: int, rate_bps: float) -> Exchange:
        control_bps = self.control_rate_bps
        rates_bps = control_bps, self.timing.reply_rate_bps(control_bps), rate_bps, self.timing.reply_rate_bps(rate_bps)
        modes = ((each, least_sinr_db(radio, each)) for each in rates_bps)
        return Exchange(self.timing, payload_bytes + self.header_bytes, Modes(*modes))


def least_sinr_db(radio: Radio, rate_bps: float) -> float:
    """The radio's threshold for a rate or, where its table leaves the rate out, the table "ofdm"'s for the next one up.

    A rate that is left out never needs more than a faster one that is listed.
    """
    listed_db = {rate: dbm - radio.noise_dbm for rate, dbm in radio.reception_table.sensitivity_dbm.items()}
    if rate_bps in listed_db:
        return listed_db[rate_bps] - THRESHOLD_SLACK_DB
    usual_db = _STANDARD_SINR_DB[min((rate for rate in _STANDARD_SINR_DB if rate >= rate_bps), default=54e6)]
    faster_db = [sinr_db for rate, sinr_db in listed_db.items() if rate > rate_bps]
    return min([usual_db, *faster_db]) - THRESHOLD_SLACK_DB


def header_sinr_db(radio: Radio) -> float:
    """Every OFDM header goes at the slowest rate."""
    return least_sinr_db(radio, OFDM_RATES_BPS[0])
