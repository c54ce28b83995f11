"""Our own tables as CSV, with users' text kept as text."""

from pathlib import Path

import pandas as pd

from relaylab.formats.delimited import guarded, unguarded

_TEXT_COLUMNS = ("variant", "user", "from", "to", "id", "kind", "points_at", "change")


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        cells = [guarded(cell) if isinstance(cell, str) else cell for cell in table[name].tolist()]
        safe[name] = pd.Series(cells, index=table.index, dtype=object)
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def write_csv(table: pd.DataFrame, file: Path) -> None:
    file.write_text(csv_text(table), encoding="utf-8", newline="")


def read_csv(file: Path) -> pd.DataFrame:
    """Ids such as `007` and `NA` stay as they were, and every number comes back to the last bit."""
    converters = dict.fromkeys(_TEXT_COLUMNS, unguarded)
    return pd.read_csv(file, converters=converters, keep_default_na=False, na_values=[""])
