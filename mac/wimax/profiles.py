"""Burst profiles: the modulation and coding that each link keeps for a whole run."""

from dataclasses import dataclass
from itertools import pairwise

from mac.wimax.frame import slot_bytes
from phy.rates import THRESHOLD_SLACK_DB
from sim.network import Link, Network


@dataclass(frozen=True, slots=True)
class Profile:
    """One link's burst profile. The SNR and the SINR are ratios."""

    rate_bps: float
    slot_bytes: int
    mean_snr: float
    least_sinr: float


def link_profiles(network: Network) -> dict[Link, Profile]:
    """The fastest profile that each link's mean SNR allows. A link that is too weak for any is left out."""
    radio = network.radio
    links = list(dict.fromkeys(link for flow in network.flows for link in pairwise(flow.path)))
    senders = network.nodes[[sender for sender, _ in links]]
    receivers = network.nodes[[receiver for _, receiver in links]]
    received_dbm = radio.links.received_dbm(senders, receivers)
    rates_bps = radio.rate_table.fastest_bps(received_dbm)
    held_bytes = slot_bytes(radio, rates_bps)

    profiles = {}
    for i, link in enumerate(links):
        if rate_bps := float(rates_bps[i]):
            least_dbm = radio.reception_table.sensitivity_dbm[rate_bps] - 2 * THRESHOLD_SLACK_DB
            profiles[link] = Profile(
                rate_bps=rate_bps,
                slot_bytes=int(held_bytes[i]),
                mean_snr=10 ** ((float(received_dbm[i]) - radio.noise_dbm) / 10),
                least_sinr=10 ** ((least_dbm - radio.noise_dbm) / 10),
            )
    return profiles
