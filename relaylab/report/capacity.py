"""What the search for the highest load found."""

import pandas as pd
from matplotlib.figure import Figure

from relaylab.report.print_style import PLAIN_NUMBERS, panels, series
from relaylab.report.tables import Column, Section, percent, shown
from relaylab.report.wording import counted, rate, rate_unit, rounded
from relaylab.results.result import Result
from relaylab.results.statistics import highest_bps

_COLUMNS: dict[str, Column] = {
    "load_bps": ("Load", rate),
    "throughput_bps": ("Throughput", rate),
    "delivered": ("Delivered", percent),
    "worst_user": ("Worst user", percent),
    "delay_s": ("Mean delay, ms", lambda delay_s: rounded(1e3 * delay_s)),
}


def headline(result: Result, table: pd.DataFrame) -> str:
    carried_bps, analysis_bps = highest_bps(table), table["analysis_bps"].iloc[0]
    share = f"{result.scenario.verify.delivered:.0%} of the offered payload"
    subject = "This layout" if result.plan is None else f"With {counted(len(result.layout.relays), 'relay')}, the plan"
    if not carried_bps:
        return f"{subject} delivers {share} at no load tried, the least being {rate(table['load_bps'].min())}."
    reach = "at least" if table["carried"].all() else "up to"
    said = f"{subject} delivers {share} at loads of {reach} {rate(carried_bps)}"
    if pd.isna(analysis_bps):
        return f"{said}."
    return f"{said}, which is {carried_bps / analysis_bps:.0%} of the analytical capacity of {rate(analysis_bps)}."


def section(table: pd.DataFrame) -> Section:
    text = (
        "Every user's load is scaled together, in the mix at which the analysis says that the plan is just full. "
        "Past the capacity, delay depends on the length of the queues and of the run."
    )
    alt = "Throughput and mean delay against the offered load"
    return Section("Capacity by simulation", [text], curves(table), alt, shown(table, _COLUMNS))


def curves(table: pd.DataFrame) -> Figure:
    figure, (rates, delays) = panels(2)
    size, unit = rate_unit(table["load_bps"].max())
    load, analysis = table["load_bps"] / size, table["analysis_bps"].iloc[0] / size
    rates.plot([0, load.max()], [0, load.max()], color="grey", linewidth=0.7, label="All delivered")
    rates.errorbar(load, table["throughput_bps"] / size, table["ci95_bps"] / size, label="Packets", **series(1))
    delays.plot(load, 1e3 * table["delay_s"], **series(1))
    for axes in (rates, delays):
        axes.axvline(highest_bps(table) / size, label="Highest load carried", **series(0, marker="", linestyle=":"))
        if pd.notna(analysis):
            axes.axvline(analysis, label="Analytical capacity", **series(2, marker="", linestyle="--"))
        axes.set(xlabel=f"Offered load ({unit})", xlim=(0, None))
    rates.set(ylabel=f"Throughput ({unit})", ylim=(0, None))
    delays.set(ylabel="Mean delay (ms)", yscale="log" if table["delay_s"].notna().any() else "linear")
    delays.yaxis.set_major_formatter(PLAIN_NUMBERS)
    delays.yaxis.set_minor_formatter(PLAIN_NUMBERS if table["delay_s"].max() < 5 * table["delay_s"].min() else "")
    figure.legend(*rates.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
