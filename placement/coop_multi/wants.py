"""One user's least sets of relays, arranged to ask what a choice of relays still lacks. Choices are bit masks."""

import numpy as np

from basics.points import Bools, Floats, Ints
from placement.masks import bits


def mask_of(chosen: Bools) -> int:
    return int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")


class Wants:
    def __init__(self, by_size: list[Ints], places: int):
        self._places = places
        self.fewest = next(sets for sets in by_size if len(sets))
        self.uses = sum(np.bincount(sets.ravel(), minlength=places) for sets in by_size)
        self.involved: Ints = np.flatnonzero(self.uses)
        self.mask = mask_of(np.asarray(self.uses) > 0)
        self._singles = mask_of(np.bincount(by_size[0].ravel(), minlength=places) > 0)
        self._partners: dict[int, int] = {}
        if len(by_size) > 1 and len(pairs := by_size[1]):
            own, row = np.unique(pairs, return_inverse=True)
            paired = np.zeros((len(own), places), dtype=bool)
            paired[row.reshape(pairs.shape), pairs[:, ::-1]] = True
            self._partners = dict(zip(own.tolist(), map(mask_of, paired), strict=True))
        self._larger = [sets for sets in by_size[2:] if len(sets)]

    def completing(self, chosen: int) -> int:
        """The candidates that make a whole set with some of those chosen."""
        found = self._singles
        for place in bits(chosen & self.mask):
            found |= self._partners.get(place, 0)
        if self._larger:
            has = np.zeros(self._places, dtype=bool)
            has[list(bits(chosen))] = True
            completes = np.zeros(self._places, dtype=bool)
            for sets in self._larger:
                held = has[sets]
                count = held.sum(axis=1)
                completes[sets[(count == sets.shape[1])]] = True
                nearly = count == sets.shape[1] - 1
                completes[sets[nearly][~held[nearly]]] = True
            found |= mask_of(completes)
        return found

    def is_served(self, chosen: int) -> bool:
        return bool(self.completing(chosen) & chosen)

    def blocking(self, preference: Floats) -> list[int]:
        """Take the preferred first, skipping any that would complete a set. Every plan has a skipped one."""
        completing, skipped = self._singles, []
        larger = self._larger
        lacks = [np.full(len(sets), sets.shape[1]) for sets in larger]
        for place in self.involved[np.argsort(-preference[self.involved], kind="stable")].tolist():
            holds = [(sets == place).any(axis=1) for sets in larger] if not completing >> place & 1 else []
            if completing >> place & 1 or any((lack[own] == 1).any() for lack, own in zip(lacks, holds, strict=True)):
                skipped.append(place)
                continue
            completing |= self._partners.get(place, 0)
            for lack, own in zip(lacks, holds, strict=True):
                lack -= own
        return skipped
