"""Rates of cooperative relaying, in bit/s. Arrays broadcast.

`Triangle` is one relay, after Lin, Ho, Xie and Shen, with their eqs. 2 and 5 corrected. `multi_level_bps` is a chain
of relays, after Lin and Ho's eq. 1. Both take a band of B hertz to carry B log2(1 + SNR).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from basics.points import Floats, Points
from phy.radio import Radio

Cooperation = Literal["coherent", "noncoherent", "none"]
_MOST_EXPONENT = 300.0


def _bits(snr: Floats) -> Floats:
    return np.log1p(snr) / np.log(2)


@dataclass(frozen=True)
class Triangle:
    """The linear SNRs from the gateway to a user, from it to the relay, and from the relay to the user.

    `listen` is the share of the time in which a half-duplex relay listens, or `None` for full duplex.
    """

    bandwidth_hz: float
    direct: Floats
    backhaul: Floats
    access: Floats
    listen: float | None

    @classmethod
    def of(cls, radio: Radio, gateway: Points, relays: Points, users: Points, listen: float | None) -> Self:
        """Every relay with every user, (relays, users)."""
        loss = radio.propagation
        direct, backhaul = (radio.snr("gateway", loss.loss_db(gateway, points)) for points in (users, relays))
        access = radio.snr("relay", loss.loss_matrix_db(relays, users))
        return cls(radio.bandwidth_hz, direct, backhaul[:, None], access, listen)

    def direct_bps(self) -> Floats:
        return self.bandwidth_hz * _bits(self.direct)

    def two_hop_bps(self) -> Floats:
        """Without cooperation: the user ignores the gateway."""
        turns = 1 if self.listen is None else 2
        return self.bandwidth_hz * _bits(np.minimum(self.backhaul, self.access)) / turns

    def decode_forward_bps(self) -> Floats:
        """Eqs. 4 and 7 to 9, at the best split of the gateway's power."""
        return self._two_cuts_bps(self.backhaul)

    def cut_set_bps(self) -> Floats:
        """A bound on every scheme: as if the relay and the user could pool what they hear."""
        return self._two_cuts_bps(self.direct + self.backhaul)

    def compress_forward_bps(self) -> Floats:
        """Eqs. 5, 10 and 11."""
        a, b, c, y = self.direct, self.backhaul, self.access, self.listen
        if y is None:
            return self.bandwidth_hz * _bits(a + b * c / (1 + a + b + c))
        # 1/s, for the compression noise s.
        fineness = np.expm1(np.minimum((1 - y) / y * np.log1p(c / (1 + a)), _MOST_EXPONENT)) * (1 + a) / (1 + a + b)
        return self.bandwidth_hz * (y * _bits(a + b * fineness / (1 + fineness)) + (1 - y) * _bits(a))

    def _two_cuts_bps(self, b: Floats) -> Floats:
        """With θ = 1 - u², one cut falls with u and the other rises, so the best u is where they cross."""
        a, c, y = self.direct, self.access, self.listen
        if y is None:
            square, constant = b, a + c - b
        else:
            log_k = np.clip(y / (1 - y) * (np.log1p(b) - np.log1p(a)), -_MOST_EXPONENT / 2, _MOST_EXPONENT / 2)
            square, constant = np.exp(log_k) * a, c - np.expm1(log_k) * (1 + a)
        half_linear, shortfall = np.sqrt(a * c), np.maximum(-constant, 0)
        u = np.minimum(shortfall / (half_linear + np.sqrt(a * c + square * shortfall)), 1)
        joint = _bits(a + c + 2 * u * half_linear)
        if y is None:
            return self.bandwidth_hz * np.where(shortfall > 0, joint, np.minimum(joint, _bits(b)))
        heard, joint = y * _bits(b) + (1 - y) * _bits((1 - u * u) * a), y * _bits(a) + (1 - y) * joint
        return self.bandwidth_hz * np.where((shortfall > 0) & (u < 1), joint, np.minimum(heard, joint))


def multi_level_snr(from_each: Sequence[Floats], cooperation: Cooperation) -> Floats:
    """The SNR at which a node decodes, from the SNR that each node before it, gateway first, would give it alone."""
    if cooperation == "none":
        return from_each[-1]
    total, amplitude = from_each[0], np.sqrt(from_each[0])
    for snr in from_each[1:]:
        amplitude = amplitude + np.sqrt(snr) if cooperation == "coherent" else amplitude
        total = total + (amplitude * amplitude if cooperation == "coherent" else snr)
    return total


def multi_level_bps(radio: Radio, route: Points, cooperation: Cooperation) -> Floats:
    """What each node of a route after the first can decode. The route's rate is the least."""
    loss_db = radio.propagation.loss_matrix_db(route, route)
    snr = np.array([radio.snr(role, row) for role, row in zip(route.role, loss_db, strict=True)])
    decoding = np.array([multi_level_snr(list(snr[:node, node]), cooperation) for node in range(1, len(route))])
    return radio.bandwidth_hz * _bits(decoding)
