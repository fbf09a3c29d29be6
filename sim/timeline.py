"""The SimPy environment and its one ordering rule.

Within a millisecond, riders act first, and then the trips in the order of their numbers.
A trip depends only on riders and on earlier trips, so no tie is left to chance. What depends on
other routes, which is a shared terminal's modules and riders who change buses, is settled `LAST`.
"""

from collections.abc import Callable, Generator
from heapq import heappush
from operator import attrgetter
from typing import Any

import simpy
from simpy.core import EmptySchedule
from simpy.events import NORMAL

Process = Generator[simpy.Event, Any, None]

LAST = 1 << 30  # a rank after that of any trip


class Turn(simpy.Event):
    """A timeout that takes its place in the ordering rule. Riders' events rank as trip 0."""

    def __init__(self, env: simpy.Environment, delay_ms: int, trip: int) -> None:
        # Built and scheduled as SimPy does its own Timeout, which has no way to set a priority.
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        heappush(env._queue, (env._now + delay_ms, NORMAL + trip, next(env._eid), self))  # type: ignore[misc]


class ImmediateProcess(simpy.Process):
    """A process that takes its first step at once, which spares SimPy an event for each rider."""

    def __init__(self, cause: simpy.Event, generator: Process) -> None:
        """`cause` is an event that has just happened, and has no value."""
        self.env = cause.env
        self.callbacks = []
        self._generator = generator
        self._resume(cause)


class Timeline(simpy.Environment):
    """An environment that counts whole milliseconds.

    `pauses_for` is shown the view of each coming question, and says whether to pause the day there.
    With it, run the day by `advance`.
    """

    now: int = property(attrgetter("_now"))  # type: ignore[assignment]  # no Python call

    def __init__(self, pauses_for: Callable[[Any], bool] | None = None) -> None:
        super().__init__()
        self.pauses_for = pauses_for
        self._pause: simpy.Event | None = None

    def pause(self) -> simpy.Event:
        """Its process goes on before anything else happens, so a pause changes nothing."""
        self._pause = Turn(self, 0, -2)
        return self._pause

    def advance(self) -> bool:
        """Run up to the next pause, and say whether there was one before the day's end."""
        self._pause, step = None, self.step
        try:
            while self._pause is None:
                step()
        except EmptySchedule:
            return False
        return True
