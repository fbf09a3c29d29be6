"""Plans made for traffic."""

from statistics import fmean

import numpy as np
import pytest
from attrs import evolve

import simrun
from optimizers import Evaluator, Optimizer, optimize
from optimizers.annealing.editing import Bounds, Window, new_workspace
from optimizers.annealing.kernel import anneal
from optimizers.evaluator.base_policy import BasePolicy
from optimizers.evaluator.fleet_cost import NO_FLEET
from optimizers.evaluator.tables import plan_to_rows
from optimizers.evaluator.whole_day import mean_cost
from scenarios import load_scenario
from sim import Lever, Policy, check_plan, draw_day, simulate
from sim.model.day import calm_day, sample_days
from tests.builders import at, crowded_scenario, random_plan, square, trips

MODULAR = Lever.DEPARTURES | Lever.FORMATIONS


def planning_days(scenario, count=32):
    return sample_days(scenario, scenario.demand.riders, np.random.default_rng(1), count)


def test_on_new_days_a_plan_for_traffic_beats_a_calm_one_and_strands_almost_nobody():
    scenario = load_scenario("route300")
    fresh = Evaluator(scenario, [draw_day(scenario, 7, number) for number in range(200)])
    calm, sampled = (
        fresh.costs(optimize(scenario, days, MODULAR, effort="quick").plan)
        for days in ([calm_day(scenario, scenario.demand.riders)], planning_days(scenario))
    )
    assert sampled["total_cost"] < calm["total_cost"]
    assert sampled["unserved"] <= 0.05 < calm["unserved"]


@pytest.mark.parametrize("fleet", [None, 6])
def test_riders_who_pass_the_terminal_are_not_stranded_either(fleet):
    rng = np.random.default_rng(0)
    riders = [
        (*rng.choice(list("ABCDEFGH"), 2, False), rng.integers(600, 4000)) for _ in range(150)
    ]
    vehicle = {"module_capacity": 12, "fleet_modules": fleet}
    service = {"last_departure_ms": at(7200)}
    scenario = square(riders, stops=8, cv=0.25, vehicle=vehicle, service=service)
    plan = optimize(scenario, planning_days(scenario), MODULAR, effort="quick").plan
    fresh = Evaluator(scenario, [draw_day(scenario, 7, number) for number in range(400)])
    assert fresh.costs(plan)["unserved"] <= 0.05


def test_in_traffic_the_last_trip_plans_no_skips():
    scenario = square([("A", "F", 0)] * 2 + [("A", "F", 3000)] * 2, stops=7, cv=0.2)
    first, last = optimize(scenario, planning_days(scenario), MODULAR | Lever.SKIPS).plan.trips
    assert (bool(first.skips), last.skips) == (True, frozenset())


def test_several_days_that_are_all_calm_get_a_legal_plan():
    scenario = square([("A", "C", 0), ("B", "C", 147.5)], service={"last_departure_ms": at(0)})
    days = [draw_day(scenario, 0, number) for number in (1, 2)]
    plan = optimize(scenario, days, MODULAR | Lever.HOLDS, effort="quick").plan
    assert simulate(scenario, plan).metrics["unserved"] == 0


def test_the_days_planned_on_are_not_the_days_scored():
    seen = []

    class Spy(Optimizer):
        def optimize(self, problem):
            seen.extend(problem.days)
            return trips(0)

    scenario = square(cv=0.2)
    simrun.run(scenario, "modular", optimizer=Spy, seed=3, jobs=1)
    planned = np.concatenate([day.traffic.ravel() for day in seen])
    assert len(seen) > 1
    for number in range(1, 40):
        assert not np.isin(draw_day(scenario, 3, number).traffic, planned).any()


def test_sampled_days_have_the_scenarios_mean_and_spread():
    factors = np.stack([day.traffic for day in planning_days(square(cv=0.3), 200)])
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.3), abs=0.005)


@pytest.mark.parametrize("levers", [Lever.SKIPS, Lever.HOLDS, Lever.SKIPS | Lever.HOLDS])
def test_incremental_evaluation_stays_exact_with_the_base_policy_in_control(levers):
    for seed in range(100):
        scenario = crowded_scenario(seed)
        tables = BasePolicy(levers).tables(scenario, planning_days(scenario, 6))
        rows = plan_to_rows(tables.rules, random_plan(scenario, seed).trips)
        work, cost = new_workspace(tables, rows, 4)
        window = Window(0, len(rows), Bounds(True, 1, scenario.most_modules, True, True))
        change, _, _ = anneal(tables, NO_FLEET, work, window, 300, 30.0, seed)
        last = work.rows[: work.trips[0]]
        assert mean_cost(tables, last) == pytest.approx(cost + change, abs=1e-6), seed


def test_the_base_policy_for_a_policy_that_always_holds_alike_is_exact():
    class Patient(Policy):
        def hold(self, view):
            return 5 * view.position

    scenario = square([("A", "D", 0), ("B", "D", 150), ("C", "A", 400)], cv=0.2)
    plan, days = trips(0, 300), planning_days(scenario, 4)
    outcomes = [simulate(scenario, plan, Patient(), day) for day in days]
    tables = BasePolicy.learn(plan, outcomes).tables(scenario, days)
    assert mean_cost(tables, plan_to_rows(tables.rules, plan.trips)) == pytest.approx(
        fmean(outcome.metrics["total_cost"] for outcome in outcomes)
    )


@pytest.mark.parametrize("levers", [Lever.NONE, Lever.DEPARTURES, Lever.HOLDS, ~Lever.NONE])
def test_awkward_scenarios_get_legal_plans_on_any_number_of_cores(levers):
    for seed in range(12):
        scenario = crowded_scenario(seed)
        scenario = evolve(scenario, route=evolve(scenario.route, run_time_cv=0.3))
        options = {"road_levers": levers & Lever.SKIPS, "effort": "quick"}
        one, two = (
            optimize(scenario, planning_days(scenario, 8), levers, jobs=jobs, **options).plan
            for jobs in (1, 2)
        )
        check_plan(scenario, one)
        assert one == two
