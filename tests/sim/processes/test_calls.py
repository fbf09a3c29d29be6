"""What happens at a stop, and the measures that follow. On `square`, B is reached at 140 s."""

import pytest

from sim import Plan, Trip, simulate
from tests.builders import at, square, trips


def carried_by(outcome):
    return [[leg.trip for leg in journey.legs] for journey in outcome.journeys]


def test_a_place_freed_on_a_full_bus_is_taken_at_the_same_call():
    outcome = simulate(square([("A", "B", 0), ("A", "C", 0), ("B", "C", 0)]), trips(0, 300))
    assert carried_by(outcome) == [[1], [1], [1]]


@pytest.mark.parametrize(("mode", "gets_off_at"), [("wait", 2), ("alight_early", 1)])
def test_nobody_is_carried_past_a_skipped_stop(mode, gets_off_at):
    scenario = square([("A", "C", 0)], service={"skipped_riders": mode})
    outcome = simulate(scenario, Plan([Trip(at(0), 1, {2}), Trip(at(300), 1)]))
    assert outcome.journeys[0].legs[-1].alight_position == gets_off_at
    assert outcome.metrics["alighted_early"] == (mode == "alight_early")


def test_a_rider_who_comes_after_the_last_bus_is_unserved():
    metrics = simulate(square([("B", "C", 90_000)]), trips(0)).metrics
    assert (metrics["unserved"], metrics["left_behind"], metrics["mean_wait_min"]) == (1, 0, None)


@pytest.mark.parametrize(("seconds", "trip"), [(140, 1), (140.001, 2)])
@pytest.mark.parametrize("earlier_rider", [[], [("B", "D", 139)]])
def test_a_rider_in_the_same_millisecond_as_the_bus_is_there(seconds, trip, earlier_rider):
    # The earlier rider makes the stop's timer younger than the bus's, not older.
    scenario = square([("B", "C", seconds), *earlier_rider], vehicle={"board_s": 0})
    assert carried_by(simulate(scenario, trips(0, 300)))[0] == [trip]


def test_a_rider_who_passes_the_terminal_catches_a_bus_in_the_same_millisecond():
    scenario = square([("D", "B", 0)], vehicle={"board_s": 0, "accel_s": 0})
    assert carried_by(simulate(scenario, trips(0, 480, 900))) == [[1, 2]]


def test_tenths_of_a_second_add_up_exactly():
    riders = [("A", "B", 0), ("B", "C", 140), ("B", "C", 140.3)]
    scenario = square(riders, vehicle={"board_s": 0.1, "alight_s": 0.1})
    outcome = simulate(scenario, Plan([Trip(at(0), 2, holds_ms={1: 200})]))
    assert carried_by(outcome) == [[1], [1], [1]]
    assert outcome.calls[1].depart_ms == at(140.4)


def test_the_trace_says_which_trip_left_a_rider_behind_and_why():
    riders = [("A", "B", 0)] * 3 + [("B", "D", 0), ("C", "D", 0), ("A", "C", 0)]
    outcome = simulate(square(riders), Plan([Trip(at(0), 1, {2}), Trip(at(300), 3)]))
    assert [(e.rider, e.trip, e.reason) for e in outcome.events if e.kind == "left_behind"] == [
        (2, 1, "full"),
        (5, 1, "destination skipped"),
        (4, 1, "stop skipped"),
    ]
    assert outcome.metrics["left_behind"] == 3


def test_hold_time_and_boarding_time_are_reported_apart():
    outcome = simulate(square([("B", "C", 0)]), Plan([Trip(at(0), 1, holds_ms={1: 30_000})]))
    assert (outcome.calls[1].hold_ms, outcome.calls[1].dwell_ms) == (30_000, 3_000)
    assert (outcome.metrics["hold_min"], outcome.metrics["dwell_min"]) == (0.5, 5 / 60)


def test_the_measures_of_a_worked_day():
    scenario = square(
        [("A", "C", -240), ("B", "C", 80)],
        vehicle={"board_s": 0, "alight_s": 0, "turnaround_s": 40},
    )
    plan = Plan([Trip(at(0), 1), Trip(at(120), 2), Trip(at(600), 1)])
    metrics = simulate(scenario, plan).metrics
    assert metrics == metrics | {
        "mean_wait_min": 2.5,
        "p95_wait_min": pytest.approx(3.85),
        "share_wait_under_4_min": 0.5,
        "mean_ride_min": 3.5,
        "occupancy": 3 / (4 * 2 * 4),
        "speed_kmh": pytest.approx(5.2 / (560 / 3600)),
        "headway_cv": pytest.approx(180 / 300),
        "trips_1_module": 2,
        "trips_2_module": 1,
        "trips_3_module": 0,
        "modules_needed": 3,  # the first trip's module is free just as the third starts
    }


def test_a_day_with_no_trips_or_no_riders_has_an_answer():
    assert simulate(square([("A", "B", 0)]), Plan([])).metrics["total_cost"] == 500
    assert simulate(square(), trips(0)).metrics["total_cost"] == 94 + 14
