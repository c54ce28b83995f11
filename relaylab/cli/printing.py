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
from relaylab.cli.exit_status import printable
from relaylab.report import ladder, models, outages, wording
from relaylab.report.comparison import comparison_table, throughput_views
from relaylab.report.headline import headline
from relaylab.results.result import Result
from relaylab.simulation.workers import Progress, no_progress

_MOST_SWEEP_ROWS = 40
_MOST_RELAYS_LISTED = 24
_REDRAW_S = 0.1


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage, on standard error if that is a terminal."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield no_progress
        return
    bars = Bars(
        "{task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        # No refresh thread and no redirection: workers are forked from this process.
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar_of_stage: dict[str, TaskID] = {}
    drawn_at_s = 0.0

    def progress(stage: str, done: int, total: int) -> None:
        nonlocal drawn_at_s
        if stage not in bar_of_stage:
            bar_of_stage[stage] = bars.add_task(stage, total=total)
        redraw = time.monotonic() > drawn_at_s + _REDRAW_S or done in (0, total)
        bars.update(bar_of_stage[stage], completed=done, total=total, refresh=redraw)
        if redraw:
            drawn_at_s = time.monotonic()

    with bars:
        yield progress


def print_json(document: dict[str, Any], out: TextIO) -> None:
    print(json.dumps(document, allow_nan=False), file=out)


def print_warnings(warnings: Iterable[str]) -> None:
    console = plain_console(sys.stderr)
    for warning in warnings:
        console.print(f"Warning: {printable(warning)}", style="yellow", soft_wrap=True)


def print_result(result: Result, written: Path, out: TextIO) -> None:
    console = plain_console(out)
    console.print(printable(headline(result)), style="bold", soft_wrap=not console.is_terminal)
    if result.ladder is not None:
        rungs = ladder.narrow_table(result.ladder)
        console.print(_table(rungs.header, rungs.rows))
    elif result.outages is not None:
        failures = outages.table(result.outages)
        console.print(_table(failures.header, failures.rows))
    elif result.capacity is None:
        comparison = comparison_table(throughput_views(result))
        console.print(_table(comparison.header, comparison.rows))
    for remark in models.remarks(result):
        console.print(printable(remark), soft_wrap=not console.is_terminal)
    if result.plan is not None:
        console.print(wording.proof(result.plan), soft_wrap=True)
        relays = result.layout.relays
        if len(relays):
            console.print(f"Relays: {printable(listed(relays.ids, _MOST_RELAYS_LISTED))}", soft_wrap=True)
    _print_where(console, written)


def _print_where(console: Console, written: Path) -> None:
    console.print(f"{'Folder' if written.is_dir() else 'Report'}: {written}", soft_wrap=True)
    console.file.flush()


def print_versus(table: pd.DataFrame, written: Path, out: TextIO) -> None:
    from relaylab.studies.comparing.answer import caveats, ranking

    console = plain_console(out)
    console.print(printable(table.attrs["headline"]), style="bold", soft_wrap=not console.is_terminal)
    ranked = ranking(table)
    console.print(_table(ranked.header, ranked.rows))
    for model, text in caveats(table).items():
        console.print(printable(f"{model}: {text}"), soft_wrap=not console.is_terminal)
    _print_where(console, written)


def print_sweep(table: pd.DataFrame, folder: Path, has_report: bool, out: TextIO) -> None:
    varied_keys = list(table.columns[: table.columns.get_loc("status")])
    in_mbps = {f"{name}\nMbit/s": table[f"{name}_bps"] / 1e6 for name in ("predicted", "simulated")}
    shown = table[[*varied_keys, "status", "objective"]].assign(**in_mbps)
    shown = shown.dropna(axis=1, how="all")
    header = [name.rpartition(".")[2] for name in shown.columns]
    rows = shown.head(_MOST_SWEEP_ROWS).map(_cell_text).to_numpy().tolist()

    console = plain_console(out)
    console.print(printable(table.attrs["headline"]), style="bold", soft_wrap=not console.is_terminal)
    console.print(_table(header, rows))
    console.print(f"{len(table):,} cases: {folder / 'sweep.csv'}", soft_wrap=True)
    if has_report:
        console.print(f"Report: {folder / 'report.html'}", soft_wrap=True)
    out.flush()
    reasons = table["reason"].dropna()
    if len(reasons):
        print_warnings([f"{len(reasons):,} cases have no result. The first: {reasons.iloc[0]}"])


def _cell_text(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def plain_console(out: TextIO) -> Console:
    """A console that prints users' text as it is, and reads no markup in it."""
    return Console(file=out, markup=False, emoji=False, highlight=False)


def _table(header: list[str], rows: list[list[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
    for number, name in enumerate(header):
        table.add_column(name, justify="right" if number else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    return table
