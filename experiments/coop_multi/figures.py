"""Lin and Ho's Figs. 3 and 4 and Table 2, and one figure of our own, each drawn from its table."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.paper import Plot
from relaylab.report.print_style import PACKETS, PLAIN_NUMBERS, panels, series

_PLANNERS = {"none": "Plain", "noncoherent": "Noncoherent", "two_phase": "Coherent, two_phase", "coherent": "Coherent"}


def site(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    by_kind = dict(list(table.groupby("kind")))
    hops = by_kind["hop"]
    users = by_kind["user"]
    axes.plot(hops[["x_m", "to_x_m"]].T, hops[["y_m", "to_y_m"]].T, color="black", linewidth=0.7, zorder=1)
    axes.plot("x_m", "y_m", "+", data=by_kind["candidate"], color="grey", label="Candidate")
    axes.plot("x_m", "y_m", data=by_kind["relay"], label="Relay", **series(2, linestyle="", markersize=6))
    axes.plot("x_m", "y_m", data=by_kind["gateway"], label="BS", **series(0, linestyle="", marker="s", markersize=6))
    areas = users["demand_mbps"] ** 2 / 150
    axes.scatter("x_m", "y_m", s=areas, c="white", data=users, edgecolors="black", label="User")
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal")
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def times(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for number, (solver, rows) in enumerate(table.groupby("solver", sort=False)):
        axes.plot(rows["size"], rows["cpu_s"], label=solver, **series(number))
    if len(stopped := table[table["status"] == "time_limit"]):
        axes.plot(stopped["size"], stopped["cpu_s"], "x", color="black", markersize=9, label="Stopped")
    axes.set(xscale="log", yscale="log", xlabel="Users and candidates (count)", ylabel="CPU time (s)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PLAIN_NUMBERS)
        axis.set_minor_formatter("")
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def relays(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for number, (planner, name) in enumerate(_PLANNERS.items()):
        axes.plot(table.groupby("users")[planner].mean(), label=name, **series(number))
    axes.set(xlabel="Users (count)", ylabel="Relays, mean (count)", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def packets(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    totals = table.groupby(["fading", "margin_db", "cooperation"], sort=False).sum(numeric_only=True)
    names = list(table["cooperation"].unique())
    promised = totals.query("fading == 'none'")["analysis_mbps"]
    axes.bar(np.arange(len(names)), promised, 0.6, color="#d0d0d0", label="Analysis")
    for number, ((fading, margin_db), rows) in enumerate(totals.groupby(["fading", "margin_db"], sort=False)):
        name = "Packets" if fading == "none" else f"Rayleigh, {margin_db} dB margin"
        axes.plot(np.arange(len(names)), rows["simulated_mbps"], label=name, **series(number, **PACKETS))
    axes.set_xticks(np.arange(len(names)), [_PLANNERS[name] for name in names])
    axes.set(ylabel="Throughput of all users (Mbit/s)")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


PLOTS = [
    Plot("fig03", "Fig. 3: a plan", "The relays and routes of two_phase. Each user's radius shows its demand.", site),
    Plot("fig04", "Fig. 4: computing time", "CPU time on this machine. The solver exact is not in the paper.", times),
    Plot("table2", "Table 2: relays needed", "All but two_phase are proven optima.", relays),
    Plot(
        "packets",
        "Ours: the same relays in packets",
        "What each kind of cooperation carries, and what fading costs.",
        packets,
    ),
]
