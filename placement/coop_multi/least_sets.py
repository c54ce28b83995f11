"""One user's least sets of relays, arranged to ask what a choice of relays still lacks. Choices are bit masks."""

import numpy as np

from basics.points import Bools, Floats, Ints
from placement.masks import bits


def mask_of(chosen: Bools) -> int:
    return int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")


class LeastSets:
    """A choice serves the user if it holds the whole of any one set.

    Most sets have one or two relays, and are kept as masks for speed. The larger ones stay arrays.

    Attributes
    ----------
    smallest
        The sets of the least size, (sets, size).
    uses
        How many sets each candidate is in, (places,).
    involved, involved_mask
        The candidates that are in any set.
    """

    def __init__(self, by_size: list[Ints], places: int):
        self._places = places
        self.smallest = next(sets for sets in by_size if len(sets))
        self.uses: Ints = np.sum([np.bincount(sets.ravel(), minlength=places) for sets in by_size], axis=0)
        self.involved: Ints = np.flatnonzero(self.uses)
        self.involved_mask = mask_of(self.uses > 0)
        self._singles = mask_of(np.bincount(by_size[0].ravel(), minlength=places) > 0)
        self._partners = _partners(by_size[1], places) if len(by_size) > 1 else {}
        self._larger = [sets for sets in by_size[2:] if len(sets)]

    def completing(self, chosen: int) -> int:
        """The candidates that make a whole set with some of those chosen."""
        completing = self._singles
        for place in bits(chosen & self.involved_mask):
            completing |= self._partners.get(place, 0)
        if self._larger:
            completing |= self._completing_larger(chosen)
        return completing

    def _completing_larger(self, chosen: int) -> int:
        is_chosen = np.zeros(self._places, dtype=bool)
        is_chosen[list(bits(chosen))] = True
        completes = np.zeros(self._places, dtype=bool)
        for sets in self._larger:
            held = is_chosen[sets]
            lacking = sets.shape[1] - held.sum(axis=1)
            completes[sets[lacking == 0]] = True
            lacks_one = lacking == 1
            completes[sets[lacks_one][~held[lacks_one]]] = True
        return mask_of(completes)

    def is_served(self, chosen: int) -> bool:
        return bool(self.completing(chosen) & chosen)

    def blocking(self, preference: Floats) -> list[int]:
        """Candidates of which every plan must have one, with as little `preference` as a greedy pass can find.

        It takes the candidates in order of preference, but skips any that would complete a set. Those taken do not
        serve the user, so a plan needs one of those skipped.
        """
        completing = self._singles
        lacking_by_size = [np.full(len(sets), sets.shape[1]) for sets in self._larger]
        skipped = []
        preferred_first = self.involved[np.argsort(-preference[self.involved], kind="stable")]
        for place in preferred_first.tolist():
            if completing >> place & 1 or (self._larger and not self._take(place, lacking_by_size)):
                skipped.append(place)
            else:
                completing |= self._partners.get(place, 0)
        return skipped

    def _take(self, place: int, lacking_by_size: list[Ints]) -> bool:
        """Count a candidate towards the larger sets, unless it would complete one. Returns whether it did."""
        holds_by_size = [(sets == place).any(axis=1) for sets in self._larger]
        for lacking, holds in zip(lacking_by_size, holds_by_size, strict=True):
            if (lacking[holds] == 1).any():
                return False
        for lacking, holds in zip(lacking_by_size, holds_by_size, strict=True):
            lacking -= holds
        return True


def _partners(pairs: Ints, places: int) -> dict[int, int]:
    """For each candidate in any of the (pairs, 2), the mask of those that it is paired with."""
    members, row = np.unique(pairs, return_inverse=True)
    is_paired = np.zeros((len(members), places), dtype=bool)
    is_paired[row.reshape(pairs.shape), pairs[:, ::-1]] = True
    return dict(zip(members.tolist(), map(mask_of, is_paired), strict=True))
