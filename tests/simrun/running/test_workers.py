"""What is known to break pools of workers: large arrays, and threads that ran before them."""

import subprocess
import sys

import numpy as np

import simrun
from optimizers import Evaluator
from scenarios import load_scenario
from sim import Plan, Policy, Trip, draw_day
from simrun.running.workers import spread
from tests.builders import CASES

MEGABYTE = 2**20


def test_a_policy_may_write_to_an_array_of_over_a_megabyte_on_a_worker():
    class Learner(Policy):
        def __init__(self, table=None):
            self.table = table

        def hold(self, view):
            self.table[-1] += 1
            return float(self.table[-1])

    case = CASES / "one-rider"
    policy = Learner(np.zeros(MEGABYTE // 4))
    assert policy.table.nbytes > MEGABYTE
    result = simrun.run(case, policy, plan=case / "plan.json", reps=3, jobs=2)
    assert list(result.calls["hold_s"]) == [1, 2, 3, 4, 0] * 3


def test_the_kernels_take_tables_of_over_a_megabyte_on_a_worker():
    scenario = load_scenario("route300")
    days = [draw_day(scenario, 0, number) for number in range(1, 41)]
    evaluator = Evaluator(scenario, days)
    assert evaluator._tables.road.traffic.nbytes > MEGABYTE
    plans = [
        Plan(Trip(ms, modules) for ms in scenario.service.slots_ms[::30]) for modules in (1, 3)
    ]
    there = list(spread(Evaluator.cost, [(evaluator, plan) for plan in plans], jobs=2))
    assert there == [evaluator.cost(plan) for plan in plans]
    assert there[0] != there[1]


# In a process of its own, since one that has workers already would not start new ones.
AFTER_THREADS = """
import multiprocessing, sys
import numba, simrun
from optimizers import optimize
from sim import Lever, draw_day

@numba.njit(parallel=True)
def users_kernel(count):
    total = 0
    for number in numba.prange(count):
        total += number
    return total

assert users_kernel(1000) == 499_500
listed = simrun.load_scenario(sys.argv[1])
optimize(listed, [draw_day(listed)], Lever.DEPARTURES, effort="quick", jobs=2)
assert not multiprocessing.active_children()

drawn = simrun.load_scenario(sys.argv[1], {"demand.rates": sys.argv[2]})  # workers will search
two, one = (simrun.run(drawn, "modular", reps=2, effort="quick", jobs=jobs) for jobs in (2, 1))
assert multiprocessing.active_children()
assert two.metrics.equals(one.metrics)
"""


def test_workers_start_and_search_after_threaded_kernels_have_run(tmp_path):
    rates = tmp_path / "rates.csv"
    rates.write_text("origin,destination,start,end,per_hour\nA,C,8:00,8:50,12\n")
    command = [sys.executable, "-c", AFTER_THREADS, CASES / "full-bus", rates]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
