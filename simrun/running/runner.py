"""The runner of every study: it makes the runs' plans, replays them, and saves each as it ends.

Runs that would get the same plan share one search. Whatever the store has is not done again.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from typing import Any, NamedTuple

from attrs import evolve

from scenarios.checks.messages import count
from sim import InputError, Lever, Network, Scenario
from sim.results.metrics import Metrics
from simrun.running.experiment import AnyOutcome, AnyPlan, Experiment
from simrun.running.fingerprint import digest, plugin_digest, simrun_digest
from simrun.running.options import Progress
from simrun.running.planning import plan_replication
from simrun.running.replication import Keep, replay
from simrun.running.store import Store, records_file
from simrun.running.workers import Workers


class Run:
    """An experiment, with digests of all that decides its result and each replication's plan."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        search = (plugin_digest(experiment.optimizer), experiment.effort, experiment.time_limit_s)
        shared = {
            "the policy's code": plugin_digest(experiment.policy),
            "the search": digest(
                *search, experiment.plan, experiment.first_replication, experiment.hindsight
            ),
            "the seed": str(experiment.seed),
            "simrun itself": simrun_digest(),
        }
        self.inputs = {
            "the scenario": digest(experiment.scenario),
            "the number of replications": str(experiment.reps),
            "the number of searches": str(experiment.search_each),
            **shared,
        }
        self.key, planned = digest(self.inputs), digest(shared, _as_planned(experiment))
        numbers = experiment.planned_replications if experiment.whole_plan is None else ()
        self.searches = {digest(planned, number): number for number in numbers}


class RunResult(NamedTuple):
    """Each replication's plan and record, or else why the run failed."""

    plans: Sequence[AnyPlan] = ()
    records: Sequence[Any] = ()
    error: str | None = None


def keep_metrics(replication: int, outcome: AnyOutcome) -> Metrics:
    return outcome.metrics


