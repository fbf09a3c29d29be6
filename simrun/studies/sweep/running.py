"""Runs the cells that are not saved yet. A task makes one plan and replays all that share it."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from typing import NamedTuple

from sim import InputError, Plan
from sim.results.metrics import Metrics
from simrun.running.experiment import Experiment
from simrun.running.replication import replicate
from simrun.running.workers import CLUSTER, WorkerDied, spread_as_done
from simrun.studies.running import metrics_of, whole_plans
from simrun.studies.sweep.grid import Cell
from simrun.studies.sweep.store import Store

Runs = list[Metrics] | str  # each replication's metrics, or why there are none


class _Done(NamedTuple):
    plan: Plan | None
    results: list[Runs]


def run_cells(
    cells: Sequence[Cell], store: Store, jobs: int, begin: Callable[[int], Callable[[float], None]]
) -> list[Runs]:
    """`begin` is told how many cells were saved already, and returns what to tell of progress."""
    found: dict[str, Runs] = {}
    groups: dict[str, dict[str, tuple[Cell, Experiment]]] = defaultdict(dict)
    for cell in cells:
        if cell.experiment is not None and (runs := store.runs(cell)) is not None:
            found[cell.key] = runs
        elif cell.experiment is not None:
            groups[cell.plan_key][cell.key] = cell, cell.experiment
    on_progress = begin(sum(cell.key in found for cell in cells))
    tasks = [list(group.values()) for group in groups.values()]
    tasks.sort(key=lambda task: _weight(task[0][1]), reverse=True)
    for done, results in enumerate(_run_tasks(tasks, store, jobs), start=1):
        found |= results
        on_progress(done / len(tasks))
    return [cell.error or found[cell.key] for cell in cells]


def _weight(experiment: Experiment) -> tuple[int, int, float]:
    """A guess at a cell's length: the long ones go first, so that all cores end together."""
    policy, demand = experiment.policy.make(), experiment.scenario.demand
    riders = len(demand.riders) + sum(rate.per_hour for rate in demand.rates)
    return len(policy.road_levers), len(policy.levers), riders


def _run_tasks(
    tasks: list[list[tuple[Cell, Experiment]]], store: Store, jobs: int
) -> Iterator[dict[str, Runs]]:
    own_jobs = jobs if len(tasks) == 1 and CLUSTER.get() is None else 1
    calls = []
    for task in tasks:
        cell, first = task[0]
        saved = None if first.scenario.demand.rates else store.plan(cell, first.scenario)
        calls.append((saved, own_jobs, *(experiment for _, experiment in task)))
    for index, done in spread_as_done(_run_task, calls, jobs):
        task = tasks[index]
        if isinstance(done, WorkerDied):
            done = _Done(None, [str(done)] * len(task))
        if done.plan is not None:
            store.save_plan(task[0][0], done.plan, task[0][1].scenario)
        for (cell, _), result in zip(task, done.results, strict=True):
            if not isinstance(result, str):
                store.save_runs(cell, result)
        yield {cell.key: result for (cell, _), result in zip(task, done.results, strict=True)}


def _run_task(saved: Plan | None, jobs: int, *experiments: Experiment) -> _Done:
    first = experiments[0]
    with redirect_stdout(sys.stderr):
        try:
            plans = whole_plans(first, jobs) if saved is None else [saved] * first.reps
        except Exception as error:
            return _Done(None, [_explain(error)] * len(experiments))
        return _Done(plans[0], [_replay(experiment, plans, jobs) for experiment in experiments])


def _replay(experiment: Experiment, plans: Sequence[Plan], jobs: int) -> Runs:
    try:
        return list(replicate(experiment, plans, metrics_of, jobs))
    except Exception as error:
        return _explain(error)


def _explain(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
