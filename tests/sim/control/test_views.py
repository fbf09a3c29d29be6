"""What a policy sees. On the square a link takes 140 s: 120 s, and 10 s at each end."""

import inspect

import numpy as np
import pytest
from attrs import evolve

from sim import (
    Add,
    BusView,
    Cancel,
    Change,
    Day,
    Plan,
    Policy,
    TerminalView,
    Trip,
    View,
    draw_day,
    simulate,
)
from sim.model.day import PERIOD_MS
from tests.builders import at, crowded_scenario, random_plan, square, trips

EIGHT_S = at(0) / 1000
RIDERS = [
    ("A", "D", 0),
    ("B", "C", 10),
    ("B", "A", 20),
    ("C", "D", 100),
    ("B", "D", 200),
    ("B", "C", 400),
]
ROOMY = {"module_capacity": 5}


def watch(read, scenario, plan, *, method="hold", day=None, orders=None):
    """`read(view)` at every question, by (trip, position), or by seconds at the terminal."""
    seen = {}

    class Watcher(Policy):
        def hold(self, view):
            if method == "hold":
                seen[view.trip, view.position] = read(view)
            return view.planned_hold_s

        def skip_next(self, view):
            if method == "skip_next":
                seen[view.trip, view.position] = read(view)
            return view.planned_skip

        def dispatch(self, view):
            if method == "dispatch":
                seen[view.now_s - EIGHT_S] = read(view)
            return (orders or {}).get(view.now_s - EIGHT_S)

    simulate(scenario, plan, Watcher(), day)
    return seen


def ids(riders):
    return "".join(rider.id for rider in riders)


def since_eight(times_s):
    return [time_s - EIGHT_S for time_s in times_s]


