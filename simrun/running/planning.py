"""Gets an experiment its plans: one for a list of riders, one a replication for rates."""

from collections.abc import Callable

import numpy as np

from optimizers import Search, optimize
from sim import draw_day, simulate
from sim.model.day import Stream, derive_seed, sample_days
from simrun.running.experiment import Experiment
from simrun.running.workers import CLUSTER, spread

_PLANNING_DAYS = 32


def plan_experiment(
    experiment: Experiment, jobs: int, on_progress: Callable[[float], None] = lambda done: None
) -> list[Search]:
    """The search behind each replication's plan. After Ctrl-C, only those that have one."""
    reps = experiment.reps
    if experiment.plan is not None:
        return [Search(experiment.plan)] * reps
    if CLUSTER.get() is not None:
        numbers = range(1, reps + 1 if experiment.scenario.demand.rates else 2)
        found = []
        for search in spread(plan_replication, [(experiment, n, 1) for n in numbers], jobs):
            found.append(search)
            on_progress(len(found) / len(numbers))
        return found * (reps // len(found))
    if not experiment.scenario.demand.rates:
        return [plan_replication(experiment, 1, jobs, on_progress)] * reps
    searches: list[Search] = []
    while len(searches) < reps and not (searches and searches[-1].interrupted):
        try:
            search = plan_replication(
                experiment,
                len(searches) + 1,
                jobs,
                lambda done: on_progress((len(searches) + done) / reps),
            )
        except KeyboardInterrupt:
            if not searches:
                raise
            break
        searches.append(search)
    return searches


def plan_replication(
    experiment: Experiment,
    replication: int,
    jobs: int,
    on_progress: Callable[[float], None] = lambda done: None,
) -> Search:
    """Search for a plan, knowing the replication's bookings but nothing of its traffic."""
    scenario, seed, policy = experiment.scenario, experiment.seed, experiment.policy.make()
    rng = np.random.default_rng(derive_seed(seed, Stream.PLANNING_DAYS, replication))
    days = sample_days(scenario, draw_day(scenario, seed, replication).riders, rng, _PLANNING_DAYS)
    return optimize(
        scenario,
        days,
        policy.levers,
        road_levers=policy.road_levers,
        replay=lambda plan, day: simulate(scenario, plan, experiment.policy.make(), day),
        optimizer=experiment.optimizer.make(),
        effort=experiment.effort,
        seed=derive_seed(seed, Stream.SEARCH, replication),
        jobs=jobs,
        time_limit_s=experiment.time_limit_s,
        on_progress=on_progress,
    )
