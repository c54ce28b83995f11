"""Message sizes and the power split, found by dry runs that take no simulated time."""

import math
from collections.abc import Callable

from scipy.optimize import minimize_scalar

from mac.coop_tdma.signals import Compression, Gains, HalfDuplexDecoding, Layers, Message, Pipeline


def sized_pipeline(scheme: str, gains: Gains, samples: float, listen: float | None) -> Pipeline:
    """An empty pipeline, with the largest messages that every node decodes at these gains."""
    hops = len(gains[0]) - 1
    make: Callable[[], Pipeline]
    if scheme == "df":
        make = _best_split(gains, samples, listen)
    elif scheme == "cf":
        make = _largest_index(gains, samples, listen)
    else:
        power = [[float(k >= node if scheme == "coherent" else k == node) for k in range(hops)] for node in range(hops)]

        def make() -> Pipeline:
            return Layers(power)

    pipeline = make()
    pipeline.sizes = tuple(math.floor(bank * (1 - 1e-12)) for bank in _dry_run(make(), gains, samples))
    return pipeline


def _dry_run(pipeline: Pipeline, gains: Gains, samples: float) -> list[float]:
    """The least that any node banks for each message of a block. Empty messages fill the pipeline."""
    blocks = [[Message(0, pipeline.nodes) for _ in pipeline.sizes] for _ in range(2 * pipeline.drain_blocks + 1)]
    for new in blocks:
        pipeline.block(new, gains, samples)
    return [min(message.banks[1:]) for message in blocks[pipeline.drain_blocks]]


def _best_split(gains: Gains, samples: float, listen: float | None) -> Callable[[], Pipeline]:
    def at(log_theta: float) -> Pipeline:
        theta = math.exp(log_theta)
        return Layers([[theta, 1 - theta], [0, 1]]) if listen is None else HalfDuplexDecoding(listen, theta)

    def lost(log_theta: float) -> float:
        return -sum(_dry_run(at(log_theta), gains, samples))

    # The total is flat where θ is tiny, so a coarse scan brackets the peak first.
    scan = min((-step / 2 for step in range(81)), key=lambda log_theta: (round(lost(log_theta), 6), -log_theta))
    found = minimize_scalar(lost, bounds=(scan - 0.5, min(scan + 0.5, 0)), method="bounded", options={"xatol": 1e-8})
    return lambda: at(min(found.x, scan, key=lost))


def _largest_index(gains: Gains, samples: float, listen: float | None) -> Callable[[], Pipeline]:
    _dry_run(probe := Compression(listen), gains, samples)

    def make() -> Pipeline:
        pipeline = Compression(listen)
        pipeline.index_bits = math.floor(probe.index_bank * (1 - 1e-12))
        return pipeline

    return make
