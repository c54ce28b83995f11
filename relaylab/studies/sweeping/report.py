"""A sweep's own report: curves with intervals, and tables as HTML, CSV and LaTeX."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from basics.options import BadInputError
from relaylab.formats.errors import inside
from relaylab.formats.folders import new_file
from relaylab.formats.tables import read_csv, write_csv
from relaylab.inputs.scenario import Scenario, parse_scenario
from relaylab.report.numbers import NO_FIGURE
from relaylab.report.page import TEMPLATES
from relaylab.report.print_style import panels, print_style, save_for_print, series
from relaylab.report.style import data_uri, label
from relaylab.report.tables import MOST_ROWS, Table
from relaylab.studies.sweeping.statistics import FIGURES, Study

_MOST_SERIES, _MOST_NAMED_TICKS = 12, 30
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$", "–": "--"}
_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"${sign}$" for sign in "<>|"} | {"[": "{[}"}


def write_sweep_report(scenario: Scenario, table: pd.DataFrame, folder: Path) -> Path:
    study, shown = Study(scenario, table), {}
    for name, own in (("summary", study.summary), ("paired", study.paired)):
        if len(own):
            shown[name] = _table(study, own)
            with new_file(folder / f"{name}.csv") as draft:
                write_csv(own, draft)
            with new_file(folder / f"{name}.tex") as draft:
                draft.write_text(_latex(shown[name]), encoding="utf-8")
    with print_style():
        figure = _curves(study)
        save_for_print(figure, folder / "curves")
        image = data_uri(figure)
    reasons = table.dropna(subset="reason")[[*study.varied, "status", "reason"]].astype(str)
    failures = Table(list(reasons), reasons.head(50).to_numpy().tolist(), reasons.shape[1], max(len(reasons) - 50, 0))
    page = TEMPLATES.get_template("sweep.html").render(study=study, image=image, failures=failures, tables=shown)
    with new_file(folder / "report.html") as draft:
        draft.write_text(page, encoding="utf-8")
    return folder / "report.html"


def redraw(folder: Path) -> Path:
    """The report of a finished sweep, from its saved files."""
    with inside(folder):
        try:
            tables, table = json.loads((folder / "scenario.json").read_bytes()), read_csv(folder / "sweep.csv")
            scenario = parse_scenario(tables, folder.resolve().name, folder / "scenario.json", saved=True)
            return write_sweep_report(scenario, table, folder)
        except BadInputError:
            raise
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise BadInputError(f"its sweep is damaged ({type(error).__name__}: {error})") from None


def _headings(study: Study) -> dict[str, tuple[str, float]]:
    """The heading and the unit of each figure that the sweep has."""
    model, name, unit = study.scenario.model, "Objective", 1.0
    if model is not None and "placement.model" not in study.keys:
        varied = {
            key.removeprefix("placement."): study.table[key].iloc[0]
            for key in study.keys
            if key.startswith("placement.")
        }
        goal = model.model_copy(update=varied).goal
        shown, unit = {"s": ("ms", 1e-3), "bit/s": ("Mbit/s", 1e6)}.get(goal.unit, (goal.unit, 1))
        name = f"{goal.name.replace('_', ' ').capitalize()} ({shown})"
    every = (name, unit), ("Gap to best bound (%)", 0.01), ("Solving time (s)", 1), ("Simulated (Mbit/s)", 1e6)
    return {figure: own for figure, own in zip(FIGURES, every, strict=True) if study.rows[figure].notna().any()}


def _table(study: Study, table: pd.DataFrame) -> Table:
    headings = {name: own for name, own in _headings(study).items() if name in table}
    names = [*study.keys, *(name for name in ("minus", "cases", "solved", "pairs") if name in table)]
    rows = []
    for row in table.head(MOST_ROWS).to_dict("records"):
        figures = [_mean(row[name] / unit, row[f"{name}_ci95"] / unit) for name, (_, unit) in headings.items()]
        rows.append([*(str(row[name]) for name in names), *figures])
    header = [*(name.rpartition(".")[2].capitalize() for name in names), *(text for text, _ in headings.values())]
    return Table(header, rows, len(study.keys) + ("minus" in table), len(table) - len(rows))


def _mean(mean: float, ci95: float) -> str:
    """To the interval's second digit, but to no more than five of the mean's, or four decimals."""
    if math.isnan(mean):
        return NO_FIGURE
    step = max(1e-4, abs(mean) * (1e-3 if math.isnan(ci95) else 1e-4), 0 if math.isnan(ci95) else ci95 / 10)
    decimals = max(-math.floor(math.log10(step)), 0)
    return f"{mean:z,.{decimals}f}" + ("" if math.isnan(ci95) else f" ± {ci95:,.{decimals}f}")


def _latex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return (
            " & ".join(re.sub(r"[\s\S]", lambda m: _LATEX.get(m[0], m[0]), " ".join(c.split())) for c in cells) + r" \\"
        )

    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    rule, body = r"\hline", map(line, table.rows)
    lines = [rf"\begin{{tabular}}{{{columns}}}", rule, line(table.header), rule, *body, rule, r"\end{tabular}"]
    return (
        "\n".join([*lines, f"% {table.left_out} more rows are in the CSV file." * bool(table.left_out)]).rstrip() + "\n"
    )


def _curves(study: Study) -> Figure:
    """A panel for each figure, against the first key that is not the series. Every other key splits the curves."""
    table, headings = study.summary, _headings(study)
    across = next((key for key in study.keys if key != study.series), study.series)
    splitting = [key for key in study.keys if key != across]
    figure, every = panels(min(max(len(headings), 1), 2), (len(headings) + 1) // 2 or 1)
    values = table[across] if across else pd.Series("all", table.index)
    is_number = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    places, names = (values, None) if is_number else pd.factorize(values.astype(str))
    curves = (
        list(table.assign(x=places).groupby(splitting, sort=False)) if splitting else [((), table.assign(x=places))]
    )
    for axes, (name, (heading, unit)) in zip(every, headings.items(), strict=False):
        for number, (key, own) in enumerate(curves[:_MOST_SERIES]):
            own, shift = own.sort_values("x"), 0 if is_number else 0.4 * (number - (len(curves) - 1) / 2) / len(curves)
            look = series(
                number, linestyle=("-", "--")[number // 6] if is_number else "", markersize=4 if len(own) < 60 else 0
            )
            text = ", ".join(label(str(part)) for part in key)
            error = None if own[f"{name}_ci95"].isna().all() else own[f"{name}_ci95"] / unit
            axes.errorbar(own["x"] + shift, own[name] / unit, error, label=f" {text}", **look)
        axes.set(xlabel=across or "", ylabel=heading)
        if names is not None and len(names) <= _MOST_NAMED_TICKS:
            axes.set_xticks(np.arange(len(names)), [label(text, 16) for text in names], rotation=25 * (len(names) > 3))
            axes.set_xlim(-0.5, len(names) - 0.5)
        elif pd.api.types.is_integer_dtype(values):
            axes.locator_params(axis="x", integer=True)
    for axes in every[len(headings) :]:
        axes.set_visible(False)
    if splitting and headings:
        figure.legend(
            *every[0].get_legend_handles_labels(), title=", ".join(splitting), loc="outside upper center", ncols=4
        )
    return figure
