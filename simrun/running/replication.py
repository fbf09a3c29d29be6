"""Replays plans in SimPy, once for each replication."""

import gc
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from typing import Any, TypeVar

from attrs import evolve

from optimizers import Search
from optimizers.evaluator import compiling
from policies import DwellOnly
from policies.rollout_policy import RolloutPolicy
from sim import Demand, Network, Plan, PolicyError, Scenario, Trip, draw_day, simulate
from simrun.running.experiment import AnyOutcome, AnyPlan, Experiment
from simrun.running.known_traffic import with_known_traffic
from simrun.running.workers import Workers

T = TypeVar("T")

Keep = Callable[[int, Any], T]
"""What is wanted of a replication. It runs on the worker, so that no more is sent back."""


def replicate(
    experiment: Experiment, searches: Sequence[Search[Any]], keep: Keep[T], workers: Workers
) -> Iterator[T]:
    calls = [(experiment, each.plan, n, keep) for n, each in enumerate(searches, start=1)]
    return workers.in_order(_replay_and_keep, calls)


def start_workers(experiment: Experiment, keep: Keep[Any], workers: Workers) -> None:
    """Have the workers import and compile what replays need, while the plan is being made."""
    if experiment.reps < workers.jobs or experiment.whole_plan is not None:
        return
    scenario, policy = experiment.scenario, experiment.policy.load()
    route = next(iter(scenario.routes.values())) if isinstance(scenario, Network) else scenario
    is_live = route.is_live or (
        isinstance(scenario, Network) and bool(scenario.demand.riders or scenario.demand.rates)
    )
    empty = evolve(route, demand=Demand(log=() if is_live else None))
    uses_rollouts = issubclass(policy if isinstance(policy, type) else type(policy), RolloutPolicy)
    workers.warm_up(_warm_up, (keep, empty if uses_rollouts else None))


def _warm_up(keep: Keep[Any], scenario: Scenario | None) -> None:
    """Receiving `keep` has imported its module."""
    compiling.listeners.clear()  # The search says so.
    if scenario is not None:
        simulate(scenario, Plan([Trip(scenario.service.first_departure_ms, 1)]), DwellOnly())
    gc.freeze()  # All that is here now will stay, so no collection need go through it.


def replay(experiment: Experiment, plan: Any, replication: int) -> AnyOutcome:
    experiment = with_known_traffic(experiment, replication)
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
