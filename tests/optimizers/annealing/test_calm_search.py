"""The default search, against exact answers and against itself."""

from itertools import product

import pytest
from attrs import evolve

from optimizers import Evaluator, Exhaustive, optimize
from scenarios import load_scenario, read_plan
from sim import InputError, Lever, Plan, Trip, simulate
from sim.model.day import calm_day
from tests.builders import SHARED, at, crowded_scenario, needs_shared, square, tiny_problem, trips

FIXED = Lever.DEPARTURES
MODULAR = FIXED | Lever.FORMATIONS
DWELL, SKIP = MODULAR | Lever.HOLDS, MODULAR | Lever.SKIPS
COMBINED = DWELL | SKIP


def search(scenario, levers, **options):
    days = [calm_day(scenario, scenario.demand.riders)]
    plan = optimize(scenario, days, levers, **options).plan
    return plan, round(Evaluator(scenario, days).cost(plan), 6)


def test_it_finds_the_exact_optimum_of_tiny_scenarios():
    found = 0
    for seed in range(100):
        scenario, levers = tiny_problem(seed)
        _, optimum = search(scenario, levers, optimizer=Exhaustive())
        _, cost = search(scenario, levers, seed=seed, effort="quick")
        assert cost >= optimum or Lever.HOLDS in levers  # its holds are not bound to a grid
        found += cost <= optimum
    assert found >= 95


def test_exhaustive_search_agrees_with_simpy_on_every_plan():
    riders = [("A", "C", 0), ("A", "D", 100), ("B", "D", 150), ("C", "A", 400), ("A", "D", 0)]
    scenario = square(
        riders, service={"last_departure_ms": at(120)}, costs={"per_trip": 0, "per_module": 1}
    )
    choices = list(product([1, 2, 3], [(), (1,), (2,), (3,), (1, 3)]))
    singles = [Plan([Trip(at(s), *choice)]) for s in (0, 60, 120) for choice in choices]
    pairs = [
        Plan([Trip(at(0), *one), Trip(at(120), *other)])
        for one, other in product(choices, choices)
        if not set(one[1]) & set(other[1])
    ]
    least = min(simulate(scenario, plan).metrics["total_cost"] for plan in singles + pairs)
    assert search(scenario, SKIP, optimizer=Exhaustive())[1] == round(least, 6)


def test_exhaustive_search_refuses_a_large_scenario():
    with pytest.raises(InputError, match="Use the default optimizer"):
        search(load_scenario("route300"), COMBINED, optimizer=Exhaustive())


def test_a_hold_is_sized_to_catch_a_booking():
    scenario = square([("A", "C", 0), ("B", "C", 147.5)], service={"last_departure_ms": at(0)})
    plan, _ = search(scenario, DWELL)
    assert sum(hold_ms for _, hold_ms in plan.trips[0].holds_ms) == 7_500


@pytest.mark.parametrize("seed", range(12))
def test_more_levers_never_cost_more(seed):
    scenario = crowded_scenario(seed)
    fixed, modular, dwell, skip, combined = (
        search(scenario, levers, effort="quick")[1]
        for levers in (FIXED, MODULAR, DWELL, SKIP, COMBINED)
    )
    assert combined <= min(dwell, skip) <= max(dwell, skip) <= modular <= fixed


def test_four_modules_cost_no_more_than_three():
    three, four = (load_scenario("route300", {"vehicle.max_modules": most}) for most in (3, 4))
    assert search(four, COMBINED, effort="quick")[1] <= search(three, COMBINED, effort="quick")[1]


@needs_shared
def test_even_a_quick_search_is_near_the_best_known_plan():
    folder = SHARED / "data/route300"
    scenario = load_scenario(folder, {"route.run_time_cv": 0})
    known = simulate(scenario, read_plan(folder / "best/combined.json", scenario))
    assert search(scenario, COMBINED, effort="quick")[1] < 1.002 * known.metrics["total_cost"]


@pytest.mark.parametrize("fixed_trips", [None, 3])
def test_the_conventional_timetable_is_the_cheapest_even_headway(fixed_trips):
    scenario = crowded_scenario(3, slots=12)
    service = evolve(scenario.service, min_headway_s=60, conventional_trips=fixed_trips)
    scenario = evolve(scenario, service=service)
    day = calm_day(scenario, scenario.demand.riders)
    costs = []
    for count, first, last in product(
        [fixed_trips] if fixed_trips else range(1, 7), range(12), range(12)
    ):
        if last - first >= 2 * (count - 1):
            slots = [
                int(first + k * (last - first) / max(1, count - 1) + 0.5) for k in range(count)
            ]
            plan = trips(*(30 * slot for slot in slots), modules=scenario.most_modules)
            costs.append(simulate(scenario, plan, day=day).metrics["total_cost"])
    assert search(scenario, Lever.NONE)[1] == round(min(costs), 6)


def test_without_the_departures_lever_the_timetable_stays():
    scenario = square([("A", "C", 0), ("B", "C", 450)], service={"timetable": trips(0, 300, 900)})
    plan, _ = search(scenario, Lever.FORMATIONS | Lever.HOLDS)
    assert [(trip.departure_ms, trip.modules) for trip in plan.trips] == [
        (at(seconds), 1) for seconds in (0, 300, 900)
    ]
    assert plan.trips[1].holds_ms


@pytest.mark.parametrize(
    "scenario",
    [
        square(),
        square([("A", "B", 0)], stops=2, loop=False),
        square([("A", "B", 0)], service={"last_departure_ms": at(0), "min_headway_s": 0}),
        square(
            [("A", "B", 0)],
            costs=dict.fromkeys(
                ["per_trip", "per_module", "running_per_min", "wait_per_min", "ride_per_min"], 0
            ),
        ),
    ],
)
def test_degenerate_scenarios_get_a_plan_that_serves_everyone(scenario):
    plan, _ = search(scenario, COMBINED, effort="quick")
    assert simulate(scenario, plan).metrics["unserved"] == 0
