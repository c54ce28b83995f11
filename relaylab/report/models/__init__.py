"""What a model adds to the report.

A module here that has a model's name may define `headline`, `remarks` and `sections`, each a function of the result.
The packets may not have run, or may have run under another MAC.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from matplotlib.figure import Figure

from relaylab.report import wording
from relaylab.report.tables import Table
from relaylab.result import Result


@dataclass(frozen=True)
class Section:
    """A heading, then text, a figure and a table. `alt` says what the figure shows."""

    title: str
    paragraphs: Sequence[str] = ()
    figure: Figure | None = None
    alt: str = ""
    table: Table | None = None


def headline(result: Result) -> str:
    """The answer in a sentence: the model's own, or else the usual one."""
    return _own("headline", result) or wording.headline(result)


def remarks(result: Result) -> list[str]:
    """Sentences that follow the comparison, in the terminal too."""
    return list(_own("remarks", result) or ())


def sections(result: Result) -> list[Section]:
    """What follows the map."""
    return list(_own("sections", result) or ())


def _own(function: str, result: Result) -> Any:
    if result.plan is None or result.plan.model not in (module.name for module in iter_modules(__path__)):
        return None
    own = getattr(import_module(f"{__name__}.{result.plan.model}"), function, None)
    return own and own(result)
