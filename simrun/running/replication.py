"""Replays plans in SimPy, once for each replication."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from typing import TypeVar

from sim import Outcome, Plan, PolicyError, draw_day, simulate
from simrun.running.experiment import Experiment
from simrun.running.workers import spread

T = TypeVar("T")

Digest = Callable[[int, Outcome], T]


def replicate(
    experiment: Experiment, plans: Sequence[Plan], digest: Digest[T], jobs: int
) -> Iterator[T]:
    """`digest` runs on the worker, so that only what is wanted of an outcome is sent back."""
    calls = [(experiment, plan, number, digest) for number, plan in enumerate(plans, start=1)]
    return spread(_digest_one, calls, jobs)


def replay(experiment: Experiment, plan: Plan, replication: int) -> Outcome:
    day = draw_day(experiment.scenario, experiment.seed, replication)
    try:
        with redirect_stdout(sys.stderr):  # what a policy prints is not part of the result
            return simulate(experiment.scenario, plan, experiment.policy.make(), day)
    except PolicyError as error:
        raise PolicyError(f"{error} That was in replication {replication}.") from error


def _digest_one(experiment: Experiment, plan: Plan, replication: int, digest: Digest[T]) -> T:
    return digest(replication, replay(experiment, plan, replication))
