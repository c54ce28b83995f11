"""Our own tables as CSV, with users' text kept as text."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from relaylab.formats.delimited import guarded, unguarded

_TEXT_COLUMNS = ("variant", "user", "from", "to", "id", "kind", "points_at", "change", "failed")
_LIST_COLUMNS = ("lost_ids", "lost_after_mending_ids")  # each cell is a JSON array, since an id may hold a comma
# Before 3.1, pandas may misread a number's last bit unless it is asked not to. From 3.1, asking is deprecated.
_PANDAS_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_NUMBERS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        cells = [_cell(value) for value in table[name].tolist()]
        safe[name] = pd.Series(cells, index=table.index, dtype=object)
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value, ensure_ascii=False)
    return guarded(value) if isinstance(value, str) else value


def write_csv(table: pd.DataFrame, file: Path) -> None:
    file.write_text(csv_text(table), encoding="utf-8", newline="")


def read_csv(file: Path) -> pd.DataFrame:
    """Ids such as `007` and `NA` stay as they were, and every number comes back to the last bit."""
    converters = dict.fromkeys(_TEXT_COLUMNS, unguarded) | dict.fromkeys(_LIST_COLUMNS, json.loads)
    return pd.read_csv(file, converters=converters, keep_default_na=False, na_values=[""], **_EXACT_NUMBERS)
