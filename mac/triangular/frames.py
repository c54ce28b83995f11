"""The triangular MAC's options, and the frames that they give."""

from bisect import bisect_right
from functools import cache
from typing import Annotated

from pydantic import Field

from basics.options import Options
from phy.airtime import CTS_BYTES, MIXED_BG, RTS_BYTES, STANDARDS, Standard, Timing, ack_bytes, mixed_bg_frame_ns, to_ns
from phy.radio import Radio
from phy.rates import THRESHOLD_SLACK_DB, RateTable
from sim.medium import FrameType


class TriangularOptions(Options):
    """The keys of `mac = "triangular"`."""

    standard: Standard | None = None
    """Sets slot, gaps, frame times and aggregation. Default: `radio.preset`, or the paper's mixed b and g."""
    ideal_control: bool = True
    """All nodes sense each other and replies always arrive, as the paper assumes."""
    probe_s: Annotated[float, Field(ge=0, le=1)] = 352e-6
    """One RTS, RRTS1 or RRTS2. Under a plan, the default is `placement.probe_s`."""
    queue_packets: Annotated[int, Field(ge=1, le=1_000_000)] = 50
    """Per node, drop-tail, counting the packet being sent."""
    header_bytes: Annotated[int, Field(ge=0, le=1000)] = 28
    """MAC header and checksum. The payload includes the LLC header."""

    @property
    def probe_ns(self) -> int:
        return to_ns(self.probe_s)

    @property
    def timing(self) -> Timing:
        return MIXED_BG if self.standard is None else STANDARDS[self.standard]

    @property
    def control_rate_bps(self) -> float:
        return 1e6 if self.standard is None else 6e6

    def reply_ns(self, size_bytes: int = CTS_BYTES) -> int:
        """A CTS, RCTS or ACK."""
        frame_ns = mixed_bg_frame_ns if self.standard is None else self.timing.ofdm_frame_ns
        return frame_ns(size_bytes, self.control_rate_bps)

    def data_ns(self, payload_bytes: int, rate_bps: float, packets: int = 1) -> int:
        if self.standard is None:
            return mixed_bg_frame_ns(payload_bytes + self.header_bytes, rate_bps)
        return self.timing.data_frame_ns(payload_bytes + self.header_bytes, rate_bps, packets)


def probed_rates(radio: Radio) -> RateTable:
    """The rate that follows a probe of each strength. One that is decoded without the margin gets the slowest."""
    thresholds_dbm, rates_bps = (column.tolist() for column in radio.rate_table.steps)
    return RateTable(dict(zip(rates_bps, [thresholds_dbm[0] - radio.margin_db, *thresholds_dbm[1:]], strict=True)))


class Frames:
    """The frame types of one run. A rate is named by its step in the rate table, slowest first."""

    def __init__(self, options: TriangularOptions, radio: Radio):
        def sinrs(table: RateTable) -> list[float]:
            return list((10 ** ((table.steps[0] - THRESHOLD_SLACK_DB - radio.noise_dbm) / 10)).tolist())

        self._chosen_sinrs, self._least_sinrs = sinrs(radio.rate_table), sinrs(radio.reception_table)
        self._rates_bps: list[float] = radio.rate_table.steps[1].tolist()
        self._options, self.control_sinr = options, self._least_sinrs[0]

        # The rates are not known yet, so a probe reserves the medium only to the end of its answer.
        probe_ns, sifs_ns = options.probe_ns, options.timing.sifs_ns
        to_answer_ns = sifs_ns + options.reply_ns()
        self.rts = self._control("RTS", RTS_BYTES, probe_ns, to_answer_ns)
        self.rrts1 = self._control("RRTS1", RTS_BYTES, probe_ns, sifs_ns + probe_ns + to_answer_ns)
        self.rrts2 = self._control("RRTS2", RTS_BYTES, probe_ns, to_answer_ns)
        self.after_probing, self.most_packets = cache(self._after_probing), cache(self._most_packets)

    def fastest_step(self, snr: float) -> int:
        """The rate that a receiver picks from the strength of a probe that it has decoded."""
        return max(bisect_right(self._chosen_sinrs, snr) - 1, 0)

    def _most_packets(self, payload_bytes: int, step: int) -> int:
        return self._options.timing.most_packets(payload_bytes + self._options.header_bytes, self._rates_bps[step])

    def _after_probing(
        self, payload_bytes: int, packets: int, steps: tuple[int, ...], retry: bool
    ) -> tuple[FrameType, ...]:
        """The CTS or RCTS, each hop's data frame and the ACK, all reserving the medium to the end of that."""
        options, timing = self._options, self._options.timing
        size_bytes, reply_bytes = timing.data_bytes(payload_bytes + options.header_bytes, packets), ack_bytes(packets)
        later = [self._control("BLOCK_ACK" if packets > 1 else "ACK", reply_bytes, options.reply_ns(reply_bytes), 0)]
        reserves_ns = timing.sifs_ns + later[0].duration_ns
        for step in reversed(steps):
            rate_bps, least_sinr = self._rates_bps[step], self._least_sinrs[step]
            duration_ns = options.data_ns(payload_bytes, rate_bps, packets)
            later.insert(0, FrameType("DATA", size_bytes, rate_bps, duration_ns, least_sinr, reserves_ns, retry))
            reserves_ns += timing.sifs_ns + duration_ns
        return self._control("CTS" if len(steps) == 1 else "RCTS", CTS_BYTES, options.reply_ns(), reserves_ns), *later

    def _control(self, kind: str, size_bytes: int, duration_ns: int, reserves_ns: int) -> FrameType:
        return FrameType(kind, size_bytes, self._options.control_rate_bps, duration_ns, self.control_sinr, reserves_ns)
