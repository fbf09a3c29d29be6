"""What the study keeps of each run: its plan, its metrics, and each rider's times."""

from typing import NamedTuple

import numpy as np
from attrs import frozen

from sim import Outcome, Plan
from sim.model.clock import MINUTE_MS
from sim.results.metrics import Metrics
from simrun.report.grid import Floats
from simrun.running.runner import RunResult
from simrun.running.summary import estimate
from simrun.studies.reproduce.design import Case
from simrun.writing import Document


class Riders(NamedTuple):
    """The served riders of a run. `journey_min` has the walk in it only where that is charged."""

    distance_km: Floats
    wait_min: Floats
    ride_min: Floats
    journey_min: Floats


class Run(NamedTuple):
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


def keep_riders(replication: int, outcome: Outcome) -> Document:
    return {"metrics": outcome.metrics, "riders": [each.tolist() for each in list_riders(outcome)]}


def to_run(result: RunResult) -> Run:
    (record,) = result.records
    plan = result.plans[0]
    assert isinstance(plan, Plan)
    return Run(plan, record["metrics"], Riders(*map(np.array, record["riders"])))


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
