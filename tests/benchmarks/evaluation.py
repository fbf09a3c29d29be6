"""The evaluator against SimPy and SUMO, and a one-trip move against a full evaluation."""

import numpy as np

from optimizers import Evaluator
from scenarios import load_scenario
from sim import simulate
from sim.model.day import sample_days
from tests.benchmarks.core import Moves, Pricer, on_sampled_days
from tests.benchmarks.measuring import ROUNDS, check, duration, median_seconds, print_by_case, ratio
from tests.benchmarks.sumo_model import sumo_model

COMPILED_CALLS = 1000
PUBLIC_CALLS = 50
MOVES = 4000
SAMPLED_DAYS, SAMPLED_CALLS = 128, 20
ROUNDING = 1e-6  # of a cost, from adding up in another order


def run(cases, options):
    print_by_case(f"One evaluation (median of {ROUNDS})", cases, measure_evaluation)
    print_by_case(f"One move (mean of {MOVES:,} moves, median of {ROUNDS})", cases, measure_moves)


def measure_evaluation(case):
    plan = case.modular_plan
    pricer, evaluator = Pricer(case.scenario, case.day), Evaluator(case.scenario, [case.day])
    rows = pricer.to_rows(plan)
    replayed = case.replay(plan)["total_cost"]
    for cost in (pricer.repeat(rows, 1), evaluator.cost(plan)):
        check(abs(cost - replayed) < ROUNDING, f"{case.name}: {cost}, but {replayed} in SimPy.")
    traffic = load_scenario(case.source)
    days = sample_days(traffic, case.day.riders, np.random.default_rng(0), SAMPLED_DAYS)
    sampled = on_sampled_days(traffic, days, plan)
    mean = np.mean([simulate(traffic, plan, day=day).metrics["total_cost"] for day in days])
    check(abs(sampled() - mean) < ROUNDING, f"{case.name}: {sampled()}, but {mean} in SimPy.")
    with sumo_model(simulate(case.scenario, plan, day=case.day), plan) as sumo:
        sampled_s, compiled_s, public_s, simpy_s, sumo_s = median_seconds(
            lambda: [sampled() for _ in range(SAMPLED_CALLS)],
            lambda: pricer.repeat(rows, COMPILED_CALLS),
            lambda: [evaluator.cost(plan) for _ in range(PUBLIC_CALLS)],
            lambda: case.replay(plan),
            sumo.run,
        )
    compiled_s, public_s = compiled_s / COMPILED_CALLS, public_s / PUBLIC_CALLS
    sampled_s /= SAMPLED_CALLS * len(days)
    return {
        f"Each of {SAMPLED_DAYS} sampled days": duration(sampled_s),
        "SimPy / that": ratio(simpy_s / sampled_s),
        "SUMO whole / that": ratio(sumo_s / sampled_s),
        "One calm day": duration(compiled_s),
        "SUMO whole / one calm day": ratio(sumo_s / compiled_s),
        "`Evaluator.cost(plan)` on one day": duration(public_s),
    }


def measure_moves(case):
    moves = Moves(case.scenario, case.day, case.combined_plan, MOVES)
    wrong = np.count_nonzero(~(abs(moves.incrementally() - moves.in_full()) < ROUNDING))
    check(not wrong, f"{case.name}: {wrong} moves cost otherwise incrementally than in full.")
    move_s, full_s = median_seconds(moves.incrementally, moves.in_full)
    return {
        "Trips in the plan": len(case.combined_plan.trips),
        "Full evaluation": duration(full_s / MOVES),
        "Incremental evaluation": duration(move_s / MOVES),
        "Full / incremental": ratio(full_s / move_s),
    }
