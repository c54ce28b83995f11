"""A sweep's rows, summed up over its seeds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from relaylab.inputs.scenario import Scenario

FIGURES = ("objective", "gap_to_best_bound", "place_s", "simulated_bps")
_SOLVER = "placement.solver"


@dataclass(frozen=True)
class Study:
    """`seed` gives the repeats. One other key gives the series that are compared, and the rest the settings."""

    scenario: Scenario
    table: pd.DataFrame

    @cached_property
    def varied(self) -> list[str]:
        return list(self.table.columns[: self.table.columns.get_loc("status")])

    @cached_property
    def keys(self) -> list[str]:
        return [key for key in self.varied if key != "seed"]

    @cached_property
    def series(self) -> str | None:
        """The solver if it varies, or else the last key."""
        return _SOLVER if _SOLVER in self.keys else self.keys[-1] if self.keys else None

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The table, with each plan's gap to the best bound that any solver proved for the same problem."""
        table, same = self.table, [key for key in self.varied if key not in (_SOLVER, "placement.time_limit_s")]
        bounds = table["bound"].groupby(self._groups(same), dropna=False)
        # All bounds lie on one side of all plans, so the best is the nearest.
        room = np.minimum(*((table["objective"] - bounds.transform(end)).abs() for end in ("min", "max")))
        size = table["objective"].abs()
        return table.assign(gap_to_best_bound=(room / size.where(size > 0)).mask(room == 0, 0.0))

    def _groups(self, keys: list[str]) -> list[Any]:
        return [self.table[key] for key in keys] or [np.zeros(len(self.table))]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """For each combination of keys: the mean of each figure over the seeds that have it, with its 95% interval."""
        groups = self.rows.groupby(self._groups(self.keys), sort=False, dropna=False)
        solved = self.rows["reason"].isna().groupby(self._groups(self.keys), sort=False, dropna=False).sum()
        found = pd.DataFrame({"cases": groups.size(), "solved": solved})
        for name in FIGURES:
            found[name], found[f"{name}_ci95"] = _mean_and_interval(groups[name])
        return found.reset_index(drop=not self.keys)

    @cached_property
    def paired(self) -> pd.DataFrame:
        """Each series minus the first, on the seeds that both solved."""
        if (series := self.series) is None:
            return pd.DataFrame()
        figures, first = [name for name in FIGURES if name != "gap_to_best_bound"], self.table[series].iloc[0]
        rows, same = self.rows, self._groups([key for key in self.varied if key != series])
        is_first = rows[series] == first
        references = rows[figures].where(is_first).groupby(same, dropna=False).transform("first")
        differences = (rows[figures] - references)[~is_first]
        groups = differences.groupby([rows[key][~is_first] for key in self.keys], sort=False, dropna=False)
        found = pd.DataFrame({"minus": first, "pairs": groups.count().max(axis=1)})
        for name in figures:
            found[name], found[f"{name}_ci95"] = _mean_and_interval(groups[name])
        return found.reset_index()

    def redrawn(self) -> str:
        """What changes from one repeat to the next."""
        if "seed" not in self.varied:
            return "The seed did not vary, so nothing was repeated, and there are no intervals."
        site, parts = self.scenario.site, []
        for name in ("gateways", "users", "candidates", "relays") if site else ():
            if any(getattr(part, "shape", "") == "rectangle" for part in getattr(site, name) or ()):
                parts.append(f"the {name}' positions")
        kept = "The rest of the site" if parts else "The site"
        parts.append("the solvers' random choices")
        if self.table["simulated_bps"].notna().any():
            parts.append("the traffic, fading and backoff of the packets, and any users drawn from a density")
        return (
            f"Each of the {self.table['seed'].nunique():,} seeds redrew {'; '.join(parts)}. {kept} stayed the same. "
            "Cases of one seed meet the same site and traffic, so their differences are paired."
        )


def _mean_and_interval(groups: Any) -> tuple[pd.Series, pd.Series]:
    count = groups.count()
    return groups.mean(), stdtrit(count.where(count > 1) - 1, 0.975) * groups.sem()
