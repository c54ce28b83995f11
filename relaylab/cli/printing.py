"""What the commands print."""

import json
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import pandas as pd
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.table import Table

from basics.points import listed
from phy.rates import RATE_TABLES
from relaylab import examples
from relaylab.cli.exit_status import printable
from relaylab.plugins import registry
from relaylab.report import models, wording
from relaylab.report.comparison import comparison_table, throughput_views
from relaylab.results.result import Result
from relaylab.simulation.workers import Progress

_MOST_SWEEP_ROWS = 40
_REDRAW_S = 0.1


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage, on standard error if that is a terminal."""
    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    # No refresh thread and no redirection: workers are forked from this process.
    quiet = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
    with Bars(*columns, console=console, transient=True, disable=not console.is_terminal, **quiet) as bars:  # type: ignore[arg-type]
        stages: dict[str, TaskID] = {}
        drawn_at = [0.0]

        def progress(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage, total=total)
            due = time.monotonic() > drawn_at[0] + _REDRAW_S or done in (0, total)
            bars.update(stages[stage], completed=done, total=total, refresh=due)
            drawn_at[0] = time.monotonic() if due else drawn_at[0]

        yield progress


def print_json(document: dict[str, Any], out: TextIO) -> None:
    print(json.dumps(document, allow_nan=False), file=out)


def print_warnings(warnings: Iterable[str]) -> None:
    console = _console(sys.stderr)
    for warning in warnings:
        console.print(f"Warning: {printable(warning)}", style="yellow", soft_wrap=True)


def print_result(result: Result, report_file: Path, out: TextIO) -> None:
    console = _console(out)
    console.print(printable(models.headline(result)), style="bold", soft_wrap=not console.is_terminal)
    if result.capacity is None:
        comparison = comparison_table(throughput_views(result))
        console.print(_table(comparison.header, comparison.rows))
    for remark in models.remarks(result):
        console.print(printable(remark), soft_wrap=not console.is_terminal)
    if result.plan is not None:
        console.print(wording.proof(result.plan), soft_wrap=True)
        if len(relays := result.layout.relays):
            console.print(f"Relays: {printable(listed(relays.ids, 24))}", soft_wrap=True)
    console.print(f"Report: {report_file}", soft_wrap=True)
    out.flush()


def print_sweep(table: pd.DataFrame, folder: Path, out: TextIO) -> None:
    console, varied = _console(out), list(table.columns[: table.columns.get_loc("status")])
    in_mbps = {f"{name}\nMbit/s": table[f"{name}_bps"] / 1e6 for name in ("predicted", "simulated")}
    shown = table[[*varied, "status", "objective"]].assign(**in_mbps).dropna(axis=1, how="all")
    cells = shown.head(_MOST_SWEEP_ROWS).map(
        lambda cell: "" if pd.isna(cell) else f"{cell:.4g}" if isinstance(cell, float) else str(cell)
    )
    console.print(_table([name.rpartition(".")[2] for name in shown.columns], cells.to_numpy().tolist()))
    console.print(f"{len(table):,} cases: {folder / 'sweep.csv'}\nReport: {folder / 'report.html'}", soft_wrap=True)
    out.flush()
    if len(reasons := table["reason"].dropna()):
        print_warnings([f"{len(reasons):,} cases have no result. The first: {reasons.iloc[0]}"])


def catalogue() -> dict[str, Any]:
    """Everything that a scenario can name, each with a line about it."""

    def first_line(part: object) -> str:
        return (part.__doc__ or "").strip().partition("\n")[0]

    def megabits(name: str) -> str:
        return ", ".join(f"{row.rate_bps / 1e6:g}" for row in RATE_TABLES[name]) + " Mbit/s"

    kinds = registry.models()
    return {
        "format": 1,
        "models": {name: first_line(model) for name, model in kinds.items()},
        "solvers": {m: {name: first_line(solver) for name, solver in registry.solvers(m).items()} for m in kinds},
        "macs": {name: first_line(mac) for name, mac in registry.macs().items()},
        "radios": {name: megabits(name) for name in RATE_TABLES},
        "examples": {name: examples.summary(name) for name in examples.names()},
    }


def print_catalogue(parts: dict[str, Any], out: TextIO) -> None:
    sections = {
        "Models": parts["models"],
        **{f"Solvers of {model}": solvers for model, solvers in parts["solvers"].items()},
        "MACs": parts["macs"],
        "Radios' rate tables": parts["radios"],
        "Examples": parts["examples"],
    }
    table = Table(box=None, show_header=False)
    table.add_column(no_wrap=True)
    for title, entries in sections.items():
        table.add_row(title, "", style="bold")
        for name, about in entries.items():
            table.add_row(f"  {name}", about)
    _console(out).print(table)


def _console(out: TextIO) -> Console:
    return Console(file=out, markup=False, emoji=False, highlight=False)


def _table(header: list[str], rows: list[list[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for number, name in enumerate(header):
        table.add_column(name, justify="right" if number else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    return table
