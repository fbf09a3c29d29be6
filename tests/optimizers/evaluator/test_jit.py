"""The kernels as plain Python, and the key of the compile cache."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]

# It prints what must be the same with and without compiling. Any overflow warning is an error.
KERNELS = """
import json, warnings
import numpy as np, pytest
from optimizers import Evaluator, optimize
from optimizers.annealing import traffic_search
from optimizers.driver import EFFORTS
from optimizers.rollout import pricing
from policies import Combined
from sim import Lever, draw_day, simulate
from sim.model.day import sample_days
from tests.builders import crowded_scenario, random_plan, square, trips

warnings.simplefilter("error", RuntimeWarning)
np.random.seed(1)
EFFORTS["quick"] = 0.002
traffic_search._MANY_DAYS = traffic_search._FINAL_DAYS = 6  # plain Python is slow
pricing._SAMPLED_DAYS = pricing.Pricer._most_days = 10
results = []

# Over 64 riders use every bit of a word, and over 16 trips are annealed on several threads.
riders = [("ABC"[n % 3], "ED"[n % 2], 25 * n) for n in range(140)]
busy = square(riders, stops=6, costs={"per_trip": 0, "per_module": 0, "running_per_min": 0})
cases = [(busy, trips(*range(0, 3600, 120), modules=3))]
for seed in range(40):
    cases.append((scenario := crowded_scenario(seed), random_plan(scenario, seed)))
for scenario, plan in cases:
    day = draw_day(scenario)
    costs = Evaluator(scenario, [day]).costs(plan)
    metrics = simulate(scenario, plan, day=day).metrics
    assert costs == pytest.approx({key: metrics[key] for key in costs}, abs=1e-6)
for scenario, plan in cases[:7]:
    results.append(simulate(scenario, plan, Combined(), draw_day(scenario)).metrics)

search = optimize(busy, [draw_day(busy)], ~Lever.NONE, effort="quick", jobs=2)
assert len(search.plan.trips) >= 16
results.append([repr(search.plan), search.history])

for scenario, _ in cases[1:9]:
    days = sample_days(scenario, scenario.demand.riders, np.random.default_rng(0), 4)
    search = optimize(scenario, days, ~Lever.NONE, road_levers=Combined.road_levers, effort="quick")
    results.append([repr(search.plan), search.history])

assert np.random.random() == np.random.RandomState(1).random(), "the global state was disturbed"
print(json.dumps(results))
"""


def run_python(code, root, **variables):
    variables = os.environ | {"PYTHONPATH": str(root), **variables}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], env=variables, cwd=root, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_without_compiling_costs_searches_and_rollouts_are_the_same():
    plain, compiled = (run_python(KERNELS, ROOT, NUMBA_DISABLE_JIT=flag) for flag in "10")
    assert plain == compiled


CACHE_PATHS = """
import json
from optimizers.annealing.kernel import anneal
from optimizers.evaluator.whole_day import run_days
from optimizers.rollout.kernel import compare_options

kernels = {"day": run_days, "anneal": anneal, "rollout": compare_options}
print(json.dumps({name: kernel.stats.cache_path for name, kernel in kernels.items()}))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A copy of the source, and the folders in which it caches its kernels."""
    root = tmp_path_factory.mktemp("site")
    for package in ("sim", "optimizers"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, root / package, ignore=ignore)
    return root, run_python(CACHE_PATHS, root, NUMBA_DISABLE_JIT="0")


@pytest.mark.parametrize(
    ("file", "old", "new", "recompiled"),
    [
        ("sim/model/day.py", "PERIOD_MS = 5", "PERIOD_MS = 6", "day anneal rollout"),
        ("sim/model/clock.py", "MINUTE_MS = ", "MINUTE_MS = 2 * ", "day anneal rollout"),
        ("optimizers/evaluator/road.py", "+ 0.5", "+ 0.4", "day anneal rollout"),
        ("optimizers/evaluator/tables.py", "    ready: int", "    redy: int", "day anneal rollout"),
        ("optimizers/evaluator/jit.py", '"numpy"', '"python"', "day anneal rollout"),
        ("optimizers/evaluator/vectors.py", "align=8", "align=4", "day anneal rollout"),
        ("optimizers/annealing/moves.py", "chance(65)", "chance(66)", "anneal"),
        ("optimizers/annealing/calm_search.py", "1500", "1600", ""),
        ("sim/model/day.py", "PERIODS = 1024", "PERIODS = 2048", ""),
    ],
)
def test_an_edit_recompiles_just_the_kernels_that_it_is_part_of(site, file, old, new, recompiled):
    root, before = site
    source = (root / file).read_text(encoding="utf-8")
    assert old in source
    try:
        (root / file).write_text(source.replace(old, new), encoding="utf-8")
        after = run_python(CACHE_PATHS, root, NUMBA_DISABLE_JIT="0")
    finally:
        (root / file).write_text(source, encoding="utf-8")
    assert [name for name in before if before[name] != after[name]] == recompiled.split()


@pytest.mark.parametrize("package", ["optimizers", "policies"])
def test_importing_a_package_does_not_import_numba(package):
    assert not run_python(f"import sys, {package}; print(int('numba' in sys.modules))", ROOT)


def test_compiling_is_announced_once_and_loading_is_not(tmp_path):
    (tmp_path / "twice.py").write_text(
        "from optimizers.evaluator import compiling, jit\n"
        "twice, told = jit.kernel(lambda x: 2 * x), []\n"
        "compiling.listeners.append(told.append)\n"
        "print([twice(1), twice(1.5), len(told)])\n"
    )
    code = f"import sys; sys.path.append({str(tmp_path)!r}); import twice"
    runs = [
        run_python(code, ROOT, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="0")
        for _ in range(2)
    ]
    assert runs == [[2, 3, 1], [2, 3, 0]]


ADDING_UP = """
from typing import NamedTuple
from optimizers.evaluator.jit import helper, kernel
from optimizers.evaluator.references import by_reference

class Holder(NamedTuple):
    cells: object
    step: int

@helper
def add_up(holder):
    return {}

@kernel
def twice(one, other):
    return add_up(by_reference(one)) + add_up(by_reference(other))
""".format(" + ".join(f"holder.cells[holder.step * {n} % 9]" for n in range(45)))  # not inlined


def test_kernels_that_separate_processes_compiled_work_together(tmp_path):
    """Their helpers have the same serial numbers, so only the names of types tell them apart."""
    (tmp_path / "cell.py").write_text(ADDING_UP)

    def read_as(*kinds):
        code = (
            f"import sys; sys.path.append({str(tmp_path)!r}); import cell, numpy\n"
            f"holders = [cell.Holder(numpy.arange(99, dtype=kind), 1) for kind in {kinds}]\n"
            "print([cell.twice(each, each) for each in holders])"
        )
        return run_python(code, ROOT, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="0")

    assert read_as("int32") == read_as("int64") == [2 * 5 * 36]
    assert read_as("int32", "int64") == [2 * 5 * 36] * 2
