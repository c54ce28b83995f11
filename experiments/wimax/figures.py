"""Lu, Liao and Lin's Figs. 4 to 8, each drawn from its table."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from experiments.paper import Plot
from experiments.wimax.runs import VARIANTS
from relaylab.report.print_style import panels, series

_BUDGET = "Budget (cost units)"


def layouts(table: pd.DataFrame) -> Figure:
    figure, both = panels(2, sharey=True)
    for axes, (spacing, relays) in zip(both, table.groupby("spacing"), strict=True):
        axes.add_patch(Circle((0, 0), 15, fill=False, color="grey", label="BS's range"))
        axes.add_patch(Circle((0, 0), 20, fill=False, color="grey", linestyle=":", label="Edge of the MSs"))
        axes.plot(0, 0, label="BS", **series(0, marker="s", markersize=6, linestyle=""))
        for role, look in (("trs", series(1, marker="^")), ("ntrs", series(2, marker="D", markerfacecolor="white"))):
            at_km = relays.loc[relays["role"] == role, ["x_m", "y_m"]].to_numpy() / 1000
            axes.plot(*at_km.T, label=role.upper(), linestyle="", markersize=6, **look)
        axes.set(title=f"{'With' if spacing else 'Without'} spacing", xlabel="East (km)", aspect="equal")
    both[0].set_ylabel("North (km)")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def shares_of_bound(table: pd.DataFrame) -> Figure:
    figure, both = panels(2, sharey=True)
    for axes, density in zip(both, ("uniform", "hotspot"), strict=True):
        cases = table[table["density"] == density]
        for rows, look in _variants(cases):
            axes.plot(rows["budget"], rows["percent_of_bound"], **look)
        best = cases[cases["solver"] == "exact"]
        axes.plot(best["budget"], best["percent_of_bound"], "*", color="grey", markersize=8, label="HiGHS")
        axes.set(title=density.capitalize(), xlabel=_BUDGET, ylim=(0, 105))
    both[0].set_ylabel("Airtime saved, of the linear bound (%)")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, columnspacing=1)
    return figure


def gains_and_costs(table: pd.DataFrame) -> Figure:
    figure, four = panels(2, 2, sharex=True)
    for (gains, costs), cell in zip((four[:2], four[2:]), ("default", "narrow"), strict=True):
        for rows, look in _variants(table[table["cell"] == cell]):
            gains.errorbar(rows["budget"], rows["gain"], rows["gain_ci95"], **look)
            costs.plot(rows["budget"], rows["cost"], **look)
        gains.axhline(1, color="grey", linewidth=0.8)
        gains.set(title=f"The {cell} cell", ylabel="Throughput gain (ratio, ±95%)")
        costs.set(title=f"The {cell} cell", ylabel="Cost of the relays (cost units)", ylim=(0, 48))
    for axes in four[2:]:
        axes.set_xlabel(_BUDGET)
    figure.legend(*four[1].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _variants(table: pd.DataFrame) -> list[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each greedy variant's rows, and how to draw them."""
    variants = []
    for number, (solver, spacing) in enumerate(VARIANTS):
        name = "Gain" if solver == "greedy" else "Gain per cost"
        if spacing:
            look = series(number, label=f"{name}, spaced", linestyle="--", markerfacecolor="white")
        else:
            look = series(number, label=name)
        rows = table[(table["solver"] == solver) & (table["spacing"] == spacing)]
        variants.append((rows, look))
    return variants


_PACKETS = "Simulated uplink throughput over that of the same MSs without relays, and what each greedy variant spends."

PLOTS = [
    Plot("fig04", "Fig. 4: layouts by gain per cost", "The greedy's relays for uniformly spread MSs.", layouts),
    Plot("fig05", "Fig. 5: layouts by gain", "The greedy's relays for uniformly spread MSs.", layouts),
    Plot(
        "fig06",
        "Fig. 6: how near the bound",
        "Each greedy variant's objective over the optimum of the linear relaxation, which has no spacing rule. "
        "The stars, which are not in the paper, are the best plans of the integer program.",
        shares_of_bound,
    ),
    Plot("fig07", "Fig. 7: packets in a hotspot", _PACKETS, gains_and_costs),
    Plot("fig08", "Fig. 8: packets from uniformly spread MSs", _PACKETS, gains_and_costs),
]
