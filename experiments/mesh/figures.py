"""Wang, Cai and Agrawal's Figs. 3 to 8 and one of our own, each drawn from its table."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from experiments.paper import Plot
from relaylab.report.print_style import panels, series

_ROLES = {
    "user": ("User", series(5, marker=".")),
    "coverage": ("Coverage router", series(1, marker="^", markersize=6)),
    "relay": ("Relay router", series(2, marker="D", markerfacecolor="white", markersize=5)),
    "gateway": ("Gateway", series(0, marker="s", markersize=7)),
}


def stage(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for role, (name, look) in _ROLES.items():
        if len(rows := table[table["role"] == role]):
            line = {"color": "#b0b0b0", "linewidth": 0.5} if role == "user" else {"color": "black", "linewidth": 1}
            axes.plot(rows[["x_m", "to_x_m"]].T, rows[["y_m", "to_y_m"]].T, zorder=1, **line)  # type: ignore[arg-type]
            axes.plot(rows["x_m"], rows["y_m"], linestyle="", label=name, **look)
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal")
    axes.grid(False)
    figure.legend(loc="outside upper center", ncols=4, columnspacing=0.6, handletextpad=0.1)
    return figure


def routers(axis: str, axis_label: str, table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for number, (radio, rows) in enumerate(table.groupby("radio", sort=False)):
        means = rows.groupby(axis)["routers"].mean()
        label = str(radio).capitalize()
        if means.isna().all():
            label += ": no plan"
        axes.plot(means, label=label, **series(number))
    axes.set(xlabel=axis_label, ylabel="Routers (count)", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4, columnspacing=0.8, handlelength=1.5)
    return figure


def capacity(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for number, (column, name) in enumerate((("estimate", "Eq. 14"), ("delivered", "Delivered in packets"))):
        shares = table.groupby("users")[column]
        look = series(2 * number)
        axes.plot(shares.mean(), label=name, **look)
        axes.fill_between(shares.mean().index, shares.min(), shares.max(), color=look["color"], alpha=0.12, lw=0)
    axes.set(xlabel="Users (count)", ylabel="Share of the demand (fraction)", ylim=(0, 1))
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def routers_and_delivery(table: pd.DataFrame) -> Figure:
    figure, both = panels(2, sharex=True, sharey=True)
    for axes, (model, plans) in zip(both, table.groupby("capacity", sort=False), strict=True):
        for number, (solver, rows) in enumerate(plans.groupby("solver", sort=False)):
            look = series(number, linestyle="", markersize=5, markerfacecolor="none" if number < 2 else None)
            axes.plot(rows["routers"], 100 * rows["delivered"], label=solver, **look)
        axes.axhline(98, color="grey", linestyle=":", label="98%: the plan holds")
        axes.set(title=f'capacity = "{model}"', xlabel="Routers (count)")
    both[0].set_ylabel("Offered payload delivered (%)")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


_BASELINES = "The fixed rates are 6 Mbit/s at 198 m, 54 Mbit/s at 34 m, and an ideal 54 Mbit/s at 198 m."

PLOTS = [
    Plot("fig03", "Fig. 3: coverage routers", "The routers that ILSearch chooses to reach every user.", stage),
    Plot("fig04", "Fig. 4: aggregation trees", "The same routers, merged into trees.", stage),
    Plot("fig05", "Fig. 5: relay routers", "Relay routers join the trees to the gateways.", stage),
    Plot(
        "fig06", "Fig. 6: routers by demand", _BASELINES, partial(routers, "demand_mbps", "Each user's demand (Mbit/s)")
    ),
    Plot("fig07", "Fig. 7: routers by users", _BASELINES, partial(routers, "users", "Users (count)")),
    Plot(
        "fig08",
        "Fig. 8: what ideal plans really carry",
        "The paper's estimate, and packets, which are not in the paper. Bands span the sites.",
        capacity,
    ),
    Plot(
        "routers_and_delivery",
        "Ours: routers against delivery",
        "Each mark is one site's plan. Cases for which a solver finds no plan are left out.",
        routers_and_delivery,
    ),
]
