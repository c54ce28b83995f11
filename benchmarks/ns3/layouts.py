"""Scenarios that are made by rule, for ns-3 to answer afresh."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from phy.airtime import STANDARDS
from phy.signals import Signal
from relaylab.inputs.scenario import Scenario, parse_scenario
from relaylab.inputs.site import read_layout

_SATURATED = {"traffic": "saturated", "payload_bytes": 1500}
_ON_CURVES = {"reception": "error_curve"}


def scattered(seed: int, preset: str | None = None) -> Scenario:
    """Pairs strewn over 80 m, with hidden and exposed stations, each at its fastest rate with no margin."""
    rng = np.random.default_rng(seed)
    senders = rng.random(int(rng.integers(3, 9))) * 80 + 1j * 80 * rng.random()
    senders += 1j * rng.uniform(-30, 30, len(senders))
    receivers = senders + rng.uniform(6, 30, len(senders)) * np.exp(2j * np.pi * rng.random(len(senders)))
    name = f"scattered_{seed}" if preset is None else f"scattered_{seed}_{preset}"
    simulation = {"rts_cts": bool(seed % 2), "duration_s": 5, "replications": 3}
    return with_fixed_rates(_pairs(name, senders, receivers, _ON_CURVES | {"preset": preset}, simulation))


def hidden_pair(preset: str, rts_cts: bool) -> Scenario:
    """Two stations that cannot hear each other send to one gateway between them, at the fastest rate that reaches."""
    nodes = [_node("g", 0), _node("u1", -22), _node("u2", 24)]
    routes = [{"user": user, "path": [user, "g"]} for user in ("u1", "u2")]
    simulation = {"rts_cts": rts_cts, "duration_s": 10, "replications": 3}
    name = f"hidden_{preset}_{'rts' if rts_cts else 'basic'}"
    radio = _ON_CURVES | {"preset": preset}
    return with_fixed_rates(_scenario(name, nodes, routes, radio, simulation))


def far_interferer(preset: str) -> Scenario:
    """A link's receiver hears a second sender that its own does not, and whose light load hits parts of its frames."""
    nodes = [_node("u1", 0), _node("g1", 16), _node("u2", 42), _node("g2", 52)]
    routes = [{"user": f"u{pair}", "path": [f"u{pair}", f"g{pair}"]} for pair in (1, 2)]
    load_bps = 0.25 * STANDARDS[preset].rates_bps[-1]
    simulation = {"traffic": "poisson", "rate_bps": load_bps, "duration_s": 10, "replications": 3}
    radio = _ON_CURVES | {"preset": preset}
    return with_fixed_rates(_scenario(f"interferer_{preset}", nodes, routes, radio, simulation))


def long_link(length_m: float, rate_bps: float, coverage_m: float, both_ways: bool) -> Scenario:
    nodes = [_node("u1", 0), _node("u2", length_m)]
    routes = [{"user": "u1", "path": ["u1", "u2"]}]
    if both_ways:
        routes.append({"user": "u2", "path": ["u2", "u1"]})
    radio = {"path_loss_exponent": 2, "antenna_gain_dbi": 25}
    simulation = {"data_rate_bps": rate_bps, "coverage_m": coverage_m, "duration_s": 10, "replications": 3}
    name = f"{length_m / 1e3:g}km_covered_{coverage_m / 1e3:g}km_{'both' if both_ways else 'one'}"
    return _scenario(name, nodes, routes, radio, simulation)


def grid(columns: int, rows: int) -> Scenario:
    """The stored 100-node grid at any size: nodes 25 m apart, each user sending to the gateway east of it."""
    senders = np.add.outer(25j * np.arange(rows), 50 * np.arange(columns // 2)).ravel()
    return _pairs(f"grid_{columns * rows}", senders, senders + 25, {}, {"data_rate_bps": 12e6})


def preset_cell(preset: str, stations: int, mcs: int, rts_cts: bool) -> Scenario:
    """Saturated stations on a 2 m ring round their gateway, all at one of the preset's rates."""
    ring = 2 * np.exp(2j * np.pi * np.arange(stations) / stations)
    users = [_node(f"u{number}", at) for number, at in enumerate(ring.tolist())]
    routes = [{"user": user["id"], "path": [user["id"], "g"]} for user in users]
    rate_bps = STANDARDS[preset].rates_bps[mcs]
    simulation = {"data_rate_bps": rate_bps, "rts_cts": rts_cts, "duration_s": 10, "replications": 3}
    name = f"{preset}_{stations}_{rate_bps / 1e6:.0f}M_{'rts' if rts_cts else 'basic'}"
    return _scenario(name, [_node("g", 0), *users], routes, {"preset": preset}, simulation)


def wide_cell(signal: Signal, stations: int, mcs: int, rts_cts: bool) -> Scenario:
    """As `preset_cell`, with one device of this standard, width and streams at every node."""
    assert signal.standard is not None
    rate_bps = signal.rates_bps()[mcs]
    settings = {
        "devices.wide": {"preset": signal.standard, "width_hz": signal.width_hz, "streams": signal.streams},
        "radio.device": {"gateway": "wide", "user": "wide"},
        "simulation.data_rate_bps": rate_bps,
        "simulation.duration_s": 3,
    }
    access = "rts" if rts_cts else "basic"
    name = f"{signal.standard}_{signal.width_hz / 1e6:g}MHz_{stations}_{rate_bps / 1e6:.0f}M_{access}"
    return replace(preset_cell(signal.standard, stations, 0, rts_cts).with_settings(settings), name=name)


def with_fixed_rates(scenario: Scenario) -> Scenario:
    """Where the simulation fixes no rate, each route takes the fastest that all its hops reach."""
    if getattr(scenario.mac, "data_rate_bps", None):
        return scenario
    layout, _ = read_layout(scenario)
    routes = []
    for route, written in zip(layout.routes, scenario.tables["layout"]["routes"], strict=True):
        senders, receivers = np.transpose(list(pairwise(route.path)))
        fastest_bps = scenario.radio.links.rate_bps(layout.nodes[senders], layout.nodes[receivers]).min()
        routes.append({"data_rate_bps": float(fastest_bps) or scenario.radio.rate_table.sturdiest_bps, **written})
    return scenario.with_settings({"layout.routes": routes})


def _pairs(
    name: str, senders: np.ndarray, receivers: np.ndarray, radio: dict[str, Any], simulation: dict[str, Any]
) -> Scenario:
    """Positions are complex: east, and north."""
    users = [_node(f"u{number}", at) for number, at in enumerate(senders.tolist())]
    gateways = [_node(f"g{number}", at) for number, at in enumerate(receivers.tolist())]
    routes = [{"user": f"u{number}", "path": [f"u{number}", f"g{number}"]} for number in range(len(senders))]
    return _scenario(name, users + gateways, routes, radio, simulation)


def _node(name: str, at_m: complex) -> dict[str, Any]:
    return {"id": name, "role": "gateway" if name.startswith("g") else "user", "x_m": at_m.real, "y_m": at_m.imag}


def _scenario(
    name: str, nodes: list[Any], routes: list[Any], radio: dict[str, Any], simulation: dict[str, Any]
) -> Scenario:
    radio = {"reference_loss_db": 40} | radio  # the distances were chosen for this loss, whatever the carrier
    tables = {"layout": {"nodes": nodes, "routes": routes}, "radio": radio, "simulation": _SATURATED | simulation}
    return parse_scenario(tables, name, Path(name))
