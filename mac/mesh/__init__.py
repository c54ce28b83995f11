"""Wang, Cai and Agrawal's mesh: 802.11 with RTS/CTS, and a channel for each depth and each cell."""

from typing import Any, ClassVar

from mac.ieee80211.frames import LARGEST_PAYLOAD_BYTES, LOCK_SINR_DB, frame_assumptions
from mac.mesh.frames import MeshOptions
from mac.mesh.radios import start_radios
from mac.mesh.theory import scaled_demand_bps
from mac.protocol import Mac
from phy.airtime import SECOND
from phy.radio import Radio
from placement.layout import Layout, Workload
from sim.network import Network


class MeshMac(MeshOptions, Mac):
    """802.11 with RTS/CTS on an up, a down and an access radio at each router, each on its own channel."""

    name: ClassVar[str] = "mesh"

    @classmethod
    def radio_defaults(cls, radio: Radio) -> dict[str, Any]:
        """A table of ranges says nothing of noise, so it is set to make the longest range that of locking on."""
        weakest_dbm = radio.reception_table.weakest_dbm
        noise = {"noise_dbm": weakest_dbm - LOCK_SINR_DB} if radio.rate_rows[0].range_m else {}
        return noise | {"carrier_sense_dbm": weakest_dbm}

    def unsupported(self, layout: Layout, radio: Radio, workload: Workload) -> list[str]:
        if max(size for _, size in workload.legs()) > LARGEST_PAYLOAD_BYTES:
            return [f"simulation.payload_bytes: a frame holds at most {LARGEST_PAYLOAD_BYTES:,}"]
        return []

    def start(self, network: Network, layout: Layout) -> None:
        start_radios(network, self)

    def most_packets_per_s(self, layout: Layout, radio: Radio, workload: Workload) -> float:
        size_bytes = min(size for _, size in workload.legs())
        exchange = self.exchange(radio, size_bytes, float(radio.rate_table.steps[1][-1]))
        rts = exchange.frames(exchange.most_packets).rts
        return max(len(layout.relays), 1) * exchange.most_packets * SECOND / (rts.duration_ns + rts.reserves_ns)

    def with_overheads_bps(self, layout: Layout, radio: Radio, workload: Workload) -> float | None:
        return scaled_demand_bps(self, layout, radio, workload)

    def least_power_dbm(self, radio: Radio) -> float:
        return max(radio.reception_table.weakest_dbm, radio.carrier_sense_dbm) - 1e-9

    def assumptions(self) -> list[str]:
        return [
            "Every frame follows RTS and CTS. Each radio has its own queue and backoff, and each cell its own channel. "
            "Interference comes from the frames on the air, never from the model's sets.",
            *frame_assumptions(self.timing),
            "Signals from beyond the longest range add to interference (far_interference = true)."
            if self.far_interference
            else "Signals from beyond the longest range are neither sensed nor added (far_interference = false). That "
            "hides real interference: a link near its rate's range has no margin, and fails once such signals count.",
        ]


MAC = MeshMac