def slow_first_link(scenario, period, factor):
    traffic = np.ones((1024, 4))
    traffic[at(0) // PERIOD_MS + period, 0] = factor
    return Day(scenario.demand.riders, traffic)


# Trip 1 leaves A at 0, stands at B from 140 to 146, at C from 286 to 289 and at D from 429 to 433.
@pytest.mark.parametrize(
    ("read", "expected"),
    [
        (lambda view: (view.now_ms, view.now_s), (at(146), EIGHT_S + 146)),
        (lambda view: (view.trip, view.position, view.stop.id), (1, 1, "B")),
        (lambda view: (view.bus.trip, view.bus.position), (1, 1)),
        (lambda view: (view.bus.capacity, view.bus.load), (5, 3)),
        (lambda view: view.bus.planned, Trip(at(0), 1)),
        (lambda view: ids(view.bus.riders), "213"),
        (lambda view: [view.bus.bound_for(j) for j in range(-1, 6)], [0, 0, 0, 1, 1, 1, 0]),
        (lambda view: since_eight(view.bus.arrivals_s), [0, 140]),
        (lambda view: since_eight(view.bus.departures_s), [0]),
        (lambda view: view.bus.scheduled_arrival_s(1) - EIGHT_S, 140),
        (lambda view: view.bus.scheduled_departure_s(1) - EIGHT_S, 146),
        (lambda view: ids(view.queue), ""),
        (lambda view: [ids(view.queue_at(j)) for j in (2, -3, 5)], ["4", "", ""]),
        (lambda view: [ids(view.coming(s)) for s in (-1, 53.999, 54, 254)], ["", "", "5", "56"]),
        (lambda view: ids(view.coming()), "56"),
        (lambda view: [ids(view.coming_at(j)) for j in (1, 2, -4, 5)], ["56", "", "", ""]),
        (lambda view: ids(view.bookings), "123456"),
        (lambda view: (view.scenario.name, view.plan), ("square", trips(0, 300))),
        (lambda view: view.coming_trips, (Trip(at(300), 1),)),
        (lambda view: [view.ahead, view.behind, view.bus_on(0), view.bus_on(2)], [None] * 4),
        (lambda view: (view.is_last_trip, view.can_skip), (False, False)),
        (lambda view: [e.kind for e in view.events_since(0)[-3:]], ["arrive", "board", "board"]),
        (lambda view: view.events_since(2) == view.events_since()[2:], True),
    ],
)
def test_the_first_bus_when_it_is_ready_at_the_second_stop(read, expected):
    assert watch(read, square(RIDERS, vehicle=ROOMY), trips(0, 300))[1, 1] == expected


def test_a_skip_is_asked_about_before_the_doors_open():
    def read(view):
        return view.now_s - EIGHT_S, ids(view.queue), view.bus.load, view.can_skip

    seen = watch(read, square(RIDERS, vehicle=ROOMY), trips(0), method="skip_next")
    assert seen[1, 1] == (140, "23", 1, True)


def test_a_rider_booked_for_this_very_moment_is_waiting_and_not_coming():
    def read(view):
        return ids(view.queue), ids(view.coming())

    assert watch(read, square([("B", "C", 140)]), trips(0), method="skip_next")[1, 1] == ("1", "")


def test_planned_holds_and_skips():
    def read(view):
        return view.planned_hold_s, view.planned_skip, view.can_skip, view.bus.skips

    seen = watch(read, square(), Plan([Trip(at(0), 1, {2}, {1: 30_000}), Trip(at(300), 1)]))
    assert seen[1, 0] == (0, False, True, {2})
    assert seen[1, 1] == (30, True, True, {2})
    assert seen[2, 1] == (0, False, False, set())


def test_the_buses_ahead_and_behind():
    def read(view):
        near = [bus and (bus.trip, bus.position) for bus in (view.ahead, view.behind)]
        return *near, view.is_last_trip

    seen = watch(read, square(), trips(0, 180, 420))
    assert seen[2, 2] == ((1, 3), (3, 0), False)
    assert seen[3, 0] == ((2, 1), None, True)


def headways(view):
    return (
        (view.forward_headway_s, view.scheduled_forward_headway_s),
        (view.backward_headway_s, view.scheduled_backward_headway_s),
        view.lateness_s,
    )


def test_headways_and_lateness_around_a_late_bus():
    scenario = square()
    seen = watch(headways, scenario, trips(0, 300, 660), day=slow_first_link(scenario, 1, 1.5))
    assert seen[1, 3] == ((None, None), (300, 300), 0)  # trip 2 is not overdue yet
    assert seen[2, 1] == ((360, 300), (300, 360), 60)
    assert seen[3, 1] == ((300, 360), (None, None), 0)


def test_the_backward_headway_learns_of_a_delay_only_as_it_shows():
    scenario = square(stops=6, loop=False)
    traffic = np.ones((1024, 5))
    traffic[at(300) // PERIOD_MS, 0] = 2.5  # trip 2 is due at B at 440, and comes at 620
    plan = Plan([Trip(at(0), 1, holds_ms={3: 80_000}), Trip(at(300), 1)])
    seen = watch(lambda view: view.backward_headway_s, scenario, plan, day=Day((), traffic))
    assert seen[1, 3] == 300  # at 420: 20 s to B, and two links
    assert seen[1, 4] == 400  # at 640: it left B at 620, and has three links to go
    traffic[at(300) // PERIOD_MS, 0] = 9
    seen = watch(lambda view: view.backward_headway_s, scenario, plan, day=Day((), traffic))
    assert seen[1, 4] == 420  # overdue at B, so taken to be there now


def test_with_calm_traffic_and_equal_dwells_the_backward_headway_comes_true():
    scenario = square([("B", "D", seconds) for seconds in (0, 300, 600)])
    plan = Plan([Trip(at(0), 1), Trip(at(300), 1, holds_ms={1: 20_000}), Trip(at(480), 1, {2})])
    left_ms = {(c.trip, c.position): c.depart_ms for c in simulate(scenario, plan).calls}
    for method in ("hold", "skip_next"):
        seen = watch(lambda v: (v.now_ms, v.backward_headway_s), scenario, plan, method=method)
        for (trip, position), (now_ms, headway_s) in seen.items():
            true_s = (left_ms[trip + 1, position] - now_ms) / 1000 if trip < 3 else None
            assert headway_s == true_s


@pytest.mark.parametrize(
    ("plan", "orders", "expected"),
    [
        (trips(0), {0: Change(departure_s=EIGHT_S + 60)}, 60 + 146),
        (trips(0, 900), {0: Cancel(), 120: Add()}, 120 + 146),
        (trips(), {60: Add()}, 60 + 140),
    ],
)
def test_a_moved_or_added_trip_has_a_schedule_too(plan, orders, expected):
    def read(view):
        return view.bus.scheduled_departure_s(1) - EIGHT_S

    assert watch(read, square(RIDERS, vehicle=ROOMY), plan, orders=orders)[1, 0] == expected


def test_the_schedule_has_the_mean_dwell_of_seven_trips_and_the_planned_hold():
    scenario = square([("B", "C", 0)] * 7, vehicle={"module_capacity": 7})  # 21 s for trip 1
    plan = Plan([*trips(0, 300, 600).trips, Trip(at(900), 1, holds_ms={1: 30_000})])
    plan = Plan([*plan.trips, *trips(1200, 1500, 1800, 2100).trips])
    seen = watch(lambda view: view.lateness_s, scenario, plan)
    assert [seen[trip, 1] for trip in (1, 4, 5)] == [21 - 21 / 4, -21 / 7 - 30, 0]


def test_trips_that_leave_together_have_schedules_of_their_own():
    plan = Plan([Trip(at(0), 1, {1}), Trip(at(0), 1)])
    scenario = square(service={"min_headway_s": 0})
    seen = watch(lambda view: view.bus.scheduled_arrival_s(2) - EIGHT_S, scenario, plan)
    assert (seen[1, 0], seen[2, 0]) == (260, 280)


@pytest.mark.parametrize("position", [-1, 5])
def test_the_schedule_has_no_time_off_the_route(position):
    with pytest.raises(ValueError, match=f"no position {position}: the route has 0 to 4"):
        watch(lambda view: view.bus.scheduled_arrival_s(position), square(), trips(0))


def test_the_terminal():
    def read(view):
        ahead = view.ahead and view.ahead.trip
        return view.trip, view.next_trip, view.due, ahead, ids(view.queue_at(0)), view.free_modules

    seen = watch(read, square(RIDERS), trips(60, 300), method="dispatch")
    assert seen[0] == (1, Trip(at(60), 1), False, None, "1", None)
    assert seen[60] == (1, Trip(at(60), 1), True, None, "1", None)
    assert seen[120] == (2, Trip(at(300), 1), False, 1, "", None)
    assert seen[360] == (3, None, False, 2, "", None)


def test_modules_that_a_waiting_trip_needs_are_not_free():
    scenario = square(vehicle={"fleet_modules": 3})
    seen = watch(lambda v: v.free_modules, scenario, trips(0, 120, modules=2), method="dispatch")
    assert [seen[seconds] for seconds in (0, 60, 180, 600, 1140)] == [3, 1, 0, 1, 3]


def test_the_generator_repeats_and_differs_between_replications():
    def draws(replication):
        day = draw_day(square(), 0, replication)
        return list(watch(lambda view: view.rng.random(), square(), trips(0), day=day).values())

    assert draws(1) == draws(1)
    assert len({*draws(1), *draws(2)}) == 8


def public(view_class):
    return [name for name in dir(view_class) if not name.startswith("_")]


def everything(view):
    """All that a view shows, as plain values."""
    if not isinstance(view, View | TerminalView | BusView):
        return view
    shown = {}
    for name in public(type(view)):
        value = getattr(view, name)
        if name == "rng":
            value = value.random()
        elif name in ("position_of", "promise_to"):
            ids = (
                [stop.id for stop in view.scenario.route.stops]
                if name == "position_of"
                else view.bookings
            )
            value = tuple(map(value, ids[:3]))
        elif inspect.ismethod(value):
            value = tuple(everything(value(number)) for number in (0, 1))
        shown[name] = everything(value)
    return tuple(shown.items())


@pytest.mark.parametrize("method", ["hold", "dispatch"])
def test_nothing_can_be_changed_through_a_view(method):
    def read(view):
        for each in filter(None, (view, view.bus_on(1))):
            for name in [*public(type(each)), "note"]:
                with pytest.raises(AttributeError):
                    setattr(each, name, 0)
        return hash(everything(view))  # lists, sets, dicts and arrays would have no hash

    assert watch(read, square(RIDERS), trips(0, 300), method=method)


@pytest.mark.parametrize("method", ["hold", "skip_next", "dispatch"])
def test_traffic_does_not_show_before_it_has_had_an_effect(method):
    """Two days part at 08:05. Until a bus reaches a stop at another time, they look the same."""

    def shown(scenario, plan, day):
        seen = watch(lambda v: (v.now_ms, everything(v)), scenario, plan, method=method, day=day)
        return list(seen.values())

    compared = 0
    for seed in range(8):
        scenario = crowded_scenario(seed, most_riders=20)
        plan, day = random_plan(scenario, seed), draw_day(scenario, seed)
        traffic = np.resize(day.traffic, (1024, day.traffic.shape[1]))
        jammed = traffic.copy()
        jammed[at(300) // PERIOD_MS :] *= 3
        days = [evolve(day, traffic=each) for each in (traffic, jammed)]
        calls = zip(*(simulate(scenario, plan, day=each).calls for each in days), strict=True)
        parts_ms = min(
            min(a.arrive_ms, b.arrive_ms) for a, b in calls if a.arrive_ms != b.arrive_ms
        )
        one, other = (shown(scenario, plan, each) for each in days)
        before = [view for view in one if view[0] < parts_ms]
        assert before == other[: len(before)]
        compared += sum(now_ms > at(300) for now_ms, _ in before)
    assert compared >= 5  # moments at which a bus was already in the jam
