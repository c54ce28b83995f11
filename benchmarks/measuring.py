"""Time and peak memory of one call, and tables of results."""

import multiprocessing
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Measurement(Generic[T]):
    value: T
    cpu_s: float
    peak_mb: float


def measured(function: Callable[..., T], *arguments: Any) -> Measurement[T]:
    """Call a top-level function in a fresh process, so that the peak memory is its own (Linux only)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, function, arguments).result()


def _measure(function: Callable[..., T], arguments: tuple[Any, ...]) -> Measurement[T]:
    started = time.process_time()
    value = function(*arguments)
    cpu_s = time.process_time() - started
    _, _, after_label = Path("/proc/self/status").read_text().partition("VmHWM:")  # the peak of resident memory
    peak_kb = after_label.split()[0]
    return Measurement(value, cpu_s, int(peak_kb) * 1024 / 1e6)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, printed as its rows come."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
