import numpy as np
import pytest

from optimizers.evaluator import Evaluator
from optimizers.evaluator.tables import MODULES, SLOT, build_tables, plan_to_rows, rows_to_plan
from optimizers.tdlpso.encodings import Coefficients, Skips, Timetable
from optimizers.tdlpso.objectives import Objectives
from optimizers.tdlpso.swarms import (
    LowerSwarm,
    Particles,
    UpperSwarm,
    replaces_pbest,
    smallest_angle,
)
from sim.model.day import draw_day
from tests.builders import crowded_scenario, random_plan, square, trips


def swarm_parts(scenario, plan):
    tables = build_tables(scenario, [draw_day(scenario)])
    objectives = Objectives(scenario.costs, tables, 1, 1)
    return tables.rules, plan_to_rows(tables.rules, plan.trips), objectives


def particles_at_start(encoding):
    positions = encoding.start[None].repeat(6, axis=0)
    encoding.coefficients = Coefficients(0.2, 1, 1)
    return Particles(encoding, positions, np.random.default_rng(0))


def test_velocity_is_inertia_plus_the_two_pulls():
    assert Coefficients(0.5, 2, 1).velocity(4, 3, -8, [0.5, 0.25]) == 2 + 3 - 2


@pytest.mark.parametrize("seed", range(8))
def test_objectives_are_the_evaluators_costs_over_several_days(seed):
    scenario = crowded_scenario(seed)
    plan, days = random_plan(scenario, seed), [draw_day(scenario, 0, day) for day in (1, 2, 3)]
    tables, costs = build_tables(scenario, days), Evaluator(scenario, days).costs(plan)
    objectives = Objectives(scenario.costs, tables, w1=2, w2=3)
    scores = objectives.score([plan_to_rows(tables.rules, plan.trips)])
    operating = costs["dispatch_cost"] + costs["running_cost"]
    waiting = costs["passenger_cost"] - scenario.costs.ride_per_min * costs["ride_min"]
    assert scores.z1[0] == pytest.approx(2 * operating + 3 * (waiting + costs["unserved_cost"]))
    assert scores.lower[0] == pytest.approx([costs["running_cost"], costs["ride_min"]])
    assert scores.total_cost[0] == pytest.approx(costs["total_cost"])


def test_the_upper_swarm_meets_each_group_with_a_bus_that_fits():
    riders = [("A", "B", 600)] * 4 + [("A", "B", 2400)]
    rules, rows, objectives = swarm_parts(square(riders), trips(900, 3000, modules=3))
    particles = particles_at_start(Timetable(rules, rows, 1, is_timed=False))
    swarm = UpperSwarm(particles, lambda plans: objectives.score(plans).z1)
    for _ in range(100):
        swarm.step()
    assert swarm.best[1][:, [SLOT, MODULES]].tolist() == [[10, 2], [40, 1]]


@pytest.mark.parametrize("per_unserved", [0, 500])
def test_the_lower_swarm_skips_the_empty_stop_but_strands_nobody(per_unserved):
    scenario = square([("A", "D", 0), ("B", "D", 0)], costs={"per_unserved": per_unserved})
    rules, rows, objectives = swarm_parts(scenario, trips(0))
    skips = Skips(rules, rows)
    swarm = LowerSwarm(particles_at_start(skips), objectives, 5, np.random.default_rng(0))
    for _ in range(20):
        swarm.step()
    (position,) = swarm.archive.positions
    assert set(rows_to_plan(rules, skips.rows(position)).trips[0].skips) == {2}


def test_pbest_is_the_position_that_dominates_and_a_coin_settles_the_rest():
    new, old = np.array([[1, 1], [3, 3], [1, 3]]), np.full((3, 2), 2)
    assert replaces_pbest(new, old, np.full(3, True)).tolist() == [True, False, True]
    assert replaces_pbest(new, old, np.full(3, False)).tolist() == [True, False, False]


def test_gbest_is_at_the_smallest_angle_whatever_the_distance_and_the_units():
    front = np.array([[10, 6000], [14, 5400], [20, 5000]])  # at 90, 45 and 0 degrees
    # At 84, 45, 11 and 17 degrees. The last is nearest to the middle member.
    particles = np.array([[12, 7000], [40, 8000], [20, 5200], [15, 5150]])
    assert smallest_angle(particles, front).tolist() == [0, 1, 2, 2]


def test_a_lone_member_leads_everyone():
    assert smallest_angle(np.array([[1, 2], [5, 9]]), np.array([[1, 2]])).tolist() == [0, 0]
