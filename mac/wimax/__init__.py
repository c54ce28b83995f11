"""IEEE 802.16j: one BS, with transparent and non-transparent relays."""

from typing import ClassVar

import numpy as np

from basics.points import listed
from mac.protocol import Mac
from mac.wimax.cell import start_cell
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
        reasons = []
        if len(layout.gateways) != 1:
            reasons.append(f"simulation.mac: wimax takes one gateway, not {len(layout.gateways)}")
        if unfit_users := _users_on_unfit_routes(layout):
            users = listed(unfit_users)
            reasons.append(f"simulation.mac: wimax carries one or two hops to or from the gateway, unlike {users}")
        slowest_bps = radio.rate_table.steps.rates_bps[:1]
        column_bytes = slot_bytes(radio, slowest_bps)[0] * Subframe.downlink(radio, has_relays=True).subchannels
        if column_bytes <= HEADER_BYTES:
            reasons.append(f"radio.rates: at {slowest_bps[0]:,.0f} bit/s a column of slots holds no more than a header")
        return reasons

    def start(self, network: Network, layout: Layout) -> None:
        gateway = int(np.flatnonzero(layout.nodes.role == "gateway")[0])
        start_cell(network, self, gateway)

    def most_packets_per_s(self, layout: Layout, radio: Radio, workload: Workload) -> float:
        size_bytes = min(payload_bytes for _, payload_bytes in workload.legs()) + HEADER_BYTES
        most_slot_bytes = slot_bytes(radio, radio.rate_table.steps.rates_bps)[-1]
        frame_bytes = Subframe.downlink(radio, has_relays=False).slots * most_slot_bytes
        return float(max(frame_bytes / size_bytes, 1) * SECOND / FRAME_NS)

    def with_overheads_bps(self, layout: Layout, radio: Radio, workload: Workload) -> float | None:
        return cell_bps(self, layout, radio, workload)

    def assumptions(self) -> list[str]:
        if self.ntrs_bands == "own":
            bands = "Each NTRS has a band of its own, which is spectrum that the cell without relays does not use."
        else:
            bands = "All NTRSs share one band, on which bursts in the same slots interfere."
        return [
            "Frames last 5 ms. Each link keeps the burst profile of its mean SNR, and connections get a packet each in "
            "turn. MAPs and requests always arrive. A packet that loses a burst has four attempts.",
            bands,
            "The analysis with overheads counts headers, MAP entries and whole slots, but not requests, fragments or "
            "the empty ends of zones.",
        ]


def _users_on_unfit_routes(layout: Layout) -> list[str]:
    """Those whose route has more than two hops, or neither starts nor ends at a gateway."""
    routes = layout.routes
    is_gateway = layout.nodes.role == "gateway"
    first = routes.paths[:, 0]
    last = routes.paths[np.arange(len(routes)), routes.hop_counts]
    fits = (routes.hop_counts <= 2) & (is_gateway[first] | is_gateway[last])
    return layout.nodes.ids[routes.user[~fits]].tolist()


MAC = WimaxMac
