"""``simrun.run``."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from optimizers import Search
from scenarios.reading.load import DEFAULT_SCENARIO
from sim import InputWarning, Network, Scenario
from simrun.results.record import describe
from simrun.results.rendering import render
from simrun.results.run_folder import run_folder, write_results
from simrun.results.tables import tables_of
from simrun.results.traces.schema import EVENT_KEYS, NETWORK_KEYS
from simrun.results.traces.writer import event_records
from simrun.running.cluster import open_workers
from simrun.running.experiment import (
    DEFAULT_OPTIMIZER,
    AnyOutcome,
    AnyPlan,
    Experiment,
    OptimizerLike,
    PolicyLike,
    prepare,
)
from simrun.running.options import Progress
from simrun.running.planning import plan_experiment
from simrun.running.replication import replicate
from simrun.running.summary import cautions, route_metrics, summarize

_SOMETIMES_EMPTY = {
    **dict.fromkeys(("trip", "second_trip", "promised_trip", "load", "modules"), "Int64"),
    **dict.fromkeys(("came_s", "promised_s", "asked_s"), "float64"),
    "promise_kept": "boolean",
}


class Result:
    """What `run` returns. The frames have the columns of the result folder's files."""

    def __init__(
        self,
        experiment: Experiment,
        record: dict[str, Any],
        searches: Sequence[Search[Any]],
        outcomes: Iterable[AnyOutcome],
    ) -> None:
        self._experiment = experiment
        self._record = record
        self._searches = searches
        self._outcomes = dict(enumerate(outcomes, start=1))
        days = self._outcomes.values()
        self._summary = summarize(
            experiment, [day.metrics for day in days], [*map(route_metrics, days)]
        )

    def __repr__(self) -> str:
        summary = self._summary
        cost = f"{summary['metrics']['total_cost']['mean']:,.0f} {summary['currency']}"
        about = f"{summary['scenario']}, policy {summary['policy']}, reps {summary['reps']}"
        return f"<Result: {about}: mean total cost {cost}. {summary['note']}".rstrip() + ">"

    @property
    def scenario(self) -> Scenario | Network:
        return self._experiment.scenario

    @property
    def plan(self) -> AnyPlan:
        """The first replication's plan. With a list of riders it is every replication's."""
        plan: AnyPlan = self._searches[0].plan
        return plan

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each metric's mean, and the half-width of its 95% interval."""
        frame = pd.DataFrame.from_dict(self._summary["metrics"], orient="index", dtype=float)
        return frame.rename_axis("metric")

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row for each replication."""
        index = pd.Index(list(self._outcomes), name="replication")
        frame = pd.DataFrame(self._summary["runs"], index=index)
        return frame.astype({key: float for key in frame if frame[key].dtype == object})

    @cached_property
    def calls(self) -> pd.DataFrame:
        """A row for each replication, trip and position."""
        return self._frame(*tables_of(self.scenario)["timetable.csv"])

    @cached_property
    def riders(self) -> pd.DataFrame:
        """A row for each replication and rider."""
        return self._frame(*tables_of(self.scenario)["riders.csv"])

    @cached_property
    def duties(self) -> pd.DataFrame:
        """A row for each replication, module, and trip or empty run."""
        return self._frame(*tables_of(self.scenario)["duties.csv"])

    @cached_property
    def routes(self) -> pd.DataFrame:
        """A network's metrics, with a row for each route and replication. One route has none."""
        rows = [
            {"route": name, "replication": number, **metrics}
            for name, route in self._summary.get("routes", {}).items()
            for number, metrics in enumerate(route["runs"], start=1)
        ]
        keys = ["route", "replication"]
        return pd.DataFrame(rows, columns=None if rows else keys).set_index(keys).astype(float)

    @cached_property
    def events(self) -> pd.DataFrame:
        """A row for each event of the trace."""
        return self._frame(
            EVENT_KEYS + NETWORK_KEYS * isinstance(self.scenario, Network), event_records
        )

    def save(self, folder: str | Path | None = None, *, force: bool = False) -> Path:
        """Write the result folder, by default a new one under ``runs/``, and return its path."""
        out = None if folder is None else Path(folder)
        rendered = (render(*numbered) for numbered in self._outcomes.items())
        with run_folder(self._experiment, out, force) as (made, files):
            write_results(files, self._experiment, self._record, self._searches, rendered)
        return made

    def _frame(
        self, columns: Sequence[str], rows_of: Callable[[int, AnyOutcome], Iterable[Any]]
    ) -> pd.DataFrame:
        rows = [row for numbered in self._outcomes.items() for row in rows_of(*numbered)]
        kinds = {name: kind for name, kind in _SOMETIMES_EMPTY.items() if name in columns}
        return pd.DataFrame(rows, columns=list(columns)).astype(kinds)


def run(
    scenario: str | Path | Scenario | Network = DEFAULT_SCENARIO,
    policy: PolicyLike | None = None,
    *,
    reps: int = 1,
    seed: int = 0,
    plan: str | Path | AnyPlan | None = None,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    effort: str = "normal",
    time_limit_s: float | None = None,
    settings: Mapping[str, object] | None = None,
    params: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    search_each: bool = False,
) -> Result:
    """Do what the ``simrun`` command does, and write no files.

    `policy` is a name, ``FILE.py:Class``, ``module:Class``, a class, or an instance, which each
    replication copies. Bad input raises `sim.InputError`.
    """
    experiment = prepare(
        scenario,
        policy,
        reps=reps,
        seed=seed,
        plan=plan,
        optimizer=optimizer,
        effort=effort,
        time_limit_s=time_limit_s,
        settings=settings,
        params=params,
        search_each=search_each,
    )
    record = describe(experiment)
    with open_workers(jobs, scheduler) as workers:
        searches = plan_experiment(experiment, workers, Progress())
        outcomes = replicate(experiment, searches, _whole, workers)
        result = Result(experiment, record, searches, outcomes)
    for caution in cautions(experiment, searches, result._summary):
        warnings.warn(caution, InputWarning, stacklevel=2)
    return result


def _whole(replication: int, outcome: AnyOutcome) -> AnyOutcome:
    return outcome
