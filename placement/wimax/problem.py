"""The placement problem as arrays: what each possible relay would save each user, and what it costs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from basics.points import Bools, Floats, Ints
from phy.propagation import distance_m

NOBODY = -1
"""In a `via` array, which names each user's relay: this user has none."""
SLACK_M = 1e-3
ROUNDING = 1 + 1e-9
"""Sums of costs and of loads may pass their limit by this factor, so that three times 0.1 fits in 0.3."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Eqs. 3 and 5 to 11. A relay here is one kind on one candidate; arrays are (relays,) unless they say otherwise."""

    gains: csr_array
    """(relays, users): G_trs or G_ntrs in s/Mbit, for the pairs that eqs. 6, 7, 9 and 11 allow."""
    load: Floats
    """(users,): what each takes of an NTRS's capacity. It is above 0 wherever there is a gain."""
    capacity: float
    is_ntrs: Bools
    cost: Floats
    budget: float
    candidate: Ints
    xy_m: Floats
    spacing_m: float
    """The least distance between relays, doubled between NTRSs. 0 without the spacing rule."""

    def __len__(self) -> int:
        return len(self.cost)

    def only(self, relays: Ints) -> "Problem":
        """The same problem with just these relays to choose from."""
        columns = {name: getattr(self, name)[relays] for name in ("gains", "is_ntrs", "cost", "candidate", "xy_m")}
        return replace(self, **columns)

    @cached_property
    def sizes(self) -> Ints:
        """How many users each relay could serve."""
        return np.diff(self.gains.indptr)

    @cached_property
    def pair_relay(self) -> Ints:
        """The relay of each entry of `gains.data`."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)

    def served(self, relay: int) -> tuple[Ints, Floats]:
        """The users that a relay could serve, and their gains."""
        own = slice(self.gains.indptr[relay], self.gains.indptr[relay + 1])
        return self.gains.indices[own], self.gains.data[own]

    def clashes(self, relay: int) -> Bools:
        """The relays that cannot be opened beside this one, itself included."""
        same_place = self.candidate == self.candidate[relay]
        return same_place | too_close(self.xy_m, self.is_ntrs, relay, self.spacing_m) if self.spacing_m else same_place

    def value(self, via: Ints) -> float:
        """Eq. 3."""
        users = np.flatnonzero(via != NOBODY)
        return float(self.gains[via[users], users].sum()) if len(users) else 0.0


def too_close(xy_m: Floats, is_ntrs: Bools, relay: int, spacing_m: float) -> Bools:
    """The relays that break the spacing rule with one of them (Section V)."""
    return distance_m(xy_m, xy_m[relay]) < spacing_m * (1 + (is_ntrs & is_ntrs[relay])) - SLACK_M


def renumbered(via: Ints, relays: Ints) -> Ints:
    """An answer to `problem.only(relays)`, as an answer to the whole problem."""
    return np.append(relays, NOBODY)[via]


def opened(via: Ints) -> Ints:
    """The relays that serve somebody."""
    return np.unique(via[via != NOBODY])


def first_fit(loads: Floats, room: float) -> Ints:
    """Which of these loads are taken, in order, when any that does not fit is skipped."""
    filled = loads.cumsum()
    count = int(filled.searchsorted(room, side="right"))
    taken = np.arange(count)
    if count == len(loads):
        return taken
    room -= filled[count - 1] if count else 0.0
    later = []
    for index in (count + (loads[count:] <= room).nonzero()[0]).tolist():
        if loads[index] <= room:
            room -= loads[index]
            later.append(index)
    return np.concatenate([taken, later]) if later else taken
