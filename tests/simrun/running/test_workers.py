"""What is known to break pools of workers: large arrays, earlier threads, and edited code."""

import subprocess
import sys
from contextlib import closing
from importlib import import_module, reload

import joblib
import numpy as np
import pytest

import simrun
from optimizers import Evaluator
from scenarios import load_scenario
from sim import Plan, Policy, Trip, draw_day
from simrun.running.workers import Workers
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
    with closing(Workers(2)) as workers:
        there = list(workers.in_order(Evaluator.cost, [(evaluator, plan) for plan in plans]))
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


NOTEBOOKS_POLICY = """\
import sim
from notebooks_rule import seconds
{}
EXTRA = 0
class Mine(sim.Policy):
    def hold(self, view):
        {}
"""


def first_holds(policy, jobs=2):
    case = CASES / "one-rider"
    calls = simrun.run(case, policy, plan=case / "plan.json", reps=2, jobs=jobs).calls
    return list(calls.hold_s[calls.position == 0])


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a module in a folder from which a notebook imports."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # it would miss edits within a second
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "notebooks_rule.py").write_text("def seconds(): return 5\n")
    yield lambda name, text: (tmp_path / f"notebooks_{name}.py").write_text(text)
    for name in ("notebooks_rule", "notebooks_policy"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("", "return seconds() + {}"),
        ("", "import notebooks_rule; return notebooks_rule.seconds() + {}"),
        ("import threading; LOCK = threading.Lock()", "with LOCK: return seconds() + {}"),
    ],
    ids=["plain", "imports as it runs", "cannot be pickled whole"],
)
def test_workers_run_a_policy_as_it_was_last_reloaded(write, top, body):
    write("policy", NOTEBOOKS_POLICY.format(top, body.format(0)))
    module = import_module("notebooks_policy")
    assert first_holds(module.Mine) == [5, 5]
    write("policy", NOTEBOOKS_POLICY.format(top, body.format(10)))
    assert first_holds(reload(module).Mine) == [15, 15]
    write("rule", "def seconds(): return 20\n")
    reload(sys.modules["notebooks_rule"])
    assert first_holds(reload(module).Mine()) == [30, 30]
    assert first_holds("notebooks_policy:Mine") == [30, 30]


def test_workers_run_what_is_in_memory_as_one_job_does(write):
    write("policy", NOTEBOOKS_POLICY.format("", "return seconds() + EXTRA"))
    module = import_module("notebooks_policy")
    write("policy", NOTEBOOKS_POLICY.format("", "return 99"))  # and is not reloaded
    module.EXTRA = 2
    assert first_holds(module.Mine) == first_holds(module.Mine, jobs=1) == [7, 7]


def test_the_users_own_joblib_works_before_and_after_a_run():
    def roots():
        return joblib.Parallel(n_jobs=2)(joblib.delayed(np.sqrt)(n) for n in (4, 9))

    for _ in range(2):
        assert first_holds("replay") == [0, 0]
        assert roots() == [2, 3]
