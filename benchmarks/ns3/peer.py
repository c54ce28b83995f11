"""Build and run the ns-3 program."""

import json
import subprocess
from itertools import pairwise
from pathlib import Path
from typing import Any

from mac.dcf import Dcf
from phy.signals import Signal
from placement.layout import Layout
from relaylab.inputs.scenario import Scenario, resolved_tables
from relaylab.inputs.site import read_layout

_SOURCE = Path(__file__).with_name("wifi.cc")
_PROGRAM = Path(__file__).parents[2] / "build" / "ns3_wifi"
_LIBRARIES = ("core", "network", "mobility", "propagation", "wifi", "internet")
_MCS_NAMES = {"802.11n": "HtMcs", "802.11ac": "VhtMcs", "802.11ax": "HeMcs"}
_HT_MCSS_A_STREAM = 8
_RATE_NAMES = {"802.11b": "DsssRate", "802.11g": "ErpOfdmRate"}


def build() -> None:
    if _PROGRAM.exists() and _PROGRAM.stat().st_mtime > _SOURCE.stat().st_mtime:
        return
    _PROGRAM.parent.mkdir(exist_ok=True)
    libraries = [f"-lns3-{name}" for name in _LIBRARIES]
    try:
        subprocess.run(["g++", "-O2", "-std=c++17", str(_SOURCE), "-o", str(_PROGRAM), *libraries], check=True)
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit("ns-3 did not build. On Debian 12: apt-get install g++ libns3-dev libgsl-dev") from None


def run_ns3(scenario: Scenario, run_number: int, repair: bool = True) -> dict[str, Any]:
    """One replication: its `cpu_s`, and the `throughput_bps` and `delay_s` of each of its `flows`.

    Every node must have the same device, or none.
    """
    mac = scenario.mac
    assert isinstance(mac, Dcf)
    tables = resolved_tables(scenario)
    layout, _ = read_layout(scenario)
    (kind,) = {group.there for group in scenario.radio.links.groups(layout.nodes, layout.nodes)}
    signal = kind.signal or Signal(mac.standard)
    keys = {
        **tables["radio"],
        **tables["simulation"],
        "seed": run_number,
        "repair": int(repair),
        "rts_cts": int(mac.rts_cts),
        "control_mode": _mode(signal, mac.control_rate_bps),
        "most_aggregate_bytes": mac.timing.most_aggregate_bytes,
        "width_mhz": round(signal.width_hz / 1e6),
        "streams": signal.streams,
    }
    lines = [f"{key} {value}" for key, value in keys.items() if isinstance(value, str | float | int)]

    powers_dbm = scenario.radio.transceivers.power_dbm(layout.nodes)
    for (x_m, y_m), power_dbm in zip(layout.nodes.xy_m, powers_dbm, strict=True):
        lines.append(f"node {x_m} {y_m} {power_dbm}")
    for (sender, receiver), rate_bps in _link_rates_bps(scenario, mac, layout).items():
        lines.append(f"link {sender} {receiver} {_mode(signal, kind.exact_rate_bps(rate_bps))}")
    for route in layout.routes:
        lines.append(f"path {' '.join(map(str, route.path))}")
    done = subprocess.run([_PROGRAM], input="\n".join(lines), stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout)


def _link_rates_bps(scenario: Scenario, mac: Dcf, layout: Layout) -> dict[tuple[int, int], float]:
    """Both simulators must send at the same rates, so the scenario fixes each: by its route, or for all."""
    assert scenario.layout is not None
    rate_on = {}
    for route, written in zip(layout.routes, scenario.layout.routes, strict=True):
        rate_bps = written.data_rate_bps or mac.data_rate_bps
        if rate_bps is None:
            raise ValueError(f"{scenario.name}: the route of {written.user} has no fixed rate")
        links = list(pairwise(route.path))
        if scenario.simulation.traffic == "tcp":
            links += pairwise(reversed(route.path))
        rate_on.update(dict.fromkeys(links, rate_bps))
    return rate_on


def _mode(signal: Signal, rate_bps: float) -> str:
    """ns-3's name for a rate. 802.11n numbers its MCSs on through the streams."""
    assert signal.standard is not None
    mcs_at = {bps: mcs for mcs, bps in signal.rates_bps().items()} if signal.has_mcs else {}
    if rate_bps in mcs_at:
        first_mcs = _HT_MCSS_A_STREAM * (signal.streams - 1) if signal.standard == "802.11n" else 0
        return f"{_MCS_NAMES[signal.standard]}{first_mcs + mcs_at[rate_bps]}"
    return f"{_RATE_NAMES.get(signal.standard, 'OfdmRate')}{rate_bps / 1e6:g}Mbps".replace(".", "_")
