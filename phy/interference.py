"""Which links of a multi-channel mesh contend with each other."""

import numpy as np

from basics.points import Bools, Floats, Ints

ROUNDING = 1 + 1e-9
"""A distance or a load at exactly its limit must not fail on rounding."""


def interference_sets(apart_m: Floats, ends: Ints, channel: Ints, radius_m: Floats) -> Bools:
    """Row l marks l and the links on its channel that have an end within `radius_m[l]` of one of its own.

    `apart_m` is (nodes, nodes), and `ends` is (links, 2).
    """
    to_node_m = np.minimum(apart_m[ends[:, 0]], apart_m[ends[:, 1]])
    gap_m = np.minimum(to_node_m[:, ends[:, 0]], to_node_m[:, ends[:, 1]])
    return ((gap_m <= radius_m[:, None] * ROUNDING) & (channel[:, None] == channel)) | np.eye(len(ends), dtype=bool)
