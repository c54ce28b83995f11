"""What a model adds to the report.

A module here that has a model's name may define `headline`, `remarks` and `sections`, each a function of the result.
The packets may not have run, or may have run under another MAC.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from relaylab.report import capacity, profiles, verdict, wording
from relaylab.report.tables import Section
from relaylab.results.result import Result


def headline(result: Result) -> str:
    """The answer in a sentence: the model's own, or else the usual one."""
    if result.capacity is not None:
        return capacity.headline(result, result.capacity)
    if result.verified is not None:
        return verdict.headline(result)
    return _own("headline", result) or wording.headline(result)


def remarks(result: Result) -> list[str]:
    """Sentences that follow the comparison, in the terminal too."""
    return [*([verdict.price(result)] if result.verified else []), *(_own("remarks", result) or ())]


def sections(result: Result) -> list[Section]:
    """What follows the map."""
    return [*(_own("sections", result) or ()), *profiles.sections(result)]


def _own(function: str, result: Result) -> Any:
    if result.plan is None or result.plan.model not in (module.name for module in iter_modules(__path__)):
        return None
    own = getattr(import_module(f"{__name__}.{result.plan.model}"), function, None)
    return own and own(result)
