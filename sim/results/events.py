"""What the simulation records. Metrics, tables, traces and pictures all derive from this."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal, NamedTuple

Kind = Literal[
    "appear",  # a rider reaches their first stop
    "dispatch",  # a trip starts
    "arrive",
    "alight",
    "board",
    "hold",
    "skip",  # a trip passes a stop: it has no "arrive" or "depart" there
    "depart",
    "left_behind",
    "replan",  # a planned departure, skip or hold is changed or called off
    "refused",  # a decision is cut back to what the planning rules allow
    "unserved",  # a rider has not finished when the day ends
]

FULL = "full"
STOP_SKIPPED = "stop skipped"
DESTINATION_SKIPPED = "destination skipped"
PASSES_TERMINAL = "passes the terminal"
AS_PLANNED = "as planned"


class Event(NamedTuple):
    """One thing that happened, at a position of the route.

    Trips count from 1. `load` is the number aboard just after the event. `rider` is an index into
    the day's riders. `duration_ms` is a hold's length, the walk after an early "alight", or how
    late a "dispatch" is. `destination` is a stop's index, on "appear".
    """

    kind: Kind
    time_ms: int
    position: int
    trip: int | None = None
    load: int | None = None
    rider: int | None = None
    reason: str | None = None
    duration_ms: int | None = None
    modules: int | None = None
    destination: int | None = None


# An event from all ten of its fields, in half the time. The busiest kinds are made this way.
new_event: Callable[[tuple[Any, ...]], Event] = partial(tuple.__new__, Event)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause garbage collection, which adds a third to work on events and finds little."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
