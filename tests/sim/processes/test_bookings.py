"""Worked cases of uncertain riders and promises. An empty trip reaches B after 140 s."""

import numpy as np
import pytest
from attrs import evolve

from policies import Combined
from sim import (
    Add,
    Cancel,
    Change,
    Plan,
    Policy,
    Promise,
    Rate,
    Trip,
    WaitFor,
    draw_day,
    simulate,
)
from sim.model.demand import Logged
from tests.builders import at, square, trips


def logged(*rows, window_s=60, **more):
    """Each row is (origin, destination, seconds), and a dictionary of what the rider did."""
    scenario = square([row[:3] for row in rows], service={"promise_window_s": window_s}, **more)
    log = tuple(
        Logged(rider, **{key: at(v) if key.endswith("_ms") else v for key, v in did.items()})
        for rider, (*_, did) in zip(scenario.demand.riders, rows, strict=True)
    )
    advance = tuple(entry.rider for entry in log if entry.is_advance)
    return evolve(scenario, demand=evolve(scenario.demand, riders=advance, log=log))


def with_demand(scenario, **keys):
    return evolve(scenario, demand=evolve(scenario.demand, **keys))


def by_id(outcome):
    return {outcome.riders[journey.rider].id: journey for journey in outcome.journeys}


def reasons(outcome, kind):
    return [event.reason for event in outcome.events if event.kind == kind]


class FirstTrip(Policy):
    def answer_booking(self, view):
        return Promise(1, view.rider.time_s)


def test_a_booking_is_shifted_to_its_trip_and_the_shift_is_not_waiting():
    outcome = simulate(logged(("B", "C", 20, {})), trips(0))
    (journey,) = outcome.journeys
    assert (journey.promised_trip, journey.promised_ms, journey.came_ms) == (1, at(140), at(140))
    assert (journey.shift_ms, journey.wait_ms) == (120_000, 0)
    assert outcome.metrics["passenger_cost"] == pytest.approx(2 * 0.6 + 143 / 60 * 0.84)
    assert outcome.metrics["promises_kept"] == 1


@pytest.mark.parametrize(
    ("did", "leaves_s", "served", "late"),
    [
        ({}, 403, 1, 0),  # far longer than max_hold_s
        ({"came_ms": 300}, 303, 1, 0),
        ({"status": "cancelled", "cancelled_ms": 250}, 250, 0, 0),
        ({"status": "no-show"}, 400, 0, 0),
        ({"came_ms": 401}, 400, 0, 1),
    ],
)
def test_a_trip_waits_for_a_promised_rider_and_no_longer(did, leaves_s, served, late):
    outcome = simulate(logged(("B", "C", 400, did)), trips(0), FirstTrip())
    assert outcome.calls[1].depart_ms == at(leaves_s)
    metrics = outcome.metrics
    assert (metrics["served"], metrics["late_riders"], metrics["unserved"]) == (served, late, late)
    assert metrics["promises_kept"] == (1 if served else None)


def test_a_promised_place_is_kept_from_walk_ups_until_it_is_cancelled():
    def walk_ups_on_the_first_trip(did):
        rows = [("C", "D", 290, did), *[("B", "D", 10, {"status": "walk-up"})] * 2]
        journeys = by_id(simulate(logged(*rows), trips(0, 600), FirstTrip()))
        return sum(journeys[rider].legs[0].trip == 1 for rider in "23")

    assert walk_ups_on_the_first_trip({}) == 1
    assert walk_ups_on_the_first_trip({"status": "cancelled", "cancelled_ms": 100}) == 2


@pytest.mark.parametrize(("window_s", "kept"), [(40, 1), (39.999, 0)])
def test_a_promise_is_kept_if_the_bus_arrives_within_the_window(window_s, kept):
    outcome = simulate(logged(("B", "C", 100, {}), window_s=window_s), trips(0), FirstTrip())
    assert outcome.metrics["promises_kept"] == kept


def test_a_booking_that_no_trip_can_take_is_refused_and_unserved():
    rows = [("B", "C", 150, {"booked_ms": 145}), *[("A", "D", 0, {})] * 3]
    outcome = simulate(logged(*rows), trips(0))
    assert [rider for rider, each in by_id(outcome).items() if each.refused] == ["4", "1"]
    metrics = outcome.metrics
    assert (metrics["refused_bookings"], metrics["unserved"], metrics["served"]) == (2, 2, 2)


def test_a_party_is_answered_together():
    scenario = logged(*[("B", "C", 140, {})] * 3)
    lone, *pair = scenario.demand.riders
    riders = (lone, *(evolve(rider, party="pair") for rider in pair))
    outcome = simulate(with_demand(scenario, riders=riders, log=None), trips(0, 300))
    assert [journey.promised_trip for journey in outcome.journeys] == [1, 2, 2]


