"""Cases on this machine's processes. A worker that dies costs only the case that killed it."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from functools import partial

from relaylab.simulation.workers import no_progress, run_tasks
from relaylab.studies.sweeping.cases import Cases, Row, failed, run_case

DIED = "Its worker died, perhaps for lack of memory."


def on_processes(cases: Cases, numbers: list[int], jobs: int) -> Iterator[tuple[int, Row]]:
    """When the pool breaks, each case that was under way is tried again alone, and then the rest go on."""
    waiting = dict.fromkeys(numbers)
    while waiting:
        under_way: set[int] = set()
        with suppress(BrokenExecutor):
            for number, row in _run(cases, list(waiting), jobs, under_way):
                del waiting[number]
                yield number, row
        for number in sorted(under_way):
            del waiting[number]
            try:
                yield from _run(cases, [number], 1, set())
            except BrokenExecutor:
                yield number, failed("crashed", DIED)


def _run(cases: Cases, numbers: list[int], jobs: int, unfinished: set[int]) -> Iterator[tuple[int, Row]]:
    def settings() -> Iterator[dict]:
        for number in numbers:
            unfinished.add(number)
            yield cases.settings(number)

    function = partial(run_case, cases.scenario, cases.simulate)
    with closing(run_tasks(function, settings(), len(numbers), jobs, "", no_progress, isolated=True)) as finished:
        for place, row in finished:
            unfinished.remove(numbers[place])
            yield numbers[place], row
