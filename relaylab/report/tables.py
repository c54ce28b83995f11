"""Tables and sections as the page shows them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from relaylab.report.wording import NO_FIGURE, rate, rounded

MOST_ROWS = 500

Column = tuple[str, Callable[[Any], str]]
"""A heading, and how a value is written. Columns written with `str` are text, and come first."""


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1
    left_out: int = 0


@dataclass(frozen=True)
class Section:
    """A heading, then text, a figure and a table. `alt` says what the figure shows."""

    title: str
    paragraphs: Sequence[str] = ()
    figure: Figure | None = None
    alt: str = ""
    table: Table | None = None


def percent(share: float) -> str:
    return f"{share:.1%}"


def _milliseconds(time_s: float) -> str:
    return rounded(time_s * 1e3)


_COLUMNS: dict[str, Column] = {
    **{name: (name.capitalize(), str) for name in ("id", "role", "user", "via", "from", "to")},
    "points_at": ("Points at", str),
    "existing": ("Stands already", str),
    "x_m": ("East, m", "{:,.1f}".format),
    "y_m": ("North, m", "{:,.1f}".format),
    "lat": ("Latitude", "{:.6f}".format),
    "lon": ("Longitude", "{:.6f}".format),
    "height_m": ("Height, m", "{:g}".format),
    "bearing_deg": ("Bearing", "{:.0f}°".format),
    "distance_m": ("Distance, m", "{:,.0f}".format),
    "margin_db": ("Margin, dB", "{:.1f}".format),
    "weight": ("Weight", "{:,.6g}".format),
    "demand_bps": ("Demand", rate),
    "users": ("Users", "{:,}".format),
    "weight_share": ("Of all weight", percent),
    "throughput_bps": ("Throughput", rate),
    "loss": ("Dropped", percent),
    "delay_s": ("Mean delay, ms", _milliseconds),
    "delay_median_s": ("Median delay, ms", _milliseconds),
    "delay_p95_s": ("95th percentile, ms", _milliseconds),
    "length_m": ("Length, m", "{:,.0f}".format),
    "snr_db": ("SNR, dB", "{:.1f}".format),
    "rate_bps": ("Rate", rate),
    "airtime": ("Airtime", "{:.2%}".format),
    "attempts": ("Attempts", "{:,}".format),
    "retries": ("Retries", "{:,}".format),
    "dropped_queue_full": ("Queue drops", "{:,}".format),
    "dropped_retry_limit": ("Retry drops", "{:,}".format),
}


def figure_lines(row: Mapping[str, Any]) -> list[str]:
    """A row's figures, a line each."""
    known = ((_COLUMNS[name], value) for name, value in row.items() if name in _COLUMNS and not pd.isna(value))
    return [f"{heading}: {write(value)}" for (heading, write), value in known]


def shown(table: pd.DataFrame, columns: Mapping[str, Column] = _COLUMNS) -> Table:
    """The first rows of those `columns` that the table has."""
    names = [name for name in columns if name in table]
    rows = [
        [NO_FIGURE if pd.isna(cell) else columns[name][1](cell) for name, cell in zip(names, row, strict=True)]
        for row in table[names].head(MOST_ROWS).itertuples(index=False)
    ]
    text_columns = sum(columns[name][1] is str for name in names)
    return Table([columns[name][0] for name in names], rows, text_columns, len(table) - len(rows))
