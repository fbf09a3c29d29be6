"""Replays plans in SimPy, once for each replication."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from typing import Any, TypeVar

from optimizers import Search
from sim import Network, PolicyError, draw_day, simulate
from simrun.running.experiment import AnyOutcome, AnyPlan, Experiment
from simrun.running.workers import Workers

T = TypeVar("T")

Keep = Callable[[int, Any], T]
"""What is wanted of a replication. It runs on the worker, so that no more is sent back."""


def replicate(
    experiment: Experiment, searches: Sequence[Search[Any]], keep: Keep[T], workers: Workers
) -> Iterator[T]:
    calls = [(experiment, each.plan, n, keep) for n, each in enumerate(searches, start=1)]
    return workers.in_order(_replay_and_keep, calls)


def replay(experiment: Experiment, plan: Any, replication: int) -> AnyOutcome:
    scenario, seed, make = experiment.scenario, experiment.seed, experiment.policy.make
    try:
        with redirect_stdout(sys.stderr):  # what a policy prints is not part of the result
            if isinstance(scenario, Network):
                return simulate(scenario, plan, make, draw_day(scenario, seed, replication))
            return simulate(scenario, plan, make(), draw_day(scenario, seed, replication))
    except PolicyError as error:
        raise PolicyError(f"{error} That was in replication {replication}.") from error


def _replay_and_keep(experiment: Experiment, plan: AnyPlan, replication: int, keep: Keep[T]) -> T:
    return keep(replication, replay(experiment, plan, replication))
