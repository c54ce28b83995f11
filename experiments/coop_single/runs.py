"""The runs behind Lin, Ho, Xie and Shen's figures. Their case study's site is lost, so random ones stand in."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import relaylab
from basics.points import Points
from experiments.paper import Bench, Measured
from phy.cooperative import Triangle
from placement.coop_single import CoopSingle

Settings = dict[str, Any]

DUPLEXES = {"full": None, "half": 0.5}
_RADIO = CoopSingle.default_radio
_GATEWAY = Points.at([0, 0], role="gateway")


def measure(bench: Bench) -> dict[str, Measured]:
    duration_s = 0.2 if bench.quick else 10.0
    sites = 20 if bench.quick else 200
    places = (0.3, 0.7) if bench.quick else (0.1, 0.3, 0.5, 0.7, 0.9)
    cases = list(product(DUPLEXES, ("df", "cf"), places))
    points = pd.DataFrame(bench.map(partial(on_the_line, duration_s), cases, "coop_single: packets"))
    points = points.pivot(index=["duplex", "x"], columns="scheme", values="mbps").add_prefix("simulated_")
    distances = list(product(DUPLEXES, np.linspace(100, 2000, 4 if bench.quick else 11).tolist()))
    gains = pd.DataFrame(bench.map(partial(at_distance, duration_s), distances, "coop_single: distances"))
    studies = pd.DataFrame(bench.map(case_study, range(sites), "coop_single: sites")).dropna()
    seed = int(studies.loc[studies["users_helped"] >= 3, "seed"].iloc[0])
    users = _users_of(seed, duration_s)
    faded = list(product(("direct", "df", "cf"), (0, 6, 12) if bench.quick else (0, 2, 4, 6, 8, 10, 14)))
    fading = pd.DataFrame(bench.map(partial(under_fading, duration_s), faded, "coop_single: fading"))

    radio = f"1 W and 0.5 W, α = 3, 20 MHz, y = 0.5. Packets: {duration_s:g} s in 1 ms blocks, 50 to a turn."
    site = "8 users uniform in a 1 km square, each demanding 0.5 to 1.2 times its direct rate; half duplex"
    one_site = Measured(users, f"The first site whose relay helps three users, seed {seed}: {site}. {radio}")
    return {
        "fig04": Measured(_curves().join(points, on=["duplex", "x"]), f"The user is 1 km away; {radio}"),
        "fig05": Measured(gains, radio),
        **dict.fromkeys(("fig06", "fig07", "fig08"), one_site),
        "case_studies": Measured(studies, f"The {len(studies)} of {sites} random sites that have a plan: {site}."),
        "fading": Measured(fading, f"The user is 1 km away, and a half-duplex relay halfway; {radio}"),
    }


def _scenario(users: list[Any], settings: Settings, relay: list[float] | None = None) -> relaylab.Scenario:
    site = {"gateways": [[0, 0]], "users": users, "relays": [relay] if relay else None}
    given = {"placement.solver": "given"} if relay else {}
    return relaylab.load_scenario("coop_single", {"site": site} | given | settings)


def _packets(duration_s: float) -> Settings:
    return {"simulation.duration_s": duration_s, "simulation.warmup_s": 0.051, "simulation.replications": 1}


def _carried_mbps(source: relaylab.Scenario | relaylab.Result) -> float:
    return (relaylab.compare(relaylab.simulate(source, baseline=False)).simulated.throughput_bps or 0) / 1e6


def _curves() -> pd.DataFrame:
    """Each scheme's rate, with the relay a share x of the way to a user 1 km off."""
    x = np.arange(1, 1000) / 1000
    relays = Points.at(np.column_stack([1000 * x, np.zeros(len(x))]), role="relay")
    user = Points.at([1000, 0], role="user")
    parts = []
    for duplex, listen in DUPLEXES.items():
        triangle = Triangle.of(_RADIO, _GATEWAY, relays, user, listen)
        rates_bps = {
            "df": triangle.decode_forward_bps(),
            "cf": triangle.compress_forward_bps(),
            "two_hop": triangle.two_hop_bps(),
            "direct": triangle.direct_bps(),
            "pooled_power": _RADIO.bandwidth_hz * np.log2(1 + 1.5 * triangle.direct),
        }
        in_mbps = {name: np.broadcast_to(rate_bps.ravel() / 1e6, len(x)) for name, rate_bps in rates_bps.items()}
        parts.append(pd.DataFrame({"duplex": duplex, "x": x, **in_mbps}))
    return pd.concat(parts, ignore_index=True)


