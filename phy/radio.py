"""A radio: powers, propagation, fading and rates. Solvers and the simulator read the same one."""

from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, PrivateAttr, Tag, field_validator

from basics.options import Decibels, Options, Positive
from basics.points import Floats, Points
from phy.airtime import Standard
from phy.fading import Fading
from phy.ground import Ground, OverGround
from phy.measured import MeasuredRows
from phy.propagation import SPEED_OF_LIGHT_MPS, LogDistance, free_space_loss_at_1m_db
from phy.rates import RATE_TABLES, RateRow, RateTable, wimax_uplink_subchannels

_NAME_OR_ROWS = Discriminator(lambda value: "<name>" if isinstance(value, str) else "<rows>")
_Name = Annotated[str, Field(min_length=1), Tag("<name>")]
Rates = Annotated[_Name | Annotated[tuple[RateRow, ...], Tag("<rows>")], _NAME_OR_ROWS]
Files = Annotated[_Name | Annotated[tuple[str, ...], Tag("<rows>")], _NAME_OR_ROWS]
Measurements = Annotated[_Name | Annotated[MeasuredRows, Tag("<rows>")], _NAME_OR_ROWS]
Height = Annotated[float, Field(ge=0, le=1e5)]


class PowerByRole(Options):
    """Transmit power in dBm."""

    gateway: Decibels = 20.0
    relay: Decibels = 20.0
    user: Decibels = 20.0


class HeightByRole(Options):
    """Antenna height above the ground, in metres."""

    gateway: Height = 10.0
    relay: Height = 6.0
    user: Height = 1.5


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
    preset: Standard | None = None
    """A radio by name. It sets `rates`, `frequency_hz` and an 802.11 MAC's `standard`; keys that you give win."""
    margin_db: Annotated[float, Field(ge=0, le=100)] = 0.0
    """Raises every threshold for planning and for the choice of rate, but not for reception."""
    terrain: Files | None = None
    """A GeoTIFF or SRTM `.hgt` file of ground heights, or a list of them. Without it the ground is flat."""
    height_m: HeightByRole = HeightByRole()
    """Antenna height above the ground, by role. A point's own wins. Heights matter only with `terrain`."""
    measured_loss: Measurements | None = None
    """A CSV file, or rows, of `from`, `to` and `loss_db`. A row holds both ways, unless the other way is given too."""

    _ground: Ground | None = PrivateAttr(None)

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
        if self._ground is None:
            return LogDistance(self.path_loss_exponent, at_1m_db)
        return OverGround(self.path_loss_exponent, at_1m_db, self._ground, self.wavelength_m, self.heights_m)

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_MPS / self.frequency_hz

    def on(self, ground: Ground | None) -> Self:
        """The same radio over a site's ground, which holds what `terrain` and `measured_loss` name."""
        if ground is self._ground:
            return self
        (placed := self.model_copy())._ground = ground
        return placed

    @property
    def reciprocal(self) -> Self:
        """The same radio with each measured link at its worse way, for an analysis that has one loss a link."""
        ground = self._ground
        return self.on(replace(ground, measured=ground.measured.reciprocal)) if ground and ground.measured else self

    def heights_m(self, points: Points) -> Floats:
        """Each antenna's height above the ground: its own, or its role's."""
        usual = self.height_m
        by_role_m = np.select(
            [points.role == "gateway", points.role == "user"], [usual.gateway, usual.user], usual.relay
        )
        return np.where(np.isnan(points.height_m), by_role_m, points.height_m)

    @property
    def rate_rows(self) -> tuple[RateRow, ...]:
        return RATE_TABLES[self.rates] if isinstance(self.rates, str) else self.rates

    @property
    def rate_table(self) -> RateTable:
        """The received power at which each rate is planned and chosen: its threshold, plus the margin."""
        return self._thresholds(self.margin_db)

    @property
    def reception_table(self) -> RateTable:
        """The received power at which each rate is decoded."""
        return self._thresholds(0.0)

    def _thresholds(self, margin_db: float) -> RateTable:
        """A range is that of a relay's transmitter over flat ground."""

        def sensitivity_dbm(row: RateRow) -> float:
            if row.range_m is not None:
                return self.budget_dbm("relay") - float(self.propagation.loss_at_db(row.range_m))
            return row.sensitivity_dbm if row.sensitivity_dbm is not None else self.noise_dbm + (row.snr_db or 0)

        width = 1.0
        if self.rates == "wimax":
            width = wimax_uplink_subchannels(self.bandwidth_hz) / wimax_uplink_subchannels(10e6)
        return RateTable({row.rate_bps * width: sensitivity_dbm(row) + margin_db for row in self.rate_rows})

    @property
    def longest_range_m(self) -> float:
        """How far the strongest sender's slowest rate reaches, with the margin to spare."""
        return self._reach_m(self.rate_table.weakest_dbm)

    @property
    def heard_range_m(self) -> float:
        """How far it is still decoded."""
        return self._reach_m(self.reception_table.weakest_dbm)

    def _reach_m(self, least_dbm: float) -> float:
        return self.propagation.reach_m(max(self.budget_dbm("gateway"), self.budget_dbm("relay")) - least_dbm)

    def two_way(self, ones: Points, others: Points) -> tuple[Floats, Floats]:
        """The rate that works both ways between the points of each index, or 0, and the link's `length_m`."""
        weaker_dbm = np.minimum(self.received_dbm(ones, others), self.received_dbm(others, ones))
        return self.rate_table.fastest_bps(weaker_dbm), self.propagation.length_m(ones, others)

    def snr(self, role: str, loss_db: Floats) -> Floats:
        """As a ratio, less the margin, on links that lose this much from a sender in this role. It is never quite 0."""
        lossless_db = self.budget_dbm(role) - self.noise_dbm - self.margin_db
        return np.exp(np.clip(lossless_db - loss_db, -300, 300) * (np.log(10) / 10))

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
