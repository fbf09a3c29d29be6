"""Forecasts when each trip will reach each position, and so what pickup time it can promise.

It is a Monte Carlo simulation of all trips at once, one position at a time. A bus that waits for
a promised rider is later further on, so each position allows for the promises made before it.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from attrs import evolve

from sim.model.clock import MINUTE_MS, to_ms
from sim.model.day import DELAY_SCALE, PERIOD_MS, Floats, link_cvs
from sim.model.pattern import later_riders
from sim.model.plan import Trip
from sim.model.scenario import Scenario
from sim.state import BusState, Places

_PATHS = 128
_SETS = 16  # of traffic draws. Trips that leave in one period meet much the same, so they share one
_MOST_AWAITED = 8  # more riders at a call make a bus wait hardly any longer


class Course(NamedTuple):
    """A trip as far as it is known."""

    planned: Trip
    bus: BusState | None
    places: Places

    def serves(self, position: int) -> bool:
        return position not in (self.bus or self.planned).skips or self.places.must_serve(position)


class Arrivals(NamedTuple):
    """The forecast at one position, with an entry for each trip."""

    pickup_ms: list[int]
    mean_ms: list[float]
    sd_ms: list[float]


class Handover(NamedTuple):
    """With a limited fleet, a trip starts `slack_ms` after an earlier one's modules are back."""

    earlier: int
    later: int
    slack_ms: float


@lru_cache(maxsize=8)
def _normals(rows: int) -> Floats:
    """Standard normal draws by row, set and path: a Latin hypercube, the same on every day."""
    strata = [NormalDist().inv_cdf((path + 0.5) / _PATHS) for path in range(_PATHS)]
    return np.random.default_rng(0).permuted(np.tile(strata, (rows, _SETS, 1)), axis=2)


def _factors(cvs: Floats, normals: Floats) -> Floats:
    variances = np.log1p(cvs**2)[:, None, None]
    return np.asarray(np.exp(np.sqrt(variances) * normals - variances / 2))


