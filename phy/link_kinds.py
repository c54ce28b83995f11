"""The rates of a link, from the devices at its two ends."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from phy.airtime import ROUNDED_RATE_BPS, Timing
from phy.decoding import Decoder, Reception
from phy.devices import Device
from phy.error_curves import MCS_CURVES, USUAL_WIDTH_DB
from phy.rates import MCS_SENSITIVITIES_DBM, RATE_TABLES, RateRow, RateTable, Requirement
from phy.signals import Signal

_SHORT_GUARD_SPEEDUP = 10 / 9  # data sheets of 802.11n and ac often quote the 0.4 µs guard
_ROUNDED_SHARE = 0.003  # and round 866.7 Mbit/s to 867


@dataclass(frozen=True, eq=False)
class LinkKind:
    """What all links from one kind of device to another have in common.

    Attributes
    ----------
    signal
        What it sends, or `None` where neither end has a device with rates, and all is as `[radio]` says.
    base_noise_dbm
        The radio's noise, against which the simulator counts every power. A wide link's own is in its tables.
    """

    signal: Signal | None
    reception_table: RateTable
    margin_db: float
    base_noise_dbm: float
    reception: Reception

    @cached_property
    def rate_table(self) -> RateTable:
        """For planning and the choice of rate."""
        return replace(self.reception_table, margin_db=self.margin_db)

    def decoder(self, rate_bps: float) -> Decoder:
        """A rate that its table leaves out is a control frame's, which takes only 20 MHz."""
        table = self.reception_table
        noise_dbm = table.noise_dbm if rate_bps in table.requirements else self.base_noise_dbm
        decoder = Decoder.of(rate_bps, table.requirement(rate_bps), self.base_noise_dbm, self.reception)
        return replace(decoder, noise=10 ** ((noise_dbm - self.base_noise_dbm) / 10))

    def timing(self, usual: Timing) -> Timing:
        return usual if self.signal is None else self.signal.timing(usual)

    def exact_rate_bps(self, given_bps: float) -> float:
        """The rate of its table that a rounded one stands for, or else the one given."""
        rates_bps = self.reception_table.requirements
        return next((rate_bps for rate_bps in rates_bps if abs(rate_bps - given_bps) < ROUNDED_RATE_BPS), given_bps)


class LinkKinds:
    """Makes each kind once.

    Parameters
    ----------
    usual
        For links without devices.
    usual_standard
        That of a node without one, if it is known.
    noise_follows_width
        Whether the usual noise is that of 20 MHz, or of every link.
    uses_devices
        If not, every link is of the usual kind.
    """

    def __init__(self, usual: LinkKind, usual_standard: str | None, noise_follows_width: bool, uses_devices: bool):
        self.usual = usual
        self.uses_devices = uses_devices
        self._usual_signal = Signal(usual_standard)
        self._noise_follows_width = noise_follows_width
        self._kinds: dict[tuple[Device | None, Device | None], LinkKind] = {}

    def between(self, sender: Device | None, receiver: Device | None) -> LinkKind:
        sender = sender if sender is not None and sender.has_rates else None
        receiver = receiver if receiver is not None and receiver.has_rates else None
        if not self.uses_devices or (sender is None and receiver is None):
            return self.usual
        if (sender, receiver) not in self._kinds:
            self._kinds[sender, receiver] = self._new_kind(sender, receiver)
        return self._kinds[sender, receiver]

    def _new_kind(self, sender: Device | None, receiver: Device | None) -> LinkKind:
        """It has the receiver's rates and sensitivities, up to the fastest rate that the sender has."""
        signal = self._signal_of(sender).shared_with(self._signal_of(receiver))
        noise_dbm = self.usual.base_noise_dbm + (signal.widening_db if self._noise_follows_width else 0)
        heard = self._requirements(receiver, signal, noise_dbm)
        fastest_bps = max(max(self._requirements(sender, signal, noise_dbm)), min(heard))
        requirements = {rate_bps: needs for rate_bps, needs in heard.items() if rate_bps <= fastest_bps}
        return replace(self.usual, signal=signal, reception_table=RateTable(requirements, noise_dbm))

    def _signal_of(self, device: Device | None) -> Signal:
        if device is None:
            return self._usual_signal
        return device.signal._replace(standard=device.preset or self._usual_signal.standard)

    def _requirements(self, device: Device | None, signal: Signal, noise_dbm: float) -> Mapping[float, Requirement]:
        """What a device needs for each rate that it has, when it is held to a link's signal."""
        if device is None:
            usual = self.usual.reception_table.requirements
            rows = [_as_row(rate_bps, needs) for rate_bps, needs in usual.items()]
            return _from_rows(tuple(rows), self._usual_signal, signal, noise_dbm)
        if device.rates is not None:
            return _from_rows(device.rates, device.signal, signal, noise_dbm)
        if signal.standard is None:  # the other end has no standard, so this one keeps its own rates
            signal = signal._replace(standard=device.preset)
        return _of_the_standard(signal, noise_dbm)


