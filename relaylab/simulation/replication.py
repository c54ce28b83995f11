"""One replication: a layout, a radio and flows in; counters out. It never sees a plan or a prediction."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from basics.options import BadInputError, refuse_above
from basics.points import listed
from mac.protocol import Mac
from phy.airtime import to_ns
from phy.radio import Radio
from placement.layout import Layout, Workload
from relaylab.plugins.errors import blaming_plugins
from sim.metrics import FlowStats, LinkStats
from sim.network import Link, Network
from sim.packet import Flow
from sim.streams import Streams
from sim.trace import Trace, TracedFrame
from sim.traffic import RATED_KINDS, Traffic, start_traffic

MOST_PACKETS = 100_000_000
MOST_USERS = 100_000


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
        layout, workload = self.layout, self.workload
        refuse_above(MOST_USERS, len(layout.routes), "simulation.users", "routes to simulate")
        if workload.per_station:
            stations = np.ceil(layout.nodes.weight[layout.routes.user]).sum()
            refuse_above(MOST_USERS, stations, "site.users (scale the weights with stations)", "stations to simulate")
        if reasons := self.mac.unsupported(layout, self.radio, workload):
            raise BadInputError(reasons[0])
        if workload.traffic not in RATED_KINDS:
            per_s = self.mac.most_packets_per_s(layout, self.radio, workload)
        else:
            users = layout.nodes[layout.routes.user]
            if workload.rate_bps is None and len(lacking := users.ids[np.isnan(users.demand_bps)]):
                raise BadInputError(
                    f"simulation.rate_bps: missing; {workload.traffic} traffic needs it, "
                    f"or a demand_bps for every user, which {listed(lacking, 3)} lack"
                )
            per_s = sum((flow.rate_bps or 0) / (8 * flow.payload_bytes) for flow in self.flows())
        packets = per_s * (self.warmup_s + self.duration_s)
        refuse_above(MOST_PACKETS, packets, "simulation.duration_s", "expected packets in a replication")

    def flows(self) -> list[Flow]:
        """A flow for each station of each route, in each direction, the downlink first."""
        nodes, legs = self.layout.nodes, self.workload.legs()
        flows, turn_bytes = [], sum(size for _, size in legs)
        for route in self.layout.routes:
            load_bps = self.workload.rate_bps or float(nodes.demand_bps[route.user])
            weight, stations = float(nodes.weight[route.user]), 1
            if self.workload.per_station:  # 2.4 stations are three that each count for 0.8
                stations = math.ceil(weight * (1 - 1e-9))
                weight /= stations or 1
                load_bps *= weight
            for uplink, size in legs * stations:
                rate_bps = None if math.isnan(load_bps) else load_bps * size / turn_bytes
                path = route.path[::-1] if uplink else route.path
                flows.append(Flow(route.user, path, size, rate_bps, weight))
        return flows


@dataclass(frozen=True)
class Task:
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
    setup, trace = task.setup, Trace() if task.trace else None
    network = Network(setup.layout.nodes, setup.radio, setup.flows(), task.streams, trace)
    if network.flows:
        setup.mac.start(network, setup.layout)
        start_traffic(network, setup.traffic)
    busy_ns = network.run(to_ns(setup.warmup_s), to_ns(setup.duration_s))
    frames = trace.frames if trace else []
    return Replication(network.users, dict(network.links), busy_ns, network.gauged, network.schedule, frames)
