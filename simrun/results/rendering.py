"""Turns one replication into its part of a run's files. Workers do this, so it imports little."""

from typing import NamedTuple

from scenarios.tables.writing import to_csv
from sim.results.events import collector_paused
from sim.results.metrics import Metrics
from simrun.report.tally import Drawn
from simrun.results.tables import tables_of
from simrun.results.traces import writer as trace
from simrun.running.experiment import AnyOutcome
from simrun.running.summary import route_metrics


class Rendered(NamedTuple):
    """One replication's metrics, its part in the report, and its lines in the long files."""

    metrics: Metrics
    by_route: dict[str, Metrics]
    drawn: Drawn
    lines: list[str]


@collector_paused()
def render(replication: int, outcome: AnyOutcome) -> Rendered:
    tables = tables_of(outcome.scenario).values()
    lines = [to_csv(table.rows(replication, outcome)) for table in tables]
    lines.append(trace.replication_lines(replication, outcome))
    return Rendered(
        outcome.metrics, route_metrics(outcome), Drawn.of(outcome, replication == 1), lines
    )
