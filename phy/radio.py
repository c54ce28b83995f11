"""A radio: powers, propagation, fading and rates. Solvers and the simulator read the same one."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator

from phy.fading import Fading
from phy.options import Decibels, Options, Positive
from phy.points import Floats, Points
from phy.propagation import LogDistance, free_space_loss_at_1m_db
from phy.rates import RATE_TABLES, RateRow, RateTable, wimax_uplink_subchannels

Rates = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[tuple[RateRow, ...], Tag("<rows>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<rows>"),
]


class PowerByRole(Options):
    """Transmit power in dBm."""

    gateway: Decibels = 20.0
    relay: Decibels = 20.0
    user: Decibels = 20.0


class Radio(Options):
    """The `[radio]` table. These defaults are a hand-written layout's; each model brings its paper's."""

    path_loss_exponent: Annotated[float, Field(ge=1, le=10)] = 4.0
    """Loss grows by ten times this many dB a decade of distance."""
    frequency_hz: Positive = 5.18e9
    """The carrier."""
    bandwidth_hz: Annotated[float, Field(ge=1e3, le=1e12)] = 10e6
    """For Shannon's rate and the width of an OFDMA frame. 802.11 ignores it, and it does not move `noise_dbm`."""
    reference_loss_db: Decibels | None = 40.0
    """Loss at 1 m. Where set, it replaces the free-space loss at `frequency_hz`."""
    noise_dbm: Decibels = -94.0
    """Noise power at a receiver."""
    power_dbm: PowerByRole = PowerByRole()
    """Transmit power by role."""
    antenna_gain_dbi: Annotated[float, Field(ge=-100, le=100)] = 0.0
    """At each end of a link."""
    fading: Fading = "none"
    """`rayleigh` draws an exponential power gain for each link and attempt."""
    carrier_sense_dbm: Decibels = -82.0
    """The least power that a receiver locks on to, and that makes the medium busy."""
    rates: Rates = "ofdm"
    """A table's name, or rows of `rate_bps` with one of `snr_db`, `sensitivity_dbm` and `range_m`."""

    @field_validator("rates")
    @classmethod
    def _usable_rates(cls, rates: Any) -> Any:
        if isinstance(rates, str):
            if rates not in RATE_TABLES:
                raise ValueError(f"no rate table is named {rates!r}; the tables are {', '.join(RATE_TABLES)}")
        elif not rates or len({row.rate_bps for row in rates}) < len(rates):
            raise ValueError("give at least one rate, and each rate once")
        return rates

    @property
    def propagation(self) -> LogDistance:
        """Mean loss between positions."""
        given_db = self.reference_loss_db
        at_1m_db = free_space_loss_at_1m_db(self.frequency_hz) if given_db is None else given_db
        return LogDistance(self.path_loss_exponent, at_1m_db)

    @property
    def rate_rows(self) -> tuple[RateRow, ...]:
        return RATE_TABLES[self.rates] if isinstance(self.rates, str) else self.rates

    @property
    def rate_table(self) -> RateTable:
        """Every rate's threshold as a received power. A range is that of a relay's transmitter."""

        def sensitivity_dbm(row: RateRow) -> float:
            if row.range_m is not None:
                return self.budget_dbm("relay") - float(self.propagation.loss_at_db(row.range_m))
            return row.sensitivity_dbm if row.sensitivity_dbm is not None else self.noise_dbm + (row.snr_db or 0)

        width = 1.0
        if self.rates == "wimax":
            width = wimax_uplink_subchannels(self.bandwidth_hz) / wimax_uplink_subchannels(10e6)
        return RateTable({row.rate_bps * width: sensitivity_dbm(row) for row in self.rate_rows})

    @property
    def longest_range_m(self) -> float:
        """How far the strongest sender's slowest rate reaches."""
        budget_dbm = max(self.budget_dbm("gateway"), self.budget_dbm("relay"))
        return self.propagation.reach_m(budget_dbm - self.rate_table.weakest_dbm)

    def two_way(self, ones: Points, others: Points) -> tuple[Floats, Floats]:
        """The rate that works both ways between the points of each index, or 0, and the link's `length_m`."""
        weaker_dbm = np.minimum(self.received_dbm(ones, others), self.received_dbm(others, ones))
        return self.rate_table.fastest_bps(weaker_dbm), self.propagation.length_m(ones, others)

    def snr(self, role: str, loss_db: Floats) -> Floats:
        """As a ratio, on links that lose this much, from a sender in this role. It is never quite 0."""
        return np.exp(np.clip(self.budget_dbm(role) - self.noise_dbm - loss_db, -300, 300) * (np.log(10) / 10))

    def shannon_bps(self, role: str, loss_db: Floats) -> Floats:
        return self.bandwidth_hz * np.log1p(self.snr(role, loss_db)) / np.log(2)

    def budget_dbm(self, role: str) -> float:
        """Transmit power plus both antenna gains: what would arrive with no loss. Any other role is a relay's."""
        power_dbm = {"gateway": self.power_dbm.gateway, "user": self.power_dbm.user}.get(role, self.power_dbm.relay)
        return power_dbm + 2 * self.antenna_gain_dbi

    def received_dbm(self, senders: Points, receivers: Points) -> Floats:
        """Mean power from each sender, by its role, at the receiver of the same index, (n,)."""
        budget_dbm = np.full(len(senders), self.budget_dbm("relay"))
        for role in ("gateway", "user"):
            budget_dbm[senders.role == role] = self.budget_dbm(role)
        return budget_dbm - self.propagation.loss_db(senders, receivers)
