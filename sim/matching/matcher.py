"""Says which trips can take a booking, and chooses the default answer among them."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate

from attrs import frozen

from sim.matching.forecast import Arrivals, Course, Forecaster
from sim.model.clock import HOUR_MS, MINUTE_MS, to_ms
from sim.state import DayState, RiderState

_FRESH_MS = 10 * MINUTE_MS  # for which a forecast is used again
_LONG_WAIT_MS = 3 * MINUTE_MS
_TRIPS_BACK = 3  # always tried, since a nearer one may be dearer for a planned skip
_LONGEST_SHIFT_MS = 72 * HOUR_MS

Party = Sequence[RiderState]


@frozen
class Promise:
    """The answer to a booking: a trip's present number, and a pickup in seconds from midnight."""

    trip: int
    pickup_s: float


class Matcher:
    """Serves one day. It sees only what is known at the moment."""

    def __init__(self, state: DayState) -> None:
        self._state = state
        self._forecaster = Forecaster(state.scenario)
        self._made_ms: int | None = None
        self._first_trip = 1
        self._arrivals: list[Arrivals] = []
        self._further: Iterator[Arrivals] = iter(())
        self._later_riders: list[float] = []  # by position: a trip's bookings from there on

    def forget(self) -> None:
        """The trips have changed, so the forecast must be made again."""
        self._made_ms = None

    def note(self, party: Party, trip: int, pickup_ms: int) -> None:
        """A promise for which a bus will wait long makes the forecast wrong for those behind it."""
        usual_ms, row = self._at(party).pickup_ms, trip - self._first_trip
        if 0 <= row < len(usual_ms) and pickup_ms - usual_ms[row] > _LONG_WAIT_MS:
            self.forget()

    def obstacle(self, party: Party, promise: Promise) -> str | None:
        """Why a promise may not be made, or None if it may."""
        if not 1 <= promise.trip <= len(self._state.places):
            return "there is no such trip"
        shift_ms = promise.pickup_s * 1000 - party[0].booking.time_ms
        if not -0.5 < shift_ms <= _LONGEST_SHIFT_MS:
            return "the pickup must lie within 72 hours after the time asked for"
        return self._trip_obstacle(party, promise.trip)

    def offers(self, party: Party) -> list[Promise]:
        """A promise on each trip that can take the booking."""
        pickups_ms, asked_ms = self._at(party).pickup_ms, party[0].booking.time_ms
        return [
            Promise(trip, max(pickup_ms, asked_ms) / 1000)
            for trip, pickup_ms in enumerate(pickups_ms, start=self._first_trip)
            if self._trip_obstacle(party, trip) is None
        ]

    def default(self, party: Party) -> Promise | None:
        """The offer with the least expected cost, or None if refusing costs less than any."""
        arrivals, asked_ms = self._at(party), party[0].booking.time_ms
        costs, rows = self._state.scenario.costs, range(len(arrivals.pickup_ms))
        start = bisect_left(arrivals.mean_ms, asked_ms)
        best, least = None, math.inf
        for row in rows[start:]:
            shift_ms = arrivals.pickup_ms[row] - asked_ms
            if len(party) * costs.shift_per_min * shift_ms / MINUTE_MS >= least:
                break
            if self._trip_obstacle(party, self._first_trip + row) is None:
                cost = self._cost(party, arrivals, row) + self._delay_cost(party, arrivals, row)
                best, least = (row, cost) if cost < least else (best, least)
        for row in reversed(rows[:start]):  # these would have to wait for the rider
            delay_cost = self._delay_cost(party, arrivals, row)
            is_far_back = row < start - _TRIPS_BACK and delay_cost >= least
            if is_far_back or delay_cost > len(party) * costs.per_unserved:
                break
            if self._trip_obstacle(party, self._first_trip + row) is None:
                cost = self._cost(party, arrivals, row) + delay_cost
                best, least = (row, cost) if cost < least else (best, least)
        if best is None:
            return None
        return Promise(self._first_trip + best, max(arrivals.pickup_ms[best], asked_ms) / 1000)

    def _trip_obstacle(self, party: Party, trip: int) -> str | None:
        state, origin, end = self._state, party[0].booking.origin, party[0].leg_end
        if bus := state.bus(trip):
            if len(bus.departures_ms) > origin:
                return "it has left the rider's stop"
            if any(at in bus.skips and len(bus.arrivals_ms) >= at for at in (origin, end)):
                return "it has settled a skip of one of the rider's stops"
        capacity = state.trip(trip).modules * state.scenario.vehicle.module_capacity
        if state.places[trip - 1].most_taken(origin, end) + len(party) > capacity:
            return "it has no room"
        return None

    def _at(self, party: Party) -> Arrivals:
        """The forecast at the party's origin. It is carried along the route only as needed."""
        if self._made_ms is None or self._state.env.now - self._made_ms >= _FRESH_MS:
            self._begin_forecast()
        while len(self._arrivals) <= party[0].booking.origin:
            self._arrivals.append(next(self._further, Arrivals([], [], [])))
        return self._arrivals[party[0].booking.origin]

    def _begin_forecast(self) -> None:
        state, positions = self._state, len(self._state.queues)
        if state.scenario.vehicle.fleet_modules is None:  # or else ended trips free the modules
            ended = sum(len(bus.departures_ms) == positions for bus in state.buses)
            self._first_trip = ended + 1
        courses = [
            Course(state.trip(places.trip), state.bus(places.trip), places)
            for places in state.places[self._first_trip - 1 :]
        ]
        self._made_ms, self._arrivals = state.env.now, []
        self._further = self._forecaster.run(courses, state.env.now) if courses else iter(())
        if self._later_riders and state.env.now == 0:  # Advance bookings are still being answered.
            return
        per_trip = [0.0] * (positions + 1)
        for course in courses if self._later_riders else ():
            for position, boarding in enumerate(course.places.boarding):
                per_trip[position] += len(boarding) / len(courses)
        for rider in () if self._later_riders else state.bookings:  # none is answered yet
            per_trip[rider.origin] += 1 / max(1, len(courses))
        self._later_riders = [*accumulate(reversed(per_trip))][::-1]

    def _cost(self, party: Party, arrivals: Arrivals, row: int) -> float:
        """The party's own shift and expected wait, on one trip."""
        scenario, asked_ms = self._state.scenario, party[0].booking.time_ms
        pickup_ms, costs = max(arrivals.pickup_ms[row], asked_ms), scenario.costs
        came_ms = pickup_ms - to_ms(scenario.demand.early_s)
        wait_ms = _mean_excess(arrivals.mean_ms[row] - came_ms, arrivals.sd_ms[row])
        each = costs.shift_per_min * (pickup_ms - asked_ms) + costs.wait_per_min * wait_ms
        return len(party) * each / MINUTE_MS

    def _delay_cost(self, party: Party, arrivals: Arrivals, row: int) -> float:
        """What it costs others that this trip, and any held up behind it, stop and wait."""
        state, origin, end = self._state, party[0].booking.origin, party[0].leg_end
        scenario, trip = state.scenario, self._first_trip + row
        skips = (state.bus(trip) or state.trip(trip)).skips
        stopping_ms = 2 * to_ms(scenario.vehicle.accel_s) * ((origin in skips) + (end in skips))
        cost, delays_ms = stopping_ms * self._delay_price(trip, origin), dict[int, float]()
        for behind in range(row, len(arrivals.mean_ms)):
            trip = self._first_trip + behind
            ready_ms = max(
                arrivals.pickup_ms[behind] + state.trip(trip).hold_ms(origin),
                state.places[trip - 1].waits_until_ms(origin),
            )
            if (more_ms := party[0].booking.time_ms - ready_ms) <= 0:
                break
            cost += more_ms * self._delay_price(trip, origin)
            delays_ms[behind] = more_ms
        return cost + self._knock_on_cost(delays_ms) if delays_ms else cost

    def _knock_on_cost(self, delays_ms: dict[int, float]) -> float:
        """What riders with promises wait because delayed trips hand their modules over late."""
        cost, price = 0.0, self._state.scenario.costs.wait_per_min / MINUTE_MS
        for earlier, later, slack_ms in self._forecaster.handovers:
            if (late_ms := delays_ms.get(earlier, 0) - slack_ms) > 0:
                cost += late_ms * price * self._state.places[self._first_trip + later - 1].promises
                delays_ms[later] = delays_ms.get(later, 0) + late_ms
        return cost

    def _delay_price(self, trip: int, position: int) -> float:
        """The cost of a millisecond to the operator, the riders aboard and those further on."""
        costs, load = self._state.scenario.costs, self._state.places[trip - 1].taken[position]
        per_min = costs.running_per_min + costs.ride_per_min * load
        return (per_min + costs.shift_per_min * self._later_riders[position + 1]) / MINUTE_MS


def _mean_excess(mean: float, sd: float) -> float:
    """The mean of the positive part of a normal variable."""
    if sd < 1:
        return max(mean, 0)
    z = mean / sd
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return mean * math.erfc(-z / math.sqrt(2)) / 2 + sd * density
