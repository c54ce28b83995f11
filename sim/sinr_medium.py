"""A medium with carrier sense, summed interference and capture."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from basics.options import refuse_above
from basics.points import Floats, Points
from phy.airtime import Timing
from phy.radio import Radio
from sim.medium import Frame, Medium, Transceiver

# Powers are whole multiples of noise/65536, so adding and removing frames for hours leaves no residue.
NOISE = 65536.0
MOST_NEIGHBOUR_PAIRS = 10_000_000
_FADING_HEADROOM_DB = 10.0


def faintest_dbm(radio: Radio) -> float:
    """Weaker signals are ignored, as in ns-3. That is what ties a frame's cost to its neighbourhood."""
    return min(-101.0, radio.noise_dbm - 7, radio.carrier_sense_dbm)


class SinrMedium(Medium):
    """A radio locks on to the first frame that it can detect, and decodes it if its SINR never dips too low.

    Parameters
    ----------
    lock_sinr
        The SINR, as a ratio, that detecting a frame needs.
    header_sinr
        The SINR that its header needs. A frame ruined there is let go, as if it had never been detected.
    floor_dbm
        Links whose mean power is under this carry nothing at all. Default: only those too faint to matter.
    """

    def __init__(
        self,
        transceivers: Sequence[Transceiver],
        nodes: Points,
        radio: Radio,
        timing: Timing,
        lock_sinr: float,
        header_sinr: float,
        rng: np.random.Generator,
        floor_dbm: float | None = None,
    ):
        super().__init__()
        self._sense = _power(radio.carrier_sense_dbm - radio.noise_dbm, np.floor).item()
        self._busy_from = NOISE + self._sense
        self._lock_sinr, self._header_sinr = lock_sinr, header_sinr
        self._safe_sinr = max(lock_sinr, header_sinr)
        self._sensing_ns, self._header_ns = timing.sensing_ns, timing.header_ns
        self._rng = rng
        self._fading = radio.fading != "none"
        self._mean_powers: dict[Transceiver, tuple[np.ndarray, Floats]] = {}
        if floor_dbm is None:
            floor_dbm = faintest_dbm(radio) - (_FADING_HEADROOM_DB if self._fading else 0)
        self._find_neighbours(transceivers, nodes[[t.node for t in transceivers]], radio, floor_dbm)

    def _find_neighbours(
        self, transceivers: Sequence[Transceiver], places: Points, radio: Radio, floor_dbm: float
    ) -> None:
        reach_m = radio.propagation.reach_m(max(map(radio.budget_dbm, set(places.role))) - floor_dbm) * (1 + 1e-9)
        tree = KDTree(places.xy_m)
        pairs = tree.count_neighbors(tree, reach_m) - len(places)
        refuse_above(MOST_NEIGHBOUR_PAIRS, pairs, "simulation", "pairs of nodes that hear each other")
        everyone = np.array(transceivers, dtype=object)
        measured_from, measured_to = radio.propagation.pairs_past_reach(places, places)
        for i, sender in enumerate(transceivers):
            around = np.array(tree.query_ball_point(places.xy_m[i], reach_m, return_sorted=True))
            if len(measured_from):
                around = np.union1d(around, measured_to[measured_from == i])
            received_dbm = radio.received_dbm(places[[i]], places[around])
            audible = (received_dbm >= floor_dbm) & (around != i)
            listeners, powers = everyone[around[audible]], _power(received_dbm[audible] - radio.noise_dbm)
            sender.heard = NOISE
            if self._fading:
                self._mean_powers[sender] = listeners, powers
            else:
                sender.near, sender.far = self._split(listeners, powers)

    def _split(self, listeners: np.ndarray, powers: Floats) -> tuple[list[tuple[Transceiver, float]], ...]:
        """Those who sense a frame by itself, and those to whom it only adds interference."""
        near = powers >= self._sense
        return tuple(list(zip(listeners[part], powers[part].tolist(), strict=True)) for part in (near, ~near))

    def _faded(self, frame: Frame) -> tuple[list[tuple[Transceiver, float]], ...]:
        listeners, means = self._mean_powers[frame.sender]
        gains = self._rng.standard_exponential(len(means))
        if frame.fade is not None:
            gains[listeners == frame.receiver] = frame.fade
        return self._split(listeners, np.ceil(means * gains))

    def begin(self, frame: Frame) -> list[Transceiver]:
        sender = frame.sender
        if not self._on_air:
            self._busy_ns -= frame.start_ns
        self._on_air += 1
        frame.near, frame.far = near, far = self._faded(frame) if self._fading else (sender.near, sender.far)

        # A sender is locked on its own frame, which ends any reception and keeps it from starting another.
        turned_busy = [] if sender.busy else [sender]
        sender.busy, sender.locked, sender.intact, sender.garbled = True, frame, False, False

        lock_sinr, least_sinr = self._lock_sinr, frame.type.least_sinr
        for radio, power in near:
            before = radio.heard
            radio.heard = before + power
            if radio.locked is not None:
                self._disturb(radio, frame, power)
                continue
            if power >= lock_sinr * before:
                radio.locked = frame
                radio.signal = power
                radio.intact = power >= least_sinr * before
            if not radio.busy:
                radio.busy = True
                turned_busy.append(radio)
        busy_from = self._busy_from
        for radio, power in far:
            radio.heard = heard = radio.heard + power
            if heard >= busy_from:
                if radio.locked is not None:
                    self._disturb(radio, frame, power)
                elif not radio.busy:
                    radio.busy = True
                    turned_busy.append(radio)
        return turned_busy

    def _disturb(self, radio: Transceiver, frame: Frame, power: float) -> None:
        """A new frame reaches a radio that is locked on another."""
        locked = radio.locked
        assert locked is not None
        if locked.sender is radio:
            return
        sinr = radio.signal / (radio.heard - radio.signal)
        if sinr < locked.type.least_sinr:
            radio.intact = False
        elif sinr >= self._safe_sinr:
            return
        age_ns = frame.start_ns - locked.start_ns
        if age_ns >= self._header_ns:
            return
        if age_ns > self._sensing_ns:
            if sinr < self._header_sinr:
                radio.locked = None
        elif sinr < self._lock_sinr:  # nothing had been detected yet, so the newcomer has its chance
            rest = radio.heard - power
            radio.locked = frame if power >= self._sense and power >= self._lock_sinr * rest else None
            radio.signal = power
            radio.intact = power >= frame.type.least_sinr * rest

    def end(self, frame: Frame, now_ns: int) -> list[Transceiver]:
        sender, receiver, busy_from = frame.sender, frame.receiver, self._busy_from
        self._on_air -= 1
        if not self._on_air:
            self._busy_ns += now_ns
        sender.locked = None
        sender.busy = sender.heard >= busy_from
        turned_idle = [] if sender.busy else [sender]

        until_ns = now_ns + frame.type.reserves_ns
        for radio, power in frame.near:
            radio.heard = heard = radio.heard - power
            if radio.locked is frame:
                radio.locked = None
                radio.received_ns = now_ns
                if not radio.intact:
                    radio.garbled = True
                else:
                    radio.garbled = False
                    if radio is receiver:
                        frame.decoded = True
                    elif until_ns > radio.reserved_until_ns:
                        radio.reserved_until_ns = until_ns
                        radio.reserved_by = frame
            if heard < busy_from and radio.locked is None:
                radio.busy = False
                turned_idle.append(radio)
        for radio, power in frame.far:
            radio.heard = heard = radio.heard - power
            if heard < busy_from and radio.busy and radio.locked is None:
                radio.busy = False
                turned_idle.append(radio)
        return turned_idle


def _power(snr_db: Floats | float, rounding: np.ufunc = np.ceil) -> Floats:
    return np.maximum(rounding(NOISE * 10 ** (np.asarray(snr_db) / 10)), 1.0)
