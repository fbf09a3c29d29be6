"""Runs the study. A task is one search and one replay, on one core."""

import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from typing import NamedTuple

import numpy as np
from attrs import frozen

from sim import Outcome, Plan
from sim.model.clock import MINUTE_MS
from sim.results.metrics import Metrics
from simrun.report.grid import Floats
from simrun.running.experiment import Experiment
from simrun.running.planning import plan_replication
from simrun.running.replication import replay
from simrun.running.summary import estimate
from simrun.running.workers import spread
from simrun.studies.reproduce.design import Case


class Riders(NamedTuple):
    """The served riders of a run. `journey_min` has the walk in it only where that is charged."""

    distance_km: Floats
    wait_min: Floats
    ride_min: Floats
    journey_min: Floats


class Run(NamedTuple):
    """What is kept of one run."""

    plan: Plan
    metrics: Metrics
    riders: Riders


@frozen
class Row:
    """A case with its runs, in order."""

    case: Case
    runs: tuple[Run, ...]

    def values(self, metric: str) -> list[float | None]:
        return [run.metrics[metric] for run in self.runs]

    def mean(self, metric: str) -> float | None:
        return estimate(self.values(metric))["mean"]


def run_cases(cases: Sequence[Case], jobs: int, on_task: Callable[[int, float], None]) -> list[Row]:
    """Run 1 of every case comes first, then run 2, and so on.

    After each task, `on_task` gets the number of whole runs done and the share of tasks done.
    """
    count = cases[0].experiment.reps
    varying = [index for index, case in enumerate(cases) if case.can_vary]
    tasks = [(index, 1) for index in range(len(cases))]
    tasks += [(index, number) for number in range(2, count + 1) for index in varying]
    calls = [(cases[index].experiment, number) for index, number in tasks]
    runs: list[list[Run]] = [[] for _ in cases]
    for done, run in enumerate(spread(_run_once, calls, jobs), start=1):
        runs[tasks[done - 1][0]].append(run)
        on_task(tasks[done][1] - 1 if done < len(tasks) else count, done / len(tasks))
    return [
        Row(case, tuple(made if case.can_vary else made * count))
        for case, made in zip(cases, runs, strict=True)
    ]


def _run_once(experiment: Experiment, number: int) -> Run:
    with redirect_stdout(sys.stderr):  # what a user's optimizer prints is not part of the result
        search = plan_replication(experiment, number, 1, lambda done: None)
    if search.interrupted:
        raise KeyboardInterrupt  # a search cut short would bias the comparison
    outcome = replay(experiment, search.plan, number)
    return Run(search.plan, outcome.metrics, list_riders(outcome))


def list_riders(outcome: Outcome) -> Riders:
    scenario = outcome.scenario
    along_m = np.cumsum([0, *(link.distance_m for link in scenario.route.links)])
    served = [
        (journey.origin, journey.destination, journey.wait_ms, journey.ride_ms, journey.walk_ms)
        for journey in outcome.journeys
        if journey.served
    ]
    origin, destination, wait_ms, ride_ms, walk_ms = np.array(served, np.int64).reshape(-1, 5).T
    distance_m = along_m[destination] - along_m[origin] + along_m[-1] * (destination <= origin)
    journey_ms = wait_ms + ride_ms + walk_ms * (scenario.costs.walk_per_min > 0)
    return Riders(
        np.round(distance_m / 1000, 6),
        wait_ms / MINUTE_MS,
        ride_ms / MINUTE_MS,
        journey_ms / MINUTE_MS,
    )
