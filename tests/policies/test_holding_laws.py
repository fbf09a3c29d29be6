"""The standard holding laws. On the square a link takes 140 s: 120 s, and 10 s at each end."""

import math

import numpy as np
import pytest
from attrs import evolve

from policies import (
    BY_NAME,
    BackwardHeadway,
    EvenHeadway,
    ForwardHeadway,
    MinimumHeadway,
    ScheduleHolding,
    SimpleControl,
)
from sim import Add, Cancel, Change, Day, Demand, Plan, Rate, Trip, draw_day, simulate
from sim.model.day import PERIOD_MS
from sim.results.invariants import broken_invariants
from tests.builders import CASES, at, crowded_scenario, random_plan, square, trips

NAMES = [
    "schedule-holding",
    "minimum-headway",
    "forward-headway",
    "simple-control",
    "backward-headway",
    "even-headway",
]
each_law = pytest.mark.parametrize("name", NAMES)


def holds(policy, factors, *, plan=None, riders=(), **service):
    """Holds by (trip, position). `factors` are the first link's at 08:00, 08:05 and so on."""
    scenario = square(riders, service=service)
    traffic, first = np.ones((1024, 4)), at(0) // PERIOD_MS
    traffic[first : first + len(factors), 0] = factors
    day = Day(scenario.demand.riders, traffic)
    calls = simulate(scenario, plan or trips(0, 300, 900), policy, day).calls
    return {(call.trip, call.position): call.hold_ms / 1000 for call in calls}


# Trip 2 reaches B 90 s early, at 350: 210 s after trip 1, where 300 s are scheduled.
@pytest.mark.parametrize(
    ("policy", "expected_s"),
    [
        (ScheduleHolding(), 90),
        (ScheduleHolding(slack_s=10), 10 + 90),
        (MinimumHeadway(), 0.8 * 300 - 210),
        (MinimumHeadway(alpha=0.6), 0),
        (ForwardHeadway(), 0.5 * 90),
        (ForwardHeadway(alpha=0.2, slack_s=10), 10 + 0.2 * 90),
        (SimpleControl(), 0.5 * 90),
        (SimpleControl(alpha=0.2, slack_s=10), 10 + 0.8 * 90),
        (BackwardHeadway(), 0.5 * (690 - 600)),
        (BackwardHeadway(alpha=0.1, beta=0.9), 0.9 * 300 - 210),
        (EvenHeadway(), 0.8 * 300 - 210),
        (EvenHeadway(alpha=1), (210 + 690) / 3 - 210),
    ],
)
def test_the_hold_of_an_early_bus(policy, expected_s):
    assert holds(policy, [1, 0.25])[2, 1] == pytest.approx(expected_s)


# Trip 1 reaches B 60 s late, and trip 2 on time: 240 s after it, and 300 s before trip 3.
@pytest.mark.parametrize(
    ("policy", "expected_s"),
    [
        (ScheduleHolding(), 0),
        (MinimumHeadway(alpha=1), 60),
        (ForwardHeadway(), 30),
        (SimpleControl(), 0),
        (BackwardHeadway(), 0),
        (EvenHeadway(alpha=1), (240 + 300) / 2 - 240),
    ],
)
def test_the_hold_behind_a_late_bus(policy, expected_s):
    assert holds(policy, [1.5], plan=trips(0, 300, 600))[2, 1] == expected_s


@pytest.mark.parametrize("law", [ForwardHeadway, SimpleControl])
def test_boarding_time_that_an_early_bus_saves_is_made_up(law):
    riders = [("B", "C", seconds) for seconds in (0, 430, 900)]  # one for each trip, when on time
    assert holds(law(), [1, 0.25], riders=riders)[2, 1] == 0.5 * 90 + 3


def test_the_limit_and_the_control_points():
    assert holds(ScheduleHolding(), [1, 0.25], max_hold_s=50)[2, 1] == 50
    plan = Plan([Trip(at(0), 1, holds_ms={1: 7000})])
    held = holds(ScheduleHolding(every=2, slack_s=10), [0.25], plan=plan)
    assert [held[1, position] for position in range(4)] == [10, 7, 100, 0]


@pytest.mark.parametrize(("every", "expected_s"), [(1, 12), (4, 24)])
def test_the_default_slack_follows_the_traffic(every, expected_s):
    outcome = simulate(square(cv=0.2), trips(0), SimpleControl(every=every))
    assert outcome.calls[0].hold_ms == expected_s * 1000


SLACK_LAWS = [ScheduleHolding, ForwardHeadway, SimpleControl, BackwardHeadway]


