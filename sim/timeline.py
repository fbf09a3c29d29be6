"""The SimPy environment and its one ordering rule.

Within a millisecond, riders act first, and then the trips in the order of their numbers.
A trip depends only on riders and on earlier trips, so no tie is left to chance. What depends on
other routes, which is a shared terminal's modules and riders who change buses, is settled `LAST`.
"""

from collections.abc import Generator
from operator import attrgetter
from typing import Any

import simpy
from simpy.events import NORMAL

Process = Generator[simpy.Event, Any, None]

LAST = 1 << 30  # a rank after that of any trip


class Turn(simpy.Event):
    """A timeout that takes its place in the ordering rule. Riders' events rank as trip 0."""

    def __init__(self, env: simpy.Environment, delay_ms: int, trip: int) -> None:
        # Built as SimPy builds its own Timeout, which has no way to set a priority.
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, NORMAL + trip, delay_ms)  # type: ignore[arg-type]


class Timeline(simpy.Environment):
    """An environment that counts whole milliseconds."""

    now: int = property(attrgetter("_now"))  # type: ignore[assignment]  # no Python call
