"""802.11a and 802.11g DCF, with basic access or RTS/CTS, along static paths."""

from typing import ClassVar

from mac.contention import LARGEST_PAYLOAD_BYTES
from mac.dcf.frames import DcfOptions
from mac.dcf.stations import start_stations
from mac.dcf.theory import cell_throughput_bps
from mac.protocol import Mac
from phy.airtime import OFDM_RATES_BPS, SECOND
from phy.radio import Radio
from placement.layout import Layout, Workload
from sim.network import Network


class Dcf(DcfOptions, Mac):
    """802.11a/g DCF with basic access or RTS/CTS, along static multi-hop paths."""

    name: ClassVar[str] = "dcf"

    def unsupported(self, layout: Layout, radio: Radio, workload: Workload) -> list[str]:
        table = radio.rate_table.sensitivity_dbm
        chosen = {"simulation.data_rate_bps": self.data_rate_bps, "simulation.control_rate_bps": self.control_rate_bps}
        named = [(key, rate_bps) for key, rate_bps in chosen.items() if rate_bps is not None]
        if self.data_rate_bps is None:
            named += [("radio.rates", rate_bps) for rate_bps in table]
        offered = ", ".join(f"{rate_bps:.0f}" for rate_bps in OFDM_RATES_BPS)
        reasons = [
            f"{key}: {self.standard} has no rate of {rate_bps:.0f} bit/s; its rates are {offered}"
            + (' (the table "ofdm")' if key == "radio.rates" else "")
            for key, rate_bps in named
            if rate_bps not in OFDM_RATES_BPS
        ]
        if max(size for _, size in workload.legs()) > LARGEST_PAYLOAD_BYTES:
            reasons.append(f"simulation.payload_bytes: a frame holds at most {LARGEST_PAYLOAD_BYTES:,}")
        return reasons

    def start(self, network: Network, layout: Layout) -> None:
        start_stations(network, self)

    def most_packets_per_s(self, layout: Layout, radio: Radio, workload: Workload) -> float:
        timing, size_bytes = self.timing, min(size for _, size in workload.legs()) + self.header_bytes
        data_ns = timing.ofdm_frame_ns(size_bytes, self.data_rate_bps or OFDM_RATES_BPS[-1])
        # Gateways far enough apart carry packets at the same time.
        return max(len(layout.gateways), 1) * SECOND / (timing.difs_ns + data_ns + timing.reply_timeout_ns)

    def with_overheads_bps(self, layout: Layout, radio: Radio, workload: Workload) -> float | None:
        return cell_throughput_bps(self, layout, radio, workload)

    def least_power_dbm(self, radio: Radio) -> float:
        return self.least_data_power_dbm(radio)

    def assumptions(self) -> list[str]:
        return [
            f"{self.standard} DCF with {'RTS/CTS' if self.rts_cts else 'basic access'} on one channel. "
            "A frame is decoded if its SINR never falls below its rate's threshold. Real error curves are softer, "
            "so results for links within 1 dB of a threshold are rough.",
            "Routes and rates are fixed. There are no beacons, association, aggregation or propagation delay.",
            "The analysis with overheads is Bianchi's model. It covers saturated stations that all hear each other "
            "and send alike. It does not cover capture at the receiver.",
        ]


MAC = Dcf
