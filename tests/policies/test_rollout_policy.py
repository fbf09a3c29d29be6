"""Decisions on the road. On `square`, the first trip is ready at B after 140 s."""

import numpy as np
import pytest
from attrs import evolve

import simrun
from policies import Combined, DwellOnly, SkipOnly
from sim import Add, Cancel, Change, Day, Plan, Trip, draw_day, simulate
from sim.model.day import calm_day
from sim.results.invariants import broken_invariants
from tests.builders import at, crowded_scenario, random_plan, square, trips

ROOMY = {"module_capacity": 50}


def events(outcome, kind):
    return [event for event in outcome.events if event.kind == kind]


@pytest.mark.parametrize(("aboard", "holds"), [(1, True), (40, False)])
def test_it_holds_for_a_booking_only_if_that_is_worth_the_delay_aboard(aboard, holds):
    scenario = square([("A", "D", 0)] * aboard + [("B", "D", 170)], vehicle=ROOMY)
    held = events(simulate(scenario, trips(0, 300), DwellOnly()), "hold")
    assert sum(event.duration_ms for event in held) == 30_000 * holds
    if holds:
        assert held[-1].reason.startswith("catches 1 booked rider; expected saving")


@pytest.mark.parametrize(("next_bus_s", "skips"), [(120, True), (1800, False)])
def test_it_skips_a_waiting_rider_only_if_the_next_bus_is_near(next_bus_s, skips):
    scenario = square([("A", "C", 0)] * 30 + [("B", "C", 0)], vehicle=ROOMY)
    outcome = simulate(scenario, trips(0, next_bus_s), SkipOnly())
    assert outcome.calls[1].skipped == skips
    assert all("expected saving" in event.reason for event in events(outcome, "skip"))


def test_it_does_not_skip_an_empty_stop_if_it_would_then_miss_riders_further_on():
    scenario = square([("A", "D", 0)] + [("C", "D", 275)] * 5, vehicle=ROOMY)
    assert not simulate(scenario, trips(0, 1800), SkipOnly()).calls[1].skipped


@pytest.mark.parametrize("policy", [DwellOnly, Combined])
def test_the_last_trip_spreads_holds_over_several_stops_so_as_to_strand_nobody(policy):
    scenario = square([("A", "D", 0)] * 10 + [("E", "F", 860)], stops=6, cv=0.1, vehicle=ROOMY)
    days = [draw_day(scenario, 0, number) for number in range(10)]
    assert all(simulate(scenario, trips(0), day=day).metrics["unserved"] for day in days)
    assert not any(simulate(scenario, trips(0), policy(), day).metrics["unserved"] for day in days)


def test_a_planned_skip_that_would_strand_a_rider_is_called_off():
    outcome = simulate(square([("B", "C", 0)], cv=0.1), Plan([Trip(at(0), 1, {1})]), Combined())
    assert outcome.metrics["unserved"] == 0
    assert "planned skip of B called off" in events(outcome, "replan")[0].reason


@pytest.mark.parametrize("policy", [DwellOnly, SkipOnly, Combined])
def test_in_calm_traffic_the_savings_foreseen_are_exactly_the_savings_made(policy):
    class Counting(policy):
        def _get_pricer(self, view):
            rollouts = super()._get_pricer(view)
            if "_best" not in vars(rollouts):
                best = rollouts._best
                rollouts._best = lambda *asked: answers.append(best(*asked)) or answers[-1]
            return rollouts

    gains = 0
    for seed in range(120):
        scenario, answers = crowded_scenario(seed), []
        scenario = evolve(scenario, route=evolve(scenario.route, run_time_cv=0))
        plan, day = random_plan(scenario, seed), calm_day(scenario, scenario.demand.riders)
        as_planned = simulate(scenario, plan, day=day).metrics["total_cost"]
        saved = as_planned - simulate(scenario, plan, Counting(), day).metrics["total_cost"]
        assert saved == pytest.approx(sum(saving for best, saving in answers if best), abs=1e-4), (
            seed
        )
        gains += saved > 0
    assert gains > 50


@pytest.mark.parametrize("policy", ["dwell-only", "skip-only", "combined"])
def test_it_keeps_the_rules_and_repeats_itself(policy):
    assert not simrun.check_policy(policy, days=25)


def test_a_subclass_may_change_the_trips_at_the_terminal():
    class Meddling(Combined):
        def dispatch(self, view):
            orders = [Add(), Cancel(), Change(modules=1, departure_s=view.now_s + 60), None]
            return orders[min(view.rng.integers(8), 3)]

    for seed in range(60):
        scenario = crowded_scenario(seed)
        outcome = simulate(scenario, random_plan(scenario, seed), Meddling())
        assert broken_invariants(outcome) == []


def test_decisions_do_not_depend_on_traffic_that_is_yet_to_come():
    riders = [("ABC"[n % 3], "E", 37 * n) for n in range(60)]
    scenario = square(riders, stops=6, cv=0.2, vehicle=ROOMY)
    day, change_ms = draw_day(scenario), at(1200)
    later = (np.arange(len(day.traffic)) * 300_000 >= change_ms)[:, np.newaxis]
    other = Day(day.riders, np.where(later, 2 * day.traffic, day.traffic), day.policy_seed)
    one, two = (
        simulate(scenario, trips(*range(0, 2400, 300)), Combined(), d) for d in (day, other)
    )
    before = [event for event in one.events if event.time_ms <= change_ms]
    assert any(event.kind == "hold" for event in before)
    assert (list(two.events[: len(before)]), one.events == two.events) == (before, False)
