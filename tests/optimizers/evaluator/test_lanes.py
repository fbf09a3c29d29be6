"""Days that run side by side give what they give one by one, and what SimPy gives."""

import numba
import numpy as np
import pytest
from attrs import evolve

from optimizers import Evaluator
from optimizers.evaluator.base_policy import BasePolicy
from optimizers.evaluator.lanes import WIDE, get, look_up_own, total
from optimizers.evaluator.tables import plan_to_rows
from optimizers.evaluator.whole_day import run_trips
from sim import Lever, Link, draw_day, simulate
from tests.builders import square, trips
from tests.engines import disagreements, random_case


def test_every_day_of_a_batch_is_that_of_simpy():
    assert disagreements(range(60)) == []


@pytest.mark.parametrize("promises", [False, True])
def test_the_base_policy_and_promises_do_not_depend_on_the_other_days(promises):
    for seed in range(promises, 80, 1 + promises):
        scenario, plan, days = random_case(seed, promises)
        results = []
        for lanes in (1, WIDE):
            tables = BasePolicy(Lever.SKIPS | Lever.HOLDS).tables(scenario, days, lanes)
            results.append(run_trips(tables, plan_to_rows(tables.rules, plan.trips)))
        assert all(map(np.array_equal, *results)), seed


def test_a_day_that_is_too_long_for_32_bits_is_still_exact():
    scenario = square([("A", "D", 3000)], cv=0.1, vehicle={"fleet_modules": 1, "max_modules": 1})
    scenario = evolve(scenario, route=evolve(scenario.route, links=(Link(1300, 60_000),) * 4))
    plan, days = trips(*range(0, 3600, 240)), [draw_day(scenario, 0, n) for n in (1, 2)]
    outcomes = [simulate(scenario, plan, day=day) for day in days]
    assert outcomes[0].calls[-1].arrive_ms > 2**31
    mean = sum(each.metrics["total_cost"] for each in outcomes) / 2
    assert Evaluator(scenario, days).cost(plan) == mean


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="plain Python always checks bounds")
def test_bounds_are_checked_for_each_lane_up_to_the_tables_very_end():
    @numba.njit(boundscheck=True)
    def add_up(table, rows):
        return total(look_up_own(table, get(rows, 0, 0)))

    table = np.arange(2.0 * WIDE)
    assert add_up(table, np.ones(WIDE, np.int32)) == table[WIDE:].sum()
    with pytest.raises(IndexError):
        add_up(table[:-1], np.ones(WIDE, np.int32))
