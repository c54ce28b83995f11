"""So and Liang's Figs. 7 to 15, each drawn from its table."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from experiments.paper import Plot
from experiments.wlan.runs import RADIUS_M, RELAYS
from relaylab.report.print_style import PACKETS, PLAIN_NUMBERS, panels, series

_AXES = {
    "path_loss_exponent": "Path loss exponent α (no unit)",
    "downlink_share": "Downlink share β (fraction of bytes)",
    "power_ratio_db": "AP and relay power over user power (dB)",
}


def bounds_by_iteration(table: pd.DataFrame) -> Figure:
    figure, both = panels(2)
    for axes, (exponent, run) in zip(both, table.groupby("path_loss_exponent"), strict=True):
        axes.plot("iteration", "upper_bound_ms", data=run, label="Upper bound", **series(0))
        axes.plot("iteration", "lower_bound_ms", data=run, label="Lower bound", **series(2, linestyle="--"))
        axes.set(title=f"α = {exponent}", xlabel="Iteration (count)", ylabel="Mean transaction time (ms)")
        axes.set_xlim(0, max(len(run), 4) + 1)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.margins(y=0.15)
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def gap_by_time(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for number, (on, run) in enumerate(table.groupby("section_v")):
        look = series(2 * number, drawstyle="steps-post", markevery=max(len(run) // 10, 1))
        axes.plot("elapsed_s", "gap_percent", data=run, label=f"{'With' if on else 'Without'} Section V", **look)
    axes.axhline(2, color="grey", linestyle=":", label="2%")
    axes.set(xscale="log", yscale="log", xlabel="Time (s)", ylabel="Gap, over the lower bound (%)")
    axes.set_yticks([1, 2, 5, 10, 20, 50])
    axes.minorticks_off()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PLAIN_NUMBERS)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def layouts(table: pd.DataFrame) -> Figure:
    figure, four = panels(2, 2)
    for axes, ((setting, relays), rows) in zip(four, table.groupby(["setting", "relays"], sort=False), strict=True):
        axes.add_patch(Circle((0, 0), RADIUS_M, fill=False, color="grey"))
        axes.plot(0, 0, label="AP", **series(0, marker="s", markersize=6, linestyle=""))
        axes.plot("x_m", "y_m", data=rows, label="Relay", **series(1, marker="^", markersize=6, linestyle=""))
        axes.set(title=f"{relays} relays, {setting}", xlabel="East (m)", ylabel="North (m)", aspect="equal")
    figure.legend(*four[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def gains(axis: str, table: pd.DataFrame) -> Figure:
    """The paper's figure on the left; on the right, the same plans with the MAC's overheads and in packets."""
    figure, (paper, packets) = panels(2, sharey=True)
    for number, (_, rows) in enumerate(table.groupby("relays")):
        paper.plot(rows[axis], rows["gain_percent"], **series(number))
        paper.plot(rows[axis], rows["random_gain_percent"], **series(number, linestyle=":", markerfacecolor="white"))
        if rows["simulated_gain_percent"].notna().any():
            packets.plot(rows[axis], rows["gain_percent"], **series(number, markersize=3))
            packets.plot(rows[axis], rows["with_overheads_gain_percent"], **series(number, marker="", linestyle="--"))
            look = series(number, elinewidth=0.8, **PACKETS)
            packets.errorbar(rows[axis], rows["simulated_gain_percent"], rows["simulated_ci95_percent"], **look)
    paper.set(title="The paper's analysis", ylabel="Gain in throughput (%)")
    packets.set(title="With MAC overheads, and in packets")
    if table["with_overheads_gain_percent"].max() > 500:
        paper.set_yscale("symlog", linthresh=10, linscale=0.7)
        paper.yaxis.set_major_formatter(PLAIN_NUMBERS)
        paper.set_ylabel("Gain in throughput (%; logarithmic above 10)")
    paper.set_ylim(bottom=-1)
    for axes in (paper, packets):
        axes.set_xlabel(_AXES[axis])
    kinds = [
        Line2D([], [], color="grey", label="Best layout"),
        Line2D([], [], color="grey", linestyle=":", label="Random"),
        Line2D([], [], color="grey", linestyle="--", label="With overheads"),
        Line2D([], [], color="grey", linestyle="", marker="o", markersize=6.5, fillstyle="none", label="Packets, ±95%"),
    ]
    figure.legend(handles=_relay_handles(), loc="outside upper center", ncols=len(RELAYS))
    figure.legend(handles=kinds, loc="outside lower center", ncols=len(kinds))
    return figure


def radii(axis: str, table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    # Where relays gain nothing, every layout is as good as any other.
    for number, (_, rows) in enumerate(table[table["gain_percent"] >= 0.1].groupby("relays")):
        one_tier = rows["tiers"] == 1
        axes.plot(rows[axis], rows["inner_m"].where(one_tier), **series(number))
        for tier in ("inner_m", "outer_m"):
            look = series(number, linestyle="--", markerfacecolor="white")
            axes.plot(rows[axis], rows[tier].where(~one_tier), **look)
    axes.set(xlabel=_AXES[axis], ylabel="Distance from the AP (m)")
    kinds = [
        Line2D([], [], color="grey", marker="o", label="One tier"),
        Line2D([], [], color="grey", marker="o", markerfacecolor="white", linestyle="--", label="Each of two tiers"),
    ]
    figure.legend(handles=_relay_handles(), loc="outside upper center", ncols=len(RELAYS), columnspacing=1)
    figure.legend(handles=kinds, loc="outside lower center", ncols=2)
    return figure


def _relay_handles() -> list[Line2D]:
    return [Line2D([], [], label=f"N = {relays}", **series(number)) for number, relays in enumerate(RELAYS)]


def _gain_and_radii(number: int, axis: str, quantity: str) -> list[Plot]:
    gain = (
        f"Gain over a cell without relays, against {quantity}, for N relays. The right panel is not in the paper: "
        "backoff punishes weak links, so where relays remove them the gain in packets exceeds the paper's."
    )
    tiers = f"The mean radius of each tier of the best layout, against {quantity}."
    return [
        Plot(f"fig{number}", f"Fig. {number}: gain by {quantity}", gain, partial(gains, axis)),
        Plot(f"fig{number + 1}", f"Fig. {number + 1}: placement by {quantity}", tiers, partial(radii, axis)),
    ]


PLOTS = [
    Plot(
        "fig07",
        "Fig. 7: convergence",
        "The best upper and lower bounds of the Lagrangian method with Section V, until they are 2% apart.",
        bounds_by_iteration,
    ),
    Plot(
        "fig08",
        "Fig. 8: what Section V saves",
        "The gap of eq. 30 against time on this machine, with and without reduced angles and adaptive sectors.",
        gap_by_time,
    ),
    Plot("fig09", "Fig. 9: layouts", "The best layouts found for 16 and 20 relays.", layouts),
    *_gain_and_radii(10, "path_loss_exponent", "the path loss exponent"),
    *_gain_and_radii(12, "downlink_share", "the downlink's share"),
    *_gain_and_radii(14, "power_ratio_db", "the power ratio"),
]
