"""Everything that one run found: enough to report on it without solving or simulating again."""

from dataclasses import dataclass, field
from importlib.metadata import version

import pandas as pd

from placement.layout import Layout, Workload
from placement.plan import Plan
from placement.site import Site
from relaylab.inputs.scenario import Scenario

PLAN = "plan"
"""The variant of a run that has the layout itself."""
BASELINE = "baseline"
"""The variant that has the same site with no relay."""


def rows_of(variant: str, table: pd.DataFrame | None) -> pd.DataFrame:
    """One variant's rows of a table that the packets have filled."""
    assert table is not None
    return table[table["variant"] == variant]


@dataclass(frozen=True)
class Prediction:
    """Throughput by the paper's analysis, and with the MAC's overheads. `None` where no theory applies."""

    throughput_bps: float | None = None
    baseline_bps: float | None = None
    with_overheads_bps: float | None = None
    baseline_with_overheads_bps: float | None = None


@dataclass(frozen=True)
class Verdict:
    """From `verify`: whether the plan holds on fresh seeds, with the shares of the offered payload that arrived."""

    holds: bool
    delivered: float
    worst_user: float
    rounds: int


def _versions() -> dict[str, str]:
    return {package: version(package) for package in ("relaylab", "numpy", "scipy", "simpy")}


@dataclass(frozen=True, eq=False)
class Result:
    """A placed, and perhaps simulated, scenario. Each table is also a CSV file of its name in the run folder.

    Attributes
    ----------
    plan
        The plan with its objective and bound, or `None` for a hand-written layout.
    layout
        What the prediction and the packets are about: the plan's own layout, or its relays with drawn users.
    links
        A row for each directed hop.
    runs
        A row for each variant, replication and user. It and the later tables are `None` until packets have run.
    users
        A row for each variant and user, over all replications.
    airtime
        A row for each variant: the shares of time spent on data, on control, on lost frames, and idle.
    saturated
        As `runs`, for the side run with every user saturated.
    schedule
        For a MAC that schedules, its grants over a short stretch of the first replication.
    trace
        A row for each frame of the first replication.
    capacity
        From `capacity`: a row for each load that was tried.
    rounds
        From `verify`: a row for each plan that was tried.
    """

    scenario: Scenario
    site: Site
    plan: Plan | None
    layout: Layout
    workload: Workload
    predicted: Prediction
    links: pd.DataFrame
    warnings: tuple[str, ...]
    place_s: float | None
    simulate_s: float | None = None
    runs: pd.DataFrame | None = None
    users: pd.DataFrame | None = None
    airtime: pd.DataFrame | None = None
    saturated: pd.DataFrame | None = None
    schedule: pd.DataFrame | None = None
    trace: pd.DataFrame | None = None
    capacity: pd.DataFrame | None = None
    rounds: pd.DataFrame | None = None
    verified: Verdict | None = None
    versions: dict[str, str] = field(default_factory=_versions)

    @property
    def on_density(self) -> bool:
        """Whether the layout's users are a generated density's cells, which listings leave out."""
        return self.site.density and self.plan is not None and self.layout is self.plan.layout
