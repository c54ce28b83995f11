"""Scenarios for the comparison with ns-3, and how a result is scored against it."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from basics.points import Floats
from phy.airtime import STANDARDS
from relaylab.inputs.scenario import Scenario, parse_scenario
from relaylab.results.result import Result

TOLERANCE = {
    "cell": 0.03,
    "exposed": 0.03,
    "hidden": 0.05,
    "chain": 0.05,
    "chain_rts": 0.15,
    "middle": 0.06,
    "mixed": 0.10,
    "load": 0.05,
    "grid": 0.15,
    "preset": 0.05,
}
DELAY_TOLERANCE = 0.10
# In these the point is who gets the throughput, so the flows' errors are summed.
_BY_FLOW = ("middle", "mixed")
_SATURATED = {"simulation.traffic": "saturated", "simulation.payload_bytes": 1500}


@dataclass(frozen=True)
class Case:
    """A scenario and ns-3's answer: each flow's throughput and, for unsaturated sources, the mean delay."""

    family: str
    scenario: Scenario
    flows_bps: Floats
    delay_s: float | None = None

    def error(self, result: Result) -> float:
        assert result.users is not None and self.scenario.layout is not None
        by_user = result.users.set_index("user")["throughput_bps"]
        differences_bps = by_user[[route.user for route in self.scenario.layout.routes]].to_numpy() - self.flows_bps
        return float(
            (np.abs(differences_bps) if self.family in _BY_FLOW else differences_bps).sum() / self.flows_bps.sum()
        )

    def delay_error(self, result: Result) -> float | None:
        if self.delay_s is None or result.users is None:
            return None
        return float(np.average(result.users["delay_s"], weights=result.users["throughput_bps"]) / self.delay_s - 1)


@cache
def stored_cases() -> dict[str, Case]:
    """The 48 scenarios, with what ns-3.37 gave for them."""
    file = Path(__file__).with_name("cases.json")
    return {
        name: Case(
            case["family"],
            parse_scenario(case["scenario"], name, file),
            np.array([user["throughput_bps"]["mean"] for user in case["ns3"]["users"]]),
            case["ns3"].get("delay_s", {}).get("mean"),
        )
        for name, case in json.loads(file.read_text())["cases"].items()
    }


def scattered(seed: int) -> Scenario:
    """A layout unlike the stored ones: pairs strewn over 80 m, with hidden and exposed stations at mixed rates."""
    rng = np.random.default_rng(seed)
    senders = rng.random(int(rng.integers(3, 9))) * 80 + 1j * 80 * rng.random()
    senders += 1j * rng.uniform(-30, 30, len(senders))
    receivers = senders + rng.uniform(6, 30, len(senders)) * np.exp(2j * np.pi * rng.random(len(senders)))
    return _pairs(
        f"scattered_{seed}", senders, receivers, {"rts_cts": bool(seed % 2), "duration_s": 5, "replications": 3}
    )


def grid(columns: int, rows: int) -> Scenario:
    """The stored 100-node grid at any size: nodes 25 m apart, each user sending to the gateway east of it."""
    senders = np.add.outer(25j * np.arange(rows), 50 * np.arange(columns // 2)).ravel()
    return _pairs(f"grid_{columns * rows}", senders, senders + 25, {"data_rate_bps": 12e6})


def preset_cell(preset: str, stations: int, mcs: int, rts_cts: bool) -> Scenario:
    """Saturated stations on a 2 m ring round their gateway, all at one of the preset's rates."""
    ring = 2 * np.exp(2j * np.pi * np.arange(stations) / stations)
    nodes = [{"id": f"u{i}", "role": "user", "x_m": at.real, "y_m": at.imag} for i, at in enumerate(ring.tolist())]
    layout = {
        "nodes": [{"id": "g", "role": "gateway", "x_m": 0, "y_m": 0}, *nodes],
        "routes": [{"user": node["id"], "path": [node["id"], "g"]} for node in nodes],
    }
    simulation = {"data_rate_bps": STANDARDS[preset].rates_bps[mcs], "rts_cts": rts_cts, "replications": 3}
    tables = {"layout": layout, "radio": {"preset": preset}, "simulation": simulation | {"duration_s": 10}}
    name = f"{preset}_{stations}_mcs{mcs}_{'rts' if rts_cts else 'basic'}"
    return parse_scenario(tables, name, Path(name)).with_settings(_SATURATED)


def _pairs(name: str, senders: np.ndarray, receivers: np.ndarray, simulation: dict[str, Any]) -> Scenario:
    nodes = [
        {"id": f"{role[0]}{number}", "role": role, "x_m": at.real, "y_m": at.imag}
        for role, places in (("user", senders), ("gateway", receivers))
        for number, at in enumerate(places.tolist())
    ]
    routes = [{"user": f"u{number}", "path": [f"u{number}", f"g{number}"]} for number in range(len(senders))]
    tables = {
        "layout": {"nodes": nodes, "routes": routes},
        "simulation": {"traffic": "saturated", "payload_bytes": 1500} | simulation,
    }
    return parse_scenario(tables, name, Path(name))
