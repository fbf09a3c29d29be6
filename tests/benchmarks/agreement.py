"""A long run of the comparison of the two engines, on small, crowded, random routes."""

from joblib import Parallel, delayed

from tests.benchmarks.measuring import check, print_table
from tests.engines import DAYS, disagreements

SEEDS_A_TASK = 50
FIRST_SEED = 1_000_000  # far from those of the tests


def run(cases, options):
    tasks = -(-options.days // (DAYS * SEEDS_A_TASK))
    seeds = (
        range(FIRST_SEED + n * SEEDS_A_TASK, FIRST_SEED + (n + 1) * SEEDS_A_TASK)
        for n in range(tasks)
    )
    found = [
        each for some in Parallel(options.jobs)(map(delayed(disagreements), seeds)) for each in some
    ]
    row = [f"{tasks * SEEDS_A_TASK:,}", f"{tasks * SEEDS_A_TASK * DAYS:,}", len(found)]
    print_table("SimPy against the evaluator", ["Routes", "Days", "Disagreements"], [row])
    check(not found, f"the engines differ for these seeds and widths: {found[:10]}")
