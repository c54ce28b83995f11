"""The rate of a link that has no fixed one: that with the best expected goodput under 802.11's retries."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from basics.points import Floats
from mac.ieee80211.contention import mean_backoff_ns
from mac.ieee80211.frames import Exchange
from phy.link_budget import BothWays
from phy.radio import Radio
from phy.rate_choice import best_rates_bps, planned_snr
from sim.medium import FrameType
from sim.sinr_medium import Detection

_NEARLY_CERTAIN = 0.995


class LinkOdds:
    """The chances of frames on some links of these mean powers, where nothing interferes."""

    def __init__(self, radio: Radio, detection: Detection, use_rts: bool, received: BothWays):
        self._radio = radio
        self._use_rts = use_rts
        self._received = received
        sensed_snr = 10 ** ((radio.carrier_sense_dbm - radio.noise_dbm) / 10) * (1 - 1e-9)
        self._detected_snr = max(sensed_snr, detection.lock_sinr)

    def best_rates_bps(self, exchange_at: Callable[[float], Exchange]) -> Floats:
        """A link too weak for any rate tries the sturdiest."""
        radio = self._radio
        rates_bps = best_rates_bps(radio, self._received.there_dbm, lambda bps: self._packets_per_ns(exchange_at(bps)))
        return np.where(rates_bps > 0, rates_bps, radio.rate_table.sturdiest_bps)

    def are_certain(self, data: FrameType) -> np.ndarray:
        """Whether such a frame all but always arrives, as a closed form without losses assumes."""
        snr = 10 ** ((self._received.there_dbm - self._radio.noise_dbm) / 10)
        return self._chance(data, snr) >= _NEARLY_CERTAIN

    def _packets_per_ns(self, exchange: Exchange) -> Floats:
        timing = exchange.timing
        frames = exchange.frames(exchange.most_packets)
        there_snr = planned_snr(self._radio, self._received.there_dbm)
        back_snr = planned_snr(self._radio, self._received.back_dbm)

        is_cleared = np.ones(len(there_snr))
        clearing_ns = 0
        if self._use_rts:
            is_cleared = self._chance(frames.rts, there_snr) * self._chance(frames.cts, back_snr)
            clearing_ns = frames.rts.duration_ns + frames.cts.duration_ns + 2 * timing.sifs_ns
        succeeds = is_cleared * self._chance(frames.data, there_snr) * self._chance(frames.ack, back_snr)
        sending_ns = is_cleared * (frames.data.duration_ns + frames.data.reserves_ns)
        attempt_ns = timing.difs_ns + mean_backoff_ns(timing, 1 - succeeds) + clearing_ns + sending_ns
        return succeeds * exchange.most_packets / attempt_ns

    def _chance(self, frame: FrameType, mean_snr: Floats) -> Floats:
        """That a frame, or one MPDU of it, is detected and decoded."""
        decoder = replace(frame.decoder, least_snr=max(frame.decoder.least_snr, self._detected_snr))
        return decoder.success_chance(mean_snr, frame.mpdu_bits, self._radio.fading_law)
