"""Which rate a link takes where none is fixed: the one with the best expected goodput."""

from collections.abc import Callable

import numpy as np

from basics.points import Floats
from phy.link_kinds import LinkKind
from phy.radio import Radio

Goodput = Callable[[float], Floats]
"""From a rate to what each link is expected to carry at it, in any one unit."""

_HOPELESS = 1e-12


def planned_snr(radio: Radio, received_dbm: Floats) -> Floats:
    """The mean SNR by which a rate is chosen: a ratio, less the margin."""
    return radio.links.channel.snr(received_dbm, np.zeros(1))


def best_rates_bps(kind: LinkKind, received_dbm: Floats, goodput_at: Goodput) -> Floats:
    """For links of these mean powers: each one's rate, or 0 where none carries anything.

    Under a threshold it is simply the fastest rate that the mean power reaches, even with fading.
    """
    table = kind.rate_table
    if kind.reception == "threshold":
        return table.fastest_bps(received_dbm)
    fastest_first_bps = sorted(table.requirements, reverse=True)  # so that a tie goes to the faster
    goodputs = np.array([goodput_at(rate_bps) for rate_bps in fastest_first_bps])
    best_bps = np.array(fastest_first_bps)[goodputs.argmax(axis=0)]
    return np.where(goodputs.max(axis=0) > _HOPELESS, best_bps, 0.0)


def rate_choice_cautions(radio: Radio) -> list[str]:
    """For a MAC whose links keep the rates that `best_rates_bps` gives them."""
    if radio.reception == "threshold" and radio.fading != "none":
        return [
            "Under a threshold each link takes the fastest rate that its mean power reaches, which fading then often "
            'defeats. With radio.reception = "error_curve" it takes the rate with the best goodput, as real radios do.'
        ]
    return []
