"""The runs behind So and Liang's figures. The paper's axis ranges are not known, so these are ours."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import relaylab
from basics.points import Floats
from basics.streams import stream
from experiments.paper import Bench, Measured
from placement.wlan.lagrangian import GOOD_GAP

Settings = dict[str, Any]

RELAYS = (4, 8, 12, 16, 20)
DEFAULT_EXPONENT = 2.6
RADIUS_M = 400
TIER_STEP = 0.2  # of the median radius
_GOLDEN_ANGLE_RAD = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True)
class Scale:
    """How finely to work. A grid is rings by sectors."""

    grid: tuple[int, int]
    coarse_grid: tuple[int, int]
    axes: dict[str, tuple[float, ...]]
    random_layouts: int
    simulated_relays: tuple[int, ...]
    simulated_users: int
    durations_s: tuple[float, ...]
    """Tried in turn, until a simulation is long enough."""


FULL = Scale(
    grid=(250, 400),
    coarse_grid=(100, 96),
    axes={
        "path_loss_exponent": (2.0, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8),
        "downlink_share": (0.0, 0.2, 0.4, 0.6, 0.8, 1.0),
        "power_ratio_db": (0.0, 5.0, 10.0, 15.0, 17.5, 20.0),
    },
    random_layouts=100,
    simulated_relays=(4, 16),
    simulated_users=200,
    durations_s=(30, 120, 600),
)
QUICK = Scale(
    grid=(40, 48),
    coarse_grid=(30, 48),
    axes={"path_loss_exponent": (2.2, 2.6, 2.8), "downlink_share": (0.0, 1.0), "power_ratio_db": (10.0, 20.0)},
    random_layouts=3,
    simulated_relays=(16,),
    simulated_users=30,
    durations_s=(2,),
)


def measure(bench: Bench) -> dict[str, Measured]:
    scale = QUICK if bench.quick else FULL
    cases = [(axis, x, relays) for axis, values in scale.axes.items() for x in values for relays in RELAYS]
    studies = pd.DataFrame(bench.map(partial(study, scale), cases, "wlan: gains"))

    fine = _grid_settings(scale.grid)
    coarse = _grid_settings(scale.coarse_grid)
    runs = [fine | {"radio.path_loss_exponent": exponent} for exponent in (2.2, DEFAULT_EXPONENT)]
    runs += [coarse | {"placement.reduced_angles": on, "placement.adaptive_sectors": on} for on in (True, False)]
    histories = bench.map(convergence, runs, "wlan: convergence")

    def cell(grid: tuple[int, int]) -> str:
        return f"A {RADIUS_M} m disc of {grid[0]} × {grid[1]} cells"

    measured = {
        "fig07": Measured(pd.concat(histories[:2]), f"{cell(scale.grid)}; 16 relays; the solver lagrangian."),
        "fig08": Measured(pd.concat(histories[2:]), f"{cell(scale.coarse_grid)}; 16 relays; α = 2.6."),
        "fig09": Measured(_layouts(studies), f"{cell(scale.grid)}; the solver auto."),
    }
    fixed = ("β = 0.7, 10 and 5 dBm", "α = 2.6, 10 and 5 dBm", "α = 2.4, β = 0.7, AP and relays at 15 dBm")
    for number, axis, held in zip((10, 12, 14), scale.axes, fixed, strict=True):
        table = studies[studies["axis"] == axis].drop(columns=["axis", "xy_m"]).rename(columns={"x": axis})
        placed = f"{cell(scale.grid)}; {held}; the solver auto, proven within {table['gap'].max():.2%}."
        compared = (
            f"Random: the mean of {scale.random_layouts} layouts. Packets: {scale.simulated_users} evenly spread "
            f"users in round robin, 4 replications of {' or '.join(map(str, scale.durations_s))} s."
        )
        tier_columns = ["tiers", "inner_m", "outer_m", "mean_radius_m"]
        measured[f"fig{number}"] = Measured(table.drop(columns=tier_columns), f"{placed} {compared}")
        measured[f"fig{number + 1}"] = Measured(table[[axis, "relays", "gain_percent", *tier_columns]], placed)
    return measured


def study(scale: Scale, case: tuple[str, float, int]) -> dict[str, Any]:
    """One point of Figs. 10 to 15: the best plan, random ones, the paper's solver, and perhaps packets."""
    axis, x, relays = case
    settings = _settings(axis, x) | {"placement.relays": relays}
    placed = relaylab.place(_scenario(settings | _grid_settings(scale.grid)))
    assert placed.plan is not None
    figures = relaylab.compare(placed)
    xy_m = placed.layout.relays.xy_m
    history = convergence(settings | _grid_settings(scale.coarse_grid))
    in_packets = simulated_gain(scale, settings, xy_m) if relays in scale.simulated_relays else {}
    return {
        "axis": axis,
        "x": x,
        "relays": relays,
        "gain_percent": _percent(figures.analysis.gain),
        "gap": placed.plan.gap,
        "random_gain_percent": _percent(random_gain(settings, scale.random_layouts)),
        "with_overheads_gain_percent": _percent(figures.with_overheads.gain),
        **in_packets,
        "lagrangian_iterations": len(history),
        "lagrangian_converged": history["gap_percent"].iloc[-1] <= 100 * GOOD_GAP,
        **tiers(np.hypot(*xy_m.T)),
        "xy_m": xy_m,
    }


