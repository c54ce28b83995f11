"""The counters of a variant's replications, as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from basics.points import Bools, Ints
from phy.airtime import SECOND
from phy.propagation import distance_m
from phy.radio import Radio
from placement.layout import Layout
from relaylab.simulation.replication import Replication, Setup
from sim.metrics import Delays, FlowStats, LinkStats
from sim.trace import TracedFrame


def listed_users(layout: Layout) -> Ints:
    """The nodes that results are given for: those with a route, and users that no route touches."""
    listed = layout.nodes.role == "user"
    listed[layout.routes.paths[layout.routes.paths >= 0]] = False
    listed[layout.routes.user] = True
    return np.flatnonzero(listed)


def runs_table(variant: str, setup: Setup, replications: Sequence[Replication]) -> pd.DataFrame:
    ids, users = setup.layout.nodes.ids, listed_users(setup.layout).tolist()
    return pd.DataFrame(
        {"variant": variant, "replication": number, "user": ids[user], **_figures([run.users.get(user)], setup)}
        for number, run in enumerate(replications)
        for user in users
    )


def users_table(variant: str, setup: Setup, replications: Sequence[Replication]) -> pd.DataFrame:
    """Delay quantiles are of all the replications' packets together."""
    ids, users = setup.layout.nodes.ids, listed_users(setup.layout)
    table = pd.DataFrame(
        {"variant": variant, "user": ids[user], **_figures([run.users.get(user) for run in replications], setup)}
        for user in users.tolist()
    )
    return table.assign(served=_in_range(setup)[users] | (table["delivered"] > 0))


def _figures(parts: Sequence[FlowStats | None], setup: Setup) -> dict[str, Any]:
    """Rates, delays and loss are measured after the warm-up. Packet counts include it, so that they balance."""
    runs = [part for part in parts if part is not None]
    delays = runs[0].delays if len(runs) == 1 else Delays.pooled(run.delays for run in runs)
    seconds = len(parts) * setup.duration_s

    def measured(name: str) -> int:
        return sum(getattr(run.counts, name) for run in runs)

    ended = measured("delivered") + measured("dropped")
    return {
        "throughput_bps": 8 * measured("delivered_bytes") / seconds,
        "offered_bps": 8 * measured("offered_bytes") / seconds,
        "loss": measured("dropped") / ended if ended else np.nan,
        "delay_s": delays.mean_s(),
        "delay_median_s": delays.quantile_s(0.5),
        "delay_p95_s": delays.quantile_s(0.95),
        **{n: measured(n) + sum(getattr(run.warmup, n) for run in runs) for n in ("offered", "delivered", "dropped")},
        "in_flight": sum(run.in_flight for run in runs),
    }


def _in_range(setup: Setup) -> Bools:
    """For each node, whether it has a route and every hop of it is strong enough for the MAC."""
    nodes, routes = setup.layout.nodes, setup.layout.routes
    in_range = np.zeros(len(nodes), dtype=bool)
    in_range[routes.user] = True
    route, before, after = routes.hops()
    for uplink, _ in setup.workload.legs():
        senders, receivers = (after, before) if uplink else (before, after)
        too_weak = setup.radio.received_dbm(nodes[senders], nodes[receivers]) < setup.mac.least_power_dbm(setup.radio)
        in_range[routes.user[route[too_weak]]] = False
    return in_range


def link_geometry(layout: Layout, radio: Radio, hops: Ints) -> pd.DataFrame:
    """What is known of some (n, 2) directed hops before any packet moves."""
    senders, receivers = layout.nodes[hops[:, 0]], layout.nodes[hops[:, 1]]
    return pd.DataFrame(
        {
            "from": senders.ids,
            "to": receivers.ids,
            "length_m": distance_m(senders.xy_m, receivers.xy_m),
            "loss_db": radio.propagation.loss_db(senders, receivers),
            "snr_db": radio.received_dbm(senders, receivers) - radio.noise_dbm,
        }
    )


def links_table(setup: Setup, replications: Sequence[Replication]) -> pd.DataFrame:
    """Each hop in each direction that carries traffic. `rate_bps` is the mean over its data frames."""
    planned, legs = setup.layout.routes.links().tolist(), setup.workload.legs()
    hops = list(dict.fromkeys((b, a) if uplink else (a, b) for a, b in planned for uplink, _ in legs))

    def summed(name: str) -> np.ndarray:
        return np.array([sum(getattr(run.links.get(hop, _UNUSED), name) for run in replications) for hop in hops])

    def gauged(name: str) -> np.ndarray:
        return np.mean([[run.gauged[name].get(hop, np.nan) for hop in hops] for run in replications], axis=0)

    frames, measured_ns = summed("data_frames"), len(replications) * setup.duration_s * SECOND
    return link_geometry(setup.layout, setup.radio, np.array(hops, dtype=int).reshape(-1, 2)).assign(
        rate_bps=summed("rate_sum_bps") / np.where(frames > 0, frames, np.nan),
        airtime=(summed("data_ns") + summed("control_ns") + summed("lost_ns")) / measured_ns,
        **{name: summed(name) for name in ("attempts", "retries", "dropped_queue_full", "dropped_retry_limit")},
        **{name: gauged(name) for name in replications[0].gauged},
    )


_UNUSED = LinkStats()


def airtime_table(variant: str, setup: Setup, replications: Sequence[Replication]) -> pd.DataFrame:
    """Shares of the measured time. Where frames overlap, the busy time is divided in proportion to their lengths."""
    links = [link for run in replications for link in run.links.values()]
    on_air_ns = {use: sum(getattr(link, f"{use}_ns") for link in links) for use in ("data", "control", "lost")}
    busy = sum(run.busy_ns for run in replications) / (len(replications) * setup.duration_s * SECOND)
    shares = {use: busy * time_ns / (sum(on_air_ns.values()) or 1) for use, time_ns in on_air_ns.items()}
    return pd.DataFrame([{"variant": variant, **shares, "idle": 1 - busy}])


def trace_table(layout: Layout, frames: list[TracedFrame]) -> pd.DataFrame:
    table = pd.DataFrame(frames, columns=list(TracedFrame._fields)).sort_values("start_ns", kind="stable")
    return _with_ids(layout, table.rename(columns={"sender": "from", "receiver": "to"}).reset_index(drop=True))


def schedule_table(layout: Layout, grants: list[dict[str, Any]]) -> pd.DataFrame | None:
    return _with_ids(layout, pd.DataFrame(grants)) if grants else None


def _with_ids(layout: Layout, table: pd.DataFrame) -> pd.DataFrame:
    """Node indices as ids. `NO_NODE`, as in a broadcast, is left empty."""
    ids = np.append(layout.nodes.ids, "")
    return table.assign(**{end: ids[table[end].to_numpy(dtype=int)] for end in ("from", "to")})
