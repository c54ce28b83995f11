"""What a paper's folder provides: how to measure, what to draw, and which claims to test."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import pandas as pd
from matplotlib.figure import Figure

from relaylab.simulation.workers import Progress, no_progress, run_tasks

Case = TypeVar("Case")
Outcome = TypeVar("Outcome")

Tables = Mapping[str, pd.DataFrame]
"""A run's data: the table behind each figure, by the figure's name."""


@dataclass(frozen=True)
class Bench:
    """How to run: in full or `quick`, and on how many processes."""

    quick: bool = False
    jobs: int = 1
    progress: Progress = no_progress

    def map(self, function: Callable[[Case], Outcome], cases: Sequence[Case], stage: str) -> list[Outcome]:
        """`function`, which must be defined at a module's top level, on each case, in order."""
        done = dict(run_tasks(function, cases, len(cases), self.jobs, stage, self.progress))
        return [done[number] for number in range(len(cases))]


@dataclass(frozen=True)
class Measured:
    """The table behind one figure, and in words the parameters that it was made with."""

    table: pd.DataFrame
    parameters: str


@dataclass(frozen=True)
class Plot:
    """One figure. It is drawn from its table alone, so the CSV beside it is the whole story."""

    name: str
    title: str
    caption: str
    draw: Callable[[pd.DataFrame], Figure]


@dataclass(frozen=True)
class Finding:
    """What a run says of a claim. `holds` is `None` where it cannot say."""

    holds: bool | None
    ours: str
    remark: str = ""

    @property
    def verdict(self) -> Literal["holds", "differs", "untestable"]:
        if self.holds is None:
            return "untestable"
        return "holds" if self.holds else "differs"


@dataclass(frozen=True)
class Claim:
    """One of the paper's statements, shown under `figure`. `test` is the rule in words, with its tolerance."""

    id: str
    figure: str
    published: str
    test: str
    check: Callable[[Tables], Finding]


class Claims(list[Claim]):
    """Collects claims: decorate each check with `@claims.add(...)`. The check's docstring states its tolerance."""

    def add(self, id: str, figure: str, published: str) -> Callable[[Callable[[Tables], Finding]], Claim]:
        def collect(check: Callable[[Tables], Finding]) -> Claim:
            test_in_words = " ".join((check.__doc__ or "").split())
            claim = Claim(id, figure, published, test_in_words, check)
            self.append(claim)
            return claim

        return collect


@dataclass(frozen=True)
class Paper:
    citation: str
    measure: Callable[[Bench], dict[str, Measured]]
    plots: Sequence[Plot]
    claims: Sequence[Claim]
