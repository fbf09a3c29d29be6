"""Gets an experiment its plans: one for a list of riders, one a replication for rates."""

from collections.abc import Callable

import numpy as np
from attrs import evolve

from optimizers import Search, optimize
from sim import draw_day, simulate
from sim.model.day import Stream, derive_seed, sample_days
from simrun.running.experiment import Experiment
from simrun.running.options import Progress
from simrun.running.workers import Workers

_PLANNING_DAYS = 32


def plan_experiment(experiment: Experiment, workers: Workers, progress: Progress) -> list[Search]:
    """The search behind each replication's plan. After Ctrl-C, only those that have one."""
    if experiment.plan is not None:
        return [Search(experiment.plan)] * experiment.reps
    numbers, searches = experiment.planned_replications, list[Search]()
    uses = experiment.reps // len(numbers)
    if workers.is_remote:
        found = workers.in_order(plan_replication, [(experiment, n, 1) for n in numbers])
        return list(progress.track("Planning", found, len(numbers))) * uses
    update = progress.stage("Planning")

    def on_progress(done: float) -> None:
        update((len(searches) + done) / len(numbers))

    try:
        for number in numbers:
            searches.append(plan_replication(experiment, number, workers.jobs, on_progress))
            if searches[-1].interrupted:
                break
    except KeyboardInterrupt:
        if not searches:
            raise
    return searches * uses


def plan_replication(
    experiment: Experiment,
    replication: int,
    jobs: int,
    on_progress: Callable[[float], None] = lambda done: None,
) -> Search:
    """Search for a plan, knowing the replication's advance bookings and nothing else of its day."""
    scenario, seed, policy = experiment.scenario.forecast, experiment.seed, experiment.policy.make()
    rng = np.random.default_rng(derive_seed(seed, Stream.PLANNING_DAYS, replication))
    days = sample_days(scenario, draw_day(scenario, seed, replication).riders, rng, _PLANNING_DAYS)
    search = optimize(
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
    made_for = experiment.policy.name if search.assumes_control else search.plan.made_for
    return evolve(search, plan=evolve(search.plan, made_for=made_for))
