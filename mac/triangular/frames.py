"""The triangular MAC's options, and the frames that they give."""

from bisect import bisect_right
from functools import cache
from typing import Annotated

from pydantic import Field

from phy.airtime import ACK_BYTES, CTS_BYTES, MIXED_BG, RTS_BYTES, mixed_bg_frame_ns, to_ns
from phy.options import Options
from phy.radio import Radio
from phy.rates import THRESHOLD_SLACK_DB
from sim.medium import FrameType

SIFS_NS = MIXED_BG.sifs_ns
REPLY_NS = MIXED_BG.slowest_ack_ns
_CONTROL_RATE_BPS = 1e6


class TriangularOptions(Options):
    """The keys of `mac = "triangular"`."""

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


class Frames:
    """The frame types of one run. A rate is named by its step in the rate table, slowest first."""

    def __init__(self, options: TriangularOptions, radio: Radio):
        thresholds_dbm, rates_bps = radio.rate_table.steps
        self._least_sinrs: list[float] = (10 ** ((thresholds_dbm - THRESHOLD_SLACK_DB - radio.noise_dbm) / 10)).tolist()
        self._rates_bps: list[float] = rates_bps.tolist()
        self._header_bytes = options.header_bytes
        self.control_sinr = self._least_sinrs[0]

        # The rates are not known yet, so a probe reserves the medium only to the end of its answer.
        probe_ns, to_answer_ns = options.probe_ns, SIFS_NS + REPLY_NS
        self.rts = self._control("RTS", RTS_BYTES, probe_ns, to_answer_ns)
        self.rrts1 = self._control("RRTS1", RTS_BYTES, probe_ns, SIFS_NS + probe_ns + to_answer_ns)
        self.rrts2 = self._control("RRTS2", RTS_BYTES, probe_ns, to_answer_ns)
        self.ack = self._control("ACK", ACK_BYTES, REPLY_NS, 0)
        self.after_probing = cache(self._after_probing)

    def fastest_step(self, snr: float) -> int:
        """The rate that a receiver picks from the strength of a probe that it has decoded."""
        return max(bisect_right(self._least_sinrs, snr) - 1, 0)

    def _after_probing(self, payload_bytes: int, steps: tuple[int, ...], retry: bool) -> tuple[FrameType, ...]:
        """The CTS or RCTS, then each hop's data frame, all reserving the medium to the end of the ACK."""
        size_bytes, reserves_ns = payload_bytes + self._header_bytes, SIFS_NS + REPLY_NS
        data = []
        for step in reversed(steps):
            rate_bps, least_sinr = self._rates_bps[step], self._least_sinrs[step]
            duration_ns = mixed_bg_frame_ns(size_bytes, rate_bps)
            data.append(FrameType("DATA", size_bytes, rate_bps, duration_ns, least_sinr, reserves_ns, retry))
            reserves_ns += SIFS_NS + duration_ns
        return self._control("CTS" if len(steps) == 1 else "RCTS", CTS_BYTES, REPLY_NS, reserves_ns), *reversed(data)

    def _control(self, kind: str, size_bytes: int, duration_ns: int, reserves_ns: int) -> FrameType:
        return FrameType(kind, size_bytes, _CONTROL_RATE_BPS, duration_ns, self.control_sinr, reserves_ns)
