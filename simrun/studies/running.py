"""Runs whole experiments for a study, keeping their metrics alone."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

from sim import Outcome, Plan
from sim.results.metrics import Metrics
from simrun.running.experiment import Experiment
from simrun.running.planning import plan_experiment
from simrun.running.replication import replicate
from simrun.running.workers import CLUSTER

_PLANNING_SHARE = 0.7


def measure_experiment(
    experiment: Experiment, jobs: int = 1, on_progress: Callable[[float], None] = lambda done: None
) -> list[Metrics]:
    """Each replication's metrics."""
    plans = whole_plans(experiment, jobs, lambda done: on_progress(_PLANNING_SHARE * done))
    runs = []
    for metrics in replicate(experiment, plans, metrics_of, jobs):
        runs.append(metrics)
        on_progress(_PLANNING_SHARE + (1 - _PLANNING_SHARE) * len(runs) / len(plans))
    return runs


def measure_all(
    experiments: Mapping[str, Experiment],
    jobs: int,
    stage: Callable[[str], Callable[[float], None]],
) -> dict[str, list[Metrics]]:
    """One after another on the local cores, which each can fill; all at once on a cluster."""
    if CLUSTER.get() is None:
        return {
            name: measure_experiment(each, jobs, stage(name)) for name, each in experiments.items()
        }
    threads = ThreadPoolExecutor(len(experiments))
    futures = {
        name: threads.submit(copy_context().run, measure_experiment, each, jobs, stage(name))
        for name, each in experiments.items()
    }
    threads.shutdown(wait=False)  # after an error, closing the cluster ends the other threads
    return {name: future.result() for name, future in futures.items()}


def whole_plans(
    experiment: Experiment, jobs: int, on_progress: Callable[[float], None] = lambda done: None
) -> Sequence[Plan]:
    """Each replication's plan. Ctrl-C ends the study: half a search would be an unfair entry."""
    searches = plan_experiment(experiment, jobs, on_progress)
    if len(searches) < experiment.reps or searches[-1].interrupted:
        raise KeyboardInterrupt
    return [search.plan for search in searches]


def metrics_of(replication: int, outcome: Outcome) -> Metrics:
    return outcome.metrics
