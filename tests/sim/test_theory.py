"""The simulation against what is known in closed form."""

from itertools import accumulate

import numpy as np
import pytest
from attrs import evolve

from sim import Demand, Rate, draw_day, simulate
from sim.results.metrics import headway_cvs
from tests.builders import at, square, trips

ROOMY = {"module_capacity": 1000}


@pytest.mark.parametrize("gaps_s", [[300] * 12, [120, 480] * 6, [120, 120, 120, 840] * 3])
def test_mean_wait_is_half_the_mean_headway_times_one_plus_cv_squared(gaps_s):
    scenario = square(vehicle={**ROOMY, "board_s": 0, "alight_s": 0, "accel_s": 0})
    rates = tuple(Rate(j, 3, at(120 * j), at(120 * j + 3600), 300) for j in range(3))
    scenario = evolve(scenario, demand=Demand(rates=rates))
    plan = trips(0, *accumulate(gaps_s))
    days = [simulate(scenario, plan, day=draw_day(scenario, 0, n)) for n in range(1, 11)]
    waits_s = np.array([journey.wait_ms / 1000 for day in days for journey in day.journeys])
    cv = np.std(gaps_s) / np.mean(gaps_s)
    error = waits_s.std() / np.sqrt(len(waits_s))
    assert error < 3
    assert waits_s.mean() == pytest.approx(np.mean(gaps_s) * (1 + cv**2) / 2, abs=3 * error)
    assert days[0].metrics["headway_cv"] == pytest.approx(cv)


def test_uncontrolled_buses_bunch_more_along_the_route():
    def cvs(board_s):
        scenario = square(stops=20, loop=False, cv=0.1, vehicle={**ROOMY, "board_s": board_s})
        rates = (Rate(j, 19, at(160 * j - 240), at(160 * j + 3600), 80) for j in range(19))
        scenario = evolve(scenario, demand=Demand(rates=tuple(rates)))
        plan = trips(*range(0, 3601, 240))
        days = (simulate(scenario, plan, day=draw_day(scenario, 0, n)) for n in range(1, 9))
        left_ms = (np.reshape([call.depart_ms for call in day.calls], (-1, 20)) for day in days)
        return np.mean([headway_cvs(times) for times in left_ms], axis=0)

    with_boarding = cvs(4)
    assert (np.diff(with_boarding[:19:3]) > 0).all()
    assert with_boarding[18] > 1.5 * cvs(0)[18]  # a late bus meets more riders, and gets later


def test_traffic_factors_have_mean_one_and_the_given_cv():
    factors = draw_day(square(stops=26, cv=0.3), seed=1).traffic
    assert factors.mean() == pytest.approx(1, abs=0.01)
    assert factors.std() == pytest.approx(0.3, abs=0.01)
    assert abs(np.corrcoef(factors[:-1].ravel(), factors[1:].ravel())[0, 1]) < 0.03


def test_traffic_depends_on_the_seed_and_the_replication_alone():
    scenario = square(cv=0.3)
    other = square([("A", "B", 5)], cv=0.3, vehicle={"max_modules": 1})
    assert (draw_day(scenario, 1, 2).traffic == draw_day(other, 1, 2).traffic).all()
    for seed, replication in [(1, 3), (2, 2), (2, 1)]:
        different = draw_day(scenario, seed, replication).traffic
        assert (draw_day(scenario, 1, 2).traffic != different).all()


def test_rates_give_poisson_counts_within_their_windows():
    rates = (Rate(0, 1, at(0), at(1800), 100), Rate(0, 1, at(1800), at(3600), 20))
    scenario = evolve(square(), demand=Demand(rates=rates))
    days = [draw_day(scenario, 0, n).riders for n in range(400)]
    early = np.array([sum(rider.time_ms < at(1800) for rider in day) for day in days])
    assert early.mean() == pytest.approx(50, abs=1.1)
    assert early.var() == pytest.approx(50, rel=0.25)
    assert np.mean([len(day) for day in days]) == pytest.approx(60, abs=1.2)
    assert all(at(0) <= rider.time_ms < at(3600) for day in days for rider in day)
