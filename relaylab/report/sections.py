"""A section of a report. Models add their own."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from relaylab.report.tables import Table


@dataclass(frozen=True)
class Section:
    """A heading, then text, a figure and a table.

    Attributes
    ----------
    paragraphs
        A list of plain texts.
    alt
        What the figure shows, for those who cannot see it.
    table
        A DataFrame is shown under its columns' names, without its index, and with its numbers rounded.
    """

    title: str
    paragraphs: Sequence[str] = ()
    figure: Figure | None = None
    alt: str = ""
    table: Table | pd.DataFrame | None = None
