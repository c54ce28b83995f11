"""Random streams by name, so that one part's draws never shift another's."""

import random
from dataclasses import dataclass

import numpy as np

from basics.streams import stream


@dataclass(frozen=True)
class Streams:
    """The streams of one replication."""

    seed: int
    replication: int = 0

    def arrays(self, name: str) -> np.random.Generator:
        return stream(self.seed, f"replication {self.replication}: {name}")

    def scalars(self, name: str) -> random.Random:
        """For draws made one at a time, at which NumPy is slow."""
        return random.Random(int(self.arrays(name).integers(2**63)))
