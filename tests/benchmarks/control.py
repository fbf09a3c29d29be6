"""What each level of control gains in traffic, by paired differences on the same days."""

import time
import warnings

import simrun
from simrun.running.summary import estimate
from tests.benchmarks.measuring import duration, print_table

POORER = {
    "conventional": (),
    "fixed-capacity": ("conventional",),
    "modular": ("fixed-capacity",),
    "dwell-only": ("modular",),
    "skip-only": ("modular",),
    "combined": ("dwell-only", "skip-only"),
}
HEADER = ("Policy", "Seed", "Total cost", "Unserved", "Paired difference", "Time")


def run(cases, options):
    warnings.filterwarnings("ignore", "riders were left unserved")  # they have a column
    for case in cases:
        rows = [row for seed in range(options.seeds) for row in measure(case, seed, options)]
        how = f"{options.reps} replications, effort {options.effort}, jobs: {options.jobs}"
        print_table(f"Control on {case.name}, with its traffic ({how})", HEADER, rows)


def measure(case, seed, options):
    costs, flags = {}, {"reps": options.reps, "effort": options.effort, "jobs": options.jobs}
    for policy, poorer in POORER.items():
        began = time.perf_counter()
        metrics = simrun.run(case.source, policy, seed=seed, **flags).metrics
        costs[policy] = metrics.total_cost
        differences = (f"{show(costs[policy] - costs[name])} on `{name}`" for name in poorer)
        yield [
            f"`{policy}`",
            str(seed),
            show(costs[policy]),
            f"{metrics.unserved.mean():.2f}",
            "; ".join(differences),
            duration(time.perf_counter() - began),
        ]


def show(values):
    return "{mean:,.0f} ± {ci95:,.0f}".format(**estimate(values.tolist()))
