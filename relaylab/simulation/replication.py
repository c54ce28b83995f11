"""One replication: a layout, a radio and flows in; counters out. It never sees a plan or a prediction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from basics.options import BadInputError, refuse_above
from basics.points import listed
from basics.traffic import TCP_WINDOW_BYTES
from mac.protocol import Mac
from phy.airtime import to_ns
from phy.radio import Radio
from placement.layout import Layout, Route, Workload
from relaylab.plugins.errors import blaming_plugins
from sim.metrics import FlowStats, LinkStats
from sim.network import Link, Network
from sim.packet import Flow
from sim.streams import Streams
from sim.tcp import tcp_flows
from sim.trace import Trace, TracedFrame
from sim.traffic import RATED_KINDS, Traffic, start_traffic

MOST_PACKETS = 100_000_000
MOST_USERS = 100_000
_ROUNDING_SLACK = 1e-9  # a weight of 3.0000000001 is three stations, not four


@dataclass(frozen=True)
class Setup:
    """All that the replications of one variant share."""

    layout: Layout
    radio: Radio
    mac: Mac
    workload: Workload
    traffic: Traffic
    warmup_s: float
    duration_s: float

    def check(self) -> None:
        """Refuse traffic that the MAC cannot carry, or a run that would never end."""
        layout = self.layout
        refuse_above(MOST_USERS, len(layout.routes), "simulation.users", "routes to simulate")
        if self.workload.per_station:
            stations = np.ceil(layout.nodes.weight[layout.routes.user]).sum()
            refuse_above(MOST_USERS, stations, "site.users (scale the weights with stations)", "stations to simulate")
        if layout.routes.fixes_rates and not self.mac.sets_up_each_link:
            raise BadInputError(f"layout.routes: data_rate_bps: the {self.mac.name} MAC chooses its own rates")
        if self.workload.is_acknowledged:
            segment_bytes = max(leg.payload_bytes for leg in self.workload.legs())
            refuse_above(TCP_WINDOW_BYTES, segment_bytes, "simulation.payload_bytes", "bytes in a TCP segment")
        if reasons := self.mac.unsupported(layout, self.radio, self.workload):
            raise BadInputError(reasons[0])
        if self.workload.traffic in RATED_KINDS:
            self._require_rates()
            packets_per_s = sum((flow.rate_bps or 0) / (8 * flow.payload_bytes) for flow in self.flows())
        else:
            packets_per_s = self.mac.most_packets_per_s(layout, self.radio, self.workload)
        packets = packets_per_s * (self.warmup_s + self.duration_s)
        refuse_above(MOST_PACKETS, packets, "simulation.duration_s", "expected packets in a replication")

    def flows(self) -> list[Flow]:
        """A flow for each station of each route, in each direction, the downlink first."""
        routes = self.layout.routes
        flows: list[Flow] = []
        for route, fixed_bps in zip(routes, routes.data_rate_bps.tolist(), strict=True):
            flows += self._flows_along(route, None if math.isnan(fixed_bps) else fixed_bps)
        if self.workload.is_acknowledged:
            return [flow for transfer in flows for flow in tcp_flows(transfer)]
        return flows

    def _flows_along(self, route: Route, data_rate_bps: float | None) -> Iterator[Flow]:
        nodes = self.layout.nodes
        load_bps = self.workload.rate_bps or float(nodes.demand_bps[route.user])
        weight = float(nodes.weight[route.user])
        stations = 1
        if self.workload.per_station:  # 2.4 stations are three that each count for 0.8
            stations = math.ceil(weight * (1 - _ROUNDING_SLACK))
            weight /= stations or 1
            load_bps *= weight

        legs = self.workload.legs()
        both_ways_bytes = sum(payload_bytes for _, payload_bytes in legs)
        for _ in range(stations):
            for is_uplink, payload_bytes in legs:
                rate_bps = None if math.isnan(load_bps) else load_bps * payload_bytes / both_ways_bytes
                path = route.path[::-1] if is_uplink else route.path
                yield Flow(route.user, path, payload_bytes, rate_bps, weight, data_rate_bps)

    def _require_rates(self) -> None:
        if self.workload.rate_bps is not None:
            return
        users = self.layout.nodes[self.layout.routes.user]
        without_demand = users.ids[np.isnan(users.demand_bps)]
        if len(without_demand):
            raise BadInputError(
                f"simulation.rate_bps: missing; {self.workload.traffic} traffic needs it, "
                f"or a demand_bps for every user, which {listed(without_demand, 3)} lack"
            )


@dataclass(frozen=True)
class Task:
    """One replication to run."""

    setup: Setup
    streams: Streams
    trace: bool = False


@dataclass(frozen=True)
class Replication:
    """What one run counted, by node index. `busy_ns` is the measured time with a frame on the air."""

    users: dict[int, FlowStats]
    links: dict[Link, LinkStats]
    busy_ns: int
    gauged: dict[str, dict[Link, float]]
    schedule: list[dict[str, Any]]
    frames: list[TracedFrame]


@blaming_plugins()
def replicate(task: Task) -> Replication:
    setup = task.setup
    trace = Trace() if task.trace else None
    radio = setup.radio.in_replication(task.streams.arrays("shadowing"))
    network = Network(setup.layout.nodes, radio, setup.flows(), task.streams, trace)
    if network.flows:
        setup.mac.start(network, setup.layout)
        start_traffic(network, setup.traffic)
    busy_ns = network.run(to_ns(setup.warmup_s), to_ns(setup.duration_s))
    frames = trace.frames if trace else []
    return Replication(network.users, dict(network.links), busy_ns, network.gauged, network.schedule, frames)
