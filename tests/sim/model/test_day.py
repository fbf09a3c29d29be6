"""What chance decides."""

import numpy as np
import pytest
from attrs import evolve

from optimizers import Evaluator
from scenarios import load_scenario
from sim import draw_day, simulate
from sim.model.day import sample_days
from tests.builders import square, trips


def with_traffic(cv=0.0, day_cv=0.0, factors=(1, 1, 1, 1), sd_s=0):
    scenario = square([("A", "C", 0)], cv=cv, service={"departure_sd_s": sd_s})
    pairs = zip(scenario.route.links, factors, strict=True)
    links = tuple(evolve(link, cv_factor=factor) for link, factor in pairs)
    return evolve(scenario, route=evolve(scenario.route, links=links, day_cv=day_cv))


def test_a_released_scenario_meets_the_traffic_that_it_met_in_the_first_release():
    scenario = load_scenario("route300")
    day = draw_day(scenario, seed=3, replication=2)
    released = (1.285769905130553, 1.1259491411400129)
    assert (day.traffic[0, 0], day.traffic[-1, -1]) == pytest.approx(released, rel=1e-14)
    last = sample_days(scenario, (), np.random.default_rng(1), 4)[-1]
    assert last.traffic[-1, -1] == pytest.approx(1.05679664112535, rel=1e-14)
    assert not day.delays_ms.any()


@pytest.mark.parametrize("is_sampled", [False, True])
def test_each_term_has_the_mean_and_the_spread_that_its_key_says(is_sampled):
    def days(scenario, count):
        if is_sampled:
            return sample_days(scenario, (), np.random.default_rng(0), count)
        return [draw_day(scenario, 0, number) for number in range(count)]

    factors = np.vstack([day.traffic for day in days(with_traffic(0.2, 0, (0, 1, 2, 1)), 200)])
    assert factors.mean(axis=0) == pytest.approx(1, abs=0.01)
    assert factors.std(axis=0) == pytest.approx([0, 0.2, 0.4, 0.2], abs=0.01)
    factors = np.vstack([day.traffic for day in days(with_traffic(day_cv=0.1), 2000)])
    assert (factors == factors[:, :1]).all()
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.1), abs=0.006)
    delays_s = np.hstack([day.delays_ms for day in days(with_traffic(sd_s=60), 100)]) / 1000
    assert (delays_s.min() >= 0, delays_s.std()) == (True, pytest.approx(60, abs=1.5))


def test_a_new_term_leaves_the_other_draws_alone():
    plain, more = (draw_day(each) for each in (with_traffic(0.2), with_traffic(0.2, 0.1, sd_s=60)))
    ratios = more.traffic / plain.traffic
    assert ratios == pytest.approx(ratios[0, 0])
    assert ratios[0, 0] != 1


def test_a_late_departure_is_traced_and_the_evaluator_follows_it():
    scenario, plan = with_traffic(sd_s=60), trips(0, 1200, 2400)
    days = sample_days(scenario, scenario.demand.riders, np.random.default_rng(0), 4)
    outcomes = [simulate(scenario, plan, day=day) for day in days]
    starts = [event for event in outcomes[0].events if event.kind == "dispatch"]
    assert [(event.duration_ms, event.reason) for event in starts] == [
        (days[0].delay_ms(trip.departure_ms), "left late by chance") for trip in plan.trips
    ]
    costs = [outcome.metrics["total_cost"] for outcome in outcomes]
    assert len(set(costs)) == 4
    assert Evaluator(scenario, days).cost(plan) == pytest.approx(np.mean(costs), abs=1e-9)
