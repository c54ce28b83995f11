"""The `mesh` model's part of the report: what arrives, the trees, and how busy each link is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from relaylab.report.maps import extent_m
from relaylab.report.style import BAD, COLOURS, INK, MUTED, WITH_RELAYS, WITHOUT_RELAYS, label
from relaylab.report.tables import Column, Section, percent, shown
from relaylab.report.wording import counted, rate
from relaylab.results.result import Result
from relaylab.results.statistics import delivery

_MOST_BARS = 30
_COLUMNS: dict[str, Column] = {
    "from": ("Parent", str),
    "to": ("Router", str),
    "channel": ("Channel", "{:d}".format),
    "rate_bps": ("Rate", rate),
    "load_bps": ("Load", rate),
    "utilisation": ("Predicted utilisation", percent),
    "channel_busy": ("Channel busy", percent),
}


def headline(result: Result) -> str | None:
    assert result.plan is not None
    standing, found = len(result.site.existing or ()), delivery(result)
    routers = counted(len(result.site.new_among(result.layout.relays)), "new router" if standing else "router")
    routers += f" beside {standing:,} that stand" * bool(standing)
    if left_out := result.plan.evaluation.details.get("left_out"):
        routers += f", which leave out {counted(len(left_out), 'user')}"
    if result.users is None:
        demand_bps = result.layout.nodes.demand_bps[result.layout.routes.user].sum()
        return (
            f"With {routers}, the analysis predicts {rate(result.predicted.throughput_bps or 0)} of the "
            f"{rate(demand_bps)} demanded; no packet has checked that yet."
        )
    if found is None:
        return None
    verdict = (
        "The plan carries its traffic"
        if found.share >= result.scenario.verify.delivered
        else "The plan does not carry its traffic"
    )
    return (
        f"{verdict}: with {routers}, {found.share:.1%} of the {rate(found.offered_bps)} offered arrives, and the "
        f"worst-served user, {label(found.worst_user)}, gets {found.worst_share:.1%} of its own."
    )


def remarks(result: Result) -> Iterator[str]:
    if result.users is not None and result.scenario.mac.name == "mesh":
        yield result.scenario.mac.assumptions()[-1]


def sections(result: Result) -> Iterator[Section]:
    assert result.plan is not None
    details = result.plan.evaluation.details
    if not details["links"]:
        return
    links = pd.DataFrame(details["links"]).sort_values("utilisation", ascending=False, kind="stable")
    worst = links.iloc[0]
    text = (
        f"Colour is the channel, and width the rate. The bottleneck is the link from {worst['to']} to {worst['from']}: "
        f"its interference set of {counted(len(details['bottleneck_set']), 'link')}, shaded here, is predicted to be "
        f"{worst['utilisation']:.0%} full. The paper's eq. 14 puts the capacity at "
        f"{details['capacity_estimate']:.0%} of the demand."
    )
    yield Section("The trees", [text], _trees(result, links, details["bottleneck_set"]), "Map of the mesh's trees")
    if "channel_busy" in result.links:
        ends = result.links[["from", "to", "channel_busy"]]
        both_ways = pd.concat([ends.rename(columns={"from": "to", "to": "from"}), ends])
        links = links.merge(both_ways.drop_duplicates(["from", "to"]), how="left")
    text = (
        "Each link's predicted utilisation, beside the share of time that its sending radio found the channel busy. "
        "Busy time leaves out backoff and the gaps between frames, and includes collisions."
    )
    table = shown(links, _COLUMNS)
    yield Section("How full the links are", [text], _bars(links), "Bars of each link's utilisation", table)


def _trees(result: Result, links: pd.DataFrame, bottleneck: list[str]) -> Figure:
    nodes = result.layout.nodes
    at_m, (low_m, high_m) = dict(zip(nodes.ids, nodes.xy_m, strict=True)), extent_m(nodes.xy_m)
    figure = Figure(figsize=(8.6, float(np.clip(7.6 * (high_m - low_m)[1] / (high_m - low_m)[0], 2.2, 7.0)) + 1.3))
    axes, fastest_bps = figure.subplots(), links["rate_bps"].max()

    def width(rate_bps: float) -> float:
        return float(0.4 + 4 * rate_bps / fastest_bps)

    def colour(channel: int) -> str:
        return COLOURS[(channel - 1) % len(COLOURS)]

    for parent, child, channel, rate_bps in links[["from", "to", "channel", "rate_bps"]].itertuples(index=False):
        line_m = np.column_stack([at_m[parent], at_m[child]])
        axes.plot(*line_m, color=colour(channel), linewidth=width(rate_bps), zorder=2)
        if child in bottleneck:
            axes.plot(*line_m, color=BAD, alpha=0.2, linewidth=13, solid_capstyle="round", zorder=1)
    size = float(np.clip(1500 / len(links), 6, 45))
    for role, marker, fill, scale in (
        ("user", ".", WITHOUT_RELAYS, 1),
        ("relay", "^", "white", 1),
        ("gateway", "s", INK, 1.5),
    ):
        edge = "none" if role == "user" else INK
        own_m = nodes.xy_m[nodes.role == role]
        axes.scatter(own_m[:, 0], own_m[:, 1], size * scale, fill, marker=marker, edgecolors=edge, zorder=3)
    by_channel = [Line2D([], [], color=colour(k), label=f"Channel {k}") for k in sorted(set(links["channel"]))[:7]]
    if found := delivery(result):
        look = {"s": 130, "facecolors": "none", "edgecolors": BAD, "label": "Worst-served user"}
        by_channel.append(axes.scatter(*at_m[found.worst_user], **look))  # type: ignore[arg-type]
    by_rate = [Line2D([], [], color=MUTED, linewidth=width(r), label=rate(r)) for r in sorted(set(links["rate_bps"]))]
    axes.set(
        xlim=(low_m[0], high_m[0]), ylim=(low_m[1], high_m[1]), aspect="equal", xlabel="East (m)", ylabel="North (m)"
    )
    figure.legend(handles=by_channel, loc="outside upper center", ncols=6)
    figure.legend(handles=by_rate, loc="outside lower center", ncols=6)
    return figure


def _bars(links: pd.DataFrame) -> Figure:
    links = links.head(_MOST_BARS)
    figure = Figure(figsize=(8.6, 3.3))
    axes, places = figure.subplots(), np.arange(len(links))
    axes.bar(places - 0.2, 100 * links["utilisation"], 0.4, color=WITHOUT_RELAYS, label="Predicted utilisation")
    if "channel_busy" in links:
        axes.bar(places + 0.2, 100 * links["channel_busy"], 0.4, color=WITH_RELAYS, label="Channel found busy")
    axes.set_xticks(places, [label(name, 12) for name in links["to"]], rotation=90)
    axes.set(xlabel="The link above this router", ylabel="Share of the time (%)")
    axes.grid(axis="y")
    figure.legend(loc="outside upper right", ncols=2)
    return figure
