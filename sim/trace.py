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
        """Log each frame that ends on this medium."""
        end = medium.end

        def end_and_log(frame: Frame, now_ns: int) -> Sequence[Transceiver]:
            turned_idle = end(frame, now_ns)
            self.log(_traced(frame))
            return turned_idle

        medium.end = end_and_log  # type: ignore[method-assign]


def _traced(frame: Frame) -> TracedFrame:
    frame_type = frame.type
    return TracedFrame(
        start_ns=frame.start_ns,
        end_ns=frame.start_ns + frame_type.duration_ns,
        sender=frame.sender.node,
        receiver=frame.receiver.node,
        kind=frame_type.kind,
        size_bytes=frame_type.size_bytes,
        rate_bps=frame_type.rate_bps,
        reserves_ns=frame_type.reserves_ns,
        decoded=frame.decoded,
        retry=frame_type.retry,
    )
