"""The state of a day in progress. The processes change it, and views and the schedule read it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import simpy

from sim.depot import Depot
from sim.model.day import Day
from sim.model.demand import Rider
from sim.model.plan import Plan, Trip
from sim.model.scenario import Scenario
from sim.model.supply import Claim
from sim.results.events import AS_PLANNED, Event, Kind, new_event
from sim.timeline import Timeline


class RiderState:
    """A rider, who is `index` in the day's riders. `booking` has the time at which they are due."""

    __slots__ = (
        "boards",
        "booking",
        "changes_buses",
        "index",
        "is_expected",
        "leg_end",
        "place",
        "turn",
    )

    leg_end: int
    turn: tuple[int, int]  # the place in a queue: by time, then by the order of the day's riders

    def __init__(self, index: int, booking: Rider) -> None:
        self.index = index
        self.booking = booking
        self.is_expected = True  # until they come, cancel or are refused
        self.place: Places | None = None  # of the trip that keeps one for them
        self.changes_buses: simpy.Event | None = None  # happens when set down, to ride on
        self.boards: simpy.Event | None = None  # happens on boarding, if anything follows from that


class Places:
    """One trip's places, where there are promises.

    `taken` counts, on each link, those aboard and those promised. By position, `boarding` has the
    promised riders who are yet to get on, and `alighting` counts the promised legs that end there.
    """

    def __init__(self, trip: int, links: int) -> None:
        self.trip = trip
        self.promises = 0  # made and not cancelled in time; while there are any, the trip must run
        self.taken = [0] * links
        self.boarding: list[list[RiderState]] = [[] for _ in range(links + 1)]
        self.alighting = [0] * (links + 1)

    def most_taken(self, first: int, end: int) -> int:
        return max(self.taken[first:end])

    def take(self, first: int, end: int, count: int = 1) -> None:
        self.taken[first:end] = [taken + count for taken in self.taken[first:end]]

    def keep_for(self, rider: RiderState) -> None:
        rider.place = self
        self.promises += 1
        self.take(rider.booking.origin, rider.leg_end)
        self.boarding[rider.booking.origin].append(rider)
        self.alighting[rider.leg_end] += 1

    def seat(self, rider: RiderState) -> None:
        """A rider takes the place that was kept for them."""
        rider.place = None
        self.boarding[rider.booking.origin].remove(rider)

    def release(self, rider: RiderState) -> None:
        self.seat(rider)
        self.take(rider.booking.origin, rider.leg_end, -1)
        self.alighting[rider.leg_end] -= 1

    def must_serve(self, position: int) -> bool:
        return bool(self.boarding[position] or self.alighting[position])

    def waits_until_ms(self, position: int) -> int:
        """The latest time promised at a position to a rider who is not aboard; 0 if none."""
        return max((rider.booking.time_ms for rider in self.boarding[position]), default=0)


class Supply(NamedTuple):
    """Where a route's modules come from and go to, if they are limited.

    `allows` says whether there are modules for putting a new trip in the place of an old one.
    """

    first: Depot
    home: Depot
    claim: Callable[[Trip], Claim]
    allows: Callable[[Trip | None, Trip | None], bool] = lambda old, new: True


class Feeder(NamedTuple):
    """The trip from which a rider will change to a route, and a forecast of when they will."""

    route: str
    trip: int
    expected_ms: Callable[[], int]