class Forecaster:
    """Holds what does not change during a day."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        route, demand = scenario.route, scenario.demand
        normals = _normals(len(route.links) + 4)
        day = _factors(np.array([route.day_cv]), normals[-1:, :1])
        self._traffic = _factors(np.array(link_cvs(route)), normals[:-4]) * day
        self._delays_ms = abs(normals[-2]) * DELAY_SCALE * scenario.service.departure_sd_s * 1000
        self._crowding = normals[-3]
        # How long after the promised time the bus is free to go, by the riders that it awaits.
        rng, shape = np.random.default_rng(1), (_MOST_AWAITED, _SETS, _PATHS)
        offsets_ms = 1000 * (demand.punctuality_s * rng.normal(size=shape) - demand.early_s)
        offsets_ms[rng.random(shape) < demand.no_show_share] = 0
        self._free_ms = np.maximum.accumulate(offsets_ms.clip(max=0))
        self._unknown_per_ms, self._leg_shares = _unknown_riders(scenario)
        self.handovers: list[Handover] = []  # of the last run, in order of the later trip

    def run(
        self, courses: Sequence[Course], now_ms: int, *, is_booked_up: bool = False
    ) -> Iterator[Arrivals]:
        """Yield each position's forecast. Promises made there meanwhile count at later ones.

        With `is_booked_up`, every trip is taken to have a promise at each stop that it serves.
        """
        return self._run(courses, now_ms, self._starts_ms(courses, now_ms), is_booked_up)

    def _run(
        self, courses: Sequence[Course], now_ms: int, arrive: Floats, is_booked_up: bool
    ) -> Iterator[Arrivals]:
        route, vehicle = self._scenario.route, self._scenario.vehicle
        sets = [course.planned.departure_ms // PERIOD_MS % _SETS for course in courses]
        unknown = np.zeros((len(courses), route.last_position + 1))  # aboard, by where they get off
        buses = [(row, course.bus) for row, course in enumerate(courses) if course.bus]
        for position in range(route.last_position):
            arrive = np.maximum(arrive, now_ms)
            for row, bus in buses:
                if position < len(bus.arrivals_ms):
                    arrive[row] = bus.arrivals_ms[position]
            arrive = np.maximum.accumulate(arrive)
            forecast = self._forecast(courses, position, arrive, sets)
            yield forecast
            served, next_served = (
                np.array([course.serves(at) for course in courses])
                for at in (position, position + 1)
            )
            stay_ms = self._stay_ms(courses, position, arrive, unknown, sets) * served[:, None]
            awaited = np.array([len(course.places.boarding[position]) for course in courses])
            due_ms = np.array([course.places.waits_until_ms(position) for course in courses])
            if is_booked_up:
                due_ms = np.maximum(due_ms, forecast.pickup_ms * served)
            free_ms = due_ms[:, None] + self._free_ms[awaited.clip(1, _MOST_AWAITED) - 1, sets]
            free_ms += to_ms(vehicle.board_s) * (position > 0) * (awaited[:, None] > 0)
            leave = np.maximum.accumulate(np.maximum(arrive + stay_ms, free_ms))
            leave[1:] = np.maximum(leave[1:], leave[:-1] + stay_ms[1:])  # there is one berth
            leave = np.maximum(leave, now_ms)
            for row, bus in buses:
                if position < len(bus.departures_ms):
                    leave[row] = bus.departures_ms[position]
            link = route.links[position]
            run_ms = [link.run_ms(int(time_ms)) for time_ms in leave.mean(axis=1).tolist()]
            accel_ms = (1 * served + next_served) * to_ms(vehicle.accel_s)
            arrive = np.array(run_ms)[:, None] * self._traffic[position, sets]
            arrive += leave + accel_ms[:, None]
        self._ends_ms = np.maximum.accumulate(arrive)

    def _starts_ms(self, courses: Sequence[Course], now_ms: int) -> Floats:
        starts_ms = self._starts_after(courses, None)
        if self._scenario.vehicle.fleet_modules is not None:
            for _ in self._run(courses, now_ms, starts_ms, is_booked_up=True):
                pass
            starts_ms = self._starts_after(courses, self._ends_ms - starts_ms)
        return starts_ms

    def _starts_after(self, courses: Sequence[Course], durations_ms: Floats | None) -> Floats:
        """When the trips start. With their durations, each also waits for its modules."""
        service, vehicle = self._scenario.service, self._scenario.vehicle
        starts_ms, back_ms = np.zeros((len(courses), _PATHS)), list[Floats]()
        self.handovers, givers = [], list[int]()
        for row, (planned, bus, _) in enumerate(courses):
            delays_ms = self._delays_ms[planned.departure_ms // PERIOD_MS % _SETS]
            start_ms = planned.departure_ms + delays_ms
            if row:
                start_ms = np.maximum(start_ms, starts_ms[row - 1] + to_ms(service.min_headway_s))
            lacking = len(back_ms) + planned.modules - (vehicle.fleet_modules or 0)
            if durations_ms is not None and lacking > 0:
                start_ms = np.maximum(start_ms, back_ms[lacking - 1])
                slack_ms = float(np.mean(start_ms - back_ms[lacking - 1]))
                self.handovers.append(Handover(givers[lacking - 1], row, slack_ms))
            starts_ms[row] = bus.arrivals_ms[0] if bus and bus.arrivals_ms else start_ms
            if durations_ms is not None:
                end_ms = starts_ms[row] + durations_ms[row] + to_ms(vehicle.turnaround_s)
                back_ms += [end_ms] * planned.modules
                givers += [row] * planned.modules
        return starts_ms

    def _forecast(
        self, courses: Sequence[Course], position: int, arrive: Floats, sets: list[int]
    ) -> Arrivals:
        """The pickup time is the later of two: the earliest that is reliable, and the cheapest.

        A minute later saves the rider the difference between waiting and shifting, and costs a
        minute of the bus if it then has to wait. That is a newsvendor's choice of a quantile.
        """
        service, costs = self._scenario.service, self._scenario.costs
        rank = min(int(service.promise_reliability * _PATHS), _PATHS - 1)
        reliable_ms = np.sort(arrive)[:, rank] - to_ms(service.promise_window_s or 0)
        pickup_ms = np.ceil(reliable_ms.round() / 1000)
        if (gain := costs.wait_per_min - costs.shift_per_min) > 0:
            loads = np.array([course.places.taken[position] for course in courses])
            quantiles = gain / (gain + costs.running_per_min + costs.ride_per_min * loads)
            ranks = np.minimum(quantiles * _PATHS, _PATHS - 1).astype(int)
            cheapest_ms = np.sort(arrive - self._free_ms[0, sets])[np.arange(len(sets)), ranks]
            pickup_ms = np.maximum(pickup_ms, cheapest_ms.round() // 1000)
        mean_ms, sd_ms = arrive.mean(axis=1).tolist(), arrive.std(axis=1).tolist()
        return Arrivals((1000 * pickup_ms).astype(int).tolist(), mean_ms, sd_ms)

    def _stay_ms(
        self,
        courses: Sequence[Course],
        position: int,
        arrive: Floats,
        unknown: Floats,
        sets: list[int],
    ) -> Floats:
        """The dwell and the planned hold. Riders who are not yet known are added to `unknown`."""
        vehicle, rates = self._scenario.vehicle, self._unknown_per_ms[position]
        on = np.array([len(course.places.boarding[position]) for course in courses])
        taken = np.array([c.places.taken[max(position - 1, 0) : position + 1] for c in courses])
        off = (taken[:, 0] + on - taken[:, -1]) * (position > 0) + unknown[:, position]
        gaps_ms = np.diff(arrive, axis=0, prepend=arrive[:1] - PERIOD_MS)
        minutes = (arrive.mean(axis=1) // MINUTE_MS).astype(int).clip(0, len(rates) - 1)
        more = rates[minutes][:, None] * gaps_ms
        unknown += more.mean(axis=1)[:, None] * self._leg_shares[position]
        more += np.sqrt(more) * np.roll(self._crowding, position, axis=1)[sets]
        room = [[course.planned.modules * vehicle.module_capacity] for course in courses]
        board_ms = np.minimum(on[:, None] + more, room) * to_ms(vehicle.board_s) * (position > 0)
        holds_ms = np.array([[course.planned.hold_ms(position)] for course in courses])
        return np.asarray(np.maximum(board_ms, off[:, None] * to_ms(vehicle.alight_s)) + holds_ms)


def typical_allowances_ms(scenario: Scenario) -> list[int]:
    """At each position, how much later than a calm run a half-full trip promises its pickup."""
    service, links = scenario.service, scenario.route.links
    trip = Trip((service.first_departure_ms + service.last_departure_ms) // 2, 1)
    places = Places(1, len(links))
    places.take(0, len(links), scenario.most_modules * scenario.vehicle.module_capacity // 2)
    demand = evolve(scenario.demand, same_day=0, walk_ups=0)
    forecaster = Forecaster(evolve(scenario, demand=demand))
    allowances_ms, calm_ms = [], trip.departure_ms
    forecasts = forecaster.run([Course(trip, None, places)], 0, is_booked_up=True)
    for link, arrivals in zip(links, forecasts, strict=False):
        allowances_ms.append(arrivals.pickup_ms[0] - calm_ms)
        calm_ms += link.run_ms(calm_ms) + 2 * to_ms(scenario.vehicle.accel_s)
    return [*allowances_ms, 0]


def _unknown_riders(scenario: Scenario) -> tuple[Floats, Floats]:
    """By origin: the rate of later riders in each minute, and the shares of their legs' ends."""
    origin, destination, start_ms, end_ms, _, riders = (
        np.concatenate(columns) for columns in zip(*later_riders(scenario.demand), strict=True)
    )
    last = scenario.route.last_position
    first, stop = start_ms // MINUTE_MS, (end_ms - 1) // MINUTE_MS + 1
    steps, legs = np.zeros((last + 1, stop.max(initial=0) + 1)), np.zeros((last + 1, last + 1))
    np.add.at(steps, (origin, first), riders / (stop - first))
    np.add.at(steps, (origin, stop), -riders / (stop - first))
    np.add.at(legs, (origin, np.where(destination > origin, destination, last)), riders)
    per_ms = steps.cumsum(axis=1).clip(0) / MINUTE_MS
    return per_ms, legs / legs.sum(axis=1, keepdims=True).clip(1e-12)
