"""Plugging in an optimizer, and ending a search early."""

import itertools
from pathlib import Path

import pytest

from optimizers import Optimizer, Problem, optimize
from optimizers import problem as problem_module
from optimizers.driver import check_effort
from optimizers.evaluator.base_policy import BasePolicy
from scenarios import load_scenario
from sim import InputError, Lever, check_plan, draw_day, simulate
from sim.model.day import calm_day
from tests.builders import CASES, square, trips

SCENARIO = square([("A", "C", 0)])
MODULAR = Lever.DEPARTURES | Lever.FORMATIONS


def run(function, levers=MODULAR, **options):
    optimizer = type("Mine", (Optimizer,), {"optimize": staticmethod(function)})()
    return optimize(SCENARIO, [draw_day(SCENARIO)], levers, optimizer=optimizer, **options)


@pytest.fixture
def ticking_clock(monkeypatch):
    """A clock that gains a second whenever it is read."""
    monkeypatch.setattr(problem_module, "monotonic", itertools.count().__next__)


def test_the_cheapest_plan_seen_wins_and_the_history_shows_the_way_there():
    def optimize(problem):
        for seconds in (600, 0, 300):
            problem.cost(trips(seconds))

    search = run(optimize)
    assert search.plan == trips(0)
    assert [row["evaluations"] for row in search.history] == [1, 2, 3]


def test_the_replay_has_the_last_word_among_the_finalists():
    def optimize(problem):
        for seconds in (0, 60, 120, 180):
            problem.cost(trips(seconds))

    rider_at_120 = square([("A", "C", 120)])
    search = run(optimize, replay=lambda plan, day: simulate(rider_at_120, plan))
    assert search.plan == trips(120)


def test_a_plan_that_is_returned_is_the_answer():
    assert run(lambda problem: problem.cost(trips(0)) and trips(900)).plan == trips(900)


def test_ctrl_c_keeps_the_best_plan_so_far():
    route300 = load_scenario("route300")
    days = [calm_day(route300, route300.demand.riders)]

    def press_ctrl_c(done):
        if done > 0.3:
            raise KeyboardInterrupt

    search = optimize(route300, days, MODULAR, jobs=2, effort="quick", on_progress=press_ctrl_c)
    assert search.interrupted
    check_plan(route300, search.plan)
    assert search.history[-1]["total_cost"] < search.history[0]["total_cost"]


def test_the_time_limit_ends_even_a_search_that_swallows_errors(ticking_clock):
    def optimize(problem):
        for seconds in itertools.cycle(range(600, -1, -60)):
            try:
                problem.cost(trips(seconds))
            except Exception:
                continue

    search = run(optimize, time_limit_s=3)
    assert (search.plan, search.interrupted) == (trips(420), False)


def test_under_a_time_limit_the_default_search_still_runs_every_stage(ticking_clock):
    route300 = load_scenario("route300")
    days = [calm_day(route300, route300.demand.riders)]
    search = optimize(route300, days, ~Lever.NONE, effort="thorough", time_limit_s=400)
    assert any(trip.skips for trip in search.plan.trips)
    assert any(trip.holds_ms for trip in search.plan.trips)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda problem: None, "ended without a plan"),
        (lambda problem: [1], "Return a Plan or None"),
        (lambda problem: 1 / 0, "ZeroDivisionError"),
        (lambda problem: trips(7, modules=3), "trip 1 .* off the grid"),
        (lambda problem: trips(0, modules=1), "lever FORMATIONS"),
    ],
)
def test_a_faulty_optimizer_is_named_with_its_line(function, words):
    with pytest.raises(InputError, match=rf"test_driver.py, line \d+: Mine.optimize .*{words}"):
        run(function, Lever.DEPARTURES)


def test_an_unknown_effort_gets_a_suggestion():
    assert check_effort("quick") == "quick"
    with pytest.raises(InputError, match=r"unknown effort 'quik'.*quick"):
        run(lambda problem: trips(0), effort="quik")


@pytest.mark.parametrize("keyword", ["base_policy", "stand_in"])
def test_a_problem_takes_its_base_policy_under_either_name(keyword):
    holding = {keyword: BasePolicy(Lever.NONE, (9000,) * 5, (9000,) * 5)}
    plain, held = (Problem(SCENARIO, [draw_day(SCENARIO)], MODULAR, **kw) for kw in ({}, holding))
    assert held.cost(trips(0)) > plain.cost(trips(0))


def test_the_example_optimizer_runs_from_the_command_line(simrun):
    example = Path(__file__).parents[2] / "docs/examples/hill_climb.py"
    ran = simrun("--scenario", CASES / "hold", "--optimizer", f"{example}:HillClimb", "--json")
    assert ran.json["metrics"]["unserved"]["mean"] == 0
