"""The scenarios whose ns-3 answers are stored, and how a result is scored against an answer."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from basics.points import Floats
from relaylab.inputs.scenario import Scenario, parse_scenario
from relaylab.results.result import Result

DELAY_TOLERANCE = 0.10
_CLEAN_TOLERANCES = {
    "cell": 0.03,
    "exposed": 0.03,
    "hidden": 0.05,
    "chain": 0.05,
    "chain_rts": 0.15,
    "middle": 0.06,
    "mixed": 0.10,
    "load": 0.05,
    "grid": 0.15,
}
_JUDGED_BY_FLOW = ("middle", "mixed")  # their point is who gets the throughput


@dataclass(frozen=True)
class Case:
    """A scenario and ns-3's answer: each route's throughput and, for unsaturated sources, the mean delay.

    With `groups` of users, the error is that of each group's throughput, summed in size. Without, it is the total's.
    """

    family: str
    scenario: Scenario
    flows_bps: Floats
    tolerance: float
    groups: list[list[str]] | None = None
    delay_s: float | None = None

    def error(self, result: Result) -> float:
        """As a share of ns-3's total."""
        assert result.users is not None and self.scenario.layout is not None
        users = [route.user for route in self.scenario.layout.routes]
        differences_bps = result.users.set_index("user")["throughput_bps"][users] - self.flows_bps
        if self.groups is None:
            return float(differences_bps.sum() / self.flows_bps.sum())
        return float(sum(abs(differences_bps[group].sum()) for group in self.groups) / self.flows_bps.sum())

    def delay_error(self, result: Result) -> float | None:
        if self.delay_s is None or result.users is None:
            return None
        mean_delay_s = np.average(result.users["delay_s"], weights=result.users["throughput_bps"])
        return float(mean_delay_s / self.delay_s - 1)


@cache
def stored_cases() -> dict[str, Case]:
    """48 scenarios of 802.11a and g on clean links."""
    return _read("cases.json")


@cache
def field_cases() -> dict[str, Case]:
    """38 scenarios of thin margins, fading, long links, 802.11b and TCP."""
    return _read("field_cases.json")


def _read(file_name: str) -> dict[str, Case]:
    file = Path(__file__).with_name(file_name)
    return {name: _case(name, stored, file) for name, stored in json.loads(file.read_text())["cases"].items()}


def _case(name: str, stored: dict[str, Any], file: Path) -> Case:
    family = stored["family"]
    users = stored["ns3"]["users"]
    groups = [[user["id"]] for user in users] if family in _JUDGED_BY_FLOW else stored.get("groups")
    return Case(
        family,
        parse_scenario(stored["scenario"], name, file),
        flows_bps=np.array([user["throughput_bps"]["mean"] for user in users]),
        tolerance=stored.get("tolerance") or _CLEAN_TOLERANCES[family],
        groups=groups,
        delay_s=stored["ns3"].get("delay_s", {}).get("mean"),
    )
