"""Write a sweep's own report: its page, its curves, and its tables as CSV and LaTeX."""

import json
from pathlib import Path

import pandas as pd

from basics.options import BadInputError
from relaylab.formats.errors import inside
from relaylab.formats.folders import new_file
from relaylab.formats.tables import read_csv, write_csv
from relaylab.inputs.scenario import Scenario, parse_scenario
from relaylab.report.page import TEMPLATES
from relaylab.report.print_style import print_style, save_for_print
from relaylab.report.style import data_uri
from relaylab.report.tables import Table
from relaylab.studies.sweeping.curves import draw_curves
from relaylab.studies.sweeping.statistics import Study
from relaylab.studies.sweeping.tables import as_latex, failures_table, statistics_table


def write_sweep_report(scenario: Scenario, table: pd.DataFrame, folder: Path) -> Path:
    """Write the report of a sweep whose rows are `table`, and return the page's path."""
    study = Study(scenario, table)
    tables = _write_tables(study, folder)
    with print_style():
        figure = draw_curves(study)
        save_for_print(figure, folder / "curves")
        image = data_uri(figure)
    template = TEMPLATES.get_template("sweep.html")
    page = template.render(study=study, image=image, failures=failures_table(study), tables=tables)
    page_file = folder / "report.html"
    with new_file(page_file) as draft:
        draft.write_text(page, encoding="utf-8")
    return page_file


def _write_tables(study: Study, folder: Path) -> dict[str, Table]:
    """Write each table that has rows, and return them by name for the page."""
    tables = {}
    for name, statistics in (("summary", study.summary), ("paired", study.paired)):
        if len(statistics) == 0:
            continue
        tables[name] = statistics_table(study, statistics)
        with new_file(folder / f"{name}.csv") as draft:
            write_csv(statistics, draft)
        with new_file(folder / f"{name}.tex") as draft:
            draft.write_text(as_latex(tables[name]), encoding="utf-8")
    return tables


def redraw(folder: Path) -> Path:
    """The report of a finished sweep, from its saved files."""
    scenario_file = folder / "scenario.json"
    with inside(folder):
        try:
            scenario_tables = json.loads(scenario_file.read_bytes())
            table = read_csv(folder / "sweep.csv")
            scenario = parse_scenario(scenario_tables, folder.resolve().name, scenario_file, saved=True)
            return write_sweep_report(scenario, table, folder)
        except BadInputError:
            raise
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise BadInputError(f"its sweep is damaged ({type(error).__name__}: {error})") from None
