"""An optional log of frames."""

from collections.abc import Sequence
from typing import NamedTuple

from sim.medium import Frame, Medium, Transceiver

MOST_FRAMES = 1_000_000


class Numbering(NamedTuple):
    """A block ACK window: its first sequence number, and a bit for each packet from there that has been received."""

    sequence: int = -1
    bitmap: int = 0


class TracedFrame(NamedTuple):
    """The last three are for frames under a block ACK: a data frame's MPDUs, and the `Numbering` of its window."""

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
    mpdus: int = 1
    sequence: int = -1
    bitmap: int = 0


class Trace:
    """The first `MOST_FRAMES` frames of a run. It wraps a medium's `end`, so an untraced run pays nothing."""

    def __init__(self) -> None:
        self.frames: list[TracedFrame] = []
        self._numbering: dict[tuple[int, int], Numbering] = {}

    def log(self, frame: TracedFrame) -> None:
        """For a MAC that has no medium to tap."""
        if len(self.frames) < MOST_FRAMES:
            self.frames.append(frame)

    def tap(self, medium: Medium) -> None:
        """Log each frame that ends on this medium."""
        end = medium.end

        def end_and_log(frame: Frame, now_ns: int) -> Sequence[Transceiver]:
            turned_idle = end(frame, now_ns)
            self.log_frame(frame)
            return turned_idle

        medium.end = end_and_log  # type: ignore[method-assign]

    def number(self, sender: int, receiver: int, numbering: Numbering) -> None:
        """From now on, this is the window of the data that goes from one node to the other."""
        self._numbering[sender, receiver] = numbering

    def log_frame(self, frame: Frame) -> None:
        frame_type = frame.type
        sender = frame.sender.node
        receiver = frame.receiver.node
        numbering = Numbering()
        if frame_type.kind in ("DATA", "BLOCK_ACK_REQUEST"):
            numbering = self._numbering.get((sender, receiver), numbering)._replace(bitmap=0)
        elif frame_type.kind == "BLOCK_ACK":
            numbering = self._numbering.get((receiver, sender), numbering)
        traced = TracedFrame(
            start_ns=frame.start_ns,
            end_ns=frame.start_ns + frame_type.duration_ns,
            sender=sender,
            receiver=receiver,
            kind=frame_type.kind,
            size_bytes=frame_type.size_bytes,
            rate_bps=frame_type.rate_bps,
            reserves_ns=frame_type.reserves_ns,
            decoded=frame.decoded,
            retry=frame_type.retry,
            mpdus=frame_type.mpdus,
            sequence=numbering.sequence,
            bitmap=numbering.bitmap,
        )
        self.log(traced)
