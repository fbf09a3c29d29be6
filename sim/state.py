"""The state of a day in progress. The processes change it, and views and the schedule read it."""

from collections import deque
from functools import cached_property

import numpy as np
import simpy

from sim.model.day import Day
from sim.model.demand import Rider
from sim.model.plan import Plan, Trip
from sim.model.scenario import Scenario
from sim.results.events import AS_PLANNED, Kind, new_event
from sim.timeline import Timeline


class RiderState:
    """A rider, who is `index` in the day's riders."""

    __slots__ = ("booking", "changes_buses", "index", "leg_end", "turn")

    leg_end: int
    turn: tuple[int, int]  # the place in a queue: by time, then by the file's order

    def __init__(self, index: int, booking: Rider) -> None:
        self.index = index
        self.booking = booking
        self.changes_buses: simpy.Event | None = None  # happens when set down at the terminal


class BusState:
    """The bus on one trip, from the moment at which its planned departure comes."""

    def __init__(self, env: Timeline, scenario: Scenario, trip: int, planned: Trip) -> None:
        self._env = env
        self.trip = trip
        self.planned = planned
        self.capacity = planned.modules * scenario.vehicle.module_capacity
        self.skips = dict.fromkeys(planned.skips, AS_PLANNED)  # made or intended, with the reason
        self.position = self.load = 0
        positions = range(scenario.route.last_position + 1)
        self.bound_for: list[list[RiderState]] = [[] for _ in positions]
        self.arrivals_ms: list[int] = []
        self.departures_ms: list[int] = []

    def record(
        self, kind: Kind, reason: str | None = None, ms: int | None = None, rider: int | None = None
    ) -> None:
        """Record an event of this bus, here and now. `ms` is its duration."""
        now, position, trip, load = self._env.now, self.position, self.trip, self.load
        fields = kind, now, position, trip, load, rider, reason, ms, None, None
        self._env.events.append(new_event(fields))


class DayState:
    """`booked` and `queues` are by position, and `coming` has the trips not yet sent out."""

    def __init__(self, scenario: Scenario, plan: Plan, day: Day) -> None:
        self.env = Timeline()
        self.scenario = scenario
        self.plan = plan
        self.day = day
        self.buses: list[BusState] = []
        self.coming = deque(plan.trips)
        modules = scenario.vehicle.fleet_modules
        self.fleet = None if modules is None else simpy.Container(self.env, modules, init=modules)
        positions = range(scenario.route.last_position + 1)
        self.queues: list[list[RiderState]] = [[] for _ in positions]
        self.booked: list[list[RiderState]] = [[] for _ in positions]
        for index, booking in sorted(enumerate(day.riders), key=lambda pair: pair[1].time_ms):
            self.booked[booking.origin].append(RiderState(index, booking))

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.day.policy_seed)

    @property
    def next_trip(self) -> int:
        return len(self.buses) + 1

    def bus(self, trip: int) -> BusState | None:
        """The bus on a trip, once its planned departure has come."""
        return self.buses[trip - 1] if 1 <= trip <= len(self.buses) else None

    def skip_obstacle(self, bus: BusState) -> str | None:
        """Why the bus may not skip its next stop, or None if it may."""
        position, ahead = bus.position + 1, self.bus(bus.trip - 1)
        if position >= self.scenario.route.last_position:
            return "it is the last stop"
        if ahead is not None and position in ahead.skips:
            return "the trip ahead skipped it"
        if bus.bound_for[position] and self.scenario.service.skipped_riders == "wait":
            return "a rider aboard is bound for it"
        return None
