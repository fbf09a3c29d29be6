"""Incremental evaluation gives what a full evaluation gives."""

import pytest

from optimizers.annealing.editing import Bounds, Window, new_workspace
from optimizers.annealing.kernel import anneal
from optimizers.evaluator.fleet_cost import NO_FLEET
from optimizers.evaluator.lanes import WIDE
from optimizers.evaluator.tables import build_tables, plan_to_rows, rows_to_plan
from optimizers.evaluator.whole_day import mean_cost
from sim import check_plan, draw_day
from tests.builders import crowded_scenario, random_plan


@pytest.mark.parametrize("lanes", [1, WIDE])
@pytest.mark.parametrize("holds_until", [False, True])
def test_after_hundreds_of_random_edits_the_running_cost_is_the_true_cost(holds_until, lanes):
    changed = 0
    for seed in range(200):
        scenario = crowded_scenario(seed)
        tables = build_tables(scenario, [draw_day(scenario, seed, day) for day in (1, 2)], lanes)
        tables = tables._replace(rules=tables.rules._replace(holds_until=holds_until))
        rows = plan_to_rows(tables.rules, random_plan(scenario, seed).trips)
        work, cost = new_workspace(tables, rows, 4)
        window = Window(0, len(rows), Bounds(True, 1, scenario.most_modules, True, True))
        change, best_change, count = anneal(tables, NO_FLEET, work, window, 600, 30.0, seed)
        last, best = work.rows[: work.trips[0]], work.best
        assert mean_cost(tables, last) == pytest.approx(cost + change, abs=1e-6), seed
        assert mean_cost(tables, best[:count]) == pytest.approx(cost + best_change, abs=1e-6), seed
        if not holds_until:
            check_plan(scenario, rows_to_plan(tables.rules, last))
        changed += change != 0
    assert changed > 190


def test_moves_that_plan_no_skips_still_keep_the_rules_for_those_that_are_there():
    for seed in range(100):
        scenario = crowded_scenario(seed)
        tables = build_tables(scenario, [draw_day(scenario, seed, day) for day in (1, 2)])
        rows = plan_to_rows(tables.rules, random_plan(scenario, seed).trips)
        work, cost = new_workspace(tables, rows, 4)
        window = Window(0, len(rows), Bounds(True, 1, scenario.most_modules, False, False), reach=1)
        change, _, _ = anneal(tables, NO_FLEET, work, window, 300, 30.0, seed)
        last = work.rows[: work.trips[0]]
        check_plan(scenario, rows_to_plan(tables.rules, last))
        assert mean_cost(tables, last) == pytest.approx(cost + change, abs=1e-6), seed
