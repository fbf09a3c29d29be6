"""What became of every rider, as columns, which are several times quicker to make than records."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.model.clock import NEVER
from sim.results.events import (
    CHANGES_BUSES,
    EITHER_ROUTE,
    IN_ADVANCE,
    PASSES_TERMINAL,
    WALKS_UP,
    Event,
)

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
ByKind = dict[str, list[Event]]


class RiderColumns(NamedTuple):
    """Times, of which NEVER stands for none; sums over finished legs; and what each rider did."""

    came_ms: Ints
    first_bus_ms: Ints
    asked_ms: Ints
    promised_ms: Ints
    kept_until_ms: Ints
    waits_ms: Ints
    rides_ms: Ints
    served: Mask
    at_destination: Mask  # and not just at the stop where they change routes
    walked_up: Mask
    booked_today: Mask
    cancelled: Mask
    declined: Mask
    left_behind: Mask
    began_here: Mask  # with a booking on this route, or as its walk-up
    left: Mask  # on another route

    @property
    def travelled(self) -> Mask:
        return np.asarray((self.came_ms != NEVER) | self.declined)

    def without_leavers(self) -> "RiderColumns":
        return RiderColumns(*(each[~self.left] for each in self)) if self.left.any() else self  # type: ignore[arg-type]


def column(events: list[Event], name: str) -> Ints:
    return np.fromiter(map(attrgetter(name), events), np.int64, len(events))


def rider_columns(by_kind: ByKind, arrive_ms: Ints, window_ms: int) -> RiderColumns:
    """`arrive_ms` has each trip's arrival at each position."""
    appearances, boardings, alightings = by_kind["appear"], by_kind["board"], by_kind["alight"]
    count = 1 + int(column(appearances + by_kind["book"], "rider").max(initial=-1))

    def moments_ms(events: list[Event], *parts: str) -> Ints:
        found = np.full(count, NEVER, np.int64)
        found[column(events, "rider")] = sum(column(events, part) for part in ("time_ms", *parts))
        return found

    def marked(events: list[Event]) -> Mask:
        found = np.zeros(count, bool)
        found[column(events, "rider")] = True
        return found

    came_ms, promised_ms = moments_ms(appearances), moments_ms(by_kind["promise"], "duration_ms")
    # Sorted by rider and then by time, the boardings and the alightings line up as legs.
    riders = column(boardings, "rider")
    on, off = (
        np.argsort(riders, kind="stable"),
        np.argsort(column(alightings, "rider"), kind="stable"),
    )
    riders, ends_ms = riders[on], column(alightings, "time_ms")[off]
    bus_ms = arrive_ms[column(boardings, "trip") - 1, column(boardings, "position")][on]
    is_second = np.diff(riders, prepend=-1) == 0
    since_ms = np.where(is_second, np.roll(ends_ms, 1), came_ms[riders])
    begins_ms = np.maximum(since_ms, bus_ms)
    waits_ms, rides_ms = np.zeros((2, count), np.int64)
    np.add.at(waits_ms, riders, begins_ms - since_ms)
    np.add.at(rides_ms, riders, ends_ms - begins_ms)
    first_bus_ms = np.full(count, NEVER, np.int64)
    first_bus_ms[riders[~is_second]] = bus_ms[~is_second]
    served = marked([e for e in alightings if e.reason != PASSES_TERMINAL])
    unusual = [event for event in appearances if event.reason]
    return RiderColumns(
        came_ms,
        first_bus_ms,
        moments_ms(by_kind["book"], "duration_ms"),
        promised_ms,
        promised_ms + window_ms,
        waits_ms,
        rides_ms,
        served,
        at_destination=served & ~marked([e for e in alightings if e.reason == CHANGES_BUSES]),
        walked_up=marked([event for event in unusual if event.reason == WALKS_UP]),
        booked_today=marked([event for event in by_kind["book"] if event.reason != IN_ADVANCE]),
        cancelled=marked(by_kind["cancel"]),
        declined=marked(by_kind["decline"]),
        left_behind=marked(by_kind["left_behind"]),
        began_here=~marked([e for e in unusual if e.reason in (CHANGES_BUSES, EITHER_ROUTE)]),
        left=marked(by_kind["leave"]),
    )


def join_columns(routes: Sequence[RiderColumns], owners: Ints, count: int) -> RiderColumns:
    """Put the legs on all routes together. `owners` has the network's rider for each of them."""
    joined = {}
    for name, parts in zip(RiderColumns._fields, zip(*routes, strict=True), strict=True):
        legs = np.concatenate(parts)
        is_moment = legs.dtype != bool and name not in ("waits_ms", "rides_ms")
        joined[name] = np.full(count, NEVER * is_moment, legs.dtype)
        (np.minimum if is_moment else np.add).at(joined[name], owners, legs)
    return RiderColumns(**joined | {"served": joined["at_destination"]})
