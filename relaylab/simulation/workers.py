"""Run tasks in this process or over a pool, with the same results either way."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from itertools import islice
from typing import TypeVar

from basics.options import BadInputError
from relaylab.plugins import registry

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]
"""Told what is being done, how many of its steps are finished, and how many there are."""

_TICK_S = 0.2


def no_progress(stage: str, done: int, total: int) -> None:
    """Report nothing."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    total: int,
    jobs: int,
    stage: str,
    progress: Progress,
    isolated: bool = False,
) -> Generator[tuple[int, Outcome], None, None]:
    """Each task's number and outcome, as they finish. Leaving early, as on Ctrl-C, ends the workers at once.

    One job runs in this process, unless it must be `isolated`.
    """
    if jobs < 1:
        raise BadInputError(f"jobs: should be 1 or more, not {jobs}")
    progress(stage, 0, total)
    numbered, workers = enumerate(tasks), min(jobs, total, 4 * cores())
    if workers <= 1 and not (isolated and total):
        for number, task in numbered:
            yield number, function(task)
            progress(stage, number + 1, total)
        return

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(dict(registry.sources),))
    running: dict[Future[Outcome], int] = {}
    done = 0
    try:
        while done < total:
            # A few tasks ahead, not all of them, so that memory stays flat.
            for number, task in islice(numbered, 3 * workers - len(running)):
                running[pool.submit(function, task)] = number
            for future in wait(running, _TICK_S, FIRST_COMPLETED).done:
                done += 1
                yield running.pop(future), future.result()
            progress(stage, done, total)
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent(plugin_sources: dict[str, str]) -> None:
    """A worker has its parent's plug-ins, leaves Ctrl-C to it, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    registry.load_sources(plugin_sources)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
