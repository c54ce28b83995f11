"""What every medium shares: transceivers, frames on the air, and the two calls that a MAC makes."""

from collections.abc import Sequence
from dataclasses import dataclass

Listeners = Sequence[tuple["Transceiver", float]]
"""Each transceiver that a frame reaches, with the power that arrives there."""


class Transceiver:
    """One radio's view of its medium. The medium writes these facts; the MAC decides what they mean."""

    __slots__ = (
        "busy",
        "corrupted",
        "far",
        "intact",
        "locked",
        "nav_set_by",
        "nav_until_ns",
        "near",
        "node",
        "received_ns",
        "signal_power",
        "total_power",
    )

    def __init__(self, node: int):
        self.node = node
        self.busy = False
        """It is sending, or senses the medium busy."""
        self.nav_until_ns = 0
        """The network allocation vector: the end of the longest reservation that it has overheard."""
        self.nav_set_by: Frame | None = None
        self.received_ns = -1
        """When the last frame that it followed to the end, decoded or not, ended."""
        self.corrupted = False
        """That frame was not decoded, and the radio has sent nothing since."""
        self.locked: Frame | None = None
        """The frame that it is receiving or sending."""
        self.intact = False
        """The locked frame can still be decoded."""
        self.signal_power = 0.0
        """That of the locked frame."""
        self.total_power = 0.0
        """The noise, plus every frame on the air."""
        self.near: Listeners = ()
        """Those who sense its frames."""
        self.far: Listeners = ()
        """Those to whom its frames only add interference."""


@dataclass(frozen=True, slots=True)
class FrameType:
    """All that frames of one kind, size and rate have in common, worked out once."""

    kind: str
    size_bytes: int
    rate_bps: float
    duration_ns: int
    least_sinr: float
    """As a ratio, not in dB."""
    reserves_ns: int = 0
    """Its duration field: how long after its end third parties must keep off the medium."""
    retry: bool = False


class Frame:
    """One transmission. `fade` is the power gain on the link to its receiver, where the MAC holds one."""

    __slots__ = ("decoded", "fade", "far", "near", "receiver", "sender", "start_ns", "type")

    near: Listeners
    far: Listeners

    def __init__(
        self, type: FrameType, sender: Transceiver, receiver: Transceiver, start_ns: int, fade: float | None = None
    ):
        self.type = type
        self.sender = sender
        self.receiver = receiver
        self.start_ns = start_ns
        self.fade = fade
        self.decoded = False


class Medium:
    """One channel. It schedules no event: the sender's process calls `begin`, waits, and calls `end`."""

    def __init__(self) -> None:
        self._on_air = 0
        self._busy_ns = 0
        """Each busy period subtracts its start and adds its end."""

    def begin(self, frame: Frame) -> Sequence[Transceiver]:
        """Put a frame on the air. Returns the transceivers that turn busy."""
        raise NotImplementedError

    def end(self, frame: Frame, now_ns: int) -> Sequence[Transceiver]:
        """Take a frame off the air and set `frame.decoded`. Returns the transceivers that turn idle."""
        raise NotImplementedError

    def watch(self, radio: Transceiver) -> None:
        """The transceiver starts to contend. A medium need not keep the others up to date."""

    def unwatch(self, radio: Transceiver) -> None:
        """The transceiver has won the medium."""

    def busy_ns(self, now_ns: int) -> int:
        """For how long so far at least one frame has been on the air."""
        return self._busy_ns + (now_ns if self._on_air else 0)
