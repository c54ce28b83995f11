"""What each receiver gathers in a block, layer by layer. Nothing here knows a relaying scheme's rate.

A receiver adds the amplitudes of the nodes that send a layer, takes the layers of newer messages for noise, and banks
time × bandwidth × log2(1 + SINR). It decodes once its bank covers the message. A message that failed is cancelled as if
it were known, which is optimistic: left as noise, one loss would stall the pipeline.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from math import log2, sqrt
from typing import Any

Gains = Sequence[Sequence[float]]
"""The SNR that each node of a route gives each later one, in this block."""


class Message:
    """`banks` and `decoded` are by place on the route. `spans` says which bits of the user's queue it holds."""

    __slots__ = ("banks", "bits", "decoded", "is_retry", "spans")

    def __init__(self, bits: int, nodes: int, spans: Any = None, is_retry: bool = False):
        self.bits, self.spans, self.is_retry = bits, spans, is_retry
        self.banks = [0.0] * nodes
        self.decoded = [True] + [False] * (nodes - 1)

    def decode(self, node: int) -> None:
        self.decoded[node] = self.banks[node] >= self.bits


class Pipeline(ABC):
    """One route. `sizes` is the bits of each message that a whole block takes in, once they have been searched."""

    nodes: int
    drain_blocks = 0
    sizes: tuple[int, ...] = (0,)

    @abstractmethod
    def block(self, new: Sequence[Message | None], gains: Gains, samples: float) -> list[Message]:
        """Send one block of `samples` hertz-seconds. Returns the messages whose last chance it was."""


class Layers(Pipeline):
    """Full duplex. Layer k carries the message of k blocks ago, and node i sends it at `power[i][k]` if it has it."""

    def __init__(self, power: Sequence[Sequence[float]]):
        self.nodes, self.drain_blocks = len(power) + 1, len(power) - 1
        self._senders = [[(node, row[k]) for node, row in enumerate(power) if row[k]] for k in range(len(power))]
        self._on_air: deque[Message | None] = deque([None] * len(power), len(power))

    def block(self, new: Sequence[Message | None], gains: Gains, samples: float) -> list[Message]:
        on_air = self._on_air
        on_air.appendleft(new[0])
        for receiver in range(1, self.nodes):
            noise = 1.0
            for layer in range(receiver):  # it knows, and cancels, the messages of the later layers
                if (message := on_air[layer]) is not None:
                    amplitude = 0.0
                    for node, power in self._senders[layer]:
                        if message.decoded[node]:
                            amplitude += sqrt(power * gains[node][receiver])
                    message.banks[receiver] += samples * log2(1 + amplitude * amplitude / noise)
                    noise += amplitude * amplitude
        for layer, message in enumerate(on_air):
            if message is not None:
                message.decode(layer + 1)
        return [] if (last := on_air[-1]) is None else [last]


class HalfDuplexDecoding(Pipeline):
    """The relay listens, then sends with the gateway, whose layer of power θ holds a second message for the user."""

    nodes = 3

    def __init__(self, listen: float, theta: float):
        self._listen, self._theta, self.sizes = listen, theta, (0, 0)

    def block(self, new: Sequence[Message | None], gains: Gains, samples: float) -> list[Message]:
        (relayed, own), direct = new, gains[0][2]
        listening, sending = self._listen * samples, (1 - self._listen) * samples
        own_power = 0.0 if own is None else self._theta * direct
        if relayed is not None:
            relayed.banks[1] += listening * log2(1 + gains[0][1])
            relayed.banks[2] += listening * log2(1 + direct)
            relayed.decode(1)
            amplitude = sqrt((1 - self._theta) * direct) + (sqrt(gains[1][2]) if relayed.decoded[1] else 0)
            relayed.banks[2] += sending * log2(1 + amplitude * amplitude / (1 + own_power))
            relayed.decode(2)
        if own is not None:
            own.banks[1] = float("inf")  # it asks nothing of the relay
            own.banks[2] += sending * log2(1 + own_power)
            own.decode(2)
        return [message for message in new if message is not None]


class Compression(Pipeline):
    """The relay sends an index that describes what it heard. The user decodes that first, with the gateway as noise."""

    nodes = 3

    def __init__(self, listen: float | None):
        self._listen, self.drain_blocks = listen, int(listen is None)
        self._heard: tuple[Message, float, float] | None = None
        self.index_bits, self.index_bank = 0, 0.0

    def block(self, new: Sequence[Message | None], gains: Gains, samples: float) -> list[Message]:
        heard = None if new[0] is None else (new[0], gains[0][2], gains[0][1])
        if self._listen is None:  # the index of the block before goes out under this one
            listening = sending = samples
            heard, self._heard = self._heard, heard
        else:
            listening, sending = self._listen * samples, (1 - self._listen) * samples
        if heard is None:
            return []
        message, direct, backhaul = heard
        self.index_bank = sending * log2(1 + gains[1][2] / (1 + (0 if new[0] is None else gains[0][2])))
        described = 0.0
        if self.index_bank >= self.index_bits:
            fineness = (2 ** min(self.index_bits / listening, 400) - 1) / (1 + backhaul / (1 + direct))
            described = backhaul * fineness / (1 + fineness)
        message.banks[1] = float("inf")  # the relay decodes nothing
        message.banks[2] += listening * log2(1 + direct + described) + (samples - listening) * log2(1 + direct)
        message.decode(2)
        return [message]
