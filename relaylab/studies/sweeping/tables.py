"""A sweep's statistics as tables to read: headings, units, rounding and LaTeX."""

import math
from typing import NamedTuple

import pandas as pd

from relaylab.report.numbers import NO_FIGURE
from relaylab.report.tables import MOST_ROWS, Table
from relaylab.studies.sweeping.statistics import FIGURES, Study

_MOST_FAILURES = 50
_FINEST_STEP = 1e-4  # four decimals
_SHOWN_UNITS = {"s": ("ms", 1e-3), "bit/s": ("Mbit/s", 1e6)}
_LATEX_ESCAPES = str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "±": r"$\pm$",
        "–": "--",
        "[": "{[}",
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{sign: f"${sign}$" for sign in "<>|"},
    }
)


class Heading(NamedTuple):
    """A figure's title, and the size of the unit that the title names. The figure is divided by it."""

    text: str
    unit: float


def headings_of(study: Study) -> dict[str, Heading]:
    """The heading of each figure that the sweep has."""
    headings = {
        "objective": _objective_heading(study),
        "gap_to_best_bound": Heading("Gap to best bound (%)", 0.01),
        "place_s": Heading("Solving time (s)", 1),
        "simulated_bps": Heading("Simulated (Mbit/s)", 1e6),
    }
    return {name: headings[name] for name in FIGURES if study.rows[name].notna().any()}


def _objective_heading(study: Study) -> Heading:
    model = study.scenario.model
    if model is None or "placement.model" in study.keys:
        return Heading("Objective", 1.0)
    # A model's goal may depend on its options, so take them from the first case.
    first_options = {}
    for key in study.keys:
        if key.startswith("placement."):
            first_options[key.removeprefix("placement.")] = study.table[key].iloc[0]
    goal = model.model_copy(update=first_options).goal
    unit_name, unit = _SHOWN_UNITS.get(goal.unit, (goal.unit, 1))
    title = goal.name.replace("_", " ").capitalize()
    return Heading(f"{title} ({unit_name})", unit)


def statistics_table(study: Study, statistics: pd.DataFrame) -> Table:
    """The study's `summary` or `paired`, with each mean and its interval in one cell."""
    headings = {name: heading for name, heading in headings_of(study).items() if name in statistics}
    plain_columns = study.keys + [name for name in ("minus", "cases", "solved", "pairs") if name in statistics]
    header = [name.rpartition(".")[2].capitalize() for name in plain_columns]
    header += [heading.text for heading in headings.values()]
    rows = []
    for record in statistics.head(MOST_ROWS).to_dict("records"):
        cells = [str(record[name]) for name in plain_columns]
        for name, heading in headings.items():
            cells.append(_mean_text(record[name] / heading.unit, record[f"{name}_ci95"] / heading.unit))
        rows.append(cells)
    text_columns = len(study.keys)
    if "minus" in statistics:
        text_columns += 1
    return Table(header, rows, text_columns, left_out=len(statistics) - len(rows))


def failures_table(study: Study) -> Table:
    """The first cases that have no result, each with its reason."""
    columns = [*study.varied, "status", "reason"]
    failures = study.table.dropna(subset="reason")[columns].astype(str)
    rows = failures.head(_MOST_FAILURES).to_numpy().tolist()
    return Table(columns, rows, text_columns=len(columns), left_out=len(failures) - len(rows))


def _mean_text(mean: float, ci95: float) -> str:
    """To the interval's second digit, but to at most five of the mean's. Without an interval, to four of the mean's."""
    if math.isnan(mean):
        return NO_FIGURE
    if math.isnan(ci95):
        decimals = _decimals(abs(mean) * 1e-3)
        return f"{mean:z,.{decimals}f}"
    decimals = _decimals(max(abs(mean) * 1e-4, ci95 / 10))
    return f"{mean:z,.{decimals}f} ± {ci95:,.{decimals}f}"


def _decimals(step: float) -> int:
    """How many decimals show the first digit of `step`."""
    exponent = math.floor(math.log10(max(_FINEST_STEP, step)))
    return max(-exponent, 0)


def as_latex(table: Table) -> str:
    number_columns = len(table.header) - table.text_columns
    alignment = "l" * table.text_columns + "r" * number_columns
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", _latex_row(table.header), r"\hline"]
    lines += [_latex_row(row) for row in table.rows]
    lines += [r"\hline", r"\end{tabular}"]
    if table.left_out:
        lines.append(f"% {table.left_out} more rows are in the CSV file.")
    return "\n".join(lines) + "\n"


def _latex_row(cells: list[str]) -> str:
    one_line_cells = [" ".join(cell.split()) for cell in cells]
    return " & ".join(cell.translate(_LATEX_ESCAPES) for cell in one_line_cells) + r" \\"
