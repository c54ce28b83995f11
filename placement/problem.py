"""What a researcher's own solver is given, and how its answer becomes a layout that the model can check."""

import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from basics.points import Floats, Points
from phy.radio import Radio
from placement.layout import Layout, Routes
from placement.model import Model, Solver
from placement.plan import NoPlanError, Solution
from placement.site import Site


@dataclass(frozen=True)
class Proposal:
    """A solver's answer, where it has more to say than which relays to place.

    Attributes
    ----------
    relays
        Indices into `Problem.candidates`, or (n, 2) positions in metres for a model that places freely.
    paths
        For each user, the ids from its gateway to its last relay, or `None` to leave it unserved.
        Without them, the model routes the users.
    bound
        A proven bound on the objective. It counts only if the solver comes from the model's own file or package.
    """

    relays: ArrayLike
    paths: Sequence[Sequence[str] | None] | None = None
    bound: float | None = None


Answer = ArrayLike | Proposal


@dataclass(frozen=True)
class Problem:
    """A site to plan, with the model's costs and its scorer.

    Attributes
    ----------
    model
        Its fields are its options, such as `model.relays`. `model.goal.sense` is "min" or "max".
    rng
        The solver's own stream of the scenario's seed.
    """

    model: Any
    site: Site
    radio: Radio
    rng: np.random.Generator
    time_limit_s: float

    @cached_property
    def candidates(self) -> Points:
        """The relays to choose from. Under `wimax`, each place is there once for each kind."""
        return self.model.choices(self.site, self.radio)

    @cached_property
    def costs(self) -> Floats:
        """What it costs to serve each user through each candidate, (users, candidates). Lower is better."""
        return self.model.pair_costs(self.site, self.radio)

    def score(self, answer: Answer) -> float:
        """The objective of any answer, even one that is not yet complete. Where it has none, the worst infinity."""
        try:
            return self.model.evaluate(self.site, self.radio, self._layout(answer)).value
        except NoPlanError:
            return math.inf if self.model.goal.sense == "min" else -math.inf

    def violations(self, answer: Answer) -> list[str]:
        """Why an answer would be refused, a sentence each."""
        try:
            return self.model.violations(self.site, self.radio, self._layout(answer), given=False)
        except NoPlanError as error:
            return [str(error)]

    def _layout(self, answer: Answer) -> Layout:
        proposal = answer if isinstance(answer, Proposal) else Proposal(answer)
        relays = self._relays(proposal.relays)
        if proposal.paths is None:
            return self.model.assign(self.site, self.radio, relays)
        nodes = Layout.of(self.site.gateways, relays, self.model.users(self.site), Routes.of([], [])).nodes
        gateways, first_user = len(self.site.gateways), len(nodes) - len(self.site.users)
        if len(proposal.paths) != len(self.site.users):
            raise NoPlanError(f"It gives {len(proposal.paths)} paths for {len(self.site.users)} users.")
        index, paths = {name: i for i, name in enumerate(nodes.ids[:first_user])}, []
        for user, ids in enumerate(proposal.paths, first_user):
            if ids is not None:
                path = [index.get(name, -1) for name in ids]
                if not path or not 0 <= path[0] < gateways or min(path[1:], default=gateways) < gateways:
                    raise NoPlanError(f"The path of {nodes.ids[user]} must be a gateway's id, then ids of its relays.")
                paths.append([*path, user])
        return Layout(nodes, Routes.of([path[-1] for path in paths], paths))

    def _relays(self, given: Any) -> Points:
        try:
            values = np.array(sorted(given) if isinstance(given, set) else given)
        except (TypeError, ValueError):
            values = np.array(None)
        if values.ndim == 2 and values.shape[1] == 2 and values.dtype.kind in "iuf" and np.isfinite(values).all():
            return Points.at(values, prefix="r")
        whole = values.ndim == 1 and (values.dtype.kind in "iu" or not len(values))
        if not whole or not ((values >= 0) & (values < len(self.candidates))).all():
            raise NoPlanError(f"Relays must be indices of the {len(self.candidates)} candidates, or (n, 2) positions.")
        return self.candidates[values.astype(int)]


OwnSolver = Callable[[Problem], Answer]


def adapted(function: OwnSolver) -> Solver:
    """The function as a solver. It works on a copy of the site, so nothing that it changes can reach the score."""

    def solver(model: Model, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
        problem = Problem(model, site, radio, rng, time_limit_s)
        answer = function(replace(problem, model=model.model_copy(), site=deepcopy(site), radio=deepcopy(radio)))
        try:
            layout = problem._layout(answer)
        except NoPlanError as error:
            raise NoPlanError(f"No plan was found: the answer of {solver.__name__} cannot be used. {error}") from None
        is_models_own = getattr(function, "__module__", "").split(".")[0] == type(model).__module__.split(".")[0]
        return Solution(layout, answer.bound if isinstance(answer, Proposal) and is_models_own else None)

    solver.__name__, solver.__doc__ = getattr(function, "__name__", "own"), function.__doc__
    return solver
