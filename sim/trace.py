"""An optional log of frames."""

from collections.abc import Sequence
from typing import NamedTuple

from sim.medium import Frame, Medium, Transceiver

MOST_FRAMES = 1_000_000


class TracedFrame(NamedTuple):
    start_ns: int
    end_ns: int
    sender: int
    receiver: int
    kind: str
    size_bytes: int
    rate_bps: float
    reserves_ns: int
    decoded: bool
    retry: bool


class Trace:
    """The first `MOST_FRAMES` frames of a run. It wraps a medium's `end`, so an untraced run pays nothing."""

    def __init__(self) -> None:
        self.frames: list[TracedFrame] = []

    def log(self, frame: TracedFrame) -> None:
        """For a MAC that has no medium to tap."""
        if len(self.frames) < MOST_FRAMES:
            self.frames.append(frame)

    def tap(self, medium: Medium) -> None:
        end, frames = medium.end, self.frames

        def end_and_log(frame: Frame, now_ns: int) -> Sequence[Transceiver]:
            turned_idle = end(frame, now_ns)
            if len(frames) < MOST_FRAMES:
                kind = frame.type
                when_and_who = frame.start_ns, now_ns, frame.sender.node, frame.receiver.node
                what = kind.kind, kind.size_bytes, kind.rate_bps, kind.reserves_ns, frame.decoded, kind.retry
                frames.append(TracedFrame._make(when_and_who + what))
            return turned_idle

        medium.end = end_and_log  # type: ignore[method-assign]
