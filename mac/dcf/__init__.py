"""802.11 DCF, with basic access or RTS/CTS, along static paths."""

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from mac.dcf.options import DcfOptions
from mac.dcf.stations import start_stations
from mac.dcf.theory import cell_throughput_bps
from mac.ieee80211.frames import LOCK_SINR_DB, frame_assumptions
from mac.protocol import Mac
from phy.airtime import SECOND
from phy.radio import Radio
from phy.rate_choice import rate_choice_cautions
from placement.layout import Layout, Workload
from sim.network import Network


class Dcf(DcfOptions, Mac):
    """802.11a, b, g, n, ac or ax with basic access or RTS/CTS, along static multi-hop paths."""

    name: ClassVar[str] = "dcf"
    takes_route_rates: ClassVar[bool] = True

    def radio_defaults(self, radio: Radio) -> dict[str, Any]:  # type: ignore[override]
        return self.dsss_defaults(radio)

    def unsupported(self, layout: Layout, radio: Radio, workload: Workload) -> list[str]:
        timing = self.timing
        route_bps = layout.routes.data_rate_bps
        fixed_bps = map(timing.exact_rate_bps, np.unique(route_bps[~np.isnan(route_bps)]).tolist())
        reasons = self._foreign_rates("layout.routes: data_rate_bps", fixed_bps, timing.rates_bps)
        if self.data_rate_bps is not None:
            reasons += self._foreign_rates("simulation.data_rate_bps", [self.data_rate_bps], timing.rates_bps)
        reasons += self._foreign_rates("simulation.control_rate_bps", [self.control_rate_bps], timing.control_rates_bps)
        # From 802.11n on, only a table of the standard's own rates says what they need.
        if self._chooses_rates(layout) or timing.aggregates:
            foreign = self._foreign_rates("radio.rates", radio.rate_table.requirements, timing.rates_bps)
            reasons += [f'{reason} (radio.preset = "{self.standard}" sets them)' for reason in foreign]
        reasons += layout.rate_conflicts(workload, self.data_rate_bps)
        return reasons + self.payload_refusals(workload)

    def _foreign_rates(self, key: str, used_bps: Iterable[float], offered_bps: tuple[float, ...]) -> list[str]:
        offered = ", ".join(f"{rate_bps:.0f}" for rate_bps in offered_bps)
        return [
            f"{key}: {self.standard} has no rate of {rate_bps:.0f} bit/s for this; its rates are {offered}"
            for rate_bps in used_bps
            if rate_bps not in offered_bps
        ]

    def cautions(self, layout: Layout, radio: Radio, workload: Workload) -> list[str]:
        cautions = self.wifi_cautions(layout, workload)
        return cautions + rate_choice_cautions(radio) if self._chooses_rates(layout) else cautions

    def _chooses_rates(self, layout: Layout) -> bool:
        return self.data_rate_bps is None and bool(np.isnan(layout.routes.data_rate_bps).any())

    def start(self, network: Network, layout: Layout) -> None:
        start_stations(network, self)

    def most_packets_per_s(self, layout: Layout, radio: Radio, workload: Workload) -> float:
        timing = self.timing
        mpdu_bytes = min(payload_bytes for _, payload_bytes in workload.legs()) + self.header_bytes
        rate_bps = self.data_rate_bps or timing.rates_bps[-1]
        packets = timing.most_packets(mpdu_bytes, rate_bps)
        attempt_ns = timing.difs_ns + timing.data_frame_ns(mpdu_bytes, rate_bps, packets) + timing.reply_timeout_ns
        # Gateways far enough apart carry packets at the same time.
        return max(len(layout.gateways), 1) * packets * SECOND / attempt_ns

    def with_overheads_bps(self, layout: Layout, radio: Radio, workload: Workload) -> float | None:
        return cell_throughput_bps(self, layout, radio, workload)

    def least_power_dbm(self, radio: Radio) -> float:
        """At which a data frame is both detected and decoded."""
        table = radio.reception_table
        needs = table.requirement(self.data_rate_bps or table.sturdiest_bps)
        least_sinr_db = max(needs.sinr_db, LOCK_SINR_DB)
        return max(radio.carrier_sense_dbm, needs.sensitivity_dbm, radio.noise_dbm + least_sinr_db) - 1e-9

    def assumptions(self) -> list[str]:
        return [
            f"{self.standard} DCF with {'RTS/CTS' if self.rts_cts else 'basic access'} on one channel.",
            f"Routes and rates are fixed. There are no beacons or association. {self.delay_assumption()}",
            *frame_assumptions(self.timing),
            "The analysis with overheads is Bianchi's model. It covers saturated stations that all hear each other "
            "and send alike. It does not cover capture at the receiver.",
        ]


MAC = Dcf
