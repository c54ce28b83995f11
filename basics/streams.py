"""Independent random streams from one seed."""

import numpy as np


def stream(seed: int, name: str) -> np.random.Generator:
    """The stream of this name. It depends on nothing else: not on the worker, nor on other streams."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(name.encode())))
