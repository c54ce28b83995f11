"""What each receiver gathers in a block, layer by layer. Nothing here knows a relaying scheme's rate.

A receiver adds the amplitudes of the nodes that send a layer, takes the layers of newer messages for noise, and
gathers time × bandwidth × log2(1 + SINR) bits. It decodes once it has gathered as many as the message has. A message
that failed is cancelled as if it were known, which is optimistic: left as noise, one loss would stall the pipeline.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from math import inf, log2, sqrt
from typing import NamedTuple

Gains = Sequence[Sequence[float]]
"""The SNR that each node of a route gives each later one, in this block."""
Span = tuple[int, int]
"""A run of a user's bits: the first, and the one after the last."""

# Places on a route with one relay.
_GATEWAY = 0
_RELAY = 1
_USER = 2

_MOST_INDEX_BITS_PER_SAMPLE = 400  # so that 2 to this power fits a float


class Message:
    """`gathered_bits` and `decoded` are by place on the route. `spans` says which bits of the user's queue it holds."""

    __slots__ = ("bits", "decoded", "gathered_bits", "is_retry", "spans")

    def __init__(self, bits: int, nodes: int, spans: Sequence[Span] = (), is_retry: bool = False):
        self.bits = bits
        self.spans = spans
        self.is_retry = is_retry
        self.gathered_bits = [0.0] * nodes
        self.decoded = [False] * nodes
        self.decoded[_GATEWAY] = True

    def decode(self, node: int) -> None:
        self.decoded[node] = self.gathered_bits[node] >= self.bits


class Pipeline(ABC):
    """The messages on their way along one route."""

    nodes: int
    drain_blocks = 0
    """How many more blocks the last message needs to reach the user."""
    sizes: tuple[int, ...] = (0,)
    """The bits of each message that a whole block takes in. `sized_pipeline` sets them."""

    @abstractmethod
    def block(self, new: Sequence[Message | None], gains: Gains, samples: float) -> list[Message]:
        """Send one block of `samples` hertz-seconds. Returns the messages whose last chance it was."""


class Layers(Pipeline):
    """Full duplex. Layer k carries the message of k blocks ago, and node i sends it at `power[i][k]` if it has it."""

    def __init__(self, power: Sequence[Sequence[float]]):
        hops = len(power)
        self.nodes = hops + 1
        self.drain_blocks = hops - 1
        self._senders_by_layer = []
        for layer in range(hops):
            self._senders_by_layer.append([(node, power[node][layer]) for node in range(hops) if power[node][layer]])
        self._on_air: deque[Message | None] = deque([None] * hops, maxlen=hops)

    def block(self, new: Sequence[Message | None], gains: Gains, samples: float) -> list[Message]:
        on_air = self._on_air
        on_air.appendleft(new[0])
        for receiver in range(1, self.nodes):
            noise = 1.0
            for layer in range(receiver):  # it knows, and cancels, the messages of the later layers
                message = on_air[layer]
                if message is None:
                    continue
                amplitude = 0.0
                for node, power in self._senders_by_layer[layer]:
                    if message.decoded[node]:
                        amplitude += sqrt(power * gains[node][receiver])
                signal = amplitude * amplitude
                message.gathered_bits[receiver] += samples * log2(1 + signal / noise)
                noise += signal

        for layer, message in enumerate(on_air):
            if message is not None:
                message.decode(layer + 1)
        oldest = on_air[-1]
        return [] if oldest is None else [oldest]


class HalfDuplexDecoding(Pipeline):
    """The relay listens, then sends with the gateway, whose layer of power θ holds a second message for the user."""

    nodes = 3

    def __init__(self, listen: float, theta: float):
        self._listen = listen
        self._theta = theta
        self.sizes = (0, 0)

    def block(self, new: Sequence[Message | None], gains: Gains, samples: float) -> list[Message]:
        relayed, second = new
        direct = gains[_GATEWAY][_USER]
        listening_samples = self._listen * samples
        sending_samples = (1 - self._listen) * samples
        second_snr = 0.0 if second is None else self._theta * direct

        if relayed is not None:
            relayed.gathered_bits[_RELAY] += listening_samples * log2(1 + gains[_GATEWAY][_RELAY])
            relayed.gathered_bits[_USER] += listening_samples * log2(1 + direct)
            relayed.decode(_RELAY)
            amplitude = sqrt((1 - self._theta) * direct)
            if relayed.decoded[_RELAY]:
                amplitude += sqrt(gains[_RELAY][_USER])
            relayed.gathered_bits[_USER] += sending_samples * log2(1 + amplitude * amplitude / (1 + second_snr))
            relayed.decode(_USER)
        if second is not None:
            second.gathered_bits[_RELAY] = inf  # it asks nothing of the relay
            second.gathered_bits[_USER] += sending_samples * log2(1 + second_snr)
            second.decode(_USER)
        return [message for message in new if message is not None]


class _Heard(NamedTuple):
    """A message, and the SNRs at which the user and the relay heard it."""

    message: Message
    direct: float
    backhaul: float


class Compression(Pipeline):
    """The relay sends an index that describes what it heard. The user decodes that first, with the gateway as noise."""

    nodes = 3

    def __init__(self, listen: float | None, index_bits: int = 0):
        self._listen = listen
        self._index_bits = index_bits
        self._heard_before: _Heard | None = None
        self.drain_blocks = 1 if listen is None else 0
        self.gathered_index_bits = 0.0
        """What the user gathered of the latest index."""

    def block(self, new: Sequence[Message | None], gains: Gains, samples: float) -> list[Message]:
        heard = None
        gateway_noise = 0.0
        if new[0] is not None:
            heard = _Heard(new[0], gains[_GATEWAY][_USER], gains[_GATEWAY][_RELAY])
            gateway_noise = gains[_GATEWAY][_USER]

        if self._listen is None:  # the index of the block before goes out under this one
            listening_samples = samples
            sending_samples = samples
            heard, self._heard_before = self._heard_before, heard
        else:
            listening_samples = self._listen * samples
            sending_samples = (1 - self._listen) * samples
        if heard is None:
            return []

        message, direct, backhaul = heard
        self.gathered_index_bits = sending_samples * log2(1 + gains[_RELAY][_USER] / (1 + gateway_noise))
        described_snr = 0.0
        if self.gathered_index_bits >= self._index_bits:
            bits_per_sample = min(self._index_bits / listening_samples, _MOST_INDEX_BITS_PER_SAMPLE)
            noise_over_distortion = (2**bits_per_sample - 1) / (1 + backhaul / (1 + direct))
            described_snr = backhaul * noise_over_distortion / (1 + noise_over_distortion)

        with_relay_bits = listening_samples * log2(1 + direct + described_snr)
        without_relay_bits = (samples - listening_samples) * log2(1 + direct)
        message.gathered_bits[_RELAY] = inf  # the relay decodes nothing
        message.gathered_bits[_USER] += with_relay_bits + without_relay_bits
        message.decode(_USER)
        return [message]