def _as_row(rate_bps: float, needs: Requirement) -> RateRow:
    sensitivity_dbm = needs.sensitivity_dbm if needs.sensitivity_dbm > float("-inf") else None
    return RateRow.model_construct(rate_bps=rate_bps, snr_db=needs.sinr_db, sensitivity_dbm=sensitivity_dbm)


def _of_the_standard(signal: Signal, noise_dbm: float) -> dict[float, Requirement]:
    """Each doubling of the width costs 3 dB of sensitivity."""
    assert signal.standard is not None
    if not signal.has_mcs:
        rows = RATE_TABLES[signal.standard]
        return {row.rate_bps: Requirement.of(row.rate_bps, None, row.sensitivity_dbm, noise_dbm) for row in rows}
    return {
        rate_bps: _at_mcs(mcs, None, MCS_SENSITIVITIES_DBM[mcs] + round(signal.widening_db))
        for mcs, rate_bps in signal.rates_bps().items()
    }


def _from_rows(rows: tuple[RateRow, ...], own: Signal, link: Signal, noise_dbm: float) -> dict[float, Requirement]:
    """A row that is one of its standard's MCSs becomes that MCS on the link. Any other is scaled to the link."""
    narrowing_db = round(own.widening_db - link.widening_db)
    link_rates_bps = link.rates_bps()
    requirements = {}
    for row, mcs in zip(rows, _mcs_of_each(rows, own), strict=True):
        sensitivity_dbm = None if row.sensitivity_dbm is None else row.sensitivity_dbm - narrowing_db
        if mcs is not None and link.has_mcs:
            if mcs in link_rates_bps:
                requirements[link_rates_bps[mcs]] = _at_mcs(mcs, row.snr_db, sensitivity_dbm)
            continue
        rate_bps = row.rate_bps * (link.width_hz / own.width_hz) * (link.streams / own.streams)
        if link.width_hz * link.streams == Signal().width_hz:
            requirements[rate_bps] = Requirement.of(rate_bps, row.snr_db, sensitivity_dbm, noise_dbm)
        else:  # a wide rate may equal one of 20 MHz by chance, and must not take its curve
            requirements[rate_bps] = _without_a_curve(row.snr_db, sensitivity_dbm, noise_dbm)
    is_of_an_older_standard = own.has_mcs and link.standard is not None and not link.has_mcs
    if is_of_an_older_standard or not requirements:  # its data sheet says nothing of this link's rates
        return _of_the_standard(link, noise_dbm)
    return requirements


def _mcs_of_each(rows: tuple[RateRow, ...], signal: Signal) -> list[int | None]:
    """The MCS that each row's rate is, if any. One guard holds for all, since the rates of the two overlap."""
    rates_bps = signal.rates_bps() if signal.has_mcs else {}

    def mcs_of(given_bps: float, speedup: float) -> int | None:
        slack_bps = max(ROUNDED_RATE_BPS, _ROUNDED_SHARE * given_bps)
        return next((mcs for mcs, bps in rates_bps.items() if abs(bps * speedup - given_bps) < slack_bps), None)

    readings = [[mcs_of(row.rate_bps, speedup) for row in rows] for speedup in (1, _SHORT_GUARD_SPEEDUP)]
    return min(readings, key=lambda reading: reading.count(None))


def _at_mcs(mcs: int, sinr_db: float | None, sensitivity_dbm: float | None) -> Requirement:
    curve = MCS_CURVES[mcs]
    return Requirement(
        sinr_db=curve.sinr_db if sinr_db is None else sinr_db,
        sensitivity_dbm=float("-inf") if sensitivity_dbm is None else sensitivity_dbm,
        curve_width_db=curve.width_db,
    )


def _without_a_curve(sinr_db: float | None, sensitivity_dbm: float | None, noise_dbm: float) -> Requirement:
    if sensitivity_dbm is None:
        assert sinr_db is not None
        return Requirement(sinr_db)
    return Requirement(sensitivity_dbm - noise_dbm if sinr_db is None else sinr_db, sensitivity_dbm, USUAL_WIDTH_DB)
