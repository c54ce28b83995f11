"""The keys that every 802.11 MAC has, and the limits that they share."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from basics.options import Options
from basics.points import Floats, Points, listed
from mac.ieee80211.long_links import delays_ns
from phy.airtime import LARGEST_MSDU_BYTES, SECOND, Timing, to_ns
from phy.propagation import SPEED_OF_LIGHT_MPS, distance_m
from phy.radio import Radio
from phy.rates import DSSS_TABLES
from placement.layout import Layout, Workload

LARGEST_PAYLOAD_BYTES = 65_535


class WifiOptions(Options):
    coverage_m: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """The longest link that slots and timeouts cover. With it frames take time to travel, and with 0 they do not."""
    slot_s: Annotated[float, Field(ge=5e-6, le=0.01)] | None = None
    """The slot before `coverage_m` lengthens it, such as 802.11g's short one of 9e-6. Default: the standard's."""

    @property
    def standard_timing(self) -> Timing:
        raise NotImplementedError

    @property
    def timing(self) -> Timing:
        timing = self.standard_timing
        if self.slot_s is not None:
            timing = replace(timing, slot_ns=to_ns(self.slot_s))
        return timing.covering(self.coverage_m) if self.coverage_m else timing

    def delays_ns(self, senders: Points, receivers: Points) -> Floats:
        """How long a frame takes on each link."""
        return delays_ns(senders, receivers) if self.coverage_m else np.zeros(max(len(senders), len(receivers)))

    def dsss_defaults(self, radio: Radio) -> dict[str, Any]:
        """Under 802.11b, its own rates take the place of a default table's."""
        if self.standard_timing.is_dsss and radio.rates in DSSS_TABLES:
            return {"rates": DSSS_TABLES[radio.rates]}
        return {}

    def dsss_refusals(self, radio: Radio) -> list[str]:
        timing = self.standard_timing
        foreign_bps = [rate_bps for rate_bps in radio.rate_table.requirements if rate_bps not in timing.rates_bps]
        if timing.is_dsss and foreign_bps:
            return [
                f"radio.rates: 802.11b has no rate of {foreign_bps[0]:.0f} bit/s; "
                f"the tables of its rates are {', '.join(['802.11b', *DSSS_TABLES.values()])}"
            ]
        return []

    def payload_refusals(self, workload: Workload) -> list[str]:
        if workload.largest_packet_bytes > LARGEST_PAYLOAD_BYTES:
            return [f"simulation.payload_bytes: a frame holds at most {LARGEST_PAYLOAD_BYTES:,}"]
        return []

    def wifi_cautions(self, layout: Layout, workload: Workload) -> list[str]:
        """Where the scenario asks what no real 802.11 link does."""
        cautions = []
        if workload.largest_packet_bytes > LARGEST_MSDU_BYTES:
            cautions.append(
                f"Packets of {workload.largest_packet_bytes:,} bytes are over 802.11's MSDU limit of "
                f"{LARGEST_MSDU_BYTES:,}, so real radios would carry less. Lower simulation.payload_bytes."
            )
        hops = layout.routes.links()
        senders = layout.nodes[hops[:, 0]]
        receivers = layout.nodes[hops[:, 1]]
        too_long = 2 * delays_ns(senders, receivers) > self.timing.slot_ns
        if too_long.any():
            links = listed(senders.ids[too_long] + " to " + receivers.ids[too_long])
            covered_m = self.timing.slot_ns / SECOND * SPEED_OF_LIGHT_MPS / 2
            longest_m = np.ceil(distance_m(senders.xy_m, receivers.xy_m).max())
            effect = "so their replies come too late" if self.coverage_m else "which this run ignores"
            cautions.append(
                f"These links are longer than the {covered_m:,.0f} m that 802.11's ACK timeout covers, {effect}: "
                f"{links}. Set simulation.coverage_m = {longest_m:.0f}."
            )
        return cautions

    def delay_assumption(self) -> str:
        if not self.coverage_m:
            return "Frames take no time to travel."
        return (
            f"Frames travel at the speed of light, and the slot is {self.timing.slot_ns / 1e3:g} µs, "
            f"to cover {self.coverage_m:,.0f} m."
        )
