"""The report's charts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from phy.airtime import US, to_ns
from phy.propagation import distance_m
from relaylab.report.style import BAD, COLOURS, FAINT, INK, WITH_RELAYS, WITHOUT_RELAYS, label
from relaylab.report.wording import rate_unit, rounded
from relaylab.results.result import BASELINE, PLAN, Result
from relaylab.results.statistics import Figures

AIRTIME_USES = {
    "data": ("Data", WITH_RELAYS),
    "control": ("Control frames", COLOURS[5]),
    "lost": ("Frames that failed", COLOURS[1]),
    "idle": ("Idle", FAINT),
}
_VARIANTS = {BASELINE: ("No relays", WITHOUT_RELAYS), PLAN: ("With relays", WITH_RELAYS)}
_TIMELINE_FRAMES, _TIMELINE_ROWS = 28, 14


def throughput_bars(views: dict[str, Figures]) -> Figure:
    """Each view's throughput with and without relays."""
    figure = Figure(figsize=(8.6, 0.8 + 0.62 * len(views)))
    axes = figure.subplots()
    size, unit = rate_unit(max(view.throughput_bps or 0 for view in views.values()))
    for row, view in enumerate(views.values()):
        bars = [(BASELINE, view.baseline_bps, view.baseline_ci95_bps), (PLAN, view.throughput_bps, view.ci95_bps)]
        for offset, (variant, rate_bps, ci95_bps) in zip((-0.19, 0.19), bars, strict=True):
            if rate_bps is not None:
                error = None if ci95_bps is None else ci95_bps / size
                axes.barh(row + offset, rate_bps / size, 0.36, xerr=error, color=_VARIANTS[variant][1], ecolor=INK)
        if view.gain is not None:
            end = ((view.throughput_bps or 0) + (view.ci95_bps or 0)) / size
            axes.annotate(f"× {rounded(view.gain)}", (end, row + 0.19), (5, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(views)), list(views))
    axes.set(xlabel=f"Throughput ({unit})", xlim=(0, 1.08 * axes.get_xlim()[1]), ylim=(len(views) - 0.5, -0.5))
    axes.grid(axis="x")
    handles = [Patch(color=colour, label=name) for name, colour in _VARIANTS.values()]
    figure.legend(handles=handles, loc="outside upper right", ncols=2)
    return figure


def per_user(result: Result, users: pd.DataFrame) -> Figure:
    """Throughput and mean delay of each user, by its distance from the nearest gateway."""
    nodes, gateways_m = result.layout.nodes, result.layout.gateways.xy_m
    xy_m = pd.DataFrame(nodes.xy_m, index=nodes.ids)
    figure = Figure(figsize=(8.6, 3.3))
    rates, delays = figure.subplots(1, 2)
    size, unit = rate_unit(users["throughput_bps"].max())
    for variant, (name, colour) in _VARIANTS.items():
        if len(own := users[users["variant"] == variant]):
            at_m = xy_m.loc[own["user"]].to_numpy()
            away_m = distance_m(at_m[:, None], gateways_m if len(gateways_m) else nodes.xy_m[:1]).min(axis=1)
            look = {"s": 14 if len(own) > 30 else 30, "c": colour, "linewidths": 0, "rasterized": len(own) > 1500}
            rates.scatter(away_m, own["throughput_bps"] / size, label=name, clip_on=False, **look)
            delays.scatter(away_m, own["delay_s"] * 1e3, **look)
    rates.set(ylabel=f"Throughput ({unit})", ylim=(0, 1.1 * users["throughput_bps"].max() / size or 1))
    delays.set(ylabel="Mean delay (ms)")
    if users["delay_s"].max() > 20 * users["delay_s"].min():
        _plain_log_scale(delays)
    else:
        delays.set_ylim(0, 1.1e3 * np.nan_to_num(users["delay_s"].max()) or 1)
    for axes in (rates, delays):
        axes.set(xlabel="Distance from the gateway (m)", xlim=(0, 1.05 * max(rates.dataLim.x1, 1)))
        axes.locator_params(axis="x", nbins=6)
        axes.grid()
    if users["variant"].nunique() > 1:
        figure.legend(loc="outside upper right", ncols=2)
    return figure


def _plain_log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def airtime_bars(airtime: pd.DataFrame) -> Figure:
    shares = airtime.set_index("variant").reindex(list(_VARIANTS)).dropna()
    figure = Figure(figsize=(8.6, 1.0 + 0.45 * len(shares)))
    axes, left = figure.subplots(), np.zeros(len(shares))
    rows = [_VARIANTS[variant][0] for variant in shares.index] if len(shares) > 1 else [""]
    for use, (name, colour) in AIRTIME_USES.items():
        bars = axes.barh(rows, shares[use], 0.7, left=left, color=colour, label=name)
        texts = [f"{share:.0%}" if share >= 0.04 else "" for share in shares[use]]
        axes.bar_label(bars, texts, label_type="center", color="white" if use == "data" else INK)
        left += shares[use].to_numpy()
    axes.set(xlim=(0, 1), xlabel="Share of the time")
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def timeline(trace: pd.DataFrame, warmup_s: float) -> Figure:
    """The first frames after the warm-up, a row for each sender."""
    after = trace[trace["start_ns"] >= to_ns(warmup_s)]
    frames = (after if len(after) else trace).head(_TIMELINE_FRAMES)
    senders = frames["from"].unique()[:_TIMELINE_ROWS].tolist()
    frames = frames[frames["from"].isin(senders)]
    figure = Figure(figsize=(8.6, 1.3 + 0.3 * len(senders)))
    axes, first_ns = figure.subplots(), frames["start_ns"].min()
    handles = []
    for number, (kind, own) in enumerate(frames.groupby("kind", sort=False)):
        colour = WITH_RELAYS if kind == "DATA" else COLOURS[1:][number % (len(COLOURS) - 1)]
        rows = [senders.index(sender) for sender in own["from"]]
        start_us, length_us = (own["start_ns"] - first_ns) / US, (own["end_ns"] - own["start_ns"]) / US
        axes.barh(rows, length_us, 0.6, left=start_us, color=colour)
        handles.append(Patch(color=colour, label=str(kind)))
    if len(lost := frames[~frames["decoded"]]):
        middle_us = ((lost["start_ns"] + lost["end_ns"]) / 2 - first_ns) / US
        rows = [senders.index(sender) - 0.42 for sender in lost["from"]]
        handles.append(axes.scatter(middle_us, rows, 22, BAD, marker="x", label="not decoded", clip_on=False))  # type: ignore[arg-type]
    axes.set_yticks(range(len(senders)), [label(sender) for sender in senders])
    axes.set(xlabel=f"Time from {first_ns / 1e9:.6f} s (µs)", ylim=(len(senders) - 0.5, -0.7))
    axes.grid(axis="x")
    figure.legend(handles=handles, loc="outside upper center", ncols=8, handlelength=1, columnspacing=1.2)
    return figure
