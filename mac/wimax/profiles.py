"""Burst profiles: the modulation and coding that a link keeps for a whole run."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from basics.points import Floats
from mac.wimax.frame import HEADER_BYTES, Subframe, slot_bytes
from mac.wimax.maps import DOWN_ENTRY_SLOTS
from phy.decoding import Decoder
from phy.radio import Radio
from phy.rate_choice import best_rates_bps, planned_snr
from sim.network import Link, Network


@dataclass(frozen=True, slots=True)
class Profile:
    """One link's burst profile."""

    rate_bps: float
    """What the whole subframe of the link's direction carries in this profile."""
    slot_bytes: int
    decoder: Decoder
    mean_snr: float
    """As a ratio."""


class Use(NamedTuple):
    """What the choice of a profile depends on, beside the link's power."""

    subframe: Subframe
    payload_bytes: int


def link_profiles(network: Network, uses: list[Use]) -> dict[Use, dict[Link, Profile]]:
    """For each of the network's flows, `uses` has its use. A link that is too weak to join the cell is left out."""
    links_by_use: defaultdict[Use, list[Link]] = defaultdict(list)
    for flow, use in zip(network.flows, uses, strict=True):
        links_by_use[use] += pairwise(flow.path)
    return {use: _profiles(network, use, list(dict.fromkeys(links))) for use, links in links_by_use.items()}


def _profiles(network: Network, use: Use, links: list[Link]) -> dict[Link, Profile]:
    """A link joins the cell only if its mean power reaches the slowest profile, however well it might fade."""
    radio = network.radio
    senders = network.nodes[[sender for sender, _ in links]]
    receivers = network.nodes[[receiver for _, receiver in links]]
    received_dbm = radio.links.received_dbm(senders, receivers)
    joins = radio.rate_table.fastest_bps(received_dbm) > 0

    snr = planned_snr(radio, received_dbm)
    goodput_at = partial(_packets_per_slot, radio, use, snr)
    table_rates_bps = best_rates_bps(radio.link_kinds.usual, received_dbm, goodput_at)
    table_rates_bps = np.where(table_rates_bps > 0, table_rates_bps, radio.rate_table.sturdiest_bps)
    held_bytes = slot_bytes(radio, table_rates_bps).tolist()
    decoders = {rate_bps: radio.decoder(rate_bps) for rate_bps in set(table_rates_bps.tolist())}

    profiles = {}
    for i in np.flatnonzero(joins).tolist():
        profiles[links[i]] = Profile(
            rate_bps=use.subframe.rate_bps(held_bytes[i]),
            slot_bytes=held_bytes[i],
            decoder=decoders[table_rates_bps[i]],
            mean_snr=10 ** ((float(received_dbm[i]) - radio.noise_dbm) / 10),
        )
    return profiles


def _packets_per_slot(radio: Radio, use: Use, mean_snr: Floats, table_rate_bps: float) -> Floats:
    """The expected goodput of links in one profile, where nothing interferes.

    The end of a subframe cuts a packet into fragments. Each fades by itself, and the loss of one wastes them all.
    """
    held_bytes = int(slot_bytes(radio, np.array([table_rate_bps]))[0])
    if held_bytes * use.subframe.subchannels <= HEADER_BYTES:
        return np.zeros(len(mean_snr))
    unbroken_slots = math.ceil((use.payload_bytes + HEADER_BYTES) / held_bytes)
    mean_bursts = 1 + (unbroken_slots - 1) / use.subframe.slots

    slots = unbroken_slots + (mean_bursts - 1) * HEADER_BYTES / held_bytes
    if use.subframe.name == "down":
        slots += mean_bursts * DOWN_ENTRY_SLOTS
    burst_bits = 8 * (use.payload_bytes / mean_bursts + HEADER_BYTES)
    burst_chance = radio.decoder(table_rate_bps).success_chance(mean_snr, burst_bits, radio.fading_law)
    return burst_chance**mean_bursts / slots
