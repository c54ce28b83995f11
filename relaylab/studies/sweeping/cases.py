"""A sweep's cases, with all that a worker needs to run one."""

import hashlib
import json
import math
import traceback
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from basics.options import BadInputError, refuse_above
from placement.plan import NoPlanError
from relaylab.inputs.scenario import Scenario, resolved_tables
from relaylab.inputs.site import files_of, read_site
from relaylab.plugins import registry
from relaylab.plugins.errors import PluginError
from relaylab.results.statistics import compare
from relaylab.studies import pipeline

MOST_CASES = 100_000
COLUMNS = (
    *("status", "objective", "bound", "predicted_bps", "simulated_bps", "ci95_bps", "place_s", "simulate_s"),
    *("gap", "predicted_gain", "with_overheads_bps", "reason"),
)
_CHECKED_VALUES = 2000

Row = tuple[Any, ...]
"""A value for each of `COLUMNS`."""


@dataclass(frozen=True)
class Cases:
    """They are numbered from 0, the last key changing fastest."""

    scenario: Scenario
    vary: Mapping[str, Sequence[Any]]
    simulate: bool

    def __len__(self) -> int:
        return math.prod(map(len, self.vary.values()))

    def settings(self, number: int) -> dict[str, Any]:
        found = {}
        for key, values in reversed(list(self.vary.items())):
            number, place = divmod(number, len(values))
            found[key] = values[place]
        return {key: found[key] for key in self.vary}

    def cells(self, number: int) -> list[Any]:
        """The settings as they stand in a table."""
        return [json.dumps(v) if isinstance(v, list | tuple | dict) else v for v in self.settings(number).values()]

    @cached_property
    def files(self) -> dict[str, list[Path]]:
        """Every file that a case reads, by the name that it has in the scenario. A wrong key or value is refused."""
        for key, values in self.vary.items():
            if isinstance(values, str) or not len(values):
                raise BadInputError(f"{key}: give a list of one or more values to vary it over")
        refuse_too_many(map(len, self.vary.values()))
        first = self.scenario.with_settings(self.settings(0))
        if first.model is None and not self.simulate:
            raise BadInputError(f"{first.file}: a hand-written [layout] can only be simulated")
        read_site(first)
        found = files_of(first)
        for key, values in self.vary.items():
            for value in (*values[1 : 2 if key == "seed" else _CHECKED_VALUES], values[-1]):
                found |= files_of(self.scenario.with_settings(self.settings(0) | {key: value}))
        return found

    @cached_property
    def fingerprint(self) -> str:
        """It changes with anything that could change a row."""
        contents = []
        for file in sorted(file for parts in self.files.values() for file in parts if file.is_file()):
            with file.open("rb") as opened:
                contents.append(hashlib.file_digest(opened, "sha256").hexdigest())
        varied = [(key, list(values)) for key, values in self.vary.items()]
        parts = resolved_tables(self.scenario), varied, self.simulate, contents, [*registry.sources.values()]
        return hashlib.sha256(json.dumps([*parts, version("relaylab")], default=str).encode()).hexdigest()


def refuse_too_many(sizes: Iterable[int]) -> None:
    refuse_above(MOST_CASES, min(math.prod(sizes), 10**100), "sweep", "cases")


def failed(status: str, reason: str) -> Row:
    return status, *[None] * (len(COLUMNS) - 2), " ".join(reason.split())


def run_case(scenario: Scenario, simulate: bool, settings: dict[str, Any]) -> Row:
    """Whatever goes wrong is the row's reason."""
    try:
        case = scenario.with_settings(settings)
        result = pipeline.simulate(case, baseline=False) if simulate else pipeline.place(case)
    except NoPlanError as error:
        return failed("no_plan", str(error))
    except BadInputError as error:
        return failed("bad_input", str(error))
    except PluginError as error:
        return failed("crashed", str(error))
    except Exception as error:
        return failed("crashed", "".join(traceback.format_exception(error, limit=-1)))
    plan, figures = result.plan, compare(result)
    solved = (plan.status, plan.value, plan.bound) if plan else ("simulated", None, None)
    carried_bps = figures.analysis.throughput_bps, figures.simulated.throughput_bps, figures.simulated.ci95_bps
    more = plan and plan.gap, figures.analysis.gain, figures.with_overheads.throughput_bps
    return *solved, *carried_bps, result.place_s, result.simulate_s, *more, None
