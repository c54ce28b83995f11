"""Expected packet transaction times: So and Liang's eqs. 3, 6 and 29.

A transaction is one downlink and one uplink packet. For one packet over two hops, eq. 29 is

    T_probe · tries₁ · tries₂ + bits · (E[1/r₁] + E[1/r₂]) + SIFS,

with tries = 1/p_s. So each hop gives three terms, and a route's time is built from those of its hops.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basics.points import Floats, Points
from phy.airtime import MIXED_BG, SECOND
from phy.fading import log_mean_tries, mean_over_rates
from phy.radio import Radio

SIFS_S = MIXED_BG.sifs_ns / SECOND
_BLOCK_PAIRS = 2**15


class Hop(NamedTuple):
    """The terms of some hops, all of one shape: mean probes per success each way, and both packets' data time."""

    down_tries: Floats
    up_tries: Floats
    data_s: Floats


@dataclass(frozen=True)
class Times:
    """Transaction times from path losses. Arrays broadcast."""

    radio: Radio
    down_bits: float
    up_bits: float
    probe_s: float

    def direct_s(self, loss_db: Floats) -> Floats:
        """Eq. 6: straight between the AP and a user."""
        hop = self._hop(loss_db, "gateway", "user")
        # With probes that take no time a dead link must still cost, or it would pass for a working one.
        return max(self.probe_s, 1e-30) * (hop.down_tries + hop.up_tries) + hop.data_s

    def backbone(self, loss_db: Floats) -> Hop:
        """Between the AP and a relay."""
        return self._hop(loss_db, "gateway", "relay")

    def access(self, loss_db: Floats) -> Hop:
        """Between a relay and a user."""
        return self._hop(loss_db, "relay", "user")

    def relayed_s(self, backbone: Hop, access: Hop) -> Floats:
        """Eq. 3, with T_probe two probes and the SIFS between them."""
        probes_s = 2 * self.probe_s + SIFS_S
        time_s = (probes_s * backbone.down_tries) * access.down_tries
        time_s += (probes_s * backbone.up_tries) * access.up_tries
        time_s += access.data_s
        time_s += backbone.data_s + 2 * SIFS_S
        return time_s

    def _hop(self, loss_db: Floats, upper_role: str, lower_role: str) -> Hop:
        radio, rates = self.radio, self.radio.rate_table
        down_dbm, up_dbm = radio.budget_dbm(upper_role) - loss_db, radio.budget_dbm(lower_role) - loss_db
        down_bit_s, up_bit_s = (
            mean_over_rates(radio.fading, rates, dbm, 1 / rates.steps[1]) for dbm in (down_dbm, up_dbm)
        )
        down_tries, up_tries = (np.exp(log_mean_tries(radio.fading, rates, dbm)) for dbm in (down_dbm, up_dbm))
        return Hop(down_tries, up_tries, self.down_bits * down_bit_s + self.up_bits * up_bit_s)


def tabulated(hop: Callable[[Floats], Hop], radio: Radio, longest_m: float, steps: int) -> Callable[[Floats], Hop]:
    """A faster `hop`, for links up to `longest_m`, that rounds each loss down to one of `steps` values.

    Every term grows with loss, so it never overestimates, and a bound on its times holds for the true ones.
    """
    least_db, most_db = radio.flat_law.loss_at_db([0, longest_m]) - 1e-6
    steps_per_db = steps / max(most_db - least_db, 1e-3)
    table = hop(least_db + np.arange(steps) / steps_per_db)

    def look_up(loss_db: Floats) -> Hop:
        step = ((loss_db - least_db) * steps_per_db).astype(np.intp)
        return Hop(*(term.take(step, mode="clip") for term in table))

    return look_up


def row_blocks(rows: int, columns: int) -> list[slice]:
    """Slices of rows whose temporaries stay in the processor's cache."""
    step = max(_BLOCK_PAIRS // max(columns, 1), 1)
    return [slice(start, start + step) for start in range(0, rows, step)]


def best_routes(times: Times, gateway: Points, relays: Points, users: Points) -> tuple[Floats, np.ndarray]:
    """Each user's least transaction time, and the relay that gives it, or -1 for the direct route (eq. 8)."""
    propagation = times.radio.propagation
    time_s = times.direct_s(propagation.loss_db(gateway, users))
    via = np.full(len(users), -1)
    backbone = times.backbone(propagation.loss_db(gateway, relays))
    for block in row_blocks(len(users), len(relays)) if len(relays) else []:
        relayed_s = times.relayed_s(backbone, times.access(propagation.loss_matrix_db(users[block], relays)))
        fastest_s = relayed_s.min(axis=1)
        via[block] = np.where(fastest_s < time_s[block], relayed_s.argmin(axis=1), -1)
        time_s[block] = np.minimum(fastest_s, time_s[block])
    return time_s, via
