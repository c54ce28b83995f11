"""The finished rows of a sweep that is under way, kept so that it can go on after any stop."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from relaylab.formats.delimited import guarded, unguarded
from relaylab.formats.folders import check_out_folder, new_file, new_folder, writing
from relaylab.results.run_folder import write_scenario
from relaylab.studies.sweeping.cases import COLUMNS, Cases, Row

_ROWS, _ABOUT = "sweep.partial.csv", "sweep.partial.json"


@contextmanager
def journal(
    cases: Cases, folder: Path, rows: dict[int, Row], warn: Callable[[str], None]
) -> Iterator[Callable[[int, Row], None]]:
    """Fills `rows` with those of the same sweep's earlier attempt, and yields a function that logs each new one.

    Whatever else the folder holds stays as it is.
    """
    check_out_folder(folder)
    file = folder / _ROWS
    if not (folder / "scenario.json").exists():
        with new_folder(folder) as draft:
            write_scenario(cases.scenario, draft)
            (draft / _ROWS).touch()
    with writing(file):
        if _fingerprint(folder) == cases.fingerprint and file.exists():
            rows |= _read(file, cases)
            warn(f"Resuming: {len(rows):,} of {len(cases):,} cases were already done.")
        elif file.exists() and file.read_bytes().count(b"\n") > 1:
            kept = next(path for n in range(1, 10**6) if not (path := folder / f"sweep.stale{n}.csv").exists())
            kept.write_bytes(file.read_bytes())
            warn(f"The scenario, a file or a value has changed, so the sweep starts again. Its rows are in {kept}.")
    with new_file(file) as draft:
        lines = (_line([*cases.cells(number), *row, number]) for number, row in rows.items())
        draft.write_text(_line([*cases.vary, *COLUMNS, "case"]) + "".join(lines), encoding="utf-8", newline="")
    with new_file(folder / _ABOUT) as draft:
        draft.write_text(json.dumps({"fingerprint": cases.fingerprint}), encoding="utf-8")
    with writing(file):
        log = file.open("ab", buffering=0)

    def record(number: int, row: Row) -> None:
        with writing(file):
            log.write(_line([*cases.cells(number), *row, number]).encode())

    with log:
        yield record


def _line(cells: list[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(guarded(c) if isinstance(c, str) else c for c in cells)
    return text.getvalue()


def _fingerprint(folder: Path) -> str | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads((folder / _ABOUT).read_bytes())["fingerprint"])
    return None


def _read(file: Path, cases: Cases) -> dict[int, Row]:
    """It leaves out a line that a kill cut short, and cases that crashed, which may be the machine's fault."""
    rows, text = {}, file.read_text(encoding="utf-8", errors="replace")
    for cells in csv.reader(io.StringIO(text[: text.rfind("\n") + 1])):
        with suppress(ValueError):
            status, *figures, reason, number = cells[len(cases.vary) :]
            if len(figures) == len(COLUMNS) - 2 and status != "crashed" and 0 <= int(number) < len(cases):
                rows[int(number)] = status, *(float(f) if f else None for f in figures), unguarded(reason) or None
    return rows
