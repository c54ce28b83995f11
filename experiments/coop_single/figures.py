"""Lin, Ho, Xie and Shen's Figs. 4 to 8 and two of our own, each drawn from its table."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.paper import Plot
from relaylab.report.print_style import PACKETS, panels, series

SCHEMES = {"df": "DF", "cf": "CF", "two_hop": "Two hops", "direct": "Direct", "pooled_power": "Direct, 1.5 W"}
_DASHES = ("-", "--", "-.", ":", (0, (6, 2, 1, 2, 1, 2)))
_BAR_SERIES = (0, 4, 2, 5)


def rates_on_the_line(table: pd.DataFrame) -> Figure:
    figure, both = panels(2, sharey=True)
    for axes, (duplex, rows) in zip(both, table.groupby("duplex"), strict=True):
        for number, (scheme, name) in enumerate(SCHEMES.items()):
            axes.plot(rows["x"], rows[scheme], label=name, **series(number, marker="", linestyle=_DASHES[number]))
        axes.plot(rows["x"], rows["simulated_df"], label="Packets", **series(0, **PACKETS))
        axes.plot(rows["x"], rows["simulated_cf"], **series(1, marker="o", **PACKETS))
        axes.set(
            title=f"{str(duplex).capitalize()} duplex", xlabel="Relay's position x (share of the way)", ylim=(0, 65)
        )
    both[0].set_ylabel("Rate (Mbit/s)")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    return figure


def gains_by_distance(table: pd.DataFrame) -> Figure:
    figure, four = panels(2, 2, sharex=True)
    for (absolute, relative), (duplex, rows) in zip((four[:2], four[2:]), table.groupby("duplex"), strict=True):
        for column, name, look in (
            ("relayed_mbps", "Analysis", {"marker": ""}),
            ("simulated_mbps", "Packets", PACKETS),
        ):
            absolute.plot(rows["distance_m"], rows[column] - rows["direct_mbps"], label=name, **series(0, **look))
            relative.plot(rows["distance_m"], rows[column] / rows["direct_mbps"], **series(0, **look))
        absolute.set(title=f"{str(duplex).capitalize()} duplex", ylabel="Absolute gain (Mbit/s)", ylim=(0, None))
        relative.set(title=f"{str(duplex).capitalize()} duplex", ylabel="Relative gain (ratio)")
    for axes in four[2:]:
        axes.set_xlabel("User's distance (m)")
    figure.legend(*four[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def site(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    areas = table["demand_bps"] / 4e5
    axes.scatter(table["x_m"], table["y_m"], s=areas, c="#b0b0b0", edgecolors="black", label="User")
    for number, at_m in enumerate(table[["x_m", "y_m"]].to_numpy(), 1):
        axes.annotate(str(number), at_m, (8, 4), textcoords="offset points")
    axes.plot(0, 0, label="BS", **series(0, marker="s", markersize=7, linestyle=""))
    axes.plot(*table[["relay_x_m", "relay_y_m"]].iloc[0], label="Relay", **series(2, markersize=8, linestyle=""))
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", xlim=(-60, 1100), ylim=(-60, 1100))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _bars(table: pd.DataFrame, columns: dict[str, str], unit: float, ylabel: str) -> Figure:
    figure, (axes,) = panels()
    width = 0.8 / len(columns)
    users = np.arange(1, len(table) + 1)
    for number, (column, name) in enumerate(columns.items()):
        places = users + (number - (len(columns) - 1) / 2) * width
        axes.bar(places, table[column] / unit, width, label=name, color=series(_BAR_SERIES[number])["color"])
        if column == "throughput_bps":
            axes.plot(places, table["simulated_bps"] / unit, label="Packets", **series(0, **PACKETS))
    axes.set(xlabel="User (number)", ylabel=ylabel, xticks=users)
    figure.legend(loc="outside upper center", ncols=5, columnspacing=0.8, handlelength=1, handletextpad=0.4)
    return figure


def shares(table: pd.DataFrame) -> Figure:
    columns = {"share": "Optimal", "proportional_share": "In proportion to demand"}
    return _bars(table, columns, 1, "Share of the relay's time τ (fraction)")


def user_rates(table: pd.DataFrame) -> Figure:
    columns = {"direct_bps": "Direct", "relayed_bps": "Relayed", "throughput_bps": "Throughput", "demand_bps": "Demand"}
    return _bars(table, columns, 1e6, "Rate (Mbit/s)")


def case_studies(table: pd.DataFrame) -> Figure:
    figure, (places, gains) = panels(2)
    places.plot(table["relay_x_m"], table["relay_y_m"], label="Our sites", **series(1, linestyle="", markersize=2.5))
    places.plot(275, 221, label="The paper's", **series(2, linestyle="", marker="*", markersize=11))
    places.set(xlabel="Relay, east (m)", ylabel="Relay, north (m)", aspect="equal")
    gains.hist(table["gain_percent"], range(21), color=series(1)["color"], edgecolor="white")
    gains.axvline(17, **series(2, marker="", linestyle="--"))
    gains.set(xlabel="Gain in capacity (%)", ylabel="Sites (count)")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def fading(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for number, (scheme, rows) in enumerate(table.groupby("scheme", sort=False)):
        axes.plot(rows["margin_db"], rows["simulated_mbps"], label=SCHEMES[str(scheme)], **series(number))
        axes.plot(
            rows["margin_db"], rows["without_fading_mbps"], **series(number, linestyle=":", markerfacecolor="white")
        )
    axes.set(xlabel="Margin (dB)", ylabel="Throughput (Mbit/s)", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


_DRAIN = "In full duplex the packets are 2% under the analysis, since each turn spends a block draining."

PLOTS = [
    Plot(
        "fig04",
        "Fig. 4: rate by the relay's position",
        f"One user, and a relay on the line. {_DRAIN}",
        rates_on_the_line,
    ),
    Plot(
        "fig05",
        "Fig. 5: gain by distance",
        f"One user, with the relay at its best position. {_DRAIN}",
        gains_by_distance,
    ),
    Plot("fig06", "Fig. 6: a case study", "The best position. Each user's area shows its demand.", site),
    Plot("fig07", "Fig. 7: shares of the relay's time", "The case study's shares under two rules.", shares),
    Plot("fig08", "Fig. 8: each user's rates", "The case study, under the optimal shares.", user_rates),
    Plot(
        "case_studies",
        "Ours: many case studies",
        "The relay's position and the gain, beside the paper's.",
        case_studies,
    ),
    Plot(
        "fading",
        "Ours: what fading costs",
        "Packets under Rayleigh fading, with messages sized for a margin. Dotted: the analysis, which has no fading.",
        fading,
    ),
]
