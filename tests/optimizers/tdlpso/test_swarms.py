import numpy as np
import pytest

from optimizers.evaluator import Evaluator
from optimizers.evaluator.tables import MODULES, SLOT, build_tables, plan_to_rows, rows_to_plan
from optimizers.tdlpso.encodings import Skips, Timetable
from optimizers.tdlpso.flight import Coefficients, Flight
from optimizers.tdlpso.lower_swarm import LowerSwarm
from optimizers.tdlpso.objectives import Objectives
from optimizers.tdlpso.upper_swarm import UpperSwarm
from sim.model.day import draw_day
from tests.builders import crowded_scenario, random_plan, square, trips


def swarm_parts(scenario, plan):
    tables = build_tables(scenario, [draw_day(scenario)])
    objectives = Objectives(scenario.costs, tables, 1, 1, 1)
    return tables.rules, plan_to_rows(tables.rules, plan.trips), objectives


def flight_from_start(encoding):
    positions = encoding.start[None].repeat(6, axis=0)
    return Flight(encoding, Coefficients(0.2, 1, 1), positions, np.random.default_rng(0))


def test_velocity_is_inertia_plus_the_two_pulls():
    assert Coefficients(0.5, 2, 1).velocity(4, 3, -8, [0.5, 0.25]) == 2 + 3 - 2


@pytest.mark.parametrize("seed", range(8))
def test_objectives_are_the_evaluators_costs_over_several_days(seed):
    scenario = crowded_scenario(seed)
    plan, days = random_plan(scenario, seed), [draw_day(scenario, 0, day) for day in (1, 2, 3)]
    tables, costs = build_tables(scenario, days), Evaluator(scenario, days).costs(plan)
    objectives = Objectives(scenario.costs, tables, 3, w1=2, w2=3)
    scores = objectives.score([plan_to_rows(tables.rules, plan.trips)])
    operating = costs["dispatch_cost"] + costs["running_cost"]
    waiting = costs["passenger_cost"] - scenario.costs.ride_per_min * costs["ride_min"]
    assert scores.z1[0] == pytest.approx(2 * operating + 3 * (waiting + costs["unserved_cost"]))
    assert scores.lower[0] == pytest.approx([costs["running_cost"], costs["ride_min"]])
    assert scores.total_cost[0] == pytest.approx(costs["total_cost"])


def test_the_upper_swarm_meets_each_group_with_a_bus_that_fits():
    riders = [("A", "B", 600)] * 4 + [("A", "B", 2400)]
    rules, rows, objectives = swarm_parts(square(riders), trips(900, 3000, modules=3))
    flight = flight_from_start(Timetable(rules, rows, 1, is_timed=False))
    swarm = UpperSwarm(flight, lambda plans: objectives.score(plans).z1)
    for _ in range(100):
        swarm.step()
    assert swarm.best[1][:, [SLOT, MODULES]].tolist() == [[10, 2], [40, 1]]


@pytest.mark.parametrize("per_unserved", [0, 500])
def test_the_lower_swarm_skips_the_empty_stop_but_strands_nobody(per_unserved):
    scenario = square([("A", "D", 0), ("B", "D", 0)], costs={"per_unserved": per_unserved})
    rules, rows, objectives = swarm_parts(scenario, trips(0))
    skips = Skips(rules, rows)
    swarm = LowerSwarm(flight_from_start(skips), objectives, 5, np.random.default_rng(0))
    for _ in range(20):
        swarm.step()
    (position,) = swarm.archive.positions
    assert set(rows_to_plan(rules, skips.rows(position)).trips[0].skips) == {2}
