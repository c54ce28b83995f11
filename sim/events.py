"""Three lean SimPy events for the hot loops. This is the only file that uses SimPy's private names.

An 802.11 attempt takes four events. Building each as a `Timeout` cost a sixth of the whole run, and `Event.succeed`
costs a further trip through the event queue. `tests/sim/test_events.py` fails if SimPy changes what these rely on.
"""

from collections.abc import Callable
from heapq import heappush
from typing import Any, Self

from simpy import Environment, Event
from simpy.events import NORMAL


class Timer(Event):
    """A timeout that one process uses again and again: `yield timer.until(when_ns)`."""

    def __init__(self, env: Environment):
        super().__init__(env)
        self._ok = True
        self._value = None
        self._queue: list[Any] = env._queue
        self._event_ids = env._eid

    def until(self, when_ns: int) -> Self:
        self.callbacks = []
        heappush(self._queue, (when_ns, NORMAL, next(self._event_ids), self))
        return self

    def then_until(self, when_ns: int) -> Self:
        """As `until`, for a process that this same timer has just woken, so that nothing else is waiting its turn.

        If no other event comes first, the clock moves on at once, and SimPy resumes the process without queuing it.
        """
        queue = self._queue
        if queue and queue[0][0] > when_ns:
            self.env._now = when_ns
        else:
            self.callbacks = []
            heappush(queue, (when_ns, NORMAL, next(self._event_ids), self))
        return self


class Signal(Event):
    """An event that one process waits for again and again. Giving it runs that process on the spot."""

    def __init__(self, env: Environment):
        super().__init__(env)
        self._ok = True

    def give(self, value: Any) -> None:
        self._value = value
        resume_process = self.callbacks.pop()
        resume_process(self)


class Call:
    """At a set time, SimPy calls `function` with this object, from which it takes its `argument`."""

    __slots__ = ("argument", "callbacks")
    _ok = True

    def __init__(self, env: Environment, when_ns: int, function: Callable[["Call"], None], argument: Any):
        self.argument = argument
        self.callbacks = [function]
        heappush(env._queue, (when_ns, NORMAL, next(env._eid), self))  # type: ignore[misc]
