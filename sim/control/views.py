"""What a policy may see: the present and the bookings so far, never what is yet to become known.

Views are read-only and show the moment at which they are read, so keep values, not views.
Times are in seconds from midnight. A trip's schedule is its planned departure, skips and holds,
with calm running times and the usual dwell at each stop. A rider's time is their due time: the one
promised, or else the one asked for.
"""

from bisect import bisect_right
from numbers import Integral
from operator import attrgetter
from typing import Any

import numpy as np
from attrs import frozen

from sim.control.schedule import Schedule
from sim.errors import suggest
from sim.matching.matcher import Matcher, Party, Promise
from sim.model.demand import Rider
from sim.model.plan import Plan, Trip
from sim.model.route import Stop
from sim.model.scenario import Scenario
from sim.results.events import Event
from sim.state import BusState, DayState

_DUE_MS = attrgetter("booking.time_ms")


@frozen
class Transfer:
    """A rider aboard a trip of another route. They are expected at the stop in calm traffic."""

    rider: Rider
    expected_s: float
    route: str
    trip: int


def _position(value: Any) -> int:
    """Refuse a stop or its id where a position belongs."""
    if type(value) is int:
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, str | Stop):
        stop_id = value.id if isinstance(value, Stop) else value
        raise TypeError(
            f"a position is needed here, which counts stops from 0, and {stop_id!r} is a stop's "
            f"id. Use view.position_of({stop_id!r}), or view.position for this stop."
        )
    raise TypeError(f"a position is needed here, which is a whole number, and not {value!r}.")


def _caught_up(times_s: tuple[float, ...], times_ms: list[int]) -> tuple[float, ...]:
    """A growing list of times in seconds. Only those that `times_s` lacks are converted."""
    while len(times_s) < len(times_ms):
        times_s += (times_ms[len(times_s)] / 1000,)
    return times_s


class BusView:
    """A bus whose planned departure has come."""

    __slots__ = ("_bus", "_schedule")

    def __init__(self, schedule: Schedule, bus: BusState) -> None:
        self._schedule, self._bus = schedule, bus

    @property
    def trip(self) -> int:
        """The trip's number. The day's first is 1."""
        return self._bus.trip

    @property
    def planned(self) -> Trip:
        """The trip as it was sent out: departure, modules, planned skips and holds."""
        return self._bus.planned

    @property
    def position(self) -> int:
        """The position that the bus is at, or last left; 0 while it waits to start."""
        return self._bus.position

    @property
    def capacity(self) -> int:
        return self._bus.capacity

    @property
    def load(self) -> int:
        return self._bus.load

    @property
    def riders(self) -> tuple[Rider, ...]:
        """Those aboard, in the order in which they will get off."""
        return tuple(rider.booking for group in self._bus.bound_for for rider in group)

    def bound_for(self, position: int) -> int:
        """How many aboard get off at a position."""
        groups = self._bus.bound_for
        return len(groups[position]) if 0 <= _position(position) < len(groups) else 0

    @property
    def skips(self) -> frozenset[int]:
        """The positions that it has skipped or is still to skip."""
        return frozenset(self._bus.skips)

    @property
    def arrivals_s(self) -> tuple[float, ...]:
        """When it reached each position so far."""
        bus = self._bus
        bus.arrivals_s = _caught_up(bus.arrivals_s, bus.arrivals_ms)
        return bus.arrivals_s

    @property
    def departures_s(self) -> tuple[float, ...]:
        """When it left or passed each position so far."""
        bus = self._bus
        bus.departures_s = _caught_up(bus.departures_s, bus.departures_ms)
        return bus.departures_s

    def scheduled_arrival_s(self, position: int) -> float:
        """When the schedule has it reach a position."""
        return self._schedule.times_ms(self.planned, _position(position))[0] / 1000

    def scheduled_departure_s(self, position: int) -> float:
        """When the schedule has it leave or pass a position."""
        return self._schedule.times_ms(self.planned, _position(position))[1] / 1000


