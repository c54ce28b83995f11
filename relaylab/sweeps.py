"""One scenario over the cross product of some settings."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from phy.options import BadInputError, refuse_above
from placement.plan import NoPlanError
from relaylab import pipeline
from relaylab.comparison import compare
from relaylab.formats.folders import check_out_folder, new_file, new_folder, writing
from relaylab.formats.runs import write_scenario
from relaylab.formats.tables import csv_text, write_csv
from relaylab.scenario import Scenario
from relaylab.sites import read_site
from relaylab.workers import Progress, no_progress, run_tasks

MOST_CASES = 100_000
COLUMNS = (
    *("status", "objective", "bound", "predicted_bps", "simulated_bps", "ci95_bps", "place_s", "simulate_s"),
    *("gap", "predicted_gain", "with_overheads_bps", "reason"),
)
_CHECKED_VALUES = 2000


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    *,
    simulate: bool = True,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> pd.DataFrame:
    """Run every combination of some values, and return a row for each, the last key changing fastest.

    Parameters
    ----------
    vary
        The values of each dotted key, such as `{"placement.relays": [4, 8], "seed": range(1, 31)}`.
    simulate
        Whether to move packets through each plan. The site without relays is not simulated.
    out
        A folder for `sweep.csv`. Until the sweep ends, its finished rows are in `sweep.partial.csv` there.
    jobs
        Worker processes. Only the timings depend on their number.

    A case with no plan, or whose values do not fit together, is a row with its `reason`.
    """
    total = _checked_size(scenario, vary, simulate)
    folder = None if out is None else Path(out)
    cases = (dict(zip(vary, values, strict=True)) for values in product(*vary.values()))
    columns, rows = [*vary, *COLUMNS], {}
    finished = run_tasks(partial(_row, scenario, simulate), cases, total, jobs, "Sweeping", progress)
    with _partial_file(scenario, folder, columns) as log, closing(finished):  # type: ignore[type-var]
        for number, row in finished:
            rows[number] = row
            if log:
                log.write(csv_text(pd.DataFrame([row], columns=columns), header=False))
    table = pd.DataFrame([rows[number] for number in range(total)], columns=columns)
    table = table.astype({name: float for name in COLUMNS if name not in ("status", "reason")})
    if folder is not None:
        with new_folder(folder) as draft:
            write_scenario(scenario, draft)
            write_csv(table, draft / "sweep.csv")
    return table


def refuse_too_many(sizes: Iterable[int]) -> int:
    """The number of cases, if it is within the limit."""
    total = math.prod(sizes)
    refuse_above(MOST_CASES, min(total, 10**100), "sweep", "cases")
    return total


def _checked_size(scenario: Scenario, vary: Mapping[str, Sequence[Any]], simulate: bool) -> int:
    """Refuse a wrong key, value or file before any case runs."""
    for key, values in vary.items():
        if isinstance(values, str) or not len(values):
            raise BadInputError(f"{key}: give a list of one or more values to vary it over")
    total = refuse_too_many(map(len, vary.values()))
    if scenario.model is None and not simulate:
        raise BadInputError(f"{scenario.file}: a hand-written [layout] can only be simulated")
    first = {key: values[0] for key, values in vary.items()}
    read_site(scenario.with_settings(first))
    for key, values in vary.items():
        for value in (*values[1:_CHECKED_VALUES], values[-1]):
            scenario.with_settings(first | {key: value})
    return total


@contextmanager
def _partial_file(scenario: Scenario, folder: Path | None, columns: list[str]) -> Iterator[TextIO | None]:
    """The file of finished rows. Whatever else the folder holds stays as it is until the sweep is complete."""
    if folder is None:
        yield None
        return
    check_out_folder(folder)
    header, file = csv_text(pd.DataFrame(columns=columns)), folder / "sweep.partial.csv"
    if (folder / "scenario.json").exists():
        with new_file(file) as draft:
            draft.write_text(header, encoding="utf-8")
    else:
        with new_folder(folder) as draft:
            write_scenario(scenario, draft)
            (draft / file.name).write_text(header, encoding="utf-8")
    with writing(file), file.open("a", encoding="utf-8", buffering=1) as log:
        yield log


def _row(scenario: Scenario, simulate: bool, settings: dict[str, Any]) -> dict[str, Any]:
    row = {key: json.dumps(value) if isinstance(value, list | dict) else value for key, value in settings.items()}
    try:
        case = scenario.with_settings(settings)
        result = pipeline.simulate(case, baseline=False) if simulate else pipeline.place(case)
    except NoPlanError as error:
        return row | {"status": "no_plan", "reason": str(error)}
    except BadInputError as error:
        return row | {"status": "bad_input", "reason": str(error)}
    plan, figures = result.plan, compare(result)
    if plan is not None:
        row |= {"objective": plan.value, "bound": plan.bound, "gap": plan.gap}
    return row | {
        "status": plan.status if plan else "simulated",
        "predicted_bps": figures.analysis.throughput_bps,
        "predicted_gain": figures.analysis.gain,
        "with_overheads_bps": figures.with_overheads.throughput_bps,
        "simulated_bps": figures.simulated.throughput_bps,
        "ci95_bps": figures.simulated.ci95_bps,
        "place_s": result.place_s,
        "simulate_s": result.simulate_s,
    }
