"""802.11 DCF, with basic access or RTS/CTS, along static paths."""

from typing import ClassVar

from mac.dcf.frames import DcfOptions
from mac.dcf.stations import start_stations
from mac.dcf.theory import cell_throughput_bps
from mac.ieee80211.frames import LARGEST_PAYLOAD_BYTES, frame_assumptions
from mac.protocol import Mac
from phy.airtime import OFDM_RATES_BPS, SECOND
from phy.radio import Radio
from placement.layout import Layout, Workload
from sim.network import Network


class Dcf(DcfOptions, Mac):
    """802.11a, g, n, ac or ax with basic access or RTS/CTS, along static multi-hop paths."""

    name: ClassVar[str] = "dcf"

    def unsupported(self, layout: Layout, radio: Radio, workload: Workload) -> list[str]:
        own_bps, given_bps = self.timing.rates_bps, self.data_rate_bps
        used = [("simulation.control_rate_bps", self.control_rate_bps, OFDM_RATES_BPS)]
        if given_bps is not None:
            used.insert(0, ("simulation.data_rate_bps", given_bps, own_bps))
        if given_bps is None or self.timing.aggregates:  # only a table of these rates holds their thresholds
            used += [("radio.rates", rate_bps, own_bps) for rate_bps in radio.rate_table.sensitivity_dbm]
        reasons = [
            f"{key}: {self.standard} has no rate of {rate_bps:.0f} bit/s for this; its rates are "
            + ", ".join(f"{each:.0f}" for each in offered_bps)
            + (f' (radio.preset = "{self.standard}" sets them)' if key == "radio.rates" else "")
            for key, rate_bps, offered_bps in used
            if rate_bps not in offered_bps
        ]
        if max(size for _, size in workload.legs()) > LARGEST_PAYLOAD_BYTES:
            reasons.append(f"simulation.payload_bytes: a frame holds at most {LARGEST_PAYLOAD_BYTES:,}")
        return reasons

    def start(self, network: Network, layout: Layout) -> None:
        start_stations(network, self)

    def most_packets_per_s(self, layout: Layout, radio: Radio, workload: Workload) -> float:
        timing, size_bytes = self.timing, min(size for _, size in workload.legs()) + self.header_bytes
        packets = timing.most_packets(size_bytes, rate_bps := self.data_rate_bps or timing.rates_bps[-1])
        data_ns = timing.data_frame_ns(size_bytes, rate_bps, packets)
        # Gateways far enough apart carry packets at the same time.
        return max(len(layout.gateways), 1) * packets * SECOND / (timing.difs_ns + data_ns + timing.reply_timeout_ns)

    def with_overheads_bps(self, layout: Layout, radio: Radio, workload: Workload) -> float | None:
        return cell_throughput_bps(self, layout, radio, workload)

    def least_power_dbm(self, radio: Radio) -> float:
        return self.least_data_power_dbm(radio)

    def assumptions(self) -> list[str]:
        return [
            f"{self.standard} DCF with {'RTS/CTS' if self.rts_cts else 'basic access'} on one channel. "
            "A frame is decoded if its SINR never falls below its rate's threshold. Real error curves are softer, "
            "so results for links within 1 dB of a threshold are rough.",
            "Routes and rates are fixed. There are no beacons, association or propagation delay.",
            *frame_assumptions(self.timing),
            "The analysis with overheads is Bianchi's model. It covers saturated stations that all hear each other "
            "and send alike. It does not cover capture at the receiver.",
        ]


MAC = Dcf
