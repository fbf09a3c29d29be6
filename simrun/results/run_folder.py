"""Writes the files of one run, a replication at a time."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

from optimizers import Search
from scenarios import write_plan
from scenarios.tables.writing import ENCODING, to_csv
from sim.results.metrics import Metrics
from simrun.report.run import write_run_report
from simrun.report.tally import Drawn
from simrun.results.folder import result_folder
from simrun.results.record import describe
from simrun.results.rendering import Rendered, render
from simrun.results.tables import tables_of
from simrun.results.traces import writer as trace
from simrun.running.cluster import open_workers
from simrun.running.experiment import Experiment
from simrun.running.options import RunOptions
from simrun.running.planning import plan_experiment
from simrun.running.replication import replicate, start_workers
from simrun.running.summary import cautions, summarize
from simrun.writing import Document, write_json, write_records

NAMES = (
    "plan.json",
    "convergence.csv",
    "front.csv",
    "timetable.csv",
    "riders.csv",
    "duties.csv",
    "trace.jsonl",
    "report.html",
    "run.json",
    "summary.json",
)


def run_folder(
    experiment: Experiment, out: Path | None, force: bool
) -> AbstractContextManager[tuple[Path, Path]]:
    label = f"{experiment.scenario.name}-{experiment.policy.name.rpartition(':')[2]}"
    # A plan may be replayed into its own folder: it is written back as it was read.
    inputs = [path for path in experiment.files if path != Path(experiment.arguments["plan"] or "")]
    return result_folder(out, label, NAMES, force=force, inputs=inputs)


def run_into_folder(
    experiment: Experiment, options: RunOptions
) -> tuple[Document, list[str], Path]:
    """Plan, replay and write, keeping no events. Return the summary, cautions and folder."""
    record = describe(experiment)
    with (
        open_workers(options.jobs, options.scheduler) as workers,
        run_folder(experiment, options.out, options.force) as (folder, files),
    ):
        start_workers(experiment, render, workers)
        searches = plan_experiment(experiment, workers, options.progress)
        replays = replicate(experiment, searches, render, workers)
        tracked = options.progress.track("Replaying", replays, len(searches))
        summary = write_results(files, experiment, record, searches, tracked)
    return summary, list(cautions(experiment, searches, summary)), folder


def write_results(
    folder: Path,
    experiment: Experiment,
    record: Document,
    searches: Sequence[Search[Any]],
    replications: Iterable[Rendered],
) -> Document:
    """Write every file, and return the summary."""
    write_plan(searches[0].plan, experiment.scenario, folder / "plan.json")
    for name, rows in (("convergence.csv", searches[0].history), ("front.csv", searches[0].front)):
        if rows:
            write_records(folder / name, rows)
    runs: list[Metrics] = []
    drawn = Drawn()
    by_route, tables = [], tables_of(experiment.scenario).items()
    with ExitStack() as stack:
        files = []
        for name, encoding, heading in (
            *((name, ENCODING, to_csv([table.columns])) for name, table in tables),
            ("trace.jsonl", "utf-8", trace.header_line(experiment, len(searches))),
        ):
            files.append(
                stack.enter_context((folder / name).open("w", -1, encoding, "replace", ""))
            )
            files[-1].write(heading)
        for rendered in replications:
            drawn += rendered.drawn
            runs.append(rendered.metrics)
            by_route.append(rendered.by_route)
            for file, lines in zip(files, rendered.lines, strict=True):
                file.write(lines)
    interrupted = len(searches) < experiment.reps or searches[-1].interrupted
    write_json(folder / "run.json", record | {"interrupted": interrupted})
    summary = summarize(experiment, runs, by_route)
    write_run_report(folder / "report.html", experiment, searches, summary, drawn)
    write_json(folder / "summary.json", summary)
    return summary
