"""Decisions on the road and at the terminal."""

import inspect

import pytest

from sim import Add, Cancel, Change, Decision, Plan, Policy, PolicyError, Trip, simulate
from tests.builders import at, square, trips


def policy(**methods):
    return type("Mine", (Policy,), {k: staticmethod(method) for k, method in methods.items()})()


def reasons(outcome, kind):
    return [(event.trip, event.reason) for event in outcome.events if event.kind == kind]


def skipped(outcome):
    return [(call.trip, call.position) for call in outcome.calls if call.skipped]


def starts(outcome):
    return [((c.arrive_ms - at(0)) / 1000, c.modules) for c in outcome.calls if c.position == 0]


def test_when_the_policy_is_asked():
    asked = []

    def hold(view):
        asked.append(("hold", view.position, view.bus.load))
        return 0

    def skip_next(view):
        asked.append(("skip", view.position, view.bus.load))
        return view.position == 1

    simulate(square([("A", "B", 0)], stops=5), trips(0), policy(hold=hold, skip_next=skip_next))
    assert asked == [
        *[("skip", 0, 0), ("hold", 0, 1), ("skip", 1, 1), ("hold", 1, 0)],
        *[("skip", 3, 0), ("hold", 3, 0), ("hold", 4, 0)],
    ]


@pytest.mark.parametrize(
    ("wanted", "hold_ms", "refused"),
    [
        (15.0004, 15_000, 0),
        (120, 120_000, 0),
        (500, 120_000, 4),
        (float("inf"), 120_000, 4),
        (-1, 0, 4),
    ],
)
def test_holds_are_cut_back_and_counted(wanted, hold_ms, refused):
    outcome = simulate(square(), trips(0), policy(hold=lambda view: wanted))
    assert [call.hold_ms for call in outcome.calls] == [hold_ms] * 4 + [0]
    assert outcome.metrics["refused"] == refused


def test_skips_are_refused_for_a_rider_aboard_and_behind_a_trip_that_skipped():
    skip_c = policy(skip_next=lambda view: view.position == 1)
    outcome = simulate(square([("A", "C", 0)]), trips(0, 300, 600), skip_c)
    assert skipped(outcome) == [(2, 2)]
    assert reasons(outcome, "refused") == [
        (1, "skip of C refused: a rider aboard is bound for it"),
        (3, "skip of C refused: the trip ahead skipped it"),
    ]


def test_a_skip_on_the_road_puts_riders_off_early_where_the_scenario_says_so():
    scenario = square([("A", "C", 0)], service={"skipped_riders": "alight_early"})
    outcome = simulate(scenario, trips(0), policy(skip_next=lambda view: view.position == 1))
    assert (outcome.metrics["walk_min"], outcome.metrics["refused"]) == (1000 / 60, 0)


@pytest.mark.parametrize("second_departure", [120, 600])
def test_a_skip_made_drops_the_planned_skips_that_it_rules_out(second_departure):
    scenario = square([("A", "D", 0), ("B", "D", 0)], stops=5)
    plan = Plan([Trip(at(0), 1, {3}), Trip(at(second_departure), 1, {2})])
    skip = policy(skip_next=lambda view: view.planned_skip or (view.trip, view.position) == (1, 1))
    outcome = simulate(scenario, plan, skip)
    assert skipped(outcome) == [(1, 2)]
    assert [(e.trip, e.time_ms) for e in outcome.events if e.kind == "replan"] == [
        (1, at(140)),
        (2, at(140)),
    ]
    # The plan stood at A, and no longer at B.
    assert [journey.legs[0].trip for journey in outcome.journeys] == [2, 1]


def test_reasons_reach_the_events():
    plan = Plan([Trip(at(0), 1, {1}, {0: 9000})])
    mine = policy(
        hold=lambda view: Decision(5 * (view.position == 1), "why not"),
        skip_next=lambda view: Decision(view.position == 2, "because"),
    )
    outcome = simulate(square(), plan, mine)
    assert (reasons(outcome, "hold"), reasons(outcome, "skip")) == (
        [(1, "why not")],
        [(1, "because")],
    )
    assert reasons(outcome, "replan") == [
        (1, "planned skip of B called off: because"),
        (1, "planned hold of 9 s called off: why not"),
    ]


@pytest.mark.parametrize(
    ("when_s", "order", "expected", "refused"),
    [
        (120, Change(departure_s=28_800 + 180), [(0, 1), (180, 1), (600, 1)], 0),
        (300, Change(departure_s=28_800 + 420, modules=2), [(0, 1), (420, 2), (600, 1)], 0),
        (300, Change(departure_s=28_800 + 900), [(0, 1), (480, 1), (600, 1)], 1),
        (60, Change(departure_s=0), [(0, 1), (120, 1), (600, 1)], 1),
        (60, Change(departure_s=28_800 + 235), [(0, 1), (240, 1), (600, 1)], 1),
        (300, Change(modules=9), [(0, 1), (300, 3), (600, 1)], 1),
        (300, Cancel(), [(0, 1), (600, 1)], 0),
        (180, Add(2), [(0, 1), (180, 2), (300, 1), (600, 1)], 0),
        (900, Add(), [(0, 1), (300, 1), (600, 1), (900, 1)], 0),
        (60, Add(), [(0, 1), (300, 1), (600, 1)], 1),
        (240, Add(), [(0, 1), (300, 1), (600, 1)], 1),
        (900, Cancel(), [(0, 1), (300, 1), (600, 1)], 1),
    ],
)
def test_orders_at_the_terminal(when_s, order, expected, refused):
    once = policy(dispatch=lambda view: order if view.now_ms == at(when_s) else None)
    outcome = simulate(square(), trips(0, 300, 600), once)
    assert (starts(outcome), outcome.metrics["refused"]) == (expected, refused)


def test_an_error_class_with_two_arguments_shows_its_own_message_and_line():
    class TooLate(Exception):
        def __init__(self, bus, minutes):
            super().__init__(f"bus {bus} is {minutes} minutes late")

    line = inspect.currentframe().f_lineno + 4

    def hold(view):
        if view.position == 1:
            raise TooLate(7, 3)
        return 0

    with pytest.raises(PolicyError) as caught:
        simulate(square(), trips(0), policy(hold=hold))
    assert str(caught.value) == (
        f"{__file__}, line {line}: Mine.hold raised TooLate: bus 7 is 3 minutes late\n"
        "It was asked about trip 1 at stop 'B' at 08:02:20."
    )


@pytest.mark.parametrize(
    ("method", "answer"),
    [
        *[("hold", bad) for bad in (float("nan"), "15", None, True, Decision("x", "y"), [1])],
        *[("skip_next", bad) for bad in (None, "no", 1, float("nan"))],
        *[("dispatch", bad) for bad in (2, Cancel, Add(1.5), Change(departure_s=float("nan")))],
    ],
)
def test_nonsense_is_refused_with_the_place_in_the_code_and_on_the_road(method, answer):
    pattern = rf"(?s)test_dispatcher.py, line \d+: Mine.{method} returned .*trip 1 at stop 'A'"
    with pytest.raises(PolicyError, match=pattern):
        simulate(square(), trips(0), policy(**{method: lambda view: answer}))