class _DayView:
    """What can be seen from anywhere on the route."""

    __slots__ = ("_question", "_schedule", "_state")

    def __init__(self, state: DayState, schedule: Schedule, question: str) -> None:
        self._state, self._schedule, self._question = state, schedule, question

    @property
    def question(self) -> str:
        """The name of the policy's method that is being asked, such as "hold"."""
        return self._question

    @property
    def now_ms(self) -> int:
        return self._state.env.now

    @property
    def now_s(self) -> float:
        return self._state.env.now / 1000

    @property
    def scenario(self) -> Scenario:
        return self._state.scenario

    @property
    def route_name(self) -> str | None:
        """This route's key in its network; None in a single scenario."""
        return self._state.name

    @property
    def free_modules(self) -> int | None:
        """The modules that the next trip could take now; None where the fleet has no limit."""
        return None if self._state.supply is None else self._state.supply.first.spare

    @property
    def plan(self) -> Plan:
        """The plan with which the day began."""
        return self._state.plan

    @property
    def rng(self) -> np.random.Generator:
        """A generator of this replication's own, seeded so that runs repeat."""
        return self._state.rng

    @property
    def bookings(self) -> tuple[Rider, ...]:
        """Every rider known so far, whatever became of them. An event's `rider` indexes this."""
        return tuple(self._state.bookings)

    @property
    def coming_trips(self) -> tuple[Trip, ...]:
        """The planned trips that have not been sent out yet."""
        return tuple(self._state.coming)

    def position_of(self, stop: Stop | str) -> int:
        """The position of a stop, or of the stop with this id. A loop's first stop has 0."""
        ids = [each.id for each in self.scenario.route.stops]
        if not isinstance(stop, Stop | str):
            raise TypeError(
                f"a stop's id is needed here, which is text, and not {stop!r}. The stop at a "
                "position is view.scenario.route.stop_at(position)."
            )
        if (stop_id := stop.id if isinstance(stop, Stop) else stop) not in ids:
            raise ValueError(f"the route has no stop {stop_id!r}. {suggest(stop_id, ids)}")
        return ids.index(stop_id)

    def bus_on(self, trip: int) -> BusView | None:
        """The bus on a trip, or None if that trip has not been sent out."""
        bus = self._state.bus(trip)
        return None if bus is None else BusView(self._schedule, bus)

    def queue_at(self, position: int) -> tuple[Rider, ...]:
        """The riders waiting at a position, in the order in which they would board."""
        queues = self._state.queues
        queue = queues[position] if 0 <= _position(position) < len(queues) else []
        return tuple([rider.booking for rider in queue]) if queue else ()

    def coming_at(self, position: int, within_s: float = float("inf")) -> tuple[Rider, ...]:
        """The booked riders who are due at a position after now and not there, soonest first."""
        now_ms = self._state.env.now
        return self._expected(position, now_ms, now_ms + within_s * 1000 + 0.5)

    def overdue_at(self, position: int, within_s: float = float("inf")) -> tuple[Rider, ...]:
        """The booked riders who were due at a position and have not come, and may never."""
        return self._expected(position, self.now_ms - within_s * 1000 - 0.5, self.now_ms)

    def transfers_at(self, position: int, within_s: float = float("inf")) -> tuple[Transfer, ...]:
        """The riders on their way to change onto this route at a position, soonest first."""
        by_position = self._state.feeders
        feeders = by_position[position] if 0 <= _position(position) < len(by_position) else {}
        if not feeders:
            return ()
        coming = (
            Transfer(rider.booking, feeder.expected_ms() / 1000, feeder.route, feeder.trip)
            for rider, feeder in feeders.items()
        )
        soon = (each for each in coming if each.expected_s <= self.now_s + within_s + 0.0005)
        return tuple(sorted(soon, key=lambda each: each.expected_s))

    def promise_to(self, rider: Rider | str) -> Promise | None:
        """The promise to a rider, or to the one with this id, while a place is kept for them."""
        if not isinstance(rider, Rider | str):
            raise TypeError(
                f"a Rider or a rider's id is needed here, and not {rider!r}. An event's rider is "
                "view.bookings[event.rider]."
            )
        known = self._state.by_id.get(rider.id if isinstance(rider, Rider) else rider)
        if known is None or known.place is None:
            return None
        return Promise(known.place.trip, known.booking.time_s)

    def places_needed(self, trip: int) -> int:
        """The most riders aboard or promised on any link of a trip; 0 if promises are off."""
        places = self._state.places
        return max(places[trip - 1].taken) if 1 <= trip <= len(places) else 0

    def _expected(self, position: int, after_ms: float, until_ms: float) -> tuple[Rider, ...]:
        by_position = self._state.booked
        booked = by_position[position] if 0 <= _position(position) < len(by_position) else []
        first = bisect_right(booked, after_ms, key=_DUE_MS)
        if first == len(booked) or booked[first].booking.time_ms > until_ms:
            return ()
        last = bisect_right(booked, until_ms, first, key=_DUE_MS)
        return tuple([rider.booking for rider in booked[first:last] if rider.is_expected])

    def events_since(self, count: int = 0) -> tuple[Event, ...]:
        """What has happened so far, without the first `count` events."""
        return tuple(self._state.events[count:])


