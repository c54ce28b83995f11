"""Message sizes and the power split, found by dry runs that take no simulated time."""

import math
from collections.abc import Callable
from functools import partial

from scipy.optimize import minimize_scalar

from mac.coop_tdma.signals import Compression, Gains, HalfDuplexDecoding, Layers, Message, Pipeline

MakePipeline = Callable[[], Pipeline]

_JUST_UNDER = 1 - 1e-12  # so that rounding never loses a message at the gains that it was sized for
_SCAN_STEP = 0.5
_SCANNED_LOG_THETAS = [-step * _SCAN_STEP for step in range(81)]
_SCAN_DECIMALS = 6


def sized_pipeline(scheme: str, gains: Gains, samples: float, listen: float | None) -> Pipeline:
    """An empty pipeline, with the largest messages that every node decodes at these gains."""
    if scheme == "df":
        make_pipeline = _with_best_split(gains, samples, listen)
    elif scheme == "cf":
        make_pipeline = _with_largest_index(gains, samples, listen)
    else:
        make_pipeline = partial(Layers, _layer_powers(scheme, hops=len(gains[0]) - 1))

    pipeline = make_pipeline()
    gathered_bits = _dry_run(make_pipeline(), gains, samples)
    pipeline.sizes = tuple(math.floor(bits * _JUST_UNDER) for bits in gathered_bits)
    return pipeline


def _layer_powers(scheme: str, hops: int) -> list[list[float]]:
    """By sender and layer. A node sends its own layer and, if it is coherent, joins in every later one."""
    powers = [[0.0] * hops for _ in range(hops)]
    for node in range(hops):
        layers = range(node, hops) if scheme == "coherent" else [node]
        for layer in layers:
            powers[node][layer] = 1.0
    return powers


def _dry_run(pipeline: Pipeline, gains: Gains, samples: float) -> list[float]:
    """The fewest bits that any node gathers for each message of a block. Empty messages fill the pipeline."""
    blocks = []
    for _ in range(2 * pipeline.drain_blocks + 1):
        messages = [Message(0, pipeline.nodes) for _ in pipeline.sizes]
        pipeline.block(messages, gains, samples)
        blocks.append(messages)
    middle_block = blocks[pipeline.drain_blocks]
    return [min(message.gathered_bits[1:]) for message in middle_block]


def _with_best_split(gains: Gains, samples: float, listen: float | None) -> MakePipeline:
    """Decode and forward, where θ is the share of the gateway's power that goes to its new message."""

    def pipeline_at(log_theta: float) -> Pipeline:
        theta = math.exp(log_theta)
        if listen is None:
            return Layers([[theta, 1 - theta], [0, 1]])
        return HalfDuplexDecoding(listen, theta)

    def minus_bits(log_theta: float) -> float:
        return -sum(_dry_run(pipeline_at(log_theta), gains, samples))

    # The total is flat where θ is tiny, so a coarse scan brackets the peak first. A tie goes to the larger θ.
    coarse = min(_SCANNED_LOG_THETAS, key=lambda log_theta: round(minus_bits(log_theta), _SCAN_DECIMALS))
    bracket = coarse - _SCAN_STEP, min(coarse + _SCAN_STEP, 0)
    fine = minimize_scalar(minus_bits, bounds=bracket, method="bounded", options={"xatol": 1e-8}).x
    return partial(pipeline_at, min(fine, coarse, key=minus_bits))


def _with_largest_index(gains: Gains, samples: float, listen: float | None) -> MakePipeline:
    """Compress and forward, with the finest description that the relay's link to the user carries."""
    probe = Compression(listen)
    _dry_run(probe, gains, samples)
    return partial(Compression, listen, index_bits=math.floor(probe.gathered_index_bits * _JUST_UNDER))
