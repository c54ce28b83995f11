"""Build and run the ns-3 program."""

import json
import subprocess
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from phy.airtime import STANDARDS
from relaylab.inputs.scenario import Scenario, resolved_tables
from relaylab.inputs.site import read_layout

_SOURCE = Path(__file__).with_name("dcf.cc")
_PROGRAM = Path(__file__).parents[2] / "build" / "ns3_dcf"
_LIBRARIES = ("core", "network", "mobility", "propagation", "wifi")


def build() -> None:
    if _PROGRAM.exists() and _PROGRAM.stat().st_mtime > _SOURCE.stat().st_mtime:
        return
    _PROGRAM.parent.mkdir(exist_ok=True)
    command = ["g++", "-O2", "-std=c++17", str(_SOURCE), "-o", str(_PROGRAM), *(f"-lns3-{name}" for name in _LIBRARIES)]
    try:
        subprocess.run(command, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit("ns-3 did not build. On Debian 12: apt-get install g++ libns3-dev libgsl-dev") from None


def run_ns3(scenario: Scenario, run_number: int, repair: bool = True) -> dict[str, Any]:
    """One replication: its `cpu_s`, and the `throughput_bps` and `delay_s` of each of its `flows`.

    In this program a node has one data rate, that of its slowest link.
    """
    tables, layout, radio = resolved_tables(scenario), read_layout(scenario)[0], scenario.radio
    keys = {**tables["radio"], **tables["simulation"], "seed": run_number, "repair": repair}
    lines = [
        f"{key} {int(v) if isinstance(v, bool) else v}" for key, v in keys.items() if isinstance(v, str | float | int)
    ]
    timing = STANDARDS[keys["standard"]]
    paths = [route.path for route in layout.routes]
    senders, receivers = np.array([hop for path in paths for hop in pairwise(path)]).T
    fastest_bps = radio.rate_table.fastest_bps(radio.received_dbm(layout.nodes[senders], layout.nodes[receivers]))
    for node, ((x_m, y_m), role) in enumerate(zip(layout.nodes.xy_m, layout.nodes.role, strict=True)):
        rate_bps = keys["data_rate_bps"] or max(min(fastest_bps[senders == node], default=0), 6e6)
        rate = timing.rates_bps.index(max(rate_bps, timing.rates_bps[0])) if timing.aggregates else rate_bps
        lines.append(f"node {x_m} {y_m} {getattr(radio.power_dbm, role)} {rate}")
    lines += [f"path {' '.join(map(str, path))}" for path in paths]
    return json.loads(
        subprocess.run([_PROGRAM], input="\n".join(lines), stdout=subprocess.PIPE, text=True, check=True).stdout
    )