# The next bus is on a link (100 s), has just reached a stop (160 s), is part way through its hold
# (150 s, 310 s), or has not started (1800 s).
@pytest.mark.parametrize("headway_s", [100, 150, 160, 310, 1800])
@pytest.mark.parametrize("every", [1, 2, 3])
@pytest.mark.parametrize("law", SLACK_LAWS)
def test_a_punctual_bus_is_held_for_the_slack_at_each_control_point(law, every, headway_s):
    scenario = square(stops=8, loop=False, service={"slot_s": 10, "min_headway_s": 0})
    plan = trips(0, headway_s, 2 * headway_s)
    for call in simulate(scenario, plan, law(slack_s=20, every=every)).calls:
        assert call.hold_ms == 20_000 * (call.position % every == 0 and call.position < 7), call


@pytest.mark.parametrize("law", SLACK_LAWS)
def test_a_skipped_control_point_has_no_slack(law):
    plan = Plan([Trip(at(0), 1), Trip(at(300), 1, {2}), Trip(at(600), 1)])
    calls = simulate(square(stops=8, loop=False), plan, law(slack_s=20)).calls
    for call in calls:
        assert call.hold_ms == 20_000 * (not call.skipped and call.position < 7), call


@pytest.mark.parametrize("every", [1, 2, 3])
@pytest.mark.parametrize("law", [MinimumHeadway, EvenHeadway])
def test_a_law_without_slack_never_holds_a_punctual_bus(law, every):
    assert not any(holds(law(alpha=1, every=every), [], plan=trips(0, 180, 360, 2400)).values())


@each_law
def test_an_uneven_plan_in_calm_traffic_is_left_alone(name):
    riders = [("B", "C", seconds) for seconds in (0, 200, 900, 1200)]
    assert not any(
        holds(BY_NAME[name](), [], plan=trips(0, 120, 900, 1200), riders=riders).values()
    )


@each_law
@pytest.mark.parametrize("gaps_s", [[240] * 15, [180, 300, 240] * 5], ids=["even", "uneven"])
def test_headways_vary_less_on_a_line_that_bunches(name, gaps_s):
    vehicle = {"module_capacity": 200, "board_s": 4}
    rates = tuple(Rate(j, 15, at(160 * j - 240), at(160 * j + 3600), 60) for j in range(15))
    scenario = square(stops=16, loop=False, cv=0.2, vehicle=vehicle)
    scenario, plan = evolve(scenario, demand=Demand(rates=rates)), trips(0, *np.cumsum(gaps_s))
    for replication in (1, 2, 3):
        day = draw_day(scenario, 0, replication)
        free, held = (simulate(scenario, plan, p, day) for p in (None, BY_NAME[name]()))
        assert held.metrics["headway_cv"] < free.metrics["headway_cv"]


@each_law
def test_no_hold_is_refused_and_each_has_a_reason(name):
    reasons = set()
    for seed in range(25):
        scenario = crowded_scenario(seed)
        outcome = simulate(scenario, random_plan(scenario, seed), BY_NAME[name]())
        assert (outcome.metrics["refused"], broken_invariants(outcome)) == (0, [])
        reasons |= {event.reason for event in outcome.events if event.kind == "hold"}
    assert reasons
    assert not reasons & {"the policy's choice", "as planned"}


@each_law
def test_a_law_copes_with_trips_that_are_moved_added_and_cancelled(name):
    class Meddling(BY_NAME[name]):
        def dispatch(self, view):
            orders = [Add(), Cancel(), Change(departure_s=view.now_s + 30), None, None]
            return orders[view.rng.integers(5)]

    for seed in range(15):
        scenario = crowded_scenario(seed)
        day = draw_day(scenario, seed)
        assert not broken_invariants(
            simulate(scenario, random_plan(scenario, seed), Meddling(), day)
        )


@pytest.mark.parametrize(
    ("law", "name", "value"),
    [
        (MinimumHeadway, "alpha", 1.5),
        (ForwardHeadway, "alpha", -0.1),
        (SimpleControl, "alpha", "half"),
        (EvenHeadway, "alpha", True),
        (BackwardHeadway, "beta", math.nan),
        (ScheduleHolding, "slack_s", -1),
        (ScheduleHolding, "slack_s", math.inf),
        (EvenHeadway, "every", 0),
        (ForwardHeadway, "every", 1.5),
    ],
)
def test_bad_parameters_are_named(law, name, value):
    with pytest.raises(ValueError, match=f"{name} is {value!r}. Give "):
        law(**{name: value})


def test_parameters_from_the_command_line(simrun):
    case = CASES / "one-rider"
    command = ("--scenario", case, "--plan", case / "plan.json", "--policy", "schedule-holding")
    assert simrun(*command, "--param", "slack_s=15", "--json").json["runs"][0]["hold_min"] == 1
    refused = simrun(*command, "--param", "slack_s=-1")
    assert refused.status == 2
    assert "slack_s is -1" in refused.err
