"""Replays plans in SimPy, once for each replication."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from typing import TypeVar

from optimizers import Search
from sim import Outcome, Plan, PolicyError, draw_day, simulate
from simrun.running.experiment import Experiment
from simrun.running.workers import Workers

T = TypeVar("T")

Keep = Callable[[int, Outcome], T]
"""What is wanted of a replication. It runs on the worker, so that no more is sent back."""


def replicate(
    experiment: Experiment, searches: Sequence[Search], keep: Keep[T], workers: Workers
) -> Iterator[T]:
    calls = [(experiment, each.plan, n, keep) for n, each in enumerate(searches, start=1)]
    return workers.in_order(_replay_and_keep, calls)


def replay(experiment: Experiment, plan: Plan, replication: int) -> Outcome:
    day = draw_day(experiment.scenario, experiment.seed, replication)
    try:
        with redirect_stdout(sys.stderr):  # what a policy prints is not part of the result
            return simulate(experiment.scenario, plan, experiment.policy.make(), day)
    except PolicyError as error:
        raise PolicyError(f"{error} That was in replication {replication}.") from error


def _replay_and_keep(experiment: Experiment, plan: Plan, replication: int, keep: Keep[T]) -> T:
    return keep(replication, replay(experiment, plan, replication))
