"""The link budget: received power = transmit power + both antennas' gains − path loss.

Models, MACs, reports and exports ask it about two sets of points. They never look up a role's power, and take a
shortcut by distance only where `by_distance` grants one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from basics.points import Floats, Points
from phy.propagation import LogDistance, Propagation
from phy.ranges import Ranges
from phy.rates import RateTable
from phy.transceivers import Transceivers

_MOST_SNR_DB = 300  # either way, so that a ratio is never 0 or infinite


class BothWays(NamedTuple):
    """The mean power received from one set at another, and from the other at the one."""

    there_dbm: Floats
    back_dbm: Floats


@dataclass(frozen=True)
class Channel:
    """What turns a received power into an SNR and Shannon's rate, for planning."""

    noise_dbm: float
    margin_db: float
    bandwidth_hz: float

    def snr(self, lossless_dbm: Floats | float, loss_db: Floats) -> Floats:
        """As a ratio, less the margin."""
        lossless_snr_db = lossless_dbm - self.noise_dbm - self.margin_db
        snr_db = np.clip(lossless_snr_db - loss_db, -_MOST_SNR_DB, _MOST_SNR_DB)
        return np.exp(snr_db * (np.log(10) / 10))

    def shannon_bps(self, snr: Floats) -> Floats:
        return self.bandwidth_hz * np.log1p(snr) / np.log(2)


@dataclass(frozen=True)
class ByDistance:
    """The budget of links that differ in nothing but their length."""

    law: LogDistance
    lossless_dbm: float
    channel: Channel

    def received_dbm(self, length_m: ArrayLike) -> Floats:
        return self.lossless_dbm - self.law.loss_at_db(length_m)

    def snr(self, length_m: ArrayLike) -> Floats:
        """As a ratio, less the margin."""
        return self.channel.snr(self.lossless_dbm, self.law.loss_at_db(length_m))

    def shannon_bps(self, length_m: ArrayLike) -> Floats:
        return self.channel.shannon_bps(self.snr(length_m))


@dataclass(frozen=True, eq=False)
class LinkBudget:
    """Mean powers, without fading.

    A method takes each sender with the receiver of the same index, and gives (n,); one of the two may be a single
    point. A `matrix` method takes every sender with every receiver, and gives (senders, receivers).

    Attributes
    ----------
    flat_law
        The loss over flat, open ground, by which ranges in metres are measured.
    rate_table, reception_table
        What each rate needs: for planning, with the margin; and to be decoded, without it.
    """

    transceivers: Transceivers
    propagation: Propagation
    flat_law: LogDistance
    channel: Channel
    rate_table: RateTable
    reception_table: RateTable

    def received_dbm(self, senders: Points, receivers: Points) -> Floats:
        return self.transceivers.lossless_dbm(senders, receivers) - self.propagation.loss_db(senders, receivers)

    def received_matrix_dbm(self, senders: Points, receivers: Points) -> Floats:
        lossless_dbm = self.transceivers.lossless_matrix_dbm(senders, receivers)
        return lossless_dbm - self.propagation.loss_matrix_db(senders, receivers)

    def both_ways_dbm(self, ones: Points, others: Points) -> BothWays:
        there_loss_db = self.propagation.loss_db(ones, others)
        back_loss_db = there_loss_db if self.reciprocal is self else self.propagation.loss_db(others, ones)
        return BothWays(
            there_dbm=self.transceivers.lossless_dbm(ones, others) - there_loss_db,
            back_dbm=self.transceivers.lossless_dbm(others, ones) - back_loss_db,
        )

    def both_ways_matrix_dbm(self, ones: Points, others: Points) -> BothWays:
        """Both are (ones, others)."""
        there_loss_db = self.propagation.loss_matrix_db(ones, others)
        back_loss_db = there_loss_db if self.reciprocal is self else self.propagation.loss_matrix_db(others, ones).T
        return BothWays(
            there_dbm=self.transceivers.lossless_matrix_dbm(ones, others) - there_loss_db,
            back_dbm=self.transceivers.lossless_matrix_dbm(others, ones).T - back_loss_db,
        )

    def rate_bps(self, senders: Points, receivers: Points) -> Floats:
        """The fastest rate that works with the margin to spare, or 0."""
        return self.rate_table.fastest_bps(self.received_dbm(senders, receivers))

    def two_way_rate_bps(self, ones: Points, others: Points) -> Floats:
        """The fastest rate that works both ways with the margin to spare, or 0."""
        there_dbm, back_dbm = self.both_ways_dbm(ones, others)
        return self.rate_table.fastest_bps(np.minimum(there_dbm, back_dbm))

    def snr(self, senders: Points, receivers: Points) -> Floats:
        """As a ratio, less the margin. It is never quite 0."""
        lossless_dbm = self.transceivers.lossless_dbm(senders, receivers)
        return self.channel.snr(lossless_dbm, self.propagation.loss_db(senders, receivers))

    def snr_matrix(self, senders: Points, receivers: Points) -> Floats:
        lossless_dbm = self.transceivers.lossless_matrix_dbm(senders, receivers)
        return self.channel.snr(lossless_dbm, self.propagation.loss_matrix_db(senders, receivers))

    def shannon_bps(self, senders: Points, receivers: Points) -> Floats:
        return self.channel.shannon_bps(self.snr(senders, receivers))

    def by_distance(self, senders: Points, receivers: Points) -> ByDistance | None:
        """The shortcut, if the links from one set to the other depend on their lengths alone."""
        law = self.propagation.law_between(senders, receivers)
        if law is None:
            return None
        lossless_dbm = self.transceivers.common_lossless_dbm(senders, receivers)
        return None if lossless_dbm is None else ByDistance(law, lossless_dbm, self.channel)

    def reach_m(self, senders: Points, receivers: Points, least_dbm: float) -> float:
        """A distance beyond which no link has this power, but for the propagation's `pairs_past_reach`."""
        return self.propagation.reach_m(self.transceivers.most_lossless_dbm(senders, receivers) - least_dbm)

    @property
    def longest_range_m(self) -> float:
        """The equivalent length that the strongest gateway's or relay's slowest rate reaches, with the margin."""
        return self.flat_law.reach_m(self.transceivers.most_backbone_dbm - self.rate_table.weakest_dbm)

    @property
    def heard_range_m(self) -> float:
        """The same without the margin: how far that rate is still decoded."""
        return self.flat_law.reach_m(self.transceivers.most_backbone_dbm - self.reception_table.weakest_dbm)

    @cached_property
    def ranges(self) -> Ranges:
        """For the papers' rules that are stated in metres."""
        return Ranges(self.propagation, self.flat_law)

    @cached_property
    def reciprocal(self) -> "LinkBudget":
        """The same with each link at its worse way, for an analysis that has one loss a link."""
        worse_way = self.propagation.reciprocal(np.maximum)
        return self if worse_way is self.propagation else replace(self, propagation=worse_way)
