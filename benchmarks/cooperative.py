"""`python -m benchmarks.cooperative`: how soon the two cooperative models prove their plans."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import relaylab
from benchmarks.measuring import measured, print_table
from experiments.coop_multi.runs import site_of, with_tight_demands
from placement.coop_single import CoopSingle

Row = tuple[object, ...]


def main() -> None:
    print_table("coop_single, 20 sites", ("Users", "Channel", "Proven gap, worst", "Slowest, s"), _single())
    header = "Users × candidates", "Demands, of best", "two_phase", "auto", "Bound", "Solving, s", "Peak MB"
    print_table("coop_multi", header, _multi())


def _single() -> Iterator[Row]:
    radio = CoopSingle.default_radio
    for count, channel in ((8, "per_user"), (100, "per_user"), (8, "shared")):
        found = []
        for seed in range(20):
            rng = np.random.default_rng(seed)
            xy_m = 1000 * rng.random((count, 2))
            direct_bps = radio.shannon_bps("gateway", radio.flat_law.loss_at_db(np.hypot(*xy_m.T)))
            share = rng.uniform(0.5, 1 + 0.8 / count, count) / (1 if channel == "per_user" else count)
            rows = np.column_stack([xy_m, share * direct_bps]).tolist()
            users = [dict(zip(("x_m", "y_m", "demand_bps"), row, strict=True)) for row in rows]
            settings = {"site": {"gateways": [[0, 0]], "users": users}, "placement.channel": channel}
            result = relaylab.place(relaylab.load_scenario("coop_single", settings))
            found.append((result.plan and result.plan.gap, result.place_s))
        gap, slowest_s = np.array(found, dtype=float).max(axis=0)
        yield count, channel, f"{gap:.4%}", f"{slowest_s:.3f}"


def _multi() -> Iterator[Row]:
    for users, seed, low, high in (
        (100, 1, 0.8, 1),
        (400, 1, 0.8, 1),
        (400, 2, 0.8, 1),
        (400, 3, 0.8, 1),
        (400, 1, 0.55, 0.85),
    ):
        site = with_tight_demands(site_of(seed, users, 2 * users), seed, low, high)
        auto, papers = measured(_planned, site, "auto"), _planned(site, "two_phase")
        yield f"{users} × {2 * users}", f"{low:.0%} to {high:.0%}", papers[0], *auto.value, f"{auto.peak_mb:.0f}"


def _planned(site: dict[str, Any], solver: str) -> Row:
    result = relaylab.place(relaylab.load_scenario("coop_multi", {"site": site, "placement.solver": solver}))
    assert result.plan is not None
    return f"{result.plan.value:.0f}", f"{result.plan.bound:.0f}", f"{result.place_s:.1f}"


if __name__ == "__main__":
    main()
