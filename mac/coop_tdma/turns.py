"""Who takes turns, and for how long."""

import numpy as np

from basics.points import Floats
from placement.layout import Routes

ONE_RELAY_SCHEMES = ("df", "cf")


def time_shares(routes: Routes, channel: str) -> Floats | None:
    """Each route's share of the one relay or the shared channel. `None` where every route runs by itself."""
    if channel == "per_user" and not np.isin(routes.scheme, ONE_RELAY_SCHEMES).any():
        return None
    shares = np.nan_to_num(routes.time_share, nan=1.0)
    return shares / shares.sum() if shares.any() else np.full(len(routes), 1 / len(routes))
