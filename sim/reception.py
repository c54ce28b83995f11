"""Which packets of a frame survive at its receiver, from the SINR over each stretch of it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from phy.airtime import SECOND
from sim.medium import Frame

Stretches = list[tuple[int, float]]
"""Each time at which the SINR changed, from the frame's start on, and the SINR from then."""

_DRAWN_AT_ONCE = 1024
_LEAST_LUCK = 1e-300


def lucks(rng: np.random.Generator) -> Iterator[float]:
    """Endless draws from the standard exponential: how much hazard passes before the next error strikes."""
    while True:
        yield from np.maximum(rng.standard_exponential(_DRAWN_AT_ONCE), _LEAST_LUCK).tolist()


def lost_mpdus(frame: Frame, stretches: Stretches, draws: Iterator[float]) -> list[int]:
    """The places in the frame of the MPDUs that an error strikes. A frame that is no aggregate has one.

    Hazard builds up over the stretches. Where it passes the luck drawn, that MPDU is lost, and the next starts afresh.
    """
    frame_type = frame.type
    decoder = frame_type.decoder
    bits_per_ns = frame_type.rate_bps / SECOND
    payload_start_ns = frame.start_ns + frame_type.preamble_ns
    end_ns = frame.start_ns + frame_type.duration_ns
    mpdu_ns = (end_ns - payload_start_ns) / frame_type.mpdus

    lost: list[int] = []
    judged_until_ns: float = payload_start_ns
    luck = next(draws)
    for (_, sinr), (stretch_end_ns, _) in pairwise([*stretches, (end_ns, 0.0)]):
        hazard_per_ns = decoder.hazard_per_bit(sinr) * bits_per_ns
        while judged_until_ns < stretch_end_ns:
            hazard = hazard_per_ns * (stretch_end_ns - judged_until_ns)
            if hazard <= luck:
                luck -= hazard
                judged_until_ns = stretch_end_ns
                break
            error_ns = judged_until_ns + luck / hazard_per_ns
            place = int((error_ns - payload_start_ns) / mpdu_ns)
            if lost:
                place = max(place, lost[-1] + 1)  # an error on the very boundary must not round back
            if place >= frame_type.mpdus - 1:
                return [*lost, frame_type.mpdus - 1]
            lost.append(place)
            judged_until_ns = payload_start_ns + (place + 1) * mpdu_ns
            luck = next(draws)
    return lost
