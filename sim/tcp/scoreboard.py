"""What a sender knows of its unacknowledged segments (RFC 6675)."""

from collections import deque

from sim.tcp.endpoint import Ack

_DUPLICATE_THRESHOLD = 3


class Scoreboard:
    """Sets of segments are bitmaps, whose lowest bit is the `oldest` segment that is not acknowledged."""

    def __init__(self) -> None:
        self.oldest = 0
        self.first_sent_ns: deque[int] = deque()
        """Of each unacknowledged segment."""
        self._sacked = 0
        self._lost = 0
        self._to_resend = 0
        """Lost, and not yet sent again."""
        self._ever_resent = 0

    @property
    def next_new(self) -> int:
        return self.oldest + len(self.first_sent_ns)

    @property
    def in_flight(self) -> int:
        return len(self.first_sent_ns) - self._sacked.bit_count() - self._to_resend.bit_count()

    @property
    def has_loss(self) -> bool:
        return self._to_resend != 0

    def take_lost(self) -> tuple[int, int]:
        """The number of the first segment to send again, and when it was first sent."""
        lowest_bit = self._to_resend & -self._to_resend
        self._to_resend ^= lowest_bit
        self._ever_resent |= lowest_bit
        place = lowest_bit.bit_length() - 1
        return self.oldest + place, self.first_sent_ns[place]

    def timed_since_ns(self) -> int | None:
        """When the oldest segment was sent, unless it was sent twice and so cannot be timed (Karn's rule)."""
        return None if self._ever_resent & 1 else self.first_sent_ns[0]

    def advance(self, expected: int) -> None:
        """All segments before this one are acknowledged."""
        count = expected - self.oldest
        self.oldest = expected
        for _ in range(count):
            self.first_sent_ns.popleft()
        self._sacked >>= count
        self._lost >>= count
        self._to_resend >>= count
        self._ever_resent >>= count

    def note_sacks(self, ack: Ack) -> None:
        """A segment is lost once three later ones have arrived."""
        self._sacked |= ack.sacked >> (self.oldest - ack.expected)
        from_third_last = self._sacked
        for _ in range(_DUPLICATE_THRESHOLD - 1):
            from_third_last = _without_highest_bit(from_third_last)
        overtaken = _lowest_bits(from_third_last.bit_length())
        self._to_resend = (self._to_resend | (overtaken & ~self._lost)) & ~self._sacked
        self._lost |= overtaken

    def give_up_on_all(self) -> None:
        """After a timeout, all that is not known to have arrived is lost."""
        self._lost = _lowest_bits(len(self.first_sent_ns))
        self._to_resend = self._lost & ~self._sacked


def _lowest_bits(count: int) -> int:
    return (1 << count) - 1


def _without_highest_bit(bitmap: int) -> int:
    return bitmap & _lowest_bits(max(bitmap.bit_length() - 1, 0))
