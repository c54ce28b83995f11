"""A medium with carrier sense, summed interference and capture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basics.points import Floats, Points
from phy.airtime import Timing
from phy.radio import Radio
from sim.medium import Frame, Listeners, Medium, Transceiver
from sim.neighbours import faintest_dbm, neighbours_of_each

NOISE = 65536.0
"""Powers are whole multiples of the noise over this, so adding and removing frames for hours leaves no residue."""


class Detection(NamedTuple):
    """What a radio needs to follow a frame at all. SINRs are ratios.

    Attributes
    ----------
    lock_sinr
        To detect its preamble.
    header_sinr
        To read its header. A frame that is corrupted there is let go, as if it had never been detected.
    floor_dbm
        Links whose mean power is under this carry nothing at all. Default: only those too faint to matter.
    """

    lock_sinr: float
    header_sinr: float
    floor_dbm: float | None = None


class SinrMedium(Medium):
    """A radio locks on to the first frame that it can detect, and decodes it if its SINR never dips too low.

    `begin` and `end` are the simulator's hottest loops, so they keep attributes in local names and call little.
    """

    def __init__(
        self,
        transceivers: Sequence[Transceiver],
        nodes: Points,
        radio: Radio,
        timing: Timing,
        detection: Detection,
        rng: np.random.Generator,
    ):
        super().__init__()
        self._sense_power = _power(radio.carrier_sense_dbm - radio.noise_dbm, np.floor).item()
        self._busy_power = NOISE + self._sense_power
        self._lock_sinr = detection.lock_sinr
        self._header_sinr = detection.header_sinr
        self._detection_sinr = max(detection.lock_sinr, detection.header_sinr)
        self._sensing_ns = timing.sensing_ns
        self._header_ns = timing.header_ns
        self._rng = rng
        self._fading = radio.fading != "none"
        self._mean_powers: dict[Transceiver, tuple[np.ndarray, Floats]] = {}

        floor_dbm = faintest_dbm(radio) if detection.floor_dbm is None else detection.floor_dbm
        everyone = np.array(transceivers, dtype=object)
        places = nodes[[transceiver.node for transceiver in transceivers]]
        for sender, neighbours in zip(transceivers, neighbours_of_each(places, radio.links, floor_dbm), strict=True):
            sender.total_power = NOISE
            listeners = everyone[neighbours.listeners]
            powers = _power(neighbours.received_dbm - radio.noise_dbm)
            if self._fading:
                self._mean_powers[sender] = listeners, powers
            else:
                sender.near, sender.far = self._near_and_far(listeners, powers)

    def _near_and_far(self, listeners: np.ndarray, powers: Floats) -> tuple[Listeners, Listeners]:
        is_near = powers >= self._sense_power
        near = list(zip(listeners[is_near], powers[is_near].tolist(), strict=True))
        far = list(zip(listeners[~is_near], powers[~is_near].tolist(), strict=True))
        return near, far

    def _faded(self, frame: Frame) -> tuple[Listeners, Listeners]:
        listeners, mean_powers = self._mean_powers[frame.sender]
        gains = self._rng.standard_exponential(len(mean_powers))
        if frame.fade is not None:
            gains[listeners == frame.receiver] = frame.fade
        return self._near_and_far(listeners, np.ceil(mean_powers * gains))

    def begin(self, frame: Frame) -> list[Transceiver]:
        sender = frame.sender
        if not self._on_air:
            self._busy_ns -= frame.start_ns
        self._on_air += 1
        if self._fading:
            frame.near, frame.far = self._faded(frame)
        else:
            frame.near = sender.near
            frame.far = sender.far

        # A sender is locked on its own frame, which ends any reception and keeps it from starting another.
        turned_busy = [] if sender.busy else [sender]
        sender.busy = True
        sender.locked = frame
        sender.intact = False
        sender.corrupted = False

        lock_sinr = self._lock_sinr
        least_sinr = frame.type.least_sinr
        for radio, power in frame.near:
            interference = radio.total_power
            radio.total_power = interference + power
            if radio.locked is not None:
                self._disturb(radio, frame, power)
                continue
            if power >= lock_sinr * interference:
                radio.locked = frame
                radio.signal_power = power
                radio.intact = power >= least_sinr * interference
            if not radio.busy:
                radio.busy = True
                turned_busy.append(radio)

        busy_power = self._busy_power
        for radio, power in frame.far:
            radio.total_power = total_power = radio.total_power + power
            if total_power >= busy_power:
                if radio.locked is not None:
                    self._disturb(radio, frame, power)
                elif not radio.busy:
                    radio.busy = True
                    turned_busy.append(radio)
        return turned_busy

    def _disturb(self, radio: Transceiver, newcomer: Frame, power: float) -> None:
        """A new frame reaches a radio that is locked on another."""
        locked = radio.locked
        assert locked is not None
        if locked.sender is radio:
            return
        sinr = radio.signal_power / (radio.total_power - radio.signal_power)
        if sinr < locked.type.least_sinr:
            radio.intact = False
        elif sinr >= self._detection_sinr:
            return

        age_ns = newcomer.start_ns - locked.start_ns
        if age_ns >= self._header_ns:
            return
        if age_ns > self._sensing_ns:
            if sinr < self._header_sinr:
                radio.locked = None
        elif sinr < self._lock_sinr:  # nothing had been detected yet, so the newcomer has its chance
            interference = radio.total_power - power
            is_detected = power >= self._sense_power and power >= self._lock_sinr * interference
            radio.locked = newcomer if is_detected else None
            radio.signal_power = power
            radio.intact = power >= newcomer.type.least_sinr * interference

    def end(self, frame: Frame, now_ns: int) -> list[Transceiver]:
        self._on_air -= 1
        if not self._on_air:
            self._busy_ns += now_ns
        busy_power = self._busy_power
        sender = frame.sender
        sender.locked = None
        sender.busy = sender.total_power >= busy_power
        turned_idle = [] if sender.busy else [sender]

        receiver = frame.receiver
        nav_until_ns = now_ns + frame.type.reserves_ns
        for radio, power in frame.near:
            radio.total_power = total_power = radio.total_power - power
            if radio.locked is frame:
                radio.locked = None
                radio.received_ns = now_ns
                if not radio.intact:
                    radio.corrupted = True
                else:
                    radio.corrupted = False
                    if radio is receiver:
                        frame.decoded = True
                    elif nav_until_ns > radio.nav_until_ns:
                        radio.nav_until_ns = nav_until_ns
                        radio.nav_set_by = frame
            if total_power < busy_power and radio.locked is None:
                radio.busy = False
                turned_idle.append(radio)

        for radio, power in frame.far:
            radio.total_power = total_power = radio.total_power - power
            if total_power < busy_power and radio.busy and radio.locked is None:
                radio.busy = False
                turned_idle.append(radio)
        return turned_idle


def _power(snr_db: Floats | float, rounding: np.ufunc = np.ceil) -> Floats:
    """In the units of `NOISE`, and at least one of them."""
    return np.maximum(rounding(NOISE * 10 ** (np.asarray(snr_db) / 10)), 1.0)