class TerminalView(_DayView):
    """The terminal at one slot of the departure window."""

    __slots__ = ()

    @property
    def trip(self) -> int:
        """The number that the next trip to leave will have."""
        return self._state.next_trip

    @property
    def next_trip(self) -> Trip | None:
        """The next planned trip, to which `Change` and `Cancel` apply."""
        coming = self._state.coming
        return coming[0] if coming else None

    @property
    def due(self) -> bool:
        """Whether the next planned trip leaves now unless it is changed."""
        trip = self.next_trip
        return trip is not None and trip.departure_ms == self.now_ms

    @property
    def ahead(self) -> BusView | None:
        """The bus that was sent out last."""
        return self.bus_on(self.trip - 1)

    def has_modules_for(self, trip: Trip, *, extra: bool = False) -> bool:
        """Whether there are modules to run this trip in place of the next, or as `extra`."""
        supply = self._state.supply
        return supply is None or supply.allows(None if extra else self.next_trip, trip)


class BookingView(_DayView):
    """One booking, at the moment at which it is to be answered."""

    __slots__ = ("_matcher", "_party")

    def __init__(self, state: DayState, schedule: Schedule, matcher: Matcher, party: Party) -> None:
        super().__init__(state, schedule, "answer_booking")
        self._matcher, self._party = matcher, party

    @property
    def rider(self) -> Rider:
        """The first of the party. Their time is the one asked for."""
        return self._party[0].booking

    @property
    def party(self) -> tuple[Rider, ...]:
        return tuple(rider.booking for rider in self._party)

    @property
    def stop(self) -> Stop:
        """Where they are to be picked up."""
        return self.scenario.route.stops[self.rider.origin]

    @property
    def offers(self) -> tuple[Promise, ...]:
        """For each trip that can take the booking, in order, the pickup that it would promise."""
        return tuple(self._matcher.offers(self._party))

    @property
    def default(self) -> Promise | None:
        """The cheapest of the offers, or None if the booking would be refused."""
        return self._matcher.default(self._party)


