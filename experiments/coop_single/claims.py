"""Lin, Ho, Xie and Shen's claims, each tested on the run's tables."""

import pandas as pd

from experiments.paper import Claims, Finding, Tables

CLAIMS = Claims()
_LOST = "The paper's coordinates and demands are not known."
_ROUNDING = 1e-9


def _where(table: pd.DataFrame, condition: pd.Series) -> str:
    spans = table[condition].groupby("duplex")["x"].agg(["min", "max"])
    phrases = [f"{duplex} duplex x = {low:.2f} to {high:.2f}" for duplex, (low, high) in spans.iterrows()]
    return "; ".join(phrases) or "nowhere"


@CLAIMS.add("CS1", "fig05", "The best relay is on the line from the BS to the user")
def on_the_line(data: Tables) -> Finding:
    """Searched over the plane, it is off the line by under 1% of the distance."""
    off = data["fig05"]["off_line"].max()
    return Finding(bool(off < 0.01), f"off by at most {off:.2%}")


@CLAIMS.add("CS2", "fig04", "Two hops without cooperation can lose to the direct link")
def two_hops_can_lose(data: Tables) -> Finding:
    """So at some x, in both modes."""
    table = data["fig04"]
    loses = table["two_hop"] < table["direct"]
    return Finding(bool(loses.groupby(table["duplex"]).any().all()), f"they win only at {_where(table, ~loses)}")


@CLAIMS.add("CS3", "fig04", "Cooperation always beats two hops, and the direct link with both powers")
def cooperation_always_wins(data: Tables) -> Finding:
    """The better of DF and CF is no slower than either, at every x."""
    table = data["fig04"]
    cooperative = table[["df", "cf"]].max(axis=1)
    plain = table[["two_hop", "pooled_power"]].max(axis=1)
    loses = cooperative < plain * (1 - _ROUNDING)
    return Finding(not loses.any(), f"it loses at {_where(table, loses)}")


@CLAIMS.add("CS4", "fig04", "CF beats DF once the relay is past halfway")
def cf_wins_past_halfway(data: Tables) -> Finding:
    """In both modes it first wins within 0.05 of x = 0.5."""
    table = data["fig04"]
    wins = table["cf"] > table["df"]
    first = table[wins].groupby("duplex")["x"].min()
    return Finding(len(first) == 2 and bool((abs(first - 0.5) <= 0.05).all()), f"it wins at {_where(table, wins)}")


@CLAIMS.add("CS5", "fig05", "With distance the relative gain rises, and the absolute gain falls")
def gains_by_distance(data: Tables) -> Finding:
    """At every step, in both modes."""
    holds = True
    phrases = []
    for duplex, rows in data["fig05"].groupby("duplex"):
        ratio = rows["relayed_mbps"] / rows["direct_mbps"]
        more = rows["relayed_mbps"] - rows["direct_mbps"]
        holds &= ratio.is_monotonic_increasing and more.is_monotonic_decreasing
        phrases.append(
            f"{duplex}: {ratio.iloc[0]:.2f} to {ratio.iloc[-1]:.2f}, {more.iloc[0]:.1f} to {more.iloc[-1]:.1f} Mbit/s"
        )
    return Finding(holds, "; ".join(phrases))


@CLAIMS.add("CS6", "case_studies", "The relay stands at (0.275, 0.221) km")
def relay_position(data: Tables) -> Finding:
    """It differs if it lies outside the range of our sites' relays, and otherwise cannot be tested."""
    at_km = data["case_studies"][["relay_x_m", "relay_y_m"]] / 1000
    inside = bool(((at_km.min() <= [0.275, 0.221]) & (at_km.max() >= [0.275, 0.221])).all())
    ours = " and ".join(f"{km.quantile(0.05):.2f} to {km.quantile(0.95):.2f}" for _, km in at_km.items())
    return Finding(None if inside else False, f"{ours} km, from 5 to 95% of sites", _LOST)


@CLAIMS.add("CS7", "case_studies", "The relay raises the capacity by at least 17%")
def capacity_gain(data: Tables) -> Finding:
    """So on at least one in twenty of our sites."""
    gain = data["case_studies"]["gain_percent"]
    return Finding(bool(gain.quantile(0.95) >= 17), f"median {gain.median():.1f}%, best {gain.max():.1f}%")


@CLAIMS.add("CS8", "case_studies", "Shares in proportion to demand leave a demand unmet")
def proportional_misses(data: Tables) -> Finding:
    """So on most of our sites."""
    share = (data["case_studies"]["proportional_misses"] > 0).mean()
    return Finding(bool(share > 0.5), f"on {share:.0%} of sites")


@CLAIMS.add("CS9", "case_studies", "Yet those shares give slightly more capacity")
def proportional_carries_more(data: Tables) -> Finding:
    """It holds if so on most of our sites. Otherwise it depends on the site, and cannot be tested."""
    table = data["case_studies"]
    more = table["proportional_gain_percent"] > table["gain_percent"]
    return Finding(True if more.mean() > 0.5 else None, f"on {more.sum()} of {len(more)} sites", _LOST)
