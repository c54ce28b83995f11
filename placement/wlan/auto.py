"""Our own method: the best plan that we can find, always with a proven bound."""

import numpy as np

from phy.radio import Radio
from placement.plan import Deadline, Solution
from placement.pmedian.search import solve_p_median
from placement.site import Site
from placement.wlan.costs import MOST_PAIRS, site_costs
from placement.wlan.disc import DiscTimes, on_own_disc
from placement.wlan.disc_bound import disc_bound_s
from placement.wlan.disc_layout import disc_layout
from placement.wlan.model import Wlan

# Up to here the general method is quick, and a coarse grid is where the disc's own does worst.
_SMALL_DISC_PAIRS = 2_000_000


def auto(model: Wlan, site: Site, radio: Radio, *, rng: np.random.Generator, time_limit_s: float) -> Solution:
    """Swaps and Lagrangian branch and bound; on a large uniform disc, descent and a bound by rings."""
    deadline = Deadline(time_limit_s)
    if not model.relays:
        return model.without_relays(site, radio)
    candidates = model.candidates(site)
    pairs, some_barred = len(site.users) * len(candidates), len(candidates) < len(site.users)
    if on_own_disc(site) and pairs > (MOST_PAIRS if some_barred else _SMALL_DISC_PAIRS):
        disc = DiscTimes(model, site, radio)
        allowed = site.allows_relay(site.users.xy_m)
        cells, time_s = disc_layout(disc, model.relays, allowed, rng, deadline)
        bound_s = disc_bound_s(disc, model.relays, time_s, deadline)
        relays = candidates[np.searchsorted(np.flatnonzero(allowed), np.sort(cells))]
        return Solution(model.assign(site, radio, relays), bound_s, deadline.fired)
    found = solve_p_median(site_costs(model, site, radio).via, model.relays, rng, deadline)
    return Solution(model.assign(site, radio, candidates[found.chosen]), found.bound, deadline.fired, found.history)
