"""One look for figures to publish: fit to print, and readable in grey."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from relaylab.formats.folders import new_file

# Colours run from dark to light, and each has its own marker, so that no series depends on hue.
_COLOURS = ("#000000", "#0b4f8a", "#b8431a", "#1f9e74", "#d9a010", "#8f8f8f")
_MARKERS = ("o", "s", "^", "D", "v", "P")
PACKETS: dict[str, Any] = {"linestyle": "", "markersize": 6.5, "markerfacecolor": "none"}
"""How simulated points differ from their analytical curves."""
PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:,.10g}")
_COLUMN_INCHES = 3.6
_ROW_INCHES = 3.0
_LEAST_WIDTH_INCHES = 4.6
_LEGEND_INCHES = 0.45

_STYLE: dict[str, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a value such as $x_1$ stays text
    "svg.hashsalt": "relaylab",
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@contextmanager
def print_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save_for_print(figure: Figure, stem: Path) -> None:
    """As a PNG and a PDF."""
    for suffix, metadata in ((".png", {}), (".pdf", {"CreationDate": None})):
        with new_file(stem.with_suffix(suffix)) as draft:
            figure.savefig(draft, metadata=metadata)


def panels(columns: int = 1, rows: int = 1, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row. Two columns fill a page's width."""
    width_inches = max(_COLUMN_INCHES * columns, _LEAST_WIDTH_INCHES)
    height_inches = _ROW_INCHES * rows + _LEGEND_INCHES
    figure = Figure(figsize=(width_inches, height_inches))
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def series(number: int, **changes: Any) -> dict[str, Any]:
    """The colour and marker of a figure's series of this number."""
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)], **changes}