class BusState:
    """The bus on one trip, from the moment at which its planned departure comes."""

    def __init__(self, state: DayState, trip: int, planned: Trip) -> None:
        self._env, self._events, scenario = state.env, state.events, state.scenario
        self.supplied = state.supply and state.supply.first.ask(state.supply.claim(planned))
        self.trip = trip
        self.planned = planned
        self.capacity = planned.modules * scenario.vehicle.module_capacity
        self.skips = dict.fromkeys(planned.skips, AS_PLANNED)  # made or intended, with the reason
        self.position = self.load = 0
        self.why_served: str | None = None  # the reasons of the next arrival and departure
        self.why_not_held: str | None = None
        positions = range(scenario.route.last_position + 1)
        self.bound_for: list[list[RiderState]] = [[] for _ in positions]
        self.arrivals_ms: list[int] = []
        self.departures_ms: list[int] = []
        self.arrivals_s = self.departures_s = tuple[float, ...]()  # those that views have read

    def record(
        self, kind: Kind, reason: str | None = None, ms: int | None = None, rider: int | None = None
    ) -> None:
        """Record an event of this bus, here and now. `ms` is its duration."""
        now = self._env._now
        fields = kind, now, self.position, self.trip, self.load, rider, reason, ms, None, None
        self._events.append(new_event(fields))


class DayState:
    """One route's day so far. Only `day` holds the future, and views never pass it on.

    `riders` are those known, `booked`, `queues` and `feeders` are by position, and `coming` has the
    trips not yet sent out. Where there are promises, `places` has an entry for every trip.
    """

    def __init__(
        self,
        env: Timeline,
        scenario: Scenario,
        plan: Plan,
        day: Day,
        supply: Supply | None,
        events: list[Event],
        name: str | None,
    ) -> None:
        self.env, self.supply, self.events, self.name = env, supply, events, name
        self.scenario = scenario.forecast
        self.plan = plan
        self.day = day
        self.buses: list[BusState] = []
        self.coming = deque(plan.trips)
        positions = range(scenario.route.last_position + 1)
        self.queues: list[list[RiderState]] = [[] for _ in positions]
        self.booked: list[list[RiderState]] = [[] for _ in positions]
        self.feeders: list[dict[RiderState, Feeder]] = [{} for _ in positions]
        self.riders: list[RiderState] = []
        self.asked: list[Rider] = []  # of `riders`, before any promise
        self.bookings: list[Rider] = []  # of `riders`
        self.by_id: dict[str, RiderState] = {}
        trips = range(1, len(plan.trips) + 1) if scenario.has_promises else ()
        self.places = [Places(trip, positions[-1]) for trip in trips]

    def add_riders(self, bookings: Iterable[Rider]) -> list[RiderState]:
        """Make the next of the day's riders known."""
        bookings, first = list(bookings), len(self.riders)
        added = list(map(RiderState, range(first, first + len(bookings)), bookings))
        self.riders += added
        self.asked += bookings
        self.bookings += bookings
        self.by_id.update(zip([booking.id for booking in bookings], added, strict=True))
        return added

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.day.policy_seed)

    @property
    def next_trip(self) -> int:
        return len(self.buses) + 1

    def bus(self, trip: int) -> BusState | None:
        """The bus on a trip, once its planned departure has come."""
        return self.buses[trip - 1] if 1 <= trip <= len(self.buses) else None

    def trip(self, trip: int) -> Trip:
        """A trip as it was sent out, or as it is planned now."""
        bus = self.bus(trip)
        return bus.planned if bus else self.coming[trip - self.next_trip]

    def renumber(self, change: int) -> None:
        """Follow the adding (1) or the cancelling (-1) of the next trip to leave."""
        if self.scenario.has_promises:
            index, added = len(self.buses), Places(0, self.scenario.route.last_position)
            self.places[index : index + (change < 0)] = [added] * (change > 0)
            for trip, places in enumerate(self.places, start=1):
                places.trip = trip

    def skip_obstacle(self, bus: BusState) -> str | None:
        """Why the bus may not skip its next stop, or None if it may."""
        position, ahead = bus.position + 1, self.bus(bus.trip - 1)
        if position >= self.scenario.route.last_position:
            return "it is the last stop"
        if ahead is not None and position in ahead.skips:
            return "the trip ahead skipped it"
        if self.places and self.places[bus.trip - 1].must_serve(position):
            return "it is promised to a rider"
        if bus.bound_for[position] and self.scenario.service.skipped_riders == "wait":
            return "a rider aboard is bound for it"
        return None