def on_the_line(duration_s: float, case: tuple[str, str, float]) -> dict[str, Any]:
    duplex, scheme, x = case
    settings = {"placement.duplex": duplex, "placement.scheme": scheme, **_packets(duration_s)}
    return {
        "duplex": duplex,
        "scheme": scheme,
        "x": x,
        "mbps": _carried_mbps(_scenario([[1000, 0]], settings, [1000 * x, 0])),
    }


def at_distance(duration_s: float, case: tuple[str, float]) -> dict[str, Any]:
    """The relay is placed anywhere in the plane, and the user stands off both axes."""
    duplex, distance_m = case
    along = np.array([0.8, 0.6])
    across = np.array([-0.6, 0.8])
    settings = {"placement.duplex": duplex, "placement.gap": 1e-6, **_packets(duration_s)}
    result = relaylab.place(_scenario([(distance_m * along).tolist()], settings))
    at_m = result.layout.relays.xy_m[0]
    predicted = result.predicted
    return {
        "duplex": duplex,
        "distance_m": distance_m,
        "best_x": at_m @ along / distance_m,
        "off_line": abs(at_m @ across) / distance_m,
        "direct_mbps": (predicted.baseline_bps or 0) / 1e6,
        "relayed_mbps": (predicted.throughput_bps or 0) / 1e6,
        "simulated_mbps": _carried_mbps(result),
    }


def _study(seed: int, settings: Settings) -> tuple[relaylab.Result, pd.DataFrame]:
    """A random site's plan, and its users' rates under the best shares and under shares in proportion to demand."""
    rng = np.random.default_rng(seed)
    users = Points.at(1000 * rng.random((8, 2)), role="user")
    direct_bps = _RADIO.links.shannon_bps(_GATEWAY, users)
    table = pd.DataFrame(
        {"x_m": users.xy_m[:, 0], "y_m": users.xy_m[:, 1], "demand_bps": direct_bps * rng.uniform(0.5, 1.2, 8)}
    )
    result = relaylab.place(_scenario(table.to_dict("records"), settings))
    model = result.scenario.model
    relay = result.layout.relays
    assert isinstance(model, CoopSingle)
    rate_bps = model.rates_bps(Triangle.of(_RADIO, _GATEWAY, relay, users, model.listen)).within_bps[0]
    share = result.layout.routes.time_share
    proportional = table["demand_bps"] / table["demand_bps"].sum()
    return result, table.assign(
        relay_x_m=relay.xy_m[0, 0],
        relay_y_m=relay.xy_m[0, 1],
        direct_bps=direct_bps,
        relayed_bps=rate_bps,
        share=share,
        throughput_bps=direct_bps + share * (rate_bps - direct_bps),
        proportional_share=proportional,
        proportional_bps=direct_bps + proportional * (rate_bps - direct_bps),
    )


def case_study(seed: int) -> dict[str, Any]:
    try:
        _, users = _study(seed, {})
    except relaylab.NoPlanError:
        return {"seed": seed}
    return {
        "seed": seed,
        **users[["relay_x_m", "relay_y_m"]].iloc[0],
        "users_helped": (users["share"] > 0).sum(),
        "gain_percent": 100 * (users["throughput_bps"].sum() / users["direct_bps"].sum() - 1),
        "proportional_gain_percent": 100 * (users["proportional_bps"].sum() / users["direct_bps"].sum() - 1),
        "proportional_misses": (users["proportional_bps"] < users["demand_bps"]).sum(),
    }


def _users_of(seed: int, duration_s: float) -> pd.DataFrame:
    result, table = _study(seed, _packets(duration_s))
    simulated = relaylab.simulate(result, baseline=False).users
    assert simulated is not None
    return table.assign(simulated_bps=simulated["throughput_bps"].to_numpy())


def under_fading(duration_s: float, case: tuple[str, int]) -> dict[str, Any]:
    scheme, margin_db = case
    settings = {"radio.fading": "rayleigh", "simulation.margin_db": margin_db, **_packets(duration_s)}
    settings |= {"placement.scheme": "best" if scheme == "direct" else scheme}
    figures = relaylab.compare(relaylab.run(_scenario([[1000, 0]], settings, [500, 0])))
    name = "baseline_bps" if scheme == "direct" else "throughput_bps"
    return {
        "scheme": scheme,
        "margin_db": margin_db,
        "without_fading_mbps": getattr(figures.analysis, name) / 1e6,
        "simulated_mbps": getattr(figures.simulated, name) / 1e6,
    }
