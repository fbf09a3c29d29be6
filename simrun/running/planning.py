"""Gets an experiment its plans: one for a list of riders, one a replication for rates."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import ceil
from typing import Any, TypeVar

import numpy as np
from attrs import evolve

from optimizers import Annealing, Search, optimize
from optimizers.driver import EFFORTS
from optimizers.problem import Sampler
from sim import Day, Network, NetworkDay, NetworkPlan, Plan, Scenario, draw_day, simulate
from sim.model.day import Stream, derive_seed, route_seed, sample_days
from simrun.running.experiment import Experiment
from simrun.running.known_traffic import with_known_traffic
from simrun.running.options import Progress
from simrun.running.replication import replay
from simrun.running.workers import Workers

T = TypeVar("T")
OnProgress = Callable[[float], None]

_PLANNING_DAYS = 32
_SHARE_ALONE = 0.5  # of a network's planning time, for its routes on their own


def plan_experiment(
    experiment: Experiment, workers: Workers, progress: Progress
) -> list[Search[Any]]:
    """The search behind each replication's plan. After Ctrl-C, only those that have one."""
    if experiment.whole_plan is not None:
        return [Search(experiment.whole_plan)] * experiment.reps
    numbers, searches = experiment.planned_replications, list[Search[Any]]()
    uses, is_network = experiment.reps // len(numbers), isinstance(experiment.scenario, Network)
    if workers.is_remote and (numbers[1:] or not is_network):
        found = workers.in_order(plan_replication, [(experiment, n, 1) for n in numbers])
        return list(progress.track("Planning", found, len(numbers))) * uses
    update = progress.stage("Planning")

    def on_progress(done: float) -> None:
        update((len(searches) + done) / len(numbers))

    try:
        for number in numbers:
            searches.append(
                plan_replication(experiment, number, workers.jobs, on_progress, workers)
            )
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
    on_progress: OnProgress = lambda done: None,
    workers: Workers | None = None,
) -> Search[Any]:
    """Search for a plan, knowing the replication's advance bookings and nothing else of its day.

    With `hindsight`, it knows the whole day.

    One route uses `jobs` threads. A network's routes are spread over the `workers`, if any.
    """
    if not (experiment.hindsight and experiment.scenario.has_promises):
        return _plan(experiment, replication, jobs, on_progress, workers)
    # Promises are only forecast, so a plan that fits the day's riders may fit them too closely.
    known = with_known_traffic(experiment, replication)
    searches = (
        _plan(each, replication, jobs, on_progress, workers)
        for each in (known, evolve(known, hindsight=False))
    )
    return min(
        searches, key=lambda s: replay(known, s.plan, replication).metrics["total_cost"] or 0
    )


def _plan(
    experiment: Experiment,
    replication: int,
    jobs: int,
    on_progress: OnProgress,
    workers: Workers | None,
) -> Search[Any]:
    scenario, seed = experiment.scenario, experiment.seed
    if isinstance(scenario, Network):
        day = draw_day(scenario, seed, replication)
        return _plan_network(
            experiment, scenario, day, replication, workers or Workers(1), on_progress
        )
    if scenario.costs.per_fleet_module and scenario.vehicle.fleet_modules is None:
        return _plan_with_fleet(experiment, scenario, replication, on_progress)
    today, scenario = draw_day(scenario, seed, replication), scenario.forecast

    def sampler(rng: np.random.Generator, count: int) -> list[Day]:
        return [today] if experiment.hindsight else sample_days(scenario, today.riders, rng, count)

    return _search(evolve(experiment, scenario=scenario), replication, sampler, jobs, on_progress)


def _search(
    experiment: Experiment,
    replication: int,
    sampler: Sampler,
    jobs: int,
    on_progress: OnProgress = lambda done: None,
) -> Search[Plan]:
    scenario, seed, policy = experiment.scenario, experiment.seed, experiment.policy.make()
    assert isinstance(scenario, Scenario)
    rng = np.random.default_rng(derive_seed(seed, Stream.PLANNING_DAYS, replication))
    days = sampler(rng, _PLANNING_DAYS)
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
        _sampler=sampler,
    )
    made_for = experiment.policy.name if search.assumes_control else search.plan.made_for
    return evolve(search, plan=evolve(search.plan, made_for=made_for))


def _plan_with_fleet(
    experiment: Experiment, scenario: Scenario, replication: int, on_progress: OnProgress
) -> Search[Plan]:
    """A route whose modules have a price is planned as a network of one, which weighs that."""
    network = Network(
        name=scenario.name, routes={"": scenario}, vehicle=scenario.vehicle, costs=scenario.costs
    )
    day = draw_day(network, experiment.seed, replication)
    found = _plan_network(experiment, network, day, replication, Workers(1), on_progress)
    plan = evolve(found.plan.routes[""], made_for=found.plan.made_for)
    return Search(plan, assumes_control=found.assumes_control)


def _plan_network(
    experiment: Experiment,
    network: Network,
    day: NetworkDay,
    replication: int,
    workers: Workers,
    on_progress: OnProgress,
) -> Search[NetworkPlan]:
    from optimizers.network.planner import ROUNDS, NetworkPlanner, Tools
    from optimizers.network.route_problem import RouteProblem

    routes, done = len(network.routes), 0.0
    limit_s = experiment.time_limit_s and experiment.time_limit_s / ceil(routes / workers.width)

    def spread(share: float, function: Callable[..., T], calls: Sequence[Any]) -> Iterator[T]:
        nonlocal done
        for result in workers.in_order(function, calls):
            on_progress(done := done + share / routes)
            yield result

    def search(problems: Sequence[RouteProblem]) -> Iterator[Search[Plan]]:
        alone = evolve(experiment, time_limit_s=limit_s and limit_s * _SHARE_ALONE)
        calls = [
            (
                evolve(alone, scenario=each.scenario, seed=route_seed(experiment.seed, number)),
                replication,
                each.sample_days,
                max(1, workers.jobs // routes),
            )
            for number, each in enumerate(problems)
        ]
        for found in spread(_SHARE_ALONE, _search, calls):
            if found.interrupted:
                raise KeyboardInterrupt  # A network has no plan until all of its routes have one.
            yield found

    share = (1 - _SHARE_ALONE) / ROUNDS
    tools = Tools(
        search,
        partial(spread, share),
        lambda plan, loose: simulate(loose, plan, experiment.policy.make, day),
    )
    seed = derive_seed(experiment.seed, Stream.SEARCH, replication)
    planner = NetworkPlanner(
        network, day, experiment.policy.make().levers, tools, seed, experiment.hindsight
    )
    if isinstance(experiment.plan, NetworkPlan):
        return Search(planner.supply(experiment.plan))
    effort = EFFORTS[experiment.effort] * (type(experiment.optimizer.make()) is Annealing)
    plan = planner.plan(effort, limit_s and limit_s * share)
    made_for = experiment.policy.name if planner.assumes_control else None
    return Search(evolve(plan, made_for=made_for), assumes_control=planner.assumes_control)
