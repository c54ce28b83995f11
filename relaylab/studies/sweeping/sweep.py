"""Run a sweep, and write its folder."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import pandas as pd

from basics.options import BadInputError
from relaylab.formats.folders import new_folder
from relaylab.formats.tables import write_csv
from relaylab.inputs.scenario import Scenario
from relaylab.results.run_folder import write_scenario
from relaylab.simulation.workers import Progress, no_progress
from relaylab.studies.sweeping.cases import COLUMNS, Cases, Row
from relaylab.studies.sweeping.cluster import connected, on_cluster
from relaylab.studies.sweeping.journal import journal
from relaylab.studies.sweeping.pool import on_processes
from relaylab.studies.sweeping.report import write_sweep_report


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    *,
    simulate: bool = True,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    warn: Callable[[str], None] = warnings.warn,
) -> pd.DataFrame:
    """Run every combination of some values, and return a row for each, the last key changing fastest.

    A case that has no plan, has values that do not fit together, or crashes, is a row with its `reason`.

    Parameters
    ----------
    vary
        The values of each dotted key, such as `{"placement.relays": [4, 8], "seed": range(1, 31)}`.
    simulate
        Whether to move packets through each plan. The site without relays is not simulated.
    out
        A folder for `sweep.csv` and the sweep's report. If the same sweep was stopped there, it resumes.
    jobs
        Worker processes. Only the timings depend on their number.
    scheduler
        The address of a Dask scheduler, whose workers then run the cases.
    warn
        Told when a sweep resumes, or cannot because something has changed.
    """
    if jobs < 1:
        raise BadInputError(f"jobs: should be 1 or more, not {jobs}")
    cases, rows = Cases(scenario, vary, simulate), dict[int, Row]()
    cases.fingerprint  # noqa: B018  # refuses a wrong key, value or file before any case runs
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        record = None if out is None else stack.enter_context(journal(cases, Path(out), rows, warn))
        numbers = [number for number in range(len(cases)) if number not in rows]
        finished = on_processes(cases, numbers, jobs) if client is None else on_cluster(cases, numbers, client)
        progress("Sweeping", len(rows), len(cases))
        for number, row in stack.enter_context(closing(finished)):  # type: ignore[type-var]
            rows[number] = row
            if record:
                record(number, row)
            progress("Sweeping", len(rows), len(cases))
    table = pd.DataFrame(((*cases.cells(n), *rows.pop(n)) for n in range(len(cases))), columns=[*vary, *COLUMNS])
    table = table.astype({name: float for name in COLUMNS if name not in ("status", "reason")})
    if out is not None:
        with new_folder(Path(out)) as draft:
            write_scenario(scenario, draft)
            write_csv(table, draft / "sweep.csv")
            write_sweep_report(scenario, table, draft)
    return table
