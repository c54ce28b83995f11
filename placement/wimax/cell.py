"""A set of open relays and who uses them, kept up to date as relays come and go.

Sharing users among NTRSs is NP-hard, so this is an auction: a full NTRS puts a price on its capacity, and
a user moves to another that can pay what the move frees. Every state meets the capacities.
"""

from dataclasses import dataclass, replace

import numpy as np

from basics.points import Floats, Ints
from placement.wimax.problem import NOBODY, Problem, first_fit

# A user stays with its NTRS unless another offers this much more, so that equals do not trade it for ever.
_LOYALTY = 1.002


@dataclass(eq=False)
class Cell:
    """Arrays are (users,), but for `gains`, which is the problem's as a dense (relays, users)."""

    problem: Problem
    gains: Floats
    trs: list[int]
    ntrs: dict[int, float]
    """Each open NTRS, and its price for a unit of load."""
    by_trs: Floats
    """The gain through the best open TRS."""
    owner: Ints
    by_owner: Floats
    worth: Floats
    """What is lost if the user goes elsewhere: its gain, less the price of the room that it leaves."""
    bids: int = 0
    """The work done so far."""

    @classmethod
    def empty(cls, problem: Problem) -> "Cell":
        users = len(problem.load)
        zeros = np.zeros((3, users))
        return cls(problem, problem.gains.toarray(), [], {}, zeros[0], np.full(users, NOBODY), zeros[1], zeros[2])

    def copy(self) -> "Cell":
        changing = ("trs", "ntrs", "by_trs", "owner", "by_owner", "worth")
        return replace(self, bids=0, **{name: getattr(self, name).copy() for name in changing})

    @property
    def relays(self) -> list[int]:
        return [*self.trs, *self.ntrs]

    @property
    def value(self) -> float:
        return float(np.maximum(self.by_trs, self.by_owner).sum())

    @property
    def via(self) -> Ints:
        """Each user's relay."""
        best_trs = np.array(self.trs)[self.gains[self.trs].argmax(axis=0)] if self.trs else NOBODY
        return np.where(self.by_owner > self.by_trs, self.owner, np.where(self.by_trs > 0, best_trs, NOBODY))

    def open(self, relay: int) -> set[int]:
        """Open a relay. Returns the NTRSs that should bid again."""
        if self.problem.is_ntrs[relay]:
            self.ntrs[relay] = 0.0
            return self._bid(relay)
        self.trs.append(relay)
        gains = self.gains[relay]
        tempted = self.owner[gains > self.worth]
        np.maximum(self.by_trs, gains, out=self.by_trs)
        np.maximum(self.worth, gains, out=self.worth)
        return set(tempted.tolist()) - {NOBODY}

    def close(self, relays: list[int]) -> set[int]:
        """Close some relays. Returns the NTRSs that should bid again."""
        before, count = self.worth.copy(), len(self.trs)
        self.trs = [relay for relay in self.trs if relay not in relays]
        for relay in relays:
            if self.ntrs.pop(relay, None) is not None:
                own = self.owner == relay
                self.owner[own], self.by_owner[own] = NOBODY, 0.0
        if len(self.trs) < count:
            self.by_trs = self.gains[self.trs].max(axis=0, initial=0.0)
        self.worth = np.where(self.owner == NOBODY, self.by_trs, self.worth)
        return self._wanting((self.worth < before).nonzero()[0])

    def settle(self, restless: set[int], most_bids: int) -> None:
        """Let these NTRSs bid, then those that they upset, and so on."""
        waiting = sorted(restless)
        for _ in range(most_bids):
            if not waiting:
                return
            waiting += sorted(self._bid(waiting.pop(0)).difference(waiting))

    def _bid(self, relay: int) -> set[int]:
        """An NTRS chooses its users afresh, by what each would gain for its load."""
        self.bids += 1
        users, gains = self.problem.served(relay)
        owners, by_trs, loads = self.owner[users], self.by_trs[users], self.problem.load[users]
        own = owners == relay
        density = (gains - np.where(own, by_trs, self.worth[users] * _LOYALTY)) / loads
        order = (-density).argsort(kind="stable")[: np.count_nonzero(density > 0)]
        fitting = first_fit(loads[order], self.problem.capacity)
        taken, price = order[fitting], 0.0
        if len(taken) < len(order):
            price = density[order[np.count_nonzero(fitting == np.arange(len(fitting)))]]
        own[taken] = False
        left, joined = users[own], users[taken]
        self.owner[left], self.by_owner[left], self.worth[left] = NOBODY, 0.0, by_trs[own]
        self.owner[joined], self.by_owner[joined] = relay, gains[taken]
        self.worth[joined] = np.maximum(gains[taken] - price * loads[taken], by_trs[taken])
        self.ntrs[relay] = price
        return self._wanting(left).union(owners[taken].tolist()) - {relay, NOBODY}

    def _wanting(self, users: Ints) -> set[int]:
        """The NTRSs that would take one of these users at their present prices."""
        if not len(users) or not self.ntrs:
            return set()
        relays, prices = np.array([*self.ntrs]), np.array([*self.ntrs.values()])
        offers = self.gains[relays[:, None], users] - prices[:, None] * self.problem.load[users]
        return set(relays[(offers > self.worth[users] * _LOYALTY).any(axis=1)].tolist())