def convergence(settings: Settings) -> pd.DataFrame:
    """The bounds of each iteration of the paper's solver, and their gap as eq. 30 defines it."""
    scenario = _scenario(settings | {"placement.solver": "lagrangian"})
    plan = relaylab.place(scenario).plan
    assert plan is not None
    upper_s, lower_s, elapsed_s = np.array(plan.history).T
    return pd.DataFrame(
        {
            "path_loss_exponent": scenario.radio.path_loss_exponent,
            "section_v": settings.get("placement.adaptive_sectors", True),
            "iteration": np.arange(1, len(upper_s) + 1),
            "upper_bound_ms": 1e3 * upper_s,
            "lower_bound_ms": 1e3 * lower_s,
            "gap_percent": 100 * (upper_s / np.where(lower_s > 0, lower_s, np.nan) - 1),
            "elapsed_s": elapsed_s,
        }
    )


def random_gain(settings: Settings, layouts: int) -> float:
    """The mean gain of layouts drawn uniformly by area. Cell centres let a coarse grid stand for the disc."""
    scenario = _scenario(settings | _grid_settings((40, 48)) | {"site.users.at": "centre"})
    model = scenario.model
    assert model is not None
    site = relaylab.read_site(scenario)
    radio = scenario.radio
    rng = stream(1, "layouts")
    gains = []
    for _ in range(layouts):
        layout = model.assign(site, radio, model.draw(site, radio, rng))
        score = model.evaluate(site, radio, layout)
        gains.append(score.throughput_bps / (score.baseline_bps or np.nan))
    return float(np.mean(gains))


def simulated_gain(scale: Scale, settings: Settings, relays_xy_m: Floats) -> dict[str, float]:
    """The gain in packets. Users on a sunflower spiral cover the disc evenly, where a random few would not."""
    number = np.arange(scale.simulated_users)
    radii_m = RADIUS_M * np.sqrt((number + 0.5) / len(number))
    angles_rad = _GOLDEN_ANGLE_RAD * number
    users = radii_m * np.exp(1j * angles_rad)  # east and north, as complex numbers
    settings = settings | {
        "site.users": np.column_stack([users.real, users.imag]).tolist(),
        "site.relays": relays_xy_m.tolist(),
        "placement.solver": "given",
        "simulation.replications": 4,
        "simulation.saturated_s": 0,
    }
    for duration_s in scale.durations_s:
        result = relaylab.run(_scenario(settings | {"simulation.duration_s": duration_s}))
        if not any("too short" in warning for warning in result.warnings):
            break
    packets = relaylab.compare(result).simulated
    return {
        "simulated_gain_percent": _percent(packets.gain),
        "simulated_ci95_percent": 100 * (np.nan if packets.gain_ci95 is None else packets.gain_ci95),
        "simulated_s": duration_s,
    }


def tiers(radii_m: Floats) -> dict[str, float]:
    """Relays form two tiers where their sorted radii have a step of more than 20% of the median."""
    radii_m = np.sort(radii_m)
    steps_m = np.diff(radii_m)
    mean_m = radii_m.mean()
    if steps_m.max() <= TIER_STEP * np.median(radii_m):
        return {"tiers": 1, "inner_m": mean_m, "outer_m": np.nan, "mean_radius_m": mean_m}
    inner_m, outer_m = np.split(radii_m, [steps_m.argmax() + 1])
    return {"tiers": 2, "inner_m": inner_m.mean(), "outer_m": outer_m.mean(), "mean_radius_m": mean_m}


def _layouts(studies: pd.DataFrame) -> pd.DataFrame:
    shown = studies[studies["relays"].isin((16, 20))]
    settings = {"α = 2.6": ("path_loss_exponent", DEFAULT_EXPONENT), "power ratio 20 dB": ("power_ratio_db", 20)}
    rows = []
    for name, (axis, x) in settings.items():
        cases = shown[(shown["axis"] == axis) & (shown["x"] == x)]
        for relays, xy_m in zip(cases["relays"], cases["xy_m"], strict=True):
            rows += [{"setting": name, "relays": relays, "x_m": x_m, "y_m": y_m} for x_m, y_m in xy_m]
    return pd.DataFrame(rows)


def _settings(axis: str, x: float) -> Settings:
    if axis == "power_ratio_db":
        return {"radio.path_loss_exponent": 2.4, "radio.power_dbm": {"gateway": 15, "relay": 15, "user": 15 - x}}
    return {"radio.path_loss_exponent": x} if axis == "path_loss_exponent" else {"placement.downlink_share": x}


def _grid_settings(grid: tuple[int, int]) -> Settings:
    return {"site.users.rings": grid[0], "site.users.sectors": grid[1]}


def _scenario(settings: Settings) -> relaylab.Scenario:
    return relaylab.load_scenario(Path(__file__).with_name("cell.toml"), settings)


def _percent(gain: float | None) -> float:
    """The paper's gain, eq. 32."""
    return np.nan if gain is None else 100 * (gain - 1)
