"""The radios on one channel. A node has one for each antenna, and an aimed beam serves a single link."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from basics.points import Points
from phy.radio import Radio
from sim.network import Link

_ANY_PEER = -1


class Radios(NamedTuple):
    """Numbered from 0, in the order of their nodes.

    Attributes
    ----------
    nodes
        The node of each.
    antennas
        Each as it is mounted, with its device and the way that it faces.
    facing
        For a node and a peer, the number of the radio by which it reaches that peer.
    """

    nodes: list[int]
    antennas: Points
    facing: dict[Link, int]


def radios_for(links: Iterable[Link], nodes: Points, radio: Radio) -> Radios:
    """Radios on one mast are as far apart as the loss at 1 m, so they sense each other and take turns."""
    both_ways = [end for sender, receiver in links for end in ((sender, receiver), (receiver, sender))]
    node, peer = np.transpose(both_ways)
    transceivers = radio.links.transceivers
    antennas = transceivers.antennas(nodes[node], nodes[peer])
    only_peer = np.where(transceivers.is_aimed(antennas), peer, _ANY_PEER)
    identities = np.column_stack([node, antennas.equipment, only_peer])
    _, first_use, number = np.unique(identities, axis=0, return_index=True, return_inverse=True)
    mounted = transceivers.as_mounted(nodes[node[first_use]], nodes[peer[first_use]])
    return Radios(node[first_use].tolist(), mounted, dict(zip(both_ways, number.ravel().tolist(), strict=True)))
