"""What the simulation records. Metrics, tables, traces and pictures all derive from this."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal, NamedTuple

Kind = Literal[
    "book",  # a booking becomes known; only where riders are uncertain or get promises
    "promise",  # it is answered with a trip and a pickup time
    "decline",  # it is refused, since no trip can take it
    "cancel",
    "connect",  # a rider has boarded the bus from which they will change to this route
    "appear",  # a rider reaches their first stop on this route
    "leave",  # a rider who waited for several routes takes another one
    "dispatch",  # a trip starts
    "arrive",
    "alight",
    "board",
    "hold",  # a hold of a set length begins
    "held",  # a hold that lasted until riders came has ended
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
CHANGES_BUSES = "changes buses"
EITHER_ROUTE = "waits for several routes"
AS_PLANNED = "as planned"
PLACES_PROMISED = "the free places are promised"
FOR_A_PROMISE = "for a promised rider"
IN_ADVANCE = "in advance"
WALKS_UP = "walk-up"
DECLINED = "the booking was refused"
NO_HOLD = "no hold"  # begins the reason of a "depart", where the policy gave one
NO_SKIP = "no skip"  # begins that of an "arrive"
TRIP_ADDED = "an extra trip is added"
TRIP_CANCELLED = "trip is cancelled"


class Event(NamedTuple):
    """One thing that happened, at a position of the route.

    Trips count from 1. `load` is the number aboard just after the event. `rider` is an index into
    the day's riders. `duration_ms` is a hold's length, the walk after an early "alight", or how
    late a "dispatch" is. On "book", "promise" and "connect" it is the time until the pickup that is
    asked for, promised or expected. `destination` is a stop's index, on "book", "connect" and
    "appear".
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


def renumbering(event: Event) -> int:
    """By how much an event changes the numbers of the coming trips, from `event.trip` on."""
    if event.kind != "replan":
        return 0
    notice = (event.reason or "").partition(": ")[0]  # a policy's own words follow that
    return (notice == TRIP_ADDED) - notice.endswith(TRIP_CANCELLED)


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
