"""Building on `combined`: public rollouts, and arithmetic on its answers."""

from math import inf

import numpy as np
import pytest
from attrs import evolve

import simrun
from policies import Combined, Rollouts
from sim import Decision, InputError, Plan, Policy, PolicyError, Rider, Trip, WaitFor, simulate
from sim.model.day import calm_day
from tests.builders import at, crowded_scenario, random_plan, square, trips

ROOMY = {"module_capacity": 50}


class Once(Policy):
    """Prices one hold or skip, at a random call, and then takes it or not."""

    def __init__(self, question, number, takes):
        self.rollouts, self.expected = Rollouts(), None
        self.question, self.number, self.takes = question, number, takes

    def is_chosen(self, view):
        self.number -= view.question == self.question
        return view.question == self.question and self.number == 0

    def hold(self, view):
        if not self.is_chosen(view):
            return view.planned_hold_s
        (self.expected,) = self.rollouts.hold_costs(view, [17])
        return 17 * self.takes

    def skip_next(self, view):
        if not (self.is_chosen(view) and view.can_skip):
            return view.planned_skip
        self.expected = self.rollouts.skip_cost(view)
        return self.takes


@pytest.mark.parametrize("question", ["hold", "skip_next"])
def test_in_calm_traffic_the_expected_cost_is_the_real_one(question):
    checked = 0
    for seed in range(150):
        scenario = crowded_scenario(seed)
        scenario = evolve(scenario, route=evolve(scenario.route, run_time_cv=0, day_cv=0))
        scenario = evolve(scenario, service=evolve(scenario.service, departure_sd_s=0))
        plan, day = random_plan(scenario, seed), calm_day(scenario, scenario.demand.riders)
        both = [Once(question, 1 + seed % 7, takes) for takes in (False, True)]
        without, taken = (simulate(scenario, plan, p, day).metrics["total_cost"] for p in both)
        if both[0].expected is not None:
            assert both[0].expected == pytest.approx(taken - without, abs=1e-5), seed
            checked += 1
    assert checked > 40


def asked_at_b(rollouts, ask, scenario):
    class Asking(Policy):
        def hold(self, view):
            if (view.trip, view.position) == (1, 1):
                answers.append(ask(rollouts, view))
            return 0

    answers = []
    simulate(scenario, trips(0, 300), Asking())
    return answers[0]


def test_a_policy_can_have_an_aim_of_its_own():
    scenario = square([("A", "D", 0)] * 40 + [("B", "D", 170)], vehicle=ROOMY)

    def ask(rollouts, view):
        return rollouts.hold_costs(view, [0, 30, WaitFor(view.coming(), 99), 999, 120])

    usual, patient = (asked_at_b(Rollouts(**p), ask, scenario) for p in ({}, {"ride_per_min": 0}))
    assert usual[0] == 0 < usual[1] == usual[2] < usual[3] == usual[4]
    assert patient[1] < 0


@pytest.mark.parametrize("is_live", [False, True])
def test_in_traffic_all_holds_meet_the_same_days(is_live):
    scenario = square([("A", "D", 0), ("B", "D", 200)], cv=0.2, vehicle=ROOMY)
    scenario = evolve(scenario, demand=evolve(scenario.demand, punctuality_s=10 * is_live))
    costs = asked_at_b(Rollouts(), lambda r, view: r.hold_costs(view, [0, 100, 100]), scenario)
    assert costs[1] == costs[2] < costs[0] == 0


def test_a_policy_built_on_rollouts_keeps_the_rules():
    class Mine(Policy):
        def __init__(self):
            self.rollouts = Rollouts(days=4, wait_per_min=3)

        def hold(self, view):
            holds = [0, 10, WaitFor(view.coming()[:1], 20)]
            return holds[np.argmin(self.rollouts.hold_costs(view, holds))] * (
                view.scenario.service.max_hold_s >= 20
            )

        def skip_next(self, view):
            assert view.can_skip or self.rollouts.skip_cost(view) == inf
            return self.rollouts.skip_cost(view) < 0

    assert not simrun.check_policy(Mine, days=12)


def test_mistakes_with_rollouts_get_a_message():
    with pytest.raises(ValueError, match="Did you mean 'wait_per_min'"):
        Rollouts(wait_per_minute=1)
    with pytest.raises(
        PolicyError, match="skip_cost belongs in your method skip_next, not in hold"
    ):
        asked_at_b(Rollouts(), Rollouts.skip_cost, square())


def test_the_hold_of_combined_can_be_scaled():
    class Half(Combined):
        def hold(self, view):
            return min(0.5 * super().hold(view), 60)

    scenario = square([("A", "B", 0), ("B", "D", 170)], vehicle=ROOMY)
    hold = next(e for e in simulate(scenario, trips(0, 300), Half()).events if e.kind == "hold")
    assert hold.reason.startswith(f"changed from {hold.duration_ms / 500:g} s: ")


def test_an_answer_stands_in_for_its_value():
    hold, rider = Decision(30, "why"), Rider("1", 0, 1, 0)
    results = [hold * 2, np.float64(2) * hold, hold + 5, 5 + hold, hold - 5, 50 - hold, hold / 4]
    assert results == [60, 60, 35, 35, 25, 20, 7.5]
    assert (hold * 2 + 1).reason == "changed from 30 s: why"
    assert (min(hold, 40), max(hold, 40), hold > 0, float(hold)) == (hold, 40, True, 30)
    assert [bool(Decision(value, "")) for value in (0, False, None, 1)] == [False] * 3 + [True]
    assert hold != Decision(30, "another")
    assert (Decision(WaitFor([rider], 40), "why") / 2).value == WaitFor([rider], 20)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda view: view.queue_at("B"), r"'B' is a stop's id\. Use view\.position_of\('B'\)"),
        (lambda view: view.coming_at(view.stop), "'B' is a stop's id"),
        (lambda view: view.transfers_at("C"), "'C' is a stop's id"),
        (lambda view: view.bus.bound_for("C"), "'C' is a stop's id"),
        (lambda view: view.bus.scheduled_arrival_s(1.5), "a whole number, and not 1.5"),
        (lambda view: view.position_of(2), "a stop's id is needed here"),
        (lambda view: view.position_of("c"), "Did you mean 'C'"),
        (lambda view: view.promise_to(0), r"view\.bookings\[event\.rider\]"),
    ],
)
def test_a_position_and_an_id_are_told_apart(ask, message):
    assert asked_at_b(None, lambda _, view: view.position_of("C"), square()) == 2
    with pytest.raises(PolicyError, match=message):
        asked_at_b(None, lambda _, view: ask(view), square())


def test_a_plan_that_names_a_stop_by_its_id_is_told_so():
    with pytest.raises(InputError, match="names the stop 'B' by its id"):
        simulate(square(), Plan([Trip(at(0), 1, {"B"})]))


def test_the_reasons_for_a_skip_and_for_calling_one_off_do_not_mislead():
    scenario = square([("A", "C", 0)] * 20, vehicle=ROOMY)
    skip = next(e for e in simulate(scenario, trips(0), Combined()).events if e.kind == "skip")
    assert (skip.load, skip.reason.partition(";")[0]) == (20, "decided with nobody waiting there")
    outcome = simulate(square([("B", "C", 100)]), Plan([Trip(at(0), 1, {1})]), Combined())
    replan = next(event for event in outcome.events if event.kind == "replan")
    assert replan.reason.startswith("planned skip of B called off: 1 due there soon; expected sav")
