"""The time that a relay saves a user on the uplink: the paper's G_trs and G_ntrs, before weighting."""

import numpy as np

from basics.points import Floats, Ints, Points
from phy.radio import Radio
from placement.wimax.problem import SLACK_M

_MEGABIT = 1e6
_BLOCK_PAIRS = 1_000_000


def megabit_s(radio: Radio, senders: Points, receivers: Points) -> Floats:
    """k/ψ with k = 1 Mbit. The paper's eq. 4 puts decibels into Shannon's formula; this takes the ratio."""
    return _MEGABIT / radio.links.shannon_bps(senders, receivers)


def saved_s(radio: Radio, gateway: Points, relays: Points, users: Points) -> tuple[Floats, Floats]:
    """What each user saves through the relay of the same index, if that is a TRS and if it is an NTRS."""
    by_ntrs_s = megabit_s(radio, users, gateway) - megabit_s(radio, relays, gateway)
    return by_ntrs_s - megabit_s(radio, users, relays), by_ntrs_s


def useful_pairs(
    radio: Radio, gateway: Points, places: Points, users: Points, range_m: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """The pairs in range (eqs. 6 and 7) that meet eq. 11, by place: the place, the user, and `saved_s`."""
    direct_s, backhaul_s = megabit_s(radio, users, gateway), megabit_s(radio, places, gateway)
    parts = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(0))]
    step = max(_BLOCK_PAIRS // max(len(users), 1), 1)
    for first in range(0, len(places), step):
        block = places[first : first + step]
        place, user = radio.links.ranges.within(block, users, range_m + SLACK_M)
        by_ntrs_s = direct_s[user] - backhaul_s[first + place]
        by_trs_s = by_ntrs_s - megabit_s(radio, users[user], block[place])
        kept = by_trs_s >= 0
        indices = (first + place[kept]).astype(np.int32), user[kept].astype(np.int32)
        parts.append((*indices, by_trs_s[kept], by_ntrs_s[kept]))
    return tuple(np.concatenate(column) for column in zip(*parts, strict=True))  # type: ignore[return-value]
