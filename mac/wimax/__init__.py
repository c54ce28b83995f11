"""IEEE 802.16j: one BS, with transparent and non-transparent relays."""

from typing import ClassVar

import numpy as np

from basics.points import listed
from mac.protocol import Mac
from mac.wimax.exchange import Cell
from mac.wimax.frame import FRAME_NS, HEADER_BYTES, Subframe, WimaxOptions, slot_bytes
from mac.wimax.theory import cell_bps
from phy.airtime import SECOND
from phy.radio import Radio
from placement.layout import Layout, Workload
from sim.network import Network


class WimaxMac(WimaxOptions, Mac):
    """IEEE 802.16j: 5 ms TDD frames of requests and grants, with transparent and non-transparent relays."""

    name: ClassVar[str] = "wimax"
    contends: ClassVar[bool] = False

    def unsupported(self, layout: Layout, radio: Radio, workload: Workload) -> list[str]:
        nodes, routes = layout.nodes, layout.routes
        ends = np.column_stack([routes.paths[:, 0], routes.paths[np.arange(len(routes)), routes.hop_counts]])
        unfit = (routes.hop_counts > 2) | ~(nodes.role[ends] == "gateway").any(axis=1)
        reasons = []
        if len(layout.gateways) != 1:
            reasons.append(f"simulation.mac: wimax takes one gateway, not {len(layout.gateways)}")
        if unfit.any():
            users = listed(nodes.ids[routes.user[unfit]])
            reasons.append(f"simulation.mac: wimax carries one or two hops to or from the gateway, unlike {users}")
        slowest_bps = radio.rate_table.steps[1][:1]
        if slot_bytes(radio, slowest_bps)[0] * Subframe.downlink(radio, True).subchannels <= HEADER_BYTES:
            reasons.append(f"radio.rates: at {slowest_bps[0]:,.0f} bit/s a column of slots holds no more than a header")
        return reasons

    def start(self, network: Network, layout: Layout) -> None:
        Cell(network, self, int(np.flatnonzero(layout.nodes.role == "gateway")[0])).start()

    def most_packets_per_s(self, layout: Layout, radio: Radio, workload: Workload) -> float:
        size_bytes = min(size for _, size in workload.legs()) + HEADER_BYTES
        frame_bytes = Subframe.downlink(radio, False).slots * slot_bytes(radio, radio.rate_table.steps[1])[-1]
        return float(max(frame_bytes / size_bytes, 1) * SECOND / FRAME_NS)

    def with_overheads_bps(self, layout: Layout, radio: Radio, workload: Workload) -> float | None:
        return cell_bps(self, layout, radio, workload)

    def assumptions(self) -> list[str]:
        return [
            "Frames last 5 ms. Each link keeps the burst profile of its mean SNR, and connections get a packet each in "
            "turn. MAPs and requests always arrive. A packet that loses a burst has four attempts.",
            "Each NTRS has a band of its own, which is spectrum that the cell without relays does not use."
            if self.ntrs_bands == "own"
            else "All NTRSs share one band, on which bursts in the same slots interfere.",
            "The analysis with overheads counts headers, MAP entries and whole slots, but not requests, fragments or "
            "the empty ends of zones.",
        ]


MAC = WimaxMac