def test_orders_that_would_break_a_promise_are_cut_back():
    class Ruthless(FirstTrip):
        def skip_next(self, view):
            return view.position == 1

        def dispatch(self, view):
            return (Change(modules=1) if view.due else Cancel()) if view.trip == 1 else None

    plan = Plan([Trip(at(60), 2, skips={2})])
    outcome = simulate(logged(*[("C", "D", 400, {})] * 3), plan, Ruthless())
    assert (outcome.metrics["served"], outcome.metrics["trips_2_module"]) == (3, 1)
    assert outcome.metrics["refused"] == 3
    assert reasons(outcome, "replan") == ["planned skip of C dropped: it is promised to a rider"]


def test_a_wrong_answer_gets_the_default_one():
    class Hasty(Policy):
        def answer_booking(self, view):
            return Promise(1, view.rider.time_s - 1)

    outcome = simulate(logged(("B", "C", 20, {})), trips(0), Hasty())
    assert outcome.journeys[0].promised_ms == at(140)
    assert "replaced by the default" in reasons(outcome, "refused")[0]


def test_a_promise_follows_its_trip_when_another_is_added_before_it():
    class Extra(Policy):
        def dispatch(self, view):
            return Add(1) if view.now_ms == at(0) else None

    (journey,) = simulate(logged(("B", "C", 740, {})), trips(600), Extra()).journeys
    assert (journey.promised_trip, journey.legs[0].trip) == (2, 2)


@pytest.mark.parametrize(
    ("did", "leaves_s"),
    [
        ({"came_ms": 160}, 163),
        ({"status": "cancelled", "cancelled_ms": 170}, 170),
        ({"status": "no-show"}, 200),
    ],
)
def test_waiting_for_a_rider_ends_when_they_come_or_cancel_or_at_the_limit(did, leaves_s):
    class Patient(Policy):
        def hold(self, view):
            return WaitFor(view.coming(), 60)

    outcome = simulate(logged(("B", "C", 180, did), window_s=None), trips(0), Patient())
    assert outcome.calls[1].depart_ms == at(leaves_s)


def test_a_wait_runs_from_when_the_rider_came():
    scenario = with_demand(square([("B", "C", 130)]), early_s=90)
    assert simulate(scenario, trips(0)).journeys[0].wait_ms == 100_000


def test_riders_are_drawn_with_the_stated_shares_and_spreads():
    keys = {"same_day": 0.5, "walk_ups": 0.25, "cancel_share": 0.1, "no_show_share": 0.05}
    rates = (Rate(0, 1, at(0), at(3600), 4000),)
    scenario = with_demand(square(), rates=rates, early_s=90, punctuality_s=60, **keys)
    outcome = simulate(scenario, Plan([]))
    metrics, journeys = outcome.metrics, outcome.journeys
    bookings = metrics["advance_bookings"] + metrics["same_day_bookings"]
    assert (metrics["same_day_bookings"], metrics["walk_ups"]) == pytest.approx((2000, 1000), 0.1)
    assert metrics["cancelled"] / bookings == pytest.approx(0.1, abs=0.012)
    assert metrics["no_shows"] / bookings == pytest.approx(0.05, abs=0.009)
    advance = journeys[: metrics["advance_bookings"]]
    early_s = [(j.time_ms - j.came_ms) / 1000 for j in advance if j.came_ms is not None]
    assert (np.mean(early_s), np.std(early_s)) == pytest.approx((90, 60), abs=3)
    leads_ms = [e.duration_ms for e in outcome.events if e.kind == "book" and not e.reason]
    assert np.mean(leads_ms) / 60_000 == pytest.approx(30, abs=2)
    assert draw_day(scenario, 0, 1).riders == draw_day(scenario, 0, 1).riders
    assert draw_day(scenario, 0, 1).riders != draw_day(scenario, 0, 2).riders


def test_combined_sends_more_places_for_bookings_that_the_plan_did_not_foresee():
    surge = [("B", "D", 800 + second, {"booked_ms": 100}) for second in range(0, 60, 10)]
    scenario = logged(*surge, window_s=None, vehicle={"module_capacity": 3})
    frozen, live = (
        simulate(scenario, trips(720, 3600), Combined(replan=replan)) for replan in (False, True)
    )
    assert [each.metrics["left_behind"] for each in (frozen, live)] == [3, 0]
    assert [each.metrics["trips_2_module"] for each in (frozen, live)] == [0, 1]


@pytest.mark.parametrize(("fleet", "refused"), [(None, 0), (1, 1)])
def test_an_answer_counts_the_trips_that_would_wait_for_its_modules(fleet, refused):
    """Only trip 1 has room for the last rider, and would stand at B for 20 minutes.

    With one module, the 6 riders of the later trips then wait for it too.
    """
    full = [("A", "C", seconds, {}) for seconds in (600, 600, 1200, 1200, 1800, 1800)]
    more = {"vehicle": {"fleet_modules": fleet}, "costs": {"per_unserved": 120}}
    metrics = simulate(
        logged(*full, ("B", "C", 1340, {}), **more), trips(0, 600, 1200, 1800)
    ).metrics
    assert metrics["refused_bookings"] == refused
    assert metrics["promises_kept"] == 1