class View(_DayView):
    """One bus at one stop."""

    __slots__ = ("_bus",)

    def __init__(self, state: DayState, schedule: Schedule, question: str, bus: BusState) -> None:
        self._state, self._schedule, self._question, self._bus = state, schedule, question, bus

    @property
    def bus(self) -> BusView:
        return BusView(self._schedule, self._bus)

    @property
    def trip(self) -> int:
        return self._bus.trip

    @property
    def position(self) -> int:
        return self._bus.position

    @property
    def stop(self) -> Stop:
        return self.scenario.route.stop_at(self.position)

    @property
    def queue(self) -> tuple[Rider, ...]:
        """The riders waiting at this stop."""
        return self.queue_at(self._bus.position)

    def coming(self, within_s: float = float("inf")) -> tuple[Rider, ...]:
        """The booked riders who are due at this stop after now and not here, soonest first."""
        return self.coming_at(self._bus.position, within_s)

    def overdue(self, within_s: float = float("inf")) -> tuple[Rider, ...]:
        """The booked riders who were due at this stop and have not come, and may never."""
        return self.overdue_at(self.position, within_s)

    def transfers(self, within_s: float = float("inf")) -> tuple[Transfer, ...]:
        """The riders who are on their way to change onto this route here, soonest first."""
        return self.transfers_at(self._bus.position, within_s)

    @property
    def promised_further_on(self) -> int:
        """How many riders at later stops this trip is keeping a place for."""
        places = self._state.places
        return sum(map(len, places[self.trip - 1].boarding[self.position + 1 :])) if places else 0

    @property
    def planned_hold_s(self) -> float:
        """The plan's hold at this stop."""
        return self._bus.planned.hold_ms(self.position) / 1000

    @property
    def planned_skip(self) -> bool:
        """Whether the next stop will be skipped if nothing changes."""
        return self.position + 1 in self._bus.skips

    @property
    def can_skip(self) -> bool:
        """Whether the rules allow a skip of the next stop."""
        return self._state.skip_obstacle(self._bus) is None

    @property
    def skip_obstacle(self) -> str | None:
        """Why the rules forbid a skip of the next stop, in words; None if they allow it."""
        return self._state.skip_obstacle(self._bus)

    @property
    def ahead(self) -> BusView | None:
        """The bus on the trip before; None on the day's first trip."""
        return self.bus_on(self._bus.trip - 1)

    @property
    def behind(self) -> BusView | None:
        """The bus on the next trip; None until that trip has been sent out."""
        return self.bus_on(self._bus.trip + 1)

    @property
    def is_last_trip(self) -> bool:
        """Whether no other trip is on the road or planned behind this one."""
        return self._trip_behind() is None

    @property
    def forward_headway_s(self) -> float | None:
        """The time since the bus ahead left this stop; None on the first trip."""
        state, bus = self._state, self._bus
        ahead = state.bus(bus.trip - 1)
        return None if ahead is None else (state.env.now - ahead.departures_ms[bus.position]) / 1000

    @property
    def backward_headway_s(self) -> float | None:
        """An estimate of the time until the next trip leaves this stop; None on the last trip.

        From where that trip was last seen, it takes calm traffic and the scheduled time at stops.
        """
        if (trip := self._trip_behind()) is None:
            return None
        behind = self._state.bus(self.trip + 1)
        leaves_ms = self._schedule.expected_departure_ms(trip, behind, self.position, self.now_ms)
        return (leaves_ms - self.now_ms) / 1000

    @property
    def scheduled_forward_headway_s(self) -> float | None:
        """The scheduled gap here from the bus ahead to this one; None on the first trip."""
        ahead = self._state.bus(self.trip - 1)
        return None if ahead is None else self._scheduled_gap_s(ahead.planned, self._bus.planned)

    @property
    def scheduled_backward_headway_s(self) -> float | None:
        """The scheduled gap here from this bus to the next trip; None on the last trip."""
        trip = self._trip_behind()
        return None if trip is None else self._scheduled_gap_s(self._bus.planned, trip)

    @property
    def lateness_s(self) -> float:
        """The time since this bus's scheduled departure from here; negative while it is early."""
        return (self.now_ms - self._scheduled_departure_ms(self._bus.planned)) / 1000

    def _trip_behind(self) -> Trip | None:
        behind, coming = self._state.bus(self.trip + 1), self._state.coming
        return behind.planned if behind else coming[0] if coming else None

    def _scheduled_departure_ms(self, trip: Trip) -> int:
        return self._schedule.times_ms(trip, self.position)[1]

    def _scheduled_gap_s(self, earlier: Trip, later: Trip) -> float:
        gap_ms = self._scheduled_departure_ms(later) - self._scheduled_departure_ms(earlier)
        return max(gap_ms, 0) / 1000  # the schedules of close trips can cross
