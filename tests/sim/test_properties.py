"""Random crowded scenarios, full of ties."""

from collections import Counter

import pytest
from attrs import evolve

from optimizers import Evaluator
from optimizers.evaluator.tables import build_tables, plan_to_rows
from optimizers.evaluator.whole_day import run_trips
from sim import Add, Cancel, Change, Policy, draw_day, simulate
from sim.results.invariants import broken_invariants
from tests.builders import crowded_scenario, random_plan, square, trips


class Erratic(Policy):
    """Gives random answers, many of them against the rules."""

    def hold(self, view):
        assert view.is_last_trip or view.backward_headway_s >= 0
        return view.rng.choice([0, 0, 10, 30, -5, 500])

    def skip_next(self, view):
        return view.rng.random() < 0.5

    def dispatch(self, view):
        moved = Change(departure_s=view.now_s + view.rng.integers(-90, 200))
        resized = Change(modules=view.rng.integers(-1, 5))
        return [Add(view.rng.integers(5)), Cancel(), moved, resized, None][
            min(view.rng.integers(9), 4)
        ]


def crowded_days(first_seed, count=150):
    for seed in range(first_seed, first_seed + count):
        scenario = crowded_scenario(seed)
        if seed % 3 == 0:  # with every kind of chance in traffic
            links = (evolve(link, cv_factor=n % 3) for n, link in enumerate(scenario.route.links))
            route = evolve(scenario.route, links=tuple(links), day_cv=seed % 2 / 10)
            service = evolve(scenario.service, departure_sd_s=seed % 4 * 15)
            scenario = evolve(scenario, route=route, service=service)
        yield scenario, random_plan(scenario, seed), draw_day(scenario, seed)


@pytest.mark.parametrize("first_seed", range(0, 600, 150))
def test_the_evaluator_and_simpy_agree_exactly(first_seed):
    for scenario, plan, day in crowded_days(first_seed):
        outcome = simulate(scenario, plan, day=day)
        costs = Evaluator(scenario, [day]).costs(plan)
        assert costs == {key: outcome.metrics[key] for key in costs}, scenario.name
        tables = build_tables(scenario, [day])
        _, arrivals, _, departures = run_trips(tables, plan_to_rows(tables.rules, plan.trips))
        assert list(zip(arrivals.flat, departures.flat, strict=True)) == [
            (call.arrive_ms, call.depart_ms) for call in outcome.calls
        ], scenario.name


@pytest.mark.parametrize("policy", [Policy, Erratic])
def test_no_policy_can_break_the_model(policy):
    for scenario, plan, day in crowded_days(1000, 300):
        assert broken_invariants(simulate(scenario, plan, policy(), day)) == [], scenario.name


def test_asking_a_policy_that_follows_the_plan_changes_nothing():
    class Obedient(Policy):
        def hold(self, view):
            return view.planned_hold_s

        def skip_next(self, view):
            return view.planned_skip

        def dispatch(self, view):
            return None

    for scenario, plan, day in crowded_days(2000):
        asked = simulate(scenario, plan, Obedient(), day)
        assert asked.events == simulate(scenario, plan, day=day).events, scenario.name


def test_the_random_scenarios_reach_the_hard_corners():
    seen = Counter(
        (event.kind, event.reason)
        for scenario, plan, day in crowded_days(0)
        for event in simulate(scenario, plan, day=day).events
    )
    for corner in [
        ("left_behind", "full"),
        ("left_behind", "stop skipped"),
        ("left_behind", "destination skipped"),
        ("alight", "destination skipped"),
        ("alight", "passes the terminal"),
        ("dispatch", "waited for free modules"),
        ("dispatch", "kept the least headway"),
        ("dispatch", "left late by chance"),
        ("dispatch", "the trip ahead was at the first stop"),
        ("unserved", None),
    ]:
        assert seen[corner] > 10, corner


@pytest.mark.parametrize(
    ("kind", "change", "fault"),
    [
        ("board", {"load": 3}, "over capacity"),
        ("alight", {"position": 1}, "wrong stop"),
        ("alight", {"reason": "passes the terminal"}, "exactly once"),
        ("depart", {"time_ms": 40_000_000}, "overtakes"),
    ],
)
def test_the_invariants_notice_a_doctored_day(kind, change, fault):
    outcome = simulate(square([("A", "C", 0)]), trips(0, 120))
    events = tuple(e._replace(**change) if e.kind == kind else e for e in outcome.events)
    assert any(fault in line for line in broken_invariants(evolve(outcome, events=events)))


def test_the_metrics_agree_with_the_calls_and_journeys():
    for scenario, plan, day in crowded_days(3000):
        outcome = simulate(scenario, plan, Erratic(), day)
        calls, journeys = outcome.calls, outcome.journeys
        assert outcome.metrics == outcome.metrics | {
            "wait_min": sum(journey.wait_ms for journey in journeys) / 60_000,
            "ride_min": sum(journey.ride_ms for journey in journeys) / 60_000,
            "walk_min": sum(journey.walk_ms for journey in journeys) / 60_000,
            "served": sum(journey.served for journey in journeys),
            "left_behind": sum(journey.left_behind > 0 for journey in journeys),
            "dwell_min": sum(call.dwell_ms for call in calls) / 60_000,
        }, scenario.name
