import csv
import subprocess
import sys
from itertools import count

import pytest

from optimizers import Evaluator, Tdlpso, optimize
from sim import InputError, Lever, check_plan
from sim.model.day import draw_day
from tests.builders import CASES, at, crowded_scenario, square, trips

EVERY_LEVER = ~Lever.NONE


def search(scenario, levers=EVERY_LEVER, optimizer=None, **options):
    options = {"effort": "quick", "optimizer": optimizer or Tdlpso(), **options}
    return optimize(scenario, [draw_day(scenario)], levers, **options)


@pytest.mark.parametrize("levers", [Lever(bits) for bits in range(1, 16)], ids=str)
def test_plans_are_legal_and_keep_to_the_levers(levers):
    for seed in range(4 * levers.value, 4 * levers.value + 4):
        scenario = crowded_scenario(seed, slots=12)
        days = [draw_day(scenario, seed, day) for day in (1, 2)]
        plan = optimize(scenario, days, levers, optimizer=Tdlpso(), effort="quick", seed=seed).plan
        check_plan(scenario, plan)
        assert Lever.SKIPS in levers or not any(trip.skips for trip in plan.trips)
        assert Lever.HOLDS in levers or not any(trip.holds_ms for trip in plan.trips)
        if Lever.FORMATIONS not in levers:
            assert all(trip.modules == scenario.most_modules for trip in plan.trips)
        if Lever.DEPARTURES not in levers:
            given = optimize(scenario, days, Lever.NONE).plan.trips
            assert [t.departure_ms for t in plan.trips] == [t.departure_ms for t in given]


def test_without_riders_no_bus_runs():
    assert not search(square()).plan.trips


def test_one_slot_on_a_two_stop_line():
    scenario = square([("A", "B", 0)], stops=2, loop=False, service={"last_departure_ms": at(0)})
    assert search(scenario).plan == trips(0)


def test_the_pick_goes_back_up_and_lowers_z1():
    scenario = square([("A", "C", 0)], service={"timetable": trips(0)})
    found = search(scenario, Lever.SKIPS)
    assert set(found.plan.trips[0].skips) == {1, 3}
    costs = Evaluator(scenario, [draw_day(scenario)]).costs(found.plan)
    assert found.front == (
        pytest.approx({key: costs[key] for key in ("running_cost", "ride_min")} | {"chosen": 1}),
    )
    z1 = [row["z1"] for row in found.history if "z1" in row]
    assert z1 == sorted(z1, reverse=True)
    assert z1[0] > z1[-1] == pytest.approx(costs["dispatch_cost"] + costs["running_cost"])


def test_a_hold_catches_a_rider_who_would_be_stranded():
    scenario = square([("A", "B", 15)], service={"timetable": trips(0), "max_hold_s": 60})
    assert dict(search(scenario, Lever.HOLDS).plan.trips[0].holds_ms) == {0: 20_000}


def test_the_weights_trade_buses_against_waiting():
    scenario = square([("A", "B", 0), ("A", "B", 1800)])
    levers = Lever.DEPARTURES | Lever.FORMATIONS

    def last_z1(**weights):
        history = search(scenario, levers, Tdlpso(**weights), effort="normal").history
        return [row["z1"] for row in history if "z1" in row][-1]

    assert last_z1(w1=0) == 0  # a bus for each rider
    one_bus = Evaluator(scenario, [draw_day(scenario)]).costs(trips(1800))
    assert last_z1(w2=0) == pytest.approx(one_bus["dispatch_cost"] + one_bus["running_cost"])


def test_the_seed_decides_the_result_and_the_jobs_do_not():
    scenario = crowded_scenario(5)
    assert search(scenario, seed=1) == search(scenario, seed=1, jobs=2)
    assert search(scenario, seed=1).history != search(scenario, seed=2).history


def test_a_time_limit_shortens_every_stage_instead_of_cutting_off_the_last(monkeypatch):
    scenario = square([("A", "C", 15)], service={"timetable": trips(0), "max_hold_s": 60})
    ticks = count()
    monkeypatch.setattr("optimizers.problem.monotonic", lambda: next(ticks))
    found = search(scenario, Lever.SKIPS | Lever.HOLDS, effort="thorough", time_limit_s=1000)
    assert found.history[-1]["evaluations"] < 4000
    assert found.plan.trips[0].skips
    assert found.plan.trips[0].holds_ms


@pytest.mark.parametrize(
    "parameters",
    [
        {"w1": -1},
        {"w1": 0, "w2": 0},
        {"w2": float("nan")},
        {"topsis_weights": (1,)},
        {"topsis_weights": "ab"},
        {"upper_particles": 2.5},
        {"archive_capacity": 1},
    ],
)
def test_a_bad_parameter_is_named(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        Tdlpso(**parameters)


def test_the_command_saves_the_front_and_the_history(tmp_path):
    command = [sys.executable, "-c", "from simrun.cli import main; main()", "--optimizer", "tdlpso"]
    command += ["--scenario", CASES / "skip-wait", "--policy", "skip-only", "--effort", "quick"]
    subprocess.run([*command, "--out", tmp_path], check=True, capture_output=True)

    def read(name):
        return list(csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines()))

    assert list(read("front.csv")[0]) == ["running_cost", "ride_min", "chosen"]
    assert sum(float(row["chosen"]) for row in read("front.csv")) == 1
    assert any(row["z1"] for row in read("convergence.csv"))
