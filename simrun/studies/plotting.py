"""``simrun plot``: the main picture of a saved run or comparison."""

from pathlib import Path

from matplotlib.figure import Figure

from scenarios.checks.messages import at
from scenarios.tables.times import time_flag
from sim import InputError
from simrun.report.diagram import time_space_figure
from simrun.results.traces.reader import open_trace
from simrun.studies.compare.differences import JSON_NAME
from simrun.studies.compare.figure import comparison_figure


def main_figure(
    run: Path, replication: int | None, start: str | None, end: str | None, route: str | None = None
) -> Figure:
    if (run / JSON_NAME).is_file():
        if (replication, start, end, route) == (None,) * 4:
            return comparison_figure(run)
        raise InputError(
            f"{run}: holds a comparison, whose chart covers whole days and all replications. "
            "Leave out --replication, --route, --from and --to."
        )
    replication = 1 if replication is None else replication
    from_ms, to_ms = time_flag("--from", start), time_flag("--to", end)
    if from_ms is not None and to_ms is not None and to_ms <= from_ms:
        raise InputError(
            f"--to {end} is not after --from {start}. Write a time after midnight like 25:10."
        )
    trace = open_trace(run).on_route(route)
    outcome = trace.outcome(replication)
    name = f"{outcome.scenario.name}, route {route}" if route else outcome.scenario.name
    title = f"{name}, policy {trace.header['policy']}, replication {replication}"
    with at(run):
        return time_space_figure(outcome, title, from_ms, to_ms)
