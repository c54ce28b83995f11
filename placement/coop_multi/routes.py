"""Every order of every few relays: the paper's Phase I."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from basics.points import Floats, Ints, Points
from phy.cooperative import Cooperation, multi_level_snr
from phy.radio import Radio

_BLOCK_ROUTES = 500_000


def route_count(places: int, longest: int) -> int:
    return sum(math.perm(places, relays) for relays in range(1, min(longest, places, 30) + 1))


class Chains:
    """The orders in which relays can pass a message on. What they can decode does not depend on the user.

    Those under `least_snr` are dropped as they arise, and the rest are kept best first.
    """

    def __init__(
        self,
        radio: Radio,
        cooperation: Cooperation,
        gateway: Points,
        places: Points,
        users: Points,
        longest: int,
        least_snr: float,
    ):
        self._cooperation: Cooperation = cooperation
        loss, self.places = radio.propagation, len(places)
        self.direct_snr = radio.snr("gateway", loss.loss_db(gateway, users))
        self._access_snr = np.ascontiguousarray(radio.snr("relay", loss.loss_matrix_db(places, users)).T)
        first_snr = radio.snr("gateway", loss.loss_db(gateway, places))
        between_snr = radio.snr("relay", loss.loss_matrix_db(places, places)) if longest > 1 else np.zeros((0, 0))
        chains: Ints = np.arange(len(places), dtype=np.int32)[:, None]
        snr = first_snr
        self._by_length: list[tuple[Ints, Floats]] = []
        for length in range(1, min(longest, len(places)) + 1):
            if length > 1:
                chains, snr = self._extended(chains, snr, first_snr, between_snr, least_snr)
            order = np.argsort(-snr, kind="stable")[: np.count_nonzero(snr >= least_snr)]
            chains, snr = chains[order], snr[order]
            self._by_length.append((np.asfortranarray(chains), -snr))

    def _extended(self, chains: Ints, snr: Floats, first: Floats, between: Floats, least: float) -> tuple[Ints, Floats]:
        longer, longer_snr = [np.zeros((0, chains.shape[1] + 1), dtype=np.int32)], [snr[:0]]
        for start in range(0, len(chains), step := max(_BLOCK_ROUTES // self.places, 1)):
            block = chains[start : start + step]
            onward = multi_level_snr([first, *(between[relay] for relay in block.T)], self._cooperation)
            onward = np.minimum(onward, snr[start : start + step, None])
            onward[np.arange(len(block))[:, None], block] = -1
            chain, last = np.nonzero(onward >= least)
            longer.append(np.column_stack([block[chain], last.astype(np.int32)]))
            longer_snr.append(onward[chain, last])
        return np.concatenate(longer), np.concatenate(longer_snr)

    def reaching(self, user: int, least_snr: float) -> Iterator[tuple[Ints, Floats]]:
        """For one relay, then two and so on: the routes that give a user at least this SNR, and their SNRs."""
        for chains, minus_snr in self._by_length:
            count = int(minus_snr.searchsorted(-least_snr, side="right"))
            from_each = [self.direct_snr[user], *(self._access_snr[user].take(relay) for relay in chains[:count].T)]
            snr = multi_level_snr(from_each, self._cooperation)
            good = np.flatnonzero(snr >= least_snr)
            yield chains[good], np.minimum(snr[good], -minus_snr[good])

    def fastest(self, user: int) -> tuple[list[int], float]:
        """A user's best route, the shortest among equals, and its SNR."""
        route, best_snr = list[int](), float(self.direct_snr[user])
        for routes, snr in self.reaching(user, best_snr):
            if snr.max(initial=0) > best_snr * (1 + 1e-12):
                route, best_snr = routes[snr.argmax()].tolist(), float(snr.max())
        return route, best_snr

    def least_sets(self, user: int, least_snr: float) -> list[Ints]:
        """By size, the sets of relays that serve a user and hold no smaller such set, fastest first."""
        found: list[Ints] = []
        enough_alone = np.zeros(self.places, dtype=bool)
        for routes, snr in self.reaching(user, least_snr):
            needed = ~enough_alone[routes].any(axis=1)
            sets, snr = np.sort(routes[needed], axis=1), snr[needed]
            for smaller in found[1:]:
                for part in combinations(range(sets.shape[1]), smaller.shape[1]) if len(smaller) else ():
                    needed = ~np.isin(self._keys(sets[:, part]), self._keys(smaller))
                    sets, snr = sets[needed], snr[needed]
            order = np.argsort(-snr, kind="stable")
            kept = order[np.sort(np.unique(self._keys(sets[order]), return_index=True)[1])]
            found.append(sets[kept].astype(np.min_scalar_type(self.places)))
            enough_alone[found[0].ravel()] = True
        return found

    def _keys(self, sets: Ints) -> Ints:
        return sets @ self.places ** np.arange(sets.shape[1], dtype=np.int64)
