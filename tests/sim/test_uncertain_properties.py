"""Random crowded scenarios with uncertain riders, with promises and without."""

from collections import Counter

import numpy as np
import pytest
from attrs import evolve

from optimizers import Evaluator
from policies import Combined, EvenHeadway, ScheduleHolding
from sim import Policy, Promise, Rider, WaitFor, draw_day, simulate
from sim.model.demand import Logged
from sim.results.invariants import broken_invariants
from tests.builders import at, random_plan, with_uncertain_riders
from tests.sim.control.test_views import everything
from tests.sim.test_properties import Erratic, crowded_days

HOSTILE_DAYS = 220


class Hostile(Erratic):
    """Also waits for anyone, and promises anything."""

    def hold(self, view):
        if view.rng.random() < 0.3:
            return WaitFor(view.bookings, view.rng.choice([-1, 20, 900]))
        return super().hold(view)

    def answer_booking(self, view):
        offers, roll = view.offers, view.rng.integers(4)
        if roll == 0 and offers:
            return offers[view.rng.integers(len(offers))]
        if roll == 1:
            return Promise(view.rng.integers(-1, 12), view.rider.time_s + view.rng.integers(-9, 99))
        return Promise(1, float("inf")) if roll == 2 else None


def uncertain_days(first_seed, count, promises):
    for seed, (certain, plan, _) in enumerate(crowded_days(first_seed, count), start=first_seed):
        scenario = with_uncertain_riders(certain, seed, promises=promises)
        yield scenario, plan, draw_day(scenario, seed)


def test_without_promises_the_evaluator_and_simpy_agree_exactly():
    for scenario, plan, day in uncertain_days(0, 300, promises=False):
        days = [day, draw_day(scenario, replication=2)]
        one, two = (simulate(scenario, plan, day=each).metrics for each in days)
        costs = Evaluator(scenario, days).costs(plan)
        assert costs == {key: (one[key] + two[key]) / 2 for key in costs}, scenario.name


@pytest.mark.parametrize("promises", [False, True])
@pytest.mark.parametrize(
    ("policy", "count"), [(Policy, 150), (Hostile, HOSTILE_DAYS), (Combined, 40)]
)
def test_each_rider_ends_in_one_state_and_nobody_in_time_is_left(policy, count, promises):
    for scenario, plan, day in uncertain_days(1000, count, promises):
        outcome = simulate(scenario, plan, policy(), day)
        assert broken_invariants(outcome) == [], scenario.name
        metrics, journeys = outcome.metrics, outcome.journeys
        kinds = ("advance_bookings", "same_day_bookings", "walk_ups")
        ends = ("served", "unserved", "cancelled", "no_shows")
        assert sum(map(metrics.get, kinds)) == sum(map(metrics.get, ends)) == len(day.riders)
        window_ms = 1000 * (scenario.service.promise_window_s or 0)
        kept = Counter(journey.is_promise_kept(window_ms) for journey in journeys)
        assert metrics == metrics | {
            "wait_min": sum(journey.wait_ms for journey in journeys) / 60_000,
            "shift_min": sum(journey.shift_ms for journey in journeys) / 60_000,
            "no_shows": sum(journey.status == "no-show" for journey in journeys),
            "dwell_min": sum(call.dwell_ms for call in outcome.calls) / 60_000,
            "promises_kept": kept[True] / total if (total := kept[True] + kept[False]) else None,
        }
        assert policy is Hostile or not metrics["refused"], scenario.name


def test_the_random_days_reach_the_hard_corners():
    reasons = Counter(
        f"{event.kind} {event.reason}"
        for scenario, plan, day in uncertain_days(1000, HOSTILE_DAYS, promises=True)
        for event in simulate(scenario, plan, Hostile(), day).events
    )
    for corner in [
        *("decline", "cancel", "held for a promised rider", "held the policy's choice"),
        *("the free places are promised", "must run: it is promised", "its promises need"),
        *("refused: it is promised", "dropped: it is promised", "it has no room"),
        *("it has left the rider's stop", "settled a skip", "an extra trip is added"),
    ]:
        assert sum(count for text, count in reasons.items() if corner in text) >= 3, corner


def test_the_invariants_notice_a_rider_who_is_left_by_their_trip():
    scenario, plan, day = next(
        case for case in uncertain_days(0, 50, True) if len(case[1].trips) > 3 and case[2].riders
    )
    outcome = simulate(scenario, plan, day=day)
    events = tuple(e._replace(trip=0) if e.kind == "promise" else e for e in outcome.events)
    assert "left by their promised" in "".join(broken_invariants(evolve(outcome, events=events)))


def two_logs(scenario, seed, moment_ms):
    """Two scenarios whose logs agree on all that is known by the moment, and on nothing later."""
    rng, logs, stops = np.random.default_rng(seed), ([], []), len(scenario.route.stops)

    def later_ms():
        return moment_ms + int(rng.integers(1, 300_000))

    for rider in scenario.demand.riders:
        is_past = rider.time_ms <= moment_ms and rng.random() < 0.7
        for log in logs:
            fates = [{"cancelled_ms": later_ms()}, {}, {"came_ms": later_ms()}]
            status, fate = [*zip(("cancelled", "no-show", "booked"), fates, strict=True)][
                rng.integers(3)
            ]
            entry = Logged(rider, status, **fate)
            log.append(Logged(rider, "booked", came_ms=rider.time_ms) if is_past else entry)
    for log in logs:
        for number in range(rng.integers(8)):
            rider = Rider(f"late{number}", 0, int(rng.integers(1, stops)), later_ms())
            booked = Logged(rider, booked_ms=max(moment_ms + 1, rider.time_ms - 60_000))
            log.insert(0, booked if number % 2 else Logged(rider, "walk-up"))
    return [evolve(scenario, demand=evolve(scenario.demand, log=tuple(log))) for log in logs]


@pytest.mark.parametrize("promises", [False, True])
@pytest.mark.parametrize("policy", [Hostile, Combined, ScheduleHolding, EvenHeadway])
def test_nothing_is_seen_before_it_is_known(policy, promises):
    moment_ms, differing = at(400), 0

    class Watching(policy):
        def hold(self, view):
            self.seen = [*getattr(self, "seen", []), (view.now_ms, everything(view))]
            return super().hold(view)

    for seed, (scenario, _, _) in enumerate(uncertain_days(0, 12, promises)):
        plan, seen, events = random_plan(scenario, seed), [], []
        for each in two_logs(scenario, seed, moment_ms):
            outcome = simulate(each, plan, watcher := Watching(), draw_day(each, seed))
            seen.append([view for view in getattr(watcher, "seen", []) if view[0] <= moment_ms])
            events.append([event for event in outcome.events if event.kind != "unserved"])
        before = [[event for event in each if event.time_ms <= moment_ms] for each in events]
        assert (before[0], seen[0]) == (before[1], seen[1]), scenario.name
        differing += events[0] != events[1] and bool(seen[0])
    assert differing > 8