class Runner:
    """A run that fails ends the study, unless `keep_going`."""

    def __init__(
        self, workers: Workers, store: Store, progress: Progress, keep_going: bool = False
    ) -> None:
        self._workers, self._store, self._progress = workers, store, progress
        self._keep_going = keep_going
        self._plans: dict[str, AnyPlan] = {}
        self._records: dict[str, list[Any]] = {}
        self._errors: dict[str, str] = {}

    def run(
        self, runs: Sequence[Run], keep: Keep[Any] = keep_metrics, noun: str = "run"
    ) -> list[RunResult]:
        """What `keep` returns is saved as JSON. `noun` is the study's word for a run."""
        distinct, folder = {run.key: run for run in runs}.values(), self._store.folder
        self._load(distinct)
        if self._plans or self._records:
            self._progress.tell(
                f"{sum(run.key in self._records for run in runs):,} of {count(len(runs), noun)} "
                f"and {count(len(self._plans), 'plan')} are in {folder} already."
            )
        try:
            self._search(distinct)
            self._replay([run for run in distinct if not self._is_over(run)], keep)
        except KeyboardInterrupt:
            self._progress.tell(f"Stopped. Finished work is in {folder}: the same command goes on.")
            raise
        return [self._result(run) for run in runs]

    def _load(self, runs: Iterable[Run]) -> None:
        for run in runs:
            for key in run.searches.keys() - self._plans.keys():
                if (plan := self._store.plan(key, run.experiment.scenario)) is not None:
                    self._plans[key] = plan
            if run.searches.keys() <= self._plans.keys() and (
                records := self._store.read(records_file(run.inputs), "runs")
            ):
                self._records[run.key] = records

    def _search(self, runs: Iterable[Run]) -> None:
        wanted: dict[str, tuple[Experiment, int]] = {}
        # The long searches go first, so that all cores end together.
        for run in sorted(runs, key=lambda run: _length(run.experiment), reverse=True):
            for key, number in run.searches.items():
                if key not in self._plans:
                    wanted.setdefault(key, (run.experiment, number))
        keys, workers = sorted(wanted, key=lambda key: wanted[key][1]), self._workers
        threads = 1 if workers.is_remote else max(1, workers.jobs // max(1, len(keys)))
        done = workers.as_done(_whole_plan, [(*wanted[key], threads) for key in keys])
        for index, plan in self._progress.track(
            f"Making {count(len(keys), 'plan')}", done, len(keys)
        ):
            if isinstance(plan, Exception):
                self._fail(keys[index], plan)
            else:
                self._plans[keys[index]] = plan
                self._store.save_plan(keys[index], plan, wanted[keys[index]][0].scenario)

    def _replay(self, runs: Sequence[Run], keep: Keep[Any]) -> None:
        """A few runs are split into batches of replications, so that every worker has some."""
        batches = []
        for run in runs:
            days = list(zip(run.experiment.replications, self._plans_of(run), strict=True))
            size = max(1, min(len(days), len(days) * len(runs) // (4 * self._workers.width)))
            batches += [(run, days[first : first + size]) for first in range(0, len(days), size)]
        calls = [(run.experiment, days, keep) for run, days in batches]
        done = self._workers.as_done(_replay_days, calls)
        found: dict[str, dict[int, Any]] = defaultdict(dict)
        for index, records in self._progress.track("Replaying", done, len(calls)):
            run = batches[index][0]
            if isinstance(records, Exception):
                self._fail(run.key, records)
                continue
            found[run.key] |= records
            if len(found[run.key]) == run.experiment.reps:
                self._records[run.key] = [found[run.key][n] for n in run.experiment.replications]
                self._store.save_records(run.inputs, self._records[run.key])

    def _fail(self, key: str, error: Exception) -> None:
        if not self._keep_going:
            raise error
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        self._errors[key] = min(text := f"{kind}{error}", self._errors.get(key, text))

    def _is_over(self, run: Run) -> bool:
        return run.key in self._records or not self._errors.keys().isdisjoint(run.searches)

    def _plans_of(self, run: Run) -> list[AnyPlan]:
        given = run.experiment.whole_plan
        plans = [self._plans[key] for key in run.searches] if given is None else [given]
        return plans * (run.experiment.reps // len(plans))

    def _result(self, run: Run) -> RunResult:
        for key in (key for key in (*run.searches, run.key) if key in self._errors):
            return RunResult(error=self._errors[key])
        return RunResult(self._plans_of(run), self._records[run.key])


def _whole_plan(experiment: Experiment, replication: int, threads: int) -> AnyPlan:
    with redirect_stdout(sys.stderr):  # what users' code prints is not part of the result
        search = plan_replication(experiment, replication, threads)
    if search.interrupted:
        raise KeyboardInterrupt  # half a search would be an unfair entry in a study
    plan: AnyPlan = search.plan
    return plan


def _replay_days(
    experiment: Experiment, days: Sequence[tuple[int, AnyPlan]], keep: Keep[Any]
) -> dict[int, Any]:
    return {number: keep(number, replay(experiment, plan, number)) for number, plan in days}


def _length(experiment: Experiment) -> tuple[int, int, float]:
    """A guess at how long a search takes, good only for sorting."""
    policy, demands = experiment.policy.make(), experiment.scenario.demands
    riders = sum(len(each.riders) + sum(rate.per_hour for rate in each.rates) for each in demands)
    return len(policy.road_levers), len(policy.levers), riders


def _as_planned(experiment: Experiment) -> Scenario | Network:
    """The scenario without what cannot change this policy's plan."""
    scenario = experiment.scenario
    if isinstance(scenario, Network):
        return scenario
    service, vehicle = scenario.service, scenario.vehicle
    if Lever.DEPARTURES in experiment.policy.make().levers:
        service = evolve(service, conventional_trips=None, timetable=None)
    if vehicle.fleet_modules is None and not scenario.costs.per_fleet_module:
        vehicle = evolve(vehicle, turnaround_s=0)
    costs = evolve(scenario.costs, currency="")
    return evolve(
        scenario, name="", note="", caution="", service=service, vehicle=vehicle, costs=costs
    )
